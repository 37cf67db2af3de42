# The postgres_fdw recipe of docs/sharding.md, on two shards.
use strict;
use warnings;
use Sharding;
use Test::More;

my $coordinator = start_server('coordinator', 'enable_partitionwise_aggregate = on',
  'session_preload_libraries = ist', 'ist.plain_sql = on');
my @shards = map { start_server("shard_$_") } 0, 1;

$coordinator->safe_psql('postgres', 'CREATE EXTENSION postgres_fdw');
$coordinator->safe_psql('postgres', "CREATE TABLE $_ $COLUMNS{$_} PARTITION BY HASH (site)") for keys %COLUMNS;
for my $n (0, 1) {
  my ($host, $port) = ($shards[$n]->host, $shards[$n]->port);
  $coordinator->safe_psql('postgres', qq{
    CREATE SERVER shard_$n FOREIGN DATA WRAPPER postgres_fdw OPTIONS (
      host '$host', port '$port', dbname 'postgres', extensions 'ist', async_capable 'true',
      fdw_tuple_cost '0.2', batch_size '1000');
    CREATE USER MAPPING FOR CURRENT_USER SERVER shard_$n});
  for my $table (keys %COLUMNS) {
    $shards[$n]->safe_psql('postgres', "CREATE TABLE $table $COLUMNS{$table}");
    $coordinator->safe_psql('postgres', qq{
      CREATE FOREIGN TABLE ${table}_$n PARTITION OF $table FOR VALUES WITH (MODULUS 2, REMAINDER $n)
        SERVER shard_$n OPTIONS (table_name '$table')});
  }
}
load_rows($coordinator);
isnt($_->safe_psql('postgres', 'SELECT count(*) FROM audiences'), 0, $_->name . ' holds rows') for @shards;

sub on_both_shards {
  my ($text) = @_;
  return qr/(?:Remote SQL: [^\n]*\Q$text\E.*){2}/s;
}

my $by_day = q{
  SELECT day, ist_union_agg(users)
    FROM (SELECT site, day, ist_agg(user_id) AS users FROM visits GROUP BY site, day) by_site
   GROUP BY day ORDER BY day};
same_as_one_server($coordinator, 'ist_agg', $by_day, on_both_shards('public.ist_agg(user_id)'));

same_as_one_server(
  $coordinator, 'count(DISTINCT) with ist.plain_sql', q{
    SELECT ist_sum_agg(site, users) FROM (SELECT site, count(DISTINCT user_id) AS users FROM visits GROUP BY site) by_site},
  on_both_shards('count(DISTINCT user_id)'));

for my $aggregate (qw(ist_union_agg ist_intersect_agg ist_xor_agg)) {
  same_as_one_server(
    $coordinator, $aggregate, qq{
      SELECT day, $aggregate(users)
        FROM (SELECT site, day, $aggregate(users) AS users FROM audiences GROUP BY site, day) by_site
       GROUP BY day ORDER BY day},
    on_both_shards("public.$aggregate(users)"));
}

for my $aggregate (qw(ist_sum_agg ist_min_agg ist_max_agg)) {
  same_as_one_server(
    $coordinator, $aggregate, qq{
      SELECT $aggregate(days) FROM (SELECT site, $aggregate(user_id, day + site) AS days FROM visits GROUP BY site) by_site},
    on_both_shards("public.$aggregate(user_id"));
}

my $formula = q{ist_formula_agg('(d1 OR d3) AND NOT d2', 'd' || day, users)};
same_as_one_server($coordinator, 'a formula over all shards', "SELECT $formula FROM audiences", qr/Foreign Scan/);
for my $schema ('public', 'single') {
  $coordinator->safe_psql('postgres', "CREATE VIEW $schema.named AS SELECT site, day::text AS name, users FROM $schema.audiences");
}
same_as_one_server(
  $coordinator, 'a formula for each site', q{
    SELECT site, ist_formula_agg('(1 OR 3) AND NOT 2', name, users) FROM named GROUP BY site ORDER BY site},
  qr/Foreign Scan/);

same_as_one_server(
  $coordinator, 'operators', q{
    SELECT site, ist_union_agg(users & '{2..500}') FROM audiences WHERE users @> 3 GROUP BY site ORDER BY site},
  on_both_shards('OPERATOR(public.&)'), on_both_shards('OPERATOR(public.@>)'));

same_as_one_server(
  $coordinator, 'a set as a filter', q{
    SELECT site, ist_agg(user_id) FROM visits WHERE user_id <@ '{1,3,700..710}'::intset_ist GROUP BY site ORDER BY site},
  on_both_shards('OPERATOR(public.<@)'));

for my $schema ('public', 'single') {
  $coordinator->safe_psql('postgres',
    "CREATE VIEW $schema.screened WITH (security_barrier) AS SELECT * FROM $schema.visits WHERE day <> 3");
}
same_as_one_server(
  $coordinator, 'a filter on a barrier view',
  q{SELECT ist_agg(user_id) FROM screened WHERE user_id <@ '{1,3,700..710}'::intset_ist},
  on_both_shards('ist_leakproof_member(user_id'));

# postgres_fdw computes the parameters of a remote query with another search_path.
$coordinator->safe_psql('postgres', q{
  CREATE FUNCTION allowed() RETURNS intset_ist STABLE LANGUAGE plpgsql
    AS $$BEGIN RETURN CASE current_schema WHEN 'pg_catalog' THEN '{}' ELSE '{1,3}' END; END$$});
same_as_one_server($coordinator, 'a STABLE function', "SELECT ist_agg(user_id) $_", qr/Foreign Scan/)
  for 'FROM visits WHERE user_id <@ allowed()', 'FILTER (WHERE user_id <@ allowed()) FROM visits';

fails_without($coordinator, $shards[1], $by_day, qr/could not connect to server "shard_1"/);

done_testing();
