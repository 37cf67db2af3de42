# Plain queries on a table, which its maintained views answer with ist.plain_sql.
use strict;
use warnings;
use PostgreSQL::Test::Cluster;
use Test::More;
use Views;

my $node = start_views_server('plain_sql', 'jit = off', 'lock_timeout = 20s', "session_preload_libraries = 'ist'",
  'ist.plain_sql = on');
my ($db, $other) = map { StrictBackend->new($node) } 1 .. 2;

$db->query(q{CREATE TABLE t (day date, page integer, price numeric, id bigint, n integer, amount numeric, big bigint)},
  q{INSERT INTO t SELECT date '2026-01-01' + nullif(i % 11, 10), nullif(i % 7, 6), (ARRAY[1.0, 1.00, 2.5])[i % 3 + 1],
                         nullif(i % 997, 0), nullif(i % 5, 4), round(i / 7.0, i % 11), 0
      FROM generate_series(1, 20000) i}, 'ANALYZE t');
define_view($db, 'v', q{SELECT day, page, price, ist_agg(id), sum(n) AS n, avg(amount), ist_sum_agg(id, big),
                               ist_max_agg(id, n), count(*) FILTER (WHERE n = 1) FROM t GROUP BY 1, 2, 3});
$db->query('DELETE FROM t WHERE id % 10 = 3 OR page = 0', 'UPDATE t SET n = NULL, id = NULL, amount = NULL WHERE page = 5');

sub source_of { return $_[0]->query("SELECT parts_read(\$q\$$_[1]\$q\$) IS NOT NULL") eq 't' ? 'store' : 'table' }

sub answers {
  my ($source, $query, $backend) = @_;
  local $Test::Builder::Level = $Test::Builder::Level + 1;
  $backend //= $db;
  my $expected = $backend->query('SET ist.plain_sql = off', $query, 'RESET ist.plain_sql');
  return is(source_of($backend, $query) . ' ' . $backend->query($query), "$source $expected", "from the $source: $query");
}

my $ALL = 'count(*), count(id), count(n), count(amount), count(page), count(DISTINCT id), min(id), max(id), sum(n), avg(n),
  sum(amount), avg(amount), max(day), count(DISTINCT page), md5(ist_agg(id)::text), md5(ist_count_agg(id)::text),
  md5(ist_max_agg(id, n)::text), count(*) FILTER (WHERE n = 1)' =~ s/\s+/ /gr;
# So many aggregates would need a larger table to gain.
$db->query('SET cpu_tuple_cost = 1');
answers('store', $_) for (
  map({ "SELECT $ALL FROM t $_" } '', 'WHERE page = 5', 'WHERE page = 77', 'WHERE day IS NULL', 'GROUP BY page ORDER BY page',
    "GROUP BY date_trunc('week', day) ORDER BY date_trunc('week', day) DESC", 'WHERE page = 77 GROUP BY page'),
  'SELECT day, page, count(DISTINCT id), avg(n) FROM t GROUP BY day, page, price ORDER BY day DESC, page DESC, price DESC LIMIT 3',
  'SELECT page FROM t GROUP BY page HAVING sum(n) > 0 ORDER BY 1',
  'SELECT count(DISTINCT id) FILTER (WHERE page = 1), count(*) FILTER (WHERE day IS NULL) FROM t',
  'SELECT count(*) FROM ONLY t',
  # Equal keys that look different.
  'SELECT price::text, count(*) FROM t GROUP BY 1 ORDER BY 1',
  'SELECT sum(n), count(*) FILTER (WHERE scale(price) = 2), max(price::text) FROM t WHERE price = 1',
  'SELECT count(DISTINCT id) FROM t WHERE scale(price) = 1',
  # No condition meets a deleted group, or one that another condition guards.
  'SELECT count(*) FROM t WHERE 6 / page > 1',
  'SELECT count(*) FROM t WHERE 6 / (page - 1) = 3 AND page + 0 + 0 > 1',
  'SELECT count(*) FROM t WHERE (SELECT 0) <> 0 AND page = 6 / (SELECT 0)',
  q{SELECT (SELECT count(*) FROM t WHERE day IS NULL OR i <> 0 AND day = date '2026-01-01' + 6 / i) FROM generate_series(0, 1) i},
  'SELECT i, (SELECT count(DISTINCT id) + i FROM t WHERE page = i) FROM generate_series(0, 3) i',
  'SELECT * FROM generate_series(1, 3) i, LATERAL (SELECT page % i, sum(n) FROM t GROUP BY 1 ORDER BY 1) s');
