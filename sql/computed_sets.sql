-- A computed set gives the rows of a constant wherever it stands, and a scan computes it once.
\pset format unaligned
\pset tuples_only on
SET jit = off;

CREATE TABLE items (id integer PRIMARY KEY, kind integer, tags intset_ist) PARTITION BY RANGE (id);
CREATE TABLE low_items PARTITION OF items FOR VALUES FROM (0) TO (100);
CREATE TABLE high_items PARTITION OF items DEFAULT;
INSERT INTO items SELECT n, n % 7, ARRAY[n, n % 5] FROM generate_series(1, 200) n;
ANALYZE items;

CREATE SEQUENCE calls;
CREATE FUNCTION steady(bigint DEFAULT 1) RETURNS intset_ist STABLE LANGUAGE plpgsql
  AS $$BEGIN PERFORM nextval('calls'); RETURN ARRAY[$1, 3, 7, 150]; END$$;
CREATE FUNCTION shareable(bigint DEFAULT 1) RETURNS intset_ist STABLE PARALLEL SAFE LANGUAGE plpgsql
  AS 'BEGIN RETURN ARRAY[$1, 3, 7, 150]; END';
-- Once this is inlined, it computes a set from each row of a sub-select.
CREATE FUNCTION in_list(integer, integer[]) RETURNS boolean IMMUTABLE PARALLEL SAFE RETURN $1 <@ $2::intset_ist;
CREATE OPERATOR <@@ (LEFTARG = integer, RIGHTARG = integer[], FUNCTION = in_list);

-- The rows of a query with this set in place of $SET. Its changes are undone.
CREATE FUNCTION rows_of(query text, spelling text, OUT lines text[]) LANGUAGE plpgsql AS $$
DECLARE
  line record;
BEGIN
  FOR line IN EXECUTE replace(query, '$SET', spelling) LOOP
    lines := lines || line::text;
  END LOOP;
  lines := ARRAY(SELECT unnest(lines) ORDER BY 1);
  RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
END $$;
CREATE FUNCTION is_right(query text, spelling text) RETURNS boolean
  RETURN rows_of(query, spelling) = rows_of(query, $s$'{1,3,7,150}'::intset_ist$s$);

CREATE TABLE queries (query text);
INSERT INTO queries VALUES
  ('SELECT id FROM items WHERE kind > ist_min($SET)'),
  ('SELECT ist_intersect_cardinality(tags, $SET)::float8 / cardinality($SET) FROM items'),
  ('SELECT CASE WHEN kind = 0 THEN 0 WHEN id <@ $SET THEN 1 END FROM items'),
  ('SELECT CASE id <@ $SET WHEN true THEN 1 END FROM items'),
  ('SELECT CASE tags WHEN $SET THEN 1 WHEN ''{0,5}'' THEN 2 END FROM items'),
  ('SELECT id FROM items WHERE CASE kind WHEN 0 THEN false ELSE id <@ $SET END'),
  ('SELECT id FROM items WHERE (id <@ $SET)::integer IN (SELECT kind + 1 FROM items) OR id = 2'),
  ('SELECT DISTINCT id <@ $SET FROM items'),
  ('SELECT DISTINCT ON (id <@ $SET) id FROM items ORDER BY id <@ $SET, id'),
  ('SELECT id <@ $SET, count(*) FROM items GROUP BY 1 ORDER BY 1'),
  ('SELECT id, id <@ $SET FROM items GROUP BY 1, 2 ORDER BY 1, 2'),
  ('SELECT kind FROM items GROUP BY kind HAVING min(id) <@ $SET OR count(*) <@ $SET'),
  ('SELECT count(*) FILTER (WHERE id <@ $SET) FROM items HAVING count(*) FILTER (WHERE id <@ $SET) > 0'),
  ('SELECT count(DISTINCT id <@ $SET), array_agg(id ORDER BY id <@ $SET, id) FROM items'),
  ('SELECT CASE WHEN count(*) > 0 THEN id <@ $SET END, grouping(id <@ $SET) FROM items GROUP BY ROLLUP (id <@ $SET)'),
  ('SELECT max(id), max(id) <@ $SET FROM items'),
  ('SELECT sum((id <@ $SET)::integer) OVER (PARTITION BY kind <@ $SET ORDER BY id) FROM items'),
  ('SELECT * FROM (SELECT count(*) FILTER (WHERE id <@ $SET) OVER (ORDER BY id) FROM items) t WHERE count < 3'),
  ('SELECT held FROM items LEFT JOIN (SELECT id + 1 AS id, (id <@ $SET) IS TRUE AS held FROM items) t USING (id)'),
  ('SELECT * FROM (SELECT id, id <@ $SET FROM low_items UNION ALL SELECT id, kind <@ $SET FROM high_items) t ORDER BY 1, 2 LIMIT 9'),
  ('SELECT id <@ $SET FROM items UNION SELECT kind <@ $SET FROM items'),
  ('SELECT a.id, b.id FROM items a LEFT JOIN low_items b ON ist_next($SET, a.id) = b.id'),
  ('SELECT a.id, b.id FROM items a FULL JOIN low_items b ON ist_next($SET, a.id) = b.id'),
  ('SELECT member FROM items, unnest(tags & $SET) member'),
  ('SELECT id FROM items a WHERE EXISTS (SELECT FROM items b WHERE ist_rank($SET, a.id) = ist_rank($SET, b.kind))');
