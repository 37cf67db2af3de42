# ist_maintain_concurrently and ist_rebuild_concurrently, held up and interrupted at each step, with
# writers, folds and old snapshots around it. A statement that they blocked for long would fail
# here, by its lock_timeout.
use strict;
use warnings;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;
use Views;

my $node = start_views_server('online', 'lock_timeout = 20s');
my ($db, $writer, $holder, $old) = map { StrictBackend->new($node) } 1 .. 4;
my $builder;

# The builder stops in the middle of its scan while another session has advisory lock 1.
$db->query(q{
  CREATE FUNCTION gate(id bigint) RETURNS bigint IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
    IF id = 900 AND current_setting('application_name') = 'builder' THEN PERFORM pg_advisory_xact_lock_shared(1); END IF;
    RETURN id; END $$});
my $QUERY = 'SELECT k, ist_agg(gate(id)), ist_sum_agg(id, n), ist_max_agg(id, n), count(*) FROM t GROUP BY k';
my $problem = sub { $db->query('SELECT problem FROM ist_maintained_views()') };

sub start_over {
  $builder = StrictBackend->new($node);
  $builder->query("SET application_name = builder; SET lock_timeout = 0; SET default_transaction_isolation = 'serializable'");
  return $db->query('DROP TABLE IF EXISTS t CASCADE',
    'CREATE TABLE t (k integer, id bigint, n integer) PARTITION BY LIST (k)',
    'CREATE TABLE p0 PARTITION OF t FOR VALUES IN (0)', 'CREATE TABLE p1 PARTITION OF t FOR VALUES IN (1, 2)',
    'INSERT INTO t SELECT i % 3, i % 400, i FROM generate_series(1, 1500) i', 'INSERT INTO t VALUES (1, 900, 0)',
    "CREATE VIEW v AS $QUERY", "CREATE VIEW v_plain AS $QUERY");
}

# Enough single changes that many of them fold. They also take away rows from before the build.
my $round = 0;
sub churn {
  my ($backend) = @_;
  my $first = 30 * ($round++ % 40) + 1;
  return $backend->query(map { ("INSERT INTO t VALUES ($_ % 3, $_ % 400, -1)", "DELETE FROM t WHERE n = $_",
    "UPDATE t SET k = (k + 1) % 3 WHERE n = 1500 - $_ % 300") } $first .. $first + 29);
}

sub await {
  my ($backend, $event, $condition) = (@_, 'true');
  return $node->poll_query_until('postgres',
    "SELECT wait_event FROM pg_stat_activity WHERE $condition AND pid = " . $backend->pid, $event)
    || die "no wait for $event";
}

# Each step leads from the one before to a place where the builder waits, and lets $holder free it.
my @STEPS = (
  ['before the triggers', sub {
    $writer->query('BEGIN', 'INSERT INTO t VALUES (1, 500, -2)');
    $builder->start("CALL ist_$_[0]_concurrently('v')");
    await($builder, 'virtualxid');
    # It joins the queue behind this later writer, and must leave it again.
    $holder->query('BEGIN', 'INSERT INTO t VALUES (1, 501, -2)');
    $writer->query('COMMIT');
    await($builder, 'virtualxid', $holder->pid . ' = ANY (pg_blocking_pids(pid))');
  }],
  ['between the transactions', sub {
    $writer->start('BEGIN', 'SET LOCAL lock_timeout = 0', 'LOCK ONLY t IN SHARE UPDATE EXCLUSIVE MODE');
    await($writer, 'relation');
    $holder->query('COMMIT');
    $writer->result;
    ($holder, $writer) = ($writer, $holder);
    await($builder, 'relation');
  }],
  ['before the snapshot', sub {
    $writer->query('BEGIN', 'DELETE FROM t WHERE n = -2');
    $holder->query('COMMIT');
    ($holder, $writer) = ($writer, $holder);
    await($builder, 'virtualxid');
  }],
  ['in the scan', sub {
    $writer->query('BEGIN', 'SELECT pg_advisory_xact_lock(1)');
    $holder->query('COMMIT');
    ($holder, $writer) = ($writer, $holder);
    await($builder, 'advisory');
  }]);

for my $case (['maintain', 0, 'cancel'], ['maintain', 1, 'terminate'], ['maintain', 2, 'cancel'], ['maintain', 3, 'cancel'],
  ['rebuild', 0, 'terminate'], ['rebuild', 3, 'terminate'], ['maintain', 3], ['rebuild', 3]) {
  my ($verb, $last, $signal) = @$case;
  start_over();
  $db->query("SELECT ist_maintain('v')") if $verb eq 'rebuild';
  for my $step (0 .. $last) {
    my ($place, $reach) = @{ $STEPS[$step] };
    $reach->($verb);
    churn($writer);
    $writer->query('BEGIN ISOLATION LEVEL REPEATABLE READ');
    churn($writer);
    $writer->query($step % 2 ? 'COMMIT' : 'ROLLBACK');
    ($step == 0 && $verb eq 'rebuild' ? \&is_stored : \&falls_back)->($db, 'v', "$verb, $place");
    next if $step == 0;
    like($problem->(), qr/unfinished/, 'and the problem says so');
    $db->query("SELECT ist_compact('v')");
  }
  $old->query('BEGIN ISOLATION LEVEL REPEATABLE READ', 'SELECT 1');
  if (defined $signal) {
    $db->query("SELECT pg_${signal}_backend(" . $builder->pid . ')');
    like(($builder->result)[0], qr/^(57014|disconnected)$/, "it is stopped by a $signal");
    $holder->query('COMMIT');
    churn($writer);
    is($db->query("SELECT differences('v')"), 0, 'the view is right');
    like($problem->(), $last == 0 ? qr/^$/ : qr/unfinished/, 'and unfinished, unless nothing had changed');
    $db->query("CALL ist_${verb}_concurrently('v')");
  } else {
    $writer->query('BEGIN');
    churn($writer);
    $holder->query('COMMIT');
    is(($builder->result)[0], '00000', 'it ends while a writer is still open');
    is_stored($db, 'v', 'at once');
    is_stored($writer, 'v', 'for that writer');
    $writer->query('COMMIT');
  }
  falls_back($old, 'v', 'for a snapshot from before the end');
  $old->query('DELETE FROM t WHERE id = 900', (map { "INSERT INTO t VALUES (1, $_, -1)" } 1 .. 60), 'COMMIT');
  churn($writer);
  is_stored($db, 'v', "$verb is finished");
  is($db->query("SELECT problem IS NULL, ist_verify(view) FROM ist_maintained_views()"), 't|t', 'with no problem');
}

