# A row whose lists would pass PostgreSQL's limit is dumped and restored, and other rows keep their
# lists. test/tap/slow/long_rows.pl fills rows up to the limit.
use strict;
use warnings;
use LongRows;
use Safety;
use Test::More;

my $node = start_server('long_rows');
# As lists, "wide" is 105 MB and "widest" 705 MB. Each is a few stored bytes, and the two are just
# more than a row may list, so no test has to print the second.
$node->safe_psql('postgres', q{
  CREATE DOMAIN audience AS intset_ist CHECK (VALUE IS NOT NULL);
  CREATE TYPE pair AS (s audience, m intmap_ist);
  CREATE SCHEMA source;
  CREATE TABLE source.values AS
  SELECT int8range(-9e18::bigint, -9e18::bigint + 5000000)::intset_ist AS wide,
         ist_map(int8range(-9e18::bigint, -9e18::bigint + (1 << 24))::intset_ist, -9e18::bigint) AS widest,
         '{1..1000}'::intset_ist AS short, '{7}'::intset_ist AS tiny;
  CREATE TABLE kept AS
  SELECT 1 AS id, ROW(wide, widest)::pair AS p, ARRAY[widest, widest] AS maps, array_fill(wide, '{20}') AS sets,
         ARRAY[ROW(wide, widest)::pair] AS pairs, wide::audience AS d, widest AS m, short, tiny
    FROM source.values;
  INSERT INTO kept (id, d, short, tiny) SELECT 2, short, short, tiny FROM source.values});

my $first = 'L' . 'C' x 28 . 'L';
is(forms_of_copy($node, 'kept', 'csv'), "$first LLL", 'COPY is compact from where the row is full, unless that is longer');
is(reloaded($node, 'kept', 'csv'), 't', 'and the rows are read back');
is(forms_of_query($node, 'TABLE kept'), "$first LLL", 'a query gives the same forms');
check_restore($node, 'kept', '--format=plain');

# The parser takes no constant of over 512 MB, so for INSERTs one value can be too long.
$node->safe_psql('postgres', 'CREATE TABLE single AS SELECT widest, ARRAY[ROW(wide, widest)::pair] FROM source.values');
{
  local $ENV{PGAPPNAME} = 'backup';
  check_restore($node, 'single', '--inserts');
}
is(forms_of_query($node, 'SET application_name = pg_dump; TABLE single'), 'CCC', 'so it can in the statistics that pg_dump reads');
is(forms_of_query($node, 'SET application_name = pg_dump; SELECT widest, short, short::text, short::varchar, ARRAY[short]::text'
      . ' FROM source.values'), 'CCLLL', 'casts give the same text in a full row');

$node->safe_psql('postgres', q{
  CREATE PUBLICATION everything FOR TABLE kept;
  SELECT pg_create_logical_replication_slot('changes', 'pgoutput');
  INSERT INTO kept TABLE kept});
is($node->safe_psql('postgres', q{
  SELECT array_agg((length(data) / 1e6)::integer), array_agg(position('ist:'::bytea IN data) > 0)
    FROM pg_logical_slot_get_binary_changes('changes', NULL, NULL, 'proto_version', '1', 'publication_names', 'everything')
   WHERE get_byte(data, 0) = ascii('I')}), '{105,0}|{t,f}', 'logical replication sends the rows');

stop_without_crash($node);
done_testing();
