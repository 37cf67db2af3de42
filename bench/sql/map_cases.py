"""Questions of how often and how much, with maps and in plain SQL.

Each shape of keys has tables of its own, whose names start with the word that <keys> stands for."""

from bench.harness.names import MAPS
from bench.sql.cases import Case, skewed, table, whole_query

# For each shape: the start of its tables' names, and the key of a user's number.
KEYS = dict(zip(MAPS, (("serial", "{}::bigint"), ("hashed", "hashint8extended({}, 0)"))))


def spelt(text: str, shape: str) -> str:
    prefix, key = KEYS[shape]
    return text.replace("<keys>", prefix).replace("<some user>", key.format(77))


def map_tables(n: int) -> dict[str, str]:
    """100 days of orders, in which a few users and small amounts are far commoner than the rest.
    The audience is the users of five days, and the recent spend is that of the last thirty.
    The latest spend is the same, with the users who paid nothing."""
    orders = 4 * n // 10
    tables: dict[str, str] = {}
    for shape, (_, key) in KEYS.items():
        own = table("<keys>_orders", f"""
            SELECT i / {orders // 100} AS day, {key.format(skewed(n // 5, 2, "i", 1))} AS user_id,
                   {skewed(20000, 4, "i", 2)}::bigint AS cents
            FROM generate_series(0, {orders - 1}) i""")
        own |= table("<keys>_days", "SELECT day, ist_agg(user_id) AS users, "
                     "ist_sum_agg(user_id, cents) AS spend FROM <keys>_orders GROUP BY day")
        own |= table("<keys>_month", "SELECT day, user_id, sum(cents)::bigint AS cents "
                     "FROM <keys>_orders WHERE day < 30 GROUP BY day, user_id")
        own |= table("<keys>_totals", "SELECT user_id, sum(cents)::bigint AS cents "
                     "FROM <keys>_orders GROUP BY user_id",
                     "ALTER TABLE <keys>_totals ADD PRIMARY KEY (user_id)")
        own |= table("<keys>_total", "SELECT ist_sum_agg(user_id, cents) AS spend "
                     "FROM <keys>_totals")
        for name, having in (("recent", "HAVING sum(cents) > 0"), ("latest", "")):
            own |= table(f"<keys>_{name}_totals", "SELECT user_id, sum(cents)::bigint AS recent "
                         f"FROM <keys>_orders WHERE day >= 70 GROUP BY user_id {having}",
                         f"ALTER TABLE <keys>_{name}_totals ADD PRIMARY KEY (user_id)")
            own |= table(f"<keys>_{name}", "SELECT ist_sum_agg(user_id, recent) AS recent "
                         f"FROM <keys>_{name}_totals")
        own |= table("<keys>_everyone", "SELECT ist_agg(user_id) AS users FROM <keys>_totals")
        own |= table("<keys>_audience", "SELECT ist_agg(user_id) AS users FROM <keys>_orders "
                     "WHERE day < 5")
        own |= table("<keys>_members", "SELECT DISTINCT user_id FROM <keys>_orders WHERE day < 5 "
                     "ORDER BY user_id")
        own |= table("<keys>_large", f"SELECT ist_sum_agg({key.format('i')}, "
                     f"hashint8extended(i, 3)) AS m FROM generate_series(1, {n}) i")
        tables |= {spelt(name, shape): spelt(statements, shape) for name, statements in own.items()}
    return tables


TWO_DAYS = " + ".join(f"(SELECT spend FROM <keys>_days WHERE day = {day})" for day in (0, 1))

BOTH_MAPS = "FROM <keys>_total, <keys>_recent"
BOTH_TABLES = "FROM <keys>_totals {} JOIN <keys>_recent_totals USING (user_id)"
THIRTY_TIMES = 0.033