start_over();
$STEPS[$_][1]->('maintain') for 0, 1;
$holder->query('TRUNCATE p0', 'CREATE TABLE p3 AS SELECT 3 AS k, 1::bigint AS id, 0 AS n',
  'ALTER TABLE t ATTACH PARTITION p3 DEFAULT', 'INSERT INTO t VALUES (0, 1, 0), (4, 1, 0)', 'COMMIT');
is(($builder->result)[0], '00000', 'partitions change between the transactions');
is_stored($db, 'v', 'afterwards');

start_over();
$STEPS[$_][1]->('maintain') for 0 .. 3;
churn($writer);
$node->stop('immediate');
$node->start;
($db, $writer) = map { StrictBackend->new($node) } 1 .. 2;
falls_back($db, 'v', 'after a crash in the scan');
$db->query("SELECT ist_maintain('v')");
is_stored($db, 'v', 'ist_maintain finishes it too');

$db->query('SET client_min_messages = notice');
$db->query("CALL ist_maintain_concurrently('v')");
like($db->messages, qr/already maintained/, 'a view that is in order is left alone');
fails_with($db, "SELECT 1\\; CALL ist_rebuild_concurrently('v')", '25001', 'transaction block');
fails_with($db, 'CALL ist_maintain_concurrently(NULL)', '22004', 'needs a view');
fails_with($db, "CALL ist_maintain_concurrently('t')", '42809', 'not a view');
fails_with($db, "CALL ist_rebuild_concurrently('v_plain')", '55000', 'not maintained');
$db->query('CREATE VIEW refused AS SELECT array_agg(k) FROM t', 'CREATE ROLE stranger', 'SET ROLE stranger');
fails_with($db, "CALL ist_rebuild_concurrently('v')", '42501', 'must be owner');
$db->query('RESET ROLE', 'CREATE VIEW failing AS SELECT 1 / k, count(*) FROM t GROUP BY 1');
fails_with($db, "CALL ist_maintain_concurrently('refused')", '0A000', 'array_agg');
fails_with($db, "CALL ist_maintain_concurrently('failing')", '22012', 'division by zero');
is($db->query('SELECT view FROM ist_maintained_views()'), 'v', 'a view that fails on a row is left as it was');
is($db->state_of('INSERT INTO t VALUES (0, 1, 0)'), '00000', 'and blocks no write');
is($db->state_of(q{DO $$ DECLARE each regclass; BEGIN
  FOR each IN SELECT view FROM ist_maintained_views() LOOP CALL ist_rebuild_concurrently(each); END LOOP; END $$}),
  '00000', 'a DO block can call them');

# Each client changes only its own rows, so any failure is the view's.
my $script = $node->basedir . '/script';
append_to_file($script, q{
\set id random(0, 399)
\if :client_id = 0
  BEGIN ISOLATION LEVEL REPEATABLE READ;
\else
  BEGIN;
\endif
INSERT INTO t VALUES (:id % 3, :id, 3 * :id + :client_id);
UPDATE t SET k = (k + 1) % 3 WHERE id = :id + 1 AND n % 3 = :client_id;
DELETE FROM t WHERE id = :id + 2 AND n % 3 = :client_id;
DO $$ BEGIN ASSERT random() < 0.8 OR differences('v') = 0, 'a difference'; END $$;
COMMIT;
DO $$ BEGIN ASSERT NOT EXISTS (TABLE stop), 'stopped'; END $$;
});
$db->query('CREATE TABLE stop ()');
my $output = '';
my $clients = IPC::Run::start(['pgbench', '--no-vacuum', '--client=3', '--time=600', "--file=$script",
  $node->connstr('postgres')], '>&', \$output);
for (1 .. $ENV{VIEWS_SECONDS} // 8) {
  my $last = $db->query('SELECT txid_current()');
  $node->poll_query_until('postgres', "SELECT txid_current() > $last + 20") or die $output;
  $db->query("CALL ist_rebuild_concurrently('v')");
  is_stored($db, 'v', 'rebuilt beside three writers');
}
$db->query('INSERT INTO stop DEFAULT VALUES');
$clients->finish;
is_deeply([$output =~ /ERROR:  (.*)/g], [('stopped') x 3], 'none of which failed, or saw a difference');

stop_views_server($node);
done_testing();
