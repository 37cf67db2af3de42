# What the safety tests share: a server with the test hooks, sets, and every operation on them.
package Safety;

use strict;
use warnings;
use Backend;
use Exporter 'import';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw(start_server load_operands operations stop_without_crash);

my %HOOKS = (
  'fail_allocation(nth integer, on_workers boolean)' => 'boolean',
  'force_threads(threads integer)' => 'void',
  'ignore_load()' => 'void',
  'use_small_tasks()' => 'void',
  'bytes_in_use()' => 'bigint',
  'trim_memory()' => 'void');

sub start_server {
  my ($name, @settings) = @_;
  my $node = PostgreSQL::Test::Cluster->new($name);
  $node->init(allows_streaming => 'logical');
  $node->append_conf('postgresql.conf', $_)
    for 'jit = off', 'autovacuum = off', 'log_statement = none', 'log_min_error_statement = panic',
    'shared_buffers = 128MB', 'max_wal_size = 4GB', 'max_parallel_workers_per_gather = 0', @settings;
  $node->start;
  $node->safe_psql('postgres', join ';', 'CREATE EXTENSION ist', map {
    my ($function) = /(\w+)/;
    "CREATE FUNCTION $_ RETURNS $HOOKS{$_} AS '\$libdir/ist', 'ist_test_$function' LANGUAGE C STRICT"
  } sort keys %HOOKS);
  return $node;
}

# The table "operands" has one row. In it a and c are sparse sets of about n members that overlap, b
# is a twentieth of that, "mixed" has every encoding of leaves, m is a map of a, and the rest are
# other forms of them. The table "pieces" has many small sets, and "indexed" has them too, with a
# GIN index. The table "events" has a row for each key, for the aggregate node.
# "audiences" has named sets of serial ids.
sub load_operands {
  my ($node, $n) = @_;
  $node->safe_psql('postgres', qq{
    CREATE UNLOGGED TABLE operands (
      a intset_ist, b intset_ist, c intset_ist, mixed intset_ist, keys bigint[], flags boolean[],
      printed text, sent bytea, json jsonb, ranges int8multirange, roaring bytea, roaring64 bytea,
      m intmap_ist, printed_map text, sent_map bytea, json_map jsonb);
    SELECT format('ALTER TABLE operands ALTER %I SET STORAGE external', attname)
      FROM pg_attribute WHERE attrelid = 'operands'::regclass AND attnum > 0 \\gexec
    WITH drawn AS (
      SELECT array_agg(hashint8extended(i, 0) >> 20) AS keys, array_agg(i % 3 = 0) AS flags,
             ist_agg(hashint8extended(i * 20 + i % 2, 0) >> 20) FILTER (WHERE i <= $n / 20) AS b,
             ist_agg(hashint8extended(i * 2, 0) >> 20) AS c,
             ist_agg(CASE i % 3 WHEN 0 THEN hashint8(i) & 2147483647
                                WHEN 1 THEN abs(hashint8(i) % $n)
                                ELSE $n + i / 3 + i / 60 * 500 END) AS mixed
        FROM (SELECT generate_series(1, ${n}::bigint) AS i) numbers),
    sets AS MATERIALIZED (SELECT keys::intset_ist AS a, * FROM drawn)
    INSERT INTO operands
    SELECT a, b, c, mixed, keys, flags, keys::text, a::bytea, b::jsonb, b::int8multirange,
           ist_to_roaring(mixed), ist_to_roaring64(a)
      FROM sets;
    UPDATE operands SET m = (SELECT ist_sum_agg(key, key % 999) FROM unnest(keys) key);
    UPDATE operands SET printed_map = m, sent_map = m::bytea, json_map = (m & b)::jsonb;
    CREATE UNLOGGED TABLE pieces AS
    SELECT ist_agg(key) AS s FROM (SELECT unnest(keys) AS key FROM operands) keys
     GROUP BY key & (1 << log(2, $n / 200)::integer) - 1;
    CREATE UNLOGGED TABLE audiences AS
    SELECT 'n' || i % 5 AS name, ist_agg(abs(hashint8(i) % ($n * 8))) AS s
      FROM (SELECT generate_series(1, 2 * ${n}::bigint) AS i) numbers GROUP BY 1;
    CREATE UNLOGGED TABLE indexed AS TABLE pieces;
    CREATE INDEX ON indexed USING gin (s);
    CREATE UNLOGGED TABLE events AS SELECT key, key & 15 AS kind FROM (SELECT unnest(keys) AS key FROM operands) keys;
    ANALYZE events;
    CREATE OR REPLACE FUNCTION in_little_memory(query text, OUT n bigint) SET ist.plain_sql = on SET work_mem = ${\ (64 + int($n / 1000))}
      SET hash_mem_multiplier = 1 LANGUAGE plpgsql AS 'BEGIN EXECUTE query INTO n; END';
    CREATE OR REPLACE FUNCTION found_by_index(query intset_ist) RETURNS bigint SET enable_seqscan = off
      LANGUAGE sql AS 'SELECT count(*) FROM indexed WHERE s && query'});
  return;
}