# The task, its target, the query with maps, and the one by hand.
QUESTIONS = [
    ("sum by key, from rows", 0.3,
     "SELECT ist_max_value(ist_sum_agg(user_id, cents)) FROM <keys>_orders",
     "SELECT max(cents) FROM (SELECT sum(cents) AS cents FROM <keys>_orders GROUP BY user_id) t"),
    ("count by key, from rows", 0.3,
     "SELECT ist_max_value(ist_count_agg(user_id)) FROM <keys>_orders",
     "SELECT max(n) FROM (SELECT count(*) AS n FROM <keys>_orders GROUP BY user_id) t"),
    *((f"{which} seen, from rows", 0.166,
       f"SELECT ist_sum(ist_{end}_agg(user_id, day)) FROM <keys>_orders",
       f"SELECT sum(day) FROM (SELECT {end}(day) AS day FROM <keys>_orders GROUP BY user_id) t")
      for which, end in (("first", "min"), ("last", "max"))),
    ("the best day's spend in a month", THIRTY_TIMES,
     "SELECT ist_sum(ist_max_agg(spend)) FROM <keys>_days WHERE day < 30",
     "SELECT sum(cents) FROM (SELECT max(cents) AS cents FROM <keys>_month GROUP BY user_id) t"),
    ("active on at least 10 days", 0.02,
     "SELECT cardinality(ist_keys_by_value(ist_count_members_agg(users), '[10,)')) "
     "FROM <keys>_days",
     "SELECT count(*) FROM (SELECT FROM (SELECT unnest(users) AS id FROM <keys>_days) m "
     "GROUP BY id HAVING count(*) >= 10) t"),
    ("who spent 100 or more in a month", 0.05,
     "SELECT cardinality(ist_keys_by_value(ist_sum_agg(spend), '[10000,)')) FROM <keys>_days "
     "WHERE day < 30",
     "SELECT count(*) FROM (SELECT FROM <keys>_orders WHERE day < 30 GROUP BY user_id "
     "HAVING sum(cents) >= 10000) t"),
    ("what an audience spent", 0.04,
     "SELECT ist_sum(spend & users) FROM <keys>_total, <keys>_audience",
     "SELECT sum(cents) FROM <keys>_totals JOIN <keys>_members USING (user_id)"),
    ("the top 100 of an audience", 0.04,
     "SELECT ist_sum(ist_top(spend & users, 100)) FROM <keys>_total, <keys>_audience",
     "SELECT sum(cents) FROM (SELECT cents FROM <keys>_totals JOIN <keys>_members USING (user_id) "
     "ORDER BY cents DESC LIMIT 100) t"),
    *((f"the {which} of two maps", THIRTY_TIMES,
       f"SELECT ist_sum(ist_{which}(spend, recent)) {BOTH_MAPS}",
       f"SELECT sum({which}(cents, recent)) {BOTH_TABLES.format('FULL')}")
      for which in ("least", "greatest")),
    ("the product of two maps", THIRTY_TIMES,
     f"SELECT ist_sum(spend * recent) {BOTH_MAPS}",
     f"SELECT sum(cents * recent) {BOTH_TABLES.format('')}"),
    ("the quotient of two maps", THIRTY_TIMES,
     f"SELECT ist_sum(spend / recent) {BOTH_MAPS}",
     f"SELECT sum(cents / recent) {BOTH_TABLES.format('')}"),
    ("the same, with a mask for zero divisors", THIRTY_TIMES,
     "SELECT ist_sum(spend / ist_without(recent, ist_keys_by_value(recent, '[0,0]'))) "
     "FROM <keys>_total, <keys>_latest",
     "SELECT sum(cents / nullif(recent, 0)) "
     "FROM <keys>_totals JOIN <keys>_latest_totals USING (user_id)"),
    ("a map times a number", THIRTY_TIMES,
     "SELECT ist_sum(spend * 3) FROM <keys>_total", "SELECT sum(cents * 3) FROM <keys>_totals"),
    ("a map divided by a number", THIRTY_TIMES,
     "SELECT ist_sum(spend / 7) FROM <keys>_total", "SELECT sum(cents / 7) FROM <keys>_totals"),
    ("who spent only recently", THIRTY_TIMES,
     f"SELECT cardinality(ist_keys_by_comparison(spend, '=', recent)) {BOTH_MAPS}",
     f"SELECT count(*) {BOTH_TABLES.format('')} WHERE cents = recent"),
    ("the median spend", THIRTY_TIMES,
     "SELECT ist_percentile(spend, 0.5) FROM <keys>_total",
     "SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY cents) FROM <keys>_totals"),
    ("the quintiles of spend", THIRTY_TIMES,
     "SELECT (SELECT sum(v) FROM unnest(ist_percentile(spend, ARRAY[0.2, 0.4, 0.6, 0.8])) v) "
     "FROM <keys>_total",
     "SELECT sum(v) FROM unnest((SELECT percentile_disc(ARRAY[0.2, 0.4, 0.6, 0.8]) "
     "WITHIN GROUP (ORDER BY cents) FROM <keys>_totals)) v"),
    # PostgreSQL has no XXH64, so its own hash stands in, and the answer is the share in percent.
    ("a tenth of all users, by hash", THIRTY_TIMES,
     "SELECT round(100.0 * cardinality(ist_split(users, 0, 0.1)) / cardinality(users)) "
     "FROM <keys>_everyone",
     "SELECT round(100.0 * count(*) FILTER (WHERE hashint8extended(user_id, 1) % 10 = 0) "
     "/ count(*)) FROM <keys>_totals"),
    ("a computed map in a filter", 1.5,
     "SELECT count(*) FROM <keys>_members WHERE (" + TWO_DAYS + ") -> user_id >= 100",
     "SELECT count(*) FROM <keys>_members WHERE (SELECT " + TWO_DAYS + ") -> user_id >= 100"),
    ("shares of a map's total", 1.5,
     "SELECT sum(value / ist_sum(spend)) FROM <keys>_total, ist_entries(ist_top(spend, 1000))",
     "SELECT sum(value / (SELECT ist_sum(spend) FROM <keys>_total)) "
     "FROM <keys>_total, ist_entries(ist_top(spend, 1000))"),
    ("one key of a stored map", 1.5,
     "SELECT spend -> <some user> FROM <keys>_total",
     "SELECT cents FROM <keys>_totals WHERE user_id = <some user>"),
]

# With this much, GROUP BY and the join stay in memory.
WORK_MEM = "SET work_mem = '256MB'"

MAP_CASES = [
    Case(shape, task, [whole_query("ist", spelt(ours, shape), WORK_MEM),
                       whole_query("by hand", spelt(plain, shape), WORK_MEM)], target)
    for shape in MAPS for task, target, ours, plain in QUESTIONS]
