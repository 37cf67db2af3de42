# A maintained view on a standby and a subscriber, and after each kind of restore and pg_upgrade.
use strict;
use warnings;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Views;

# pg_restore --clean cannot drop a key that a partition inherits.
my $TABLE = q{
  CREATE TABLE t (n integer, k integer, id bigint) PARTITION BY HASH (n);
  CREATE TABLE p0 PARTITION OF t (PRIMARY KEY (n)) FOR VALUES WITH (MODULUS 2, REMAINDER 0);
  CREATE TABLE p1 PARTITION OF t (PRIMARY KEY (n)) FOR VALUES WITH (MODULUS 2, REMAINDER 1)};
my $QUERY = q{SELECT facet, ist_agg(id), ist_min_agg(id, n), count(*) FROM t, LATERAL (VALUES (k), (-n % 2)) f (facet) GROUP BY 1};
my $WRITES = 'INSERT INTO t SELECT i, i % 5, i % 70 FROM generate_series(1, 300) i ON CONFLICT DO NOTHING;
              UPDATE t SET id = id + 3 WHERE n % 3 = 0; DELETE FROM t WHERE id % 4 = 0';
my $LEFTOVERS = q{SELECT count(*) FROM pg_class WHERE relname ~ '^ist_store_\d+$'};

my $primary = start_views_server('primary');
my $db = StrictBackend->new($primary);
$db->query($TABLE, $WRITES);
define_view($db, 'v', $QUERY);
$db->query('CREATE MATERIALIZED VIEW above AS TABLE v');

$primary->backup('backup');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'backup', has_streaming => 1);
$standby->start;
my $on_standby = StrictBackend->new($standby);

my $subscriber = start_views_server('subscriber');
my $on_subscriber = StrictBackend->new($subscriber);
$on_subscriber->query($TABLE);
define_view($on_subscriber, 'v', $QUERY);
$db->query('CREATE PUBLICATION everything FOR ALL TABLES');
$on_subscriber->query("CREATE SUBSCRIPTION s CONNECTION '" . $primary->connstr . " dbname=postgres' PUBLICATION everything");
$subscriber->poll_query_until('postgres', "SELECT bool_and(srsubstate = 'r') FROM pg_subscription_rel")
  or die 'no first copy';

for my $change ('SELECT', $WRITES, "TRUNCATE p0; $WRITES", "SELECT ist_rebuild('v'); $WRITES") {
  $db->query($change);
  $primary->wait_for_catchup($_, 'replay', $primary->lsn('flush')) for 'standby', 's';
  is_stored($on_standby, 'v', 'on a standby');
  is_stored($on_subscriber, 'v', 'on a subscriber');
  is($on_subscriber->query('TABLE v ORDER BY 1'), $db->query('TABLE v ORDER BY 1'), 'which has the same rows');
}
is($on_standby->query("SELECT ist_verify('v')"), 't', 'ist_verify works on a standby');
fails_with($on_standby, "SELECT ist_compact('v')", '25006', 'read-only');
$on_subscriber->query('DROP SUBSCRIPTION s');
$db->query('DROP PUBLICATION everything');
$standby->promote;
$on_standby->query($WRITES);
is_stored($on_standby, 'v', 'after a promotion');
stop_views_server($_) for $standby, $subscriber;

