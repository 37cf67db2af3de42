# The update to 1.2 adds a column to ist_stats in place. All that a user built on the function must
# work on, and restore from a dump.
use strict;
use warnings;
use PostgreSQL::Test::Utils;
use Safety;
use Test::More;

my $node = start_server('stats_update');
my $folder = PostgreSQL::Test::Utils::tempdir();
$node->safe_psql('postgres', 'CREATE ROLE reader; CREATE ROLE stranger');

my %views = (
  every_column => 'SELECT members, leaves FROM (SELECT * FROM sets, ist_stats(s) OFFSET 0) t',
  one_field => 'SELECT (ist_stats(s)).leaves FROM sets',
  whole_row => q{SELECT to_jsonb(t) -> 'leaves' AS leaves FROM sets, ist_stats(s) t},
  numbered => 'SELECT leaves, ordinality FROM sets, ist_stats(s) WITH ORDINALITY',
  beside_another => 'SELECT generate_series, leaves FROM sets, ROWS FROM (ist_stats(s), generate_series(7, 8))',
  same_name => 'SELECT array_leaves, leaves FROM sets JOIN (SELECT -1 AS array_leaves) o ON true, ist_stats(s)');
my $answers = join '', map({ "TABLE $_;" } sort keys %views), q{
  REFRESH MATERIALIZED VIEW kept; SELECT members, leaves FROM kept; SELECT leaves_of(s) FROM sets;
  SELECT count(*) FROM jsonb_object_keys((SELECT to_jsonb(kept) FROM kept));
  SELECT has_function_privilege(who, 'ist_stats(intset_ist)', 'EXECUTE') FROM unnest('{reader,stranger}'::name[]) who};

for my $version (qw(1.0 1.1)) {
  $node->safe_psql('postgres', "DROP DATABASE IF EXISTS $_; CREATE DATABASE $_") for qw(old restored);
  $node->safe_psql('old', qq{
    CREATE EXTENSION ist VERSION '$version';
    SELECT setseed(0);
    -- Through text, so that a restore lays out the same leaves.
    CREATE TABLE sets AS SELECT ist_agg((random() * 1e7)::bigint)::text::intset_ist AS s FROM generate_series(1, 100000);
    CREATE MATERIALIZED VIEW kept AS SELECT t.* FROM sets, ist_stats(s) t;
    CREATE FUNCTION leaves_of(s intset_ist) RETURNS bigint RETURN (SELECT leaves FROM ist_stats(s));
    ALTER TABLE sets ADD CHECK ((ist_stats(s)).members > 0);
    REVOKE EXECUTE ON FUNCTION ist_stats FROM PUBLIC;
    GRANT EXECUTE ON FUNCTION ist_stats TO reader;} . join '', map { "CREATE VIEW $_ AS $views{$_};" } keys %views);
  my $before = $node->safe_psql('old', $answers);
  like($before, qr/\n14\nt\nf\z/, "$version has 14 columns, and its grants");
  my $arrays = $node->safe_psql('old', q{SELECT count(*) FROM sets, ist_tree(s, 9) line WHERE line ~ 'array'});
  cmp_ok($arrays, '>', 0, 'the set has array leaves');
  is($node->safe_psql('old', 'SELECT leaves - packed_leaves FROM sets, ist_stats(s)'), 0, 'they count as packed');

  is($node->safe_psql('old', "PREPARE p AS SELECT leaves > 0 FROM sets, ist_stats(s); EXECUTE p;
    ALTER EXTENSION ist UPDATE; EXECUTE p; $answers"), "t\nt\n$before", 'the session that updates gets the same answers');
  is($node->safe_psql('old', 'SELECT array_leaves, leaves - packed_leaves FROM sets, ist_stats(s)'),
    "$arrays|$arrays", 'array leaves now have their own column');

  # A dump names a function's columns by position, so the changelog asks for this.
  $node->safe_psql('old', "CREATE OR REPLACE VIEW $_ AS $views{$_}") for qw(numbered beside_another);
  system_or_bail('pg_dump', "--file=$folder/dump.sql", $node->connstr('old'));
  $node->safe_psql('restored', "\\i $folder/dump.sql");
  is($node->safe_psql('restored', $answers), $before, 'a dump gives the same answers');
}

stop_without_crash($node);
done_testing();
