# pg_repack on a maintained view's table, beside writers, and readers that compare the view with its
# definition.
use strict;
use warnings;
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;
use Views;

my ($extensions) = run_command(['pg_config', '--sharedir']);
plan skip_all => 'pg_repack is not installed' unless -e "$extensions/extension/pg_repack.control";

my $node = start_views_server('repack');
my $db = StrictBackend->new($node);
$db->query(q{
  CREATE EXTENSION pg_repack;
  CREATE TABLE t (n serial PRIMARY KEY, client integer, k integer, id bigint) PARTITION BY HASH (n);
  CREATE TABLE p0 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 0);
  CREATE TABLE p1 PARTITION OF t FOR VALUES WITH (MODULUS 2, REMAINDER 1);
  INSERT INTO t (client, k, id) SELECT i % 2, i % 5, i % 700 FROM generate_series(1, 3000) i;
  CREATE TABLE stop ()});
define_view($db, 'v', 'SELECT k, ist_agg(id), count(*) FROM t GROUP BY k');

my $script = $node->basedir . '/script';
append_to_file($script, q{
\set id random(0, 700)
INSERT INTO t (client, k, id) VALUES (:client_id, :id % 5, :id);
UPDATE t SET k = (k + 1) % 5 WHERE client = :client_id AND id = :id + 1;
DELETE FROM t WHERE client = :client_id AND id = :id + 2 AND n % 3 = 0;
DO $$ BEGIN ASSERT differences('v') = 0, 'a difference'; ASSERT NOT EXISTS (TABLE stop), 'stopped'; END $$;
});
my $output = '';
my $clients = IPC::Run::start(['pgbench', '--no-vacuum', '--client=2', '--time=600', "--file=$script",
  $node->connstr('postgres')], '>&', \$output);

my $files = q{SELECT array_agg(relfilenode) FROM pg_class WHERE relname IN ('p0', 'p1')};
for my $options (['--parent-table=t'], ['--table=p0', '--order-by=id'], []) {
  my $last = $db->query('SELECT txid_current()');
  $node->poll_query_until('postgres', "SELECT txid_current() > $last + 30") or die $output;
  my $before = $db->query($files);
  $node->command_ok(['pg_repack', '--no-kill-backend', @$options, 'postgres'], "pg_repack @$options");
  isnt($db->query($files), $before, 'it has rewritten the table');
  is_stored($db, 'v', 'afterwards');
}
$db->query('INSERT INTO stop DEFAULT VALUES');
$clients->finish;
is_deeply([$output =~ /ERROR:  (.*)/g], [('stopped') x 2], 'no writer failed, and no reader saw a difference');
is($db->query("SELECT ist_verify('v')"), 't', 'the store equals the table');

stop_views_server($node);
done_testing();
