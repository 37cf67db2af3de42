"""Puts sets and maps in every place of a query, and compares the results with those on arrays.

Run it through `make random-plans`. Each seed has its own tables, and compares 10,000 queries. A
crash, an error, a warning or a different result is a failure, and leaves a script that repeats it.
"""

import argparse
import os
import re
import shutil
import sys
from collections import Counter, defaultdict
from itertools import groupby
from pathlib import Path

from cases import SEND, Case, Cases, Script, Trial
from connection import Closed, Connection, Reply, Rows, readable
from run import install_poison, wait_for_server
from sql import Sql
from tables import Tables

QUERIES_PER_SEED = 10_000
MOST_FAILURES_SHOWN = 5
RESET = "DEALLOCATE ALL; RESET ALL; SET app.ids = '{1,2,17,40}'"

ARRAY_FUNCTIONS = [
    *(f"{name}(bigint[], bigint[]) RETURNS bigint[]"
      for name in ("in_any", "in_all", "in_first", "in_odd", "laid_over", "products", "quotients",
                   "is_less")),
    "only_member(bigint) RETURNS bigint[]",
    "sorted(bigint[]) RETURNS bigint[]",
    "map_of(bigint[], bigint) RETURNS bigint[]",
    "plus(bigint[], bigint[], bigint) RETURNS bigint[]",
    "extremes(bigint[], bigint[], bigint) RETURNS bigint[]",
    "scaled(bigint[], bigint, bigint) RETURNS bigint[]",
    "median(bigint[]) RETURNS bigint",
    "first_half(bigint[], bigint) RETURNS bigint[]",
    "masked(bigint[], bigint[], boolean) RETURNS bigint[]",
    "keys_from(bigint[], bigint) RETURNS bigint[]",
    "value_at(bigint[], bigint) RETURNS bigint",
    "total(bigint[]) RETURNS bigint",
]

# Each side is a role with a schema. They are no superusers, so that policies bind them. The foreign
# server is this one.
ROLES = r"""
CREATE ROLE ours LOGIN; CREATE ROLE plain LOGIN;
GRANT CREATE ON DATABASE postgres TO ours, plain;
ALTER ROLE ALL SET jit = off; ALTER ROLE ALL SET client_min_messages = warning;
ALTER ROLE ALL SET statement_timeout = '20s';
ALTER ROLE plain SET max_parallel_workers_per_gather = 0;
ALTER ROLE plain SET plan_cache_mode = force_generic_plan;
CREATE EXTENSION postgres_fdw;
DO $$ BEGIN EXECUTE format('CREATE SERVER itself FOREIGN DATA WRAPPER postgres_fdw
  OPTIONS (host %L, port %L, dbname %L, extensions ''ist'', fetch_size ''1000'')',
  current_setting('unix_socket_directories'), current_setting('port'), current_database()); END $$;
CREATE USER MAPPING FOR ours SERVER itself OPTIONS (user 'ours', password_required 'false');
GRANT USAGE ON FOREIGN SERVER itself TO ours;
"""

REPRODUCTION = r"""-- {heading}
-- scripts/with-cluster psql -Xq -f {path}
\set arrays `cp {arrays} "$PGHOST" && echo "$PGHOST/{arrays.name}"`
{roles}{functions}
\connect - ours
CREATE SCHEMA ours; {setup.ours}
SET client_min_messages = error; VACUUM ANALYZE;
\echo On sets:
{queries.ours}
\connect - plain
CREATE SCHEMA plain; {setup.plain}
\echo On arrays:
{queries.plain}
"""

PLAN_PARTS = re.compile(
    r"^(?: *->  )?((?:[A-Z][a-z]+[A-Za-z]* ?)+(?:\(Set [A-Za-z ]+\))?)(?= on | using |$| \()"
    r"|\b(InitPlan|SubPlan|One-Time Filter|Subplans Removed|never executed|ist_leakproof_member"
    r"|ist_reaches_\w+|ist_search_pieces|Computed Once|Table Order|Index Only)")
