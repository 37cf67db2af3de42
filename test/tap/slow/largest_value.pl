# A set or map just under the size limit can be stored, copied and dumped, and no larger one can be made.
use strict;
use warnings;
use Safety;
use Test::More;
use Values;

my $node = start_server('largest', 'wal_level = minimal', 'max_wal_senders = 0');
my $backend = Backend->new($node);
my $limit = 640 * 2**20;

# Copies of one random set lie side by side, which is quicker than drawing all 128 million members.
# The second set is the longest that is printed as a list.
$backend->query('CREATE UNLOGGED TABLE kept (id integer, s intset_ist, m intmap_ist)', q{
  INSERT INTO kept
  SELECT 1, ist_union_agg(ist_shift(s, place::bigint << 58))
    FROM (SELECT ist_agg(hashint8extended(i, 0) & (1::bigint << 58) - 1) AS s
            FROM generate_series(1, 2000000) i) drawn,
         generate_series(-32, 31) place},
  'INSERT INTO kept SELECT 2, ist_slice(s, 0, 1 << 24) FROM kept');
my $size = $backend->query('SELECT pg_column_size(s) FROM kept WHERE id = 1');
ok($size > 0.95 * $limit && $size <= $limit, "$size bytes are near the limit");

my $expected = members_in($node, 'postgres');
check_copy($node);
check_dumps($node, sub { is(members_in($node, $_[0]), $expected, $_[1]) });

$backend->allow_growth(3 * $limit / 1024);
is($backend->state_of("SELECT pg_column_size(ROW($_)) FROM kept WHERE id = 1"), '54000', "$_ is too large")
  for 's | ist_shift(ist_slice(s, 0, 20000000), 1 << 30)', 's # ist_shift(ist_slice(s, 0, 20000000), 1 << 30)';
is($backend->query('SELECT s @> ist_max(s) FROM kept WHERE id = 1'), 't', 'the connection works on');

# The same for maps. The second is the longest that is printed as a list, with the widest numbers.
$backend->limit('as', 'unlimited');
$backend->query('TRUNCATE kept', q{
  INSERT INTO kept (id, m)
  SELECT 1, ist_sum_agg(hashint8extended(i, 0), hashint8extended(i, 1))
    FROM (SELECT generate_series(1, 49000000::bigint) AS i) numbers},
  'INSERT INTO kept (id, m) SELECT 2, m & ist_slice(ist_keys(m), 0, 1 << 24) FROM kept');
$size = $backend->query('SELECT pg_column_size(m) FROM kept WHERE id = 1');
ok($size > 0.95 * $limit && $size <= $limit, "a map of $size bytes is near the limit");
$expected = members_in($node, 'postgres');
check_copy($node);
check_dumps($node, sub { is(members_in($node, $_[0]), $expected, "maps in $_[1]") });
is($backend->state_of(q{
  SELECT pg_column_size(ROW(m + ist_map(ist_shift(ist_slice(ist_keys(m), 0, 9000000), 1), 0)))
    FROM kept WHERE id = 1}), '54000', 'a larger map is refused');

# These maps add up to 4 GB.
my $summing = Backend->new($node);
$summing->query('SET ist.max_threads = 1');
$summing->allow_growth(4 * $limit / 1024);
is($summing->state_of(q{
  SELECT ist_map_cardinality(ist_sum_agg(ist_map(ist_shift(s, place::bigint << 55), place)))
    FROM (SELECT ist_agg(hashint8extended(i, 0) & (1::bigint << 55) - 1) AS s
            FROM generate_series(1, 2000000) i) drawn,
         generate_series(-250, 250) place}), '54000', 'a sum of maps is refused before memory runs out');

stop_without_crash($node);
done_testing();
