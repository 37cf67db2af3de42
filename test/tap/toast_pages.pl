# What src/pg/storage/ assumes when it reads TOAST pages itself. The answers would stay right if most
# of it broke, since PostgreSQL's own routine takes over; so this also counts what a read touches.
use strict;
use warnings;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = PostgreSQL::Test::Cluster->new('toast_pages');
$node->init;
$node->append_conf('postgresql.conf', $_) for 'autovacuum = off', 'shared_buffers = 16MB';
$node->start;

sub query { my ($sql) = @_; return $node->safe_psql('postgres', $sql) }
sub toast_of { my ($table) = @_; return query("SELECT reltoastrelid::regclass FROM pg_class WHERE relname = '$table'") }

query(q{
  CREATE EXTENSION ist;
  CREATE FUNCTION hashes(n int, seed int) RETURNS intset_ist
    RETURN ARRAY(SELECT hashint8extended(i, seed) / 2 FROM generate_series(1, n) i)::intset_ist;
  CREATE TABLE large AS SELECT hashes(100000, 0) AS s;
  CREATE TABLE small AS SELECT hashes(1500, i) AS s FROM generate_series(1, 100) i;
  CREATE FUNCTION growth(counter text, statement text) RETURNS bigint LANGUAGE plpgsql AS $$
  DECLARE
    before bigint;
    after bigint;
  BEGIN
    EXECUTE 'SELECT ' || counter INTO before;
    EXECUTE statement;
    EXECUTE 'SELECT ' || counter INTO after;
    RETURN after - before;
  END $$});

# Chunks that PostgreSQL fetched through the index, while every value of a table was read whole.
sub chunks_by_index {
  my ($table, $column) = @_;
  my $toast = toast_of($table);
  return query(qq{SELECT growth(format('pg_stat_get_xact_tuples_fetched(%s)', indexrelid),
                                'SELECT sum(ist_hash($column)) FROM $table')
                    FROM pg_index WHERE indrelid = '$toast'::regclass});
}

query('CREATE TABLE plain (b bytea); ALTER TABLE plain ALTER b SET STORAGE external;
       INSERT INTO plain SELECT s::bytea FROM large');
cmp_ok(chunks_by_index('plain', 'b::intset_ist'), '>', 300, 'PostgreSQL finds every chunk through the index');
cmp_ok(chunks_by_index('large', 's'), '<=', 2, 'the chunks of a value are found on consecutive pages');
cmp_ok(chunks_by_index('small', 's'), '<', 100, 'a value is found next to the one before it');
query('CREATE TABLE pairs AS SELECT hashes(1400, i) AS a, hashes(1500, i) AS b FROM generate_series(1, 100) i');
cmp_ok(chunks_by_index('pairs', 'a & b'), '<', 150, 'a larger column is found before a smaller one');
query(q{CREATE TABLE wide (s intset_ist, note text); ALTER TABLE wide ALTER note SET STORAGE external;
        INSERT INTO wide SELECT hashes(1000, i), repeat('x', 30000) FROM generate_series(1, 100) i});
cmp_ok(chunks_by_index('wide', 's'), '<', 50, 'a value is found beyond those of another column');

# Sets of many sizes leave gaps, which the final chunks of later ones fill. VACUUM FULL keeps the ids
# of values, and moves their chunks.
query('CREATE TABLE uneven AS SELECT i, hashes(300 + i * 997 % 3000, i) AS s FROM generate_series(1, 200) i');
my $uneven = toast_of('uneven');
my $lookups = qq{SELECT growth(format('pg_stat_get_xact_numscans(%s)', indexrelid),
                               'SELECT sum(ist_hash(s)) FROM (SELECT s FROM uneven ORDER BY md5(i::text)) shuffled')
                   FROM pg_index WHERE indrelid = '$uneven'::regclass;};
my ($first_time, $second_time) = split /\n/, query($lookups x 2);
cmp_ok($first_time, '>', 150, 'values that are read in another order are found through the index');
cmp_ok($second_time, '<', 20, 'but only the first time');
my $all_right = 'SELECT bool_and(s = hashes(300 + i * 997 % 3000, i)) FROM uneven;';
is(query("$all_right DELETE FROM uneven WHERE i % 3 <> 0; VACUUM FULL uneven; $all_right"),
  "t\nt", 'a value that has moved is not taken from where it was');

# After a restart the first read fills consecutive buffers, and from the sixth on they are guessed.
$node->restart;
my $large = toast_of('large');
my $pages = query("SELECT pg_relation_size('$large') / current_setting('block_size')::int");
my $read = qq{SELECT growth('pg_stat_get_xact_blocks_fetched(''$large''::regclass)', 'SELECT ist_hash(s) FROM large');};
my (undef, @fetched) = split /\n/, query($read x 9);    # the first also tries wrong pages
cmp_ok($fetched[0], '>=', $pages, 'a read counts each page in the statistics');
is_deeply(\@fetched, [ ($fetched[0]) x 8 ], 'and counts the same when it guesses their buffers');

# Read a few pages at a time, two tables take turns in the buffers, so most guesses are wrong.
query('CREATE TABLE twin AS SELECT ist_shift(s, 1) AS s FROM large');
$node->restart;
query(join '', map { "SELECT ist_nth(large.s, $_ * 5000), ist_nth(twin.s, $_ * 5000) FROM large, twin;" } 1 .. 20);
is(query('SELECT large.s = hashes(100000, 0) AND twin.s = ist_shift(large.s, 1) FROM large, twin;' x 8),
  join("\n", ('t') x 8), 'a buffer that holds another page is not taken');

# One page holds a first value, a deleted one, and a third that has the id and size of the deleted.
# REINDEX frees the id, and leaves the dead chunks, since the page is not full enough to be pruned.
query(q{
  CREATE TABLE reused (n int, s intset_ist);
  CREATE FUNCTION filled(least_member bigint) RETURNS intset_ist
    RETURN ist_shift(hashes(300, 0), least_member - ist_min(hashes(300, 0)) + 1000000) | least_member;
  INSERT INTO reused VALUES (1, filled(-11)), (2, filled(-12))});
my $reused = toast_of('reused');
my $last_value = "SELECT chunk_id, sum(length(chunk_data)) FROM $reused GROUP BY 1 ORDER BY 1 DESC LIMIT 1";
my $deleted = query($last_value);
query("DELETE FROM reused WHERE n = 2; SELECT pg_current_xact_id(); REINDEX TABLE $reused");
$node->stop;
command_ok([ 'pg_resetwal', '--next-oid', $deleted =~ s/\|.*//r, $node->data_dir ], 'the ids start again');
$node->start;
query('INSERT INTO reused VALUES (3, filled(-13))');

is(query('SELECT ist_min(s) FROM reused WHERE n = 3'), -13, 'dead chunks are passed over on a page that the index names');
is(query('SELECT ist_min(s) FROM reused'), "-11\n-13", 'and on a page that is guessed');
is(query($last_value), $deleted, 'the third value has the id and the size of the deleted one');
is(query("SELECT array_agg(ctid) FROM $reused"), '{"(0,1)","(0,2)","(0,5)","(0,6)"}', 'and lies behind its chunks');

done_testing();