# A dump would have the store's privileges, and not the store.
my $store = store_of($db, 'v');
$db->query('CREATE ROLE monitor');
for my $command ('GRANT SELECT ON ALL TABLES IN SCHEMA pg_catalog TO monitor',
  "GRANT SELECT (key_1, ctid) ON $store TO monitor", "REVOKE ALL ON $store FROM CURRENT_USER") {
  $db->query($command);
  is($db->query("SELECT has_any_column_privilege('monitor', '$store', 'SELECT'),
                        (SELECT count(*) FROM pg_shdepend WHERE objid = '$store'::regclass)"), 'f|0', "$command gives nothing");
  my ($schema) = run_command(['pg_dump', '--schema-only', $primary->connstr('postgres')]);
  ok($schema =~ /CREATE VIEW public\.v / && $schema !~ /ist_store/, 'and a dump does not name the store');
}
is($db->query("SELECT has_table_privilege('monitor', 'pg_statistic', 'SELECT')"), 't', 'other tables keep the grant');

my $dump = $primary->basedir . '/dump';
my $expected = $db->query('TABLE v ORDER BY 1');
$primary->command_ok(['pg_dump', '--format=custom', "--file=$dump", 'postgres'], 'a dump');

sub restore {
  my ($database, @options) = @_;
  return $primary->command_ok(['pg_restore', '--exit-on-error', "--dbname=$database", @options, $dump],
    "pg_restore @options");
}

sub connect_to {
  my ($node, $database) = @_;
  return StrictBackend->new($node, '-d', $node->connstr($database));
}

sub new_database {
  my ($name) = @_;
  $db->query("CREATE DATABASE $name");
  return connect_to($primary, $name);
}

sub is_maintained {
  my ($backend, $label) = @_;
  is($backend->query('TABLE v ORDER BY 1'), $expected, "the same rows after $label");
  is($backend->query('SELECT view, problem FROM ist_maintained_views()'), 'v|', 'and no problem');
  $backend->query($WRITES);
  is_stored($backend, 'v', $label);
  is($backend->query($LEFTOVERS), 1, 'there is one store');
  return is($backend->query('BEGIN', 'DROP VIEW v CASCADE', $LEFTOVERS, 'ROLLBACK'), 0, 'DROP VIEW leaves nothing');
}

my $parallel = new_database('parallel');
restore('parallel', '--clean', '--if-exists', '--single-transaction');
is_maintained($parallel, 'an idempotent restore into an empty database');
restore('parallel', '--clean', '--if-exists', '--jobs=3');
is_maintained($parallel, 'a parallel restore over the old objects');

my $halves = new_database('halves');
restore('halves', '--schema-only');
restore('halves', '--data-only');
is_maintained($halves, 'a restore of the schema and then the data');
$halves->query('DELETE FROM t');
restore('halves', '--data-only', '--disable-triggers');
is_maintained($halves, 'a restore with --disable-triggers');
$halves->query('DROP TABLE t CASCADE');
my ($some) = run_command(['pg_dump', map({ "--table=$_" } qw(t p0 p1 v v_plain)), $primary->connstr('postgres')]);
unlike($some, qr/ist_store|TRIGGER/, 'a dump has neither the store nor the triggers');
$primary->safe_psql('halves', $some);
is_maintained($halves, 'a dump of some tables');

# A restore runs as a superuser, who owns each view for a moment.
my $roles = new_database('roles');
$roles->query(q{
  CREATE EXTENSION ist; CREATE ROLE alice; CREATE ROLE mallory; GRANT CREATE ON SCHEMA public TO PUBLIC;
  CREATE TABLE secrets AS SELECT 1 AS k; GRANT SELECT ON secrets TO alice;
  SET ROLE alice;
  CREATE FUNCTION only_alice() RETURNS integer IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
    ASSERT current_user = 'alice'; RETURN other(); END $$;
  CREATE FUNCTION other() RETURNS integer IMMUTABLE RETURN 1;
  CREATE VIEW hers AS SELECT k + only_alice() AS k, count(*) FROM secrets GROUP BY 1;
  SET ROLE mallory;
  CREATE VIEW his AS SELECT 1 / (k - 1), count(*) FROM secrets GROUP BY 1 HAVING ist_maintained();
  RESET ROLE; SELECT ist_maintain('hers')});
my ($with_roles) = run_command(['pg_dump', $primary->connstr('roles')]);
$roles->query('DROP TABLE secrets CASCADE', 'DROP FUNCTION only_alice, other');
$primary->safe_psql('roles', $with_roles);
is($roles->query('SELECT view, problem FROM ist_maintained_views() ORDER BY view::text'),
  "hers|\nhis|it was marked by a role that does not own its table",
  "a restore runs a view's code only as its owner, and gives no role a view that it could not have maintained");
is($roles->query("SELECT ist_verify('hers')"), 't', "and the view's functions find their schema");

undef $_ for $parallel, $halves, $roles;
$db->query("DROP DATABASE $_ (FORCE)") for qw(parallel halves roles);
stop_views_server($primary);
my $upgraded = PostgreSQL::Test::Cluster->new('upgraded');
$upgraded->init;
my ($programs) = run_command(['sh', '-c', 'dirname "$(command -v pg_upgrade)"']);
chdir $upgraded->basedir or die $!;
command_ok(['pg_upgrade', '--no-sync', '-b', $programs, '-B', $programs, '-d', $primary->data_dir,
  '-D', $upgraded->data_dir, '-s', $upgraded->host, '-p', $primary->port, '-P', $upgraded->port], 'pg_upgrade');
chdir $ENV{TESTDIR} or die $!;
$upgraded->start;
my $on_upgraded = StrictBackend->new($upgraded);
falls_back($on_upgraded, 'v', 'pg_upgrade');
like($on_upgraded->query('SELECT problem FROM ist_maintained_views()'), qr/pg_upgrade/, 'and the problem is named');
$on_upgraded->query('SELECT ist_rebuild(view) FROM ist_maintained_views()');
is_maintained($on_upgraded, 'a rebuild');
stop_views_server($upgraded);
done_testing();
