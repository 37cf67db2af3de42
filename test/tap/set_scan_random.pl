# Random queries give the same rows with sets, under any plan, as in plain SQL with sequential scans.
# SEED and ROUNDS in the environment draw other queries, and more.
use strict;
use warnings;
use RandomFilters;
use Safety;
use Test::More;

srand($ENV{SEED} // 1);
my $rounds = $ENV{ROUNDS} // 20;
my $node = start_server('random', 'work_mem = 16MB');
my $backend = Backend->new($node);
create_tables($backend);

my @ALL = qw(items items items others ranged listed hashed inherited guarded barrier);
my @PARTITIONED = qw(ranged ranged_too listed hashed inherited);
my @WRITTEN = qw(items ranged guarded);
# Without Materialize, a join might start workers for each of its rows.
my $PARALLEL = join ';', 'SET LOCAL max_parallel_workers_per_gather = 2', 'SET LOCAL enable_material = on',
  map { "SET LOCAL $_ = 0" }
  qw(parallel_setup_cost parallel_tuple_cost min_parallel_table_scan_size min_parallel_index_scan_size);
my $SUMS = 'count(*), sum(t.key)';

# In a query, TABLE is one of the tables and COLUMN one of their integers. FILTER is a condition with
# sets of its own, and JOINED one with the set of g. `shows` must be in some of the plans.
my @KINDS = (
  { name => 'filters', times => 6, query => 'SELECT t.* FROM TABLE t WHERE FILTER' },
  { name => 'index-only scans', tables => ['items'], columns => ['t.big'], shows => 'Index Only: true',
    query => 'SELECT big, label FROM TABLE t WHERE FILTER' },
  { name => 'rows in table order', times => 2, tables => [qw(items guarded)], columns => ['t.small'],
    settings => 'SET LOCAL enable_bitmapscan = on; SET LOCAL work_mem = 64', shows => 'Table Order: true',
    query => 'SELECT t.* FROM TABLE t WHERE FILTER' },
  { name => 'computed sets', times => 2, columns => ['(t.big + 0)'], settings => $PARALLEL,
    shows => 'Computed Once.*Parallel', query => "SELECT $SUMS FROM TABLE t WHERE FILTER" },
  { name => 'ordered pages', times => 3, ordered => 1, shows => 'Scan Direction: Backward',
    query => 'SELECT COLUMN FROM TABLE t WHERE FILTER ORDER BY 1 DIRECTION LIMIT 300' },
  { name => 'order by two columns', tables => [qw(items others)], columns => ['t.small'], ordered => 1,
    query => 'SELECT shelf, small FROM TABLE t WHERE FILTER ORDER BY 1 DIRECTION, 2 DIRECTION' },
  { name => 'least and greatest', query => 'SELECT min(COLUMN), max(COLUMN) FROM TABLE t WHERE FILTER' },
  { name => 'tests in the output', shows => 'Scan',
    query => 'SELECT shelf, count(*) FILTER (WHERE FILTER), bool_or((FILTER) IS TRUE) FROM TABLE t GROUP BY 1' },
  { name => 'order by a test', times => 2, ordered => 1, shows => 'Scan', settings => $PARALLEL,
    query => 'SELECT key, (FILTER) IS TRUE FROM TABLE t ORDER BY (FILTER) IS TRUE DIRECTION, key LIMIT 99' },
  { name => 'groups by a test', shows => 'Scan', settings => $PARALLEL,
    query => "SELECT (FILTER) IS TRUE, shelf, $SUMS FROM TABLE t GROUP BY ROLLUP (1, 2)" },
  { name => 'tests in a window', shows => 'Scan',
    query => 'SELECT DISTINCT count(*) FILTER (WHERE FILTER) OVER (PARTITION BY shelf) FROM TABLE t' },
  { name => 'joins', times => 2,
    query => "SELECT n, $SUMS FROM sets g JOIN TABLE t ON JOINED WHERE n IN (SOME) GROUP BY n" },
  { name => 'outer joins',
    query => "SELECT n, $SUMS FROM sets g LEFT JOIN TABLE t ON JOINED WHERE n IN (SOME) GROUP BY n" },
  { name => 'outer joins to a filtered table', times => 2, tables => [ @ALL, ('items') x 8 ],
    query => "SELECT count(u.key), $SUMS FROM items u SIDE JOIN TABLE t ON t.key = u.key AND FILTER" },
  { name => 'filters above an outer join', shows => 'Join',
    query => "SELECT $SUMS FROM items u LEFT JOIN TABLE t ON t.key = u.key + 9 WHERE FILTER OR t.key IS NULL" },
  { name => 'semi and anti joins', times => 2,
    query => 'SELECT n FROM sets g WHERE n IN (SOME) AND MAYBE EXISTS (SELECT FROM TABLE t WHERE JOINED)' },
  { name => 'rescans with another set', times => 2,
    query => 'SELECT n, (SELECT sum(key) FROM TABLE t WHERE JOINED) FROM sets g WHERE n IN (SOME)' },
  { name => 'rescans with the same set', ordered => 1,
    query => 'SELECT i, ARRAY(SELECT COLUMN FROM TABLE t WHERE shelf = i AND FILTER ORDER BY 1 LIMIT 9)
                FROM generate_series(0, 4) i' },
  { name => 'recursion',
    query => 'WITH RECURSIVE g (n, s, total, step) AS (
                SELECT n, s, 0::bigint, 0 FROM sets WHERE n IN (SOME) UNION ALL
                SELECT next.n, next.s, (SELECT sum(key) FROM TABLE t WHERE JOINED), step + 1
                  FROM g JOIN sets next ON next.n = g.n + 1 WHERE step < 2)
              SELECT n, total FROM g' },
  { name => 'partitions', times => 3, tables => \@PARTITIONED, shows => 'One-Time Filter: ist_reaches',
    query => "SELECT $SUMS FROM TABLE t WHERE FILTER" },
  { name => 'joins of partitions', tables => ['ranged_too'], settings => 'SET LOCAL enable_partitionwise_join = on',
    query => "SELECT $SUMS FROM ranged u JOIN TABLE t ON t.big = u.big AND t.key = u.key WHERE FILTER" },
  { name => 'parallel plans', settings => $PARALLEL, shows => 'Gather.*Set Scan',
    tables => [qw(items ranged hashed)],
    query => "SELECT $SUMS FROM sets g JOIN TABLE t ON JOINED WHERE n + 0 IN (SOME)" },
  { name => 'parallel filters', settings => $PARALLEL, shows => 'Gather',
    query => "SELECT $SUMS FROM TABLE t WHERE FILTER" },
  { name => 'locked rows', tables => \@WRITTEN, query => 'SELECT key FROM TABLE t WHERE FILTER FOR UPDATE' },
  { name => 'UPDATE', tables => \@WRITTEN,
    query => 'UPDATE TABLE t SET (big, medium) = (SELECT t.big / 2, t.small) WHERE FILTER RETURNING t.*' },
  { name => 'DELETE', tables => \@WRITTEN,
    query => 'DELETE FROM TABLE t USING sets g WHERE n IN (SOME) AND JOINED RETURNING key' },
  { name => 'MERGE', tables => \@WRITTEN, then => sub { 'SELECT count(*), sum(key) FROM TABLE' },
    query => 'MERGE INTO TABLE t USING (SELECT * FROM sets WHERE n = ONE) g ON JOINED WHEN MATCHED THEN DELETE' },
  { name => 'cursors', times => 4, tables => ['items'], ordered => 1, then => \&cursor_moves,
    query => 'DECLARE c SCROLL CURSOR FOR SELECT COLUMN FROM TABLE t WHERE FILTER ORDER BY 1 DIRECTION' });

sub cursor_moves {
  return map {
    'FETCH ' . pick('NEXT', 'PRIOR', 'FIRST', 'LAST', 'RELATIVE 0', 'ABSOLUTE ' . between(-40, 400),
      map { ("FORWARD $_", "BACKWARD $_") } 2, between(1, 30), between(1, 300), 'ALL') . ' FROM c'
  } 1 .. 25;
}

sub any_column { return pick('t.big', 't.big', 't.medium', 't.small', '(t.medium / 3)') }

# A test of membership, often beside other conditions. Both spellings.
sub condition {
  my ($column, $test) = @_;
  my @first = $test->($column);
  my @second = membership(pick($column, any_column()));
  my $bound = between(-2000, 2000);
  my $other = pick('t.shelf = 1', 't.shelf = 1', 't.shelf IN (0, 2)', 't.shelf > 1', 't.shelf IS NULL',
    "$column > $bound", "$column <= $bound", "$column = 2", "$column IN (1, 3, $bound)",
    "(t.shelf, t.small) > (1, $bound / 4)", "t.key < $bound", 't.key % 2 = 0');
  my $form = pick('%1$s', '%1$s', '%1$s', '%1$s', '%1$s AND %3$s', '%1$s AND %3$s', '%1$s AND %3$s',
    '%1$s AND %2$s', '%1$s AND %2$s AND %3$s', '%1$s OR %2$s', '%1$s OR %3$s', '%1$s AND (%2$s) IS NOT TRUE');
  return map { sprintf "($form)", $first[$_], $second[$_], $other } 0, 1;
}

sub draw_statements {
  my ($kind) = @_;
  my %words = (
    TABLE => pick(@{ $kind->{tables} // \@ALL }),
    COLUMN => $kind->{columns} ? pick(@{ $kind->{columns} }) : any_column(),
    DIRECTION => pick('ASC', 'DESC'), SIDE => pick('LEFT', 'RIGHT', 'FULL'), MAYBE => pick('', 'NOT'),
    SOME => some_sets(), ONE => set_number());
  my @filter = condition($words{COLUMN}, \&membership);
  my @joined = condition($words{COLUMN}, \&joined_membership);
  my @statements = ($kind->{query}, $kind->{then} ? $kind->{then}->() : ());
  return map {
    my %all = (%words, FILTER => $filter[$_], JOINED => $joined[$_]);
    [ map { s{\b([A-Z]+)\b(?! \(WHERE)}{$all{$1} // $1}ger } @statements ]
  } 0, 1;
}

sub draw_settings {
  my %chance_to_be_off = (enable_seqscan => 0.7, enable_bitmapscan => 0.5, enable_sort => 0.4,
    enable_material => 0.3, enable_indexonlyscan => 0.1, 'ist.enable_set_scan' => 0.1,
    'ist.enable_reuse' => 0.1);
  return map { "SET LOCAL $_ = off" } grep { rand() < $chance_to_be_off{$_} } sort keys %chance_to_be_off;
}

sub output_of {
  my @statements = @_;
  my $output = $backend->query('BEGIN', 'SET LOCAL ROLE reader', @statements);
  $backend->query('ROLLBACK');
  return $output;
}

for my $kind (@KINDS) {
  my $shows = $kind->{shows} // 'Set Scan';
  my ($wrong, $plans_that_show, %answers) = (0, 0);
  for (1 .. $rounds * ($kind->{times} // 1)) {
    my ($ours, $plain) = draw_statements($kind);
    my @settings = (draw_settings(), $kind->{settings} // ());
    $plans_that_show++ if output_of(@settings, "EXPLAIN $ours->[0]") =~ /$shows/s;
    my @outputs = (output_of(@settings, @$ours),
      output_of((map { "SET LOCAL enable_$_ = off" } qw(indexscan bitmapscan partition_pruning)), @$plain));
    @outputs = map { join "\n", sort split /\n/ } @outputs unless $kind->{ordered};
    $answers{ $outputs[1] } = 1;
    next if $outputs[0] eq $outputs[1] || $wrong++;
    diag(join ";\n", @settings, map { s/(\{[^}]{60})[^}]+/$1.../gr } @$ours, @$plain);
  }
  is($wrong, 0, "$kind->{name}: the same rows");
  ok($plans_that_show > 0 && keys %answers > 3, "$kind->{name}: varied answers, and plans with $shows");
  $backend->query('VACUUM items');
}

stop_without_crash($node);
done_testing();
