# The maintained views of version 1.1: under the new library, after the update, and from their dump.
use strict;
use warnings;
use StrictBackend;
use Test::More;
use Upgrade;

plan skip_all => 'version 1.0 has no maintained views' if old_version() eq '1.0';
plan skip_all => 'the release is not in the history of this checkout' unless has_old_release();

my %VIEWS = (
  sets => 'SELECT k, word, ist_agg(id), count(*) FROM t WHERE id <> 3 GROUP BY k, word HAVING count(*) > 1',
  totals => 'SELECT sum(k), ist_sum_agg(id, k), count(DISTINCT id) FILTER (WHERE k > 1) FROM t',
  facets => q{SELECT facet, tenth(k), ist_agg(id) FROM t, LATERAL (VALUES (word), ('all')) f (facet) GROUP BY 1, 2},
  repeated => 'SELECT count(*) FROM p0 GROUP BY k % 2');
my $WRITES = q{INSERT INTO t SELECT i % 20, i % 70, chr(97 + i % 3) FROM generate_series(1, 300) i;
               UPDATE t SET id = id + 3 WHERE k % 3 = 0; DELETE FROM t WHERE id % 4 = 0};

my $node = new_server('views');
use_library($node, 'old');
$node->safe_psql('postgres', qq{
  CREATE EXTENSION ist VERSION '1.1';
  CREATE ROLE alice; CREATE ROLE reader; GRANT CREATE ON SCHEMA public TO alice;
  CREATE TABLE t (k integer, id bigint, word text) PARTITION BY RANGE (k);
  CREATE TABLE p0 PARTITION OF t FOR VALUES FROM (0) TO (10);
  CREATE TABLE p1 PARTITION OF t DEFAULT;
  GRANT SELECT ON t, p0 TO alice;
  CREATE FUNCTION tenth(integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN \$1 / 10; END';
  $WRITES;
  SET ROLE alice;
  ${\ join '', map { "CREATE VIEW $_ WITH (security_barrier) AS $VIEWS{$_}; CREATE VIEW ${_}_plain AS $VIEWS{$_};" } sort keys %VIEWS}
  CREATE VIEW above AS TABLE sets; CREATE VIEW replaced AS SELECT count(*) FROM t;
  RESET ROLE;
  SELECT ist_maintain(view::regclass) FROM unnest('{replaced,${\ join ',', sort keys %VIEWS}}'::text[]) view;
  CREATE OR REPLACE VIEW replaced AS SELECT count(id) FROM t;
  ALTER VIEW sets RENAME ist_agg TO members;
  GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader;
  $WRITES});
my $dump = $node->basedir . '/dump';
$node->command_ok([ 'pg_dump', '--format=custom', "--file=$dump", 'postgres' ], 'version 1.1 dumps its views');

sub check_views {
  my ($database, $reads, $label) = @_;
  my $db = StrictBackend->new($node, '-d', $node->connstr($database));
  for my $write ($WRITES, "TRUNCATE p0; $WRITES") {
    $db->query($write);
    for my $view (sort keys %VIEWS) {
      my ($rows, $expected) = map { $db->query("SELECT v::text FROM $_ v ORDER BY 1") } $view, "${view}_plain";
      is($rows, $expected, "$label: $view is right");
      is($db->query("EXPLAIN ANALYZE TABLE $view") =~ /Parts Read/ ? 'store' : 'table', $reads, "and reads its $reads");
    }
  }
  is($db->query('SET ROLE reader', 'SELECT count(*) > 0 FROM above', 'RESET ROLE'), 't', "$label: grants and dependent views work");
  return $db;
}

my $STATE = q{SELECT count(*) FILTER (WHERE problem IS NULL AND ist_verify(view)), count(*) FROM ist_maintained_views()};
my $OLD_OBJECTS = q{SELECT (SELECT count(*) FROM pg_matviews WHERE matviewname !~ '^replaced'),
                           (SELECT count(*) FROM pg_trigger WHERE tgargs LIKE 'ist seal 1%')};

use_library($node, 'new');
my $db = check_views('postgres', 'table', 'before the update');
like($db->query('SELECT DISTINCT problem FROM ist_maintained_views()'), qr/^.*ALTER EXTENSION ist UPDATE.*\z/,
  'the problem says what to do');
is($db->state_of("SELECT ist_rebuild('sets')"), '55000', 'and so does ist_rebuild');
$db->query('ALTER EXTENSION ist UPDATE');
check_views('postgres', 'store', 'after the update');
is($db->query($STATE), '4|4', 'all are maintained');
is($db->query($OLD_OBJECTS, 'SELECT count(*) FROM pg_matviews'), "0|0\n0", 'the old stores and triggers are gone');
is($db->query("SELECT reloptions, pg_get_viewdef(oid) ~ 'ist_(trust|store)' FROM pg_class WHERE relname = 'sets'"),
  '{security_barrier=true}|f', 'a view has its own query and options');
is($db->query(q{SELECT count(*) FROM pg_depend WHERE deptype = 'e' AND classid = 'pg_class'::regclass}), 0,
  'no store has become a member of the extension');

my %RESTORES = (serial => [], parallel => ['--jobs=3'], atomic => ['--single-transaction']);
for my $name (sort keys %RESTORES) {
  $node->safe_psql('postgres', "CREATE DATABASE $name");
  $node->command_ok([ 'pg_restore', '--exit-on-error', "--dbname=$name", @{ $RESTORES{$name} }, $dump ], "a $name restore");
  my $restored = check_views($name, 'store', "after a $name restore");
  is($restored->query($STATE, $OLD_OBJECTS), "4|4\n0|0", 'all are maintained, and their old stores are gone');
}

$node->stop;
done_testing();
