# Every version that can be installed updates to the current one, keeps its objects and its data, and
# ends up with the catalog of a new installation. test/upgrade/ does the same with the old library.
use strict;
use warnings;
use Catalog;
use Safety;
use Test::More;

my $node = start_server('update');
my $current = $node->safe_psql('postgres', q{SELECT extversion FROM pg_extension WHERE extname = 'ist'});
$node->safe_psql('postgres', 'CREATE ROLE owner');

sub new_database {
  my ($name, $sql) = @_;
  $node->safe_psql('postgres', "DROP DATABASE IF EXISTS $name; CREATE DATABASE $name OWNER owner");
  return $node->safe_psql($name, "SET ROLE owner; CREATE SCHEMA sets; $sql");
}

new_database('fresh', 'CREATE EXTENSION ist SCHEMA sets');
my $expected = catalog_of($node, 'fresh');

my @versions = split /\n/, $node->safe_psql('postgres',
  "SELECT version FROM pg_available_extension_versions WHERE name = 'ist' AND version <> '$current'");
is_deeply([ sort @versions ], [qw(1.0 1.1)], 'each released version can still be installed');
for my $version (@versions) {
  new_database('old', "CREATE EXTENSION ist VERSION '$version'; ALTER EXTENSION ist UPDATE; RESET ROLE;"
      . 'ALTER EXTENSION ist SET SCHEMA sets');
  is_deeply(catalog_of($node, 'old'), $expected, "$version, updated and then moved, is like a new installation");

  new_database('old', "CREATE EXTENSION ist VERSION '$version'; RESET ROLE; ALTER EXTENSION ist SET SCHEMA sets");
  my $before = objects_in($node, 'old');
  $node->safe_psql('old', q{SET ROLE owner; SET search_path = ''; ALTER EXTENSION ist UPDATE});
  is_deeply(catalog_of($node, 'old'), $expected, "$version, moved and then updated, is like a new installation");
  my %after = map { $_ => 1 } @{ objects_in($node, 'old') };
  cmp_ok(scalar @$before, '>', 100, "$version has its objects");
  is_deeply([ grep { !$after{$_} } @$before ], [], 'and keeps them all');

  # A user's objects depend on every function and operator, so the update can drop none of them.
  is(new_database('old', qq{
    CREATE EXTENSION ist VERSION '$version';
    CREATE TABLE sets AS SELECT i, ist_agg(i * j) AS s FROM generate_series(1, 50) i, generate_series(1, 100) j GROUP BY i;
    CREATE INDEX ON sets USING gin (s);
    CREATE VIEW multiples AS SELECT i FROM sets WHERE s \@> 98;
    SELECT format('CREATE VIEW uses_%s AS SELECT %L::%s', objid, objid::regprocedure, 'regprocedure')
      FROM pg_depend WHERE deptype = 'e' AND classid = 'pg_proc'::regclass AND objid >= 16384 \\gexec
    SELECT format('CREATE VIEW uses_%s AS SELECT %L::%s', objid, objid::regoperator, 'regoperator')
      FROM pg_depend WHERE deptype = 'e' AND classid = 'pg_operator'::regclass \\gexec
    ALTER EXTENSION ist UPDATE;
    SET enable_seqscan = off;
    SELECT extversion, ARRAY(TABLE multiples ORDER BY i) FROM pg_extension WHERE extname = 'ist'}),
    "$current|{1,2,7,14,49}", "$version updates under a table, an index and views");
}

for my $change (
  'ALTER FUNCTION sets.ist_min LEAKPROOF',
  'ALTER OPERATOR sets.&& (sets.intset_ist, sets.intset_ist) SET (RESTRICT = NONE)',
  q{UPDATE pg_aggregate SET aggmtransspace = 77 WHERE aggfnoid::oid >= 16384},
  q{UPDATE pg_cast SET castcontext = 'i' WHERE oid >= 16384},
  'ALTER EXTENSION ist DROP FUNCTION sets.ist_min')
{
  my $before = catalog_of($node, 'fresh');
  $node->safe_psql('fresh', $change);
  isnt("@{ catalog_of($node, 'fresh') }", "@$before", "the comparison notices $change");
}

stop_without_crash($node);
done_testing();
