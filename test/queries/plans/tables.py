"""The tables of one seed.

The twins read `items` and `others`, which are plain tables. On the other side, each layout stands
for them: it shows the same rows, through its own indexes, partitions, policy or server.
"""

from random import Random
from typing import NamedTuple

from expressions import joined
from sql import Sql, Template, both
from values import BITS, MAP_TYPE, SET_TYPE, map_of, members, number, scattered, set_of, some_set

KEY_TYPES = {"id": "bigint", "k": "integer", "h": "smallint"}
COLUMNS = "n, id, k, h, tags, digits"
ROW_COUNTS = [40, 60, 120, 40]
# Enough for a value to be TOASTed, and for a result to be an object in memory.
LARGE_SIZES = [350, 350, 1300]


class Change(NamedTuple):
    """DDL after which the layout shows the same rows, and its way back."""

    do: str
    undo: str


class Layout(NamedTuple):
    """In its SQL, {0} is its name, and {1} to {3} are the keys, with the most used one first.

    Its traits: `table` takes any DDL, `writable` any row, `deletable` a DELETE; `unique` has a key
    on n, `indexed_parts` an index on each partition, `bare_parts` none, `computed` an expression as
    a key, `hiding` rows that no query may see, `pages` btrees that start with {1} and with {2};
    `foreign` reads through postgres_fdw.
    """

    name: str
    weight: float
    traits: str
    definition: str
    changes: list[Change] = []

    def has(self, trait: str) -> bool:
        return trait in ("", *self.traits.split())


# The rows fill several pages, of the table and of its indexes.
SPARSE = "WITH (fillfactor = 10)"
FILL = f"INSERT INTO {{0}} ({COLUMNS}) SELECT * FROM source WHERE n > 0;"
FILL_WITH_HIDDEN = "INSERT INTO {0} SELECT * FROM source;"
TABLE = f"CREATE TABLE {{0}} (LIKE source) {SPARSE};"
# The policy costs more than most conditions, so only its rank puts it before them.
SHOWN = "n + 0 + 0 + 0 + 0 > 0"
SECURE = f"""ALTER TABLE {{0}} ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
    CREATE POLICY shown ON {{0}} USING ({SHOWN});"""


def indexes(*definitions: str) -> str:
    return "".join(f"CREATE INDEX ON {{0}} {text};\n" for text in definitions)


def partitioned(key: str, *bounds: str) -> str:
    return f"CREATE TABLE {{0}} (LIKE source) PARTITION BY {key};\n" + partitions("{0}", *bounds)


def partitions(parent: str, *bounds: str) -> str:
    return "".join(
        f"CREATE TABLE {parent}_{n} PARTITION OF {parent}"
        f" {'' if text.startswith('DEFAULT') else 'FOR VALUES '}{text};\n"
        for n, text in enumerate(bounds))


def slots(*moduli_and_remainders: tuple[int, int]) -> list[str]:
    return [f"WITH (MODULUS {modulus}, REMAINDER {remainder})"
            for modulus, remainder in moduli_and_remainders]


def detached(bound: str) -> Change:
    """The rows of the first partition move to the default one."""
    return Change(
        f"""ALTER TABLE {{0}} DETACH PARTITION {{0}}_0;
            INSERT INTO {{0}} SELECT {COLUMNS} FROM {{0}}_0""",
        f"""DELETE FROM {{0}} WHERE n IN (SELECT n FROM {{0}}_0);
            ALTER TABLE {{0}} ATTACH PARTITION {{0}}_0 FOR VALUES {bound}""")


def foreign(name: str, options: str = "") -> str:
    return f"SERVER itself OPTIONS (schema_name 'ours', table_name '{name}' {options})"


HALVES = slots((2, 0), (2, 1))
FIRST_RANGE, FIRST_LIST = "FROM (0) TO (10)", "IN (1, 2, 7, 8, 9, 30)"
OTHER_POLICY = Change("ALTER POLICY shown ON {0} USING (n <@ (SELECT '{{1..9999}}'::intset_ist))",
                      f"ALTER POLICY shown ON {{0}} USING ({SHOWN})")
TABLE_CHANGES = [
    Change("CREATE INDEX added ON {0} ({1} DESC, n)", "DROP INDEX added"),
    Change("CREATE INDEX added ON {0} ({2}) WHERE {1} < 20", "DROP INDEX added"),
    Change("ANALYZE {0}", ""),
    Change("UPDATE {0} SET digits = digits || '' WHERE n % 5 = 0", ""),
    Change("VACUUM {0}", ""),
]

