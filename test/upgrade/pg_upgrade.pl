# pg_upgrade to the server of NEW_PG_CONFIG, by the steps of docs/upgrading.md.
use strict;
use warnings;
use Catalog;
use File::Basename 'dirname';
use PostgreSQL::Test::Utils;
use Test::More;
use Upgrade;

plan skip_all => 'NEW_PG_CONFIG names no server to upgrade to' unless $ENV{NEW_PG_CONFIG};

my $version = old_version();
my $new_programs = dirname($ENV{NEW_PG_CONFIG});
my $old = new_server('old');
my $new = new_server('new', install_path => dirname($new_programs));
# pg_upgrade keeps the OIDs of types, and numbers functions anew. catalog_of() needs them to differ.
system_or_bail('pg_resetwal', '--next-oid=1000000', $old->data_dir);

# One database stays at the old version until after pg_upgrade, and the other is updated before it.
diag "version $version is not in the history of this checkout, so the new library writes the data" unless has_old_release();
use_library($old, has_old_release() ? 'old' : 'new');
load_data($old, 'postgres');
$old->safe_psql('postgres', 'CREATE DATABASE updated TEMPLATE postgres; CREATE DATABASE bare');
$old->safe_psql('bare', "CREATE EXTENSION ist VERSION '$version'");
# Likewise for a maintained view, which only the released library can give the form of 1.1.
my $QUERY = 'SELECT k, word, ist_agg(id), count(*) FROM t GROUP BY k, word';
my $WRITES = q{INSERT INTO t SELECT i % 20, i % 70, chr(97 + i % 3) FROM generate_series(1, 300) i;
               DELETE FROM t WHERE id % 4 = 0 AND k > 4};
my @with_views = ('views', $version ne '1.0' && has_old_release() ? 'old_views' : ());
sub create_view {
  my ($database, $its_version) = @_;
  $old->safe_psql('postgres', "CREATE DATABASE $database");
  return $old->safe_psql($database, qq{
    CREATE EXTENSION ist $its_version;
    CREATE TABLE t (k integer, id bigint, word text) PARTITION BY RANGE (k);
    CREATE TABLE p0 PARTITION OF t FOR VALUES FROM (0) TO (10); CREATE TABLE p1 PARTITION OF t DEFAULT;
    CREATE VIEW v AS $QUERY; SELECT ist_maintain('v'); $WRITES});
}
create_view('old_views', "VERSION '$version'") if @with_views > 1;
use_library($old, 'new');
create_view('views', '');
$old->safe_psql($_, 'ALTER EXTENSION ist UPDATE') for qw(updated bare);
$old->safe_psql('updated', 'UPDATE kept SET s = made(id, members, run) WHERE id % 2 = 0; ANALYZE');
# PostgreSQL 15.20 gives columns of any type an option that 18.6, an earlier release, refuses.
if (slurp_file("$new_programs/postgres") !~ /pg_attver/) {
  $old->safe_psql($_, q{UPDATE pg_attribute SET attoptions = NULL WHERE attoptions::text LIKE '%pg_attver=%'})
    for qw(postgres updated bare), @with_views;
}
my $old_version = $old->safe_psql('postgres', 'SHOW server_version_num');
$old->stop;

my $upgraded_well = run_log([ "$new_programs/pg_upgrade", '--no-sync', '--retain',
    '-b', $old->config_data('--bindir'), '-B', $new_programs, '-s', $old->host,
    '-d', $old->data_dir, '-D', $new->data_dir, '-p', $old->port, '-P', $new->port ]);
my $restore_log = join '', map { slurp_file($_) } glob $new->data_dir . '/pg_upgrade_output.d/*/log/pg_upgrade_dump_*.log';
die "pg_upgrade failed:\n", $restore_log =~ /^(.*error: (?s:.{0,1000}))/mg unless $upgraded_well;
is_deeply([ grep { !/could not determine element type/ } $restore_log =~ /^(.*WARNING.*)/mg ], [],
  'the only warnings are about statistics that the old server gathered');
$new->start;
cmp_ok($new->safe_psql('postgres', 'SHOW server_version_num'), '>', $old_version, "from $old_version to a later server");
is($new->safe_psql('postgres', q{SELECT count(*) FROM pg_stats WHERE (tablename, attname) = ('kept', 's')}),
  $new->safe_psql('postgres', 'SHOW server_version_num') >= 180000 ? 1 : 0, 'from 18 on, the standard statistics are kept');

for my $database (qw(postgres updated)) {
  check_values($new, $database, $database);
  check_indexes($new, $database, $database);
}
is($new->safe_psql('postgres', q{SELECT extversion FROM pg_extension WHERE extname = 'ist'}), $version,
  'pg_upgrade leaves the version of the extension as it was');
$new->safe_psql('postgres', 'ALTER EXTENSION ist UPDATE; ANALYZE');
check_values($new, 'postgres', 'after the update');
check_indexes($new, 'postgres', 'after the update');
check_estimates($new, 'postgres', 'after ANALYZE', 's @> 7', 's @> 120', q{s && '{3,4}'});

for my $database (@with_views) {
  my $state = sub {
    $new->safe_psql($database, "SET client_min_messages = error; $WRITES;
      SELECT (SELECT count(*) FROM ((TABLE v EXCEPT ALL $QUERY) UNION ALL ($QUERY EXCEPT ALL TABLE v)) wrong),
             problem IS NULL, ist_verify(view) FROM ist_maintained_views()");
  };
  is($state->(), '0|f|f', "$database: a maintained view is right, and names a problem");
  $new->safe_psql($database, 'ALTER EXTENSION ist UPDATE; SELECT ist_rebuild(view) FROM ist_maintained_views()');
  is($state->(), '0|t|t', "$database: ist_rebuild mends that");
  like($new->safe_psql($database, 'EXPLAIN ANALYZE TABLE v'), qr/Parts Read/, "$database: it reads its store");
  is($new->safe_psql($database, q{SELECT count(*) FROM pg_class WHERE relname ~ 'ist_store(_\d+)?$'}), 1,
    "$database: and has no other");
}

$new->safe_psql('postgres', 'CREATE DATABASE fresh');
$new->safe_psql('fresh', 'CREATE EXTENSION ist');
# pg_upgrade attaches an index's operators and functions to their family, and not to their class.
# It also leaves out a grant that only repeats the default.
sub upgradable_catalog {
  my $default_grant = qr{\["=X/(\w+)","\g-1=X/\g-1"\]};
  return [ map { s/ proacl=$default_grant//r }
      grep { !/^pg_depend .*objid=\{(operator|function) \d+ |^pg_init_privs .*=$default_grant/ } @{ catalog_of($new, @_) } ];
}
is_deeply(upgradable_catalog('bare'), upgradable_catalog('fresh'), 'the catalog is that of a new installation');

$new->stop;
unlike(slurp_file($new->logfile), qr/terminated by signal|PANIC/, 'the log shows no crash');
done_testing();
