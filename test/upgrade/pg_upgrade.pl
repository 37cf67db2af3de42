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
use_library($old, 'new');
$old->safe_psql($_, 'ALTER EXTENSION ist UPDATE') for qw(updated bare);
$old->safe_psql('updated', 'UPDATE kept SET s = made(id, members, run) WHERE id % 2 = 0; ANALYZE');
# PostgreSQL 15.20 gives columns of any type an option that 18.6, an earlier release, refuses.
if (slurp_file("$new_programs/postgres") !~ /pg_attver/) {
  $old->safe_psql($_, q{UPDATE pg_attribute SET attoptions = NULL WHERE attoptions::text LIKE '%pg_attver=%'})
    for qw(postgres updated bare);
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
