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
  my ($table, $column, $page_reads) = (@_, 'on');
  my $toast = toast_of($table);
  return query(qq{SET ist.enable_page_reads = $page_reads;
                  SELECT growth(format('pg_stat_get_xact_tuples_fetched(%s)', indexrelid),
                                'SELECT sum(ist_hash($column)) FROM $table')
                    FROM pg_index WHERE indrelid = '$toast'::regclass});
}

query('CREATE TABLE plain (b bytea); ALTER TABLE plain ALTER b SET STORAGE external;
       INSERT INTO plain SELECT s::bytea FROM large');
cmp_ok(chunks_by_index('plain', 'b::intset_ist'), '>', 300, 'PostgreSQL finds every chunk through the index');
is(chunks_by_index('large', 's', 'off'), query('SELECT count(*) FROM ' . toast_of('large')),
  'so does a read without ist.enable_page_reads');
cmp_ok(chunks_by_index('large', 's'), '<=', 2, 'the chunks of a value are found on consecutive pages');
cmp_ok(chunks_by_index('small', 's'), '<', 100, 'a value is found next to the one before it');

# Sets of many sizes leave gaps, which the final chunks of later ones fill. VACUUM FULL keeps the ids
# of values, and moves their chunks.
query('CREATE TABLE uneven AS SELECT i, hashes(300 + i * 997 % 3000, i) AS s FROM generate_series(1, 200) i');
my $uneven = toast_of('uneven');
my $lookups = qq{SELECT growth(format('pg_stat_get_xact_numscans(%s)', indexrelid),
                               'SELECT sum(ist_hash(s)) FROM (SELECT s FROM uneven ORDER BY md5(i::text)) shuffled')
                   FROM pg_index WHERE indrelid = '$uneven'::regclass;};
my ($first_time, $second_time) = split /\n/, query($lookups x 2);
cmp_ok($first_time, '>', 80, 'values that are read in another order are found through the index');
cmp_ok($second_time, '<', 20, 'but only the first time');
my $all_right = 'SELECT bool_and(s = hashes(300 + i * 997 % 3000, i)) FROM uneven;';
is(query("$all_right DELETE FROM uneven WHERE i % 3 <> 0; VACUUM FULL uneven; $all_right"),
  "t\nt", 'a value that has moved is not taken from where it was');

# After a restart, the buffers that a backend remembers are used from the sixth read on.
$node->restart;
my $large = toast_of('large');
my $pages = query("SELECT pg_relation_size('$large') / current_setting('block_size')::int");
my $read = qq{SELECT growth('pg_stat_get_xact_blocks_fetched(''$large''::regclass)', 'SELECT ist_hash(s) FROM large');};
my (undef, @fetched) = split /\n/, query($read x 9);    # the first also tries wrong pages
cmp_ok($fetched[0], '>=', $pages, 'a read counts each page in the statistics');
is_deeply(\@fetched, [ ($fetched[0]) x 8 ], 'and counts the same when it remembers their buffers');

# VACUUM FULL keeps the relation's id, so the backend remembers buffers that now hold other pages.
query('CREATE TABLE twin AS SELECT ist_shift(s, 1) AS s FROM large');
my $twin = toast_of('twin');
$node->restart;
my $check = 'SELECT s = ist_shift(hashes(100000, 0), 1) FROM twin;';
my $refill = 'VACUUM FULL twin;' . 'SELECT s = hashes(100000, 0) FROM large;' x 8;
my $by_index = qq{SELECT growth(format('pg_stat_get_xact_tuples_fetched(%s)', indexrelid), 'SELECT ist_hash(s) FROM twin') <= 2
                    FROM pg_index WHERE indrelid = '$twin'::regclass;};
is(query($check x 8 . $refill . $by_index . $check), join("\n", ('t') x 18), 'a buffer that holds another page is not taken');

# The same answers with and without page reads, however the values lie. One backend runs all of it,
# so it remembers pages that are no longer right.
my $answers = q{SELECT md5(string_agg((cardinality(a), ist_hash(a), a @> ist_max(b), ist_nth(b, 200), ist_hash(a & b),
                                       ist_map_hash(m), m -> ist_min(a))::text, '' ORDER BY i)) FROM mixed;};
my $both_ways = "SET ist.enable_page_reads = on; $answers $answers SET ist.enable_page_reads = off; $answers";
my $fill = q{INSERT INTO mixed SELECT i, a, hashes(300 + i * 7919 % 9000, i), ist_map(a, i), repeat('x', i % 4 * 3000)
               FROM generate_series(1, 60) i, hashes(300 + i * i * i % 40000, i) a;};
my $columns = '(i int, a intset_ist, b intset_ist, m intmap_ist, note text); ALTER TABLE mixed ALTER note SET STORAGE external';
my @layouts = (
  [ 'not committed' => "BEGIN; CREATE TABLE mixed $columns; $fill" ],
  [ committed => 'COMMIT;' ],
  [ 'in the gaps of others' => "DELETE FROM mixed WHERE i % 2 = 0; VACUUM mixed; $fill" ],
  [ 'after a rollback' => "BEGIN; UPDATE mixed SET a = a | 1; ROLLBACK;" ],
  [ rewritten => 'VACUUM FULL mixed;' ],
  [ temporary => "CREATE TEMP TABLE mixed $columns; $fill" ]);
my @digests = split /\n/, query(join '', map { $_->[1] . $both_ways } @layouts);
for my $layout (@layouts) {
  my ($first, $again, $off) = splice @digests, 0, 3;
  like("$first $again", qr/^(?=\w{32} )$off $off$/, "page reads change no answer: $layout->[0]");
}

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
