"""The benchmarks' results file, verdicts and tables. Nothing here is timed."""

import math
import tempfile
import unittest
from pathlib import Path

from bench.harness.names import FULL_SCALE, PUBLISHED_RESULTS
from bench.harness.results import Cell, Origin, Platform, Results, Row, read_rows
from bench.report.page import PAGE, README, all_parts, with_parts
from bench.report.tables import all_tables
from bench.report.targets import all_targets
from bench.report.verdicts import judge

OLD = Origin("1.0", "a CPU", "2", "AVX3")
NEW = Origin("1.1", "a CPU", "2", "AVX2")


def row(suite: str, shape: str, task: str, allocator: str, cells: dict[str, float],
        origin: Origin = NEW) -> Row:
    return Row(suite, shape, task, allocator, "ms", "", origin, Platform("1 GiB", "Linux", "g++"),
               {name: Cell(value, 3) for name, value in cells.items()})


def verdict(what: str, rows: list[Row]) -> tuple[str, float]:
    target, = [each for group in all_targets(FULL_SCALE, rows).values() for each in group
               if each.what == what]
    outcome = judge(target, rows)
    assert outcome
    return outcome.word, outcome.value


class Benchmarks(unittest.TestCase):
    def test_a_run_replaces_only_the_groups_that_it_measures(self) -> None:
        path = Path(self.enterContext(tempfile.TemporaryDirectory())) / "results.csv"
        kept = [row("build", "hash64", "build", "warm", {"ist": 1.5}, OLD),
                row("operators", "hash64", "a | b", "default", {"ist": math.inf}, OLD),
                row("operators", "paper", "a | b", "warm", {"ist": 123456789}, OLD)]
        replaced = [row("operators", "hash64", task, "warm", {"ist": 1, "roaring": 2}, OLD)
                    for task in ("a | b", "a & b")]
        fresh = row("operators", "hash64", "a | b", "warm", {"ist": 3})
        for run in (kept + replaced, [fresh]):
            results = Results(path)
            for each in run:
                results.add(each)
        self.assertCountEqual(read_rows(path), [*kept, fresh])

    def test_no_figure_mixes_versions_or_machines(self) -> None:
        rows = [row("operators", "paper", "a | b", "warm", {"ist": 1, "roaring": 2}, OLD),
                row("operators", "paper", "a & b", "warm", {"ist": 1, "roaring": 8}, OLD),
                row("operators", "sparse32", "a | b", "warm", {"ist": 1, "roaring": 9})]
        table = all_tables(rows, FULL_SCALE)["operators"]
        self.assertEqual([line for line in table.splitlines() if "uniform" in line],
                         ["| 10,000,000 uniform 32-bit ids | **4** (2) |  |  | 1.0, AVX-512 |",
                          "| 10,000,000 uniform 32-bit ids | **9** (9) |  |  | 1.1, AVX2 |"])

    def test_a_target_is_met_only_with_both_allocators(self) -> None:
        def cell(allocator: str, peer: float) -> Row:
            return row("density", "growing", "a | b, 2% with 2%", allocator,
                       {"ist": 1, "roaring": peer})

        for rows, expected in (([cell("warm", 2)], ("met where measured", 2)),
                               ([cell("warm", 2), cell("default", 0.95)], ("met", 0.95)),
                               ([cell("warm", 2), cell("default", 0.9)], ("MISSED", 0.9))):
            self.assertEqual(verdict("operators on growing", rows), expected)

    def test_a_batch_is_compared_with_every_larger_one_of_its_kind(self) -> None:
        rows = [row("batch-sizes", shape, f"{task} in 1000", "", {"ist x1": time})
                for shape, task, time in (("paper", "insert 10", 6), ("paper", "insert 30", 5),
                                          ("paper", "insert 100", 4), ("paper", "delete 100", 1),
                                          ("sparse32", "insert 100", 1))]
        self.assertEqual(verdict("a batch's time over that of the cheapest larger one, ist x1",
                                 rows), ("MISSED", 1.5))

    def test_a_timeout_misses_its_target(self) -> None:
        rows = [row("filters", "writes", "MERGE", "warm", {"ist": math.inf, "by hand": 1})]
        self.assertEqual(verdict("writes: MERGE", rows), ("MISSED", math.inf))
        self.assertIn("timed out: writes, MERGE, warm", all_tables(rows, FULL_SCALE)["losses"])

    def test_the_docs_show_the_saved_results(self) -> None:
        parts = all_parts(read_rows(PUBLISHED_RESULTS), FULL_SCALE, PAGE.parent)
        for page in (PAGE, README):
            text = page.read_text(encoding="utf-8")
            self.assertIn("<!-- begin ", text)
            self.assertEqual(text, with_parts(text, parts), "run: make bench BENCH=report")
