"""The tables of the README and of docs/benchmarks.md, one for each question."""

import re
from collections.abc import Sequence
from functools import partial

from bench.harness.names import (AUDIENCES, DENSITY, EVERYDAY, FILTERS, LOOKUPS, MAPS, MIXED,
                                 NARROW, PEER, REAL, REAL_32, REAL_64, UNIFORM, WIDE)
from bench.harness.results import Row, figure
from bench.report.figures import (ALGEBRA, LEAD_OVER_PEER, SIZE, Figure, Figures, Measure,
                                  describe, of, origins_of, over, over_quickest_rival)
from bench.report.markdown import (Entry, Line, by_allocator, markdown_table, mean_and_least,
                                   table)
from bench.sql.cases import Case
from bench.sql.everyday_cases import EVERYDAY_CASES
from bench.sql.formula_cases import OPERATOR_CASES, PEER_CASES
from bench.sql.map_cases import QUESTIONS
from bench.sql.row_cases import BUILDING_CASES, DISTINCT_CASES, PLAIN_CASES
from bench.sql.view_cases import COVERED_CASES, VIEW_CASES

ALLOCATOR_COLUMNS = ("Default allocator", "Warm allocator")
ALL_SHAPES = UNIFORM + MIXED + DENSITY + EVERYDAY + REAL
FILTER_TOPICS = dict(zip(FILTERS, (
    "a set from a sub-select, a CTE, a function or a parameter",
    "other column types and kinds of index", "`ORDER BY ... LIMIT`", "joins", "row security",
    "partitions", "`UPDATE`, `DELETE` and `MERGE`", "GIN, against a search for one member more",
    "window frames, against a PL/pgSQL loop"), strict=True))
# A smaller difference is within the noise.
LOSS_BELOW = 0.95
# The projection assumes these memory bandwidths, in bytes a millisecond.
BANDWIDTH_OF_CORES = {16: 100e6, 64: 300e6}


def against_the_peer(kinds: dict[str, Sequence[str]], allocators: dict[str, str],
                     rows: Sequence[Row]) -> str:
    """The allocators are the columns: a heading, and whose figures stand below it."""
    operators = partial(Figures, "operators density")
    return table(["Sets", *allocators, "Relative size"], [
        Line(label, [*(Entry(operators(shapes, ALGEBRA, LEAD_OVER_PEER)._replace(allocator=name),
                             mean_and_least) for name in allocators.values()),
                     Entry(operators(shapes, SIZE, over("ist", PEER)))])
        for label, shapes in kinds.items()], rows)


def headline(rows: Sequence[Row]) -> str:
    """The warm allocator alone, since a connection that is in use comes close to it."""
    return against_the_peer({"serial ids, at densities of 0.03% to 50%": AUDIENCES,
                             "the same, against a set of 95% or more": ["nearly-full"],
                             "real collections of 32-bit ids": [REAL_32],
                             "64-bit ids: hashes, time-ordered ids, map cells": (*WIDE, REAL_64)},
                            {"Times faster": "warm"}, rows)


def operators(rows: Sequence[Row], n: int) -> str:
    return against_the_peer({
        f"0.03% to 50% of {n // 10:,} serial ids": ["serial-small"],
        f"0.1% to 10% of {2 * n:,} serial ids": ["serial-large"],
        "serial ids, denser towards the newest": ["growing"],
        f"95% or more of {n // 10:,} serial ids, with any density": ["nearly-full"],
        "real collections of 32-bit ids": [REAL_32],
        f"{n:,} uniform 32-bit ids": NARROW,
        "islands, tenants and uneven gaps": MIXED,
        f"{n:,} hashed or time-ordered 64-bit ids": WIDE,
        "real collections of 64-bit ids": [REAL_64]},
        {"Warm allocator": "warm", "Default allocator, new connection": "default"}, rows)


def everyday(rows: Sequence[Row]) -> str:
    return table(["Work", *ALLOCATOR_COLUMNS], [
        Line(case.task, by_allocator(
            Figures("everyday", [case.shape], re.escape(case.task), LEAD_OVER_PEER)))
        for case in EVERYDAY_CASES], rows)


def formulas(rows: Sequence[Row]) -> str:
    def line(label: str, cases: Sequence[Case], measure: Measure) -> Line:
        tasks = "|".join(re.escape(case.task) for case in cases)
        return Line(label, by_allocator(Figures("formulas", ["formulas"], tasks, measure)))

    return table(["Work", *ALLOCATOR_COLUMNS], [
        *(line(case.task, [case], LEAD_OVER_PEER) for case in PEER_CASES),
        line("on hashes, long runs and mixes, against `ist`'s operators", OPERATOR_CASES,
             over("by hand", "ist"))], rows)


def filters(rows: Sequence[Row]) -> str:
    return table(["Queries", *ALLOCATOR_COLUMNS], [
        Line(label, by_allocator(Figures("filters", [shape], ".*", over_quickest_rival)))
        for shape, label in FILTER_TOPICS.items()], rows)


