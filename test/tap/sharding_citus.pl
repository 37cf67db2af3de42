# The aggregates on a Citus cluster of two workers.
use strict;
use warnings;
use PostgreSQL::Test::Utils;
use Sharding;
use Test::More;

my ($libraries) = run_command([ $ENV{PG_CONFIG} // 'pg_config', '--pkglibdir' ]);
plan skip_all => 'Citus is not installed' unless -e "$libraries/citus.so";

# Citus would otherwise turn to TCP, TLS and its maker's statistics service.
my @settings = (
  "shared_preload_libraries = 'citus'", "citus.local_hostname = '$ENV{PGHOST}'",
  "citus.node_conninfo = 'sslmode=disable'", 'citus.enable_statistics_collection = off',
  'citus.shard_count = 4', 'session_preload_libraries = ist', 'ist.plain_sql = on');
my ($coordinator, @workers) = map { start_server($_, @settings) } qw(coordinator worker_0 worker_1);
$_->safe_psql('postgres', 'CREATE EXTENSION citus') for $coordinator, @workers;

sub address { my ($node) = @_; return sprintf "'%s', %d", $node->host, $node->port }
$coordinator->safe_psql('postgres', 'SELECT citus_set_coordinator_host(' . address($coordinator) . ')');
$coordinator->safe_psql('postgres', 'SELECT citus_add_node(' . address($_) . ')') for @workers;
$coordinator->safe_psql('postgres', "CREATE TABLE $_ $COLUMNS{$_}; SELECT create_distributed_table('$_', 'site')")
  for keys %COLUMNS;
load_rows($coordinator);
is($coordinator->safe_psql('postgres', 'SELECT count(DISTINCT nodeport) FROM citus_shards'),
  2, 'both workers hold shards');

my @split = (qr/Query: SELECT [^\n]*worker_partial_agg\(/, qr/Output: [^\n]*coord_combine_agg\(/);
my $by_day = 'SELECT day, ist_agg(user_id) FROM visits GROUP BY day ORDER BY day';
same_as_one_server($coordinator, 'ist_agg', $by_day, @split);
same_as_one_server($coordinator, 'ist_agg with no groups', 'SELECT ist_agg(user_id) FROM visits', @split);

# Older releases of Citus bring the rows to the coordinator, and newer ones split the aggregate.
same_as_one_server($coordinator, 'a formula', q{
  SELECT ist_formula_agg('(1 OR 3) AND NOT 2', day::text, users), ist_formula_cardinality_agg('1 & 2', day::text, users)
    FROM audiences});

# These sets are in the workers' TOAST tables, and no pointer to one may leave its server.
$coordinator->safe_psql('postgres', q{
  INSERT INTO single.audiences
  SELECT site, day, ist_agg(hashint8extended(site * n, 0))
    FROM generate_series(1, 7) site, generate_series(5, 7) day, generate_series(1, day * 400) n GROUP BY site, day;
  INSERT INTO audiences SELECT * FROM single.audiences WHERE day >= 5});
same_as_one_server($coordinator, "a formula on large sets, grouped by $_", qq{
  SELECT $_, ist_formula_agg('(7 OR 1) AND NOT 5', day::text, users) FROM audiences GROUP BY 1 ORDER BY 1})
  for 'site', 'site % 2';

# Citus plans the shards' queries and its own last step with PostgreSQL's planner, and so meets our paths.
for my $query (
  'SELECT count(DISTINCT user_id) AS n FROM visits',
  'SELECT count(DISTINCT user_id) AS n FROM visits GROUP BY site',
  'SELECT count(DISTINCT user_id) + count(*) AS n FROM visits GROUP BY day',
  'SELECT DISTINCT user_id AS n FROM visits',
  'SELECT user_id AS n FROM visits WHERE day < 3 EXCEPT SELECT user_id FROM visits WHERE site = 2')
{
  same_as_one_server($coordinator, $query, "SELECT 0::bigint || array_agg(n ORDER BY n) FROM ($query) t");
}

for my $operator (qw(union intersect xor)) {
  same_as_one_server(
    $coordinator, "ist_${operator}_agg", qq{
      SELECT day, ist_${operator}_agg(users), ist_${operator}_cardinality_agg(users)
        FROM audiences GROUP BY day ORDER BY day},
    @split);
}

# On its way, the last sum leaves bigint on most shards.
same_as_one_server($coordinator, $_->[0], "SELECT day, $_->[1] FROM $_->[2] GROUP BY day ORDER BY day", @split)
  for [ 'ist_count_agg', 'ist_count_agg(user_id)', 'visits' ],
  [ 'ist_sum_agg of rows', 'ist_sum_agg(user_id, site)', 'visits' ],
  [ 'ist_count_members_agg', 'ist_count_members_agg(users)', 'audiences' ],
  [ 'ist_sum_agg', 'ist_sum_agg(ist_map(users, site))', 'audiences' ],
  [ 'ist_min_agg and ist_max_agg of rows', 'ist_min_agg(user_id, site), ist_max_agg(user_id, site)', 'visits' ],
  [ 'ist_min_agg and ist_max_agg', 'ist_min_agg(ist_map(users, site)), ist_max_agg(ist_map(users, site))', 'audiences' ],
  [ 'exact sums', q{ist_sum_agg(ist_map('{1,2}', (site - 4) * 3000000000000000000))}, 'visits' ];

same_as_one_server(
  $coordinator, 'operators', q{SELECT ist_union_agg(users & '{2..500}') FROM audiences WHERE users @> 3},
  qr/Query: [^\n]*OPERATOR\(public\.&\)[^\n]*OPERATOR\(public\.\@>\)/);

fails_without($coordinator, $workers[1], $by_day, qr/connection to the remote node .* failed/);

done_testing();
