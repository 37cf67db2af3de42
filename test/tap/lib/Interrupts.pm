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

# Returns the SQLSTATE, and the CPU time that was spent beyond the timeout.
sub time_out {
  my ($backend, $statement, $timeout) = @_;
  my $start = $backend->cpu_ms;
  my $state = $backend->state_of("SET LOCAL statement_timeout = $timeout",
    "DO \$\$ BEGIN LOOP $statement; END LOOP; END \$\$");
  return ($state, $backend->cpu_ms - $start - $timeout);
}

sub signal_during {
  my ($backend, $signal, $statement, $delay_ms) = @_;
  $backend->start_loop($statement);
  sleep($delay_ms / 1000);
  kill $signal, $backend->pid;
  return ($backend->result)[0];
}

sub connect_with_threads {
  my ($node, $threads) = @_;
  my $backend = Backend->new($node);
  $backend->query("SELECT force_threads($threads)");
  return $backend;
}

# Each operation is repeated until it is stopped. The timeouts fall at the given fractions of its
# time (or of two seconds), and it may go on for bound_ms of CPU time after each.
sub check_interrupts {
  my ($n, $bound_ms, @fractions) = @_;
  my $node = start_server('interrupts');
  load_operands($node, $n);
  my $alone = connect_with_threads($node, 1);
  my $team = connect_with_threads($node, 2);

  for my $operation (operations()) {
    my ($name, $statement) = @$operation{qw(name statement)};
    my $start = $alone->cpu_ms;
    $alone->attempt('SET LOCAL statement_timeout = 2000', "DO \$\$ BEGIN $statement; END \$\$");
    my $whole = $alone->cpu_ms - $start;

    my $before = $alone->query('SELECT bytes_in_use()');
    my @outcomes = map { [ time_out($alone, $statement, 1 + int($whole * $_)) ] } @fractions;
    my $delay = max map { $_->[1] } @outcomes;
    is_deeply([ map { $_->[0] } @outcomes ], [ ('57014') x @fractions ], "$name: times out");
    cmp_ok($delay, '<', $bound_ms, sprintf '%s: after %.0f ms, of %.0f in all', $name, $delay, $whole);
    cmp_ok($alone->query('SELECT bytes_in_use()') - $before, '<', 256 * 1024, "$name: gives its memory back");

    is(signal_during($team, 'INT', $statement, $whole / 3), '57014', "$name: is cancelled on two threads");
    my $doomed = connect_with_threads($node, 2);
    signal_during($doomed, 'TERM', $statement, $whole / 3);
    like($doomed->messages, qr/FATAL: +terminating connection due to administrator/, "$name: is terminated");
  }

  my $check = 'SELECT (a | c) - (a # c) = a & c AND a && c FROM operands';
  is($_->query($check), 't', 'the connection works on') for $alone, $team;
  stop_without_crash($node);
  return;
}

1;
