# Threads start only where they can and may, and leave the server's own behaviour alone.
use strict;
use warnings;
use PostgreSQL::Test::Utils;
use Safety;
use Test::More;
use Time::HiRes 'sleep';

my $node = start_server('threads');
load_operands($node, 200_000);

my $work = 'SELECT md5((keys::intset_ist # c)::bytea) FROM operands';
my $info = 'SELECT threads FROM ist_info()';
my $cpus = $node->safe_psql('postgres', $info);
my $expected = $node->safe_psql('postgres', "SET ist.max_threads = 1; $work");
my $all_cpus = Backend->new($node)->status('Cpus_allowed_list');

sub backend_after {
  my $backend = Backend->new($node);
  $backend->query(@_);
  return $backend;
}

# The result must equal that of one thread, and the backend must be left with $fewest to $most threads.
sub works_with {
  my ($backend, $fewest, $most, $name) = @_;
  is($backend->query($work), $expected, "$name: the same result");
  # A thread that was told to end is still listed until it has had its turn on a CPU.
  for (1 .. 6000) {
    last if $backend->threads <= $most;
    sleep 0.01;
  }
  my $threads = $backend->threads;
  ok($threads >= $fewest && $threads <= $most, "$name: $threads threads");
  return;
}

sub falls_asleep {
  my ($backend, $name) = @_;
  my $used;
  for (1 .. 1200) {
    my $before = $backend->cpu_ms;
    sleep 0.05;
    $used = $backend->cpu_ms - $before;
    last if $used == 0 && !grep { ($backend->status('State', $_) // 'R') eq 'R' } $backend->threads;
  }
  is($used, 0, "$name: an idle backend uses no CPU");
  return;
}

works_with(backend_after('SELECT ignore_load()', 'SET ist.max_threads = 1'), 1, 1, 'ist.max_threads = 1');
works_with(backend_after('SELECT ignore_load()', 'SET ist.max_threads = 1000'), $cpus > 1 ? 2 : 1, $cpus,
  'ist.max_threads = 1000');
is(scalar backend_after('SELECT ignore_load()', q{SELECT '{1,5}'::intset_ist | '{2}'::intset_ist})->threads,
  1, 'small sets start no thread');

{
  my $backend = backend_after('SELECT force_threads(3)');
  works_with($backend, 3, 3, 'three threads');
  falls_asleep($backend, 'three threads');
  my @workers = grep { $_ != $backend->pid } $backend->threads;
  # Signals 1 to 31, but for SIGKILL and SIGSTOP, which cannot be blocked.
  is(hex(substr $backend->status('SigBlk', $_), -8) & 0x7fffffff, 0x7ffbfeff, 'a worker blocks every signal')
    for @workers;

  $backend->start_loop("IF ($work) <> '$expected' THEN RAISE 'wrong result'; END IF");
  for (1 .. 100) {
    kill $_, $backend->pid for qw(USR1 HUP ALRM URG);
    sleep 0.003;
  }
  kill 'INT', $backend->pid;
  is(($backend->result)[0], '57014', 'other signals change no result, and a cancel is still heard');
  is($backend->query(q{CREATE TEMP TABLE said (line text)}, q{COPY said FROM PROGRAM 'echo hello'}, 'TABLE said'),
    'hello', 'a backend with workers can run a program');
}

{
  my $backend = backend_after('SELECT force_threads(2)');
  $backend->limit('nproc', 1);
  works_with($backend, 1, 1, 'RLIMIT_NPROC');

  $backend = backend_after('SELECT force_threads(4)', $work, 'SELECT force_threads(2)');
  works_with($backend, 2, 2, 'a team that shrinks');
  $backend->limit('nproc', 1);
  $backend->query('SELECT force_threads(4)');
  works_with($backend, 2, 2, 'RLIMIT_NPROC after the team has shrunk');

  $backend = backend_after('SELECT use_small_tasks()', 'SELECT force_threads(1)');
  my $small = 'SELECT cardinality(b # ist_shift(b, 1)) FROM operands';
  my $count = $backend->query($small);
  $backend->query('SELECT force_threads(2)');
  $backend->allow_growth(1500);
  is($backend->query($small), $count, 'RLIMIT_AS with no room for a stack: the same result');
  is(scalar $backend->threads, 1, 'on one thread');
}

{
  my $backend = Backend->new($node);
  system_or_bail('taskset', '--cpu-list', '--pid', $all_cpus =~ /(\d+)/, $backend->pid);
  is($backend->query($info), 1, 'an affinity of one CPU allows one thread');
  $backend->query('SELECT ignore_load()');
  works_with($backend, 1, 1, 'affinity');
}

SKIP: {
  my $group = $ENV{IST_TEST_CGROUP} or skip 'IST_TEST_CGROUP names no cgroup that we may write to', 3;
  my $unified = -e "$group/cpu.max";
  append_to_file($unified ? "$group/cpu.max" : "$group/cpu.cfs_quota_us", 150_000);
  my $backend = Backend->new($node);
  append_to_file("$group/cgroup.procs", $backend->pid);
  is($backend->query($info), 1, 'a quota of one and a half CPUs allows one thread');
  $backend->query('SELECT ignore_load()');
  works_with($backend, 1, 1, 'cgroup quota');
}

{
  my $count = 'SELECT cardinality(ist_union_agg(s)) FROM pieces';
  my $backend = backend_after('SELECT force_threads(2)', $work);
  my $alone = $backend->query($count);
  $backend->query(map { "SET $_" } 'max_parallel_workers_per_gather = 2', 'parallel_setup_cost = 0',
    'parallel_tuple_cost = 0', 'min_parallel_table_scan_size = 0');
  like($backend->query("EXPLAIN (ANALYZE) $count"), qr/Workers Launched: 2/, 'a backend with workers runs a parallel plan');
  is($backend->query($count), $alone, 'with the same result');
}

# In the postmaster, the OpenMP runtime reads these before any backend is forked.
$node->append_conf('postgresql.conf', "shared_preload_libraries = 'ist'");
for my $case (
  [ 2, {} ],
  [ 2, { OMP_NUM_THREADS => 500, OMP_DYNAMIC => 'true', OMP_NESTED => 'true', OMP_SCHEDULE => 'nonsense' } ],
  [ 2, { OMP_PROC_BIND => 'true' } ],
  [ 2, { OMP_PLACES => 'threads(1)', OMP_PROC_BIND => 'master' } ],
  [ 2, { OMP_WAIT_POLICY => 'passive', OMP_STACKSIZE => '1M' } ],
  [ 1, { OMP_WAIT_POLICY => 'active' } ],
  [ 1, { GOMP_SPINCOUNT => 'infinite' } ],
  [ 1, { OMP_STACKSIZE => '16K' } ],
  [ 1, { GOMP_STACKSIZE => '900000G' } ],
  [ 1, { OMP_THREAD_LIMIT => 1 } ],
  [ 1, { OMP_MAX_ACTIVE_LEVELS => 0 } ])
{
  my ($threads, $variables) = @$case;
  my $name = join(' ', map { "$_=$variables->{$_}" } sort keys %$variables) || 'shared_preload_libraries';
  {
    local @ENV{ keys %$variables } = values %$variables;
    $node->restart;
  }
  my $backend = backend_after('SELECT force_threads(2)');
  works_with($backend, $threads, $threads, $name);
  falls_asleep($backend, $name);
  is_deeply([ map { $backend->status('Cpus_allowed_list', $_) } $backend->threads ],
    [ ($all_cpus) x $threads ], "$name: no thread is pinned");
  my $postmaster = $backend->status('PPid');
  is(scalar(() = glob "/proc/$postmaster/task/*"), 1, "$name: the postmaster has one thread");
}

stop_without_crash($node);
done_testing();
