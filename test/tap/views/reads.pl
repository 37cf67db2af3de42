# What a read of a maintained view touches, and what a write adds to its store.
use strict;
use warnings;
use Test::More;
use Views;

my $node = start_views_server('reads', 'jit = off');
my $db = StrictBackend->new($node);

$db->query(q{CREATE TABLE t AS SELECT i % 1000 AS k, ('w' || i % 1000)::varchar COLLATE "C" AS word, i % 2000 < 1000 AS early, i
               FROM generate_series(1, 10000) i; ANALYZE t});
define_view($db, 'numbers', 'SELECT k, early, ist_agg(i) FROM t GROUP BY k, early');
define_view($db, 'words', 'SELECT word, k > 4 AS high, count(*) FROM t GROUP BY 2, 1');

# Each group is one part.
my @READS = (
  'numbers WHERE k = 7' => 2, 'numbers WHERE 7::bigint = k AND early' => 1, 'numbers WHERE k = (SELECT 7)' => 2,
  'numbers WHERE k BETWEEN 5 AND 9 AND NOT early' => 5, 'numbers WHERE k IN (1, 2, 2, NULL)' => 4,
  'numbers WHERE k = ANY (ARRAY(SELECT generate_series(1, 3)))' => 6, 'numbers WHERE k IS NULL' => 0,
  'numbers WHERE k < 2 OR k = 1 OR k > 998' => 8, 'numbers WHERE (k, early) > (997, true)' => 6,
  'numbers WHERE k = (SELECT NULL::integer)' => 0, 'numbers WHERE k % 2 = 0' => 2000,
  'generate_series(1, 3) n, LATERAL (SELECT * FROM numbers WHERE k = n OFFSET 0) v' => 6,
  "numbers WHERE k <@ '{7,8,99999999999}'::intset_ist" => 4, "numbers WHERE (SELECT '{}'::intset_ist) @> k" => 0,
  "numbers WHERE k <@ '{998..99999999}'::intset_ist" => 4, 'numbers WHERE k <@ (SELECT NULL::intset_ist)' => 0,
  'words WHERE NOT high' => 5, "words WHERE high AND word LIKE 'w99%'" => 11, "words WHERE word = 'w1'" => 1);
while (my ($rows, $parts) = splice @READS, 0, 2) {
  my $query = "SELECT * FROM $rows ORDER BY 1, 2, 3";
  is($db->query($query), $db->query($query =~ s/(numbers|words)/$1_plain/r), "the rows of $rows");
  is($db->query("SELECT parts_read(\$\$$query\$\$)"), $parts, "come from $parts parts");
}

# A filter that no index serves. It fails on a key whose rows are gone.
$db->query(q{CREATE TABLE many AS SELECT i % 5000 AS k, 'w' || i % 5000 AS word, i FROM generate_series(1, 15000) i},
  'INSERT INTO many VALUES (NULL, NULL, 0)');
define_view($db, 'sifted', 'SELECT k, word, ist_agg(i) FROM many GROUP BY 1, 2');
my $other = StrictBackend->new($node);
$other->query('BEGIN', 'DELETE FROM many WHERE k IN (2000, 3000, 4500) AND i > 5000');
$db->query('DELETE FROM many WHERE k IN (2000, 3000) AND i <= 5000 OR i % 701 = 0',
  "INSERT INTO many VALUES (3500, 'w3500', -1), (7000, 'w7000', -2)");
$db->query('BEGIN', "INSERT INTO many VALUES (2000, 'w2000', -3)", 'ROLLBACK');
$other->query('COMMIT');
for my $condition ('k % 500 + 0 / (k - 2000) = 0', "word LIKE '%777' OR k IS NULL", 'k % 500 = 500') {
  for my $order ('k', 'k DESC') {
    my $query = "SELECT * FROM sifted WHERE $condition ORDER BY $order LIMIT 9";
    is($db->query($query), $db->query($query =~ s/sifted/sifted_plain/r), "$condition, by $order");
    cmp_ok($db->query("SELECT parts_read(\$\$$query\$\$)"), '<', 200, 'follows the index to few parts');
  }
}
my $rare = 'SELECT * FROM sifted WHERE k % 500 = 0 ORDER BY k';
is($db->query('SET ist.enable_page_reads = off', $rare, "SELECT parts_read('$rare') > 5000", 'RESET ALL'),
  $db->query($rare) . "\nt", 'ist.enable_page_reads = off leaves only the index');
my $late = 'SELECT count(*), ist_union_agg(ist_agg) FROM sifted WHERE k + 0 > 1000';
is($db->query($late), $db->query($late =~ s/sifted/sifted_plain/r), 'a filter that keeps too many for the sieve');
like($db->query("EXPLAIN ANALYZE $late"), qr/Parts Read: 5\d\d\d\s+Key Sieves: 1/, 'goes on through the index');

define_view($db, 'twice', 'SELECT k, k > 997 AS last, k IS NULL AS none, k <= 997 AS rest, count(*) FROM t GROUP BY 1, 2, 3, 4');
for my $condition ('last', 'k > 997', '997 < k', '997 >= k', 'none', 'last OR k = 1') {
  my $query = "SELECT * FROM twice WHERE $condition ORDER BY 1";
  is($db->query($query), $db->query($query =~ s/twice/twice_plain/r), "$condition, where one key is a test of another");
}

my $plan = $db->query('EXPLAIN (VERBOSE) SELECT * FROM numbers WHERE k = 7 AND cardinality(ist_agg) > 1');
like($plan, qr/Custom Scan \(ist view scan\).*Filter: .*cardinality.*View: numbers\n\s*Key Range: \(t\.k = 7\)/s,
  'EXPLAIN names the view and the range');
