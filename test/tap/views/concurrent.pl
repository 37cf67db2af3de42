# Seeded writers at every isolation level, while readers compare two views with their definitions;
# then through kill -9. VIEWS_SECONDS and SEED make the run longer or different.
use strict;
use warnings;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;
use Views;

my $SECONDS = $ENV{VIEWS_SECONDS} // 4;
my $SEED = $ENV{SEED} // 1;

my $node = start_views_server('concurrent', 'autovacuum = on', 'autovacuum_naptime = 1s',
  'restart_after_crash = on');
my $db = StrictBackend->new($node);
$db->query(q{
  CREATE TABLE t (client integer, n integer, k integer, id bigint, tags integer[]) PARTITION BY LIST (k);
  CREATE TABLE p0 PARTITION OF t FOR VALUES IN (0);
  CREATE TABLE p1 PARTITION OF t DEFAULT;
  CREATE INDEX ON t (client, n);
  INSERT INTO t SELECT i % 6, i % 200, i % 3, i % 700 FROM generate_series(1, 1500) i;
  CREATE FUNCTION check_views() RETURNS void LANGUAGE plpgsql AS $$ BEGIN
    ASSERT differences('v') = 0 AND differences('tagged') = 0;
    ASSERT (SELECT count(*) = 2 FROM ist_maintained_views() WHERE problem IS NULL);
  END $$});
define_view($db, 'v', 'SELECT k, ist_agg(id), count(*), sum(id) FILTER (WHERE id > 9) FROM t GROUP BY k');
define_view($db, 'tagged', 'SELECT tag, count(DISTINCT id), ist_sum_agg(id, n), ist_min_agg(id, n) FROM t, unnest(tags) tag GROUP BY tag');

# Each client changes only its own rows, and SERIALIZABLE ones only insert. So the table alone gives
# no conflict, and any failure is the view's.
my $DRAW = q{
\set n random(0, 199)
\set k random_zipfian(1, 6, 1.5) - 1
\set id random(0, 700)
\set end random(1, 10)
};
my $INSERT = 'INSERT INTO t VALUES (:client_id, :n, nullif(:k, 2), nullif(:id, 3), ARRAY[:k, :id % 2]);';
my $OWN = 'WHERE client = :client_id AND n = :n';
my $CHANGES = qq{
  $INSERT
  SAVEPOINT s;
  UPDATE t SET k = nullif(:k, 1), id = (id + :id) % 700 $OWN;
  \\if :end <= 3
    DELETE FROM t $OWN;
  \\endif
  \\if :id % 4 = 0
    ROLLBACK TO s;
  \\endif
  \\if :id % 50 = 0
    SELECT check_views();
  \\endif};
my $END = q{
  \if :end = 1
    ROLLBACK;
  \elif :end = 2
    PREPARE TRANSACTION 'client :client_id';
    COMMIT PREPARED 'client :client_id';
  \else
    COMMIT;
  \endif};
my @SCRIPTS = (
  [30, $INSERT],
  [10, "DELETE FROM t $OWN;"],
  [20, "BEGIN; $CHANGES $END"],
  [20, "BEGIN ISOLATION LEVEL REPEATABLE READ; $CHANGES $END"],
  [15, "BEGIN ISOLATION LEVEL SERIALIZABLE;\n $INSERT\n $INSERT $END"],
  [3, 'SELECT check_views();'],
  [2, "BEGIN ISOLATION LEVEL REPEATABLE READ;\n SELECT 1;\n \\sleep 30 ms\n SELECT check_views();\n COMMIT;"],
  [1, "SELECT ist_compact('v');"]);
my @files = map {
  my $file = $node->basedir . "/script$_";
  append_to_file($file, $DRAW . $SCRIPTS[$_][1] . "\n");
  "--file=$file\@$SCRIPTS[$_][0]";
} 0 .. $#SCRIPTS;

my $output = '';

sub start_clients {
  my ($seconds, $seed) = @_;
  return IPC::Run::start(['pgbench', '--no-vacuum', '--client=6', "--time=$seconds", "--random-seed=$seed",
    @files, $node->connstr('postgres')], '>&', \$output);
}

ok(start_clients($SECONDS, $SEED)->finish, 'no reader saw a difference') or diag $output;
like($output, qr/^number of failed transactions: 0 /m, 'no writer failed');
like($output, qr/^number of transactions actually processed: [1-9]/m, 'and they did some work');
is_stored($db, $_, "$_ afterwards") for qw(v tagged);
is($db->query('SELECT count(*) < 200 FROM ' . store_of($db, 'v')), 't', 'the writers have folded');

for my $round (1 .. 1 + $SECONDS / 20) {
  $db->query('BEGIN', 'INSERT INTO t SELECT 99, 0, 0, generate_series(1, 50)', "PREPARE TRANSACTION 'ours'");
  my $last = $db->query('SELECT txid_current()');
  my $clients = start_clients(600, $SEED + $round);
  $node->poll_query_until('postgres', "SELECT txid_current() > $last + 300") or die $output;
  kill 'KILL', $db->pid;
  $clients->finish;
  $node->poll_query_until('postgres', 'SELECT true') or die 'no recovery';
  $db = StrictBackend->new($node);
  is_stored($db, $_, "$_ after kill -9") for qw(v tagged);
  $db->query("COMMIT PREPARED '$_'") for split /\n/, $db->query('SELECT gid FROM pg_prepared_xacts');
  is_stored($db, $_, "$_ once the prepared transactions have committed") for qw(v tagged);
}

stop_views_server($node);
done_testing();
