# Rows whose lists fill all the room that they have, with the most that quoting and other columns add.
use strict;
use warnings;
use LongRows;
use Safety;
use Test::More;

my $node = start_server('long_rows', 'wal_level = minimal', 'max_wal_senders = 0');
# As a list, s takes 100 MB, and so eight fit a row.
$node->safe_psql('postgres', q{
  CREATE TYPE boxed AS (s intset_ist);
  CREATE TABLE one AS SELECT int8range(1e18::bigint, 1e18::bigint + 5000000)::intset_ist AS s;
  CREATE TABLE days AS SELECT array_agg(int8range(d, d + 16000000)::intset_ist) FROM generate_series(1, 9) d;
  CREATE TABLE boxes AS SELECT array_fill(ROW(s)::boxed, '{12}'), convert_to(repeat('x', 50000000), 'UTF8') FROM one;
  CREATE TABLE many AS SELECT array_fill('{1000..1999}'::intset_ist, '{300000}');
  CREATE TABLE after_text AS SELECT repeat('x', 650000000), s a, s b, s c, s d, s e FROM one});

is(forms_of_copy($node, 'days', 'text', q{, DELIMITER ','}), 'LLLLLLCCC', 'an array, with each comma escaped');
is(reloaded($node, 'days', 'text', q{, DELIMITER ','}), 't', 'and it is read back');
is(forms_of_copy($node, 'boxes', 'csv'), 'L' x 8 . 'C' x 4, 'composites in an array, before 100 MB of another column');
is(reloaded($node, 'boxes', 'csv'), 't', 'and they are read back');
like(forms_of_copy($node, 'many', 'csv'), qr/^L+C+$/, 'many short lists');
is(forms_of_copy($node, 'after_text', 'text'), 'LLCCC', 'lists leave room for the text before them');
forms_of_copy($node, 'days', 'binary');
is(reloaded($node, 'days', 'binary'), 't', 'binary COPY');
check_restore($node, 'days', '--inserts');

is(forms_of_query($node, 'SELECT s FROM one, generate_series(1, 10)'), join(' ', ('L') x 10), 'each row has its own room');
is(forms_of_copy($node, '(SELECT ist_map(s, 1), ROW(ROW(s, s, s)), s, s, s FROM one)', 'text'), 'L' x 7,
  'the copies that composites make are not taken for text');
is(forms_of_copy($node, q{(SELECT array_fill(1, '{30000000}'), s, s FROM one)}, 'text'), 'LLL',
  'nor is the memory that an array has freed');
is(forms_of_copy($node, q{(SELECT array_fill('{1..9000000,9000000000000000000}'::intset_ist, '{10}'))}, 'text'), 'L' x 10,
  'nor is the room that a list did not need');
is($node->safe_psql('postgres', q{SELECT length(concat(s, s, s, s, s, s, s, s, s)) FROM one}), 900_000_009,
  'an expression has no budget');

stop_without_crash($node);
done_testing();
