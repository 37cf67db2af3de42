"""A maintained view: what it costs its table's writers, and how fast and small it stays."""

import statistics
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from bench.harness.contender import Contender, digest, flat
from bench.harness.names import OUTPUT
from bench.harness.race import WrongAnswer, milliseconds_since, race
from bench.harness.results import Cell
from bench.harness.session import Session, ask
from bench.sql.load import peak_memory, throughput

TABLES = {"ist": "visits", "plain": "plain_visits"}
DEFINITION = "SELECT page, ist_agg(user_id) AS users FROM {} GROUP BY page"
# Zipf's law over 1,000 pages: page 1 has a tenth of the rows.
PAGE = "floor(1001 ^ random())::integer"
READS = {"the largest group": "page = 1", "a small group": "page = 500", "all groups": "true"}
TURNS = 5


def execute(session: Session, *statements: str) -> None:
    for statement in statements:
        session.connection().execute(statement)


def random_rows(n: int, count: int) -> str:
    return (f"SELECT {PAGE} AS page, (random() * {n // 2})::bigint AS user_id "
            f"FROM (SELECT generate_series(1, {count})) numbers")


def create_table(session: Session, table: str, view: str = "") -> None:
    execute(session, f"DROP TABLE IF EXISTS {table} CASCADE",
            f"CREATE TABLE {table} (n bigserial, page integer, user_id bigint)")
    if view:
        execute(session, f"CREATE VIEW {view} AS {DEFINITION.format(table)}",
                f"SELECT ist_maintain('{view}')")


def store_of(session: Session, view: str) -> str:
    return str(ask(session.connection(), f"SELECT 'ist_store_' || '{view}'::regclass::oid")[0])


def verify(session: Session) -> None:
    if ask(session.connection(), "SELECT ist_verify('pages')") != (True,):
        raise WrongAnswer("the maintained view differs from its definition")


@contextmanager
def server_setting(session: Session, name: str, value: str) -> Iterator[None]:
    execute(session, f"ALTER SYSTEM SET {name} = {value}", "SELECT pg_reload_conf()")
    try:
        yield
    finally:
        execute(session, f"ALTER SYSTEM RESET {name}", "SELECT pg_reload_conf()")


def record_medians(session: Session, task: str, unit: str, runs: dict[str, list[float]]) -> None:
    session.record(task, unit, {name: Cell(statistics.median(values), len(values))
                                for name, values in runs.items()})


def load_tables(session: Session, n: int) -> None:
    """The tables have no index yet, which would hide what the view costs."""
    execute(session, "SELECT setseed(0.17)", f"CREATE TABLE arrivals AS SELECT row_number() "
            f"OVER () AS n, * FROM ({random_rows(n, n)}) rows", "VACUUM arrivals")
    times = {}
    for name, table in TABLES.items():
        create_table(session, table, "pages" if name == "ist" else "")
        started = time.perf_counter()
        execute(session, f"INSERT INTO {table} TABLE arrivals")
        times[name] = Cell(milliseconds_since(started))
        execute(session, f"SELECT setval('{table}_n_seq', {n})")
    session.record("bulk: INSERT of n rows", "ms", times)


def race_bulk_writes(session: Session, n: int) -> None:
    """Into tables that have n rows."""
    rows, file = f"SELECT * FROM arrivals LIMIT {n // 10}", session.server.cluster.folder / "rows"
    execute(session, f"COPY ({rows}) TO '{file}'")
    for task, statement in (("INSERT", f"INSERT INTO {{}} {rows}"),
                            ("COPY", f"COPY {{}} FROM '{file}'")):
        race(session, f"bulk: {task} of n / 10 rows", [
            Contender(name, statement.format(table), planned=True, writes=True)
            for name, table in TABLES.items()])
    file.unlink()
    execute(session, "DROP TABLE arrivals")