my @SETS = (
  'a | c', 'a & c', 'a - c', 'a # c', 'a | b', 'a & b', 'a - b', 'b - a', 'a | 7', 'a - ist_min(a)',
  'mixed # ist_shift(mixed, 3)', 'mixed - int8range(100, 1000000)::intset_ist', '(a | b) - c',
  'ist_slice(a, 5, cardinality(a) - 10)', 'ist_within(a, int8range(0, NULL))',
  'ist_sample(a, cardinality(a) / 8)', 'ist_split(a, 0.2, 0.7)',
  'ist_apply(c, keys, flags)', 'keys::intset_ist', 'printed::intset_ist', 'sent::intset_ist',
  'json::intset_ist', 'ranges::intset_ist', 'ist_from_roaring(roaring)',
  'ist_from_roaring64(roaring64)', '(SELECT ist_agg(key) FROM (SELECT unnest(keys) AS key) k)',
  '(SELECT ist_union_agg(s) FROM pieces)', '(SELECT ist_xor_agg(s) FROM pieces)',
  '(SELECT ist_intersect_agg(s) FROM (VALUES (a), (c), (b)) v (s))',
  '(SELECT ist_union_agg(s) FROM audiences)',
  q{(SELECT ist_formula_agg('(n0 | n1 | n2) & (n3 | n0) & !n4', name, s) FROM audiences)},
  q{(SELECT ist_formula_agg('(a | b) & !c | m', name, s) FROM (VALUES ('a', a), ('b', b), ('c', c), ('m', mixed)) v (name, s))});

my @MAPS = (
  'm + ist_map(c, 1)', q{m - '{7:1}'}, 'ist_map(mixed, 2) || m', 'm & c', 'ist_without(m, b)',
  q{ist_keys_by_value(m, '[0,)')}, 'ist_top(m, 99) + ist_top(m, cardinality(c) / 2)', 'ist_histogram(m)',
  'ist_least(m, ist_map(c, 1))', 'm * 3', 'm / ist_map(c, 7)', q{ist_keys_by_comparison(m, '<', m / 2)},
  'printed_map::intmap_ist', 'sent_map::intmap_ist', 'json_map::intmap_ist',
  '(SELECT ist_sum_agg(key, key) FROM (SELECT unnest(keys) AS key) k)',
  '(SELECT ist_min_agg(key >> 8, key) FROM (SELECT unnest(keys) AS key) k)',
  '(SELECT ist_max_agg(ist_map(s, ist_min(s))) FROM pieces)',
  '(SELECT ist_count_members_agg(s) FROM pieces)');

my @OTHERS = (
  'm::text', 'm::bytea', '(m & b)::jsonb', 'ist_sum(m) + ist_max_value(m)', 'ist_map_hash(m)',
  '(SELECT count(*) FROM (SELECT ist_entries(m)) entries)', 'ist_percentile(m, ARRAY[0.1, 0.5])',
  '(SELECT sum(ist_sum(w)) FROM (SELECT ist_min_agg(g % 9, g) OVER (ROWS 130 PRECEDING) w FROM generate_series(1, 140) g) f)',
  '(SELECT sum(ist_sum(w)) FROM (SELECT ist_max_agg(ist_map(int4range(g, g + 99)::intset_ist, -g)) OVER (ROWS 12 PRECEDING) w'
    . ' FROM generate_series(1, 18) g) f)',
  'a::text', 'ist_format(mixed)', 'a::bytea', 'a::bigint[]', 'mixed::integer[]', 'b::jsonb',
  'b::int8multirange', 'ist_to_roaring(mixed)', 'ist_to_roaring64(a)', 'ist_contains_each(c, keys)',
  'ist_jaccard(a, c)', 'a @> (a - b)', 'a && ist_shift(a, 1)', 'a = (a | ist_min(a))',
  'a < (a - ist_max(a))', 'ist_hash(a)', 'ist_rank(a, 0)', 'ist_check(a)::text',
  '(ist_stats(a)).members', 'found_by_index(b)', '(SELECT count(*) FROM ist_tree(a, 9))',
  '(SELECT count(*) FROM (SELECT unnest(a)) members)',
  '(SELECT sum(ist_hash(s)) FROM (SELECT ist_agg(key) AS s FROM events GROUP BY kind) kinds)',
  q{in_little_memory('SELECT count(DISTINCT key) + ist_sum(ist_count_agg(key)) FROM events GROUP BY kind > 0 ORDER BY 1')},
  q{in_little_memory('SELECT count(*) FROM (SELECT key FROM events EXCEPT SELECT key / 2 FROM events) t')},
  '(SELECT count(*) FROM (SELECT unnest(b) AS key) keys WHERE key <@ a)');

my @COMMANDS = (
  'CREATE INDEX ON pieces USING gin (s)', 'CREATE INDEX ON operands USING gin (a)',
  'CREATE INDEX ON pieces (s)', 'CREATE INDEX ON pieces USING hash (s)', 'ANALYZE pieces',
  'ANALYZE operands (a, mixed)');

# Each has a name and a PL/pgSQL statement that does all of its work and leaves nothing behind.
# Those with a result also have a query for a digest of it.
sub operations {
  my $query = sub {
    my ($expression, $value) = @_;
    return {
      name => $expression,
      statement => "PERFORM pg_column_size($value) FROM operands",
      digest => "SELECT hash_record_extended(ROW($expression), 0) FROM operands" };
  };
  my $undo = q{RAISE SQLSTATE 'UNDO0'; EXCEPTION WHEN SQLSTATE 'UNDO0' THEN NULL};
  return (map { $query->($_, "ROW($_)") } @SETS, @MAPS),    # ROW() makes a value flat
    (map { $query->($_, $_) } @OTHERS),
    (map { { name => $_, statement => "BEGIN $_; $undo; END" } } @COMMANDS);
}

sub stop_without_crash {
  my ($node) = @_;
  $node->stop;
  my @signs = slurp_file($node->logfile) =~ /^(.*(?:terminated by signal|libgomp: Thread|WARNING|PANIC).*)$/mg;
  is("@signs", '', 'the log shows no crash and no warning');
  return;
}

1;
