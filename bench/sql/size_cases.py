"""Pages and joins of sets whose size is known only at run time, against plain SQL on the rows."""

from bench.sql.cases import Case, table, uniform, whole_query

TARGET = 3
# The share of the wares that has each tag. Those that are `dear` have the highest prices.
SHARES = {"tiny": 0.00005, "small": 0.0005, "middle": 0.005, "large": 0.05, "most": 0.8}
MONTHS = {"wide": (1, 2), "narrow": (3, 4)}


def size_tables(n: int) -> dict[str, str]:
    bound = 0.0
    tags = []
    for tag, share in SHARES.items():
        bound += share
        tags.append(f"WHEN lot < {bound} THEN '{tag}'")
    return {
        "wares": f"""
            CREATE TABLE wares AS
            SELECT id, price, CASE WHEN price >= 95000 THEN 'dear' {" ".join(tags)} END AS tag
            FROM generate_series(1, {n // 10}) id,
                 LATERAL (SELECT {uniform("id", 1)}) drawn (lot),
                 LATERAL (SELECT floor(100000 * {uniform("id", 2)})::integer) priced (price);
            ALTER TABLE wares ADD PRIMARY KEY (id);
            CREATE INDEX ON wares (price, id); CREATE INDEX ON wares (tag);
            CREATE VIEW ware_facets AS SELECT tag, ist_agg(id) AS ids FROM wares GROUP BY 1
              HAVING ist_maintained()""",
        **table("ware_sets", "SELECT tag, ist_agg(id) AS ids FROM wares GROUP BY 1"),
        **table("clients", f"""
            SELECT id, 'z' || id % {n // 2000} AS address FROM generate_series(1, {n // 500}) id
            ORDER BY {uniform("id", 1)}""", "ALTER TABLE clients ADD PRIMARY KEY (id)"),
        "sales": f"""
            CREATE TABLE sales AS SELECT month, id FROM clients, generate_series(1, 4) month
            WHERE {uniform("id", "month + 1")} < CASE WHEN month <= 2 THEN 0.35 ELSE 0.002 END;
            CREATE INDEX ON sales (month);
            CREATE VIEW sale_months AS SELECT month, ist_agg(id) AS ids FROM sales GROUP BY 1
              HAVING ist_maintained()""",
        **table("sale_sets", "SELECT month, ist_agg(id) AS ids FROM sales GROUP BY 1")}


def case(shape: str, task: str, ours: str, plain: str, *setup: str) -> Case:
    return Case(shape, task, [whole_query("ist", ours, *setup), whole_query("by hand", plain)],
                TARGET)


def page(task: str, tag: str, source: str, *setup: str, rest: str = "ORDER BY price, id") -> Case:
    """In the source, {} stands for the tag."""
    query = f"SELECT id FROM wares WHERE {{}} {rest} LIMIT 20"
    return case("paging", f"by price, the {tag} facet {task}",
                query.format(f"id <@ {source.format(repr(tag))}"), query.format(f"tag = '{tag}'"),
                *setup)


def pages() -> list[Case]:
    view, stored = (f"(SELECT ids FROM {name} WHERE tag = {{}})"
                    for name in ("ware_facets", "ware_sets"))
    function = ("CREATE FUNCTION pg_temp.facet(text) RETURNS intset_ist STABLE "
                f"RETURN {stored.format('$1')}")
    ends = ("tiny", "most")
    joined = ("WITH facet AS (SELECT ist_union_agg(ids) AS ids FROM ware_sets WHERE tag = '{}') "
              "SELECT id FROM wares, facet WHERE id <@ ids ORDER BY price, id LIMIT 20")
    return [
        *(page("of a view", tag, view) for tag in (*SHARES, "dear")),
        *(page("of a table", tag, stored) for tag in ends),
        *(page("of an operator", tag, f"({stored} - {stored.format(repr('dear'))})")
          for tag in ends),
        *(page("of a function", tag, "(SELECT pg_temp.facet({}))", function) for tag in ends),
        *(case("paging", f"by price, the {tag} facet of a CTE", joined.format(tag),
               f"SELECT id FROM wares WHERE tag = '{tag}' ORDER BY price, id LIMIT 20")
          for tag in ends),
        page("descending", "dear", stored, rest="ORDER BY price DESC, id DESC"),
        page("from a later key", "tiny", stored,
             rest="AND (price, id) > (50000, 0) ORDER BY price, id"),
        page("with an offset", "large", stored, rest="ORDER BY price, id OFFSET 1000")]


def joins() -> list[Case]:
    def both(test: str, months: tuple[int, int]) -> str:
        first, second = (test.format(month) for month in months)
        return ("SELECT count(*) FROM clients a JOIN clients b USING (address) "
                f"WHERE a.id {first} AND b.id {second}")

    stored = "(SELECT ids FROM sale_sets WHERE month = {})"
    function = ("CREATE FUNCTION pg_temp.buyers(integer) RETURNS intset_ist STABLE "
                f"RETURN {stored.format('$1')}")
    sources = {"a view": ["(SELECT ids FROM sale_months WHERE month = {})"],
               "a table": [stored], "an operator": [f"({stored} - 0)"],
               "a function": ["(SELECT pg_temp.buyers({}))", function]}
    return [case("joins", f"two {size} sets of {name}", both(f"<@ {source}", months),
                 both("IN (SELECT id FROM sales WHERE month = {})", months), *setup)
            for name, (source, *setup) in sources.items() for size, months in MONTHS.items()]


SIZE_CASES = [*pages(), *joins()]
