"""Every speed and size target. They are printed after a run, and are not part of the docs."""

import re
from collections.abc import Sequence
from functools import partial

from bench.harness.names import (ALLOCATORS, DENSITY, GAPS, GRIDS, LOOKUPS, MAPS, MIXED, NARROW,
                                 PEER, REAL, REAL_32, REAL_64, UNIFORM, WIDE)
from bench.harness.results import Row
from bench.report.figures import (ALGEBRA, LEAD_OVER_PEER, SIZE, Figures, of, over,
                                  over_quickest_rival, quickest_rival)
from bench.report.verdicts import Target
from bench.sql.cases import Case
from bench.sql.everyday_cases import EVERYDAY_CASES
from bench.sql.filter_cases import filter_cases
from bench.sql.formula_cases import OPERATOR_CASES, PEER_CASES
from bench.sql.map_cases import MAP_CASES
from bench.sql.row_cases import ROW_CASES
from bench.sql.view_cases import COVERED_CASES, VIEW_CASES

# A whole query may take this much longer than its target says, for one more step in planning.
SLACK_MS = 0.25


def means(what: str, figures: Figures, warm: float, default: float) -> list[Target]:
    return [Target(f"{what}, {allocator} allocator: geometric mean", "≥", bound,
                   figures._replace(allocator=allocator), by_geometric_mean=True)
            for allocator, bound in zip(ALLOCATORS, (warm, default))]


def against_the_peer() -> list[Target]:
    def lead(suites: str, shapes: Sequence[str], task: str) -> Figures:
        return Figures(suites, shapes, task, LEAD_OVER_PEER)

    targets = []
    for shape in DENSITY:
        grid = lead("density", [shape], ALGEBRA)
        targets.append(Target(f"operators on {shape}", "≥", 0.95, grid))
        if shape in GRIDS:
            targets += means("the same", grid, 1.5, 1.5)
    real = lead("operators", [REAL_32], ALGEBRA)
    wide = lead("operators", (*WIDE, REAL_64), ALGEBRA)
    others = "a @> subset|union aggregate|build"
    ordinary = lead("operators build", NARROW + REAL, f"{ALGEBRA}|{others}")
    mixed = ordinary._replace(shapes=MIXED)
    return [
        *targets,
        Target("|, & and - on real 32-bit sets", "≥", 0.95, real),
        *means("the same", real, 2, 2),
        Target("|, & and - on 64-bit keys, warm allocator", "≥", 100,
               wide._replace(allocator="warm")),
        Target("the same, default allocator", "≥", 60, wide._replace(allocator="default")),
        Target("@> on 64-bit keys", "≥", 35, wide._replace(task="a @> subset")),
        Target("@> and aggregates on real sets", "≥", 1, lead("operators build", REAL, others)),
        Target("operators and aggregates on paper and sparse32", "≥", 1,
               ordinary._replace(shapes=NARROW)),
        *means("on those and the real sets", ordinary, 1.5, 3),
        Target("operators and aggregates on the mixed shapes", "≥", 1, mixed),
        *means("the same", mixed, 1.5, 3),
    ]


def whole_queries(suite: str, cases: Sequence[Case]) -> list[Target]:
    def measure(row: Row) -> float:
        return max(row.value("ist") - SLACK_MS, 0) / quickest_rival(row)

    return [Target(f"{case.shape}: {case.task}", "≤", case.target,
                   Figures(suite, [case.shape], re.escape(case.task), measure)) for case in cases]


# What release 1.1 writes for the same changes, at n = 10^6. The target is a third of it.
BYTES_OF_1_1 = {
    ("insert", "store"): 202, ("insert", "WAL"): 361, ("insert", "old snapshot"): 261,
    ("mixed change", "store"): 279, ("mixed change", "WAL"): 668,
    ("mixed change", "old snapshot"): 514}


def maintained_views() -> list[Target]:
    views = partial(Figures, "views", ["tables"])
    return [
        Target("single inserts: rate over the plain table's", "≥", 0.75,
               views("single inserts, fsync on.*", over("ist", "plain"))),
        Target("the same with fsync = off", "≥", 0.6,
               views("single inserts, fsync off.*", over("ist", "plain"))),
        *(Target(f"bytes for each {change}: {place}", "≤", round(bytes_of_1_1 / 3),
                 views(f"bytes for each {change}", of(place)))
          for (change, place), bytes_of_1_1 in BYTES_OF_1_1.items()),
        Target("a bulk INSERT or COPY: time over the plain table's", "≤", 2,
               views("bulk.*", over("ist", "plain"))),
        Target("the largest group, beside a writer: times faster than the definition", "≥", 50,
               views("reading.*", over("definition", "ist"))),
        Target("buffers for a small group, over those for all 1,000", "≤", 0.01,
               views("a condition.*", over("a small group", "all groups"))),
        Target("after n / 10 changes: time to read, and live bytes, over a fresh build's", "≤", 2,
               views("after.*", over("ist", "fresh"))),
        Target("WAL for an insert into a set, over that for a set a hundredth the size", "≤", 1.5,
               views("WAL.*", over("n / 10 members", "n / 1000 members"))),
        Target("peak memory of a statement of 2 n rows, over that of n", "≤", 1.25,
               views("memory.*", over("2 n", "n"))),
    ]


