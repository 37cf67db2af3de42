-- The page scan: a set's first rows in the order of another index.
\pset format unaligned
\pset tuples_only on
SET jit = off;
SET max_parallel_workers_per_gather = 0;

-- Ten rows share each price, and some have none.
CREATE TABLE goods AS
SELECT n AS id, CASE WHEN n % 1000 <> 0 THEN n * 7919 % 3000 END AS price, n % 7 AS shelf,
       md5(n::text)::name AS label, repeat('x', 100) AS notes
FROM generate_series(1, 30000) n;
ALTER TABLE goods ADD PRIMARY KEY (id);
CREATE INDEX by_price ON goods (price, id);
CREATE INDEX by_label ON goods (label DESC NULLS LAST);
CREATE INDEX by_tenth ON goods ((price / 10)) WHERE shelf <> 3;
CREATE TABLE picks (name text PRIMARY KEY, ids intset_ist);
INSERT INTO picks
SELECT name, coalesce(ist_agg(id) FILTER (WHERE holds), '{}')
FROM goods, LATERAL (VALUES ('none', false), ('narrow', id % 3000 = 1500), ('wide', id % 5 <> 0),
  ('early', price < 10), ('late', price >= 2900), ('ends', price <= 2 AND id < 9000 OR price >= 2950),
  ('unpriced', price IS NULL)) v (name, holds)
GROUP BY name UNION ALL SELECT 'null', NULL;
VACUUM (FREEZE, ANALYZE) goods, picks;
CREATE FUNCTION pick(text) RETURNS intset_ist STABLE LANGUAGE plpgsql
  AS 'BEGIN RETURN (SELECT ids FROM picks WHERE name = $1); END';

