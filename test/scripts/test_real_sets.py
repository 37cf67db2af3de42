"""Every operator on the public data sets in $SHARED_DATA, against plain SQL."""

import os
import unittest
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from cluster import CHECKOUT, PSQL, WITH_CLUSTER, output_of
from id_lists import copy_rows, read_lists

ARCHIVES = sorted(Path(os.environ.get("SHARED_DATA", CHECKOUT / "../shared/data")).glob("*.zip"))


def check(archive):
    rows = [copy_rows(number, ids) for number, ids in enumerate(read_lists(archive))]
    return len(rows), output_of(WITH_CLUSTER, "-c", "work_mem=256MB", "-c", "jit=off", *PSQL, "-f",
                                CHECKOUT / "test/scripts/real_sets.sql", input="".join(rows))


class RealSets(unittest.TestCase):
    @unittest.skipUnless(ARCHIVES, "no real data sets in the folder that SHARED_DATA names")
    def test_operators_agree_with_plain_sql(self):
        with ThreadPoolExecutor(2) as pool:
            for archive, (sets, output) in zip(ARCHIVES, pool.map(check, ARCHIVES)):
                with self.subTest(archive.name):
                    self.assertEqual(output, f"{sets}|{sets}\nt\n")
