"""Reading a maintained view, against an indexed table that holds a copy of its rows.
And queries on the table that a view answers."""

from bench.sql.cases import Case, skewed, uniform, whole_query
from bench.sql.row_cases import PLAIN_SQL_ON


def copied(view: str, query: str, change: str, *afterwards: str) -> dict[str, str]:
    """The view is in use, so a change is pending. Loading its copy loads the view."""
    return {f"{view}_copy": "; ".join([
        f"CREATE OR REPLACE VIEW {view} AS {query}", f"SELECT ist_maintain('{view}')", change,
        f"CREATE TABLE {view}_copy AS TABLE {view}", *afterwards])}


def view_tables(n: int) -> dict[str, str]:
    """90 days of events, products of many brands, and visits in a partition for each day."""
    events = n // 5
    tables = {
        "events": f"""
            CREATE TABLE events AS
            SELECT timestamptz '2026-01-01Z' + i * interval '90 days' / {events} AS at,
                   {skewed(n // 20, 2, "i", 1)}::bigint AS user_id
            FROM generate_series(0, {events - 1}) i""",
        "products": f"""
            CREATE TABLE products AS
            SELECT i::bigint AS id, floor({n // 200} * {uniform("i", 1)})::integer AS brand,
                   floor(100000 * {uniform("i", 2)})::integer AS price
            FROM generate_series(1, {n // 10}) i;
            CREATE INDEX ON products (price, id); CREATE UNIQUE INDEX ON products (id)""",
        "logins": f"""
            CREATE TABLE logins AS
            SELECT {skewed(n // 100, 2, "i", 1)}::bigint AS user_id, i * 7::bigint AS second
            FROM generate_series(1, {events}) i""",
        "tickets": f"CREATE TABLE tickets AS SELECT generate_series(1, {n // 50})::bigint AS id; "
                   "CREATE INDEX ON tickets (id)",
        "wanted": "CREATE TABLE wanted AS SELECT unnest('{7,8,47}'::integer[]) AS brand",
        "visits": f"""
            CREATE TABLE visits (day date, page integer, user_id bigint) PARTITION BY LIST (day);
            DO $$ BEGIN FOR i IN 0..999 LOOP
              EXECUTE format('CREATE TABLE visits_%s PARTITION OF visits FOR VALUES IN (%L)',
                             i, date '2024-01-01' + i);
            END LOOP; END $$;
            INSERT INTO visits
            SELECT date '2024-01-01' + i % 1000, i / 1000 % 20, 100000 * {uniform("i", 1)}
            FROM generate_series(1, {n // 10}) i"""}
    repricing = "UPDATE products SET price = price + 1 WHERE id % 2000 = 0"
    # The two views by brand are changed together.
    rebranding = "UPDATE products SET brand = brand + 1 WHERE id % 2000 = 0"
    eighths = "SELECT brand % 8 AS eighth, ist_agg(id) AS ids FROM products GROUP BY 1"
    return tables | {
        **copied("daily", "SELECT (at AT TIME ZONE 'UTC')::date AS day, ist_agg(user_id) AS users "
                 "FROM events GROUP BY 1",
                 "INSERT INTO events SELECT at, user_id + 1 FROM events WHERE user_id % 1000 = 5"),
        **copied("brands", "SELECT brand, ist_agg(id) AS ids FROM products GROUP BY brand",
                 f"CREATE OR REPLACE VIEW eighths AS {eighths} HAVING ist_maintained(); "
                 f"{rebranding}", "CREATE UNIQUE INDEX ON brands_copy (brand)"),
        "eighths_copy": "CREATE TABLE eighths_copy AS TABLE eighths -- loaded with brands_copy",
        **copied("doubled", "SELECT id, id * 2 AS twice, count(*) FROM tickets GROUP BY 2, 1",
                 "INSERT INTO tickets VALUES (0)"),
        **copied("prices", "SELECT ist_sum_agg(id, price) AS price FROM products", repricing),
        **copied("seen", "SELECT ist_max_agg(user_id, second) AS last FROM logins",
                 "INSERT INTO logins SELECT user_id, second * 2 FROM logins "
                 "WHERE second % 1000 = 5; DELETE FROM logins WHERE second % 2000 = 6"),
        **copied("pages", "SELECT day, page, ist_agg(user_id) AS users, count(*) AS hits "
                 "FROM visits GROUP BY 1, 2", "INSERT INTO visits VALUES ('2024-05-05', 3, 1)",
                 "CREATE UNIQUE INDEX ON pages_copy (day, page)")}


