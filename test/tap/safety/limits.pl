# A request past a limit is refused before it takes time or memory.
use strict;
use warnings;
use Safety;
use Test::More;

my $node = start_server('limits');
my $backend = Backend->new($node);
$backend->query(q{
  CREATE TABLE huge AS
  SELECT '{0..999999999999}'::intset_ist AS run, '{0..999999999}'::intset_ist AS run32,
         '{0..9223372036854775806}'::intset_ist AS most});
is($backend->query('SELECT cardinality(most) FROM huge'), '9223372036854775807', 'the largest cardinality');
$backend->allow_growth(32 * 1024);

for my $expression (
  q{'{-9223372036854775808..9223372036854775807}'::intset_ist},
  q{'{-1..9223372036854775806}'::intset_ist},
  q{int8range(NULL, NULL)::intset_ist},
  q{'{(,-5),[0,)}'::int8multirange::intset_ist},
  'most | -1', 'most # ist_shift(run, -2000000000000)', q{ist_apply(most, '{-1}', '{true}')},
  'ist_union_cardinality(most, ist_shift(most, -5))',
  '(SELECT ist_union_agg(s) FROM (VALUES (most), (ist_shift(run, -5))) v (s))',
  'run::bigint[]', 'run32::integer[]', 'run::jsonb', 'run32::jsonb', 'most::bigint[]', 'most::jsonb',
  'ist_split(ist_slice(run, 0, (1::bigint << 32) + 1), 0, 0.5)',
  'ist_to_roaring64(most)', 'ist_to_roaring64(ist_slice(most, 0, 1::bigint << 50))')
{
  my $start = $backend->cpu_ms;
  is($backend->state_of("SELECT pg_column_size($expression) FROM huge"), '54000', "$expression is refused");
  cmp_ok($backend->cpu_ms - $start, '<', 1000, 'at once');
}

is($backend->query('SELECT most::text::intset_ist = most AND most::bytea::intset_ist = most FROM huge'),
  't', 'the largest cardinality passes through text and bytes under the same cap');
stop_without_crash($node);
done_testing();
