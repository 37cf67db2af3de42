"""Draws literals. Most numbers are small and close together, so that sets and rows meet."""

from random import Random
from typing import Callable, Iterable

from sql import Sql, both

SET_TYPE = Sql("intset_ist", "bigint[]")
MAP_TYPE = Sql("intmap_ist", "bigint[]")

LEAST, GREATEST = -4, 44
BITS = {"bigint": 64, "integer": 32, "smallint": 16}
# The ends of each type, their neighbours outside it, and what would be 2 if it were cut short.
EDGES = sorted({edge for bits in BITS.values() for half in [1 << bits - 1]
                for edge in (-half - 1, -half, half - 1, half, 2 * half + 2)
                if -1 << 63 <= edge < 1 << 63})


def number(random: Random, bits: int = 64) -> int:
    chance = random.random()
    if chance < 0.04:
        return random.choice([edge for edge in EDGES if -1 << bits - 1 <= edge < 1 << bits - 1])
    return random.randint(0, 4) if chance < 0.25 else random.randint(LEAST, GREATEST)


def members(random: Random) -> set[int]:
    chance = random.random()
    if chance < 0.05:
        return set()
    if chance < 0.2:  # within the predicates of the partial indexes, or nearly
        return set(random.sample(range(5), random.randint(1, 3)))
    found = {number(random) for _ in range(random.choice([1, 2, 3, 3, 6, 12, 30]))}
    if chance < 0.45:
        first = random.randint(LEAST, GREATEST)
        run = set(range(first, first + random.randint(2, 20)))
        return run if chance < 0.33 else run | found
    return found


def scattered(random: Random, count: int) -> set[int]:
    """Members that take 8 bytes each."""
    return members(random) | {random.getrandbits(64) - (1 << 63) for _ in range(count)}


def listed(items: Iterable[object]) -> str:
    return "'{" + ",".join(map(str, items)) + "}'"


def set_of(found: set[int]) -> Sql:
    return both(listed(sorted(found)))


def map_of(random: Random, keys: set[int]) -> Sql:
    entries = [(key, random.randint(-2, 9)) for key in sorted(keys)]
    return Sql(listed(f"{key}:{value}" for key, value in entries),
               listed(f"{key},{value}" for key, value in entries))


def runs(random: Random) -> Sql:
    """A set that no array could hold. Its twin is a multirange."""
    ends = sorted(random.sample(range(LEAST, GREATEST), 2 * random.randint(1, 2)))
    # EXPLAIN would list the members of a run of middling length.
    ends = [-random.choice([99, 1 << 33, 1 << 61]), *ends, random.choice([1 << 33, 1 << 61])]
    pairs = list(zip(ends[::2], ends[1::2]))[random.randint(0, 1):]
    return Sql(listed(f"{first}..{last}" for first, last in pairs),
               listed(f"[{first},{last}]" for first, last in pairs))


Draw = Callable[[Random], Sql]


def or_null(draw: Draw) -> Draw:
    return lambda random: both("NULL") if random.random() < 0.04 else draw(random)


def some_set(random: Random) -> Sql:
    return set_of(members(random))


# Each kind of constant and parameter, with its type.
LITERALS: dict[str, tuple[Sql, Draw]] = {
    "set": (SET_TYPE, or_null(some_set)),
    "map": (MAP_TYPE, or_null(lambda random: map_of(random, members(random)))),
    "runs": (Sql("intset_ist", "int8multirange"), or_null(runs)),
    "text": (both("text"), or_null(some_set)),
    "array": (both("bigint[]"), or_null(
        lambda random: both(listed(number(random) for _ in range(random.randrange(8)))))),
    "int": (both("bigint"), or_null(lambda random: both(f"'{number(random)}'"))),
    "small": (both("integer"), lambda random: both(str(random.randint(1, 6)))),
    "false": (both("boolean"), lambda random: both("false")),
    "junk": (both("text"), lambda random: both("'no set'")),
}
