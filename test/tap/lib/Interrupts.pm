# Timeouts, cancels and terminations in every operation.
package Interrupts;

use strict;
use warnings;
use Exporter 'import';
use List::Util 'max';
use Safety;
use Test::More;
use Time::HiRes 'sleep';

our @EXPORT = qw(check_interrupts);

# Repeats the statement, and sends a signal once it has used so much CPU time. Returns the SQLSTATE,
# and the CPU time that it used after that. So a busy machine makes no difference.
sub signal_during {
  my ($backend, $signal, $statement, $after_ms) = @_;
  my $due = $backend->cpu_ms + $after_ms;
  $backend->start_loop($statement);
  sleep 0.001 while $backend->cpu_ms < $due && $backend->status('State') ne 'S';
  kill $signal, $backend->pid;
  my $signalled = $signal eq 'INT' && $backend->cpu_ms;
  my ($state) = $backend->result;
  return { state => $state, delay => $signalled && $backend->cpu_ms - $signalled };
}

sub connect_with_threads {
  my ($node, $threads) = @_;
  my $backend = Backend->new($node);
  $backend->query("SELECT force_threads($threads)");
  return $backend;
}

# Cancels fall at the given fractions of each operation, which may go on for bound_ms after each.
# The variable OPERATIONS may hold a pattern for those to test.
sub check_interrupts {
  my ($n, $bound_ms, @fractions) = @_;
  my $node = start_server('interrupts');
  load_operands($node, $n);
  my $alone = connect_with_threads($node, 1);
  my $team = connect_with_threads($node, 2);

  for my $operation (grep { $_->{name} =~ ($ENV{OPERATIONS} // '.') } operations()) {
    my ($name, $statement) = @$operation{qw(name statement)};
    my $start = $alone->cpu_ms;
    $alone->attempt('SET LOCAL statement_timeout = 5000', "DO \$\$ BEGIN $statement; END \$\$");
    my $whole = $alone->cpu_ms - $start;

    my $before = $alone->query('SELECT bytes_in_use()');
    is($alone->state_of('SET LOCAL statement_timeout = ' . (1 + int($whole / 4)),
        "DO \$\$ BEGIN LOOP $statement; END LOOP; END \$\$"), '57014', "$name: times out");
    my @outcomes = map { signal_during($alone, 'INT', $statement, $whole * $_) } @fractions;
    my $delay = max map { $_->{delay} } @outcomes;
    is_deeply([ map { $_->{state} } @outcomes ], [ ('57014') x @fractions ], "$name: is cancelled");
    cmp_ok($delay, '<', $bound_ms, sprintf '%s: after %.0f ms, of %.0f in all', $name, $delay, $whole);
    cmp_ok($alone->query('SELECT bytes_in_use()') - $before, '<', 256 * 1024, "$name: gives its memory back");

    is(signal_during($team, 'INT', $statement, $whole / 4)->{state}, '57014', "$name: is cancelled on two threads");
    my $doomed = connect_with_threads($node, 2);
    signal_during($doomed, 'TERM', $statement, $whole / 4);
    like($doomed->messages, qr/FATAL: +terminating connection due to administrator/, "$name: is terminated");
  }

  my $check = 'SELECT (a | c) - (a # c) = a & c AND a && c FROM operands';
  is($_->query($check), 't', 'the connection works on') for $alone, $team;
  stop_without_crash($node);
  return;
}

1;
