# Members and indexes survive every way in which PostgreSQL moves or recovers data.
use strict;
use warnings;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Safety;
use Test::More;
use Values;

my $node = start_server('primary', 'restart_after_crash = on');
my $schema = q{
  CREATE TABLE kept (id integer PRIMARY KEY, s intset_ist, m intmap_ist);
  CREATE INDEX kept_gin ON kept USING gin (s);
  CREATE INDEX kept_btree ON kept (s) WHERE id > 100};
$node->safe_psql('postgres', $schema);

$node->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->start;

# With a full replica identity, the subscriber finds each row by comparing sets.
$node->safe_psql('postgres', 'ALTER TABLE kept REPLICA IDENTITY FULL; CREATE PUBLICATION sets FOR TABLE kept');
my $subscriber = start_server('subscriber');
my %binary = (as_text => 'false', as_binary => 'true');
for my $name (sort keys %binary) {
  $subscriber->safe_psql('postgres', "CREATE DATABASE $name");
  $subscriber->safe_psql($name, qq{
    CREATE EXTENSION ist; $schema;
    ALTER TABLE kept DROP CONSTRAINT kept_pkey;
    CREATE SUBSCRIPTION $name CONNECTION '@{[ $node->connstr ]} dbname=postgres' PUBLICATION sets
      WITH (binary = $binary{$name}, copy_data = false)});
}

# Sets in a row and in TOAST, of every encoding, and in both forms of text.
$node->safe_psql('postgres', q{
  INSERT INTO kept VALUES (1, NULL), (2, '{}'), (3, '{-9223372036854775808,0,9223372036854775807}'),
    (4, '{0..999999999999}'), (5, '{-9223372036854775808..-2}');
  INSERT INTO kept SELECT 10 + digits, ist_agg(hashint8extended(i, 0))
    FROM generate_series(1, 5) digits, generate_series(1, (10 ^ digits)::bigint / 2) i GROUP BY digits;
  INSERT INTO kept SELECT 20, ist_agg(hashint4(i) % 100000) FROM generate_series(1, 50000) i;
  INSERT INTO kept SELECT 21, s | '{1000000..99999999}'::intset_ist FROM kept WHERE id = 15;
  INSERT INTO kept SELECT 100 + i % 500, ist_agg(hashint4(i) % 300) FROM generate_series(1, 3000) i GROUP BY 1;
  UPDATE kept SET s = (s | 7) - 8 WHERE id IN (14, 20) OR id % 50 = 0;
  UPDATE kept SET m = ist_map(s, id) || (SELECT coalesce(ist_sum_agg(key, key / 3), '{}') FROM unnest(ist_slice(s, 1, 30000)) key);
  DELETE FROM kept WHERE id % 77 = 0});

my $expected = members_in($node, 'postgres');
my @searches = (
  [ kept_gin => 's @> 7' ], [ kept_gin => q{s && '{8,9,5000000}'} ], [ kept_gin => q{s <@ '{-200..200}'} ],
  [ kept_btree => q{id > 100 AND s < '{-250}'} ]);
my $search = sub { "SELECT array_agg(id ORDER BY id) FROM kept WHERE $_[0][1]" };
my @found = map { $node->safe_psql('postgres', 'SET enable_indexscan = off; SET enable_bitmapscan = off;' . $search->($_)) }
  @searches;
like($_, qr/^\{\d+,/, 'a sequential scan finds rows') for @found;

sub is_intact {
  my ($server, $database, $name) = @_;
  is(members_in($server, $database), $expected, "$name: the same members");
  for my $i (0 .. $#searches) {
    my $query = $search->($searches[$i]);
    like($server->safe_psql($database, "SET enable_seqscan = off; SET enable_indexscan = off; EXPLAIN $query; $query"),
      qr/Index Scan on $searches[$i][0].*\n\Q$found[$i]\E$/s, "$name: $searches[$i][0] finds $searches[$i][1]");
  }
  return;
}

$node->wait_for_catchup($_) for $standby, sort keys %binary;
is_intact($standby, 'postgres', 'streaming replication');
is_intact($subscriber, $_, "logical replication $_") for sort keys %binary;
$subscriber->safe_psql($_, "DROP SUBSCRIPTION $_") for sort keys %binary;
stop_without_crash($_) for $standby, $subscriber;
$node->safe_psql('postgres', 'DROP PUBLICATION sets');

# There has been no checkpoint since the rows were written, so recovery has to make them again.
{
  my $victim = Backend->new($node);
  $victim->query('SELECT force_threads(2)', 'SELECT use_small_tasks()');
  $victim->start_loop('UPDATE kept SET s = s # ist_shift(s, 1) WHERE id IN (15, 20, 101)');
  $node->poll_query_until('postgres', 'SELECT xmax <> 0 FROM kept WHERE id = 101') or die 'no update';
  my $log_size = -s $node->logfile;
  kill 'KILL', $victim->pid;
  $node->wait_for_log(qr/redo done.*ready to accept connections/s, $log_size);
}
is_intact($node, 'postgres', 'kill -9');

check_copy($node);
check_dumps($node, sub { is_intact($node, @_) });

# To the same major version, which takes the same steps as to a later one.
my $upgraded = PostgreSQL::Test::Cluster->new('upgraded');
$upgraded->init;
$node->stop;
my $programs = $node->config_data('--bindir');
system_or_bail('pg_upgrade', '--no-sync', '-b', $programs, '-B', $programs, '-s', $node->host,
  '-d', $node->data_dir, '-D', $upgraded->data_dir, '-p', $node->port, '-P', $upgraded->port);
$upgraded->start;
is_intact($upgraded, 'postgres', 'pg_upgrade');
stop_without_crash($upgraded);
done_testing();