answers('table', $_) for (
  'SELECT count(*) FROM t WHERE n = 1',
  'SELECT n, count(*) FROM t GROUP BY n ORDER BY n',
  'SELECT sum(id) FROM t',
  'SELECT sum(DISTINCT n) FROM t',
  'SELECT sum(page) FROM t',
  'SELECT sum(n) FILTER (WHERE n = 1) FROM t',
  'SELECT count(*) FROM t WHERE random() < 2',
  'SELECT count(*) FROM t TABLESAMPLE BERNOULLI (50) REPEATABLE (1)',
  'SELECT count(*) FROM t, generate_series(1, 2)',
  'SELECT count(*) FROM t GROUP BY generate_series(1, page) ORDER BY 1',
  'SELECT page, count(*) FROM t GROUP BY ROLLUP (page) ORDER BY 1, 2');

$db->query("INSERT INTO t (page, id, big) VALUES (1, 1, 9e18), (1, 1, 9e18), (1, 1, 9e18), (2, 1, -9e18), (2, 1, -9e18)");
answers('store', 'SELECT md5(ist_sum_agg(id, big)::text), count(*), sum(n) FROM t');
fails_with($db, 'SELECT ist_sum_agg(id, big) FROM t WHERE page = 1', '22003', '');
$db->query('DELETE FROM t WHERE big <> 0', 'RESET cpu_tuple_cost');

my $COUNT = 'SELECT count(DISTINCT id), count(*) FROM t WHERE page > 1';
my $WRITE = 'INSERT INTO t (page, id) SELECT 2, max(id) + 1 FROM t';
like($db->query("EXPLAIN $COUNT"), qr/^Custom Scan \(ist view or table\).*ist view scan.*View: v\n.*Seq Scan on t/s, 'the plan');
for my $setting (qw(ist.plain_sql ist.enable_view_scan)) {
  unlike($db->query("SET $setting = off", "EXPLAIN $COUNT", "RESET $setting"), qr/ist view/, "none without $setting");
}

# The view's rows are not the table's.
$db->query(q{CREATE TABLE tagged AS SELECT i, i % 4 AS k, (ARRAY['a', 'b'])[:i % 3] AS tags FROM generate_series(1, 20000) i},
  'ANALYZE tagged');
define_view($db, 'some_rows', 'SELECT k, count(*) FROM tagged WHERE i > 9 GROUP BY k HAVING k > 0 AND count(*) > 9999');
define_view($db, 'joined', 'SELECT tag, k, count(*) FROM tagged, unnest(tags) tag GROUP BY 1, 2');
define_view($db, 'unnested', 'SELECT unnest(tags), k, max(i) FROM tagged GROUP BY 1, 2');
answers('table', "SELECT $_") for 'count(*) FROM tagged', 'count(*) FROM tagged WHERE i > 9', 'count(*) FROM tagged WHERE k > 0',
  'count(*) FROM tagged WHERE i > 10 AND k > 0', 'k, max(i) FROM tagged GROUP BY k ORDER BY k',
  'count(*) FROM tagged LEFT JOIN unnest(tags) ON true';
answers('store', "SELECT $_") for 'count(*) FROM tagged WHERE i > 9 AND k = 2', 'count(*) FROM tagged, unnest(tags)',
  'unnest(tags), max(i) FROM tagged GROUP BY 1 ORDER BY 1';

