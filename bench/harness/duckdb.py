"""DuckDB as a contender: its command-line program, with a copy of a table in its own memory."""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from bench.harness.cluster import Connection
from bench.harness.contender import Contender
from bench.harness.race import Runner, WrongAnswer

PROGRAM = "duckdb"
RUN_TIME = re.compile(r"Run Time \(s\): real ([\d.]+)")


def is_installed() -> bool:
    return shutil.which(PROGRAM) is not None


class DuckDb:
    def __init__(self, process: "subprocess.Popen[str]") -> None:
        assert process.stdin and process.stdout
        self.commands, self.output = process.stdin, process.stdout
        print(".timer on", file=self.commands)

    def run(self, statement: str) -> tuple[list[str], float]:
        """The lines of its result, and the ms that DuckDB says it took."""
        print(f"{statement};", file=self.commands, flush=True)
        lines: list[str] = []
        for line in self.output:
            if time := RUN_TIME.match(line):
                return lines, 1000 * float(time[1])
            lines.append(line.strip())
        raise WrongAnswer(f"DuckDB has ended, in: {statement}")

    def copy_table(self, connection: Connection, table: str) -> None:
        """It has the same columns, types and order of rows."""
        columns = connection.execute(
            "SELECT attname || ' ' || atttypid::regtype FROM pg_attribute "
            "WHERE attrelid = %s::regclass AND attnum > 0 ORDER BY attnum", [table]).fetchall()
        with (tempfile.NamedTemporaryFile(suffix=".csv") as file,
              connection.cursor().copy(f"COPY {table} TO STDOUT (FORMAT csv)") as rows):
            file.writelines(rows)
            file.flush()
            self.run(f"CREATE TABLE {table} ({', '.join(column for column, in columns)})")
            self.run(f"COPY {table} FROM '{file.name}' (HEADER false)")


@contextmanager
def open_duckdb() -> Iterator[DuckDb]:
    with subprocess.Popen([PROGRAM, "-init", "/dev/null", "-bail", "-csv", "-noheader"],
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        yield DuckDb(process)


class DuckDbRunner(Runner):
    """For a query whose columns are integers."""

    def __init__(self, database: DuckDb, contender: Contender) -> None:
        super().__init__(contender)
        self.database = database

    def answer(self) -> object:
        lines, _ = self.database.run(self.contender.query)
        return tuple(tuple(map(int, line.split(","))) for line in lines)

    def run(self) -> float:
        return self.database.run(self.contender.query)[1]
