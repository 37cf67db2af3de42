# ist_min_agg and ist_max_agg in a maintained view, for groups of many parts and several windows.
use strict;
use warnings;
use Test::More;
use Views;

my $node = start_views_server('extremes');
my $db = StrictBackend->new($node);

# Key 0 has more values than a window of a fold has entries.
$db->query('CREATE TABLE seen (id bigint, at bigint)',
  'INSERT INTO seen SELECT 0, i * 1000 FROM generate_series(1, 560000) i',
  'INSERT INTO seen SELECT i % 20000 - 10000, hashint8extended(i, 0) FROM generate_series(1, 100000) i WHERE i % 20000 <> 10000');
define_view($db, 'ends', 'SELECT ist_min_agg(id, at) AS first, ist_max_agg(id, at) AS last, ist_agg(id) FROM seen');

my $buffers = sub {
  $db->query($_[0]);
  return ($db->query("EXPLAIN (ANALYZE, BUFFERS) $_[0]") =~ /shared hit=(\d+)/)[0];
};
my $pages = $db->query("SELECT pg_table_size('${\ store_of($db, 'ends')}') / 8192");
cmp_ok($buffers->('SELECT ist_sum(first) FROM ends'), '<', $pages / 3, 'a read passes the other values by');
$db->query('DELETE FROM seen WHERE id = 0 AND at IN (1000, 560000000)');
cmp_ok($buffers->('SELECT ist_sum(last) FROM ends'), '<', $pages / 3, 'and nearly all of them after a delete of an extreme');
cmp_ok($buffers->('SELECT first -> 77 FROM ends'), '<', $buffers->('SELECT ist_sum(first) FROM ends') / 2,
  'a lookup reads less still');

my $DIGEST = 'SELECT ist_map_hash(first), ist_map_hash(last) FROM ends';
my $old = StrictBackend->new($node);
$old->query('BEGIN ISOLATION LEVEL REPEATABLE READ');
my $at_start = $old->query($DIGEST =~ s/ends/ends_plain/r);

my $LOOKUPS = 'SELECT first -> 0, last -> 0, first -> 77, last -> -10000, last -> 10000 FROM ends';
for my $write ('SELECT 1', 'DELETE FROM seen WHERE id = 0 AND at NOT BETWEEN 9000000 AND 550000000',
  'UPDATE seen SET at = at / 2 WHERE at % 7 = 0 AND id <> 0', 'DELETE FROM seen WHERE id % 11 = 0 AND id <> 0',
  'INSERT INTO seen VALUES (0, -9223372036854775808), (0, 9223372036854775807), (0, 9223372036854775807), (77, NULL), (NULL, 1)',
  'DELETE FROM seen WHERE ctid = (SELECT max(ctid) FROM seen WHERE at = 9223372036854775807)',
  "SELECT ist_compact('ends')", 'DELETE FROM seen WHERE id = 0 AND at NOT BETWEEN 0 AND 540000000') {
  $db->query($write);
  is($db->query("SELECT differences('ends')"), 0, "right after $write");
  is($db->query($LOOKUPS), $db->query($LOOKUPS =~ s/ends/ends_plain/r), 'and so are its lookups');
}

is($old->query($DIGEST), $at_start, 'an old snapshot still has its maps');
is($old->query("SELECT reads_store('ends')"), 't', 'from the store');
$old->query('COMMIT');

my $parts = 'SELECT md5(string_agg(ctid::text, \'\' ORDER BY ctid)) FROM ' . store_of($db, 'ends');
$db->query("SELECT ist_compact('ends')");
my $compact = $db->query($parts);
$db->query("SELECT ist_compact('ends')");
is($db->query($parts), $compact, 'the parts of one key count as compact');
is_stored($db, 'ends', 'in the end');

stop_views_server($node);
done_testing();
