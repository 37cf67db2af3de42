# Reads of a maintained view that an indexed table would serve: pages, joins, and lookups in a map.
use strict;
use warnings;
use Test::More;
use Views;

my $node = start_views_server('plans', 'jit = off');
my $db = StrictBackend->new($node);

$db->query(q{CREATE TABLE t AS SELECT nullif(i % 2000, 0) AS k, ('w' || i % 2000)::varchar COLLATE "C" AS word, i % 3 AS third, i
               FROM generate_series(1, 12000) i},
  "CREATE TABLE wanted AS SELECT n, 'w' || n AS word FROM unnest('{7,8,7,1500,5000,NULL}'::integer[]) n", 'ANALYZE');
define_view($db, 'numbers', 'SELECT k, ist_agg(i) AS ids FROM t GROUP BY k');
define_view($db, 'pairs', 'SELECT k, third, count(*) FROM t GROUP BY k, third');
define_view($db, 'words', 'SELECT word, count(*) FROM t GROUP BY word');

sub twin_of { return $_[0] =~ s/\b(numbers|pairs|words|spend)\b/$1_plain/gr }

# Also with the same plan when it cannot use the store. Each group is one part.
sub reads_at_most {
  my ($query, $parts) = @_;
  local $Test::Builder::Level = $Test::Builder::Level + 1;
  my $expected = $db->query(twin_of($query));
  $db->query("PREPARE q AS $query");
  is($db->query('EXECUTE q'), $expected, $query);
  cmp_ok($db->query(qq{SELECT sum(node['Parts Read']::bigint) FROM nodes_of('EXECUTE q') node}) || 'inf', '<=', $parts,
    "reads at most $parts parts");
  is($db->query('BEGIN ISOLATION LEVEL SERIALIZABLE', 'EXECUTE q', 'COMMIT'), $expected, 'and is right without the store');
  return $db->query('DEALLOCATE q');
}