def measure_memory(session: Session, n: int) -> None:
    """Memory grows until the largest group fills one fold, which takes about n rows."""
    peaks: dict[str, dict[str, Cell]] = {"INSERT": {}, "DELETE": {}}
    for name, count in (("n", n), ("2 n", 2 * n)):
        create_table(session, "views.scratch", "scratch_pages")
        for task, statement in (
                ("INSERT", "INSERT INTO views.scratch (page, user_id) " + random_rows(n, count)),
                ("DELETE", "DELETE FROM views.scratch")):
            execute(session, "CREATE OR REPLACE FUNCTION run() RETURNS integer LANGUAGE sql "
                             f"AS '{statement}; SELECT 0'")
            peaks[task][name] = Cell(peak_memory(session, "SELECT views.run()")[0])
    for task, cells in peaks.items():
        session.record(f"memory of one {task}", "peak bytes", cells)
    execute(session, "DROP TABLE scratch CASCADE")


def start_writers(session: Session, statements: list[str], *options: str) -> subprocess.Popen[str]:
    """Each transaction is one of the statements, prepared."""
    n = session.options.n
    scripts = [OUTPUT / f"writer-{number}.sql" for number in range(len(statements))]
    for script, statement in zip(scripts, statements):
        script.write_text(f"\\set page int(pow(1001, random(0, 999999) / 1e6))\n"
                          f"\\set user random(0, {n // 2})\n\\set n random(1, {n})\n{statement};\n")
    cluster = session.server.cluster
    return subprocess.Popen(
        [str(cluster.programs / "pgbench"), "--no-vacuum", "--protocol=prepared", *options,
         *(f"--file={script}" for script in scripts),
         f"{cluster.address} options=-csearch_path=views"], stdout=subprocess.PIPE, text=True)


def insert_into(table: str) -> str:
    return f"INSERT INTO {table} (page, user_id) VALUES (:page, :user)"


def changes_to(table: str) -> list[str]:
    return [insert_into(table), f"DELETE FROM {table} WHERE n = :n",
            f"UPDATE {table} SET page = :page, user_id = :user WHERE n = :n"]


CHANGES = changes_to("visits")


def race_single_inserts(session: Session, fsync: str) -> None:
    with server_setting(session, "fsync", fsync):
        for clients in (1, 4):
            rates: dict[str, list[float]] = {name: [] for name in TABLES}
            for _ in range(TURNS):
                for name, table in TABLES.items():
                    rates[name].append(throughput(start_writers(
                        session, [insert_into(table)], f"--client={clients}", "--time=1")))
            record_medians(session, f"single inserts, fsync {fsync}, clients: {clients}", "tps",
                           rates)


def reader(name: str, view: str, condition: str) -> Contender:
    rows = f"{view} WHERE {condition}"
    return Contender(name, flat("users", rows), digest(f"SELECT page, users FROM {rows}"),
                     planned=True)


def race_reads_beside_writers(session: Session) -> None:
    """The answers change from one run to the next, so ist_verify checks them afterwards."""
    definition = f"({DEFINITION.format('visits')}) definition"
    with start_writers(session, CHANGES, "--client=1", "--time=3600") as writers:
        try:
            race(session, "reading the largest group beside a writer", [
                reader(name, view, "page = 1")._replace(check=None)
                for name, view in (("ist", "pages"), ("definition", definition))])
            if writers.poll() is not None:
                raise subprocess.CalledProcessError(writers.returncode, writers.args)
        finally:
            writers.terminate()


def wal_bytes(session: Session, work: Callable[[], object]) -> float:
    start, = ask(session.connection(), "SELECT pg_current_wal_insert_lsn()")
    work()
    return float(ask(session.connection(), f"SELECT pg_current_wal_insert_lsn() - '{start}'")[0])


def bytes_per_change(session: Session, statements: list[str],
                     old_snapshot: bool = False) -> tuple[float, float]:
    """What a fresh store grows by under 8 writers, and the WAL. Folds are part of both."""
    def size() -> int:
        return int(ask(session.connection(), "SELECT bytes FROM ist_maintained_views() "
                                             "WHERE view = 'pages'::regclass")[0])

    each = session.options.n // 160
    execute(session, "SELECT ist_rebuild('pages')")
    before = size()
    with session.server.cluster.connect() as holder:
        if old_snapshot:
            holder.execute("BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT")
        wal = wal_bytes(session, lambda: throughput(
            start_writers(session, statements, "--client=8", f"--transactions={each}")))
    return (size() - before) / (8 * each), wal / (8 * each)