# A view with a group for each row serves only a narrow range, and does not beat an index.
$db->query('CREATE TABLE fine AS SELECT i FROM generate_series(1, 20000) i', 'CREATE INDEX ON fine (i)');
$db->query('VACUUM ANALYZE fine');
define_view($db, 'doubled', 'SELECT i * 2, count(*) FROM fine GROUP BY 1');
define_view($db, 'each_row', 'SELECT i, count(*) FROM fine GROUP BY 1');
answers('table', "SELECT count(*) FROM fine $_") for '', 'WHERE i * 2 BETWEEN 1 AND 39000', 'WHERE i < 500', 'WHERE i % 2 = 0';
answers('store', 'SELECT count(*) FROM fine WHERE i * 2 BETWEEN 1 AND 100');

$db->query('CREATE TABLE parted (k integer, id integer) PARTITION BY LIST (k)',
  'CREATE TABLE one PARTITION OF parted FOR VALUES IN (1)', 'CREATE TABLE rest PARTITION OF parted DEFAULT',
  'INSERT INTO parted SELECT i % 3, i % 100 FROM generate_series(1, 20000) i', 'ANALYZE parted');
define_view($db, 'by_k', 'SELECT k, ist_agg(id) FROM parted GROUP BY k');
answers('store', "SELECT count(*), count(DISTINCT id) FROM parted $_") for '', 'WHERE k = 1', 'WHERE k <> 1';
answers('table', "SELECT count(*) FROM $_") for 'one', 'ONLY parted';

# Snapshots, and the transaction's own writes.
$other->query('BEGIN ISOLATION LEVEL REPEATABLE READ', 'SELECT');
my $before = $db->query($COUNT);
$db->query('BEGIN', $WRITE);
answers('store', $COUNT);
$db->query('COMMIT');
is(source_of($other, $COUNT) . $other->query($COUNT, 'COMMIT'), "store$before", 'an old snapshot');
$before = $db->query($COUNT);
is($db->query("WITH written AS ($WRITE RETURNING 1) SELECT c.* FROM written, ($COUNT) c"), $before, 'beside a write in WITH');
$db->query(qq{CREATE FUNCTION compare() RETURNS trigger LANGUAGE plpgsql AS \$\$ BEGIN
    ASSERT (SELECT count(*) FROM t) = (SELECT count(*) FROM t WHERE random() < 2); RETURN NEW; END \$\$},
  map { "CREATE TRIGGER \"$_\" $_ INSERT ON t FOR EACH ROW EXECUTE FUNCTION compare()" } 'BEFORE', 'AFTER');
is($db->state_of('INSERT INTO t (page) VALUES (1), (2), (3)'), '00000', 'in triggers');
$db->query('DROP FUNCTION compare CASCADE');

# A cached plan, after each change.
$db->query("PREPARE q AS $COUNT");
sub cached {
  my ($source, $label) = @_;
  local $Test::Builder::Level = $Test::Builder::Level + 1;
  my $expected = $db->query("$COUNT AND random() < 2");
  return is(source_of($db, 'EXECUTE q') . ' ' . $db->query('EXECUTE q'), "$source $expected", "a cached plan $label");
}
cached('store', 'at first');
$db->query('BEGIN ISOLATION LEVEL SERIALIZABLE', 'EXECUTE q');
is($db->query("SELECT string_agg(relation::regclass::text, ' ') FROM pg_locks WHERE mode = 'SIReadLock'"), 't',
  'SERIALIZABLE has its predicate lock on the table');