def maps(rows: Sequence[Row]) -> str:
    return table(["Question", "Serial keys", "Hashed 64-bit keys"], [
        Line(task, [Entry(Figures("maps", [shape], re.escape(task), over("by hand", "ist")))
                    for shape in MAPS])
        for task, *_ in QUESTIONS], rows)


def row_figures(case: Case, measure: Measure) -> Figures:
    return Figures("rows", [case.shape], re.escape(case.task), measure)


def from_rows(heading: str, cases: Sequence[Case], rows: Sequence[Row]) -> str:
    return table(["Query", "ms", heading], [
        Line(case.task, [Entry(row_figures(case, measure))
                         for measure in (of("ist"), over(case.contenders[1].name, "ist"))])
        for case in cases], rows)


def view_reads(heading: str, cases: Sequence[Case], ratio: Measure, rows: Sequence[Row]) -> str:
    return table(["Query", "ms", heading], [
        Line(case.task, [Entry(Figures("view-reads", [case.shape], re.escape(case.task), measure))
                         for measure in (of("ist"), ratio)])
        for case in cases], rows)


def whole_query(rows: Sequence[Row]) -> str:
    """The README's lines, from the rows of a table to the answer."""
    cases = {case.task: case for case in (*BUILDING_CASES, *PLAIN_CASES)}
    lines = {"a set of users for each of 200 pages, against a bare `count` for each":
             cases["a set for each of 200 pages"],
             "`count(DISTINCT user_id)` with `ist.plain_sql`, against the same without":
             cases["count(DISTINCT)"]}
    return table(["Query", "ms with `ist`", "ms without"], [
        Line(label, [Entry(row_figures(case, of(each.name))) for each in case.contenders])
        for label, case in lines.items()], rows)


def build(rows: Sequence[Row]) -> str:
    def line(label: str, shapes: Sequence[str]) -> Line:
        builds = partial(Figures, "build others", shapes, "build")
        return Line(label, [*by_allocator(builds(over("ist", "count"))),
                            Entry(builds(over(PEER, "count"), "default"))])

    return table(["Keys", *ALLOCATOR_COLUMNS, "pg_roaringbitmap, default"],
                 [*(line(f"`{shape}`", [shape]) for shape in UNIFORM),
                  line("mixed shapes", MIXED), line("real collections", REAL)], rows)


def spreads(lines: dict[str, Figures], rows: Sequence[Row]) -> str:
    return table(["Measure", "Least to most"],
                 [Line(label, [Entry(figures)]) for label, figures in lines.items()], rows)


def large_sets(rows: Sequence[Row]) -> str:
    lookups = partial(Figures, "lookups", LOOKUPS)
    queries = partial(Figures, "queries", ("tables", *UNIFORM))
    return spreads({
        "buffers read by `s @> x`, `cardinality(s)` or `s & '{x,y}'`":
            lookups("s .*|cardinality.*", of("ist")),
        "small changes in PL/pgSQL: time over that on a set a hundredth the size":
            lookups("loop.*", over("n", "n / 100")),
        "testing each row of a table for membership: time over `count(v)`":
            lookups("filter.*", over("ist", "count")),
        "a rare member by GIN: times faster than a sequential scan":
            queries("a rare member", over("sequential scan", "GIN")),
        "`cardinality(ist_agg(v))`: times faster than `count(DISTINCT v)`":
            queries("distinct count", over("count(DISTINCT)", "ist")),
        "distinct counts on two [shards](sharding.md): times faster than `count(DISTINCT)`":
            Figures("sharding", [""], "distinct.*",
                    over("count(DISTINCT) on the coordinator", "ist_agg on the shards")),
        "throughput with 1 to 32 clients, over that with `ist.max_threads = 1`":
            Figures("pgbench", LOOKUPS, ".*", over("ist", "ist x1")),
        "ten times the keys: times as long": Figures("huge", UNIFORM, "[^,]*", over("10 n", "n")),
        "ten times the keys: peak memory over the size of the operands and the result":
            Figures("huge", UNIFORM, ".*memory", over("10 n", "operands and result")),
    }, rows)


def views(rows: Sequence[Row]) -> str:
    view = partial(Figures, "views", ["tables"])
    return spreads({
        "single inserts by 1 or 4 clients: rate over the plain table's":
            view("single inserts, fsync on.*", over("ist", "plain")),
        "the same with `fsync = off`": view("single inserts, fsync off.*", over("ist", "plain")),
        "bytes that the store grows by for a single-row change, with no vacuum":
            view("bytes for each.*", of("store")),
        "the same while an old snapshot is open": view("bytes for each.*", of("old snapshot")),
        "bytes of WAL for such a change, beyond the table's": view("bytes for each.*", of("WAL")),
        "a bulk `INSERT` or `COPY`: time over the plain table's":
            view("bulk.*", over("ist", "plain")),
        "reading the largest group beside a writer: times faster than the definition":
            view("reading.*", over("definition", "ist")),
        "after changes to a tenth of the rows: time to read, over a fresh build's":
            view("after.*reading.*", over("ist", "fresh")),
        "and live bytes, over a fresh build's": view("after.*size", over("ist", "fresh")),
        "WAL for an insert into a set, over that for a set a hundredth the size":
            view("WAL.*", over("n / 10 members", "n / 1000 members")),
        "peak MB of one statement that inserts or deletes all rows":
            view("memory.*", lambda row: row.value("n") / 10**6),
    }, rows)


