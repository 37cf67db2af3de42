# A backend gives its spare memory back soon after its last large operation, whatever follows it.
use strict;
use warnings;
use Safety;
use Test::More;
use Time::HiRes 'sleep';

my $node = start_server('idle_memory');
$node->safe_psql('postgres', q{
  CREATE TABLE operands AS
  SELECT a, ist_shift(a, 1) AS c
    FROM (SELECT ist_agg(hashint8extended(i, 0) / 2) AS a FROM generate_series(1, 1000000) i) drawn});
my $UNION = 'SELECT cardinality(a | c) FROM operands';

for my $case (
  [ 'idle', [$UNION], undef ],
  [ 'after an error', [ $UNION, 'SELECT 1 / 0' ], undef ],
  [ 'in a failed transaction', [ 'BEGIN', $UNION, 'SELECT 1 / 0' ], undef ],
  [ 'busy with other queries', [$UNION], 'SELECT 1' ])
{
  my ($name, $statements, $meanwhile) = @$case;
  my $backend = Backend->new($node);
  $backend->query(q{SELECT '{}'::intset_ist});
  my $bound = $backend->status('RssAnon') + 8 * 1024;
  $backend->attempt(@$statements);
  cmp_ok($backend->status('VmHWM') - $backend->status('RssFile') - $backend->status('RssShmem'), '>', $bound,
    "$name: the union took memory");
  for (1 .. 600) {
    last if $backend->status('RssAnon') < $bound;
    $backend->query($meanwhile) if $meanwhile;
    sleep 0.05;
  }
  cmp_ok($backend->status('RssAnon'), '<', $bound, "$name: it is given back");
  $backend->query('ROLLBACK') if $statements->[0] eq 'BEGIN';
  is($backend->query($UNION), 2_000_000, "$name: the connection works on");
}

stop_without_crash($node);
done_testing();