CREATE FUNCTION page_scans(query text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
  RETURN QUERY SELECT jsonb_path_query(plan, 'strict $.** ? (exists (@."Order Index"))');
END $$;
CREATE FUNCTION rows_of(query text, is_on boolean, OUT listed text) LANGUAGE plpgsql
  SET ist.enable_set_scan = on AS $$
DECLARE
  each record;
BEGIN
  PERFORM set_config('ist.enable_set_scan', is_on::text, true);
  FOR each IN EXECUTE query LOOP listed := concat(listed, each); END LOOP;
END $$;

-- The work is that of the better way, or at most a few times as much.
SELECT name, scan->'Order Entries Read', scan->'Rows Sorted'
FROM picks, page_scans(format('SELECT id FROM goods WHERE id <@ (SELECT pick(%L)) ORDER BY price, id LIMIT 20', name)) scan
ORDER BY name;

-- For each set: whether there is a page scan, and whether the rows are those without one.
SELECT count(*) FILTER (WHERE EXISTS (SELECT FROM page_scans(query))),
       bool_and(rows_of(query, true) IS NOT DISTINCT FROM rows_of(query, false)), form
FROM unnest(ARRAY[
  'SELECT * FROM goods WHERE ? ORDER BY price, id LIMIT 30',
  'SELECT id FROM goods WHERE ? ORDER BY price DESC, id DESC LIMIT 30 OFFSET 5',
  'SELECT price FROM goods WHERE ? ORDER BY price LIMIT 30',
  'SELECT price FROM goods WHERE ? ORDER BY price FETCH FIRST 3 ROWS WITH TIES',
  'SELECT sum(id), count(*) FROM (SELECT id FROM goods WHERE ? ORDER BY price FETCH FIRST 40 ROWS WITH TIES) t',
  'SELECT id FROM goods WHERE ? AND (price, id) > (0, 9000) AND shelf > 1 ORDER BY price, id LIMIT 9',
  'SELECT id FROM goods WHERE ? AND id <@ (SELECT pick(''wide'')) ORDER BY price, id LIMIT 9',
  'SELECT label FROM goods WHERE ? ORDER BY label NULLS FIRST LIMIT 9',
  'SELECT id FROM goods WHERE ? AND shelf <> 3 ORDER BY price / 10, id LIMIT 9',
  'SELECT id, ctid FROM goods WHERE ? ORDER BY price, id LIMIT 9 FOR UPDATE',
  'SELECT min(price), max(price) FROM goods WHERE ?',
  'SELECT a.id, b.label FROM (SELECT * FROM goods WHERE ?) a JOIN goods b ON b.id = a.shelf + 1 ORDER BY a.price, a.id LIMIT 9',
  -- It is not offered for these.
  'SELECT id FROM goods WHERE ? ORDER BY id DESC LIMIT 9',
  'SELECT id FROM goods WHERE ? ORDER BY price, id',
  'SELECT id FROM goods WHERE ? AND random() >= 0 ORDER BY price, id LIMIT 9',
  'SELECT price, count(*) FROM goods WHERE ? GROUP BY 1 ORDER BY 1 LIMIT 9']) WITH ORDINALITY f (form, n),
  picks, replace(form, '?', format('id <@ (SELECT pick(%L))', name)) query
GROUP BY n, form ORDER BY n;

-- A plan that was made for a wide set also serves a narrow one.
BEGIN;
PREPARE stale AS SELECT id FROM goods WHERE id <@ (SELECT ids FROM picks WHERE name = 'wide') ORDER BY price, id LIMIT 20;
SELECT scan->'Plan Rows', scan->'Order Entries Read', scan->'Rows Sorted' FROM page_scans('EXECUTE stale') scan;
UPDATE picks SET ids = pick('narrow') WHERE name = 'wide';
SELECT scan->'Plan Rows', scan->'Order Entries Read', scan->'Rows Sorted' FROM page_scans('EXECUTE stale') scan;
ROLLBACK;

-- An index that has only the first key of the order is read no further than the page needs.
SELECT (scan->'Order Entries Read')::integer < 200
FROM page_scans($$SELECT id FROM goods WHERE id <@ (SELECT pick('wide')) AND notes || '' = notes ORDER BY price, shelf LIMIT 9$$) scan;

-- A set from a join, whose other side must be sure to have one row.
CREATE VIEW shelves AS SELECT shelf, ist_agg(id) AS ids FROM goods GROUP BY 1;
SELECT EXISTS (SELECT FROM page_scans(query)), rows_of(query, true) = rows_of(query, false), source
FROM unnest(ARRAY[
  $$(SELECT ids FROM picks WHERE name = 'ends')$$,
  $$(SELECT a.ids | b.ids FROM picks a, picks b WHERE a.name = 'late' AND b.name = 'narrow')$$,
  $$(SELECT ist_union_agg(ids) FROM picks WHERE name > 'n')$$,
  $$(WITH c AS MATERIALIZED (SELECT pick('wide')) TABLE c)$$,
  $$(SELECT ids FROM shelves WHERE shelf = 2)$$,
  $$(SELECT ids FROM shelves WHERE shelf IN (2, 3))$$,
  $$(SELECT ids FROM picks WHERE name IN ('early', 'wide'))$$,
  $$(SELECT unnest(ARRAY[pick('late'), ist_union_agg(ids)]) FROM picks)$$,
  $$(SELECT ist_agg(id) FROM goods WHERE shelf = 1 GROUP BY GROUPING SETS ((), ()))$$,
  $$(SELECT pick('late') UNION ALL SELECT pick('early'))$$]) source,
  format('SELECT id FROM goods, %s s (ids) WHERE id <@ ids ORDER BY price, id LIMIT 20', source) query;

-- Rescans, each with another set and another way.
\set each 'SELECT name, ARRAY(SELECT id FROM goods WHERE id <@ ids ORDER BY price, id LIMIT 12) FROM picks ORDER BY 1'
SELECT scan->'Actual Loops', rows_of(:'each', true) = rows_of(:'each', false) FROM page_scans(:'each') scan;
SET plan_cache_mode = force_generic_plan;
PREPARE page (intset_ist, integer) AS SELECT id FROM goods WHERE id <@ $1 ORDER BY price, id LIMIT $2;
SELECT name, scan->'Order Entries Read', scan->'Rows Sorted'
FROM picks, page_scans(format('EXECUTE page(%L, 20)', ids)) scan WHERE name IN ('narrow', 'wide') ORDER BY 1;
RESET plan_cache_mode;

-- Cursors, across the change from one way to the other.
BEGIN;
DECLARE back SCROLL CURSOR FOR SELECT price, id FROM goods WHERE id <@ (SELECT pick('ends')) ORDER BY price, id;
MOVE 9 back;
FETCH 2 back;
FETCH BACKWARD 2 back;
DECLARE onward NO SCROLL CURSOR FOR SELECT price, id FROM goods WHERE id <@ (SELECT pick('ends')) ORDER BY price, id;
FETCH onward;
UPDATE goods SET price = 2999 WHERE CURRENT OF onward RETURNING id;
MOVE 9 onward;
FETCH onward;
DELETE FROM goods WHERE CURRENT OF onward RETURNING id;
ROLLBACK;

-- It gives up among equal keys too, and knows the rows that it has given, also by an older version.
CREATE TABLE rated (id integer PRIMARY KEY, stars integer, seen integer) WITH (fillfactor = 50);
CREATE INDEX ON rated (stars) INCLUDE (id);
INSERT INTO rated SELECT n, n % 2 FROM generate_series(1, 20000) n;
UPDATE rated SET seen = 1 WHERE id IN (2, 4);
VACUUM (FREEZE, ANALYZE) rated;
UPDATE rated SET seen = 2 WHERE id = 600;
SELECT (scan->'Order Entries Read')::integer < 6000, (scan->'Rows Sorted')::integer > 0,
       rows_of(query, true) = rows_of(query, false)
FROM unnest('{id,seen}'::text[]) shown,
     format($$SELECT count(*), sum(id), sum(x) FROM (SELECT id, %1$s AS x FROM rated
       WHERE id <@ (SELECT pick('none') | '{2..610,19000..19099}') ORDER BY stars FETCH FIRST 9 ROWS WITH TIES) t$$, shown) query,
     page_scans(query) scan;
-- Once it has given more rows than it can remember, it stays in order.
SET work_mem = 64;
INSERT INTO picks SELECT 'first', ist_agg(id) FROM (SELECT id FROM goods ORDER BY label LIMIT 6000) t;
\set many 'SELECT id FROM goods WHERE id <@ (SELECT pick(''first'')) ORDER BY label NULLS FIRST LIMIT 9000'
SELECT scan->'Order Entries Read', scan->'Rows Sorted', rows_of(:'many', true) = rows_of(:'many', false)
FROM page_scans(:'many') scan;
RESET work_mem;

-- Partitions each choose for themselves.
CREATE TABLE halves (LIKE goods INCLUDING INDEXES) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF halves FOR VALUES FROM (0) TO (15000);
CREATE TABLE high PARTITION OF halves DEFAULT;
INSERT INTO halves TABLE goods;
VACUUM (FREEZE, ANALYZE) halves;
SELECT name, (SELECT count(*) FROM page_scans(query)), rows_of(query, true) = rows_of(query, false)
FROM picks, format('SELECT id FROM halves WHERE id <@ (SELECT pick(%L)) ORDER BY price, id LIMIT 20', name) query
WHERE name IN ('narrow', 'wide', 'ends') ORDER BY 1;

-- The whole plan in a parallel worker. The setting has had two names.
BEGIN;
SET LOCAL max_parallel_workers_per_gather = 1;
SELECT FROM pg_settings, set_config(name, 'on', true) WHERE name IN ('force_parallel_mode', 'debug_parallel_query');
\set ends 'SELECT id FROM goods WHERE id <@ ''{1679,4679,50,3050}'' ORDER BY price, id LIMIT 3'
SELECT count(*) FROM page_scans(:'ends');
:ends;
ROLLBACK;

-- No condition of the user's meets a hidden row, on either way.
CREATE ROLE regress_page_reader;
GRANT SELECT ON goods, picks TO regress_page_reader;
ALTER TABLE goods ENABLE ROW LEVEL SECURITY;
CREATE POLICY most ON goods USING (shelf + 0 + 0 <> 3);
CREATE FUNCTION is_shown(integer) RETURNS boolean STABLE COST 0.001 LANGUAGE plpgsql
  AS $$BEGIN IF $1 = 3 THEN RAISE 'saw a hidden row'; END IF; RETURN true; END$$;
SET ROLE regress_page_reader;
SELECT name, (SELECT count(*) FROM page_scans(query)), rows_of(query, true) = rows_of(query, false)
FROM picks, format('SELECT id FROM goods WHERE id <@ (SELECT pick(%L)) AND is_shown(shelf) ORDER BY price, id LIMIT 20', name) query
WHERE name IN ('narrow', 'wide', 'ends') ORDER BY 1;
RESET ROLE;

DROP VIEW shelves;
DROP TABLE goods, picks, rated, halves;
DROP FUNCTION pick, page_scans, rows_of, is_shown;
DROP ROLE regress_page_reader;
