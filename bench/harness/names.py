"""The names of suites, shapes and contenders. bench/README.md says what each shape holds."""

from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
OUTPUT = CHECKOUT / "build" / "bench"
PUBLISHED_RESULTS = CHECKOUT / "docs" / "benchmarks.csv"
FULL_SCALE = 10**7

NARROW = ("paper", "sparse32")
WIDE = ("snowflake", "hash64")
UNIFORM = NARROW + WIDE
MIXED = ("islands", "tenants", "gaps", "ends")
GRIDS = ("serial-small", "serial-large")
AUDIENCES = (*GRIDS, "growing")
DENSITY = (*AUDIENCES, "nearly-full")
EVERYDAY = ("visits", "facets", "tags")
FILTERS = ("sources", "indexes", "paging", "joins", "policies", "partitions", "writes", "gin",
           "windows")
MAPS = ("serial-keys", "hashed-keys")
ROWS = ("building", "plain-sql", "distinct-counts")
CURVES = ("hash64", "clustered")
GAPS = ("consecutive", "strided", "random")
LOOKUPS = ("sparse32", "hash64")
GENERATED = tuple(dict.fromkeys(
    (*UNIFORM, *MIXED, *DENSITY, *EVERYDAY, *FILTERS, *MAPS, *ROWS, *CURVES, *GAPS, "formulas",
     "tables")))

# A collection of real sets is named after its archive, and is of one of these kinds.
REAL_32, REAL_64 = REAL = ("real 32-bit", "real 64-bit")

ALLOCATORS = ("warm", "default")
PEER = "roaring"
DUCKDB = "duckdb"
RIVALS = (PEER, "intarray", "sql", DUCKDB, "std::set", "btree", "treap", "bisection")

SUITES = {
    "batches": "the paper's experiment, without a server",
    "batch-sizes": "the same with more sizes of batch, against the B-tree alone",
    "threads": "2 threads against 1, and the serial share, without a server",
    "simd": "the operators with each instruction set, without a server",
    "ascending": "300,000 single ascending inserts, without a server",
    "curves": "time for each key against n and against m, without a server",
    "density": "operators on serial ids at each pair of densities, and stored sizes",
    "operators": "the operators, the union aggregate and stored sizes on the other shapes",
    "everyday": "roll-ups, retention, facets and tags, against pg_roaringbitmap",
    "formulas": "whole formulas, against pg_roaringbitmap and against our own operators",
    "filters": "sets in WHERE, joins, policies and windows, against arrays",
    "maps": "counts, sums and top entries by key, against GROUP BY and joins",
    "build": "ist_agg, against count(v) and pg_roaringbitmap",
    "rows": "the aggregate node: against a bare scan, PostgreSQL's own plans, and DuckDB",
    "lookups": "small changes and lookups on a large set",
    "queries": "GIN, lists of ids, grouping, and Roaring conversion",
    "views": "a maintained view: what it costs writers, and how fast and small it stays",
    "view-reads": "pages, joins and lookups in a maintained view, against an indexed copy",
    "others": "intarray, plain SQL, and pg_roaringbitmap's builds of 64-bit keys",
    "cancel": "how soon a statement timeout ends each long operation",
    "pgbench": "throughput with 1 to 32 clients, and beside unrelated load",
    "huge": "time and peak memory at 10 n against n",
    "curves-huge": "the points of the curves at 10 n",
    "sharding": "an aggregate over two shards, through postgres_fdw",
    "report": "measures nothing: judges all saved results, and rewrites the tables and plots",
}
SUITE_GROUPS = {
    "all": tuple(SUITES),
    "serverless": ("batches", "batch-sizes", "threads", "simd", "ascending"),
    "in-sql": ("density", "operators", "everyday", "formulas", "filters", "maps", "build",
               "lookups", "queries"),
}
