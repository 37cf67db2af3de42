# Every form of definition follows every kind of write, and every other form is refused by name.
use strict;
use warnings;
use Test::More;
use Views;

my $node = start_views_server('definitions');
my $db = StrictBackend->new($node);

$db->query(q{
  CREATE TYPE mood AS ENUM ('sad', 'fine');
  CREATE TYPE pair AS (a integer, b text);
  CREATE DOMAIN positive AS integer CHECK (VALUE > 0);
  CREATE FUNCTION tenth(integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 / 10; END';
  CREATE FUNCTION halves(integer) RETURNS SETOF record IMMUTABLE LANGUAGE plpgsql
    AS 'BEGIN RETURN QUERY VALUES ($1 / 2), ($1 - $1 / 2); END';
  CREATE FUNCTION inlined(integer) RETURNS SETOF integer IMMUTABLE LANGUAGE sql AS 'SELECT generate_series(1, $1)';
  CREATE FUNCTION merged(integer) RETURNS SETOF integer IMMUTABLE LANGUAGE sql
    AS 'SELECT i FROM generate_series(1, $1) i WHERE i % 2 = 0';
  CREATE FUNCTION both_signs(integer) RETURNS SETOF integer IMMUTABLE LANGUAGE sql AS 'SELECT $1 UNION ALL SELECT -$1';
  CREATE TABLE owners (o integer PRIMARY KEY);
  INSERT INTO owners SELECT generate_series(0, 9);
  CREATE TABLE t (
    n serial PRIMARY KEY, gone integer, id bigint, small smallint, k integer, word varchar(5), at timestamptz,
    tags text[], numbers integer[], pairs pair[], s intset_ist, m mood, p positive, big bigint, doc json,
    wide text, twice integer GENERATED ALWAYS AS (2 * k) STORED,
    o integer REFERENCES owners ON DELETE CASCADE ON UPDATE SET NULL);
  ALTER TABLE t DROP gone;
  CREATE FUNCTION pick(n integer) RETURNS integer LANGUAGE sql
    RETURN CASE WHEN random() > 0.1 THEN floor(random() * n) END;
  CREATE PROCEDURE add_rows(n integer) LANGUAGE sql AS $$
    INSERT INTO t (id, small, k, word, at, tags, numbers, pairs, s, m, p, big, wide, o)
    SELECT pick(40) - 5, pick(9) - 4, pick(30), chr(97 + pick(4)), to_timestamp(pick(300000)),
           (ARRAY[chr(97 + pick(4)), chr(97 + pick(4))])[:pick(3)], (ARRAY[pick(3), 1, 2])[:pick(4)],
           ARRAY[(pick(2), 'x')::pair, NULL], int8range(0, coalesce(pick(4), 0))::intset_ist,
           (enum_range(NULL::mood))[pick(3)], pick(3) + 1,
           (ARRAY[9223372036854775807, -9223372036854775808, 7])[pick(3) + 1],
           repeat(chr(97 + pick(2)), 5000), (SELECT o FROM owners WHERE i > 0 ORDER BY random() LIMIT 1)
      FROM generate_series(1, n) i $$;
  SELECT setseed(0.17);
  CALL add_rows(200)});

my %VIEWS = (
  sets => 'SELECT k, word, ist_agg(id) FROM t GROUP BY k, word',
  no_keys => 'SELECT ist_agg(id), count(*) AS n, sum(k) AS total, count(DISTINCT k) AS d FROM t',
  no_columns => 'SELECT count(*) FROM t',
  no_aggregates => 'SELECT word, m FROM t GROUP BY 1, 2',
  hidden_key => 'SELECT count(*) FROM t GROUP BY k % 3',
  counts => 'SELECT m, count(id) AS a, count(doc) AS b, count(pairs[1]) AS c, count(DISTINCT small) AS d,
             count(DISTINCT p) AS e, ist_agg(DISTINCT small) FROM t GROUP BY m',
  sums => 'SELECT p, sum(small) AS a, sum(k) AS b, sum(big) AS c, sum(p) AS d FROM t GROUP BY p',
  maps => 'SELECT word, ist_count_agg(id), ist_sum_agg(id, small), ist_agg(id),
           ist_sum(ist_sum_agg(k, -n) FILTER (WHERE k > 9)) FROM t GROUP BY word',
  extremes => 'SELECT word, ist_min_agg(id, big) AS a, ist_max_agg(id, big) AS b, ist_max_agg(big, k) AS c, count(id),
               ist_min_agg(DISTINCT small, n) FILTER (WHERE k > 9) AS d, ist_count_agg(id) FROM t GROUP BY word',
  filters => q{SELECT word, ist_agg(id) FILTER (WHERE k > 25), count(*) FILTER (WHERE m = 'sad'),
               sum(10 / k) FILTER (WHERE k <> 0 AND k < 3) FROM t WHERE small <> 0 GROUP BY word},
  outputs => q{SELECT upper(word) || k / 10 AS label, cardinality(ist_agg(id) & '{1..9}') + count(*) AS n,
               1.5::float8 AS f, 'x' AS x FROM t GROUP BY word, k / 10 HAVING count(*) > 3 AND word < 'd'},
  having_alone => 'SELECT count(*) FROM t HAVING sum(k) % 2 = 0',
  days => q{SELECT (at AT TIME ZONE 'UTC')::date AS day, ist_agg(id) FROM t GROUP BY 1},
  odd_keys => 'SELECT tags, pairs[1], s, word COLLATE "POSIX", count(*) FROM t GROUP BY 1, 2, 3, 4',
  toasted => 'SELECT wide, twice > 20 AS high, ist_agg(big) FROM ONLY t GROUP BY 1, 2',
  user_code => 'SELECT tenth(k), ist_agg(tenth(id::integer)) FROM t GROUP BY 1',
  tags => q{SELECT tag, ist_agg(id), count(*) FROM t, unnest(tags) tag WHERE tag <> 'a' GROUP BY tag},
  zipped => 'SELECT u.*, count(*) FROM t JOIN LATERAL unnest(tags, numbers) WITH ORDINALITY u (a, b, i)
             ON i < 3 OR k > 9 GROUP BY 1, 2, 3',
  composites => 'SELECT u.a, u.b, ist_agg(x) FROM t, unnest(pairs) u, unnest(s) x GROUP BY 1, 2',
  facets => q{SELECT facet, value, ist_agg(n) FROM t CROSS JOIN LATERAL (VALUES ('word', word::text),
              ('tenths', (100 / k)::text)) f (facet, value) WHERE k <> 0 GROUP BY facet, value},
  unnamed_operators => q{SELECT CASE s WHEN '{0}' THEN 1 END, nullif(ist_agg(id), '{1}'), count(*) FROM t,
                         LATERAL (VALUES (s IS DISTINCT FROM '{}'), (true)) v (x) WHERE x GROUP BY 1},
  repeated_key => 'SELECT word AS value, word AS label, ist_agg(id) FROM t GROUP BY 1, 2',
  constant_keys => q{SELECT 'year' AS grain, 6 AS version, extract(year FROM at AT TIME ZONE 'UTC'),
                     wide::varchar(2) || '.' AS short, count(*) FROM t GROUP BY 1, 2, at AT TIME ZONE 'UTC', wide},
  synonyms => 'SELECT ist_agg(id) FILTER (WHERE k BETWEEN 1 AND 9 AND small > 0) AS a,
               ist_agg(id) FILTER (WHERE k >= 1 AND k <= 9 AND small > 0) AS b, sum(k) FROM t',
  between_key => 'SELECT k BETWEEN 1 AND 9 AS low, ist_agg(id) FROM t GROUP BY 1 HAVING k BETWEEN 1 AND 9',
  repeated_in_having => 'SELECT k BETWEEN 1 AND 9 AS low, count(*) FROM t GROUP BY 1
                         HAVING (k BETWEEN 1 AND 9) = false OR (k BETWEEN 1 AND 9) = false',
  guard_in_having => 'SELECT small, sum(k / small) FROM t GROUP BY small HAVING small <> 0',
  cheaper_guard => 'SELECT count(*) FROM t WHERE 100 / small > 1 AND small <> 0',
  array_in_having => 'SELECT numbers, count(*) FROM t GROUP BY numbers HAVING 2 = ANY (numbers)',
  one_row => 'SELECT x, count(*) FROM t, LATERAL (VALUES (k / 9, small)) v (x, y) WHERE y > 0 GROUP BY x',
  ends => q{SELECT word, min(small), max(big), min(at) AS first, max((at AT TIME ZONE 'UTC')::date) AS last,
            max(DISTINCT p) AS p, min(at AT TIME ZONE 'UTC') AS utc, count(DISTINCT at) FROM t GROUP BY word},
  lone_end => 'SELECT max(k) FROM t WHERE k = 3',
  averages => 'SELECT m, avg(small) AS a, avg(k) AS b, avg(big) AS c, avg(k / 7.0) AS d FROM t GROUP BY m',
  decimals => q{SELECT word, sum(round(big / 7.0, small * 9)) AS a, avg(k * 1e-30) AS b,
                sum((ARRAY['NaN', 'Infinity', '-Infinity']::numeric[])[k - 26]) AS c FROM t GROUP BY word, k / 28},
  attributes => q{SELECT key, value, ist_agg(id) FROM t, jsonb_each_text(jsonb_object(ARRAY['w', word, 'k', k::text])) GROUP BY 1, 2},
  series => 'SELECT i, l, count(*) FROM t, generate_series(1, small) i, lower(word) l GROUP BY 1, 2',
  own_functions => 'SELECT a, b.n, count(*) FROM t, halves(k) AS (a integer), inlined(small) WITH ORDINALITY b (n) GROUP BY 1, 2',
  inlined => 'SELECT a, b, count(*) FROM t LEFT JOIN inlined(small) a ON true, both_signs(a) b GROUP BY 1, 2',
  untagged => 'SELECT tag, i, ist_agg(id) FROM t LEFT JOIN LATERAL unnest(tags) WITH ORDINALITY u (tag, i) ON true GROUP BY 1, 2',
  only_tagged => q{SELECT tag, count(*) FROM t LEFT JOIN unnest(tags) tag ON true WHERE tag > 'a' GROUP BY 1},
  set_key => 'SELECT unnest(tags), ist_agg(id) FROM t GROUP BY 1',
  set_keys => 'SELECT upper(unnest(tags)), unnest(pairs), inlined(unnest(numbers)), unnest(s) AS s, count(*) FROM t GROUP BY 1, 2, 3, 4',
  chained => 'SELECT y, count(*) FROM (VALUES (1), (2)) v (x), t, unnest(ARRAY[x, k % 2]) y GROUP BY y');

define_view($db, $_, $VIEWS{$_}) for sort keys %VIEWS;

my @WRITES = (
  'SELECT 1', 'CALL add_rows(1)', 'CALL add_rows(300)', 'DELETE FROM t WHERE n % 3 = 0',
  q{UPDATE t SET k = k + 1, id = id / 2, tags = tags || 'b'::text, big = 7 WHERE n % 2 = 0},
  'INSERT INTO t (n, id, k) SELECT generate_series(-5, 30), 1, 1 ON CONFLICT (n) DO UPDATE SET id = 77',
  'MERGE INTO t USING generate_series(-20, 90) i ON n = i WHEN MATCHED AND i % 2 = 0 THEN DELETE
   WHEN MATCHED THEN UPDATE SET k = 2 WHEN NOT MATCHED THEN INSERT (n, id) VALUES (i, i)',
  'WITH old AS (DELETE FROM t WHERE k = 2 RETURNING id) INSERT INTO t (id, k) SELECT id, 3 FROM old',
  "COPY t (id, k) FROM PROGRAM 'seq 50 | sed s/\$/,4/' CSV",
  'DELETE FROM owners WHERE o < 2; UPDATE owners SET o = o + 10 WHERE o = 5',
  'SELECT count(ist_compact(view)) FROM ist_maintained_views()',
  'DELETE FROM t', 'BEGIN; TRUNCATE t; CALL add_rows(50); TRUNCATE t; CALL add_rows(50); COMMIT');
my $wrong = 'SELECT string_agg(view::text, \', \') FROM ist_maintained_views()
              WHERE differences(view::text) > 0 OR problem IS NOT NULL';
for my $write (@WRITES) {
  $db->query($write);
  is($db->query($wrong), '', 'all are right after ' . $write =~ s/\s+/ /gr);
}
is($db->query('SELECT count(*) FROM ist_maintained_views() WHERE reads_store(view::text) AND ist_verify(view)'),
  scalar keys %VIEWS, 'all read their stores, and pass ist_verify');

my $columns = q{SELECT string_agg((attname, atttypid, atttypmod, attcollation)::text, '' ORDER BY attnum)
                  FROM pg_attribute WHERE attrelid = };
for my $name (sort keys %VIEWS) {
  is($db->query("$columns '$name'::regclass"), $db->query("$columns '${name}_plain'::regclass"),
    "$name keeps its columns");
  $db->query("SELECT ist_rebuild('$name')") if $name eq 'facets';
  my ($marked, $plain) = map { $db->query("SELECT pg_get_viewdef('$_', true)") } $name, "${name}_plain";
  ok($marked =~ s/\s*HAVING ist_maintained\(\);/;/ || $marked =~ s/ AND ist_maintained\(\)|ist_maintained\(\) AND //,
    "$name has the mark");
  is($marked =~ tr/()//dr, $plain =~ tr/()//dr, 'and is otherwise unchanged');
  $db->query("SELECT ist_unmaintain('$name')");
  is($db->query("SELECT pg_get_viewdef('$name')"), $db->query("SELECT pg_get_viewdef('${name}_plain')"),
    "$name gets its definition back");
}
is($db->query(q{SELECT count(*) FROM (SELECT relname FROM pg_class UNION ALL SELECT tgname FROM pg_trigger)
                names WHERE relname ~ 'ist_(store|view)'}), 0, 'nothing is left');

$db->query(q{
  CREATE UNLOGGED TABLE unlogged (k integer); CREATE TEMP TABLE temporary (k integer);
  CREATE TABLE parent (k integer); CREATE TABLE child () INHERITS (parent)});
my @REFUSED = (
  'a join' => 'SELECT count(*) FROM t JOIN owners ON t.o = owners.o',
  'an outer join' => 'SELECT count(*) FROM t LEFT JOIN unnest(tags) ON k > 1',
  'an outer join' => 'SELECT count(*) FROM unnest(ARRAY[1]) LEFT JOIN t ON true',
  'an outer join' => 'SELECT count(*) FROM t LEFT JOIN (VALUES (1)) v ON true',
  'a sub-select' => 'SELECT count(*) FROM t WHERE k IN (SELECT 1)',
  'a sub-select' => 'SELECT count(*) FROM (SELECT * FROM t) s',
  'grouping sets' => 'SELECT k, count(*) FROM t GROUP BY ROLLUP (k)',
  'GROUPING' => 'SELECT grouping(k) FROM t GROUP BY k',
  'now\(\)' => 'SELECT count(*) FROM t WHERE at < now()',
  'random\(\)' => 'SELECT count(*) + random() FROM t',
  'XML' => 'SELECT count(*) FROM t GROUP BY xmlelement(NAME a, at) IS NULL',
  'more than 30 keys' => 'SELECT count(*) FROM t GROUP BY ' . join(', ', map { "k + $_" } 1 .. 31),
  'CURRENT_DATE' => 'SELECT count(*) FROM t HAVING CURRENT_DATE IS NULL',
  'not immutable.*AT TIME ZONE' => 'SELECT at::date, count(*) FROM t GROUP BY 1',
  'UNION' => 'SELECT count(*) FROM t UNION SELECT 1',
  'WITH' => 'WITH w AS (SELECT 1) SELECT count(*) FROM t',
  'window' => 'SELECT rank() OVER (ORDER BY k) FROM t GROUP BY k',
  'set-returning' => 'SELECT unnest(ist_agg(k)) FROM t',
  'SELECT DISTINCT' => 'SELECT DISTINCT count(*) FROM t',
  'ORDER BY' => 'SELECT k FROM t GROUP BY k ORDER BY k',
  'LIMIT' => 'SELECT k FROM t GROUP BY k LIMIT 1',
  'LIMIT' => 'SELECT count(*) FROM t, (VALUES (1), (2) LIMIT 1) v',
  'TABLESAMPLE' => 'SELECT count(*) FROM t TABLESAMPLE system (1)',
  'jsonb_to_recordset.*not immutable' => q{SELECT count(*) FROM t, jsonb_to_recordset(doc::jsonb) AS (a integer)},
  'aggregate sum\(double precision\)' => 'SELECT sum(k::float8) FROM t',
  'DISTINCT in the aggregate sum' => 'SELECT sum(DISTINCT k) FROM t',
  'count\(DISTINCT\) of type text' => 'SELECT count(DISTINCT wide) FROM t',
  'system column' => 'SELECT count(ctid) FROM t',
  'whole row' => 'SELECT count(t) FROM t',
  'not in GROUP BY' => 'SELECT k FROM t GROUP BY n',
  'key of type xid' => 'SELECT count(*) FROM t GROUP BY k::text::xid',
  'key of type record' => 'SELECT count(*) FROM t GROUP BY ROW(k, n)',
  'neither GROUP BY' => 'SELECT k FROM t',
  'no table' => 'SELECT count(*)',
  'another view' => 'SELECT count(*) FROM sets',
  'unlogged' => 'SELECT count(*) FROM unlogged',
  'temporary' => 'SELECT count(*) FROM temporary',
  'system table' => 'SELECT count(*) FROM pg_class',
  'inheritance' => 'SELECT count(*) FROM parent');
while (my ($part, $query) = splice @REFUSED, 0, 2) {
  fails_with($db, "CREATE VIEW v AS $query\\; SELECT ist_maintain('v')", '0A000', $part);
}

# A refusal with its hint, and then the two views that the hint asks for.
for my $case (
  ['Group by its argument too', 'SELECT k, max(word) FROM t GROUP BY k',
    'SELECT k, word, count(*) FROM t GROUP BY k, word', 'SELECT k, max(word) FROM v GROUP BY k'],
  ['Group by its argument too', 'SELECT k, count(DISTINCT word) FROM t GROUP BY k',
    'SELECT k, word FROM t GROUP BY k, word', 'SELECT k, count(word) FROM v GROUP BY k'],
  (map {
    ['ist_entries', "SELECT ist_${_}_agg(ist_map(s, k)) FROM t",
      "SELECT ist_${_}_agg(key, value) FROM t, ist_entries(ist_map(s, k))", 'TABLE v']
  } qw(min max sum)),
  ['use ist_agg', 'SELECT ist_union_agg(s) FROM t', 'SELECT ist_agg(x) FROM t, unnest(s) x', 'TABLE v'],
  ['use ist_count_agg', 'SELECT ist_count_members_agg(s) FROM t', 'SELECT ist_count_agg(x) FROM t, unnest(s) x', 'TABLE v'],
  ['ist_id_from_text', 'SELECT count(DISTINCT word) FROM t', 'SELECT count(DISTINCT ist_id_from_text(word)) FROM t', 'TABLE v'],
  ['Group by the column that joins', 'SELECT o % 2, ist_agg(id) FROM t JOIN owners USING (o) GROUP BY 1',
    'SELECT o, ist_agg(id) AS ids FROM t GROUP BY o', 'SELECT o % 2, ist_union_agg(ids) FROM v JOIN owners USING (o) GROUP BY 1'],
  ['AT TIME ZONE', 'SELECT at::date, count(*) FROM t GROUP BY 1', q{SELECT (at AT TIME ZONE 'UTC')::date, count(*) FROM t GROUP BY 1}, 'TABLE v'],
  ['WITH ORDINALITY', 'SELECT i, count(*) FROM t, merged(k) i GROUP BY i',
    'SELECT i, count(*) FROM t, merged(k) WITH ORDINALITY f (i) GROUP BY i', 'TABLE v'],
  ['Call it in a view on top', 'SELECT unnest(ist_agg(k)) FROM t', 'SELECT ist_agg(k) AS ks FROM t', 'SELECT unnest(ks) FROM v'],
  ['Add it to GROUP BY', 'SELECT k, count(*) FROM t GROUP BY n', 'SELECT k, count(*) FROM t GROUP BY n, k', 'TABLE v'],
  ['the rest in a view on top', 'SELECT k, count(*) FROM t GROUP BY k ORDER BY k LIMIT 3',
    'SELECT k, count(*) FROM t GROUP BY k', 'TABLE v ORDER BY k LIMIT 3']) {
  my ($hint, $refused, $maintained, $above) = @$case;
  fails_with($db, "CREATE VIEW v AS $refused\\; SELECT ist_maintain('v')", '0A000', "HINT: .*$hint");
  $db->query('BEGIN', "SET LOCAL TimeZone = 'UTC'", "CREATE VIEW v AS $maintained", "SELECT ist_maintain('v')",
    "CREATE VIEW above AS $above", "CREATE VIEW above_plain AS $refused");
  is($db->query("SELECT differences('above'), reads_store('v')"), '0|t', 'the form that the hint names works');
  $db->query('ROLLBACK');
}

$db->query('CREATE TABLE prices_paid (price numeric)');
define_view($db, 'paid', 'SELECT sum(price), avg(price) FROM prices_paid');
for my $write ('INSERT INTO prices_paid VALUES (1.01), (2)', 'DELETE FROM prices_paid WHERE price = 1.01',
  "INSERT INTO prices_paid VALUES ('Infinity')", "INSERT INTO prices_paid VALUES ('-Infinity')",
  'DELETE FROM prices_paid WHERE price > 0', 'UPDATE prices_paid SET price = -0.000',
  "INSERT INTO prices_paid VALUES ((repeat('9', 100000) || '.' || repeat('7', 16383))::numeric), (-1e-9)",
  'DELETE FROM prices_paid WHERE price > 1', 'DELETE FROM prices_paid') {
  $db->query($write);
  is_stored($db, 'paid', 'the digits and the scale after ' . substr $write, 0, 60);
}
$db->query('TRUNCATE prices_paid',
  'CREATE VIEW unseen AS SELECT i, count(*) FROM prices_paid, merged(price::integer) i GROUP BY i HAVING ist_maintained()');
like($db->query("SELECT problem FROM ist_maintained_views() WHERE view = 'unseen'::regclass"), qr/WITH ORDINALITY/,
  'a mark on an empty table runs no function, so such a refusal is a problem');
$db->query('DROP TABLE prices_paid CASCADE');

$db->query('BEGIN', 'SET LOCAL enable_seqscan = off');
define_view($db, 'newest', 'SELECT max(n) FROM t');
like($db->query('EXPLAIN TABLE newest'), qr/\A(?!.*ist view scan).*t_pkey/s, 'an index that ends with the answer comes before the store');
$db->query('ROLLBACK');

$db->query('CREATE VIEW v AS SELECT max(wide) FROM t HAVING ist_maintained()');
like($db->messages, qr/WARNING: .*aggregate max/, 'a marked view that cannot be maintained gives a warning');
is($db->query('SELECT max = (SELECT max(wide) FROM t), problem FROM v, ist_maintained_views()'),
  't|cannot maintain a view with the aggregate max(text)', 'and is right, and has the reason as its problem');
$db->query('DROP VIEW v');

fails_with($db, "SELECT ist_maintain('t')", '42809', 'not a view');
fails_with($db, 'SELECT ist_maintain(1::regclass)', '42P01', 'does not exist');
fails_with($db, "SELECT ist_$_('sets')", '55000', 'not maintained') for qw(unmaintain compact verify rebuild);
fails_with($db, "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ\\; SELECT ist_maintain('sets')",
  '0A000', 'READ COMMITTED');
define_view($db, 'damaged', 'SELECT ist_agg(id) FROM t');
for my $damage ('head = substr(head, 1, 3)', 'body = substr(body, 2)', 'head = NULL', 'body = NULL') {
  my $store = store_of($db, 'damaged');
  fails_with($db, "SET LOCAL allow_system_table_mods = on\\; ALTER TABLE $store DISABLE TRIGGER ALL\\; "
    . "UPDATE $store SET $damage\\; TABLE damaged", 'XX001', 'damaged');
}
$db->query('DROP VIEW damaged');

# A write fails as it would with an index, and loses nothing.
define_view($db, 'strict', 'SELECT wide, ist_agg(100 / (k + 1)) FROM t GROUP BY wide');
fails_with($db, 'INSERT INTO t (k) VALUES (1), (-1)', '22012', 'division by zero');
is_stored($db, 'strict', 'after a failed write');

# No write fails on a limit of the store.
for my $hashes (70 .. 90, 200, 20000) {
  $db->query("INSERT INTO t (wide, k) SELECT string_agg(md5(i::text), ''), -7 FROM generate_series(1, $hashes) i");
}
falls_back($db, 'strict', 'a key that is too wide for an index');
like($db->query("SELECT problem FROM ist_maintained_views()"), qr/too wide/, 'and the problem is named');
$db->query('REINDEX TABLE ' . store_of($db, 'strict'));
$db->query('DELETE FROM t WHERE k = -7 AND length(wide) > 2500');
is_stored($db, 'strict', 'once those rows are gone');

$db->query('CREATE TABLE calendar (day integer, id integer)');
define_view($db, 'columns',
  'SELECT ' . join(', ', map { "ist_agg(id) FILTER (WHERE day = $_) AS d$_, sum(id + $_) AS s$_" } 0 .. 599) . ' FROM calendar');
$db->query('INSERT INTO calendar SELECT i % 600, hashint4(i) / 2 FROM generate_series(1, 9000) i', 'DELETE FROM calendar WHERE day = 5');
is_stored($db, 'columns', '1,200 aggregates');
is($db->query('SELECT d7, s9 FROM columns'), $db->query('SELECT d7, s9 FROM columns_plain'), 'and two of them alone');

$db->query('CREATE TABLE prices (price numeric, id integer)', 'INSERT INTO prices VALUES (1.0, 1), (1.00, 2), (1, 3)');
define_view($db, 'priced', 'SELECT price, ist_agg(id) FROM prices GROUP BY price');
is($db->query('SELECT ist_agg FROM priced WHERE price = 1'), '{1,2,3}', 'equal keys that look different are one group');
$db->query('DELETE FROM prices WHERE id <> 2');
is($db->query('TABLE priced'), '1.00|{2}', 'which shows the key of a row that is still there');

$db->query('CREATE TABLE amounts (id integer, amount bigint)');
define_view($db, 'owed', 'SELECT ist_sum_agg(id, amount) FROM amounts');
$db->query('INSERT INTO amounts VALUES (1, 9223372036854775807), (1, 9223372036854775807), (2, 0)');
fails_with($db, "TABLE $_", '22003', 'out of range') for qw(owed owed_plain);
$db->query('INSERT INTO amounts VALUES (1, -9223372036854775808)');
is($db->query('TABLE owed'), '{1:9223372036854775806,2:0}', 'a sum may pass outside bigint, and no write fails');

$db->query("SELECT ist_maintain('user_code')",
  q{CREATE OR REPLACE FUNCTION tenth(integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql
    AS 'BEGIN RETURN $1 / 5; END'});
is($db->query("SELECT ist_verify('user_code')"), 'f', 'ist_verify finds a redefined function');
is($db->query("SELECT ist_verify('user_code') FROM ist_rebuild('user_code')"), 't', 'and ist_rebuild mends it');

$db->query(q{
  CREATE SCHEMA loose; CREATE DOMAIN loose.name AS text; CREATE TABLE names (name loose.name, b bytea, x float8);
  CREATE FUNCTION loose.same(loose.name, text) RETURNS boolean IMMUTABLE RETURN lower($1) = lower($2);
  CREATE OPERATOR loose.= (LEFTARG = loose.name, RIGHTARG = text, FUNCTION = loose.same);
  INSERT INTO names VALUES ('BOB'); SET search_path = public, loose});
define_view($db, 'others', q{SELECT count(*) FROM names WHERE name IS DISTINCT FROM 'bob'::text});
$db->query('RESET search_path', "INSERT INTO names VALUES ('Bob'), ('Eve')", "SELECT ist_rebuild('others')");
is($db->query("SELECT count, ist_verify('others') FROM others"), '1|t', 'IS DISTINCT FROM keeps its operator');

my %PRINTED = (casts => 'b::text, x::text', called => 'textin(float8out(x)), 1', quoted => 'quote_ident(name), 1');
define_view($db, $_, "SELECT $PRINTED{$_}, count(*) FROM names GROUP BY 1, 2") for sort keys %PRINTED;
my @SETTINGS = ('extra_float_digits = 0', 'bytea_output = escape', 'quote_all_identifiers = on');
$db->query((map { "SET $_" } @SETTINGS), "INSERT INTO names VALUES ('a', 'a', 0.1::float8 + 0.2)", 'RESET ALL');
for my $view (sort keys %PRINTED) {
  is_stored($db, $view, "a writer's settings change no key");
  for my $setting (@SETTINGS) {
    $db->query("SET $setting");
    falls_back($db, $view, "a reader with $setting");
    $db->query('RESET ALL');
  }
}

# The functions look up names when they run. One is inlined by the planner, and one is not.
$db->query(q{
  CREATE FUNCTION is_bob(n loose.name) RETURNS boolean IMMUTABLE LANGUAGE sql AS $$ SELECT n = 'bob'::text $$;
  CREATE FUNCTION is_eve(n loose.name) RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN RETURN n = 'eve'::text; END $$;
  SET search_path = public, loose});
define_view($db, $_, "SELECT is_$_(name), count(*) FROM names GROUP BY 1") for qw(bob eve);
$db->query('RESET search_path', "INSERT INTO names VALUES ('BoB'), ('EVE')");
falls_back($db, $_, "$_ for a reader whose search path gives another meaning") for qw(bob eve);
$db->query('SET search_path = public, loose');
is_stored($db, $_, "$_ under the search path of its build, whatever the writer's was") for qw(bob eve);
$db->query('RESET search_path');

$db->query(q{
  CREATE FUNCTION inner_part(integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 / 10; END';
  CREATE FUNCTION outer_part(integer) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT inner_part($1)'});
define_view($db, 'refactored', 'SELECT outer_part(id), count(*) FROM prices GROUP BY 1');
$db->query('INSERT INTO prices VALUES (1, 15)',
  q{CREATE OR REPLACE FUNCTION outer_part(integer) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT $1 / 10'},
  'DROP FUNCTION inner_part', 'INSERT INTO prices VALUES (1, 25)');
is_stored($db, 'refactored', 'after a function got another body with the same results');
$db->query(q{CREATE OR REPLACE FUNCTION outer_part(integer) RETURNS integer LANGUAGE plpgsql AS 'BEGIN RETURN $1 / 10; END'},
  'INSERT INTO prices VALUES (1, 35)', 'ALTER FUNCTION outer_part IMMUTABLE');
falls_back($db, 'refactored', 'after a write while that function was volatile');

define_view($db, 'hashed', 'SELECT hashtext(name), count(*) FROM names WHERE hashtext(name) < 0 GROUP BY 1');
$db->query("INSERT INTO names SELECT generate_series(1, 20)") for 1 .. 3;
$db->query('DELETE FROM names', "SELECT ist_compact('hashed')");
is($db->query('SELECT count(*) FROM ' . store_of($db, 'hashed')), 0, 'negative keys that a function has made are folded');

# Groups of many parts and several windows, with repeated ids.
$db->query('CREATE TABLE large (k integer, id bigint)');
define_view($db, 'groups', 'SELECT k, ist_hash(ist_agg(id)), count(*), sum(id),
                                   count(DISTINCT -id) AS negated FROM large GROUP BY k');
for my $write ('INSERT INTO large SELECT i / 500000, hashint4(i) % 600000 FROM generate_series(1, 510000) i',
  'DELETE FROM large WHERE id % 50 = 0', 'UPDATE large SET id = id + 1 WHERE id % 200 = 1',
  "SELECT ist_compact('groups')") {
  $db->query($write);
  is($db->query("SELECT differences('groups')"), 0, "large groups after $write");
}
is($db->query("SELECT pending FROM ist_maintained_views() WHERE view = 'groups'::regclass"), 0,
  'nothing is pending after ist_compact');

stop_views_server($node);
done_testing();
