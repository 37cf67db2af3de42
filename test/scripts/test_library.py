"""What the shipped library holds, and which servers it builds for."""

import hashlib
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path

from cluster import CHECKOUT, output_of


def symbols(*options: str) -> list[str]:
    listing = output_of("nm", "--demangle", "-j", *options, CHECKOUT / "ist.so")
    return [line.split("@")[0] for line in listing.splitlines()]


def c_functions(script: Path) -> set[str]:
    """The symbols that an SQL script of the extension looks up in the library."""
    text = re.sub(r"--.*", "", script.read_text())
    definitions = re.findall(
        r"(?:FUNCTION|PROCEDURE) (\w+)\([^;]*?'MODULE_PATHNAME'(?:,\s*'(\w+)')?", text)
    assert len(definitions) == text.count("MODULE_PATHNAME"), f"cannot read {script}"
    return {symbol or name for name, symbol in definitions}


class Symbols(unittest.TestCase):
    def test_the_released_scripts_are_unchanged(self) -> None:
        self.assertEqual(hashlib.sha256((CHECKOUT / "ist--1.0.sql").read_bytes()).hexdigest(),
                         "1daa928a31c8951272204c175277d244ab365eda50385eda142db7831be112d5")
        self.assertEqual(hashlib.sha256((CHECKOUT / "ist--1.0--1.1.sql").read_bytes()).hexdigest(),
                         "75f606e41160e50b2fc1e046310781c70f5abc0afa89b93232f9cb0c77e68782")

    def test_it_exports_what_the_scripts_of_every_version_name(self) -> None:
        named = set().union(*map(c_functions, CHECKOUT.glob("ist--*.sql")))
        self.assertIn("ist_typanalyze", named)
        exported = set(symbols("--dynamic", "--defined-only"))
        self.assertEqual(named | {f"pg_finfo_{name}" for name in named}
                         | {"_PG_init", "Pg_magic_func"}, exported)

    def test_it_has_no_test_hook(self) -> None:
        defined = symbols("--defined-only")
        self.assertIn("ist::memory::allocate(unsigned long)", defined)
        hook = re.compile(r"ist_test_|fail_allocation|must_fail|^operator (new|delete)\b")
        self.assertEqual([name for name in defined if hook.search(name)], [])
        self.assertIn("operator new(unsigned long)", symbols("--dynamic", "--undefined-only"))


class Versions(unittest.TestCase):
    def test_one_header_has_the_differences(self) -> None:
        readers = [path.name for path in (CHECKOUT / "src").rglob("*.[ch]*")
                   if re.search(r"PG_(VERSION|MAJORVERSION)_NUM", path.read_text())]
        self.assertEqual(readers, ["versions.h"])

    def test_an_untested_server_needs_a_flag(self) -> None:
        headers = output_of(os.environ.get("PG_CONFIG", "pg_config"), "--includedir-server").strip()
        folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        # PostgreSQL's headers include one another by name, so this file is found before theirs.
        (folder / "postgres.h").write_text(f'#include "{headers}/postgres.h"\n'
                                           "#undef PG_VERSION_NUM\n#define PG_VERSION_NUM FAKE\n")
        # Empty files stand in for the headers that only newer servers have.
        versions = (CHECKOUT / "src/pg/server/versions.h").read_text()
        for name in re.findall(r"#include <(.*\.h)>", versions):
            if not Path(headers, name).exists():
                (folder / name).parent.mkdir(exist_ok=True)
                (folder / name).touch()

        def make(version: int, *options: str) -> subprocess.CompletedProcess[str]:
            return subprocess.run(
                ["make", f"SERVER_BUILD={folder}", f"{folder}/accepted", *options,
                 f"EXTRA_CXXFLAGS=-I{folder} -DFAKE={version}"],
                cwd=CHECKOUT, capture_output=True, text=True)

        for version in [140000, 190000]:
            refusal = make(version)
            self.assertNotEqual(refusal.returncode, 0)
            self.assertIn("UNTESTED_SERVER=1", refusal.stderr)
            self.assertEqual(make(version, "UNTESTED_SERVER=1").returncode, 0)
        self.assertEqual(make(180099).returncode, 0)