def case(task: str, query: str, target: float = 2) -> Case:
    """A view's name ends in ~."""
    return Case("tables", task, [whole_query("ist", query.replace("~", "")),
                                 whole_query("copy", query.replace("~", "_copy"))], target)


def plain_case(task: str, query: str, view: str, target: float) -> Case:
    """The comment names the view, so that it is loaded."""
    setup = (*PLAIN_SQL_ON, f"SELECT /* {view}_copy */")
    return Case("tables", task, [whole_query("ist", query, *setup),
                                 whole_query("plain SQL", query)], target)


VIEW_CASES = [
    case("retention, a view joined to itself",
         "SELECT sum(ist_intersect_cardinality(a.users, b.users)) "
         "FROM daily~ a JOIN daily~ b ON b.day >= a.day"),
    case("a month's users", "SELECT ist_union_cardinality_agg(users) FROM daily~ "
         "WHERE day BETWEEN '2026-02-01' AND '2026-02-28'"),
    case("a first page of groups",
         "SELECT brand, cardinality(ids) FROM brands~ WHERE brand > 50 ORDER BY brand LIMIT 20"),
    case("the last group",
         "SELECT brand, cardinality(ids) FROM brands~ ORDER BY brand DESC LIMIT 1"),
    case("a join on the key",
         "SELECT sum(cardinality(ids)) FROM wanted JOIN brands~ USING (brand)"),
    case("a filter that no index serves",
         "SELECT sum(cardinality(ids)) FROM brands~ WHERE brand % 5000 = 7"),
    case("counts for all groups",
         "SELECT sum(ist_intersect_cardinality(ids, '{1..300000}')) FROM brands~", 3),
    case("the cheapest products of a large group",
         "SELECT id FROM products WHERE id <@ (SELECT ids FROM eighths~ WHERE eighth = 1) "
         "ORDER BY price, id LIMIT 20", 4),
    case("the cheapest products of a small group",
         "SELECT id FROM products WHERE id <@ (SELECT ids FROM brands~ WHERE brand = 47) "
         "ORDER BY price, id LIMIT 5"),
    case("one key of a map", "SELECT price -> 4711 FROM prices~", 30),
    case("a range of values in a map",
         "SELECT cardinality(ist_keys_by_value(price, '[20000,45000)')) FROM prices~", 3),
    case("when one user was last seen", "SELECT last -> 4711 FROM seen~", 30),
    case("all users who were seen lately",
         "SELECT cardinality(ist_keys_by_value(last, '[1000000,)')) FROM seen~", 30),
    case("one group, of 1,000 partitions",
         "SELECT hits FROM pages~ WHERE day = '2024-05-05' AND page = 3", 4),
    case("a month, of 1,000 partitions", "SELECT ist_union_cardinality_agg(users) FROM pages~ "
         "WHERE day BETWEEN '2024-05-01' AND '2024-05-31'", 6),
]

# Queries on the table, with ist.plain_sql and without. The view must not cost the last two much.
COVERED_CASES = [
    plain_case("a month's count(DISTINCT)", "SELECT count(DISTINCT user_id) FROM events "
               "WHERE (at AT TIME ZONE 'UTC')::date BETWEEN '2026-02-01' AND '2026-02-28'",
               "daily", 0.02),
    plain_case("rows and users by week",
               "SELECT date_trunc('week', (at AT TIME ZONE 'UTC')::date::timestamp), count(*), "
               "count(DISTINCT user_id) FROM events GROUP BY 1 ORDER BY 1", "daily", 0.02),
    plain_case("a view with a group for each row",
               "SELECT count(*) FROM tickets WHERE id * 2 BETWEEN 0 AND 1e15::bigint", "doubled",
               1.5),
    plain_case("a condition that an index serves",
               "SELECT count(*) FROM tickets WHERE id BETWEEN 1000 AND 2000", "doubled", 1.5),
]
