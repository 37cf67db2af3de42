-- intmap_ist: its forms, operators and functions.
\pset format unaligned
\pset tuples_only on
CREATE FUNCTION outcome(expression text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  result text;
BEGIN
  EXECUTE format('SELECT (%s)::text', expression) INTO result;
  RETURN coalesce(result, 'NULL');
EXCEPTION WHEN OTHERS THEN
  RETURN SQLSTATE || ' ' || SQLERRM;
END $$;

-- Text
SELECT input, outcome(format('%L::intmap_ist', input)) FROM unnest(ARRAY[
  '{}', ' { 7 : 2 , +1 : -005 } ', '{3..5:0,1..2:0}', '{-9223372036854775808:9223372036854775807}',
  '{0..999999999999:1}', 'ist:TQEBFBkDBPoACAIT',
  '', '{1}', '{1:}', '{:1}', '{1:2', '{1:2,}', '{1:2}x', '{1:2.5}', '{1:2..3}', '{5..1:2}', '{"1":2}',
  '{1:2,1:2}', '{1..9:2,20:0,5:3}', '{1:null}', '{NULL:1}', '{1:9223372036854775808}',
  '{0..9223372036854775807:1}', 'ist:AQA=', 'ist:TQE=']) input;

-- Bytes
SELECT '{10:7,20:4,35:5}'::intmap_ist::bytea, '{}'::intmap_ist::bytea;
SELECT input, outcome(format('%L::bytea::intmap_ist', input)) FROM unnest(ARRAY[
  '\x4d010114190304fa00080213', '\x', '\x4d', '\x4d010114190304fa', '\x4d010114190304fa0008021300',
  '\x4d010114190304fa00084113', '\x01010114190304fa', '\x7f00']) input;
SELECT outcome($$'{1:2}'::intmap_ist::bytea::intset_ist$$);

-- jsonb
SELECT '{}'::intmap_ist::jsonb, '{-10:1,-9:2,-1:3,0:4,5:-5,10:6,100..101:7}'::intmap_ist::jsonb;
SELECT m::jsonb = j, m::jsonb::text = j::text, j::intmap_ist = m, m::jsonb -> '-343'
FROM (SELECT ist_sum_agg(k, v) m, jsonb_object_agg(k, v) j
      FROM (SELECT g * g * g, g * 9000000000000000 FROM generate_series(-900::bigint, 900) g) e(k, v)) t;
SELECT input, outcome(format('%L::jsonb::intmap_ist', input)) FROM unnest(ARRAY[
  '{}', '{"1": -5, " 7": "2", "8": 1.0, "9": 1e3}', '"{1:2}"', '[1]', 'null', '{"a": 1}', '{"1": 1.5}',
  '{"1": [1]}', '{"1": true}', '{"1": null}', '{"1": 1e19}', '{"1": 1, "01": 1}']) input;
SELECT to_jsonb(t), (to_jsonb(t) -> 'm')::intmap_ist FROM (SELECT '{1:2}'::intmap_ist AS m) t;
SELECT outcome($$'{1..99999999:1}'::intmap_ist::jsonb$$);

-- Operators and functions. A quoted literal beside a map is a map, but a set where only that fits.
CREATE TABLE one AS SELECT '{1:5,2:0,3:-4,7:5}'::intmap_ist AS m, '{2,3,9}'::intset_ist AS s;
SELECT expression, outcome('SELECT ' || expression || ' FROM one') FROM unnest(ARRAY[
  'm -> 1', 'm -> 2::smallint', 'm -> 4', 'm + ''{3:4,9:1}''', 'm - ''{1:5,9:1}''', 'm || ''{1:0,9:1}''',
  'm & s', 'm & ''{1}''', '''{1,2}'' & s', 'ist_without(m, s)', 'ist_without(m, ''{1..7}'')',
  'm = ''{7:5,3:-4,2:0,1:5}''', 'm = ''{1:5,3:-4,7:5}''', 'm <> m', 'm < ''{1:5,2:1}''', 'm >= ''{1:5}''',
  'ist_map(s, 0)', 'ist_map(''{}'', 1)', 'ist_keys(m)', 'ist_map_cardinality(m)',
  'ist_keys_by_value(m, ''[0,)'')', 'ist_keys_by_value(m, ''(,5)'')', 'ist_keys_by_value(m, ''empty'')',
  'ist_sum(m)', 'ist_sum(''{}'')', 'ist_sum(''{1..9223372036854775807:-9223372036854775808}'')',
  'ist_min_value(m)', 'ist_max_value(m)', 'ist_max_value(''{}'')',
  'ist_top(m, 0)', 'ist_top(m, 1)', 'ist_top(m, 3)', 'ist_top(m, 99)', 'ist_top(m, -1)',
  'ist_histogram(m)', 'ist_map_check(m)',
  'm + ''{7:9223372036854775803}''', 'm - ''{9:-9223372036854775808}''', 'm - ''{3:-9223372036854775808}''']) expression;
SELECT e.* FROM one, ist_entries(m) e;
SELECT ist_entries('{5..999999999999:1}') LIMIT 2;
SELECT count(*) FROM ist_entries('{}');

-- Calls that 1.0 resolved to sets still do.
SELECT ist_min('{4,5}'), ist_union_agg('{1}'), ist_agg('7'), s - '{2}', s & '{2}', ist_hash('{}') IS NOT NULL
FROM one GROUP BY s;

-- Equal maps group together, however they were made.
SELECT count(*), ist_sum(m) FROM (VALUES ('{1..3000:2}'::intmap_ist), ('{1..1000:2}' + '{1001..3000:2}'::intmap_ist),
  ((SELECT ist_sum_agg(g, 2) FROM generate_series(1, 3000) g)), ('{1..3000:3}')) v(m) GROUP BY m ORDER BY 1;

-- A sort and an index order maps as the arrays of their keys and values.
CREATE TABLE sorted AS
SELECT ist_sum_agg(k, v) AS m, array_agg(ARRAY[k, v] ORDER BY k) AS entries
FROM (SELECT DISTINCT ON (g, k) g, k, hashint8(g * i) % 2 AS v
      FROM generate_series(1::bigint, 900) g, generate_series(1, CASE WHEN g % 30 = 0 THEN 90 ELSE 3 END) i,
           CAST(CASE WHEN g % 7 = 0 AND i = 1 THEN -9223372036854775808 ELSE hashint8(g + i) % (i + 1) END AS bigint) k) e
GROUP BY g;
UPDATE sorted SET entries = ARRAY(SELECT unnest(entries));
INSERT INTO sorted VALUES ('{}', '{}');
CREATE INDEX ON sorted (m);
SELECT count(*) FILTER (WHERE by_map <> by_array), max(by_map) > 100
FROM (SELECT rank() OVER (ORDER BY m) AS by_map, rank() OVER (ORDER BY entries) AS by_array FROM sorted) t;
SET enable_sort = off;
SELECT bool_and(before <= entries) FROM (SELECT entries, lag(entries) OVER (ORDER BY m) AS before FROM sorted) t;
RESET enable_sort;
DROP TABLE sorted;

-- Stored maps against plain SQL, with serial and with 64-bit keys.
CREATE TABLE entries AS
SELECT wide, CASE WHEN wide THEN hashint8extended(g, 0) ELSE g + g / 3 END AS key,
       hashint8(g) % 1000 + CASE WHEN g % 5000 = 0 THEN 1e15::bigint ELSE 0 END AS value, g % 7 = 0 AS chosen
FROM generate_series(1::bigint, 150000) g, (VALUES (false), (true)) w(wide);
CREATE TABLE stored AS
SELECT wide, ist_sum_agg(key, value) AS m, ist_agg(key) FILTER (WHERE chosen) AS s FROM entries GROUP BY wide;
SELECT wide, ist_map_check(m), m::text::intmap_ist = m, m::bytea::intmap_ist = m,
       ist_sum(m & s) = (SELECT sum(value) FROM entries e WHERE e.wide = t.wide AND chosen),
       ist_sum(m + m - ist_without(m, s)) = (SELECT sum(value * (1 + chosen::int)) FROM entries e WHERE e.wide = t.wide),
       ist_keys_by_value(m, '[990,)') = (SELECT ist_agg(key) FROM entries e WHERE e.wide = t.wide AND value >= 990),
       ist_histogram(m) = (SELECT ist_count_agg(value) FROM entries e WHERE e.wide = t.wide),
       (SELECT bool_and(ist_top(m, k) = (SELECT ist_sum_agg(key, value) FROM (
          SELECT key, value FROM entries e WHERE e.wide = t.wide ORDER BY value DESC, key LIMIT k) best))
        FROM unnest('{100,50000}'::int[]) k),
       (SELECT bool_and(m -> key = value) FROM entries e WHERE e.wide = t.wide AND chosen)
FROM stored t ORDER BY wide;
SELECT count(*) FROM (SELECT wide, e.* FROM stored, ist_entries(m) e) listed
FULL JOIN entries USING (wide, key, value) WHERE chosen IS NULL OR listed.key IS NULL;

-- A variable that is changed again and again leaves its earlier values as they were.
DO $$
DECLARE
  first intmap_ist := (SELECT m FROM stored WHERE wide) + '{0:0}';
  latest intmap_ist := first;
BEGIN
  FOR i IN 1..300 LOOP
    latest := latest + ist_map(ARRAY[hashint8extended(i * 3, 0), i]::intset_ist, 1);
  END LOOP;
  PERFORM ist_map_check(latest);
  RAISE NOTICE '% %', ist_sum(latest) - ist_sum(first), ist_map_cardinality(latest) - ist_map_cardinality(first);
END $$;

DROP TABLE one, entries, stored;
DROP FUNCTION outcome;