my $cost = sub { ($db->query("EXPLAIN SELECT * FROM $_[0] WHERE k = 7") =~ /\.\.([\d.]+)/)[0] };
cmp_ok($cost->('numbers'), '<', $cost->('numbers_plain') / 10, 'the cost leaves the definition out');
unlike($db->query('EXPLAIN SELECT * FROM numbers_plain, numbers_plain again'), qr/ist view scan/,
  'a query without the mark keeps its plan');

$db->query('PREPARE one (integer) AS SELECT ist_agg FROM numbers WHERE k = $1 AND early', 'SET plan_cache_mode = force_generic_plan');
my $prepared = "EXECUTE one(3); SELECT parts_read('EXECUTE one(3)')";
my $members = '{3,2003,4003,6003,8003}';
is($db->query($prepared), "$members\n1", 'a generic plan');
$db->query("SELECT ist_rebuild('numbers')");
is($db->query($prepared), "$members\n1", 'finds the new store after a rebuild');
$db->query('SET ist.enable_view_scan = off');
is($db->query($prepared), "$members\n", 'and obeys ist.enable_view_scan');
unlike($db->query('EXPLAIN TABLE numbers'), qr/ist view scan/, 'which a new plan does too');
$db->query('RESET ALL');

my $rescans = 'SELECT sum((SELECT cardinality(ist_agg) FROM numbers WHERE k = n AND early)) FROM generate_series(1, 9) n';
is($db->query("BEGIN ISOLATION LEVEL $_", $rescans, 'COMMIT'), 45, "rescans in $_") for 'READ COMMITTED', 'SERIALIZABLE';
is($db->query('BEGIN', 'DECLARE c SCROLL CURSOR FOR SELECT k FROM numbers WHERE early', 'MOVE 5 c', 'FETCH PRIOR c', 'COMMIT'),
  3, 'a cursor can go back');

$db->query('CREATE TABLE large AS SELECT hashint4(i) AS id FROM generate_series(1, 100000) i');
define_view($db, 'mixed', 'SELECT count(*), sum(id), ist_agg(id) AS ids, ist_agg(id % 500) AS rests FROM large');
my $buffers = sub {
  $db->query("SELECT $_[0] IS NULL FROM mixed");
  return ($db->query("EXPLAIN (ANALYZE, BUFFERS) SELECT $_[0] FROM mixed") =~ /shared hit=(\d+)/)[0];
};
cmp_ok($buffers->($_), '<', $buffers->('ids') / 2, "a read of $_ leaves the large set alone") for qw(count sum rests);

# No vacuum runs here.
my $bytes = sub { $db->query("SELECT bytes FROM ist_maintained_views() WHERE view = 'numbers'::regclass") };
my $before = $bytes->();
$node->safe_psql('postgres', q{DO $$ BEGIN FOR n IN 1..10000 LOOP
  INSERT INTO t VALUES (n % 50, 'w', true, -n); COMMIT; END LOOP; END $$});
cmp_ok(($bytes->() - $before) / 10000, '<', 50, 'a single insert adds few bytes to the store');
is_stored($db, 'numbers', 'after single inserts');

$other->query('BEGIN ISOLATION LEVEL REPEATABLE READ', 'SELECT 1');
$before = $bytes->();
$node->safe_psql('postgres', q{DO $$ BEGIN FOR n IN 1..10000 LOOP
  INSERT INTO t VALUES (100 + n % 500, 'w', true, -n); COMMIT; END LOOP; END $$});
cmp_ok(($bytes->() - $before) / 10000, '<', 160, 'and under an old snapshot, it copies no long log');
is_stored($_, 'numbers', 'beside an old snapshot, and in it') for $db, $other;
$other->query('COMMIT');

for my $setting (map { ("$_ = on", "$_ = off") } 'ist.enable_reuse', 'ist.enable_page_reads') {
  $db->query("SET $setting", 'UPDATE many SET k = k + 1, i = -i WHERE i % 1000 IN (3, -3)', 'RESET ALL');
  is_stored($db, 'sifted', "after an update with $setting");
}

# A writer remembers where it found a log, and that page may be gone.
$db->query("INSERT INTO many VALUES (4999, 'w4999', -$_)") for 5, 6;
$other->query($_) for 'DELETE FROM many', "SELECT ist_compact('sifted')", 'VACUUM ' . store_of($db, 'sifted');
$db->query("INSERT INTO many VALUES (4999, 'w4999', -7)");
is_stored($db, 'sifted', 'after VACUUM has truncated the store');

$db->query("DELETE FROM t WHERE i = $_") for map { 1000 * $_ + 77 } 0 .. 9;
is($db->query('SELECT count(*) FROM ' . store_of($db, 'numbers') . ' WHERE key_1 = 77'), 0,
  'the delete that empties a group takes its key away');

$db->query('CREATE TABLE bulk (id bigint)');
define_view($db, 'loaded', 'SELECT ist_agg(id) FROM bulk');
my $loader = StrictBackend->new($node);
my $peak = sub { ($loader->status('VmHWM') - $loader->status('RssShmem')) / 1024 };
my $at_start = $peak->();
$loader->query('INSERT INTO bulk SELECT generate_series(1, 3000000)');
cmp_ok($peak->() - $at_start, '<', 130, 'a load into one group stays within the memory that the docs state');

stop_views_server($node);
done_testing();
