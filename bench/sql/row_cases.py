"""From a table's rows to sets: beside a bare scan, PostgreSQL's own plan, and DuckDB."""

from bench.harness.names import DUCKDB, ROWS
from bench.sql.cases import Case, skewed, table, uniform, whole_query

BUILDING, PLAIN_SQL, DISTINCT_COUNTS = ROWS
DAYS = 100


def row_tables(n: int) -> dict[str, str]:
    """Visits in the order of their days. Some pages and users are far commoner than the rest."""
    visits = n // 2
    partitions = (f"CREATE UNLOGGED TABLE parted_{day} PARTITION OF parted FOR VALUES "
                  f"FROM (date '2026-01-01' + {day}) TO (date '2026-01-11' + {day})"
                  for day in range(0, DAYS, 10))
    return {
        **table("visits", f"""
            SELECT date '2026-01-01' + i / {visits // DAYS} AS day,
                   {skewed(200, 3, "i", 1)} AS page,
                   (ARRAY['ios', 'android', 'web', NULL])[1 + i % 4] AS platform,
                   floor({3 * n // 10} * {uniform("i", 2)} ^ 1.5)::bigint AS user_id,
                   hashint8extended(i, 3) AS token, {skewed(10000, 1, "i", 4)} AS cents
            FROM generate_series(0, {visits - 1}) i"""),
        **table("members", f"SELECT {skewed(n, 1, 'i', 5)}::bigint AS id "
                           f"FROM generate_series(1, {3 * n // 10}) i"),
        **table("buyers", f"SELECT nullif({skewed(n, 1, 'i', 6)}, 7) AS id "
                          f"FROM generate_series(1, {n // 10}) i"),
        "parted": "; ".join(["CREATE TABLE parted (LIKE visits) PARTITION BY RANGE (day)",
                             *partitions, "INSERT INTO parted TABLE visits"])}


ONE_PROCESS = "SET max_parallel_workers_per_gather = 0"
PLAIN_SQL_ON = ("SELECT FROM ist_info()", "SET ist.plain_sql = on")


def beside_count(task: str, target: float, query: str, *setup: str) -> Case:
    """The query has {} around a column, for the size of its set, or for its count."""
    def spelt(before: str, after: str) -> str:
        return query.replace("{", before).replace("}", after)

    return Case(BUILDING, task, [whole_query("ist", spelt("cardinality(ist_agg(", "))"), *setup),
                                 whole_query("count", spelt("count(", ")"), *setup)], target)


BUILDING_CASES = [
    beside_count("one set of serial ids", 0.6, "SELECT {user_id} > 0 FROM visits", ONE_PROCESS),
    beside_count("one set of hashes", 0.9, "SELECT {token} > 0 FROM visits", ONE_PROCESS),
    beside_count("one set, where parallel query is allowed", 0.8,
                 "SELECT {user_id} > 0 FROM visits"),
    beside_count("a set for each of 200 pages", 0.5,
                 "SELECT count(*) FROM (SELECT FROM visits GROUP BY page HAVING {user_id} > 0) t",
                 ONE_PROCESS),
    beside_count("a set for each day and platform, filtered and partitioned", 0.7,
                 "SELECT count(*) FROM (SELECT FROM parted WHERE cents >= 2000 "
                 "GROUP BY day, platform HAVING {user_id} > 0) t", ONE_PROCESS),
    Case(BUILDING, "a map of sums, beside a bare sum", [
        whole_query("ist", "SELECT ist_sum(ist_sum_agg(user_id, cents))::bigint FROM visits",
                    ONE_PROCESS),
        whole_query("count", "SELECT sum(cents) FROM visits", ONE_PROCESS)], 1.0),
]

# The task, its target, and the query.
PLAIN_QUERIES = [
    ("count(DISTINCT)", 0.12, "SELECT count(DISTINCT user_id) FROM visits"),
    ("count(DISTINCT) by group, among other aggregates", 0.15,
     "SELECT page, count(DISTINCT user_id), count(*), sum(cents) FROM visits GROUP BY page "
     "ORDER BY 2 DESC, 1 LIMIT 3"),
    ("count(DISTINCT) over a join", 0.5,
     "SELECT sum(n) FROM (SELECT count(DISTINCT user_id) AS n FROM visits JOIN (SELECT DISTINCT "
     "id % 200 AS page, id % 4 AS kind FROM buyers WHERE id < 9999) p USING (page) "
     "GROUP BY kind) t"),
    ("count(DISTINCT) of many tiny groups", 1.1,
     "SELECT sum(n) FROM (SELECT count(DISTINCT page) AS n FROM visits WHERE day < '2026-02-01' "
     "GROUP BY user_id) t"),
    ("SELECT DISTINCT", 0.12, "SELECT count(*) FROM (SELECT DISTINCT user_id FROM visits) t"),
    ("SELECT DISTINCT of a few values", 1.1,
     "SELECT count(*) FROM (SELECT DISTINCT page FROM visits) t"),
    ("SELECT DISTINCT of hashes", 1.1,
     "SELECT count(*) FROM (SELECT DISTINCT token FROM visits) t"),
    ("INTERSECT", 0.12, "SELECT count(*), sum(id) FROM (TABLE members INTERSECT TABLE buyers) t"),
    ("UNION and EXCEPT", 0.15,
     "SELECT count(*), sum(id) FROM (TABLE members UNION TABLE buyers "
     "EXCEPT SELECT user_id FROM visits WHERE page < 5) t"),
]

PLAIN_CASES = [Case(PLAIN_SQL, task, [whole_query("ist", query, *PLAIN_SQL_ON),
                                      whole_query("sql", query)], target)
               for task, target, query in PLAIN_QUERIES]

# DuckDB may take most of the machine's memory, so the node gets enough too.
DISTINCT_CASES = [
    Case(DISTINCT_COUNTS, task, [whole_query("ist", query, *PLAIN_SQL_ON, "SET work_mem = '256MB'"),
                                 whole_query(DUCKDB, query)], 0.66)
    for ids, column in (("serial ids", "user_id"), ("hashes", "token"))
    for task, query in (
        (ids, f"SELECT count(DISTINCT {column}) FROM visits"),
        *((f"{ids}, by {key}", f"SELECT sum(n)::bigint FROM (SELECT count(DISTINCT {column}) AS n "
                               f"FROM visits GROUP BY {key}) t") for key in ("page", "day")))]

ROW_CASES = [*BUILDING_CASES, *PLAIN_CASES, *DISTINCT_CASES]