def cancelling(rows: Sequence[Row]) -> str:
    return spreads({f"ms from a timeout to the error, on `{shape}`":
                    Figures("cancel", [shape], ".*", of("delay")) for shape in LOOKUPS}, rows)


def experiment(rows: Sequence[Row], n: int) -> str:
    contenders = {"ist x1": "IST", "ist x2": "on 2 threads", "treap x1": "Treap",
                  "treap x2": "on 2 threads", "btree": "`absl::btree_set`",
                  "std::set": "`std::set`"}
    return table(["Keys", *contenders.values()], [
        Line(f"`{shape}`", [Entry(Figures("batches", [shape], f"insert {n // 10} in {n}", of(name)))
                            for name in contenders]) for shape in NARROW], rows)


def threads(rows: Sequence[Row]) -> str:
    tasks = {row.task: row for row in rows if row.suite == "threads"}

    def projected(cores: int) -> Measure:
        def speed_up(row: Row) -> float:
            span = tasks[f"{row.task}, profile"].value("span") / 100
            moving_ms = tasks[f"{row.task}, traffic"].value("ist") / BANDWIDTH_OF_CORES[cores]
            return min(1 / (span + (1 - span) / cores), row.value("ist x1") / moving_ms)

        return speed_up

    measures = [over("ist x1", "ist x2"), *map(projected, BANDWIDTH_OF_CORES)]
    return table(
        ["Times faster than 1 thread", "2 cores, measured",
         *(f"{cores} cores at {bandwidth / 1e6:.0f} GB/s, projected"
           for cores, bandwidth in BANDWIDTH_OF_CORES.items())],
        [Line(task, [Entry(Figures("threads", ["sparse32"], task, each)) for each in measures])
         for task in ("build", "insert", "union")], rows)


def count_losses(figures: Sequence[Figure]) -> str:
    return f"{sum(each.value < LOSS_BELOW for each in figures)} of {len(figures)}"


def worst_loss(figures: Sequence[Figure]) -> str:
    value, row = min(figures, key=lambda each: each.value)
    if value >= LOSS_BELOW:
        return ""
    return f"{f'{figure(1 / value)} times as long' if value else 'timed out'}: {row.label()}"


def losses(rows: Sequence[Row]) -> str:
    peer = partial(Figures, shapes=ALL_SHAPES, measure=LEAD_OVER_PEER)
    batches = partial(Figures, "batches batch-sizes", NARROW, ".*")
    contests = {
        "pg_roaringbitmap, on serial ids": peer(suites="density", task=ALGEBRA),
        "pg_roaringbitmap, on other sets":
            peer(suites="operators build", task=r"a .*|union aggregate|build"),
        "pg_roaringbitmap, on whole queries": peer(suites="everyday", task=".*"),
        "filters written by hand":
            Figures("filters", FILTERS, ".*", lambda row: 1 / over_quickest_rival(row)),
        "`absl::btree_set`, on 1 thread": batches(over("btree", "ist x1")),
        "the same, while `ist` has 2 threads": batches(over("btree", "ist x2")),
    }
    return table(["Against", "Cells lost", "The worst"], [
        Line(label, [Entry(figures, count_losses), Entry(figures, worst_loss)])
        for label, figures in contests.items()], rows)


def machines(rows: Sequence[Row]) -> str:
    lines = []
    for origin in origins_of(rows):
        platforms = [row.platform for row in rows if row.origin == origin]
        lines.append([describe(origin), *(", ".join(sorted(set(values) - {""}))
                                          for values in zip(*platforms))])
    return markdown_table(["Library and CPU", "Memory", "System", "Compiler", "PostgreSQL",
                           "pg_roaringbitmap"], lines)


def all_tables(rows: Sequence[Row], n: int) -> dict[str, str]:
    return {"headline": headline(rows), "operators": operators(rows, n),
            "everyday": everyday(rows), "formulas": formulas(rows), "filters": filters(rows),
            "maps": maps(rows), "whole-query": whole_query(rows),
            "building": from_rows("Times faster than a bare count", BUILDING_CASES, rows),
            "plain-sql": from_rows("Times faster than with the setting off", PLAIN_CASES, rows),
            "duckdb": from_rows("Times faster than DuckDB", DISTINCT_CASES, rows),
            "view-reads": view_reads("Time over the copy's", VIEW_CASES, over("ist", "copy"), rows),
            "covered": view_reads("Times faster than with the setting off", COVERED_CASES,
                                  over("plain SQL", "ist"), rows),
            "views": views(rows), "build": build(rows), "large-sets": large_sets(rows),
            "cancelling": cancelling(rows), "experiment": experiment(rows, n),
            "threads": threads(rows), "losses": losses(rows), "machines": machines(rows)}
