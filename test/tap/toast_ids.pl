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

my $insert = q{INSERT INTO sets
  SELECT ARRAY(SELECT i * 1000003::bigint + hashint4(i) % 1000 + FIRST
               FROM generate_series(1, 5000) i)::intset_ist | FIRST};
$node->safe_psql('postgres', q{
  CREATE EXTENSION ist;
  CREATE TABLE sets (s intset_ist);
  CREATE FUNCTION least_of(s intset_ist) RETURNS bigint LANGUAGE plpgsql
    AS 'BEGIN RETURN ist_min(s - -1); END';} . $insert =~ s/FIRST/0/gr);
my $toast =
  $node->safe_psql('postgres', "SELECT reltoastrelid::regclass FROM pg_class WHERE relname = 'sets'");
my $identity = "SELECT chunk_id, sum(length(chunk_data)) FROM $toast GROUP BY 1";
my $old = $node->safe_psql('postgres', $identity);

# As after a wraparound of the counter.
$node->stop;
command_ok(['pg_resetwal', '--next-oid', $old =~ s/\|.*//r, $node->data_dir], 'the ids start again');
$node->start;

# Another session replaces the value between two statements of one transaction.
local $ENV{REPLACE} = $insert =~ s/FIRST/1/gr;
local $ENV{PGPORT} = $node->port;
my @answers = split /\n/, $node->safe_psql('postgres', qq{
  BEGIN;
  SELECT least_of(s) FROM sets;
  \\! psql -Xq postgres -c 'DELETE FROM sets' -c 'VACUUM (TRUNCATE off) sets' -c "\$REPLACE"
  SELECT least_of(s) FROM sets;
  COMMIT});

is($node->safe_psql('postgres', $identity), $old, 'the new value has the id and the size of the old');
is_deeply(\@answers, [0, 1], 'each statement gets the answer for its own value');

done_testing();
