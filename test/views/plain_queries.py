"""Random aggregate queries on the table, which a view's definition covers or nearly covers."""

import re

from definitions import FILTERS, KEYS, OUTPUTS, SET_CALL, Call, Definition, Value, applied, values
from tables import TABLE

# Each line has aggregates that come from the same tallies. `#` stands for the argument.
FAMILIES = [
    ["ist_agg(#)", "ist_agg(DISTINCT #)", "count(DISTINCT #)", "min(#)", "max(#)",
     "ist_count_agg(#)"],
    ["sum(#)", "avg(#)"],
]
OF_ANY_FAMILY = ["count(#)", "count(#)", "sum(#)", "count(DISTINCT #)"]
OF_KEYS = ["count(@)", "count(DISTINCT @)", "max((@)::text)", "min(length((@)::text))",
           "bool_or(@ IS NULL)", "sum(length((@)::text))"]

# These tell apart keys that are equal.
LOOKS = {"numeric": [Value("scale(@)", "integer"), Value("@::text", "text")],
         "float": values("text", "@::text")}


class PlainQuery:
    def __init__(self, view: Definition) -> None:
        self.view = view
        self.random = random = view.random
        self.row_keys = [key for key in view.keys if not SET_CALL.search(key.sql)]
        kept = random.choice([0, 0.5, 0.5, 1])
        self.keys = [self.coarser(key) if random.random() < 0.25 else key for key in view.keys
                     if random.random() < (kept if key in self.row_keys else 0.9)]
        if self.strays():
            self.keys.append(random.choice(KEYS))
        random.shuffle(self.keys)
        self.where = [self.synonym(condition) for condition in view.where + view.having
                      if not re.search(r"(count|sum|avg|min|max|_agg)\(", condition)
                      and not self.strays()]
        self.where += [self.condition() for _ in range(random.choice([0, 0, 1, 1, 2]))]

    def strays(self) -> bool:
        """Whether to leave what the view covers."""
        return self.random.random() < 0.05

    def coarser(self, key: Value) -> Value:
        forms = [form for form in OUTPUTS[key.kind] + 3 * LOOKS.get(key.kind, [])
                 if "count" not in form.sql]
        form = self.random.choice(forms)
        return Value(applied(form.sql, key.sql), form.kind)

    def synonym(self, condition: str) -> str:
        return self.random.choice(next((line for line in FILTERS if condition in line),
                                       [condition]))

    def condition(self) -> str:
        if self.strays():
            return self.random.choice(self.random.choice(FILTERS))
        if not self.row_keys or self.random.random() < 0.1:
            return self.random.choice(["(SELECT true)", "(SELECT false)", "now() IS NOT NULL"])
        key = self.random.choice(self.row_keys)
        return self.view.test(self.coarser(key) if self.random.random() < 0.3 else key)

    def aggregate(self) -> str:
        random = self.random
        if self.strays():
            return self.view.new_call().sql()
        if self.row_keys and random.random() < 0.15:
            call = Call(applied(random.choice(OF_KEYS), random.choice(self.row_keys).sql), "", "")
        elif self.view.calls and random.random() < 0.85:
            call = random.choice(self.view.calls)
        else:
            call = Call("count(*)", "", "")
        family = next((line for line in FAMILIES if call.form in line), None)
        if family and random.random() < 0.5:
            call = call._replace(form=random.choice(family + [random.choice(OF_ANY_FAMILY)]))
        elif random.random() < 0.3:
            call = call._replace(form=re.sub(r"^(sum|avg)", random.choice(["sum", "avg", "count"]),
                                             call.form))
        if random.random() < (0.05 if call.filter else 0.2):
            call = call._replace(filter=self.condition())
        return call.sql()

    def sql(self) -> str:
        """It gives one column of text."""
        random = self.random
        shown = [self.view.shown(key).sql for key in self.keys]
        aggregates = [self.aggregate() for _ in range(random.randint(0 if shown else 1, 3))]
        where = list(self.where)
        numbers = [key.sql for key in self.row_keys if key.kind == "integer"]
        rescans = numbers and random.random() < 0.15
        if rescans:
            where.append(f"({random.choice(numbers)}) {random.choice(['=', '>='])} outer_row")
        having = random.choice(["", "", "", "count(*) > 1", f"{self.aggregate()} IS NOT NULL"])
        keys = [f"({key.sql})" for key in self.keys]
        pages = keys and random.random() < 0.25
        direction = random.choice(["", " DESC"])
        clauses = {" WHERE ": " AND ".join(f"({condition})" for condition in where),
                   " GROUP BY ": ", ".join(keys), " HAVING ": having,
                   " ORDER BY ": ", ".join(key + direction for key in keys if pages)}
        source = self.view.source
        if self.strays():
            source = source.replace(TABLE, f"ONLY {TABLE}")
        query = f"SELECT ROW({', '.join(shown + aggregates)})::text FROM {source}" + "".join(
            word + clause for word, clause in clauses.items() if clause)
        if pages:
            query = f"SELECT ARRAY({query} LIMIT {random.choice([1, 3, 99])})::text"
        if rescans:
            query = (f"SELECT (outer_row, r)::text FROM generate_series(0, 2) outer_row, "
                     f"LATERAL ({query} OFFSET 0) r")
        return query
