# A set just under the size limit can be stored, copied and dumped, and no larger one can be made.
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
$backend->query('CREATE UNLOGGED TABLE kept (id integer, s intset_ist)', q{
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

stop_without_crash($node);
done_testing();