# A run that reaches none of one of these has tested too little.
NEEDED_PARTS = ["Custom Scan (Set Scan)", "Custom Scan (Set Page Scan)", "Bitmap Heap Scan",
                "Index Scan", "Append", "Gather", "Foreign Scan", "Nested Loop", "Hash Join",
                "SubPlan", "WindowAgg"]


class Side:
    """The session of one role."""

    def __init__(self, role: str) -> None:
        self.role = role
        self.connection = Connection(role)

    def reconnect(self) -> None:
        self.connection.close()
        self.connection = Connection(self.role)

    def create(self, setup: str) -> None:
        self.connection.must(f"{RESET}; DROP SCHEMA IF EXISTS {self.role} CASCADE")
        self.reconnect()
        self.connection.must(f"CREATE SCHEMA {self.role}; {setup}")
        # The server warns of the tables that are not the role's.
        self.connection.must("SET client_min_messages = error")
        self.connection.must("VACUUM ANALYZE")

    def run(self, script: Script) -> Reply:
        """It stops at the first problem."""
        whole = Reply([], [], "")
        for message in messages(script):
            reply = self.connection.run(message)
            whole = Reply(whole.results + reply.results, whole.plans + reply.plans, reply.problem)
            if reply.problem:
                break
        if script.cleanup:
            problem = self.connection.run(script.cleanup).problem
            whole = whole._replace(problem=whole.problem or problem)
        return whole


def messages(script: Script) -> list[str]:
    statements = groupby([RESET, *script.statements], lambda statement: statement == SEND)
    return [";\n".join(group) for is_gap, group in statements if not is_gap]


def as_text(script: Script) -> str:
    return "".join(f"{sql};\n" for sql in (*messages(script), script.cleanup) if sql).rstrip()


def difference(case: Case, got: Reply, expected: Reply) -> str:
    if got.problem or expected.problem:
        return (f"sets gave {got.problem or 'no error'}\n"
                f"arrays gave {expected.problem or 'no error'}")
    if not 0 < len(got.results) <= len(expected.results):
        return f"sets gave {len(got.results)} results\narrays gave {len(expected.results)}"
    for n, (ours, plain) in enumerate(zip(got.results, expected.results), 1):
        if ours != plain and (case.ordered or sorted(ours) != sorted(plain)):
            return (f"result {n} differs\nsets gave {shown(case, ours)}\n"
                    f"arrays gave {shown(case, plain)}")
    return ""


def shown(case: Case, rows: Rows) -> str:
    text = " ".join(map(readable, rows if case.ordered else sorted(rows)))
    return f"{len(rows)} rows: {text[:400]}"


