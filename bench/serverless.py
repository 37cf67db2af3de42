"""The C++ program: its suites, and its keys."""

import json
import subprocess

import numpy as np
from numpy.typing import NDArray

from options import CURVES, GAPS, NARROW, OUTPUT, SHAPES, Options
from results import Cell, Results, Row

PROGRAM = str(OUTPUT / "ist_bench")
SUITES = ("batches", "threads", "simd", "ascending", "curves", "curves-huge")

Keys = NDArray[np.int64]


def generate(shape: str, n: int, operand: str) -> Keys:
    """The keys of a, b or c, in random order."""
    output = subprocess.check_output([PROGRAM, "keys", shape, str(n), operand])
    return np.frombuffer(output, dtype=np.int64)


def run_suite(suite: str, options: Options, results: Results) -> None:
    n = options.n
    sizes = [10**power for power in range(3, 8) if 10**power < n]
    shapes, calls = {
        "batches": (NARROW, [("batches", n)]),
        "threads": (("sparse32",), [("threads", n)]),
        "simd": (SHAPES, [("simd", n)]),
        "ascending": (GAPS, [("ascending", n)]),
        "curves": (CURVES, [("curve-n", size) for size in sizes] + [("curve-m", n)]),
        "curves-huge": (CURVES, [("curve-n", 10 * n)]),
    }[suite]
    for shape in options.chosen(shapes):
        for call, size in calls:
            command = [PROGRAM, call, shape, str(size), str(options.slow_repeats), "ist"]
            with subprocess.Popen(command + options.rivals, stdout=subprocess.PIPE) as program:
                for line in program.stdout or ():
                    row = json.loads(line)
                    cells = {name: Cell(*cell) for name, cell in row["cells"].items()}
                    results.add(Row(suite.removesuffix("-huge"), shape, row["task"], "",
                                    row["unit"], cells))
            if program.returncode != 0:
                raise subprocess.CalledProcessError(program.returncode, command)
