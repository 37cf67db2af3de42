# A set scan beside other sessions: rows that change under it, VACUUM, SERIALIZABLE, and cancelling.
use strict;
use warnings;
use RandomFilters qw(pick between);
use Safety;
use Test::More;

srand($ENV{SEED} // 1);
my $node = start_server('concurrency', 'enable_bitmapscan = off', 'enable_seqscan = off');
my ($scanner, $writer) = map { Backend->new($node) } 1, 2;
$writer->query(
  'CREATE TABLE items (key integer, id bigint, score integer)', 'CREATE INDEX ON items (id)',
  'CREATE TABLE sets (n integer, s intset_ist, list bigint[])');

sub fill {
  my ($rows) = @_;
  $writer->query('TRUNCATE items', "INSERT INTO items SELECT n, 2 * n, 0 FROM generate_series(1, $rows) n");
  $writer->query('VACUUM (FREEZE, ANALYZE) items');
  return;
}

sub store_sets {
  my @lists = @_;
  my $rows = join ',', map { "($_, '{$lists[$_]}', '{$lists[$_]}')" } 0 .. $#lists;
  $writer->query('TRUNCATE sets', "INSERT INTO sets VALUES $rows", 'ANALYZE sets');
  return;
}

sub uses_set_scan { my ($query) = @_; return $scanner->query("EXPLAIN $query") =~ /Set Scan/ }

sub await {
  my ($condition) = @_;
  my $deadline = time + 600;
  until ($writer->query("SELECT $condition, pg_sleep(0.001)") eq 't|') {
    die "waited in vain for $condition" if time > $deadline;
  }
  return;
}

# The scanner finds the old versions of the rows, waits for the writer, and must test the new ones.
sub outcome_behind_writer {
  my ($change, @statements) = @_;
  fill(200);
  $writer->query('BEGIN', $change);
  $scanner->send(@statements, 'SELECT key, id, score FROM items');
  $scanner->{psql}->pump_nb while length $scanner->{in};
  await('cardinality(pg_blocking_pids(' . $scanner->pid . ')) > 0');
  $writer->query('COMMIT');
  my ($state, $output) = $scanner->result;
  return join "\n", $state, sort split /\n/, $output;
}

my ($FIRST, $SECOND) = map { "(SELECT s FROM sets WHERE n = $_)" } 0, 1;
my $IN_FIRST = 'id = ANY ((SELECT list FROM sets WHERE n = 0)::bigint[])';
my $IN_SECOND = $IN_FIRST =~ s/n = 0/n = 1/r;
my @FILTERS = (
  [ "id <@ $FIRST", $IN_FIRST ],
  [ "id <@ ($FIRST | $SECOND) AND id > 1 AND score = 0", "($IN_FIRST OR $IN_SECOND) AND id > 1 AND score = 0" ]);
my @JOINS = ([ 'n = 0 AND id <@ s', 'n = 0 AND id = ANY (list)' ],
  [ 'n = 0 AND id <@ (s - 4)', 'n = 0 AND id = ANY (list) AND id <> 4' ]);

for my $test (
  [ 'SELECT key, id FROM items WHERE %s FOR UPDATE', @FILTERS ],
  [ 'UPDATE items SET score = score + 10 WHERE %s', @FILTERS ],
  [ 'SELECT key, id FROM sets, items WHERE %s FOR UPDATE OF items', @JOINS ],
  [ 'DELETE FROM items USING sets WHERE %s', @JOINS ],
  [ 'MERGE INTO items USING sets ON %s WHEN MATCHED THEN UPDATE SET score = 10', @JOINS ])
{
  my ($form, @conditions) = @$test;
  for my $condition (@conditions, @conditions) {
    my ($ours, $plain) = map { sprintf $form, $_ } @$condition;
    store_sets(map { join ',', 2, map { between(1, 400) } 1 .. pick(20, 150, 600) } 1, 2);
    my $change = sprintf 'UPDATE items SET id = id + key %% %d, score = (key %% %d = 0)::integer
                           WHERE key %% 7 <> 0', between(2, 5), between(2, 5);
    my $outcome = outcome_behind_writer($change, $ours);
    ok(uses_set_scan($ours) && $outcome =~ /^00000/, "a set scan runs $ours");
    is($outcome, outcome_behind_writer($change, 'SET LOCAL enable_indexscan = off', $plain),
      '... and rechecks changed rows as a sequential scan does');
  }
}

# A page scan reads its first rows in order, and sorts the rest. The writer changes some of each.
$writer->query('CREATE INDEX by_key ON items (key)');
store_sets(join(',', 2, 4, 6, map { 2 * $_ } 180 .. 200), 8);
for my $condition (@FILTERS) {
  my ($ours, $plain) = map { "SELECT key, id FROM items WHERE $_ ORDER BY key LIMIT 9 FOR UPDATE" } @$condition;
  my $change = 'UPDATE items SET id = id + key % 2, score = (key % 3 = 0)::integer';
  my $outcome = outcome_behind_writer($change, $ours);
  like($scanner->query("EXPLAIN ANALYZE $ours"), qr/Rows Sorted: [1-9]/, "a page scan runs $ours");
  is($outcome, outcome_behind_writer($change, 'SET LOCAL enable_indexscan = off', $plain),
    '... and rechecks changed rows as a sequential scan does');
}
$writer->query('DROP INDEX by_key');

# The cursor stands on an index page whose other entries VACUUM removes and whose rows are replaced.
for my $bitmap_scans ('off', 'on') {
  fill(20_000);
  $writer->query($_)
    for 'UPDATE items SET id = key % 2000', 'VACUUM FULL ANALYZE items', 'DELETE FROM items WHERE key % 3 = 0';
  my $query = "SELECT key FROM items WHERE id <@ (SELECT '{0..999}'::intset_ist)";
  $scanner->query('BEGIN', 'SET LOCAL work_mem = 64', 'SET LOCAL cursor_tuple_fraction = 1',
    "SET LOCAL enable_bitmapscan = $bitmap_scans", 'SET LOCAL enable_indexscan = ' . ($bitmap_scans eq 'on' ? 'off' : 'on'));
  like($scanner->query("EXPLAIN $query"), $bitmap_scans eq 'on' ? qr/Table Order/ : qr/Set Scan/,
    "a set scan runs the cursor, with bitmap scans $bitmap_scans");
  my $first = $scanner->query("DECLARE paused CURSOR FOR $query", 'FETCH 5 FROM paused');
  $writer->query("SET statement_timeout = '60s'");
  is($writer->state_of('VACUUM (TRUNCATE false, INDEX_CLEANUP on) items'), '00000', '... and VACUUM passes the cursor');
  $writer->query('RESET statement_timeout', 'INSERT INTO items SELECT -n, n % 2000, 0 FROM generate_series(1, 7000) n');
  my @keys = sort { $a <=> $b } map { split /\n/ } $first, $scanner->query('FETCH ALL FROM paused');
  $scanner->query('COMMIT');
  is("@keys", join(' ', grep { $_ % 3 != 0 && $_ % 2000 < 1000 } 1 .. 20_000), '... which keeps its rows');
  is($writer->query('SELECT count(*) FROM items WHERE id < 1000 AND key < 0'), 3999, '... and harms no new entry');
}

# Each session reads a set's rows, and then changes what the other has read. One of them must fail.
sub serializable_outcome {
  my ($read, $change) = @_;
  fill(5000);
  $_->query('BEGIN ISOLATION LEVEL SERIALIZABLE', $read) for $scanner, $writer;
  my @states = ($scanner->state_of($change->(0)), $writer->state_of($change->(1)));
  push @states, $_->state_of('COMMIT') for $scanner, $writer;
  return join ' ', grep { $_ ne '00000' } @states;
}

for my $list ('2000,2001,8000,8001', join ',', 2000 .. 2003, (map { 3 * $_ } 700 .. 2600), 8000, 8001) {
  store_sets($list);
  for my $read (map { "SELECT $_ FROM items WHERE id <@ $FIRST" } 'count(*)', 'sum(score)') {
    ok(uses_set_scan($read), "a set scan runs $read");
    is(serializable_outcome($read, sub { 'INSERT INTO items VALUES (0, ' . (2001, 8001)[ $_[0] ] . ')' }),
      '40001', '... and notices a row for a member that had none');
    is(serializable_outcome($read, sub { 'DELETE FROM items WHERE id = ' . (2000, 8000)[ $_[0] ] }),
      '40001', '... and a deleted row');
  }
}
store_sets('2000,8000');
is(serializable_outcome("SELECT count(*) FROM items WHERE id <@ $FIRST",
    sub { 'INSERT INTO items VALUES (0, ' . (4001, 6001)[ $_[0] ] . ')' }),
  '', 'rows far from any member cause no conflict');

# No id is odd, so these scans read the whole index and return no row.
fill(50_000);
$writer->query('UPDATE sets SET s = (SELECT ist_agg(2 * n + 1) FROM generate_series(1, 50000) n)');
my $fruitless = "count(*) FROM items WHERE id <@ $FIRST";
ok(uses_set_scan("SELECT $fruitless"), 'a set scan runs the query to cancel');

sub cancelled_scan {
  $scanner->start_loop("PERFORM $fruitless");
  $writer->query('SELECT pg_sleep(' . rand(0.01) . '), pg_cancel_backend(' . $scanner->pid . ')');
  return ($scanner->result)[0];
}

is(cancelled_scan(), '57014', 'a scan can be cancelled');
my $bytes = $scanner->query('SELECT bytes_in_use()');
cancelled_scan() for 1 .. 30;
cmp_ok($scanner->query('SELECT bytes_in_use()') - $bytes, '<', 128 * 1024, 'cancelled scans free their sets');

stop_without_crash($node);
done_testing();