CREATE TABLE changes (query text);
INSERT INTO changes VALUES
  ('UPDATE items SET kind = (id <@ $SET)::integer RETURNING kind, tags && $SET'),
  ('INSERT INTO items TABLE items ON CONFLICT (id) DO UPDATE SET kind = ist_rank($SET, items.id)
    WHERE NOT excluded.id <@ $SET RETURNING id, kind');

-- Before version 18, PostgreSQL does not know a sub-select again as the key of a grouping set.
SELECT is_right(query, 'steady()'), query ~ 'ROLLUP' OR is_right(query, '((SELECT steady()) | 7)'),
       left(query, 60)
FROM (TABLE queries UNION ALL TABLE changes) t;

-- The same under other plans. These list the queries that give other rows.
SET enable_partitionwise_aggregate = on;
SET enable_hashagg = off;
SET enable_hashjoin = off;
SELECT query FROM queries WHERE NOT is_right(query, 'steady()');
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
CREATE FUNCTION parallel_rows_of(query text, spelling text) RETURNS text[] LANGUAGE plpgsql AS $$
DECLARE
  lines text[];
BEGIN
  -- A loop over the rows would run no parallel plan.
  EXECUTE format('SELECT array_agg(t::text ORDER BY t::text) FROM (%s) t', replace(query, '$SET', spelling)) INTO lines;
  RETURN lines;
END $$;
SELECT query FROM queries WHERE parallel_rows_of(query, 'shareable()') IS DISTINCT FROM rows_of(query, 'steady()');

-- A worker prunes partitions for a set too.
SELECT count(*) FROM items WHERE ist_max(shareable()) <= id;

-- What the query guards is not computed early, with parallel workers or without.
SELECT count(id <@ shareable(1 / (SELECT 0))) FILTER (WHERE id < 0) FROM items;
SELECT count(*) FROM items WHERE kind >= 0 OR id <@ shareable(1 / (SELECT 0));
SELECT sum(CASE WHEN kind < 0 THEN ist_rank(shareable(1 / (SELECT 0)), id) ELSE 1 END) FROM items;
SELECT sum(CASE WHEN kind < 0 THEN ist_rank(steady(1 / (SELECT 0)), id) ELSE 1 END) FROM items;
RESET ALL;
SET jit = off;

CREATE TABLE rules (kind text, ids text);
INSERT INTO rules VALUES ('all', '*'), ('some', '{1,2}');
SET enable_material = off;
SELECT count(*) FROM rules JOIN low_items ON rules.kind = 'all' OR id <@ ids::intset_ist;
SELECT count(*) FROM rules LEFT JOIN items ON rules.kind = 'some' AND id + 0 <@ ids::intset_ist;
-- An index condition is computed before its scan, for an array too.
SET enable_bitmapscan = off;
SELECT (SELECT count(*) FROM items WHERE (rules.kind = 'some' AND id <@ ids::intset_ist) OR id = 5) FROM rules;
RESET enable_bitmapscan;
RESET enable_material;

-- One call serves all the partitions, under any kind of scan. The sub-select keeps the planner from
-- calling the function for its estimates.
CREATE INDEX ON items USING hash (kind);
CREATE FUNCTION calls_by(query text, settings text[], OUT calls bigint, OUT answer text) LANGUAGE plpgsql AS $$
BEGIN
  PERFORM set_config('enable_' || name, (name = ANY (settings))::text, true)
  FROM unnest('{seqscan,indexscan,bitmapscan}'::text[]) name;
  calls := nextval('calls');
  EXECUTE query INTO answer;
  calls := nextval('calls') - calls - 1;
END $$;
SELECT scan, test, c.*
FROM unnest('{seqscan,indexscan,bitmapscan}'::text[]) scan,
     unnest(ARRAY['id <@ $SET', 'id + 0 <@ ($SET | 14)', 'tags && $SET', 'ist_map($SET, 2) -> id = 2']) test,
     calls_by('SELECT sum(id) FROM items WHERE kind = 0 AND ' || replace(test, '$SET', 'steady((SELECT 1))'),
              ARRAY[scan]) c
WHERE (scan, test) <> ('bitmapscan', 'id <@ $SET');
-- Only a rescan that changes what a set reads computes it again.
SELECT * FROM calls_by('SELECT sum((SELECT count(*) FROM items
  WHERE kind = n AND id + 0 <@ steady((SELECT 1)) AND NOT id <@ (steady(n) - 3))) FROM generate_series(1, 3) n', '{seqscan}');
