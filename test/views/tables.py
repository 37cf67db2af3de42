"""A random table for the views, and random writes to it."""

from random import Random

SCHEMA = '"odd ""place"""'
TABLE = f'{SCHEMA}."my table"'

# Each column's type, and an expression for a random value.
COLUMNS = {
    "id": ("bigint", "pick(40) - 5"),
    "n": ("integer", "pick(7) - 1"),
    "small": ("smallint", "pick(5) - 2"),
    "word": ("varchar(5)", "(ARRAY['a', 'ab', 'B', 'year'])[pick(4) + 1]"),
    '"Odd ""name"""': ("text", "(ARRAY['abcdef', 'b', '', 'it''s'])[pick(4) + 1]"),
    "key_1": ("positive", "pick(3) + 1"),
    "stamp": ("label", "chr(97 + pick(3))"),
    "p": ("pair", "CASE WHEN pick(4) > 0 THEN ROW(pick(2), chr(97 + pick(2)))::pair END"),
    "m": ("mood", "(enum_range(NULL::mood))[pick(3) + 1]"),
    "ok": ("boolean", "pick(2) = 1"),
    "day": ("date", "date '2025-12-30' + pick(4)"),
    "price": ("numeric", "(ARRAY[1.0, 1.00, 1, 2.5, 0])[pick(5) + 1]"),
    "amount": ("numeric", "(ARRAY[-7.25, 0.000, 1e30, -1e30 - 0.5, 1e-20, 12, 12, 12, 'NaN', "
                          "'Infinity', '-Infinity'])[pick(8 + (random() < 0.2)::integer * 3) + 1]"),
    "doc": ("jsonb", """(ARRAY['{}', '{"a": "b"}', '{"a": 1, "b": null}'])[pick(3) + 1]::jsonb"""),
    "x": ("float8", "(ARRAY['0', '-0', 'NaN', '0.1'])[pick(4) + 1]::float8"),
    "tags": ("text[]", "(ARRAY[chr(97 + pick(3)), chr(97 + pick(3))])[:pick(3)]"),
    "numbers": ("integer[]", "(ARRAY[pick(3), 1, 2])[:pick(4)]"),
}


def column_list(random: Random, shuffled: bool) -> str:
    columns = ["serial integer NOT NULL"]
    columns += [f"{name} {kind}" for name, (kind, _) in COLUMNS.items()]
    if shuffled:
        random.shuffle(columns)
    return ", ".join(columns)


class Table:
    def __init__(self, random: Random) -> None:
        self.random = random
        self.kind = random.choice(["plain", "keyed", "list", "hash"])
        self.partitions = {"list": ["FOR VALUES IN (0, 1)", "FOR VALUES IN (2, NULL)", "DEFAULT"],
                           "hash": [f"FOR VALUES WITH (MODULUS 2, REMAINDER {i})" for i in (0, 1)]
                           }.get(self.kind, [])
        self.rows = 0

    def partition(self, number: int) -> str:
        return f"{SCHEMA}.part_{number}"

    def create(self) -> list[str]:
        ending = {"list": "PARTITION BY LIST (n)", "hash": "PARTITION BY HASH (word)"}
        statements = [
            f"CREATE SCHEMA {SCHEMA}",
            f"CREATE TABLE {TABLE} (gone integer, {column_list(self.random, False)}) "
            + ending.get(self.kind, ""),
            f"ALTER TABLE {TABLE} DROP gone"]
        if self.kind == "keyed":
            statements.append(f"ALTER TABLE {TABLE} ADD PRIMARY KEY (serial)")
        for number, bounds in enumerate(self.partitions):
            name = self.partition(number)
            statements += [f"CREATE TABLE {name} ({column_list(self.random, True)})",
                           f"ALTER TABLE {TABLE} ATTACH PARTITION {name} {bounds}"]
        return statements

    def insert(self, count: int) -> str:
        self.rows += count
        values = ", ".join(value for _, value in COLUMNS.values())
        return (f"INSERT INTO {TABLE} (serial, {', '.join(COLUMNS)}) SELECT i, {values} "
                f"FROM generate_series({self.rows - count + 1}, {self.rows}) i")

    def some_rows(self) -> str:
        return self.random.choice([f"serial = {self.random.randint(1, max(self.rows, 1))}",
                                   f"serial % 7 = {self.random.randrange(7)}",
                                   f"n = {self.random.randrange(-1, 6)}", "price::text = '1.0'",
                                   "word = 'a'", "small = 0"])

    def write(self) -> str:
        choice = self.random.random()
        if choice < 0.35:
            return self.insert(self.random.choice([1, 1, 2, 12]))
        if choice < 0.6:
            return f"DELETE FROM {TABLE} WHERE {self.some_rows()}"
        if choice < 0.94:
            changes = ", ".join(f"{name} = {COLUMNS[name][1]}"
                                for name in self.random.sample(list(COLUMNS), 4))
            return f"UPDATE {TABLE} SET {changes} WHERE {self.some_rows()}"
        if choice < 0.97:
            return f"BEGIN; DELETE FROM {TABLE} WHERE {self.some_rows()}; ROLLBACK"
        return self.upkeep()

    def upkeep(self) -> str:
        leaf = self.partition(0) if self.partitions else TABLE
        choices = [f"TRUNCATE {leaf}; {self.insert(10)}", f"VACUUM FULL {leaf}",
                   "SELECT FROM ist_maintained_views(), ist_compact(view)"]
        if self.partitions:
            choices.append(f"ALTER TABLE {TABLE} DETACH PARTITION {leaf}; "
                           f"DELETE FROM {leaf} WHERE serial % 2 = 0; "
                           f"ALTER TABLE {TABLE} ATTACH PARTITION {leaf} {self.partitions[0]}")
        return self.random.choice(choices)
