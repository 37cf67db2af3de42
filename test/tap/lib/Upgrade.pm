# What the tests in test/upgrade/ share: switching libraries, and checking data.sql and maps.sql.
# `make upgrade-tests` runs each test once for each released version.
package Upgrade;

use strict;
use warnings;
use Exporter 'import';
use File::Copy 'copy';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw(old_version has_old_release has_maps new_server use_library load_data check_values check_indexes
  check_estimates);

my %LIBRARIES = (old => "$ENV{OLD_RELEASE}/ist.so", new => 'ist.so');

sub old_version { return $ENV{OLD_VERSION} // die 'OLD_VERSION is not set' }
sub has_old_release { return -f $LIBRARIES{old} }
sub has_maps { return old_version() ne '1.0' }

sub new_server {
  my ($name, @options) = @_;
  my $node = PostgreSQL::Test::Cluster->new($name, @options);
  $node->init(extra => [ '--encoding=UTF8', '--locale=C', '--data-checksums' ]);
  $node->append_conf('postgresql.conf', $_) for 'jit = off', 'autovacuum = off', 'log_statement = none',
    'shared_buffers = 128MB';
  return $node;
}

# Installs the 'old' or the 'new' library, and restarts the server. All tests of one run share the
# installation, so they cannot run side by side.
sub use_library {
  my ($node, $which) = @_;
  $node->stop;
  unlink $ENV{INSTALLED_LIBRARY};
  copy($LIBRARIES{$which}, $ENV{INSTALLED_LIBRARY}) or die "cannot install the $which library: $!";
  $node->start;
  my ($current) = slurp_file('ist.control') =~ /default_version = '(.*)'/;
  is($node->safe_psql('postgres', q{
    BEGIN;
    CREATE FUNCTION f(OUT version text, OUT simd text, OUT threads integer) AS '$libdir/ist', 'ist_info' LANGUAGE C;
    SELECT version FROM f();
    ROLLBACK}), $which eq 'old' ? old_version() : $current, "the $which library is in use");
  return;
}

sub load_data {
  my ($node, $database) = @_;
  $node->safe_psql($database, join "\n", "CREATE EXTENSION ist VERSION '${\ old_version()}';",
    map { slurp_file("test/upgrade/$_.sql") } 'data', has_maps() ? 'maps' : ());
  return;
}

# The rows of "kept", each with an equal set that the library in use has just made.
my $FRESH = q{
  CREATE TEMP TABLE fresh AS
  SELECT id, members::intset_ist | coalesce(run, 'empty')::intset_ist AS f FROM kept;};

my $FRESH_MAPS = 'CREATE TEMP TABLE fresh AS SELECT id, made_map(1, keys, amounts, run) AS f FROM kept_maps;';

sub check_map_values {
  my ($node, $database, $name) = @_;
  my %checks = (
    'pass ist_map_check' => 'ist_map_check(m) IS NOT NULL',
    'have their entries' => q{
      (SELECT (coalesce(array_agg(key), '{}'), coalesce(array_agg(value), '{}')) = (keys, amounts)
         FROM ist_entries(ist_without(m, coalesce(run, 'empty')::intset_ist)))},
    'have their size' => 'ist_map_cardinality(m) = cardinality(keys) + coalesce(upper(run) - lower(run), 0)',
    'answer lookups' => q{(SELECT bool_and((m -> key) IS NOT DISTINCT FROM amount) IS NOT FALSE
                             FROM unnest(keys, amounts) WITH ORDINALITY e (key, amount, n) WHERE n % 997 = 1)},
    'equal new ones' => 'm = f AND m <= f AND m >= f',
    'hash like new ones' => 'ist_map_hash(m) = ist_map_hash(f)',
    'combine with others' => 'm + other = f + other AND other || m = other || f AND m & ist_keys(other) = f & ist_keys(other)',
    'can be changed' => q{m || '{12345:6}' = f || '{12345:6}'});
  my @names = sort keys %checks;
  my @failed = split /\|/, $node->safe_psql($database, qq{$FRESH_MAPS
    SELECT count(*), ${\ join ', ', map { "array_agg(id) FILTER (WHERE ($checks{$_}) IS NOT TRUE)" } @names},
           (SELECT maps = ARRAY(SELECT f FROM fresh ORDER BY id) AND ist_sum(later) = 2686 FROM nested_maps)
      FROM kept_maps JOIN fresh USING (id), (SELECT f AS other FROM fresh WHERE id = 15) o}), -1;
  is(shift @failed, 66, "$name: all maps are there");
  is(shift @failed, '', "$name: maps $_") for @names;
  is(shift @failed, 't', "$name: maps in an array and a default");
  return;
}

sub check_values {
  my ($node, $database, $name) = @_;
  my %checks = (
    'pass ist_check' => 'ist_check(s) IS NOT NULL',
    'have their members' => q{(s - coalesce(run, 'empty')::intset_ist)::bigint[] = members},
    'have their size' => 'cardinality(s) = cardinality(members) + coalesce(upper(run) - lower(run), 0)',
    'answer lookups' => q{(SELECT bool_and(s @> member) IS NOT FALSE
                             FROM unnest(members) WITH ORDINALITY m (member, n) WHERE n % 997 = 1)},
    'equal new ones' => q{s = f AND s <= f AND s >= f AND s @> f AND s <@ f},
    'hash like new ones' => 'ist_hash(s) = ist_hash(f) AND ist_hash_extended(s, 7) = ist_hash_extended(f, 7)',
    'combine with new ones' => q{s | f = f AND s & f = f AND s - f = '{}' AND s # f = '{}'},
    'combine with others' => q{s # other = f # other AND s & other = f & other AND other - s = other - f},
    'can be changed' => q{(s | 12345) - 7 = (f | 12345) - 7});
  for my $check (sort keys %checks) {
    is($node->safe_psql($database, qq{$FRESH
      SELECT count(*), array_agg(id) FILTER (WHERE ($checks{$check}) IS NOT TRUE)
        FROM kept JOIN fresh USING (id), (SELECT f AS other FROM fresh WHERE id = 15) o}), '1554|', "$name: sets $check");
  }
  is($node->safe_psql($database, qq{$FRESH
    SELECT sets = ARRAY(SELECT f FROM fresh WHERE id <= 60 ORDER BY id), cardinality(later),
           (TABLE tagged)::integer[] = ARRAY(
             SELECT id FROM kept WHERE members && (ARRAY(SELECT generate_series(1000, 1010::bigint)) || '{7,99999999}')
              ORDER BY id)
      FROM nested}), 't|898|t', "$name: sets in an array, a default and a view");
  check_map_values($node, $database, $name) if has_maps();
  return;
}

sub check_map_indexes {
  my ($node, $database, $name) = @_;
  for my $search ([ kept_maps_hash => 'kept_maps', 'm = f' ], map { [ small_maps_btree => 'small_maps', "m $_ f" ] } qw(= <)) {
    my ($index, $table, $condition) = @$search;
    my $query = "SELECT id, (SELECT sum(id) FROM $table WHERE $condition) FROM fresh ORDER BY 1";
    my $output = $node->safe_psql($database, qq{$FRESH_MAPS
      SET enable_indexscan = off; SET enable_bitmapscan = off; $query;
      SELECT 'by the index'; SET enable_bitmapscan = on; SET enable_seqscan = off; EXPLAIN $query; $query});
    like($output, qr/\A(.+)\nby the index\n.*Index Scan on $index.*\n\1\z/s, "$name: $index finds $condition");
  }
  return;
}

sub check_indexes {
  my ($node, $database, $name) = @_;
  my $with_index = 'SET enable_seqscan = off; SET enable_indexscan = off;';
  my $without = 'SET enable_bitmapscan = off; SET enable_indexscan = off; SET enable_indexonlyscan = off;';
  for my $search (
    [ kept_hash => 'kept', 's = f', 'DROP INDEX kept_gin;' ],
    [ kept_gin => 'kept', 's @> ist_slice(f, 1, 3) AND cardinality(f) > 1' ],
    [ kept_gin => 'kept', 's @> ist_max(f)' ],
    [ kept_gin => 'kept', 's && ist_slice(f, 0, 50)' ],
    [ small_btree => 'small', 's = f' ],
    [ small_btree => 'small', 's < f' ])
  {
    my ($index, $table, $condition, $setup) = (@$search, '');
    my $query = "SELECT id, (SELECT sum(id) FROM $table WHERE $condition) FROM fresh WHERE id <= 60 OR id > 1545 ORDER BY 1";
    my $scanned = $node->safe_psql($database, "$FRESH $without $query");
    like($node->safe_psql($database, "BEGIN; $setup $FRESH $with_index EXPLAIN $query; $query; ROLLBACK"),
      qr/Index Scan on $index.*\n\Q$scanned\E$/s, "$name: $index finds $condition");
  }
  is($node->safe_psql($database, qq{$FRESH
    BEGIN;
    WITH added AS (INSERT INTO small SELECT id, f FROM fresh WHERE cardinality(f) <= 200 ON CONFLICT DO NOTHING RETURNING 1)
    SELECT count(*) FROM added;
    ROLLBACK}), 0, "$name: a unique index refuses equal sets");
  is($node->safe_psql($database, qq{$FRESH
    SELECT count(*) FROM fresh WHERE id <= 60 AND id IN (SELECT id FROM spread WHERE s = f OFFSET 0)}),
    60, "$name: sets are in their hash partitions");
  check_map_indexes($node, $database, $name) if has_maps();
  return;
}

sub check_estimates {
  my ($node, $database, $name, @conditions) = @_;
  for my $condition (@conditions) {
    my ($estimate) = $node->safe_psql($database, "EXPLAIN SELECT FROM kept WHERE $condition") =~ /rows=(\d+)/;
    my $rows = $node->safe_psql($database, "SELECT count(*) FROM kept WHERE $condition");
    ok($estimate >= $rows / 2 && $estimate <= $rows * 2, "$name: $condition expects $estimate rows of $rows");
  }
  return;
}

1;
