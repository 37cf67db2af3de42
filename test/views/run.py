#!/usr/bin/env python3
"""Compares random maintained views with their plain twins, and checks that they read no table.
Queries on the table itself must give the same with ist.plain_sql, by which the views answer them.

Run it through `make random-views`, which starts a server. A round makes one table with many views,
writes to it, dumps and restores it, and writes again. Each round has a seed of its own, so a round
that fails can be run alone with --first-round.
"""

import argparse
import itertools
import re
import subprocess
import sys
from pathlib import Path
from random import Random

from definitions import Definition
from plain_queries import PlainQuery
from tables import SCHEMA, Table

VIEWS_PER_ROUND = 40
MOST_FAULTS_SHOWN = 5
# Of the plain queries, some of which no view covers.
LEAST_SHARE_FROM_STORES = 0.5
PSQL = ["psql", "-XqAt"]


def literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def run_sql(database: str, statements: list[str]) -> list[str]:
    """Returns the lines of the output, and of any error or warning."""
    script = "SET client_min_messages = warning;\n" + "".join(f"{sql};\n" for sql in statements)
    result = subprocess.run([*PSQL, database], input=script, text=True, encoding="utf-8",
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    return [line for line in result.stdout.splitlines() if line]


class Round:
    def __init__(self, seed: int, number: int, uses_mark: bool) -> None:
        self.random = Random(f"{seed} {number}")
        self.table = Table(self.random)
        self.definitions = [Definition(self.random) for _ in range(VIEWS_PER_ROUND)]
        self.uses_mark = uses_mark
        self.accepted = self.plain_queries = self.from_stores = 0

    def define(self, number: int, definition: Definition) -> list[str]:
        view, twin = (f'{SCHEMA}."{kind} {number}"' for kind in ("View", "Twin"))
        options = self.random.choice(["", "", "", "WITH (security_barrier)"])
        marked = self.random.random() < 0.5 and self.uses_mark
        queries = [("SELECT v::text FROM %view v", "SELECT"),
                   *(definition.outer_query() for _ in range(4))]
        rows = ", ".join(f"({number}, {', '.join(map(literal, (view, twin, *query)))})"
                         for query in queries)
        plain_queries = [*(PlainQuery(definition).sql() for _ in range(4)),
                         queries[0][0].replace("%view", twin)]
        plain_rows = ", ".join(f"({number}, {literal(query)})" for query in plain_queries)
        maintain = [] if marked else [f"SELECT ist_maintain({literal(view)})"]
        if self.uses_mark and self.random.random() < 0.25:
            maintain = [f"CALL ist_{'rebuild' if marked else 'maintain'}_concurrently"
                        f"({literal(view)})"]
        plain = literal(f"CREATE VIEW {twin} {options} AS {definition.sql()}")
        return [f"SELECT is_accepted({plain}) \\gset\n\\if :is_accepted\n"
                f"CREATE VIEW {view} {options} AS {definition.sql(marked)}",
                *maintain,
                f"INSERT INTO plain_checks VALUES {plain_rows}",
                f"INSERT INTO checks VALUES {rows};\n\\endif\n"]

    def writes(self, count: int) -> list[str]:
        return [self.table.write() for _ in range(count)]

    def before_dump(self) -> list[str]:
        statements = [f"SELECT FROM setseed({self.random.random()})",
                      "TRUNCATE checks, plain_checks",
                      *self.table.create(), self.table.insert(self.random.choice([0, 25, 25]))]
        for number, definition in enumerate(self.definitions):
            statements += self.define(number, definition)
        return [*statements, self.table.insert(15), *self.writes(6),
                "SELECT faults('after some writes', 0.3)", *self.writes(6),
                "SELECT faults('after all writes', 1)",
                "SELECT view || ' fails ist_verify' FROM ist_maintained_views() "
                "WHERE NOT ist_verify(view)",
                *(["SELECT plain_faults()"] if self.uses_mark else []),
                "SELECT count(DISTINCT number) FROM checks"]

    def after_restore(self) -> list[str]:
        return [f"SELECT FROM setseed({self.random.random()})", *self.writes(2),
                "SELECT faults('after a restore', 0.5, true)"]

    def faults(self) -> list[str]:
        faults = run_sql("source", self.before_dump())
        if faults[-1].isdigit():
            self.accepted = int(faults.pop())
        if faults and re.fullmatch(r"\d+ \d+", faults[-1]):
            self.from_stores, self.plain_queries = map(int, faults.pop().split())
        dump = subprocess.run(["pg_dump", f"--schema={SCHEMA}", "source"], stdout=subprocess.PIPE)
        checks = subprocess.run(["pg_dump", "--data-only", "--table=checks", "source"],
                                stdout=subprocess.PIPE)
        if dump.returncode != 0 or checks.returncode != 0:
            return [*faults, "pg_dump failed"]
        # PostgreSQL cannot restore every plain view. faults() finds one that only has its twin.
        subprocess.run([*PSQL, "copy"], input=dump.stdout + checks.stdout, capture_output=True)
        faults += run_sql("copy", self.after_restore())
        for database in ("source", "copy"):
            faults += run_sql(database, [f"DROP SCHEMA {SCHEMA} CASCADE", "TRUNCATE checks"])
        return faults

    def report(self, faults: list[str]) -> None:
        for fault in faults[:MOST_FAULTS_SHOWN]:
            print(" ", fault)
            number = fault.split()[0]
            if number.isdigit():
                print("    in", self.definitions[int(number)].sql())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--definitions", type=int, default=200)
    parser.add_argument("--first-round", type=int, default=0)
    options = parser.parse_args()
    helpers = (Path(__file__).parent / "helpers.sql").read_text()
    for database in ("source", "copy"):
        errors = run_sql("postgres", [f"CREATE DATABASE {database}"]) + run_sql(database, [helpers])
        if errors:
            sys.exit("\n".join(errors))
    # So that it can show the faults of version 1.1, which has no mark.
    uses_mark = run_sql("source", ["SELECT to_regproc('ist_maintained') IS NOT NULL"]) == ["t"]
    failed = done = plain_queries = from_stores = 0
    for number in itertools.count(options.first_round):
        this_round = Round(options.seed, number, uses_mark)
        faults = this_round.faults()
        print(f"{'not ok' if faults else 'ok'}, seed {options.seed}, round {number}: "
              f"{this_round.accepted} views on a {this_round.table.kind} table", flush=True)
        this_round.report(faults)
        failed += bool(faults)
        done += this_round.accepted
        plain_queries += this_round.plain_queries
        from_stores += this_round.from_stores
        # None is accepted once the server has crashed.
        if done >= options.definitions or this_round.accepted == 0:
            break
    has_enough = from_stores >= LEAST_SHARE_FROM_STORES * plain_queries
    print(f"{'ok' if has_enough else 'not ok'}, a store answered {from_stores} of {plain_queries} "
          "plain queries")
    return 0 if has_enough and not failed else 1


if __name__ == "__main__":
    sys.exit(main())