def sizes() -> list[Target]:
    return [
        Target("bytes over pg_roaringbitmap's", "≤", 1.03, Figures(
            "operators density", UNIFORM + REAL + MIXED + DENSITY, SIZE, over("ist", PEER))),
        *(Target(f"bits a member on {shape}", "≤", bits,
                 Figures("operators", [shape], "bits a member", of("ist")))
          for shape, bits in (("snowflake", 36), ("hash64", 46))),
        *(Target(f"bytes of {literal}", "≤", size,
                 Figures("operators", ["literals"], re.escape(literal), of("ist")))
          for literal, size in (("{1,2,3}", 16), ("{0..999999999999}", 32))),
    ]


def floors() -> list[Target]:
    return [
        Target("ist_agg: time over count(v)", "≤", 1.5,
               Figures("build", UNIFORM + REAL + MIXED, "build", over("ist", "count"))),
        Target("a | b, a & b and a - b: time over reading the operands", "≤", 2.5,
               Figures("operators", UNIFORM, "a [|&-] b", over("ist", "read"))),
        Target("a | c on sparse32: 2 threads, times faster than 1", "≥", 1.3,
               Figures("operators", ["sparse32"], r"a \| c", over("ist x1", "ist x2"))),
    ]


def batch_size(row: Row) -> int:
    return int(row.task.split()[1])


def over_cheapest_larger_batch(rows: Sequence[Row], contender: str, row: Row) -> float:
    """All sizes of an operation on a shape come from one race."""
    larger = [other.value(contender) for other in rows
              if other.group() == row.group() and other.task.split()[0] == row.task.split()[0]
              and batch_size(other) > batch_size(row)]
    return row.value(contender) / min(larger) if larger else 0


def without_a_server(n: int, rows: Sequence[Row]) -> list[Target]:
    def experiment(rival: str, ours: str, shapes: Sequence[str] = NARROW) -> Figures:
        return Figures("batches", shapes, f"insert {n // 10} in {n}", over(rival, ours))

    batches = partial(Figures, "batches batch-sizes", NARROW)
    threads = partial(Figures, "threads", ["sparse32"])
    ascending = partial(Figures, "ascending", GAPS)
    return [
        Target("the paper's experiment, 1 thread: times faster than std::set", "≥", 50,
               experiment("std::set", "ist x1")),
        Target("the same, than absl::btree_set", "≥", 2, experiment("btree", "ist x1")),
        Target("the same, than the treap", "≥", 1, experiment("treap x1", "ist x1")),
        Target("2 threads, than the treap on 2", "≥", 1, experiment("treap x2", "ist x2")),
        Target("2 threads, sparse32, than std::set", "≥", 120,
               experiment("std::set", "ist x2", ["sparse32"])),
        Target("2 threads, batches of 1,000 keys or more, than absl::btree_set", "≥", 1,
               batches(r"\w+ \d{4,} in \d+", over("btree", "ist x2"))),
        *(Target(f"a batch's time over that of the cheapest larger one, {contender}", "≤", 1,
                 batches(".*", partial(over_cheapest_larger_batch, rows, contender)))
          for contender in ("ist x1", "ist x2")),
        Target("build, batch insert and union: 2 threads, times faster than 1", "≥", 1.7,
               threads(r"\w+", over("ist x1", "ist x2"))),
        Target("their serial share, in %", "≤", 2, threads(".*profile", of("serial"))),
        Target("300,000 ascending inserts: height", "≤", 8, ascending("height", of("ist"))),
        Target("an insert's cost among those, over its cost among 30,000", "≤", 1.5,
               ascending("inserts", lambda row: over("300000 keys", "30000 keys")(row) / 10)),
        Target("their memory, over 3 times the stored size plus 1 MB", "≤", 1, ascending(
            "memory", lambda row: row.value("tree") / (3 * row.value("flat") + 10**6))),
    ]


