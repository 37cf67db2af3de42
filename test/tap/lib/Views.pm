# What the tests of maintained views share. Each view NAME has a twin NAME_plain with its definition.
package Views;

use strict;
use warnings;
use Exporter 'import';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use StrictBackend;
use Test::More;

our @EXPORT = qw(start_views_server define_view store_of state_of_view is_stored falls_back fails_with
  stop_views_server);

my $HELPERS = <<'SQL';
CREATE EXTENSION ist;
-- The rows that only one of the two has, in one snapshot.
CREATE FUNCTION differences(view text) RETURNS bigint LANGUAGE plpgsql STABLE AS $$
DECLARE n bigint;
BEGIN
  EXECUTE format('SELECT count(*) FROM (SELECT FROM (SELECT v::text, 1 FROM %s v UNION ALL
    SELECT v::text, -1 FROM %s_plain v) sides (r, side) GROUP BY r HAVING sum(side) <> 0) d', view, view)
    INTO n;
  RETURN n;
END $$;
-- How many of the store's parts a query looks at. NULL if it scans a table.
CREATE FUNCTION parts_read(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
  RETURN (SELECT sum(parts::bigint) FROM jsonb_path_query(plan, 'strict $.**."Parts Read"', silent => true) parts
           WHERE NOT jsonb_path_exists(plan, 'strict $.** ? (@."Actual Loops" > 0 && exists(@."Relation Name"))'));
END $$;
CREATE FUNCTION reads_store(view text) RETURNS boolean LANGUAGE sql
  RETURN parts_read('TABLE ' || view) IS NOT NULL;
SQL

sub start_views_server {
  my ($name, @settings) = @_;
  my $node = PostgreSQL::Test::Cluster->new($name);
  $node->init(allows_streaming => 'logical');
  $node->append_conf('postgresql.conf', $_)
    for 'log_statement = none', 'shared_buffers = 64MB', 'max_prepared_transactions = 10',
    'max_connections = 20', 'autovacuum = off', @settings;
  $node->start;
  $node->safe_psql('postgres', $HELPERS);
  return $node;
}

sub define_view {
  my ($backend, $name, $query) = @_;
  return $backend->query("CREATE VIEW $name AS $query", "CREATE VIEW ${name}_plain AS $query",
    "SELECT ist_maintain('$name')");
}

# The name of the table that holds a view's parts, which only a superuser can read.
sub store_of {
  my ($backend, $name) = @_;
  return $backend->query("SELECT 'ist_store_' || '$name'::regclass::oid");
}

# The number of wrong rows, and where the view reads.
sub state_of_view {
  my ($backend, $name) = @_;
  return $backend->query(
    "SELECT differences('$name') || CASE WHEN reads_store('$name') THEN ' store' ELSE ' table' END");
}

sub is_stored {
  my ($backend, $name, $label) = @_;
  local $Test::Builder::Level = $Test::Builder::Level + 1;
  return is(state_of_view($backend, $name), '0 store', "right, from the store: $label");
}

sub falls_back {
  my ($backend, $name, $label) = @_;
  local $Test::Builder::Level = $Test::Builder::Level + 1;
  return is(state_of_view($backend, $name), '0 table', "right, from the table: $label");
}

sub fails_with {
  my ($backend, $statement, $sqlstate, $pattern) = @_;
  local $Test::Builder::Level = $Test::Builder::Level + 1;
  my $state = $backend->state_of($statement);
  return like("$state " . $backend->messages, qr/^$sqlstate .*$pattern/s, $statement =~ s/\s+/ /gr);
}

sub stop_views_server {
  my ($node) = @_;
  $node->stop;
  my @signs = slurp_file($node->logfile) =~
    /^(.*(?:terminated by signal (?!9)|PANIC|WARNING:  (?!maintained view)).*)$/mg;
  return is("@signs", '', 'the log shows no crash and no other warning');
}

1;