LAYOUTS = [
    Layout("unindexed", 5, "table writable deletable", TABLE + FILL),
    Layout("btrees", 14, "table writable deletable unique pages", TABLE + FILL + indexes(
        f"({{1}}) {SPARSE}", f"({{2}} DESC) {SPARSE}", "USING gin (tags)")
        + "ALTER TABLE {0} ADD PRIMARY KEY (n);"),
    Layout("wide_btrees", 10, "table writable deletable pages", TABLE + FILL + indexes(
        f"({{2}}, {{1}}) {SPARSE}", f"({{1}} DESC NULLS LAST, {{3}}) INCLUDE (n) {SPARSE}",
        "({3} NULLS FIRST, {2} DESC, {1})")),
    Layout("partial_indexes", 7, "table writable deletable", TABLE + FILL + indexes(
        "(n) WHERE {1} IN (1, 2, 3)", "({1}) WHERE {2} IN (1, 2, 3)", "({1}) WHERE {1} > 10",
        "({2}) WHERE {1} <@ '{{0..3}}'::intset_ist", "({3}) WHERE {1} IS NOT NULL",
        "({2}, n) WHERE NOT {1} <@ '{{2}}'::intset_ist")),
    Layout("expression_indexes", 4, "table writable deletable computed", TABLE + FILL + indexes(
        "(({1} % 7))", "(({1}::bigint))", "(cardinality(tags & '{{1,2,3}}'::checked))",
        "(ist_min(tags))", "(tags)")),
    Layout("other_indexes", 6, "table writable deletable", TABLE + FILL + indexes(
        "USING hash ({1})", "USING brin ({2}, {1}) WITH (pages_per_range = 1)",
        "USING gin (tags) WITH (fastupdate = off)", "USING hash (tags)")),
    Layout("ranges", 9, "table writable deletable indexed_parts", partitioned(
        "RANGE ({1})", FIRST_RANGE, "FROM (10) TO (25)", "FROM (35) TO (MAXVALUE)",
        "DEFAULT PARTITION BY HASH (n)") + partitions("{0}_3", *HALVES) + FILL + indexes("({1})"),
        [detached(FIRST_RANGE)] * 5),
    Layout("lists", 4, "table writable deletable", partitioned(
        "LIST ({1})", FIRST_LIST, "IN (NULL, 0, 20, 21)", "DEFAULT") + """
        CREATE TABLE {0}_reordered (digits text, tags intset_ist, h smallint, gone int, k integer,
          id bigint, n integer);
        ALTER TABLE {0}_reordered DROP gone;
        ALTER TABLE {0} ATTACH PARTITION {0}_reordered FOR VALUES IN (3, 4, 11, 12, 13, 40);
        CREATE INDEX ON {0}_reordered ({1});""" + FILL, [detached(FIRST_LIST)] * 3),
    Layout("hashes", 4, "table writable deletable indexed_parts",
           partitioned("HASH ({1})", *slots((2, 0), (4, 1), (4, 3))) + FILL + indexes("({1})")),
    Layout("ordered_parts", 3, "table writable deletable indexed_parts pages",
           partitioned("RANGE ({1})", FIRST_RANGE, "DEFAULT PARTITION BY HASH (n)")
           + partitions("{0}_1", *HALVES) + FILL + indexes("({1})", "({2} NULLS FIRST, n)")),
    Layout("levels", 3, "table writable deletable bare_parts", partitioned(
        "RANGE ({2})", "FROM (MINVALUE) TO (5) PARTITION BY HASH ({1})",
        "DEFAULT PARTITION BY RANGE ({1})") + partitions("{0}_0", *HALVES)
        + partitions("{0}_1", "FROM (2) TO (20)", "DEFAULT") + FILL),
    Layout("two_keys", 2, "table writable deletable bare_parts", partitioned(
        "RANGE ({1}, {2})", "FROM (0, 20) TO (3, 3)", "FROM (3, 3) TO (30, MINVALUE)", "DEFAULT")
        + FILL, [detached("FROM (0, 20) TO (3, 3)")]),
    Layout("computed_keys", 2, "table writable deletable computed", partitioned(
        "LIST (({1} % 7))", "IN (0, 1, 2)", "DEFAULT PARTITION BY RANGE (tags)")
        + partitions("{0}_1", "FROM (MINVALUE) TO ('{{3}}')", "DEFAULT") + FILL),
    Layout("inherited", 2, "table deletable", TABLE + """
        CREATE TABLE {0}_0 (CHECK ({1} < 10)) INHERITS ({0});
        CREATE TABLE {0}_1 (CHECK ({1} BETWEEN 10 AND 20 OR {1} IN (30, 31))) INHERITS ({0});
        CREATE INDEX ON {0}_1 ({1});
        INSERT INTO {0}_0 SELECT * FROM unindexed WHERE {1} < 10 OR {1} IS NULL;
        INSERT INTO {0}_1 SELECT * FROM unindexed WHERE {1} BETWEEN 10 AND 20 OR {1} IN (30, 31);
        INSERT INTO {0} SELECT * FROM unindexed WHERE n NOT IN (SELECT n FROM {0});"""),
    Layout("secured", 7, "writable deletable unique hiding pages", TABLE + FILL_WITH_HIDDEN
           + indexes(f"({{1}}) {SPARSE}", "({2}, {1})", "(({1} % 7))", "USING gin (tags)")
           + "ALTER TABLE {0} ADD PRIMARY KEY (n);" + SECURE, [OTHER_POLICY]),
    Layout("secured_ranges", 3, "writable deletable indexed_parts hiding",
           partitioned("RANGE ({1})", FIRST_RANGE, "DEFAULT PARTITION BY RANGE ({1})")
           + partitions("{0}_1", "FROM (10) TO (25)", "DEFAULT") + FILL_WITH_HIDDEN
           + indexes("({1})") + SECURE, [OTHER_POLICY]),
    Layout("barrier", 5, "deletable hiding", """
        CREATE TABLE {0}_0 AS TABLE source; CREATE INDEX ON {0}_0 ({1});
        CREATE VIEW {0} WITH (security_barrier) AS SELECT * FROM {0}_0 WHERE n + 0 > 0;"""),
    # It hides nothing, since PostgreSQL moves any condition into such a UNION ALL.
    Layout("barrier_union", 2, "", f"""
        CREATE VIEW {{0}} WITH (security_barrier) AS
          SELECT n, {{constant_key}}, tags, digits FROM unindexed WHERE {{1}} = 2
          UNION ALL SELECT {COLUMNS} FROM btrees WHERE {{1}} IS DISTINCT FROM 2;"""),
    Layout("remote", 0.8, "deletable foreign", """
        CREATE TABLE {0}_0 AS TABLE unindexed; CREATE INDEX ON {0}_0 ({1});
        CREATE FOREIGN TABLE {0} ({columns}) """ + foreign("{0}_0") + ";"),
    Layout("remote_barrier", 0.3, "foreign",
           "CREATE VIEW {0} WITH (security_barrier) AS SELECT * FROM remote WHERE n > 0;"),
    Layout("shards", 0.4, "foreign", partitioned("RANGE ({1})", "DEFAULT") + f"""
        CREATE TABLE {{0}}_rows AS SELECT * FROM unindexed WHERE {{1}} >= 0 AND {{1}} < 10;
        INSERT INTO {{0}}_0 SELECT * FROM unindexed WHERE n NOT IN (SELECT n FROM {{0}}_rows);
        CREATE FOREIGN TABLE {{0}}_1 PARTITION OF {{0}} FOR VALUES {FIRST_RANGE}
          {foreign("{0}_rows", ", async_capable 'true'")};"""),
]

