"""Runs the examples of docs/clients.md, each with its real driver."""

import os
import re
import shutil
import socket
import sys
import tempfile
import unittest
from importlib.util import find_spec
from pathlib import Path

from cluster import CHECKOUT, WITH_CLUSTER, output_of

PAGE = (CHECKOUT / "docs/clients.md").read_text()
JDBC_DRIVER = Path("/usr/share/java/postgresql.jar")
NODE_MODULES = CHECKOUT / "build/node/node_modules"


def needs(driver_is_there):
    return unittest.skipUnless(driver_is_there, "no driver; `make client-drivers` installs it")


def code_under(heading):
    return re.search(rf"^#+ {heading}\n.*?^```\w+\n(.*?)^```", PAGE, re.M | re.S)[1]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return str(listener.getsockname()[1])


class Clients(unittest.TestCase):
    def check(self, heading, *command, options=()):
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, command[-1]).write_text(code_under(heading))
            output = output_of(WITH_CLUSTER, *options, *command, cwd=folder,
                               env={**os.environ, "NODE_PATH": NODE_MODULES})
        self.assertEqual(output.split(), code_under("Clients").split())

    def test_psql(self):
        self.check("psql", "sh", "-e", "example.sh")

    @needs(find_spec("psycopg"))
    def test_psycopg(self):
        self.check("psycopg 3", sys.executable, "example.py")

    @needs(find_spec("psycopg2"))
    def test_psycopg2(self):
        self.check("psycopg2", sys.executable, "example.py")

    @needs(find_spec("psycopg2"))
    def test_psycopg2_needs_the_cast(self):
        uncast = code_under("psycopg2").replace("%s::bigint[]::intset_ist", "%s")
        with self.assertRaisesRegex(AssertionError, r"operator does not exist: intset_ist - int"):
            output_of(WITH_CLUSTER, sys.executable, "-c", uncast)

    @needs(find_spec("asyncpg"))
    def test_asyncpg(self):
        self.check("asyncpg", sys.executable, "example.py")

    @needs(find_spec("asyncpg"))
    def test_asyncpg_binary_copy(self):
        self.check("asyncpg with binary COPY", sys.executable, "example.py")

    @needs(shutil.which("javac") and JDBC_DRIVER.exists())
    def test_jdbc(self):
        self.check("JDBC", "java", "-cp", JDBC_DRIVER, "Example.java",
                   options=["--tcp", free_port()])

    @needs(shutil.which("node") and (NODE_MODULES / "pg").exists())
    def test_node_postgres(self):
        self.check("node-postgres", "node", "example.js")
