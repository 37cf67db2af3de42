# The memory bounds of the aggregates, at full size.
use strict;
use warnings;
use AggregateMemory;
use Test::More;

my $node = start_server();

my ($peak, $output) = peak_of($node,
  'SELECT cardinality(ist_agg(n % 1000 * 1000003)) FROM (SELECT generate_series(1, 1e8::bigint) AS n) numbers');
is($output, 1000, '10^8 rows of 1,000 values');
cmp_ok($peak, '<', 64, sprintf 'take %.0f MB', $peak);

($peak, $output) = peak_of($node, q{
  SET work_mem = '16MB'; SET hash_mem_multiplier = 1; SET enable_sort = off; SET ist.enable_set_aggregate = off;
  EXPLAIN (ANALYZE, TIMING OFF)
  SELECT ist_agg(n) FROM (SELECT generate_series(1, 1e7::bigint) AS n) numbers GROUP BY n % 1000000});
like($output, qr/HashAggregate.*rows=1000000 .*Disk Usage: [1-9]/s, '10^6 groups spill');
cmp_ok($peak, '<', 32, sprintf 'and take %.0f MB with a budget of 16', $peak);

# No value could hold this set.
($peak, $output) = peak_of($node, q{
  SET work_mem = '2GB'; SET ist.plain_sql = on;
  SELECT count(DISTINCT hashint8extended(n, 0)) > 1.49e8 FROM (SELECT generate_series(1, 1.5e8::bigint) AS n) numbers});
is($output, 't', 'a plain query counts 1.5 * 10^8 hashes');
cmp_ok($peak, '<', 640, sprintf 'in %.0f MB', $peak);

done_testing();
