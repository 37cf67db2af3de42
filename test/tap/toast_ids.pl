# PostgreSQL gives a TOAST value's id out again once the value is gone. A transaction that has cached
# the old value must not answer from it for the new one.
use strict;
use warnings;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('toast_ids');
$node->init;
$node->append_conf('postgresql.conf', 'autovacuum = off');
$node->start;

# The set fills its pages, so that readers prune them once it is deleted. VACUUM would free the id too,
# but it also sends an invalidation, which empties the cache.
$node->safe_psql('postgres', q{
  CREATE EXTENSION ist;
  CREATE FUNCTION spread(n int) RETURNS intset_ist RETURN
    ARRAY(SELECT i * 1000003::bigint + hashint4(i) % 1000 FROM generate_series(1, n) i)::intset_ist;
  CREATE TABLE model AS
    SELECT s FROM generate_series(1000, 20000, 100) n, ist_union(spread(n), 0) s
    WHERE (ist_stats(s)).bytes BETWEEN 7500 AND 7950 LIMIT 1;
  CREATE TABLE sets AS SELECT ist_shift(s, 1) AS s FROM model;
  CREATE FUNCTION least_of(s intset_ist) RETURNS bigint LANGUAGE plpgsql
    AS 'BEGIN RETURN ist_min(s); END'});
my $toast =
  $node->safe_psql('postgres', "SELECT reltoastrelid::regclass FROM pg_class WHERE relname = 'sets'");
my $identity = "SELECT chunk_id, sum(length(chunk_data)) FROM $toast GROUP BY 1";
my $old = $node->safe_psql('postgres', $identity);

# As after a wraparound of the counter.
$node->stop;
command_ok(['pg_resetwal', '--next-oid', $old =~ s/\|.*//r, $node->data_dir], 'the ids start again');
$node->start;

# Another session replaces the value between two statements of one transaction.
local $ENV{PGPORT} = $node->port;
my @answers = split /\n/, $node->safe_psql('postgres', qq{
  BEGIN;
  SELECT least_of(s) FROM sets;
  \\! psql -Xq postgres -c 'DELETE FROM sets' -c 'INSERT INTO sets SELECT ist_shift(s, 2) FROM model'
  SELECT least_of(s) FROM sets;
  COMMIT});

is($node->safe_psql('postgres', $identity), $old, 'the new value has the id and the size of the old');
is_deeply(\@answers, [1, 2], 'each statement gets the answer for its own value');

done_testing();
