"""Random definitions of views on the table of tables.py, and random queries of them."""

import re
from random import Random
from typing import NamedTuple

from tables import TABLE

ODD = '"Odd ""name"""'
SET_CALL = re.compile(r"(unnest|jsonb_each_text|up_to)\(")


class Value(NamedTuple):
    sql: str
    kind: str


class Call(NamedTuple):
    """Of an aggregate. `#` in its form stands for the argument."""
    form: str
    argument: str
    filter: str
    kind: str = ""

    def sql(self) -> str:
        call = self.form.replace("#", self.argument)
        return f"{call} FILTER (WHERE {self.filter})" if self.filter else call


def values(kind: str, *expressions: str) -> list[Value]:
    return [Value(sql, kind) for sql in expressions]


KEYS = [
    *values("integer", "n", "n", "small", "serial", "key_1", "n % 2", "id / 10", "(p).a", "half(n)",
            "third(n)", "coalesce(n, 0)", "numbers[1]", "(key_1 + 1)::positive", "6::integer",
            "(1 + 1)", "CASE WHEN n <> 0 THEN 6 / n END", "CASE word WHEN 'a' THEN 1 ELSE n END"),
    *values("text", "word", "word::text", ODD, "stamp", 'word::text COLLATE "POSIX"', "upper(word)",
            f'{ODD} COLLATE "C"', "(p).b", "'year'::text", "'NFC'::text", "word || n", "x::text",
            "nullif(word, 'a')", "price::text", f"{ODD}::varchar(2)", "NULL::text"),
    *values("boolean", "ok", "NOT ok", "n BETWEEN 1 AND 2", "n > 2", "p IS NULL", "ok OR n = 1",
            "n IN (1, 2)", "n >= 1 AND n <= 2 AND ok", "word IS DISTINCT FROM 'a'", "(1 = 1)",
            "id <@ '{1..9}'::intset_ist", "(ok AND n = 1) OR (ok AND small = 1)"),
    *values("date", "day", "day + 1"),
    *values("mood", "m"),
    # These give several keys for a row, or none.
    *values("text", "unnest(tags)", "upper(unnest(tags))", "(jsonb_each_text(doc)).value"),
    *values("integer", "unnest(numbers)", "generate_series(0, unnest(numbers))", "up_to(n)"),
    *values("pair", "p", "ROW(n, word)::pair"),
    *values("array", "numbers", "ARRAY[n, 1]"),
    # Equal keys of these kinds may look different.
    *values("numeric", "price"),
    *values("float", "x"),
]

# What a key of each kind can be shown as. `@` stands for the key.
OUTPUTS = {
    "integer": [*values("integer", "@", "@", "@ + 1", "half(@::integer)"),
                Value("@ > 1", "boolean"), Value("@::text", "text")],
    "text": [*values("text", "@", "@", "@::varchar(2) || '.'", "upper(@)", "normalize(@, NFC)"),
             Value("length(@)", "integer")],
    "boolean": values("boolean", "@", "@", "NOT @", "@ AND count(*) > 1", "count(*) > 2 OR @"),
    "date": [Value("@", "date"), Value("extract(year FROM @)", "integer")],
    "mood": values("mood", "@"),
    "pair": [Value("@", "pair"), Value("@.a", "integer"), Value("@ IS NULL", "boolean")],
    "array": [Value("@", "array"), Value("cardinality(@)", "integer")],
    "numeric": values("integer", "round(@, 1)"),
    "float": values("boolean", "@ > 0"),
}

