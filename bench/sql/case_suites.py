"""Runs the everyday, formulas, filters, maps, rows and view-reads suites."""

import re
from collections.abc import Mapping, Sequence

from bench.harness import duckdb
from bench.harness.names import DUCKDB, MAPS
from bench.harness.race import race
from bench.harness.results import Cell
from bench.harness.session import Session
from bench.sql.cases import Case
from bench.sql.everyday_cases import EVERYDAY_CASES, everyday_tables
from bench.sql.filter_cases import filter_cases
from bench.sql.filter_tables import filter_tables
from bench.sql.formula_cases import OPERATOR_CASES, PEER_CASES, formula_tables
from bench.sql.lookups import buffers_for
from bench.sql.map_cases import KEYS, MAP_CASES, map_tables
from bench.sql.row_cases import (BUILDING_CASES, DISTINCT_CASES, DISTINCT_COUNTS, PLAIN_CASES,
                                 row_tables)
from bench.sql.schema import Schema
from bench.sql.view_cases import COVERED_CASES, VIEW_CASES, view_tables

BUDGET_MS = 150


def load_tables_named_in(sql: str, schema: Schema, tables: Mapping[str, str]) -> None:
    """Also those that they are made from. So a run of a few cases loads only what they need."""
    for name, statements in tables.items():
        if re.search(rf"\b{name}\b", sql) and schema.lacks(f"{schema.name}.{name}"):
            others = {other: tables[other] for other in tables if other != name}
            load_tables_named_in(statements, schema, others)
            schema.session.results.say(f"loading {schema.name}.{name}")
            schema.execute(statements)
            schema.execute(f"VACUUM (FREEZE, ANALYZE) {name}")


def run_cases(session: Session, cases: Sequence[Case], tables: Mapping[str, str]) -> None:
    schema = Schema(session, session.suite, session.options.n)
    for case in cases:
        if case.shape not in session.options.shapes:
            continue
        # New backends, since a case's set-up may change roles and settings.
        session.enter(case.shape, schema.name)
        contenders = [each for each in case.contenders if session.takes(each.name)]
        for each in contenders:
            load_tables_named_in(" ".join((*each.setup, each.query)), schema, tables)
        race(session, case.task, contenders, budget_ms=BUDGET_MS)


def run_everyday(session: Session) -> None:
    run_cases(session, EVERYDAY_CASES, everyday_tables(session.options.n))


def run_formulas(session: Session) -> None:
    run_cases(session, PEER_CASES + OPERATOR_CASES, formula_tables(session.options.n))


def run_filters(session: Session) -> None:
    run_cases(session, filter_cases(session.options.n), filter_tables(session.options.n))


def run_view_reads(session: Session) -> None:
    run_cases(session, VIEW_CASES + COVERED_CASES, view_tables(session.options.n))


def run_maps(session: Session) -> None:
    n = session.options.n
    run_cases(session, MAP_CASES, map_tables(n))
    schema = Schema(session, session.suite, n)
    for shape in session.options.chosen(MAPS):
        prefix, key = KEYS[shape]
        session.enter(shape, schema.name)
        load_tables_named_in(f"{prefix}_large", schema, map_tables(n))
        lookups = [f"m -> {key.format(number)}" for number in range(1, n, n // 50 + 1)]
        # The first call reads the catalog too.
        counts = [buffers_for(session, each, f"{prefix}_large") for each in lookups][1:]
        session.record("one key of a large map", "buffers", {"ist": Cell(max(counts), len(counts))})


def run_rows(session: Session) -> None:
    tables = row_tables(session.options.n)
    run_cases(session, [*BUILDING_CASES, *PLAIN_CASES], tables)
    if DISTINCT_COUNTS not in session.options.shapes or not session.takes(DUCKDB):
        return
    if not duckdb.is_installed():
        session.results.say(f"DuckDB is absent: there is no {duckdb.PROGRAM} on PATH")
        return
    schema = Schema(session, session.suite, session.options.n)
    load_tables_named_in("visits", schema, tables)
    with duckdb.open_duckdb() as database:
        database.copy_table(session.connection(), "visits")
        for case in DISTINCT_CASES:
            session.enter(case.shape, schema.name)
            ours, theirs = case.contenders
            race(session, case.task, [ours], budget_ms=BUDGET_MS,
                 elsewhere=[duckdb.DuckDbRunner(database, theirs)])
