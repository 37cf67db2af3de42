#!/usr/bin/env python3
"""Runs every suite through its make target, two at a time, and ends with the totals."""

import re
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple


class Suite(NamedTuple):
    """A make target, and the lines of its output that each stand for one test."""

    arguments: list[str]
    passed: str
    failed: str
    skipped: str


SUITES = [
    Suite(["unit", "UNIT_FLAGS="],
          r"\[ +OK \] ", r"\[ +FAILED +\] .* \(\d+ ms\)$", r"\[ +SKIPPED \] .* \(\d+ ms\)$"),
    # pg_regress speaks TAP from PostgreSQL 16 on.
    Suite(["regress"], r"ok \d+ |test .*\.\.\. ok ", r"not ok \d+ |test .*\.\.\. FAILED", r"(?!)"),
    Suite(["random-queries"], r"ok, ", r"not ok, ", r"(?!)"),
    Suite(["random-plans"], r"ok, ", r"not ok, ", r"(?!)"),
    Suite(["random-aggregates"], r"ok, ", r"not ok, ", r"(?!)"),
    Suite(["random-views"], r"ok, ", r"not ok, ", r"(?!)"),
    Suite(["tap", "PROVE_FLAGS=--verbose"], r"ok \d+", r"not ok \d+",
          r"(\S+ \.+ )?skipped: |ok \d+ # (skip|SKIP)"),
    Suite(["script-tests"], r".* \.\.\. ok$", r"(FAIL|ERROR): test", r".* \.\.\. skipped "),
]


def count(suite: Suite, output: str, status: int) -> Counter[str]:
    outcomes = [("skipped", suite.skipped), ("failed", suite.failed), ("passed", suite.passed)]
    counts: Counter[str] = Counter()
    for line in output.splitlines():
        counts.update([outcome for outcome, pattern in outcomes if re.match(pattern, line)][:1])
    # A crash leaves no line of its own, and a suite that ran nothing has not passed.
    if not counts["failed"] and (status != 0 or not counts["passed"]):
        counts["failed"] = 1
    return counts


def run(suite: Suite) -> Counter[str]:
    start = time.monotonic()
    result = subprocess.run(["make", *suite.arguments], stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, text=True, errors="replace")
    counts = count(suite, result.stdout, result.returncode)
    report = [f"make {suite.arguments[0]}"]
    for line in result.stdout.splitlines():
        routine = re.match(suite.passed, line) or line.startswith("[ RUN ")
        if re.match(suite.skipped, line) or (counts["failed"] and not routine):
            report.append(line)
    report.append(f"passed: {counts['passed']}, failed: {counts['failed']}, "
                  f"skipped: {counts['skipped']}, in {time.monotonic() - start:.0f} s\n")
    print("\n  ".join(report), end="", flush=True)
    return counts


def main() -> int:
    print("Running:", ", ".join(suite.arguments[0] for suite in SUITES), flush=True)
    pool = ThreadPoolExecutor(2)
    try:
        total: Counter[str] = sum(pool.map(run, SUITES), Counter())
    finally:
        # After Ctrl-C, no further suite starts.
        pool.shutdown(cancel_futures=True)
    print(f"{total['passed']} passed, {total['failed']} failed")
    return 1 if total["failed"] else 0


if __name__ == "__main__":
    sys.exit(main())