# Conditions on a value of each kind.
TESTS = {
    "integer": ["@ = 1", "@ = 2::bigint", "0 < @", "@ BETWEEN 1 AND 3", "@ IN (0, 2, NULL)",
                "@ <> 0", "@ = (SELECT 1)", "@ = ANY (ARRAY(SELECT generate_series(1, 2)))",
                "6 / @ > 1", "@ = 1 OR @ > 0", "@ < ANY ('{1,2}')", "@ = (SELECT NULL::integer)",
                "@::integer <@ '{0,2}'::intset_ist"],
    "text": ["@ = 'a'", "@ > 'a'", "@ LIKE 'a%'", "@ IN ('ab', 'b')", "@ < 'b' COLLATE \"POSIX\"",
             "length(@) = 1", "@ = 'B' OR @ LIKE 'a%'"],
    "boolean": ["@", "NOT @", "@ = false", "@ IS NOT TRUE", "@ = (SELECT true)"],
    "date": ["@ = '2026-01-01'", "@ < timestamp '2026-01-01 12:00'"],
    "mood": ["@ = 'fine'", "@ > 'sad'"],
    "pair": ["@ = ROW(1, 'a')::pair", "@.a = 1"],
    "array": ["@ = '{1,1}'", "2 = ANY (@)"],
    "numeric": ["@ = 1", "@ > 0.5"],
    "float": ["@ = 0", "@ > 0"],
    "total": ["@ = 1", "@ > 2.5", "scale(@) = 2"],
    "set": ["@ @> 3", "cardinality(@) > 2"],
    "map": ["@ -> 3 > 0"],
}

# Each line has conditions that mean the same.
FILTERS = [
    ["n BETWEEN 1 AND 2 AND ok", "n >= 1 AND n <= 2 AND ok", "n >= 1 AND (n <= 2 AND ok)"],
    ["NOT n > 2", "n <= 2", "NOT (n > 2 OR false)"],
    ["word IN ('a', 'ab')", "word = ANY ('{a,ab}')", "word = 'a' OR word = 'ab'"],
    ["half(n) = 1", "n / 2 = 1"],
    ["(ok AND n = 1) OR (ok AND n = 2)", "ok AND (n = 1 OR n = 2)"],
    ["p IS NOT NULL"], ["small = n"], ["n = 1"], ["serial IS NOT NULL"], ["third(n) = 0"], ["true"],
    ["id <@ '{0..20}'::intset_ist"], ["n IN (0, 1, 2, 3, 4, 6, 7, 8, 9, 10)"],
]

AGGREGATES = [
    *values("set", "ist_agg(#)", "ist_agg(#)", "ist_agg(DISTINCT #)"),
    *values("integer", "count(*)", "count(#)", "count(DISTINCT #)", "sum(#)", "count(p)"),
    *values("integer", "min(#)", "max(#)", "count(DISTINCT day)"),
    *values("date", "min(day)", "max(day)"),
    *values("total", "avg(#)", "sum(price)", "avg(price)", "sum(amount)", "avg(amount)",
            "sum(# * price)"),
    *values("map", "ist_count_agg(#)", "ist_sum_agg(#, small)"),
    *values("map", "ist_min_agg(#, small)", "ist_max_agg(#, small)", "ist_max_agg(n, #)"),
]
ARGUMENTS = ["id", "id", "n", "small", "key_1", "id * 1000003", "(p).a", "7", "n::bigint"]

# An item of FROM, and the keys that it offers.
LATERALS = [
    (", unnest(tags) tag", values("text", "tag")),
    (" CROSS JOIN LATERAL unnest(numbers) WITH ORDINALITY u (element, place)",
     values("integer", "element", "place")),
    (" JOIN LATERAL unnest(tags, numbers) z (one, two) ON two < 2 OR ok",
     [Value("one", "text"), Value("two", "integer")]),
    (f", LATERAL (VALUES ('word', word::text), ('odd', {ODD}), ('n', n::text)) f (facet, value)",
     values("text", "facet", "value")),
    (" CROSS JOIN LATERAL (VALUES (n + 1, NOT ok)) s (next, bad)",
     [Value("next", "integer"), Value("bad", "boolean")]),
    (" LEFT JOIN LATERAL unnest(tags) maybe ON true", values("text", "maybe")),
    (" LEFT JOIN up_to(n) WITH ORDINALITY o (step, nth) ON true", values("integer", "step", "nth")),
    (" LEFT JOIN up_to(small + 2) halved ON true", values("integer", "halved")),
    (", up_to(n) inlined", values("integer", "inlined")),
    (", jsonb_each_text(doc) e (field, content)", values("text", "field", "content")),
    (", generate_series(1, small) series", values("integer", "series")),
    (", (VALUES (1), (2)) c (constant)", values("integer", "constant")),
]