$db->query(q{CREATE FUNCTION nodes_of(query text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
  DECLARE plan jsonb;
  BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
    RETURN QUERY SELECT jsonb_path_query(plan, 'strict $.** ? (exists(@."View"))');
  END $$});

my @READS = (
  'SELECT * FROM numbers WHERE k > 500 ORDER BY k LIMIT 20' => 21,
  'SELECT * FROM numbers ORDER BY k DESC LIMIT 3' => 4,
  'SELECT * FROM numbers WHERE k < 900 AND cardinality(ids) > 1 ORDER BY k DESC LIMIT 3' => 4,
  'SELECT * FROM numbers WHERE k IN (9, 3, 700, 5) ORDER BY k DESC LIMIT 2' => 3,
  'SELECT * FROM pairs WHERE k >= 7 ORDER BY k, third LIMIT 5' => 6,
  'SELECT * FROM pairs WHERE k = 7 ORDER BY third DESC LIMIT 1' => 2,
  'SELECT * FROM pairs WHERE k < 9 AND third IN (0, 2) ORDER BY k, third LIMIT 5' => 16,
  'SELECT * FROM pairs WHERE k < 9 ORDER BY k DESC, third LIMIT 5' => 24,
  'SELECT * FROM numbers WHERE k > 1990 OR k < 5 ORDER BY k LIMIT 6' => 13,
  'SELECT * FROM numbers ORDER BY k NULLS FIRST LIMIT 2' => 2000,
  "SELECT * FROM words WHERE word > 'w5' ORDER BY word LIMIT 4" => 5,

  'SELECT * FROM wanted JOIN numbers ON k = n ORDER BY n' => 4,
  'SELECT * FROM wanted LEFT JOIN numbers ON k = n + 1 ORDER BY n' => 4,
  'SELECT * FROM wanted JOIN numbers ON k BETWEEN n AND n + 2 ORDER BY n, k' => 12,
  'SELECT * FROM wanted JOIN numbers ON k = n OR k = n + 1 ORDER BY n, k' => 8,
  'SELECT * FROM wanted JOIN pairs ON k = n AND third = n % 3 ORDER BY n' => 4,
  'SELECT * FROM wanted JOIN pairs ON k = n AND third = count - 1 ORDER BY n' => 12,
  'SELECT * FROM wanted JOIN words USING (word) ORDER BY n' => 4,
  'SELECT n FROM wanted WHERE NOT EXISTS (SELECT FROM numbers WHERE k = n) ORDER BY n' => 4,
  'SELECT * FROM numbers WHERE k IN (SELECT n FROM wanted) ORDER BY k' => 4,
  'SELECT * FROM wanted JOIN (TABLE numbers UNION ALL TABLE numbers) twice ON k = n ORDER BY n' => 8,
  'SELECT * FROM wanted LEFT JOIN numbers a ON a.k = n LEFT JOIN numbers b ON b.k = a.k + 1 ORDER BY n' => 8,
  'SELECT i, (SELECT sum(cardinality(ids)) FROM wanted JOIN numbers ON k = n + i) FROM generate_series(1, 2) i' => 8);
reads_at_most(splice @READS, 0, 2) while @READS;

$db->query('CREATE TABLE indexed AS SELECT i % 7 AS first, i AS second FROM generate_series(1, 30000) i',
  'CREATE INDEX ON indexed (second)', 'ANALYZE indexed');
define_view($db, 'by_both', 'SELECT first, second, count(*) FROM indexed GROUP BY first, second');
is($db->query(map { "SELECT parts_read('SELECT * FROM by_both WHERE $_') IS NULL" }
    'second = 9', 'first = 2 AND second = 9', 'second + 0 = 9', 'first > 0'), "t\nf\nf\nf",
  "a table's index serves a later key, and nothing else");
define_view($db, 'single', 'SELECT first, second, ist_agg(second) FROM indexed GROUP BY first, second');
is($db->query(map { "SELECT parts_read('SELECT * FROM single $_') IS NULL" }
    '', 'LIMIT 5', 'ORDER BY first DESC, second DESC LIMIT 5', 'JOIN unnest(ARRAY[7, 8]) n ON first = n % 7 AND second = n'), "t\nf\nf\nf",
  'with a set for each row, only a read of all groups takes the table');

like($db->query('EXPLAIN SELECT * FROM numbers ORDER BY k DESC LIMIT 1'), qr/^Limit.*?Scan Direction: Backward/s,
  'EXPLAIN shows the direction');
unlike($db->query('EXPLAIN SELECT k FROM numbers'), qr/Sort/, 'a read in no order has no sort in its child');
my $join = 'EXPLAIN SELECT * FROM wanted JOIN numbers ON k = n';
like($db->query($join), qr/Nested Loop.*Key Range: \(k = wanted\.n\)/s, "and a join's condition");
unlike($db->query('BEGIN ISOLATION LEVEL SERIALIZABLE', $join, 'COMMIT'), qr/Key Range/,
  'which a plan that cannot use the store has not');
$db->query('ALTER VIEW numbers SET (security_barrier)');
unlike($db->query($join), qr/Key Range/, 'nor one behind a barrier');

$db->query(q{CREATE TABLE events AS SELECT timestamp '2026-01-01' + i * interval '1 h' AS at, i FROM generate_series(0, 2159) i},
  'ANALYZE events');
define_view($db, 'daily', 'SELECT at::date AS day, ist_agg(i) FROM events GROUP BY 1');
like($db->query('EXPLAIN TABLE daily'), qr/^[^\n]* rows=90 /, 'the store tells how many groups there are');

$db->query('CREATE INDEX ON t (i)', 'ANALYZE t');
define_view($db, 'sizes', "SELECT CASE WHEN i <= 50 THEN 'few' WHEN i <= 950 THEN 'many' END::varchar AS size, ist_agg(i) AS ids FROM t GROUP BY 1");
my $estimate = sub {
  ($db->query("EXPLAIN SELECT * FROM t WHERE i <@ (SELECT ids FROM sizes WHERE $_[0])") =~ /rows=(\d+)/)[0];
};
is($estimate->("size = 'few'"), 50, 'and how large a named set is');
cmp_ok(abs($estimate->("size = 'many'") - 900), '<', 50, 'also a wide one');
my $guess = int(sqrt($db->query('SELECT count(DISTINCT i) FROM t')) + 0.5);
is($estimate->("size > 'few'"), $guess, 'but not one that a range gives');
$db->query('ALTER VIEW sizes SET (security_barrier)');
is($estimate->("size = 'many'"), $guess, 'nor one behind a barrier');

$db->query('CREATE TABLE orders AS SELECT i AS customer, hashint4(i) % 100000 AS cents FROM generate_series(1, 200000) i');
define_view($db, 'spend', 'SELECT ist_sum_agg(customer, cents) AS cents, ist_count_agg(customer / 2) AS orders FROM orders');
$db->query('UPDATE orders SET cents = 0 WHERE customer = 5', 'DELETE FROM orders WHERE customer IN (6, 7)',
  'INSERT INTO orders VALUES (8, 1), (300000, 2)');
my $buffers = sub {
  $db->query($_[0]);
  return ($db->query("EXPLAIN (ANALYZE, BUFFERS) $_[0]") =~ /shared hit=(\d+)/)[0];
};
my $whole = $buffers->('SELECT ist_map_cardinality(cents) FROM spend');
for my $query ('SELECT cents -> 5, cents -> 6, cents -> 8, cents -> 300000, cents -> -1 FROM spend',
  'SELECT orders -> 3, orders -> 4 FROM spend WHERE cents -> 5 = 0') {
  is($db->query($query), $db->query(twin_of($query)), $query);
  cmp_ok($buffers->($query), '<', $whole / 2, 'reads only the parts with those ids');
}
for my $query ('SELECT cents -> 8, ist_map_cardinality(cents) FROM spend', 'SELECT cents -> 8, md5(v::text) FROM spend v',
  'SELECT cents -> 8 FROM spend WHERE ist_map_cardinality(cents) > 9', 'SELECT cents -> 8, cents -> n FROM spend, wanted ORDER BY n',
  'SELECT cents -> 8, (SELECT ist_map_cardinality(cents)) FROM spend', 'SELECT cents -> 8 FROM spend JOIN wanted ON n < ist_map_cardinality(cents)',
  'SELECT cents -> 8, size FROM spend, ist_map_cardinality(cents) size') {
  is($db->query($query), $db->query(twin_of($query)), $query);
}
$db->query('PREPARE one (integer) AS SELECT cents -> $1 FROM spend', 'SET plan_cache_mode = force_generic_plan');
is($db->query(map { "EXECUTE one($_)" } 8, 'NULL', 300000), $db->query(map { "SELECT cents -> $_ FROM spend_plain" } 8, 'NULL::integer', 300000),
  'a generic plan');
like($db->query('EXPLAIN EXECUTE one(8)'), qr/Map Lookups: .*\$1/, 'looks up its parameter');

stop_views_server($node);
done_testing();
