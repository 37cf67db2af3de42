#!/usr/bin/env python3
"""Runs random queries on the extension's types and on plain arrays, and compares their rows.

Run it through `make random-queries`, which starts a server whose freed memory is poisoned. A round
draws new tables, and sends queries through every place in places.py.
"""

import argparse
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Iterator, NamedTuple

from generator import Generator
from places import PLACES
from sql import Sql
from value_types import VALUE_TYPES, ValueType

PSQL = ["psql", "-XqAt"]
END = "end of query"
QUERIES_PER_PLACE = 4
FAILURES_SHOWN_PER_PLACE = 1


class Query(NamedTuple):
    place: str
    sql: Sql


class Schema(NamedTuple):
    """Where one spelling runs. `prelude` opens each session, and `epilogue` follows each query."""

    name: str
    prelude: str = ""
    epilogue: str = ""

    def script(self, sql: str) -> str:
        return (f"SET search_path = {self.name}, public; SET jit = off;"
                f" SET client_min_messages = warning; SET statement_timeout = '5min';\n{sql}\n")

    def create(self, setup: str) -> None:
        script = f"DROP SCHEMA IF EXISTS {self.name} CASCADE; CREATE SCHEMA {self.name};\n{setup}"
        subprocess.run([*PSQL, "-v", "ON_ERROR_STOP=1"], text=True, check=True,
                       input=self.prelude + self.script(script))

    def run(self, queries: list[str]) -> Iterator[list[str]]:
        """The sorted lines that each query prints, errors too. A crash ends only its own query."""
        while queries:
            script = "".join(f"{self.script(sql)}DISCARD ALL; {self.epilogue}\n"
                             f"\\echo {END}\n" for sql in queries)
            output = subprocess.run(PSQL, input=self.prelude + script, stdout=subprocess.PIPE,
                                    stderr=subprocess.STDOUT, text=True, errors="replace").stdout
            *finished, rest = output.split(f"{END}\n")
            if len(finished) < len(queries):
                finished.append(f"ERROR: the session ended\n{rest}")
                wait_for_server()
            yield from (sorted(text.splitlines()) for text in finished)
            queries = queries[len(finished):]


def wait_for_server() -> None:
    for _ in range(600):
        time.sleep(0.1)
        if subprocess.run([*PSQL, "-c", "SELECT"], capture_output=True).returncode == 0:
            return
    sys.exit("The server did not come back.")


def server_has_assertions() -> bool:
    return subprocess.check_output([*PSQL, "-c", "SHOW debug_assertions"], text=True) == "on\n"


def install_poison(library: Path) -> str:
    """Checks that the library poisons freed memory, and returns the file for a session to load.

    A server with assertions needs none, and would take its work for damage.
    """
    if server_has_assertions():
        return ""
    copy = shutil.copy(library, os.environ["PGHOST"])  # the server may not see the checkout
    check = (f"CREATE FUNCTION pg_temp.check() RETURNS void LANGUAGE C AS '{copy}', 'check_poison';"
             " SELECT pg_temp.check();")
    subprocess.run([*PSQL, "-c", check], check=True, stdout=subprocess.DEVNULL)
    return copy


def fails_an_assertion_of_postgres(query: Query) -> bool:
    """So does any function that catches an error while COMMIT fills a held cursor."""
    return "WITH HOLD" in query.sql.ours and "kept_over_error" in query.sql.ours


def run_round(value_type: ValueType, seed: int, round_number: int,
              load: str) -> Iterator[tuple[Query, list[str], list[str]]]:
    """Each query, with the lines of both spellings."""
    leaks = ("SELECT 'ERROR: a value was not freed' FROM pg_backend_memory_contexts"
             f" WHERE name = '{value_type.name.ours}';")
    ours, plain = Schema("ours", load, leaks), Schema("plain")
    setup = Generator(value_type, "").setup(round_number)
    ours.create(setup.ours)
    plain.create(setup.plain)
    queries = [
        Query(place, Generator(value_type, f"{seed} {round_number} {place} {n}").query(template))
        for place, template in PLACES.items() for n in range(QUERIES_PER_PLACE)]
    if server_has_assertions():
        queries = [query for query in queries if not fails_an_assertion_of_postgres(query)]
    expected = list(plain.run([query.sql.plain for query in queries]))
    return zip(queries, ours.run([query.sql.ours for query in queries]), expected)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("poison", type=Path, help="the library that poison.cpp is built into")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=1)
    arguments = parser.parse_args()
    poison = install_poison(arguments.poison)
    load = f"LOAD '{poison}';\n" if poison else ""

    failures = 0
    for value_type in VALUE_TYPES:
        totals, wrong = dict.fromkeys(PLACES, 0), dict.fromkeys(PLACES, 0)
        for round_number in range(arguments.rounds):
            for query, got, expected in run_round(value_type, arguments.seed, round_number, load):
                totals[query.place] += bool(expected)  # a query without rows proves nothing
                if got == expected and not any("ERROR" in line for line in got):
                    continue
                wrong[query.place] += 1
                if wrong[query.place] <= FAILURES_SHOWN_PER_PLACE:
                    print(f"Seed {arguments.seed}, round {round_number + 1}:", query.sql.ours,
                          "gave", *got[:20], "and arrays gave", *expected[:20],
                          sep="\n", flush=True)
        for place, count in wrong.items():
            total = totals[place]
            failed = count > 0 or total == 0
            failures += failed
            outcome = f"not ok, {count} of {total} queries" if failed else f"ok, {total} queries"
            print(f"{outcome}: {value_type.name.ours}, {place}")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