cached('table', 'in SERIALIZABLE');
$db->query('COMMIT', 'SET ist.plain_sql = off');
cached('table', 'without the setting');
$db->query('RESET ist.plain_sql');
for my $step (["SELECT ist_unmaintain('v')", 'table'], ["SELECT ist_maintain('v')", 'store'], ["SELECT ist_rebuild('v')", 'store'],
  ['CREATE TABLE child () INHERITS (t); INSERT INTO child (page) VALUES (3)', 'table'], ['DROP TABLE child; ANALYZE t', 'store']) {
  $other->query($step->[0], $WRITE);
  cached($step->[1], "after $step->[0]");
}

# The query neither waits for the view nor keeps it locked.
my $store = store_of($db, 'v');
for my $statement ("SELECT ist_rebuild('v')", "REINDEX TABLE ist_store", 'ALTER VIEW v RENAME TO w') {
  $other->query('BEGIN', $statement =~ s/ist_store/$store/r);
  cached('table', "during $statement");
  answers('table', $COUNT);
  $other->query('ROLLBACK');
}
is($db->query('BEGIN', "$COUNT LIMIT 0", "SELECT FROM ($COUNT) c",
    "SELECT count(*) FROM pg_locks WHERE relation::regclass::text ~ '^(v|ist_store.*)\$' AND pid = pg_backend_pid()", 'COMMIT')
    =~ s/\s//gr, '0', 'no lock is left');

$db->query('CREATE ROLE reader', 'GRANT SELECT (page, id) ON t TO reader', 'SET ROLE reader');
cached('store', 'with the privileges of the query alone');
fails_with($db, 'SELECT sum(n) FROM t', '42501', 'table t');
for my $function ('ist_union_cardinality_agg', 'int8(numeric)') {
  $other->query("REVOKE EXECUTE ON FUNCTION $function FROM PUBLIC");
  cached('table', "without EXECUTE on $function");
  $other->query("GRANT EXECUTE ON FUNCTION $function TO PUBLIC", 'ANALYZE t');
  cached('store', 'with it again');
}
$other->query('ALTER TABLE t ENABLE ROW LEVEL SECURITY', 'CREATE POLICY odd ON t USING (page % 2 = 1)');
cached('table', 'under row security');
$db->query('RESET ROLE');
cached('store', 'for a role that bypasses it');
$other->query('REVOKE ALL ON t FROM reader');
$db->query('SET ROLE reader');
fails_with($db, 'EXECUTE q', '42501', 'table t');
$db->query('RESET ROLE');

$db->query('SET parallel_setup_cost = 0', 'SET parallel_tuple_cost = 0', 'SET min_parallel_table_scan_size = 0',
  'PREPARE beside AS SELECT count(*) FROM t');
like($db->query('EXPLAIN EXECUTE beside'), qr/ist view scan.*Gather/s, "the query's own plan may be parallel");
is($db->query('BEGIN ISOLATION LEVEL SERIALIZABLE', 'EXECUTE beside', 'COMMIT'), $db->query('EXECUTE beside'), 'and agrees');
$db->query('RESET ALL');

$node->backup('backup');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'backup', has_streaming => 1);
$standby->start;
$db->query($WRITE);
$node->wait_for_catchup($standby);
answers('store', $COUNT, StrictBackend->new($standby));
stop_views_server($standby);

# A function that no longer gives what the store holds.
$db->query('CREATE TABLE u AS SELECT i FROM generate_series(1, 20000) i', 'ANALYZE u');
sub redefine { return $db->query("CREATE OR REPLACE FUNCTION f(i integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $_[0]; END'") }
redefine('i % 3');
define_view($db, 'by_f', 'SELECT f(i) + f(3), count(*) FROM u GROUP BY 1');
answers('store', 'SELECT count(*) FROM u');
redefine('i % 2');
is($db->query("SELECT ist_verify('by_f')"), 'f', 'ist_verify reads the table');
redefine('1 / (i - 3)');
answers('table', 'SELECT count(*) FROM u');

$other->query('DROP VIEW v');
cached('table', 'after DROP VIEW');

undef $_ for $db, $other;
stop_views_server($node);
done_testing();