class Comparison:
    def __init__(self, arrays: Path, folder: Path) -> None:
        self.arrays = arrays
        self.folder = folder
        self.ours, self.plain = Side("ours"), Side("plain")
        self.version = int(self.ours.connection.must("SHOW server_version_num")[0]) // 10000
        self.switches = self.ours.connection.must(r"""SELECT '{}'::intset_ist; SELECT name
            FROM pg_settings WHERE name LIKE 'ist.enable\_%' AND vartype = 'bool' ORDER BY 1""")
        self.tally: dict[str, Counter[str]] = defaultdict(Counter)
        self.failures: Counter[str] = Counter()
        self.total: Counter[str] = Counter()

    def run_seed(self, seed: int) -> None:
        tables = Tables(seed)
        setup = tables.setup()
        self.ours.create(setup.ours)
        self.plain.create(setup.plain)
        cases = Cases(seed, tables, self.version, self.switches)
        goal = self.total["queries"] + QUERIES_PER_SEED
        while self.total["queries"] < goal:
            case = cases.draw()
            expected = self.plain.run(case.twin)
            self.total["statements"] += 1
            for trial in case.trials:
                if problem := self.run_trial(case, trial, expected, setup):
                    self.report(seed, setup, case, trial, problem)

    def run_trial(self, case: Case, trial: Trial, expected: Reply, setup: Sql) -> str:
        self.total["queries"] += trial.runs
        self.total["trials"] += 1
        for heading, label in {"place": case.place, **trial.labels}.items():
            self.tally[heading][label.strip()] += trial.runs
        try:
            got = self.ours.run(trial.script)
        except Closed:
            wait_for_server()
            self.plain.reconnect()
            self.ours.reconnect()
            self.ours.create(setup.ours)
            return "the server crashed"
        self.total["results"] += len(got.results)
        self.total["empty results"] += got.results.count([])
        for plan in got.plans:
            self.tally["part of a sampled plan"].update(
                {(match[1] or match[2]).strip()
                 for row in plan for match in PLAN_PARTS.finditer(readable(row))})
        if got.problem and "DDL" in trial.labels:
            self.ours.create(setup.ours)
        return difference(case, got, expected)

    def report(self, seed: int, setup: Sql, case: Case, trial: Trial, problem: str) -> None:
        self.failures[case.place] += 1
        path = self.folder / f"seed-{seed}-failure-{self.failures.total()}.sql"
        heading = f"Seed {seed}, {case.place}, {', '.join(trial.labels.values())}: {problem}"
        path.write_text(REPRODUCTION.format(
            heading=heading.replace("\n", "\n-- "), path=path, arrays=self.arrays, roles=ROLES,
            functions=array_functions(":'arrays'"), setup=setup,
            queries=Sql(as_text(trial.script), as_text(case.twin))))
        if self.failures.total() <= MOST_FAILURES_SHOWN:
            print(heading, as_text(trial.script), f"With its tables and twin: {path}\n", sep="\n")
        else:
            print(heading.splitlines()[0], f"({path})")

    def summarize(self) -> bool:
        for place, count in sorted(self.tally.pop("place").items()):
            wrong = self.failures[place]
            print(f"not ok, {wrong} failures in" if wrong else "ok,", f"{count} queries: {place}")
        for heading, counts in self.tally.items():
            print(f"By {heading}:", "; ".join(f"{name} {n}" for name, n in counts.most_common()))
        missing = [part for part in NEEDED_PARTS if not self.tally["part of a sampled plan"][part]]
        print(f"not ok, no plan had: {', '.join(missing)}" if missing else "ok, kinds of plans")
        total = self.total
        print(f"{total['queries']} queries compared, {self.failures.total()} failures:"
              f" {total['statements']} statements in {total['trials']} trials;"
              f" {1 - total['empty results'] / total['results']:.0%} of the results had rows")
        return not missing and not self.failures


def array_functions(library: str) -> str:
    return "".join(f"CREATE FUNCTION {signature} IMMUTABLE STRICT LANGUAGE C AS {library};\n"
                   for signature in ARRAY_FUNCTIONS
                   ) + "CREATE AGGREGATE in_any_agg(bigint[]) (SFUNC = in_any, STYPE = bigint[]);"


def prepare_server(poison: Path, arrays: Path) -> None:
    copy = shutil.copy(arrays, os.environ["PGHOST"])  # the server may not see the checkout
    superuser = Connection(os.environ["PGUSER"])
    superuser.must(ROLES + array_functions(f"'{copy}'"))
    if library := install_poison(poison):
        superuser.must(f"ALTER ROLE ours SET session_preload_libraries = '{library}'")
    superuser.close()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("poison", type=Path, help="the library that poison.cpp is built into")
    parser.add_argument("arrays", type=Path, help="that of arrays.cpp")
    parser.add_argument("failures", type=Path, help="a folder for the scripts of failures")
    parser.add_argument("--seed", type=int, default=1, help="the first seed")
    parser.add_argument("--seeds", type=int, default=1, help="how many seeds to run")
    arguments = parser.parse_args()
    arguments.failures.mkdir(parents=True, exist_ok=True)
    prepare_server(arguments.poison, arguments.arrays)

    comparison = Comparison(arguments.arrays, arguments.failures)
    for seed in range(arguments.seed, arguments.seed + arguments.seeds):
        comparison.run_seed(seed)
        sys.stdout.flush()
    return 0 if comparison.summarize() else 1


if __name__ == "__main__":
    sys.exit(main())
