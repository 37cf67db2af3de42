"""The throwaway cluster, the demo, installation, and the count of `make test`."""

import os
import re
import signal
import subprocess
import tempfile
import time
import unittest
from pathlib import Path

from cluster import CHECKOUT, PSQL, WITH_CLUSTER, output_of
from run_tests import SUITES, count


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/cmdline").read_bytes() != b""
    except OSError:
        return False


class Cluster(unittest.TestCase):
    def test_nothing_is_left_after_a_signal(self):
        # A shell could lose a signal that comes between its report and its next command.
        report = r"""open F, "$ENV{PGDATA}/postmaster.pid"; $| = 1;
                     print "$ENV{PGHOST} ", scalar <F>; sleep 600"""
        for number in [signal.SIGINT, signal.SIGTERM]:
            with subprocess.Popen([WITH_CLUSTER, "perl", "-e", report], stdout=subprocess.PIPE,
                                  text=True, start_new_session=True,
                                  preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)) as job:
                folder, server = job.stdout.readline().split()
                self.assertEqual(os.stat(folder).st_mode & 0o777, 0o700)
                self.assertTrue(is_running(server))
                os.killpg(job.pid, number)
                self.assertNotEqual(job.wait(timeout=300), 0)
            self.assertFalse(os.path.exists(folder))
            deadline = time.monotonic() + 120
            while is_running(server) and time.monotonic() < deadline:
                time.sleep(0.05)
            self.assertFalse(is_running(server))

    def test_settings_are_passed_on_and_the_callers_server_is_not(self):
        with tempfile.TemporaryDirectory() as elsewhere:
            output = output_of(WITH_CLUSTER, "-c", "work_mem=5MB", *PSQL, "-c", "SHOW work_mem",
                               env={**os.environ, "PGHOST": elsewhere, "PGSERVICE": "absent"})
        self.assertEqual(output, "5MB\n")


class Commands(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory(prefix="it's a ")))

    def test_demo_on_own_lists(self):
        for name, text in [("a.csv", "id\n1\n2\n3\n4\n5\n"), ("b.txt", "4 5 6 6"), ("c.txt", "9")]:
            (self.folder / name).write_text(text)
        output = output_of(CHECKOUT / "scripts/demo", self.folder)
        self.assertEqual(re.findall(r"(\w+) +[\d.]+ ms +SELECT", output)[::2],
                         ["6", "2", "3", "false", "2", "1", "7", "7", "3"])
        self.assertEqual(re.findall(r"(\w+) +[\d.]+ ms +the same, after SET", output), ["7", "2"])

    def test_demo_stops_at_a_doubtful_list(self):
        (self.folder / "a.csv").write_text("1\n1.23E+17\n")
        with self.assertRaisesRegex(AssertionError, "a.csv: line 2: .* scientific notation"):
            output_of(CHECKOUT / "scripts/demo", self.folder)

    def test_install_and_uninstall(self):
        def files_after(target):
            output_of("make", target, f"DESTDIR={staging}", cwd=CHECKOUT)
            return sorted(path.name for path in Path(staging).rglob("*") if path.is_file())

        staging = self.enterContext(tempfile.TemporaryDirectory())
        self.assertEqual(files_after("install"),
                         ["ist--1.0--1.1.sql", "ist--1.0.sql", "ist--1.1--1.2.sql",
                          "ist.control", "ist.so"])
        self.assertEqual(files_after("uninstall"), [])


class Counting(unittest.TestCase):
    def test_each_outcome_counts_once(self):
        for suite, output in zip(SUITES, [
            "[       OK ] A.B (0 ms)\n[  FAILED  ] A.C (1 ms)\n[  SKIPPED ] A.D (0 ms)\n"
            "[  PASSED  ] 1 test.\n[  SKIPPED ] A.D\n[  FAILED  ] A.C\n",
            "test a     ... ok    5 ms\nnot ok 2     - b    3 ms\n",
            "ok, 9 queries: a\nSeed 1, round 1:\nnot ok, 2 of 9 queries: b\n",
            "Seed 1, b, hashes\nok, 9 queries: a\nnot ok, 2 failures in 9 queries: b\n",
            "ok, seed 1: 9 queries\nnot ok, seed 2: 9 queries\n",
            "Seed 1, definition 4\nok, 9 definitions\nnot ok, 2 failures\n",
            "a.pl .. \nok 1 - x\nnot ok 2 - y\nok 3 # skip why\nok\n",
            "test_a (m.C) ... ok\ntest_b (m.C) ... FAIL\ntest_c (m.C) ... skipped 'why'\n"
            "FAIL: test_b (m.C)\n",
        ], strict=True):
            counts = count(suite, output, 1)
            self.assertEqual((counts["passed"], counts["failed"], counts["skipped"]),
                             (1, 1, int("skip" in output.lower())))

    def test_a_crash_or_an_empty_suite_fails(self):
        self.assertEqual(count(SUITES[0], "[       OK ] A.B (0 ms)\n", 139)["failed"], 1)
        self.assertEqual(count(SUITES[0], "", 0)["failed"], 1)
