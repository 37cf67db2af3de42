"""Tables with the same named columns, whose tuples are laid out at random."""

from random import Random
from typing import NamedTuple


class Column(NamedTuple):
    type: str
    values: list[str]  # expressions of the row's number g; a table takes one
    default: str
    shown: str = "{}"  # one text for all values that are equal


def below(limit: int | str) -> str:
    return f"floor(random() * {limit})::bigint"


def one_of(*values: str) -> str:
    return f"(ARRAY[{', '.join(values)}])[1 + {below(len(values))}]"


ENDS = one_of("-9223372036854775808", "-9223372036854775807", "9223372036854775807", "0", "-1",
              "7640891576956012808")  # the last is the word that stands for NULL in the group table
LONG_TEXT = "(SELECT string_agg(md5(i::text), '') FROM generate_series(1, 150) i)"

# Those that a set can hold.
KEYS = {
    "i2": Column("smallint", [f"{below(7)} - 3", f"{below(65536)} - 32768"], "-7"),
    "i4": Column("integer", [f"{below(200)} - 20", "hashint4(g / 2)", "g / 3", below(3000)],
                 "-70000"),
    "i8": Column("bigint", [f"{below(40000)} - 9000", "g", "-g", f"g * 20 + {below(900)}", below(9),
                            f"9223372036854775807 - {below(30000)}",
                            f"{below(30000)} - 9223372036854775807 - 1",
                            f"CASE WHEN g % 1500 = 7 THEN {ENDS} ELSE {below(9000)} END"], "5"),
    "h8": Column("bigint", ["hashint8extended(g, 1)", f"hashint8extended({below(500)}, 2)", ENDS,
                            below(2**31)], "-5000000000"),
    "day": Column("date", [f"date '1999-12-20' + {below(30)}::int", "date '1999-01-01' + g / 400",
                           one_of("date 'infinity'", "'-infinity'", "'2000-01-01'")],
                  "'1990-01-01'"),
    "at": Column("timestamp", [f"timestamp '1999-12-31 23:00' + {below(9000)} * interval '1 s'"],
                 "'infinity'"),
    "atz": Column("timestamptz", [f"timestamptz '2000-01-01' - {below(50)} * interval '1 h'"],
                  "'2020-02-02'"),
    "dom": Column("amount", [below(90)], "3"),
}
OTHERS = {
    "flag": Column("boolean", ["random() < 0.3"], "true"),
    "t": Column("text", [one_of("'ios'", "'android'", "''"), f"md5({below(4000)}::text)",
                         f"CASE g % 300 WHEN 0 THEN repeat('long', 2000) WHEN 1 THEN {LONG_TEXT} "
                         f"ELSE repeat('x', 120 + g % 12) END"], "'added'"),
    "v": Column("varchar(9)", [f"{below(12)}::text"], "''"),
    "padded": Column("bpchar", [one_of("'a'", "'a '", "'a  '", "'b'")], "'b '", "rtrim({})"),
    "n": Column("numeric", [f"round({below(9)}, g % 3)", one_of("1.5", "1.50", "'NaN'", "-0.25")],
                "1.000", "trim_scale({})"),
    "f": Column("float8", [one_of("0::float8", "'-0'", "'NaN'", "2"), below(8)], "1", "({} + 0)"),
    "span": Column("interval", [one_of("interval '1 day'", "'24 hours'", "'1 hour'")], "'1 hour'",
                   "justify_hours({})"),
    "u": Column("uuid", [f"md5({below(20)}::text)::uuid"], "md5('1')::uuid"),
    "list": Column("integer[]", [f"ARRAY[{below(3)}, {below(2)}]"], "'{}'"),
}
COLUMNS = KEYS | OTHERS

FILLERS = [Column("boolean", ["true"], "false"), Column("smallint", ["1"], "2"),
           Column('"char"', ["'c'"], "'d'"), Column("float8", ["1"], "2"),
           Column("macaddr", ["'08:00:2b:01:02:03'"], "'08:00:2b:01:02:04'"),
           Column("text", ["repeat('y', g % 7)", "repeat('y', 124 + g % 5)"], "'z'"),
           Column("float8[]", ["array_fill(1.0, ARRAY[g % 2 * 20])"], "'{}'")]