def small_changes() -> list[Target]:
    lookups = partial(Figures, "lookups", LOOKUPS)
    return [
        Target("a step of a PL/pgSQL loop: time at n over time at n / 100", "≤", 4,
               lookups("loop.*", over("n", "n / 100"))),
        Target("buffers for s @> x and cardinality(s)", "≤", 40,
               lookups("s @> x|cardinality.*", of("ist"))),
        Target("buffers for s & '{x,y}'", "≤", 80, lookups("s & .*", of("ist"))),
        *(Target(f"a filter by a stored set on {shape}: time over count(v)", "≤", bound,
                 Figures("lookups", [shape], "filter.*", over("ist", "count")))
          for shape, bound in (("sparse32", 5), ("hash64", 10))),
        Target("adding 10 keys and flattening: time over reading the set", "≤", 2.5,
               lookups("add.*", over("ist", "read"))),
    ]


def queries() -> list[Target]:
    tables = partial(Figures, "queries", ["tables"])
    return [
        Target("a rare member by GIN: times faster than a sequential scan", "≥", 100,
               tables("a rare member", over("sequential scan", "GIN"))),
        Target("the same: time over GIN on bigint[]", "≤", 1.5,
               tables("a rare member", over("GIN", "GIN on bigint[]"))),
        Target("id <@ $1 for 100 ids: time over = ANY ($1)", "≤", 1.5,
               tables("100 ids", over("ist", "= ANY"))),
        Target("for a tenth of the ids: times faster than the better of = ANY and a join", "≥",
               1.5, tables("a tenth.*", lambda row: 1 / over_quickest_rival(row))),
        Target("ist_agg on groups of 10 rows: time over array_agg", "≤", 1.5,
               tables("groups.*", over("ist", "array_agg"))),
        Target("cardinality(ist_agg(v)): times faster than count(DISTINCT v)", "≥", 3,
               Figures("queries", ["hash64"], "distinct count", over("count(DISTINCT)", "ist"))),
        Target("Roaring conversion of a dense set: times faster than through an array", "≥", 10,
               Figures("queries", ["paper"], ".* Roaring", over("through an array", "ist"))),
    ]


def under_load() -> list[Target]:
    pgbench = partial(Figures, "pgbench", ["sparse32"])
    huge = partial(Figures, "huge", UNIFORM)
    return [
        Target("ms from a timeout to the error", "≤", 100,
               Figures("cancel", LOOKUPS, ".*", of("delay"))),
        Target("throughput over that with ist.max_threads = 1", "≥", 0.9,
               pgbench(".*", over("ist", "ist x1"))),
        Target("the same, with one client", "≥", 1.3, pgbench("clients: 1", over("ist", "ist x1"))),
        Target("the same, of the unrelated load", "≥", 0.9,
               pgbench(".*", over("load beside ist", "load beside ist x1"))),
        Target("time at 10 n over time at n", "≤", 12, huge("[^,]*", over("10 n", "n"))),
        Target("peak memory at 10 n over that at n", "≤", 12, huge(".*memory", over("10 n", "n"))),
        Target("peak memory at 10 n over the operands and the result", "≤", 3,
               huge(".*memory", over("10 n", "operands and result"))),
    ]


def all_targets(n: int, rows: Sequence[Row]) -> dict[str, list[Target]]:
    """The rows are needed for the targets that compare one row with others."""
    return {
        "Times faster than pg_roaringbitmap": against_the_peer(),
        f"Everyday work: time less {SLACK_MS} ms, over pg_roaringbitmap's":
            whole_queries("everyday", EVERYDAY_CASES),
        f"Formulas: time less {SLACK_MS} ms, over pg_roaringbitmap's":
            whole_queries("formulas", PEER_CASES),
        f"Formulas: time less {SLACK_MS} ms, over that of the same operators":
            whole_queries("formulas", OPERATOR_CASES),
        f"Filters: time less {SLACK_MS} ms, over the best form by hand":
            whole_queries("filters", filter_cases(n)),
        f"Maps: time less {SLACK_MS} ms, over plain SQL's": [
            *whole_queries("maps", MAP_CASES),
            Target("buffers for one key of a map of n entries", "≤", 25,
                   Figures("maps", MAPS, "one key of a large map", of("ist")))],
        f"From rows to sets: time less {SLACK_MS} ms, over the other contender's":
            whole_queries("rows", ROW_CASES),
        "Maintained views": maintained_views(),
        f"Reading a maintained view: time less {SLACK_MS} ms, over an indexed copy's":
            whole_queries("view-reads", VIEW_CASES),
        f"Plain SQL from a maintained view: time less {SLACK_MS} ms, over that without the setting":
            whole_queries("view-reads", COVERED_CASES),
        "Sizes": sizes(),
        "Against the least that the work could take": floors(),
        "Without a server": without_a_server(n, rows),
        "Small changes and lookups": small_changes(),
        "Queries": queries(),
        "Under load": under_load(),
    }
