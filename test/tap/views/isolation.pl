# Chosen interleavings of transactions on a maintained view. A statement that waited for another
# transaction would fail here, by its lock_timeout.
use strict;
use warnings;
use Test::More;
use Views;

my $node = start_views_server('isolation', 'lock_timeout = 20s');
my ($one, $two, $three) = map { StrictBackend->new($node) } 1 .. 3;

my $QUERY = 'SELECT k, ist_agg(id), count(*) FROM t GROUP BY k';
my @LEVELS = ('READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE');

sub start_over {
  $one->query('DROP TABLE IF EXISTS t CASCADE',
    'CREATE TABLE t (k integer, id integer, n serial) PARTITION BY LIST (k)',
    'CREATE TABLE p PARTITION OF t DEFAULT',
    'INSERT INTO t SELECT 1, i % 10 FROM generate_series(1, 20) i');
  return define_view($one, 'v', $QUERY);
}

# Enough single changes that many of them fold.
sub churn {
  my ($backend, $first) = @_;
  return $backend->query(map { "INSERT INTO t VALUES (1, $_)" } $first .. $first + 40);
}

sub begin_at {
  my ($backend, $level) = @_;
  $backend->query("BEGIN ISOLATION LEVEL $level");
  return $backend->query('SELECT 1');
}

sub await_lock_wait {
  return $node->poll_query_until('postgres', 'SELECT count(*) > 0 FROM pg_locks WHERE NOT granted')
    || die 'nobody waits';
}

for my $level (@LEVELS) {
  my $check = $level eq 'SERIALIZABLE' ? \&falls_back : \&is_stored;
  for my $end ('COMMIT', 'ROLLBACK') {
    start_over();
    begin_at($_, $level) for $one, $two;
    churn($one, 100);
    churn($two, 120);
    churn($one, 200);
    $one->query($end);
    churn($two, 300);
    $two->query('COMMIT');
    is_stored($three, 'v', "$level: writers of one group neither wait nor fail, with $end");
  }

  begin_at($one, $level);
  churn($two, 400);
  $two->query('DELETE FROM t WHERE id < 5', "SELECT ist_compact('v')");
  $check->($one, 'v', "$level: after another has folded");
  churn($one, 500);
  $one->query("SELECT ist_compact('v')");
  $check->($one, 'v', "$level: a fold takes in nothing that its transaction cannot see");
  $one->query('COMMIT');
  is_stored($three, 'v', "$level: both have committed");
}

start_over();
$one->query('BEGIN', 'DELETE FROM t WHERE n = 3');
$two->query('BEGIN', 'DELETE FROM t WHERE n = 13');
is_stored($_, 'v', 'each deletes one of the two rows of an id') for $one, $two;
$_->query('COMMIT') for $one, $two;
is($three->query('SELECT ist_agg @> 3 FROM v'), 'f', 'and then the id is gone');

$one->query('BEGIN', 'DECLARE early CURSOR FOR TABLE v', 'DECLARE twin CURSOR FOR TABLE v_plain');
churn($one, 100);
$one->query('SAVEPOINT s', 'DELETE FROM t WHERE id > 4', "SELECT ist_compact('v')");
is_stored($one, 'v', 'in a savepoint');
$one->query('ROLLBACK TO s');
is_stored($one, 'v', 'after its rollback');
is($one->query('FETCH ALL early'), $one->query('FETCH ALL twin'), 'a cursor keeps its snapshot');
$one->query("PREPARE TRANSACTION 'p'");
churn($two, 200);
is_stored($two, 'v', 'beside a prepared transaction that has folded');
$two->query("COMMIT PREPARED 'p'");
is_stored($two, 'v', 'after its commit');

$one->query('BEGIN', 'UPDATE t SET id = 900 WHERE n = 1');
$two->start('UPDATE t SET id = id + 1, k = 2 WHERE n = 1');
await_lock_wait();
$one->query('COMMIT');
is(($two->result)[0], '00000', 'an update that waited for its row');
is_stored($three, 'v', 'takes away the version that it replaced');

# Each is made by another transaction, after the snapshot and before a write of its own.
my %AFTER_THE_SNAPSHOT = (
  'a build' => "SELECT ist_unmaintain('v'); DELETE FROM t WHERE id = 1; SELECT ist_maintain('v')",
  'a rebuild' => "DELETE FROM t WHERE id = 1; SELECT ist_rebuild('v')",
  'TRUNCATE' => 'TRUNCATE t; INSERT INTO t VALUES (1, 50)',
  'a disabled trigger' => 'ALTER TABLE p DISABLE TRIGGER ALL',
  'a rewrite' => 'ALTER TABLE t ADD extra float8 DEFAULT random()',
  'attaching again' => 'ALTER TABLE t DETACH PARTITION p; ALTER TABLE t ATTACH PARTITION p DEFAULT',
  'a new partition' => 'CREATE TABLE q PARTITION OF t FOR VALUES IN (7); INSERT INTO t VALUES (7, 7)');
