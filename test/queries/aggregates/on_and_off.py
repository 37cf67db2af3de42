"""Runs random queries with the aggregate node and without it, and compares their rows.

Run it through `make random-aggregates`. Each seed has its own tables. A crash, an error, a warning
or a different result is a failure, and so is a run that never reached one of the node's paths.
"""

import argparse
import re
import sys
from collections import Counter
from random import Random

from connection import Closed, Connection, Reply, readable
from forms import Forms
from layouts import create_tables

MOST_FAILURES_SHOWN = 3
OFF = ["ist.enable_set_aggregate = off", "ist.plain_sql = off"]

# What EXPLAIN ANALYZE shows of each path.
OWN_LINES = r".*(?:\n(?!.*->).*)*?"
PATHS = {f"{name} {path}": re.compile(rf"Custom Scan \(Set {name}\){pattern}")
         for name in ("Aggregate", "Members")
         for path, pattern in {"ran": r".*actual", "rescanned": r".*loops=4\)",
                               "from pages": f"{OWN_LINES}Rows From Pages",
                               "spilled": f"{OWN_LINES}Disk Usage",
                               "in parallel": f"{OWN_LINES}Stage: Partial"}.items()}


def outcome(reply: Reply) -> list[str]:
    return [reply.problem] if reply.problem else sorted(readable(row) for row in reply.results[-1])


class Seed:
    def __init__(self, number: int, reached: Counter[str]) -> None:
        self.random = Random(number)
        self.reached = reached
        self.connection = Connection("owner")

    def run(self, settings: list[str], statements: str) -> Reply:
        isolation = self.random.choice(["READ COMMITTED"] * 4 + ["SERIALIZABLE"])
        prelude = "".join(f"SET LOCAL {setting}; " for setting in settings)
        reply = self.connection.run(f"BEGIN ISOLATION LEVEL {isolation}; {prelude}{statements}")
        self.connection.must("ROLLBACK")
        return reply

    def failure(self, query: str, settings: list[str]) -> str:
        expected = self.run(OFF, query)
        if expected.problem:
            return f"{expected.problem}, without the node"
        analyzes = self.random.random() < 0.6
        explain = f"EXPLAIN (VERBOSE, ANALYZE {analyzes}, TIMING off)"
        reply = self.run(settings, f"{explain} {query}; {query}")
        plan = "\n".join(readable(row) for rows in reply.plans for row in rows)
        self.reached.update(path for path, pattern in PATHS.items() if pattern.search(plan))
        if outcome(reply) == outcome(expected):
            return ""
        extra, missing = (Counter(outcome(a)) - Counter(outcome(b))
                          for a, b in ((reply, expected), (expected, reply)))
        return f"gave {list(extra)[:3]}, and not {list(missing)[:3]}\n{plan}"

    def failures(self, queries: int) -> list[str]:
        self.connection.must("DROP SCHEMA IF EXISTS owner CASCADE; CREATE SCHEMA owner; "
                             + "; ".join(create_tables(self.random)) + "; SELECT FROM ist_info()")
        forms = Forms(self.random)
        found = []
        for _ in range(queries):
            query, settings = forms.query(), ["ist.plain_sql = on", *forms.settings()]
            case = "".join(f"SET {setting}; " for setting in settings) + query
            try:
                if failure := self.failure(query, settings):
                    found.append(f"{case}\n{failure}")
            except Closed:
                sys.exit(f"not ok, the server crashed in: {case}")
        self.connection.close()
        return found


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--queries", type=int, default=150)
    options = parser.parse_args()
    # It is no superuser, so that a policy binds it.
    Connection("postgres").must(
        "CREATE ROLE owner LOGIN; GRANT CREATE ON DATABASE postgres TO owner; "
        "ALTER ROLE owner SET jit = off; ALTER ROLE owner SET client_min_messages = warning; "
        "ALTER ROLE owner SET max_parallel_workers_per_gather = 0")
    reached: Counter[str] = Counter()
    failed = False
    for number in range(options.seed, options.seed + options.seeds):
        failures = Seed(number, reached).failures(options.queries)
        print(f"{'not ok' if failures else 'ok'}, seed {number}: "
              f"{len(failures)} of {options.queries} differ",
              *failures[:MOST_FAILURES_SHOWN], sep="\n", flush=True)
        failed = failed or bool(failures)
    reached_all = len(reached) == len(PATHS)
    print(f"{'ok' if reached_all else 'not ok'}, reached:",
          ", ".join(f"{path} {reached[path]}" for path in PATHS))
    return 1 if failed or not reached_all else 0


if __name__ == "__main__":
    sys.exit(main())
