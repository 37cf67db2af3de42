"""Timing contenders on a running server."""

import math
import os
import statistics
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext

from psycopg.errors import QueryCanceled

from bench.harness.cluster import Connection
from bench.harness.contender import Contender
from bench.harness.results import Cell
from bench.harness.session import Session, ask

TURNS = 3
# A run that is longer than SLOW_MS is repeated as --slow-repeats says. One that is shorter than
# QUICK_MS is repeated until the race's budget for a contender is spent, within these bounds.
SLOW_MS = 2000
QUICK_MS = 400
LEAST_QUICK_REPEATS = 7
MOST_REPEATS = 201
ROUND_TRIP_MS = 0.2

# The server takes the time, since a round trip costs as much as the quickest statements.
TIMED = """
CREATE OR REPLACE FUNCTION pg_temp.timed() RETURNS float8 LANGUAGE plpgsql AS $timed$
DECLARE
  started timestamptz := clock_timestamp();
BEGIN
  {statement};
  RETURN 1000 * date_part('epoch', clock_timestamp() - started);
END $timed$"""


class WrongAnswer(Exception):
    pass


@contextmanager
def on_first_cpu(connection: Connection) -> Iterator[None]:
    """Moves the backend to the first CPU, and then lets it use all again. The client keeps to the
    last one.

    One virtual CPU can be half as fast as another for seconds, and Linux seldom moves a process.
    Without this, a race could be decided by where each backend happened to start."""
    cpus = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cpus)})
    try:
        os.sched_setaffinity(connection.info.backend_pid, {min(cpus)})
        connection.execute("SELECT")
        os.sched_setaffinity(connection.info.backend_pid, cpus)
        yield
    finally:
        os.sched_setaffinity(0, cpus)


def milliseconds_since(started: float) -> float:
    return 1000 * (time.perf_counter() - started)


class Runner(ABC):
    """A contender, and its times so far. After a timeout it runs no more."""

    def __init__(self, contender: Contender) -> None:
        self.contender = contender
        self.times: list[float] = []
        self.is_warm = False
        self.timed_out = False

    @abstractmethod
    def answer(self) -> object:
        """What must be the same for all contenders, or None."""

    @abstractmethod
    def run(self) -> float:
        """The ms of one run."""

    def during_turn(self) -> AbstractContextManager[object]:
        return nullcontext()

    def warm_up(self, allocator: str) -> None:
        if self.is_warm or self.timed_out:
            return
        first = self.run()
        # A slow run takes its memory from the system anew each time, unless the allocator is
        # the warm one. So the first run is like any other, and need not be thrown away.
        if first > SLOW_MS and allocator == "default":
            self.times.append(first)

    def repeats(self, budget_ms: float, slow_repeats: int) -> int:
        if not self.times:
            return 1
        mean = statistics.fmean(self.times)
        if mean > SLOW_MS:
            return slow_repeats
        if mean > QUICK_MS:
            return TURNS
        within_budget = int(budget_ms / (mean + ROUND_TRIP_MS))
        return min(max(within_budget, LEAST_QUICK_REPEATS), MOST_REPEATS) | 1

    def take_turn(self, turn: int, budget_ms: float, slow_repeats: int) -> None:
        with self.during_turn():
            while (not self.timed_out
                   and len(self.times) * TURNS < self.repeats(budget_ms, slow_repeats) * turn):
                self.times.append(self.run())

    def cell(self) -> Cell:
        if self.timed_out:
            return Cell(math.inf)
        return Cell(statistics.median(self.times), len(self.times))


class BackendRunner(Runner):
    """A contender in a backend of its own."""

    def __init__(self, session: Session, contender: Contender) -> None:
        super().__init__(contender)
        self.connection = session.connection(contender.name, contender.setup)
        if contender.parameter is None:
            self.connection.execute(TIMED.format(
                statement=f"EXECUTE $query${contender.query}$query$" if contender.planned
                else "PERFORM" + contender.query.removeprefix("SELECT")))

    def during_turn(self) -> AbstractContextManager[object]:
        return on_first_cpu(self.connection)

    def undoing_writes(self) -> AbstractContextManager[object]:
        if self.contender.writes:
            return self.connection.transaction(force_rollback=True)
        return nullcontext()

    def send(self, parameter: bytes) -> bytes | None:
        result = self.connection.pgconn.exec_params(self.contender.query.encode(), [parameter],
                                                    param_formats=[1])
        if result.error_message:
            raise WrongAnswer(result.error_message.decode())
        return result.get_value(0, 0)

    def answer(self) -> object:
        """The check's rows, or how many it changed. None without a check, or after a timeout."""
        if self.contender.parameter is not None:
            return self.send(self.contender.parameter)
        if self.contender.check is None:
            return None
        started = time.perf_counter()
        try:
            with self.undoing_writes():
                cursor = self.connection.execute(self.contender.check)
        except QueryCanceled:
            self.timed_out = True
            return None
        # A slow check has done all that a warm-up would.
        self.is_warm = milliseconds_since(started) > SLOW_MS / 2
        return tuple(cursor.fetchall()) if cursor.description else cursor.rowcount

    def run(self) -> float:
        if self.contender.parameter is not None:
            started = time.perf_counter()
            self.send(self.contender.parameter)
            return milliseconds_since(started)
        try:
            with self.undoing_writes():
                return float(ask(self.connection, "SELECT pg_temp.timed()")[0])
        except QueryCanceled:
            self.timed_out = True
            return math.inf


def compare_answers(where: str, runners: Sequence[Runner],
                    expected: tuple[object, ...] | None) -> None:
    answers: dict[str, object] = {} if expected is None else {"expected": (expected,)}
    for runner in runners:
        if (answer := runner.answer()) is not None:
            answers[runner.contender.name] = answer
    if len(set(answers.values())) > 1:
        raise WrongAnswer(f"the answers differ on {where}: {answers}")


def race(session: Session, task: str, contenders: Sequence[Contender],
         expected: tuple[object, ...] | None = None, budget_ms: float = 400,
         elsewhere: Sequence[Runner] = ()) -> None:
    """Compares the answers with each other and with the expected row, warms up, and records each
    contender's median time. Those elsewhere run outside the server."""
    if session.options.load_only:
        return
    runners = [*(BackendRunner(session, each) for each in contenders if session.takes(each.name)),
               *elsewhere]
    if (session.suite, session.shape, task) not in session.checked:
        compare_answers(f"{session.shape}, {task}", runners, expected)
        session.checked.add((session.suite, session.shape, task))
    for runner in runners:
        runner.warm_up(session.server.allocator)
    # Taking turns evens out drift in the machine's speed. A turn is a third of a contender's runs,
    # and not a single one, since a rival's run pushes its data out of the CPU's caches.
    for turn in range(1, TURNS + 1):
        for runner in runners:
            runner.take_turn(turn, budget_ms, session.options.slow_repeats)
    session.record(task, "ms", {runner.contender.name: runner.cell() for runner in runners})
