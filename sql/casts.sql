\pset format unaligned
CREATE FUNCTION outcome(expression text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  result text;
BEGIN
  EXECUTE 'SELECT ' || expression INTO result;
  RETURN result;
EXCEPTION WHEN OTHERS THEN
  RETURN SQLSTATE || ' ' || SQLERRM;
END $$;

SELECT castsource::regtype, casttarget::regtype, castcontext FROM pg_cast
WHERE 'intset_ist'::regtype IN (castsource, casttarget)
ORDER BY castsource::regtype::text COLLATE "C", casttarget::regtype::text COLLATE "C";

SELECT text(intset_ist('{2,1}'::text)), '{}'::intset_ist::text, length('{1,-100000}'::intset_ist::text);

-- To a set
SELECT type, input, outcome(format('ist_format(%L::%s::intset_ist)', input, type)) FROM (VALUES
  ('smallint[]', '{32767,-32768,0,0}'), ('integer[]', '{{2147483647,1},{-2147483648,1}}'),
  ('bigint[]', '[5:6]={9223372036854775807,-9223372036854775808}'), ('bigint[]', '{}'), ('integer[]', '{1,NULL}'),
  ('int4range', '[-3,3]'), ('int4range', 'empty'), ('int4range', '(,)'), ('int4range', '(,-2147483648)'),
  ('int8range', '(1,5)'), ('int8range', 'empty'), ('int8range', '[1,)'), ('int8range', '(,-1)'),
  ('int8range', '[0,)'), ('int8range', '(,)'), ('int8range', '(,-9223372036854775808)'),
  ('int8multirange', '{}'), ('int8multirange', '{[1,3),[7,10],[9223372036854775807,)}'),
  ('int8multirange', '{(,-9223372036854775808),[1,2)}'), ('int8multirange', '{(,-5),[5,)}'),
  ('jsonb', '[]'), ('jsonb', '[3, 1.0, 1e3, -0.000, 250e-1, "7", " -8 "]'),
  ('jsonb', '[9223372036854775807, -9223372036854775808]'), ('jsonb', '[9223372036854775808]'),
  ('jsonb', '[1e100000]'), ('jsonb', '[1, 1.5]'), ('jsonb', '[1e-30]'), ('jsonb', '["1.0"]'), ('jsonb', '[""]'),
  ('jsonb', '[1, null]'), ('jsonb', '[true]'), ('jsonb', '[[1]]'), ('jsonb', '[{}]'), ('jsonb', '{"a": 1}'),
  ('jsonb', '5'), ('jsonb', 'null'),
  ('bytea', '\x0100'), ('bytea', '\x4c000000020000000000000007ffffffffffffffff'), ('bytea', '\x'),
  ('bytea', '\x0200'), ('bytea', '\x0101'), ('bytea', '\x010000'), ('bytea', '\x4c00000001')) v(type, input);

-- An array that once held a NULL keeps its bitmap
CREATE TABLE assigned (a bigint[], s intset_ist);
INSERT INTO assigned VALUES ('{1,NULL}', ARRAY[1, 2]), ('{4,NULL}', int8range(1, 4));
UPDATE assigned SET a[2] = 9;
SELECT a::intset_ist, s FROM assigned;

-- From a set
SELECT input, type, outcome(format('%L::intset_ist::%s', input, type))
FROM unnest(ARRAY['{}', '{-2147483648,0..2,2147483647}', '{2147483648}', '{-2147483649,0}',
                  '{-9223372036854775808,9223372036854775806..9223372036854775807}', '{1..2000000000}']) input,
     unnest(ARRAY['integer[]', 'bigint[]', 'int8multirange', 'jsonb']) type
ORDER BY type COLLATE "C", input COLLATE "C";

-- Results are byte for byte what PostgreSQL builds itself, and read back
CREATE TABLE lists AS
SELECT ARRAY(SELECT DISTINCT hashint8extended(i, n) >> shift FROM generate_series(1, n) i ORDER BY 1) AS a
FROM unnest(ARRAY[1, 2, 3, 4, 5, 6, 33, 10000]) n, unnest(ARRAY[0, 33, 50]) shift;
CREATE FUNCTION same_bytes(a anyelement, b anyelement) RETURNS boolean LANGUAGE sql
  AS 'SELECT record_image_eq(ROW(a), ROW(b))';
SELECT count(*), bool_and(same_bytes(s::bigint[], a)) AS to_array,
       bool_and(same_bytes(s::jsonb, to_jsonb(a))) AS to_jsonb,
       bool_and(same_bytes(s::int8multirange, m)) AS to_multirange,
       bool_and(same_bytes((s | 9223372036854775807)::int8multirange, m + '{[9223372036854775807,)}')) AS unbounded,
       bool_and(to_jsonb(a)::intset_ist = s AND to_jsonb(a::text[])::intset_ist = s) AS from_jsonb,
       bool_and(m::intset_ist = s) AS from_multirange, bool_and(s::bytea::intset_ist = s) AS from_bytea
FROM lists, LATERAL (SELECT a::intset_ist AS s, range_agg(int8range(x, x, '[]')) AS m FROM unnest(a) x) forms;

DROP TABLE assigned, lists;
DROP FUNCTION outcome, same_bytes;
