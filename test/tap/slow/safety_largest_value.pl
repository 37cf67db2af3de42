# A set just under the size limit can be stored, copied and dumped, and no larger one can be made.
use strict;
use warnings;
use Safety;
use Test::More;
use Values;

my $node = start_server('largest', 'wal_level = minimal', 'max_wal_senders = 0');
my $backend = Backend->new($node);
my $limit = 640 * 2**20;

sub random_set {
  my ($first, $last) = @_;
  return "(SELECT ist_agg(hashint8extended(i, 0)) FROM (SELECT generate_series(${first}::bigint, $last) AS i) numbers)";
}

# The second is the longest that is printed as a list.
$backend->query('CREATE UNLOGGED TABLE kept (id integer, s intset_ist)',
  'INSERT INTO kept VALUES (1, ' . random_set(1, 128_000_000) . ')',
  'INSERT INTO kept SELECT 2, ist_slice(s, 0, 1 << 24) FROM kept');
my $size = $backend->query('SELECT pg_column_size(s) FROM kept WHERE id = 1');
ok($size > 0.95 * $limit && $size <= $limit, "$size bytes are near the limit");

my $expected = members_in($node, 'postgres');
check_copy($node);
check_dumps($node, sub { is(members_in($node, $_[0]), $expected, $_[1]) });

$backend->allow_growth(3 * $limit / 1024);
is($backend->state_of("SELECT pg_column_size(ROW($_)) FROM kept WHERE id = 1"), '54000', "$_ is too large")
  for 's | ist_shift(ist_slice(s, 0, 60000000), 1 << 30)', 's | ' . random_set(-12_000_000, 0);
is($backend->query('SELECT s @> hashint8extended(1, 0) FROM kept WHERE id = 1'), 't', 'the connection works on');

stop_without_crash($node);
done_testing();
