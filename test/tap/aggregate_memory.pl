# The memory of an aggregate follows its set and not its rows, and PostgreSQL can see it.
use strict;
use warnings;
use AggregateMemory;
use Test::More;

my $node = start_server();

sub stays_under {
  my ($name, $limit, $sql, $expected) = @_;
  my ($peak, $output) = peak_of($node, $sql);
  like($output, $expected, "$name: the result");
  cmp_ok($peak, '<', $limit, sprintf '%s: %.0f MB', $name, $peak);
  return;
}

# Unlike one in FROM, this series is not stored.
sub numbers { my ($count) = @_; return "(SELECT generate_series(1, $count)::bigint AS n) numbers" }

# The rows alone would take 32 MB.
stays_under('few values in many rows', 16,
  'SELECT cardinality(ist_agg(n % 1000 * 1000003)) FROM ' . numbers(4_000_000), qr/^1000$/);
stays_under('few members in many sets', 16,
  q{SELECT ist_union_cardinality_agg('{-1,-1000,-1000000}'::intset_ist | n % 1000) FROM } . numbers(1_000_000),
  qr/^1003$/);

stays_under('sorted groups are freed', 16,
  'SET enable_hashagg = off; SELECT count(s) FROM (SELECT ist_union_agg(s | n) AS s FROM ' . numbers(4000)
    . ', (SELECT ist_agg(hashint8extended(n, 0)) AS s FROM ' . numbers(10_000) . ') large GROUP BY n / 2) groups',
  qr/^2001$/);

$node->safe_psql('postgres', q{
  CREATE FUNCTION forget(s intset_ist, v bigint) RETURNS intset_ist LANGUAGE plpgsql AS 'BEGIN RETURN s - v; END';
  CREATE AGGREGATE moving_agg(bigint) (SFUNC = ist_agg_step, STYPE = intset_ist, FINALFUNC = cardinality,
    MSFUNC = ist_agg_step, MINVFUNC = forget, MSTYPE = intset_ist, MFINALFUNC = cardinality)});
stays_under('states that an inverse function replaces are freed', 16,
  'SELECT max(size) FROM (SELECT moving_agg(hashint8extended(n, 0)) OVER (ROWS 2999 PRECEDING) AS size FROM '
    . numbers(6000) . ') moving',
  qr/^3000$/);

# A hash aggregate with a budget of 4 MB, on groups that would take many times as much.
my $budget = q{SET work_mem = '4MB'; SET hash_mem_multiplier = 1; SET enable_sort = off;};
my $hashed = "$budget SET ist.enable_set_aggregate = off; EXPLAIN (ANALYZE, TIMING OFF)";
my $spilled = qr/HashAggregate.*Disk Usage: [1-9]/s;
stays_under('tiny groups spill', 12,
  "$hashed SELECT ist_agg(n) FROM " . numbers(500_000) . ' GROUP BY n / 2', $spilled);
stays_under('groups that grow late spill', 12,
  "$hashed SELECT ist_union_agg('{-1,-100,-10000}'::intset_ist | n) FROM " . numbers(300_000) . ' GROUP BY n % 30000',
  $spilled);

# The planner expects 200 groups here, so only their measured memory can make it spill.
$node->safe_psql('postgres', 'CREATE TABLE large AS SELECT ist_agg(hashint8extended(n, 0)) AS s FROM ' . numbers(20_000));
stays_under('large groups spill', 16,
  "$hashed SELECT ist_union_cardinality_agg(ist_shift(s, n)) FROM large, " . numbers(600) . ' GROUP BY n / 3', $spilled);

# The aggregate node with the same budget. The planner expects 200 groups, or members.
my $batched = "$budget SET ist.plain_sql = on; EXPLAIN (ANALYZE, TIMING OFF)";
my $hashes = '(SELECT hashint8extended(n, 0) AS h, n FROM ' . numbers(2_500_000) . ' OFFSET 0) hashes';
my $few = '(SELECT n / 2 AS half, n FROM ' . numbers(600_000) . ' OFFSET 0) halves';
my %many = (
  'tiny groups' => "SELECT ist_agg(n), ist_count_agg(n), avg(n) FROM $few GROUP BY half",
  'groups that all keep growing' => "SELECT ist_agg(h) FROM (SELECT h, n % 50 AS g FROM $hashes OFFSET 0) t GROUP BY g",
  'one distinct count' => "SELECT count(DISTINCT h) FROM $hashes",
  'one huge group among others' => "SELECT count(DISTINCT h) FROM $hashes GROUP BY n > 9",
  'the members of a set' => "SELECT DISTINCT h FROM $hashes");
stays_under("the node spills $_", 20, "$batched $many{$_}", qr/Custom Scan \(Set .*Disk Usage: [1-9]/s) for sort keys %many;

# 200 stored sets of 200 kB each, which mostly have the same members.
for my $keys ('abs(hashint8(n::integer) % 2000000)', 'hashint8extended(n % 30000, 0)') {
  $node->safe_psql('postgres', "DROP TABLE IF EXISTS named; CREATE TABLE named AS SELECT 'n' || i AS name, s | i AS s
    FROM generate_series(0, 199) i, (SELECT ist_agg($keys) AS s FROM " . numbers(100_000) . ') one');
  my %formulas = (
    wide => join('|', map { "n$_" } 0 .. 199),
    paired => join('|', map { sprintf 'n%d&n%d', 2 * $_, 2 * $_ + 1 } 0 .. 99),
    deep => join('', map { sprintf '(n%d|n%d)&(', 2 * $_, 2 * $_ + 1 } 0 .. 98) . 'n199' . ')' x 99);
  stays_under("a $_ formula on $keys", 24,
    "SET ist.max_threads = 2; SELECT ist_formula_cardinality_agg('$formulas{$_}', name, s) > 29000 FROM named", qr/^t$/)
    for sort keys %formulas;
  stays_under("a formula for each group on $keys", 16,
    q{SET enable_sort = off; SELECT count(n) FROM (SELECT ist_formula_cardinality_agg('0 & 1', (right(name, 1)::integer % 2)::text, s) AS n
        FROM named GROUP BY substr(name, 2)::integer / 2) groups}, qr/^100$/);
}

done_testing();
