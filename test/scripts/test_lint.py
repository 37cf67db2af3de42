"""The order of includes, the list of guard tests, and that make reaches files at any depth."""

import os
import shutil
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

from cluster import CHECKOUT, output_of


class InScratchFolder(unittest.TestCase):
    def setUp(self):
        self.root = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def write(self, name, text=""):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        (self.root / name).write_text(text)


class Includes(InScratchFolder):
    def setUp(self):
        super().setUp()
        self.write("docs/design.md", "| `src/low/` | a |\n| `src/pg/deep/` | b |\n")
        self.write("src/low/a.h", "#include <vector>\n")
        self.write("src/pg/deep/b.h", '#include "low/a.h"\n')
        self.write("src/pg/deep/b.cpp", '#include "pg/deep/b.h"\n')

    def check(self, root):
        return subprocess.run([sys.executable, CHECKOUT / "scripts/check_includes.py", root],
                              capture_output=True, text=True)

    def assert_refused(self, message):
        result = self.check(self.root)
        self.assertEqual(result.returncode, 1)
        self.assertIn(message, result.stderr)

    def test_includes_in_order_pass(self):
        for root in [self.root, CHECKOUT]:
            result = self.check(root)
            self.assertEqual((result.returncode, result.stderr), (0, ""))

    def test_an_include_against_the_order_fails_however_it_is_spelled(self):
        for name in ['"pg/deep/b.h"', "<pg/deep/b.h>", '"../pg/deep/b.h"', '"low/../pg/deep/b.h"']:
            with self.subTest(name):
                self.write("src/low/a.h", f"#pragma once\n# include {name}\n")
                self.assert_refused(f"src/low/a.h:2: {name[1:-1]} is ")

    def test_a_folder_needs_a_row(self):
        self.write("src/pg/new/c.cpp")
        self.assert_refused("src/pg/new/ has no row")

    def test_a_row_needs_a_folder(self):
        shutil.rmtree(self.root / "src/pg")
        self.assert_refused("src/pg/deep/ has no source")


class GuardTests(InScratchFolder):
    def listing(self, *cells):
        for name in ["test/tap/a.pl", "test/tap/b.pl", "sql/c.sql", "test/upgrade/d.pl"]:
            self.write(name)
        rows = "".join(f"| `f` | a \\| b | {cell} |\n" for cell in cells)
        self.write("src/pg/README.md", "### Undocumented behaviour\n\n| A | B | Test |\n|-|-|-|\n"
                   f"{rows}\n## Next\n\n| `test/tap/other.pl` |\n")
        return self.run_on(self.root)

    def run_on(self, root):
        result = subprocess.run([sys.executable, CHECKOUT / "scripts/guard_tests.py", root],
                                capture_output=True, text=True)
        return result.returncode, result.stdout

    def test_each_tap_test_is_listed_once(self):
        self.assertEqual(self.listing("`test/tap/b.pl`", "`sql/c.sql`, `test/tap/a.pl`",
                                      "`test/tap/b.pl`"), (0, "test/tap/a.pl test/tap/b.pl\n"))

    def test_a_row_needs_a_test_that_runs(self):
        for cells in [[], ["none"], ["`test/tap/gone.pl`"], ["`test/upgrade/d.pl`"]]:
            with self.subTest(cells):
                self.assertEqual(self.listing(*cells), (1, ""))

    def test_the_real_table(self):
        status, tests = self.run_on(CHECKOUT)
        self.assertEqual(status, 0)
        self.assertIn("test/tap/toast_pages.pl", tests.split())


class Reach(InScratchFolder):
    def setUp(self):
        super().setUp()
        shutil.copy(CHECKOUT / "Makefile", self.root)
        shutil.copytree(CHECKOUT / "mk", self.root / "mk")
        self.write("src/a/b/c/deep.h")
        self.write("src/a/b/c/deep.cpp", '#include "a/b/c/deep.h"\n')

    def make(self, *arguments):
        outer = {"MAKEFLAGS", "SANITIZE", "UNIT"}
        return output_of("make", "-C", self.root, *arguments,
                         env={name: os.environ[name] for name in os.environ.keys() - outer})

    def test_the_linters(self):
        self.write("test/a/b/deep", "#!/usr/bin/env bash\n")
        commands = self.make("--dry-run", "lint")
        for expected in [r"clang-format .*src/a/b/c/deep\.cpp src/a/b/c/deep\.h",
                         r"clang-tidy .*src/a/b/c/deep\.cpp", "shellcheck .*test/a/b/deep",
                         r"check_includes\.py"]:
            self.assertRegex(commands, expected)

    def test_a_changed_header_rebuilds_its_users(self):
        target = "build/src/a/b/c/deep.o"
        self.assertIn("CXX", self.make(target))
        self.assertNotIn("CXX", self.make(target))
        self.assertIn("CXX", self.make("--what-if=src/a/b/c/deep.h", target))

    def test_the_unit_tests(self):
        self.write("test/unit/a/b/deep_test.cpp")
        self.write("test/hooks/failing_allocations.cpp")
        self.assertIn("deep_test.cpp", self.make("--dry-run", "unit"))