# {0} is the schema, {1} the type of sets and {2} that of maps. Only stable_by_path needs the search
# path, since postgres_fdw evaluates a sub-select without it.
FUNCTIONS = """
CREATE DOMAIN checked AS {1} CHECK (cardinality(VALUE) >= 0);
CREATE SEQUENCE counter;
CREATE FUNCTION immutable_set(s {1}) RETURNS {1} IMMUTABLE PARALLEL SAFE
  LANGUAGE plpgsql AS 'BEGIN RETURN s; END';
CREATE FUNCTION stable_set(s {1}) RETURNS {1} STABLE PARALLEL SAFE
  LANGUAGE plpgsql AS 'BEGIN RETURN s; END';
CREATE FUNCTION volatile_set(s {1}) RETURNS {1} LANGUAGE plpgsql AS 'BEGIN RETURN s; END';
CREATE FUNCTION inlined_set(s {1}) RETURNS {1} IMMUTABLE PARALLEL SAFE RETURN s;
CREATE FUNCTION stable_map(m {2}) RETURNS {2} STABLE PARALLEL SAFE
  LANGUAGE plpgsql AS 'BEGIN RETURN m; END';
CREATE FUNCTION stable_lookup(wanted integer) RETURNS {1} STABLE PARALLEL RESTRICTED
  LANGUAGE plpgsql AS 'BEGIN RETURN (SELECT a FROM {0}.stored WHERE g = wanted); END';
CREATE FUNCTION stable_failure() RETURNS {1} STABLE PARALLEL SAFE
  LANGUAGE plpgsql AS $$ BEGIN RAISE 'a guarded set was computed'; END $$;
CREATE FUNCTION stable_spy(n integer) RETURNS boolean STABLE STRICT PARALLEL SAFE COST 0.001
  LANGUAGE plpgsql AS $$ BEGIN ASSERT n > 0, 'a hidden row was seen'; RETURN n % 5 = 0; END $$;
CREATE FUNCTION stable_by_path() RETURNS {1} STABLE LANGUAGE plpgsql
  AS $$ BEGIN RETURN CASE current_schema WHEN '{0}' THEN '{{1,2,3}}' ELSE '{{}}' END; END $$;
"""

