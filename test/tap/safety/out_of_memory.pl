# Wherever memory runs out, the statement fails with 53200, nothing leaks, and the connection works.
use strict;
use warnings;
use Safety;
use Test::More;

my $node = start_server('out_of_memory');
load_operands($node, 6000);

# Fails the first allocation, then the second, and so on, until the statement gets to its end. Where
# one place allocates thousands of times, the steps grow. Returns the number of failures.
$node->safe_psql('postgres', q{
  CREATE FUNCTION fail_each(statement text, on_workers boolean) RETURNS integer LANGUAGE plpgsql AS $$
  DECLARE
    nth integer := 1;
    failures integer := 0;
  BEGIN
    LOOP
      BEGIN
        PERFORM fail_allocation(nth, on_workers);
        EXECUTE format('DO %L', format('BEGIN %s; END', statement));
        IF fail_allocation(0, false) THEN RETURN failures; END IF;
      EXCEPTION WHEN out_of_memory THEN
        failures := failures + 1;
      END;
      nth := CASE WHEN nth < 150 THEN nth + 1 ELSE nth * 3 / 2 END;
    END LOOP;
  END $$});

my $backend = Backend->new($node);
$backend->query('SELECT use_small_tasks()');
my $LEAK = 16 * 1024;
my %failures;
for my $operation (operations()) {
  my ($name, $statement, $digest) = @$operation{qw(name statement digest)};
  my $expected = $digest && $backend->query($digest);
  for my $on_workers (qw(false true)) {
    $backend->query('SELECT force_threads(' . ($on_workers eq 'true' ? 2 : 1) . ')',
      "DO \$\$ BEGIN $statement; END \$\$");
    # PostgreSQL's caches may grow for a while, but a leak comes back each time.
    my ($count, $growth);
    for (1 .. 4) {
      my $before = $backend->query('SELECT bytes_in_use()');
      $count = $backend->query("SELECT fail_each(\$\$$statement\$\$, $on_workers)");
      $growth = $backend->query('SELECT bytes_in_use()') - $before;
      last if $growth < $LEAK;
    }
    cmp_ok($growth, '<', $LEAK, "$name: $count failures give 53200 and leak nothing, on workers: $on_workers");
    $failures{$on_workers} += $count;
  }
  is($backend->query($digest), $expected, "$name: the same result afterwards") if $digest;
}
cmp_ok($failures{false}, '>', 500, "$failures{false} allocations failed on the backend's thread");
# On a busy machine the backend may finish all tasks before a worker gets a CPU.
for (1 .. 10_000) {
  last if $failures{true} > 0;
  $failures{true} += $backend->query(q{SELECT fail_each('PERFORM a # c FROM operands', true)});
}
cmp_ok($failures{true}, '>', 0, "$failures{true} failed on a worker");

# A real limit also strikes PostgreSQL's own allocations, the C++ runtime, and the start of threads.
$node->safe_psql('postgres', 'DROP TABLE operands, pieces, indexed, events, audiences');
load_operands($node, 200_000);
my @queries = grep { $_->{digest} } operations();
$_->{expected} = $backend->query($_->{digest}) for @queries;
my %states;
for my $threads (1, 2) {
  for my $kilobytes (0, 1000, 4000, 9000, 22_000) {
    my $limited = Backend->new($node);
    # Under the limit, PL/pgSQL could not be loaded.
    $limited->query("SELECT force_threads($threads)", 'DO $$ BEGIN END $$');
    $limited->allow_growth($kilobytes);
    my @wrong;
    for my $query (@queries) {
      my ($state, $digest) = $limited->attempt($query->{digest});
      $states{$state}++;
      next if $state eq '53200' || $digest eq $query->{expected};
      push @wrong, "$query->{name}: $state " . $limited->messages;
      last if $state eq 'disconnected';
    }
    is("@wrong", '', "with $kilobytes kB to spare for $threads threads: the right result or 53200");
    $limited->limit('as', 'unlimited');
    is($limited->query($queries[0]{digest}), $queries[0]{expected}, 'the connection works on');
  }
}
cmp_ok($states{$_} // 0, '>', 50, "the limits gave $_ often") for '00000', '53200';

stop_without_crash($node);
done_testing();
