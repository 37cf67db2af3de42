-- With ist.plain_sql, the aggregate node answers queries that name nothing of the extension.
\pset format unaligned
\pset tuples_only on
SET jit = off;
SELECT FROM ist_info();
CREATE TABLE a AS
SELECT g AS id, nullif(hashint4(g) % 9000, 5)::bigint AS wide, hashint8extended(g % 25000, 1) AS token,
       (g % 50 - 20)::smallint AS narrow, date '1999-12-01' + g % 90 AS day,
       timestamptz '2000-01-01' - g % 700 * interval '1 min' AS at
  FROM generate_series(1, 30000) g;
CREATE TABLE b AS SELECT nullif(g * 3 - 100, 200) AS id FROM generate_series(1, 5000) g;
ANALYZE a, b;

-- While it is off, a query keeps its plan.
EXPLAIN (COSTS OFF) SELECT DISTINCT narrow FROM a;
SET ist.plain_sql = on;
EXPLAIN (COSTS OFF) SELECT DISTINCT narrow FROM a ORDER BY 1;
EXPLAIN (COSTS OFF) SELECT day, count(DISTINCT wide), count(*) FROM a GROUP BY day;
EXPLAIN (COSTS OFF) (SELECT wide FROM a UNION TABLE b) EXCEPT SELECT narrow FROM a WHERE id > 9 ORDER BY 1 DESC;

-- What the node does for the query, and whether the rows are those that come without it.
CREATE FUNCTION try(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  digest text := format('SELECT (count(*), sum(hashtext(q::text)))::text FROM (%s) q', query);
  plan jsonb;
  with_node text;
  without text;
  node text := 'strict $.** ? (@."Custom Plan Provider" starts with "Set ")';
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, VERBOSE, TIMING OFF, FORMAT JSON) ' || digest INTO plan;
  EXECUTE digest INTO with_node;
  SET LOCAL ist.plain_sql = off;
  EXECUTE digest INTO without;
  SET LOCAL ist.plain_sql = on;
  RETURN concat_ws(', ', CASE WHEN with_node = without THEN 'same' ELSE 'DIFFERENT' END,
                   CASE WHEN plan @? node::jsonpath THEN 'node' END,
                   CASE WHEN plan @? (node || ' ? (@."Disk Usage" > 0)')::jsonpath THEN 'disk' END,
                   CASE WHEN plan @? (node || ' ? (@.Stage == "Partial")')::jsonpath THEN 'parallel' END);
END $$;

SELECT try(query), query FROM (VALUES
  ('SELECT count(DISTINCT wide), count(DISTINCT token), count(DISTINCT day), count(DISTINCT at) FROM a'),
  ('SELECT day, count(DISTINCT narrow) FILTER (WHERE wide > 8000), sum(id), max(at) FROM a GROUP BY 1'),
  ('SELECT count(DISTINCT wide) FROM a WHERE id + 0 < 0'),
  ('SELECT DISTINCT wide FROM a'),
  ('SELECT DISTINCT hashint4(narrow) FROM a'),
  ('SELECT day + 1 FROM a GROUP BY day'),
  ('SELECT ARRAY(SELECT DISTINCT wide FROM a ORDER BY 1 NULLS FIRST)'),
  ('SELECT ARRAY(SELECT DISTINCT wide FROM a ORDER BY 1 DESC)'),
  ('SELECT wide FROM a INTERSECT TABLE b'),
  ('SELECT wide FROM a EXCEPT TABLE b'),
  ('TABLE b EXCEPT SELECT narrow FROM a'),
  ('(TABLE b UNION ALL SELECT narrow FROM a) INTERSECT (SELECT wide FROM a UNION SELECT 2)'),
  ('(SELECT wide FROM a INTERSECT TABLE b) UNION ALL SELECT 1.5'),
  ('(SELECT narrow FROM a EXCEPT TABLE b) EXCEPT ALL SELECT wide FROM a'),
  ('SELECT (SELECT count(*) FROM (SELECT wide FROM a EXCEPT SELECT id + k FROM b) d) FROM generate_series(1, 3) k'),
  -- These are left to PostgreSQL.
  ('SELECT count(*), sum(id) FROM a'),
  ('SELECT count(DISTINCT id::text) FROM a'),
  ('SELECT sum(DISTINCT narrow) FROM a'),
  ('SELECT DISTINCT day, narrow FROM a'),
  ('SELECT DISTINCT ON (narrow) narrow FROM a'),
  ('SELECT day FROM a INTERSECT SELECT at FROM a'),
  ('SELECT wide FROM a EXCEPT ALL TABLE b'),
  ('WITH RECURSIVE r AS (TABLE b UNION SELECT id / 2 FROM r) TABLE r')) queries (query);

-- A cursor can go back.
BEGIN;
DECLARE members SCROLL CURSOR FOR SELECT DISTINCT narrow FROM a;
FETCH 2 FROM members;
FETCH LAST FROM members;
FETCH BACKWARD 1 FROM members;
COMMIT;

-- A set that outgrows work_mem goes to files, of which there are enough to be merged.
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
CREATE VIEW hashes AS SELECT hashint8extended(id % 28000, k) AS h, k FROM a, generate_series(1, 6) k;
SELECT try(query), query FROM (VALUES
  ('SELECT count(DISTINCT h) FROM hashes'),
  ('SELECT k > 1, count(DISTINCT h), sum(h), count(DISTINCT -h) FROM hashes GROUP BY 1'),
  ('SELECT ARRAY(SELECT DISTINCT h FROM hashes ORDER BY 1)'),
  ('SELECT token FROM a EXCEPT SELECT hashint8extended(id, 1) FROM b')) queries (query);

SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
EXPLAIN (COSTS OFF) SELECT DISTINCT token FROM a;
SELECT try(query), query FROM (VALUES
  ('SELECT count(DISTINCT token), count(*) FROM a'),
  ('SELECT token FROM a UNION SELECT wide FROM a')) queries (query);

DROP VIEW hashes;
DROP FUNCTION try;
DROP TABLE a, b;