PARTS = 6


class Table:
    """It grows in steps, between which columns are added and dropped."""

    def __init__(self, random: Random, name: str) -> None:
        self.random = random
        self.name = name
        self.fillers = random.choice([0, 2, 9])
        columns = COLUMNS | {f"filler_{i}": random.choice(FILLERS) for i in range(self.fillers)}
        self.waiting = random.sample(list(columns.items()), len(columns))
        self.values: dict[str, str] = {}
        self.rows = 0

    def add_column(self) -> str:
        name, column = self.waiting.pop()
        nulls = self.random.choice([0, 0, 0, 0.002, 0.3, 0.3, 1 if name.startswith("f") else 0])
        value = f"({self.random.choice(column.values)})::{column.type}"
        self.values[name] = f"CASE WHEN random() >= {nulls} THEN {value} END"
        return f"ADD {name} {column.type}" + self.random.choice(["", f" DEFAULT {column.default}"])

    def insert(self, rows: int, part: str) -> str:
        self.rows += rows
        return (f"INSERT INTO {self.name} (id, part, {', '.join(self.values)}) "
                f"SELECT g, {part}, {', '.join(self.values.values())} "
                f"FROM generate_series({self.rows - rows + 1}, {self.rows}) g")

    def create(self, rows: int, part: str = f"g % {PARTS}") -> list[str]:
        name = self.name
        statements = [f"CREATE TABLE {name} (id integer PRIMARY KEY, part integer)"]
        late = self.random.choice([0, 1, 6])
        steps = ((len(self.waiting) - late, 0.1), (late // 2, 0.1), (late - late // 2, 0.8))
        for columns, share in steps:
            statements += [f"ALTER TABLE {name} {self.add_column()}" for _ in range(columns)]
            statements += [self.insert(int(rows * share), part)]
        return [*statements, *(f"ALTER TABLE {name} DROP filler_{i}" for i in range(self.fillers)),
                f"DELETE FROM {name} WHERE id % 11 = 3 OR id BETWEEN 300 AND 500",
                f"UPDATE {name} SET i2 = i2 / 2 WHERE id % 97 = 5"]


def create_tables(random: Random) -> list[str]:
    """flat and small are ordinary, parted has two levels of partitions, and guarded a policy.

    Only copied has never been altered, which lets a scan give its tuples as they are."""
    columns = ", ".join(f"{name} {column.type}" for name, column in COLUMNS.items())
    policy = random.choice(["part <> 2", "id % 3 > 0"])
    statements = [f"SELECT FROM setseed({random.random()})", "CREATE DOMAIN amount AS integer",
                  *Table(random, "flat").create(random.choice([9000, 14000])),
                  *Table(random, "small").create(random.choice([0, 30, 800])),
                  *Table(random, "guarded").create(2000),
                  "ALTER TABLE guarded ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY",
                  f"CREATE POLICY some_rows ON guarded USING ({policy})",
                  f"CREATE TABLE parted (id integer, part integer, {columns}) "
                  "PARTITION BY RANGE (part)",
                  "CREATE TABLE parted_high PARTITION OF parted FOR VALUES FROM (2) TO (MAXVALUE) "
                  "PARTITION BY RANGE (part)"]
    for part in range(0, PARTS, 2):
        rows = random.choice([0, 1500, 3000])
        statements += Table(random, f"part_{part}").create(rows, f"{part} + g % 2")
        statements += [f"ALTER TABLE {'parted_high' if part else 'parted'} "
                       f"ATTACH PARTITION part_{part} FOR VALUES FROM ({part}) TO ({part + 2})"]
    return [*statements, "CREATE TABLE copied AS SELECT * FROM flat WHERE id < 5000",
            "CREATE INDEX ON copied (i4)", f"CREATE INDEX ON flat ({random.choice(list(KEYS))})",
            *(f"ANALYZE {name}" for name in ("flat", "small", "guarded", "parted")
              if random.random() < 0.8)]