SELECT * FROM calls_by('SELECT array_agg((SELECT sum(id) FROM items WHERE id <@ steady(
  CASE WHEN n % 2 = 0 THEN (SELECT n) ELSE (SELECT 100 + n) END))) FROM generate_series(1, 5) n', '{seqscan}');
-- A cursor finds and revisits its rows through such a scan.
BEGIN;
DECLARE marked SCROLL CURSOR FOR SELECT id FROM low_items WHERE id + 0 <@ steady();
FETCH 3 FROM marked;
FETCH PRIOR FROM marked;
DELETE FROM low_items WHERE CURRENT OF marked RETURNING id;
ROLLBACK;

-- Partitions are pruned again for each outer row.
SELECT array_agg((SELECT count(*) FROM items WHERE ist_min(a & b) = id)),
       array_agg((SELECT count(*) FROM items WHERE id = ist_min(a & b) OR id = ist_max(a & b)))
FROM (VALUES ('{5,6}'::intset_ist, '{5}'::intset_ist), ('{105,106}', '{105}')) pairs (a, b);
-- A key is still the expression that the query or the index has.
SELECT unnest(steady()) || ':' || count(*) FROM items GROUP BY unnest(steady()) ORDER BY 1;
SELECT count(x) FROM (SELECT unnest(steady()) + rank() OVER (PARTITION BY unnest(steady())) AS x FROM items) t;
CREATE DOMAIN tag_set AS intset_ist CHECK (ist_min(VALUE) >= 0);
CREATE INDEX by_common_tags ON items (cardinality(tags & '{1}'::tag_set));
SET enable_seqscan = off;
SELECT count(*) FROM items WHERE cardinality(tags & '{1}'::tag_set) = 1;
RESET enable_seqscan;

-- These only look as if they could not change.
CREATE FUNCTION steady_list() RETURNS integer[] STABLE LANGUAGE plpgsql AS 'BEGIN RETURN ARRAY[1]; END';
SELECT (min(id) <@ steady()) IS NOT DISTINCT FROM (min(id) = ANY (steady_list()))
FROM items GROUP BY ROLLUP ((steady(), steady_list()));
SELECT count(*) FROM items WHERE (id <@@ ANY (SELECT ARRAY[id, 9] FROM items WHERE id <@ steady())) IS TRUE;
SELECT n, (SELECT count(*) FROM items HAVING count(*) <@ steady(n)) FROM generate_series(199, 201) n;

-- From version 18 on, a view's constant is NULL in the old version of a new row.
CREATE VIEW with_constant AS SELECT id, '{1,500}'::intset_ist AS s FROM items;
DO $$
DECLARE
  found boolean;
BEGIN
  IF current_setting('server_version_num')::integer >= 180000 THEN
    EXECUTE 'INSERT INTO with_constant (id) VALUES (500) RETURNING new.id <@ (old.s | 2)' INTO found;
    ASSERT found IS NULL;
  END IF;
END $$;
DROP VIEW with_constant;

-- A policy that checks new rows.
CREATE ROLE regress_set_writer;
GRANT ALL ON items, calls TO regress_set_writer;
ALTER TABLE items ENABLE ROW LEVEL SECURITY;
CREATE POLICY known_kinds ON items WITH CHECK (kind <@ steady());
SET ROLE regress_set_writer;
INSERT INTO items SELECT n, 3 FROM generate_series(201, 300) n;
INSERT INTO items SELECT n, n % 5 FROM generate_series(301, 400) n;
RESET ROLE;

DROP TABLE items, queries, changes, rules;
DROP DOMAIN tag_set;
DROP OPERATOR <@@ (integer, integer[]);
DROP FUNCTION is_right, in_list, steady, steady_list, shareable, rows_of, parallel_rows_of, calls_by;
DROP SEQUENCE calls;
DROP ROLE regress_set_writer;