NAMES = ["key_1", "ist_store", '"select"', '"a ""b"""', '"Größe"', '"x; --"', "stamp", '"$1"']


def applied(pattern: str, sql: str) -> str:
    return pattern.replace(" @>", " ^>").replace("<@", "<^").replace("@", f"({sql})").replace(
        " ^>", " @>").replace("<^", "<@")


class Definition:
    def __init__(self, random: Random) -> None:
        self.random = random
        laterals = random.sample(LATERALS, random.choice([0, 0, 0, 1, 1, 2]))
        # A join may only follow the table itself.
        laterals.sort(key=lambda lateral: lateral[0].startswith(","))
        self.source = TABLE + "".join(sql for sql, _ in laterals)
        offered = [key for _, keys in laterals for key in keys]
        self.keys = [random.choice(offered if offered and random.random() < 0.5 else KEYS)
                     for _ in range(random.choice([0, 1, 1, 1, 2, 2, 3]))]
        if self.keys and random.random() < 0.15:
            self.keys.append(random.choice(self.keys))
        self.filters = random.choice(FILTERS)
        self.where = [random.choice(random.choice(FILTERS))
                      for _ in range(random.choice([0, 0, 1, 2]))]
        self.having: list[str] = []
        self.calls: list[Call] = []
        self.outputs = [self.shown(key) for key in self.keys
                        for _ in range(random.choice([0, 1, 1, 1, 2]))]
        fewest = 0 if self.outputs else 1
        self.outputs += [self.aggregate() for _ in range(random.randint(fewest, 3))]
        if random.random() < 0.3:
            self.having.append(self.having_condition())
        if Value("n", "integer") in self.keys and random.random() < 0.3:
            # PostgreSQL tests this before it aggregates.
            self.having.append("n <> 0")
            self.outputs.append(Value("sum(id / n)", "integer"))
        random.shuffle(self.outputs)
        names = random.sample(NAMES, 2)
        self.names = [names.pop() if names and random.random() < 0.3 else f"c{i}"
                      for i in range(len(self.outputs))]

    def shown(self, key: Value) -> Value:
        output = self.random.choice(OUTPUTS[key.kind])
        return Value(applied(output.sql, key.sql), output.kind)

    def new_call(self) -> Call:
        form, kind = self.random.choice(AGGREGATES)
        chosen = self.random.choice(self.filters) if self.random.random() < 0.35 else ""
        return Call(form, self.random.choice(ARGUMENTS), chosen, kind)

    def aggregate(self) -> Value:
        call = self.new_call()
        self.calls.append(call)
        sql = call.sql()
        if call.kind == "set" and self.random.random() < 0.2:
            return Value(f"cardinality({sql} & '{{0..15}}')", "integer")
        return Value(sql, call.kind)

    def test(self, value: Value, in_view: bool = False) -> str:
        tests = [*TESTS[value.kind], "@ IS NULL", "@ IS NOT NULL"]
        if in_view:
            tests = [test for test in tests if "SELECT" not in test and "/" not in test]
        if "COLLATE" in value.sql:
            tests = [test for test in tests if "COLLATE" not in test]
        return f"({applied(self.random.choice(tests), value.sql)})"

    def having_condition(self) -> str:
        keys = [key for key in self.keys if not SET_CALL.search(key.sql)]
        tests = [self.test(self.random.choice([*keys, self.aggregate()]), in_view=True)
                 for _ in range(self.random.choice([1, 1, 2]))]
        return "(" + self.random.choice([" AND ", " OR "]).join(tests) + ")"

    def sql(self, marked: bool = False) -> str:
        outputs = ", ".join(f"{output.sql} AS {name}"
                            for output, name in zip(self.outputs, self.names))
        clauses = {" WHERE ": " AND ".join(f"({condition})" for condition in self.where),
                   " GROUP BY ": ", ".join(f"({key.sql})" for key in self.keys),
                   " HAVING ": " AND ".join(["ist_maintained()"] * marked + self.having)}
        return f"SELECT {outputs} FROM {self.source}" + "".join(
            word + clause for word, clause in clauses.items() if clause)

    def outer_query(self) -> tuple[str, str]:
        """A query that gives one column of text, and one that evaluates its tests on every group.
        Both have %view in place of the view."""
        columns = [Value(f"v.{name}", output.kind)
                   for output, name in zip(self.outputs, self.names)]
        shown = ", ".join(self.read(column) for column in self.random.sample(
            columns, self.random.randint(1, len(columns))))
        tests = [self.test(self.random.choice(columns))
                 for _ in range(self.random.choice([1, 1, 2]))]
        return self.query_with(columns, shown, tests), f"SELECT {', '.join(tests)} FROM %view v"

    def query_with(self, columns: list[Value], shown: str, tests: list[str]) -> str:
        condition = self.random.choice([" AND ", " AND ", " OR "]).join(tests)
        numbers = [column.sql for column in columns if column.kind == "integer"]
        choice = self.random.random()
        if numbers and choice < 0.15:
            return (f"SELECT (i, r)::text FROM generate_series(0, 2) i, LATERAL ("
                    f"SELECT ROW({shown})::text FROM %view v "
                    f"WHERE {self.random.choice(numbers)} = i OFFSET 0) r")
        if len(numbers) > 1 and choice < 0.25:
            condition = f"({numbers[0]}, {numbers[1]}) > (1, 1)"
        if 0.25 <= choice < 0.45:
            return self.page(columns, self.random.choice([condition, "true"]))
        if 0.45 <= choice < 0.65:
            return self.join(columns, shown, self.random.choice([condition, "true"]))
        return f"SELECT ROW({shown})::text FROM %view v WHERE {condition}"

    def read(self, column: Value) -> str:
        if column.kind == "map" and self.random.random() < 0.6:
            return f"{column.sql} -> {self.random.randint(0, 7)}"
        return column.sql

    def key_columns(self, columns: list[Value]) -> list[Value]:
        """Mostly the columns that show the first keys as they are, in the order of those."""
        exact = [column for key in self.keys for column, output in zip(columns, self.outputs)
                 if output.sql == f"({key.sql})"]
        if not exact or self.random.random() < 0.2:
            exact = self.random.sample(columns, len(columns))
        return exact[:self.random.choice([1, 1, 2, 3])]

    def page(self, columns: list[Value], condition: str) -> str:
        """It shows only what it is sorted by, so ties do not matter. Equal totals may look
        different."""
        chosen = [column.sql + "::text" * (column.kind == "total")
                  for column in self.key_columns(columns)]
        direction = self.random.choice(["", "", " DESC", " DESC", " NULLS FIRST"])
        order = ", ".join(sql + direction for sql in chosen)
        return (f"SELECT ARRAY(SELECT ROW({', '.join(chosen)})::text FROM %view v "
                f"WHERE {condition} ORDER BY {order} LIMIT {self.random.choice([1, 3, 99])})::text")

    def join(self, columns: list[Value], shown: str, condition: str) -> str:
        chosen = [column.sql for column in self.key_columns(columns)]
        partners = [sql.replace("v.", "o.", 1) for sql in chosen]
        on = self.random.choice([" AND ", " AND ", " OR "]).join(
            f"{own} {self.random.choice(['=', '=', '=', '>', '<='])} {other}"
            for own, other in zip(chosen, partners))
        return (f"SELECT ROW({', '.join(partners)}, {shown})::text FROM %view o "
                f"{self.random.choice(['', 'LEFT '])}JOIN %view v ON ({on}) AND ({condition})")
