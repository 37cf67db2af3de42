"""What the everyday, filters, maps and rows suites are made of: queries as users write them."""

from typing import NamedTuple

from bench.harness.contender import Contender

# The cluster turns these off or up, for steadier times. A case has them as users do.
DEFAULT_SETTINGS = ("SET jit = on", "SET max_parallel_workers_per_gather = 2",
                    "SET work_mem = '4MB'")


class Case(NamedTuple):
    shape: str
    task: str
    # ist comes first.
    contenders: list[Contender]
    # The most that ist may take, over the quickest of the others.
    target: float


def whole_query(name: str, query: str, *setup: str, writes: bool = False) -> Contender:
    """The time includes planning. ist has a timeout, since a bad plan can take hours."""
    timeout = ["SET statement_timeout = '10s'"] if name == "ist" else []
    return Contender(name, query, query, (*DEFAULT_SETTINGS, *setup, *timeout), planned=True,
                     writes=writes)


def uniform(number: str, seed: int | str) -> str:
    """SQL for a value in [0, 1) that looks random, and is the same in every run."""
    return f"((hashint8extended({number}, {seed}) & 4294967295)::float8 / 4294967296)"


def skewed(bound: int | str, power: int, number: str, seed: int | str) -> str:
    """SQL for an integer below the bound. The higher the power, the commoner the small ones."""
    return f"floor({bound} * {uniform(number, seed)} ^ {power})::integer"


def table(name: str, query: str, *afterwards: str) -> dict[str, str]:
    """A table's name, and the statements that make it."""
    return {name: "; ".join([f"CREATE UNLOGGED TABLE {name} AS {query}", *afterwards])}