for my $name (sort keys %AFTER_THE_SNAPSHOT) {
  start_over();
  begin_at($one, 'REPEATABLE READ');
  $two->query($AFTER_THE_SNAPSHOT{$name});
  churn($one, 100);
  $one->query("SELECT ist_compact('v')");
  falls_back($one, 'v', "a snapshot older than $name");
  $one->query('COMMIT');
  is($one->query("SELECT differences('v')"), 0, 'and its writes are not lost');
}

start_over();
$one->query("SELECT ist_unmaintain('v')");
$one->query('BEGIN', 'INSERT INTO t VALUES (1, 70)');
$two->start("SELECT ist_maintain('v')");
await_lock_wait();
$one->query('INSERT INTO t SELECT 2, count(*) FROM v', 'COMMIT');
is(($two->result)[0], '00000', 'ist_maintain waits for a writer');
is_stored($three, 'v', 'and has its rows');

$one->query('BEGIN', "SELECT ist_rebuild('v')");
$two->start('INSERT INTO t VALUES (1, 71)');
await_lock_wait();
is($three->query('SELECT count(*) FROM t'), 22, "ist_rebuild lets the table's readers through");
$one->query('COMMIT');
is(($two->result)[0], '00000', 'a writer waits for ist_rebuild');
is_stored($three, 'v', 'and its row is followed');

my @STEPS = ('TABLE v', 'INSERT INTO p VALUES (1, 72)', 'INSERT INTO t VALUES (1, 73)');
for my $command ("SELECT ist_rebuild('v')", "SELECT ist_unmaintain('v')", 'DROP VIEW v',
  "CREATE OR REPLACE VIEW v AS $QUERY", "CREATE OR REPLACE VIEW v AS $QUERY HAVING ist_maintained()") {
  for my $first (@STEPS) {
    start_over();
    $one->query('BEGIN', $first);
    $two->start($command);
    await_lock_wait();
    $one->query(@STEPS, 'COMMIT');
    is(($two->result)[0], '00000', "$command does not deadlock with a writer that began with $first");
  }
}

# No trigger of the view's fires at the end of a statement on a parent that it does not name.
start_over();
define_view($one, 'w', 'SELECT k, ist_agg(id), count(*) FROM p GROUP BY k');
$one->query('BEGIN', 'INSERT INTO t VALUES (1, 90)', 'DECLARE early CURSOR FOR TABLE w',
  'DECLARE twin CURSOR FOR TABLE w_plain');
falls_back($one, 'w', 'while rows wait for the commit');
$one->query('SAVEPOINT a', 'DELETE FROM t WHERE id > 5', 'ROLLBACK TO a', 'INSERT INTO t VALUES (1, 91)',
  'RELEASE a', 'INSERT INTO p VALUES (1, 92)');
is_stored($one, 'w', 'once a statement on the table has ended');
is($one->query('FETCH ALL early'), $one->query('FETCH ALL twin'), 'a cursor from the time between');
$one->query('CLOSE ALL', 'INSERT INTO t VALUES (1, 93)');
is($one->query("SELECT ist_verify('w')"), 't', 'ist_verify stores what waits');
$one->query('INSERT INTO t VALUES (1, 94)', "SELECT ist_rebuild('w')", 'INSERT INTO t VALUES (1, 95)',
  'SAVEPOINT b', 'INSERT INTO t VALUES (1, 96)', "PREPARE TRANSACTION 'p'");
$two->query("COMMIT PREPARED 'p'");
is_stored($two, 'w', 'and so does PREPARE TRANSACTION');
$one->query('INSERT INTO t SELECT 2, generate_series(1, 5000)');
is($one->query('SELECT count(*) FROM ' . store_of($one, 'w') . ' WHERE key_1 = 2'), 1, 'such rows are stored as one batch');

# A parallel worker knows nothing of the rows that wait in its leader.
my $in_a_worker = q{SELECT set_config(name, 'on', true) FROM pg_settings
                     WHERE name IN ('force_parallel_mode', 'debug_parallel_query')};
$one->query(q{CREATE FUNCTION total() RETURNS bigint STABLE PARALLEL SAFE LANGUAGE plpgsql
              AS 'BEGIN RETURN (SELECT sum(count) FROM w); END'});