# Changes of what the expressions read, on both sides.
UPDATES = [
    "UPDATE stored SET a = b, b = a",
    "UPDATE stored s SET a = o.a, m = o.m FROM stored_at_first o WHERE o.g = s.g % 6 + 1",
    "UPDATE large s SET a = o.a, m = o.m FROM large_at_first o WHERE o.g <> s.g",
    "SET app.ids = '{0,4,22,23}'",
]
RESTORE = "".join(f"UPDATE {name} s SET a = o.a, b = o.b, m = o.m FROM {name}_at_first o"
                  " WHERE o.g = s.g;" for name in ("stored", "large"))


class Tables:
    def __init__(self, seed: int) -> None:
        self.random = Random(f"tables {seed}")
        names = list(KEY_TYPES)
        self.keys = names[seed % 3:] + names[:seed % 3]
        self.row_count = ROW_COUNTS[seed % len(ROW_COUNTS)]
        self.large_size = self.random.choice(LARGE_SIZES)

    def spell(self, layout: Layout, sql: str) -> str:
        return sql.format(
            layout.name, *self.keys, columns=self.columns().ours,
            constant_key=", ".join(f"2::{type_name} AS {key}" if key == self.keys[0] else key
                                   for key, type_name in KEY_TYPES.items()))

    def setup(self) -> Sql:
        shared = joined(self.source(), self.stored("stored", [0] * 6),
                        self.stored("large", [self.large_size] * 2))
        layouts = "\n".join(self.spell(layout, layout.definition) for layout in LAYOUTS)
        twins = "".join(f"CREATE TABLE {name} AS SELECT * FROM source WHERE n > 0;"
                        for name in ("items", "others")) + "ALTER TABLE items ADD PRIMARY KEY (n);"
        return joined(Sql(FUNCTIONS.format("ours", SET_TYPE.ours, MAP_TYPE.ours),
                          FUNCTIONS.format("plain", SET_TYPE.plain, MAP_TYPE.plain)),
                      shared, Sql(layouts, twins))

    def columns(self) -> Sql:
        keys = ", ".join(f"{key} {type_name}" for key, type_name in KEY_TYPES.items())
        return joined(f"n integer, {keys}, tags ", SET_TYPE, ", digits text")

    def source(self) -> Sql:
        """A row whose n is negative is hidden, and its digits are no number."""
        random = self.random
        rows = []
        for n in [*range(1, self.row_count + 1), *range(-self.row_count // 4, 0)]:
            keys = [f"'{number(random, BITS[type_name])}'" for type_name in KEY_TYPES.values()]
            tags = set_of({number(random) for _ in range(random.randrange(5))}).ours
            values = ["NULL" if random.random() < 0.06 else value for value in (*keys, tags)]
            rows.append(f"({n}, {', '.join(values)}, '{n % 40 if n > 0 else 'hidden'}')")
        random.shuffle(rows)
        return joined("CREATE TABLE source (", self.columns(), ");\n",
                      f"INSERT INTO source VALUES {', '.join(rows)};\n")

    def stored(self, name: str, sizes: list[int]) -> Sql:
        """Some rows have a text that is no set. Of the small ones, 5 is empty and 6 has NULLs."""
        random = self.random
        parts: list[Template] = [
            f"CREATE TABLE {name} (g integer, x bigint, kind text, txt text, a ", SET_TYPE,
            ", b ", SET_TYPE, ", m ", MAP_TYPE, f");\nINSERT INTO {name} VALUES "]
        for g, size in enumerate(sizes, 1):
            a = scattered(random, size)
            b = members(random) | set(sorted(a)[::2])
            text = "'all', '*'" if g % 3 == 0 else f"'set', {some_set(random).ours}"
            parts += [", " * (g > 1), f"({g}, '{number(random)}', {text}, ",
                      {5: both("'{}'"), 6: both("NULL")}.get(g) or set_of(a), ", ", set_of(b), ", ",
                      "NULL" if g == 6 else map_of(random, b | a), ")"]
        return joined(*parts, f";\nCREATE TABLE {name}_at_first AS TABLE {name};\n")
