"""Sets of serial ids, at each pair of densities."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from bench.harness.contender import Contender
from bench.harness.names import DENSITY, PEER
from bench.harness.race import race
from bench.harness.results import Cell
from bench.harness.serverless import Keys
from bench.harness.session import Session, ask
from bench.sql.datasets import IST, ROARING32, SetType, run_optimised
from bench.sql.operators import operator
from bench.sql.schema import Schema, array_row

# Each side of an operator has this many sets of a density, and every left one meets every right.
DRAWS = 3
# Smaller sets are stored several times, so that a run is long enough for a microsecond clock.
ENOUGH_MEMBERS = 30_000
# Rows with equal operands would otherwise share one result.
COMPUTE_EACH_COPY = "SET ist.enable_reuse = off"
MOST_COPIES = 10
BUDGET_MS = 40
INTERSECTION_COUNTS = {"ist": "ist_intersect_cardinality", PEER: "rb_and_cardinality"}


class Density(NamedTuple):
    """The percentage of the oldest ids that are members, and of the newest. In between, it grows
    by a constant factor from each id to the next."""

    oldest: float
    newest: float

    def __str__(self) -> str:
        return " to ".join(f"{percent:g}%" for percent in dict.fromkeys(self))

    def draw(self, ids: int, seed: int) -> Keys:
        random = np.random.default_rng([seed, *(round(1000 * percent) for percent in self)])
        # Draw at the highest density, and then thin out the older ids.
        keys = 1 + np.flatnonzero(random.random(ids, np.float32) < self.newest / 100)
        return keys[random.random(len(keys)) < (self.oldest / self.newest) ** (1 - keys / ids)]


Pairs = list[tuple[Density, Density]]


def grid(*percents: float) -> Pairs:
    """The denser set is on the left."""
    return [(Density(a, a), Density(b, b)) for a, b in product(percents, percents) if a >= b]


def ids_and_pairs(shape: str, n: int) -> tuple[int, Pairs]:
    steep, gentle, even = Density(0.01, 50), Density(0.1, 10), Density(2, 2)
    return {
        "serial-small": (n // 10, grid(0.03, 0.3, 2, 5, 8, 15, 50)),
        "serial-large": (2 * n, grid(0.1, 1, 4, 10)),
        "growing": (n // 2, [(steep, steep), (steep, gentle), (gentle, gentle), (gentle, even),
                             (even, steep)]),
        "nearly-full": (n // 10, [(Density(a, a), Density(b, b))
                                  for a in (95, 98, 99.5, 99.95) for b in (0.1, 0.6, 3, 30, 99)]),
    }[shape]


class Audiences(Schema):
    def __init__(self, session: Session, shape: str) -> None:
        self.ids, self.pairs = ids_and_pairs(shape, session.options.n)
        self.densities = sorted({density for pair in self.pairs for density in pair})
        super().__init__(session, shape, self.ids)

    def array_rows(self) -> Iterator[bytes]:
        for (number, density), draw in product(enumerate(self.densities), range(DRAWS)):
            yield array_row(number, [density.draw(self.ids, 2 * draw + side) for side in (0, 1)])

    def sets(self, kind: SetType) -> str:
        """Each row has the number of a density, a left set a and a right set b."""
        arrays = self.copied("arrays", "no integer, a bigint[], b bigint[]", self.array_rows,
                             timed=False)
        a, b = map(kind.from_array.format, "ab")
        return self.derived(f"sets_{kind.name}",
                            lambda: f"SELECT no, {a} AS a, {b} AS b FROM {arrays}")

    def operands(self, kind: SetType, a: Density, b: Density) -> str:
        left, right = self.densities.index(a), self.densities.index(b)
        copies = min(math.ceil(ENOUGH_MEMBERS / (self.ids * a.newest / 100)), MOST_COPIES)

        def query() -> str:
            sets = self.sets(kind)
            return (f"SELECT 0 AS no, l.a, r.b FROM {sets} l, {sets} r, "
                    f"generate_series(1, {copies}) WHERE l.no = {left} AND r.no = {right}")

        return self.derived(f"pair_{left}_{right}_{kind.name}", query)


def intersection_count(kind: SetType, table: str) -> Contender:
    query = f"SELECT sum({INTERSECTION_COUNTS[kind.name]}(a, b)) FROM {table}"
    return Contender(kind.name, query, query)


def record_sizes(session: Session, data: Audiences, kinds: list[SetType]) -> None:
    for number, density in enumerate(data.densities):
        session.record(f"size, {density}", "bytes", {
            kind.name: Cell(float(ask(session.connection(), (
                f"SELECT avg(pg_column_size(a)) FROM {data.sets(kind)} WHERE no = {number}"))[0]))
            for kind in kinds})


def run_density(session: Session) -> None:
    kinds = [IST, run_optimised(ROARING32)] if session.takes(PEER) else [IST]
    for shape in session.options.chosen(DENSITY):
        data = Audiences(session, shape)
        record_sizes(session, data, kinds)
        for a, b in data.pairs:
            tables = [(kind, data.operands(kind, a, b)) for kind in kinds]
            tasks = {task: [operator(task, *each) for each in tables]
                     for task in ("a | b", "a & b", "a - b")}
            tasks["count of a & b"] = [intersection_count(*each) for each in tables]
            for task, contenders in tasks.items():
                contenders[0] = contenders[0]._replace(setup=(COMPUTE_EACH_COPY,))
                race(session, f"{task}, {a} with {b}", contenders, budget_ms=BUDGET_MS)
