"""Runs the cookbook's recipes and the README's example on data with gaps, beside plain SQL."""

import csv
import io
import lzma
import random
import re
import unittest
from collections import Counter
from datetime import date, timedelta

from cluster import CHECKOUT, PSQL, RETAIL, WITH_CLUSTER, needs_retail, output_of

# Each query in these sections needs its plain form in recipes.sql.
SECTIONS = ["Cookbook", "NULL and the empty set", "Exact distinct counts that roll up",
            "Retention and funnels", "How often", "How much, and the top k",
            "Summing a `numeric`", "RFM segments", "An A/B split", "A funnel in time order",
            "Audience filters",
            "Tag search", "Paging",
            "Passing 100,000 ids to a query", "UUID and text ids", "Changing a large stored set"]
PAGES = ["home", "cart", "paid", "help", "review"]
COHORT_DAY = date(2025, 3, 1)

PLAIN = re.findall(r"^-- (same as|after|repeat): (.*)\n((?:.+\n)+)",
                   (CHECKOUT / "test/scripts/recipes.sql").read_text(), re.MULTILINE)


def statements_in(markdown):
    code = "".join(re.findall(r"^```sql\n(.*?)^```", markdown, re.MULTILINE | re.DOTALL))
    return [each.strip() + ";\n" for each in re.sub("--.*", "", code).split(";")[:-1]]


def recipes():
    cookbook = (CHECKOUT / "docs/cookbook.md").read_text()
    sections = dict(part.split("\n", 1) for part in re.split("^##? ", cookbook, flags=re.M)[1:])
    statements = [each for title in SECTIONS for each in statements_in(sections[title])]
    # The README's examples bring their own rows; the first has days where these have pages.
    examples = statements_in((CHECKOUT / "README.md").read_text())
    of_sets, of_maps = (next(each[each.index("SELECT"):] for each in examples if word in each)
                        for word in ("'Mon'", "ist_top"))
    return statements + ["WITH visits AS (SELECT CASE page WHEN 'home' THEN 'Mon' WHEN 'cart' "
                         "THEN 'Tue' END AS day, user_id FROM visits)\n"
                         + of_sets, of_maps]


def copy_into(table, rows):
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return f"COPY {table} FROM STDIN CSV;\n{text.getvalue()}\\.\nANALYZE {table};\n"


def script_for(label, visits):
    """Prints "=== label", a recipe's answer, "---" and the plain answer, for each query.
    A visit is a day, a page, a user, the cents of an order and a time of day."""
    script = ["BEGIN;\n"]
    for statement in recipes():
        plain = [(kind, text, sql) for kind, text, sql in PLAIN if text in statement]
        if statement.startswith("INSERT INTO visits"):
            script.append(copy_into("visits", [visit[:3] for visit in visits]))
        elif statement.startswith("INSERT INTO orders"):
            script.append(copy_into("orders", [(day, *rest) for day, _, *rest, _ in visits]))
        elif statement.startswith("INSERT INTO clicks"):
            script.append(copy_into("clicks", [(f"{day} {time}", page, user)
                                               for day, page, user, _, time in visits]))
        elif re.match(r"SELECT|EXECUTE|WITH (visits|home)", statement):
            ((_, text, sql),) = plain
            name = text.replace("'", "")
            script += [f"\\echo === {label}: {name}\n", statement, "\\echo ---\n", sql]
        else:
            script.append(statement)
            for kind, _, sql in plain:
                script += [sql, statement] if kind == "repeat" else [sql]
    return "".join(script) + "ROLLBACK;\nDEALLOCATE ALL;\n"


def made_up_visits(seed):
    """Few enough that days, pages and whole groups' ids go missing."""
    draw = random.Random(seed)
    pages = draw.sample(PAGES, draw.randint(2, 5))
    users = [None, None, *draw.sample([1, 2, 3, 4, 5, 7, 10, 20, 30, 70000], draw.randint(1, 6))]
    days = [COHORT_DAY + timedelta(draw.randint(-1, 3)) for _ in range(draw.randint(1, 5))]
    return [(draw.choice(days), draw.choice(pages), draw.choice(users),
             draw.choice([None, 0, 2500, 2500, -2500, 6000]), f"09:0{draw.randint(0, 3)}")
            for _ in range(draw.choice([3, 10, 40]))]


def retail_visits():
    """Products stand for pages: three best sellers, one that only guests bought, and groups."""
    with lzma.open(RETAIL, "rt", newline="") as file:
        rows = [(row[4][:10], row[1], row[6].removesuffix(".0"),
                 round(int(row[3]) * float(row[5]) * 100), row[4][11:])
                for row in list(csv.reader(file))[1:]]
    sales = Counter(product for _, product, customer, *_ in rows if customer)
    home, paid, cart = (product for product, _ in sales.most_common(3))
    by_guests = next(product for _, product, *_ in rows if product not in sales)
    pages = {home: "home", cart: "cart", paid: "paid", by_guests: "help"}
    shift = COHORT_DAY - date(2011, 3, 1)
    days = {day: date.fromisoformat(day) + shift for day in {row[0] for row in rows}}
    return [(days[day], pages.get(product, product[:3]), customer or None, *rest)
            for day, product, customer, *rest in rows]


class Recipes(unittest.TestCase):
    def check(self, tables):
        script = "".join(script_for(label, visits) for label, visits in tables.items())
        output = output_of(WITH_CLUSTER, "-c", "jit=off", "-c", "work_mem=64MB", *PSQL,
                           input=script)
        answers = output.split("=== ")[1:]
        self.assertEqual(len(answers), len(tables) * sum(kind == "same as" for kind, *_ in PLAIN))
        for answer in answers:
            label, both = answer.split("\n", 1)
            recipe, plain = both.split("---\n")
            with self.subTest(label):
                # A NULL prints as an empty line, so it equals no row.
                self.assertEqual(recipe.strip("\n"), plain.strip("\n"))

    def test_made_up_data_with_gaps(self):
        self.check({"no rows": [],
                    "only guests": [(COHORT_DAY, page, None, 9, "09:00") for page in PAGES],
                    **{f"seed {seed}": made_up_visits(seed) for seed in range(20)}})

    @needs_retail
    def test_real_table(self):
        self.check({"retail": retail_visits()})