$one->query('BEGIN', 'INSERT INTO t VALUES (1, 1)', $in_a_worker);
is($one->query('SELECT total()'), $one->query('SELECT count(*) FROM t'), 'a worker counts them too');
$one->query('COMMIT');

# The second query of a rule has a new command's id, but the snapshot of the first.
start_over();
$one->query(q{
  CREATE TABLE jobs (id integer); CREATE TABLE report (plain bigint, maintained bigint);
  CREATE FUNCTION run() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    PERFORM pg_advisory_xact_lock(1); DELETE FROM t WHERE n <= 2; PERFORM ist_compact('v'); RETURN NEW; END $$;
  CREATE TRIGGER run BEFORE INSERT ON jobs FOR EACH ROW EXECUTE FUNCTION run();
  CREATE RULE r AS ON INSERT TO jobs DO ALSO INSERT INTO report SELECT (SELECT count(*) FROM t), count FROM v});
$two->query('SELECT pg_advisory_lock(1)');
$one->start('INSERT INTO jobs VALUES (1)');
await_lock_wait();
$two->query('DELETE FROM t WHERE n = 10', "SELECT ist_compact('v')");
$two->query('SELECT pg_advisory_unlock(1)');
$one->result;
is($one->query('TABLE report'), '18|18', "a rule's query does not count a part beside the fold that replaced it");

start_over();
$one->query('CREATE TABLE seven PARTITION OF t FOR VALUES IN (7)');
$one->query('BEGIN', 'TRUNCATE p', 'INSERT INTO p VALUES (1, 1)');
$two->query('BEGIN', 'TRUNCATE seven', 'INSERT INTO seven VALUES (7, 7)');
is($one->query("SELECT ist_agg, parts_read('SELECT * FROM v WHERE k = 1') > 0 FROM v WHERE k = 1"), '{1}|t',
  'a read locks only the partitions that its plain twin would');
is($two->query('SELECT ist_agg FROM v WHERE k = 7'), '{7}', 'and so two loaders do not deadlock');
$_->query('COMMIT') for $one, $two;
is_stored($three, 'v', 'after both loaders');

$one->query('CREATE TABLE eight AS SELECT 8 AS k, 1 AS id, 0 AS n', 'ALTER TABLE eight ALTER n SET NOT NULL');
begin_at($one, 'REPEATABLE READ');
$two->query('INSERT INTO eight VALUES (8, 2, 0)');
$one->query('ALTER TABLE t ATTACH PARTITION eight FOR VALUES IN (8)');
falls_back($one, 'v', 'an old snapshot attaches a partition with newer rows');
$one->query('COMMIT');
is_stored($three, 'v', 'and has stored them all');

# Erasure. The deletes overlap with each other and with a loader, so no fold sees all of them.
$one->query('CREATE TABLE orders AS SELECT shop, n::bigint AS customer, n AS cents
               FROM generate_series(1, 4) shop, generate_series(1, 20000) n',
  'INSERT INTO orders SELECT shop, 777777777, 4242 FROM generate_series(1, 4) shop',
  'INSERT INTO orders VALUES (0, 1, 1), (0, 2, 1)');
my $SPEND = 'SELECT shop, ist_sum_agg(customer, cents), ist_max_agg(customer, cents) FROM orders GROUP BY 1';
define_view($one, 'spend', $SPEND);
$two->query('BEGIN', 'DELETE FROM orders WHERE (shop, customer) = (0, 1)',
  'INSERT INTO orders SELECT shop, n, 1 FROM generate_series(1, 4) shop, generate_series(1, 2000 * shop) n');
$one->query('DELETE FROM orders WHERE customer = 777777777 OR (shop, customer) = (0, 2)', "SELECT ist_compact('spend')");
$two->query('COMMIT');
is($one->query('SELECT count(*) FROM spend WHERE 100 / shop > 1'), 4, 'no condition meets a key whose rows are gone');
$one->query("SELECT ist_compact('spend')");
define_view($one, 'fresh', $SPEND);
my ($erased, $fresh) = map {
  $one->query('SELECT key_1, md5(head), md5(body) FROM ' . store_of($one, $_) . ' ORDER BY 1, 2')
} qw(spend fresh);
is($erased, $fresh, 'after ist_compact the store has the bytes of one that never saw the deleted rows');

# Write skew through the view is still found.
start_over();
begin_at($_, 'SERIALIZABLE') for $one, $two;
$_->query('SELECT count FROM v') for $one, $two;
$_->query('INSERT INTO t VALUES (1, 80)') for $one, $two;
$one->query('COMMIT');
is($two->state_of('COMMIT'), '40001', 'SERIALIZABLE readers of the view conflict as on the table');

stop_views_server($node);
done_testing();
