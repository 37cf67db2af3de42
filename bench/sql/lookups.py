"""Small changes and lookups on a large set."""

import numpy as np

from bench.harness.contender import Contender, flat
from bench.harness.names import LOOKUPS
from bench.harness.race import race
from bench.harness.results import Cell
from bench.harness.serverless import Keys, generate
from bench.harness.session import Session, ask
from bench.sql.datasets import Dataset, datasets
from bench.sql.operators import read_floor
from bench.sql.schema import key_rows

STEPS = 2000

# The time includes the one read of the stored set that the first step causes.
STEPS_FUNCTION = f"""
CREATE OR REPLACE FUNCTION steps(stored intset_ist, added bigint[], removed bigint[],
                                 sought bigint[], verify boolean) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
  s intset_ist := stored;
  t intset_ist;
  hits integer := 0;
BEGIN
  FOR i IN 1..{STEPS} LOOP
    s := s | added[10 * i - 9 : 10 * i]::intset_ist;
    t := s - removed[i];
    s := t;
    hits := hits + (s @> sought[2 * i - 1])::integer + (s @> sought[2 * i])::integer;
  END LOOP;
  IF verify THEN
    RETURN hits > 0 AND s = (stored | added::intset_ist) - removed::intset_ist;
  END IF;
  RETURN NULL;
END $$"""


def listed(keys: Keys) -> str:
    return "'{" + ",".join(map(str, keys)) + "}'"


def race_loops(session: Session, shape: str, tables: dict[str, str]) -> None:
    """The same steps suit both tables: these shapes begin with the same keys at every scale."""
    session.connection().execute(STEPS_FUNCTION)
    drawn = generate(shape, 10 * STEPS, "c")
    others = (f"{listed(generate(shape, STEPS, 'a'))}, "
              f"{listed(generate(shape, 20 * STEPS, 'b'))}")
    for order in ("random", "ascending"):
        contenders = []
        for name, table in tables.items():
            top, = ask(session.connection(), f"SELECT ist_max(a) FROM {table}")
            added = drawn if order == "random" else top + np.cumsum(1 + drawn % 400)
            call = f"SELECT steps(a, {listed(added)}, {others}, @) FROM {table}"
            contenders.append(Contender(name, call.replace("@", "false"),
                                        call.replace("@", "true")))
        race(session, f"loop, {order} keys", contenders, expected=(True,))


def buffers_for(session: Session, expression: str, table: str) -> int:
    plan, = ask(session.connection(), "EXPLAIN (ANALYZE, BUFFERS, FORMAT json) "
                f"SELECT ROW({expression}) FROM {table}")
    return int(plan[0]["Plan"]["Shared Hit Blocks"] + plan[0]["Plan"]["Shared Read Blocks"])


def record_buffers(session: Session, table: str, keys: Keys) -> None:
    """The most buffers that any of the keys needs. A first call reads the catalog, uncounted."""
    def buffers(expression: str) -> int:
        return buffers_for(session, expression, table)

    for task, expressions in {
        "s @> x": [f"a @> '{x}'::bigint" for x in keys],
        "cardinality(s)": ["cardinality(a)"],
        "s & '{x,y}'": [f"a & {listed(pair)}::intset_ist" for pair in keys.reshape(-1, 2)],
    }.items():
        buffers(expressions[0])
        session.record(task, "buffers",
                       {"ist": Cell(max(map(buffers, expressions)), len(expressions))})


def race_filters(session: Session, data: Dataset, table: str, keys: Keys) -> None:
    probes = data.copied("probes", "v bigint", lambda: [key_rows(keys, "bigint")])
    members = np.sort(data.lists[0])
    hits = np.count_nonzero(members[np.searchsorted(members[:-1], keys)] == keys)
    for task, query in {
        "filter by a sub-select":
            f"SELECT count(v) FROM {probes} WHERE (SELECT a FROM {table}) @> v",
        "filter by a join": f"SELECT count(v) FROM {table} JOIN {probes} ON a @> v",
    }.items():
        race(session, task, [Contender("ist", query, query),
                             Contender("count", f"SELECT count(v) FROM {probes}")], (hits,))


def run_lookups(session: Session) -> None:
    for data in datasets(session, LOOKUPS):
        table = data.operands()
        small = Dataset(session, data.shape, data.n // 100).operands()
        session.enter(data.shape, data.name)
        keys = generate(data.shape, data.n, "b")
        race_loops(session, data.shape, {"n": table, "n / 100": small})
        record_buffers(session, table, keys[:40])
        race_filters(session, data, table, keys)
        ten = f"{listed(generate(data.shape, 10, 'c'))}::intset_ist"
        added = Contender("ist", flat(f"a | {ten}", table),
                          f"SELECT (a | {ten}) - a = {ten} - a AND (a | {ten}) @> a FROM {table}")
        race(session, "add 10 keys and flatten", [added, read_floor(table, "a")], (True,))