def measure_bytes(session: Session) -> None:
    """Images of whole pages would make the WAL depend on when the last checkpoint was."""
    with server_setting(session, "full_page_writes", "off"):
        for change, kinds in (("insert", 1), ("mixed change", 3)):
            _, plain_wal = bytes_per_change(session, changes_to(TABLES["plain"])[:kinds])
            store, wal = bytes_per_change(session, CHANGES[:kinds])
            pinned, _ = bytes_per_change(session, CHANGES[:kinds], old_snapshot=True)
            session.record(f"bytes for each {change}", "bytes", {
                "store": Cell(store), "WAL": Cell(wal - plain_wal), "old snapshot": Cell(pinned)})
    execute(session, "SELECT ist_rebuild('pages')")


def measure_wal(session: Session, n: int) -> None:
    """Enough inserts into one group that each set is folded whole several times."""
    inserts, cells = n // 50, {}
    for name, members in (("n / 10 members", n // 10), ("n / 1000 members", n // 1000)):
        create_table(session, "scratch", "scratch_pages")
        # The ids come from a range of that size, so the set keeps its size.
        execute(session, "INSERT INTO scratch (page, user_id) "
                         f"SELECT 1, 10 * generate_series(1, {members})")
        loop = f"""DO $$ BEGIN FOR i IN 1..{inserts} LOOP
            INSERT INTO scratch (page, user_id) VALUES (1, 10 * ceil(random() * {members}));
            COMMIT; END LOOP; END $$"""
        cells[name] = Cell(wal_bytes(session, partial(execute, session, loop)) / inserts, inserts)
    session.record("WAL for an insert", "bytes", cells)
    execute(session, "DROP TABLE scratch CASCADE")


def race_after_changes(session: Session, n: int) -> None:
    throughput(start_writers(session, CHANGES, "--client=4", f"--transactions={n // 40}"))
    execute(session, f"CREATE VIEW fresh AS {DEFINITION.format('visits')}",
            "SELECT ist_maintain('fresh')")
    views = {"ist": "pages", "fresh": "fresh"}
    for task, condition in READS.items():
        race(session, f"after n / 10 changes: reading {task}",
             [reader(name, view, condition) for name, view in views.items()])
    session.record("after n / 10 changes: live size", "bytes", {
        name: Cell(ask(session.connection(), "SELECT sum(pg_column_size(part)) "
                       f"FROM {store_of(session, view)} part")[0])
        for name, view in views.items()})


def count_buffers(session: Session) -> None:
    def buffers(condition: str) -> Cell:
        plan = ask(session.connection(), "EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) "
                   + flat("users", f"pages WHERE {condition}"))[0][0]["Plan"]
        return Cell(plan["Shared Hit Blocks"] + plan["Shared Read Blocks"])

    session.record("a condition on the key", "buffers",
                   {task: buffers(condition) for task, condition in READS.items()})


def run_views(session: Session) -> None:
    if not session.options.chosen(["tables"]):
        return
    n = session.options.n
    session.enter("tables", "views")
    execute(session, "DROP SCHEMA IF EXISTS views CASCADE", "CREATE SCHEMA views")
    load_tables(session, n)
    race_bulk_writes(session, n)
    measure_memory(session, n)
    measure_wal(session, n)
    execute(session, *(f"ALTER TABLE {table} ADD PRIMARY KEY (n)" for table in TABLES.values()))
    measure_bytes(session)
    execute(session, f"VACUUM ANALYZE visits, plain_visits, {store_of(session, 'pages')}")
    # The one job that a maintained view needs.
    with server_setting(session, "autovacuum", "on"):
        for fsync in ("on", "off"):
            race_single_inserts(session, fsync)
        race_reads_beside_writers(session)
        race_after_changes(session, n)
    count_buffers(session)
    verify(session)
    execute(session, "DROP SCHEMA views CASCADE")
