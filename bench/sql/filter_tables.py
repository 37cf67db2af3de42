"""The tables of the filters suite. Ids are multiples of STEP, so no set of them is a run."""

from bench.sql.cases import skewed, table, uniform
from bench.sql.size_cases import size_tables

STEP = 7
RANGE_PARTITIONS = 48
INDEXED_PARTITIONS = 100
OTHER_PARTITIONS = 16
DAYS = 120
# The GIN cases lie on both sides of this many members.
GIN_MEMBERS = 1024


def article_count(n: int) -> int:
    return n // 5


def partitioned(name: str, method: str, bounds: list[str], query: str) -> dict[str, str]:
    """The partitions have no index, so only pruning saves work."""
    return {name: "; ".join([
        f"CREATE TABLE {name} (id bigint, score integer) PARTITION BY {method}",
        *(f"CREATE UNLOGGED TABLE {name}_{number} PARTITION OF {name} FOR VALUES {bound}"
          for number, bound in enumerate(bounds)),
        f"INSERT INTO {name} {query}"])}


def filtered_tables(articles: int) -> dict[str, str]:
    tables = table("articles", f"""
        SELECT {STEP} * i::bigint AS id, i % 1000 AS topic, i % 97 AS score
        FROM generate_series(1, {articles}) i""",
                   "ALTER TABLE articles ADD PRIMARY KEY (id)", "CREATE INDEX ON articles (topic)")
    tables |= table("guarded", "TABLE articles",
                    "ALTER TABLE guarded ADD PRIMARY KEY (id), ENABLE ROW LEVEL SECURITY")
    tables |= table("orders", """
        SELECT id::integer AS number, (id % 30011)::smallint AS shop, id + 1 AS successor,
               topic % 2 AS region, id + 0 AS ticket, score FROM articles""",
                    *(f"CREATE INDEX ON orders ({key})"
                      for key in ("number", "shop", "(successor - 1)", "region, ticket")))
    width = STEP * articles // RANGE_PARTITIONS + 1
    tables |= partitioned("by_range", "RANGE (id)", [
        f"FROM ({i * width}) TO ({(i + 1) * width})" for i in range(RANGE_PARTITIONS)],
        "SELECT id, score FROM articles")
    width = STEP * articles // INDEXED_PARTITIONS + 1
    tables |= partitioned("indexed_ranges", "RANGE (id)", [
        f"FROM ({i * width}) TO ({(i + 1) * width})" for i in range(INDEXED_PARTITIONS)],
        "SELECT id, score FROM articles WHERE topic < 250")
    tables["indexed_ranges"] += "; CREATE INDEX ON indexed_ranges (id)"
    tables |= partitioned("by_hash", "HASH (id)", [
        f"WITH (MODULUS {OTHER_PARTITIONS}, REMAINDER {i})" for i in range(OTHER_PARTITIONS)],
        "SELECT id, score FROM articles WHERE topic < 250")
    tables |= partitioned("by_list", "LIST (id)", [f"IN ({i})" for i in range(OTHER_PARTITIONS)],
                          f"SELECT id % {OTHER_PARTITIONS}, score FROM articles WHERE topic < 250")
    return tables


def tables_of_sets(articles: int) -> dict[str, str]:
    """Each set is also there as a sorted array."""
    tables = table("drawn", f"""
        SELECT name, ARRAY(SELECT id FROM (SELECT id FROM articles ORDER BY {uniform("id", "seed")}
                                           LIMIT size) sample ORDER BY id) AS list
        FROM (VALUES ('small', 100, 1), ('middle', {articles // 100}, 2),
                     ('another', {articles // 100}, 3), ('half', {articles // 2}, 4))
             sizes (name, size, seed)""")
    tables |= table("audiences", "SELECT name, list, list::intset_ist AS ids FROM drawn",
                    "ALTER TABLE audiences ADD PRIMARY KEY (name)")
    tables |= table("shelves", f"""
        SELECT shelf, list, list::intset_ist AS ids FROM generate_series(1, 200) shelf, LATERAL (
          SELECT array_agg(DISTINCT {STEP} * (1::bigint + {skewed(articles, 1, "shelf", "i")}))
          FROM generate_series(1, 50) i) shelved (list)""",
                    "ALTER TABLE shelves ADD PRIMARY KEY (shelf)")
    tables |= table("bookmarks", "SELECT shelf, unnest(list) AS article FROM shelves",
                    "CREATE INDEX ON bookmarks (shelf)")
    return tables


def gin_and_window_tables(n: int) -> dict[str, str]:
    """A labelled row has one of 50,000 rare labels, and one of three common ones. Both searches
    hold the common ones, and the larger adds a label that no row has."""
    tables = table("labelled", f"""
        SELECT id, ARRAY[id % 50000, 100000 + id % 3]::intset_ist AS labels
        FROM generate_series(1, {3 * n // 100}) id""",
                   "CREATE INDEX ON labelled USING gin (labels)")
    tables |= table("searches", f"""
        SELECT size, ist_agg(CASE WHEN i <= {GIN_MEMBERS - 3} THEN 3 * i
                                  ELSE 100000 + i - {GIN_MEMBERS - 2} END) AS wanted
        FROM (VALUES ({GIN_MEMBERS}), ({GIN_MEMBERS + 1})) sizes (size), generate_series(1, size) i
        GROUP BY size""")
    return tables | table("daily", f"""
        SELECT day, ist_agg({skewed(2 * n, 1, "i", "day")}) AS users
        FROM generate_series(1, {DAYS}) day, generate_series(1, {n // 500}) i GROUP BY day""")


def filter_tables(n: int) -> dict[str, str]:
    articles = article_count(n)
    return (filtered_tables(articles) | tables_of_sets(articles) | gin_and_window_tables(n)
            | size_tables(n))
