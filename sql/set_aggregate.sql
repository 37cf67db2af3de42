-- The aggregate node, for the extension's aggregates. `make random-aggregates` tries many more forms.
\pset format unaligned
\pset tuples_only on
CREATE TABLE visits AS
SELECT g AS id, (g % 7)::smallint AS page, (ARRAY['ios', 'android', NULL])[1 + g % 3] AS platform,
       nullif(hashint4(g) % 9000, 5)::bigint AS user_id, hashint8extended(g, 1) AS token, g % 100 AS cents
  FROM generate_series(1, 30000) g;
ALTER TABLE visits ADD PRIMARY KEY (id);
ANALYZE visits;
CREATE VIEW by_page AS SELECT page, ist_agg(user_id) AS users FROM visits GROUP BY page;

-- A connection's first query gets the node, also through a view.
\connect
EXPLAIN (COSTS OFF) TABLE by_page;
\connect
EXPLAIN (COSTS OFF) SELECT ist_sum_agg(user_id, cents) FROM visits WHERE page > 2;
\connect
EXPLAIN (COSTS OFF, VERBOSE) SELECT platform, ist_count_agg(cents) FILTER (WHERE page = 1) FROM visits
GROUP BY platform HAVING count(*) > 5;
SET jit = off;

-- What the node does for the query, and whether the rows are those that come without it.
CREATE FUNCTION try(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  digest text := format('SELECT (count(*), sum(hashtext(q::text)))::text FROM (%s) q', query);
  plan jsonb;
  with_node text;
  without text;
  node text := 'strict $.** ? (@."Custom Plan Provider" == "Set Aggregate")';
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || digest INTO plan;
  EXECUTE digest INTO with_node;
  SET LOCAL ist.enable_set_aggregate = off;
  EXECUTE digest INTO without;
  SET LOCAL ist.enable_set_aggregate = on;
  RETURN concat_ws(', ', CASE WHEN with_node = without THEN 'same' ELSE 'DIFFERENT' END,
                   CASE WHEN plan @? node::jsonpath THEN 'node' END,
                   CASE WHEN plan @? (node || ' ? (@."Rows From Pages" > 0)')::jsonpath THEN 'pages' END,
                   CASE WHEN plan @? (node || ' ? (@."Disk Usage" > 0)')::jsonpath THEN 'disk' END,
                   CASE WHEN plan @? (node || ' ? (@.Stage == "Partial")')::jsonpath THEN 'parallel' END);
END $$;

SELECT try(query), query FROM (VALUES
  ('SELECT ist_agg(user_id), ist_agg(token), ist_agg(id), ist_agg(DISTINCT page) FROM visits'),
  ('SELECT ist_agg(id), ist_count_agg(id), count(*), sum(id) FROM visits WHERE id + 0 < 0'),
  ('SELECT page, platform, ist_agg(id), count(DISTINCT user_id), avg(token), max(platform) FROM visits GROUP BY 1, 2'),
  ('SELECT ist_agg(100 / cents) FILTER (WHERE cents > 0), count(*) FILTER (WHERE page = 1) FROM visits'),
  ('SELECT page % 2, ist_agg(user_id) FROM visits GROUP BY 1'),
  ('SELECT page, ist_agg(id) FROM visits WHERE page = 3 GROUP BY page'),
  ('SELECT a.page, ist_sum_agg(a.user_id, b.cents) FROM visits a JOIN visits b ON a.id = b.id + 1 GROUP BY 1'),
  ('SELECT ist_agg(id) FROM visits TABLESAMPLE SYSTEM (50) REPEATABLE (1)'),
  ('SELECT trim_scale(n), ist_agg(id) FROM visits, round(page, id % 3) n GROUP BY n'),
  ('SELECT (SELECT ist_agg(id + k) FROM visits WHERE page >= k) FROM generate_series(1, 3) k'),
  ('SELECT ARRAY(SELECT ist_agg(id * k) FROM visits GROUP BY page ORDER BY page) FROM generate_series(1, 3) k'),
  -- These are left to PostgreSQL.
  ('SELECT count(*), count(DISTINCT user_id) FROM visits'),
  ('SELECT ist_agg(id) FROM visits WHERE id < 20'),
  ('SELECT ist_agg(id + floor(random())::int) FROM visits'),
  ('SELECT ist_agg(id), cardinality(array_agg(id)) FROM visits'),
  ('SELECT ist_count_agg(DISTINCT cents) FROM visits'),
  ('SELECT GROUPING(page), ist_agg(id) FROM visits GROUP BY page'),
  ('SELECT ist_agg(id) FROM visits GROUP BY ROLLUP (page)')) queries (query);

-- An aggregate that only shares the transition function keeps its own meaning.
CREATE AGGREGATE with_zero(bigint) (SFUNC = ist_agg_step, STYPE = intset_ist, FINALFUNC = ist_agg_final, INITCOND = '{0}');
CREATE AGGREGATE how_many(bigint) (SFUNC = ist_agg_step, STYPE = intset_ist, FINALFUNC = cardinality);
SELECT ist_min(with_zero(id)) FROM visits;
SELECT how_many(id) FROM visits;

-- Groups that are given again are not computed again.
SET enable_hashjoin = off;
SET enable_mergejoin = off;
SET enable_material = off;
EXPLAIN (COSTS OFF) SELECT count(*) FROM generate_series(1, 3) k LEFT JOIN by_page ON users @> k;
CREATE FUNCTION rows_read() RETURNS bigint
RETURN (SELECT seq_tup_read FROM pg_stat_xact_user_tables WHERE relid = 'visits'::regclass);
BEGIN;
SELECT rows_read() AS before \gset
SELECT count(*) > 3 FROM generate_series(1, 3) k LEFT JOIN by_page ON users @> k;
SELECT rows_read() - :before;
COMMIT;
RESET enable_hashjoin;
RESET enable_mergejoin;
RESET enable_material;

-- The scan's counts include the rows that were taken from its pages.
CREATE FUNCTION scan_counts(query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
  plan := plan #> '{0,Plan}';
  RETURN concat_ws(' ', (plan #> '{Plans,0,Actual Rows}')::integer, plan #> '{Plans,0,Rows Removed by Filter}',
                   (plan -> 'Batches')::integer > 0, (plan -> 'Peak Memory Usage')::integer > 0);
END $$;
SELECT scan_counts('SELECT ist_agg(id) FROM visits WHERE cents >= 20');

-- A serializable transaction locks the table that it has read.
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT cardinality(ist_agg(id)) FROM visits;
SELECT locktype FROM pg_locks WHERE mode = 'SIReadLock' AND relation = 'visits'::regclass;
COMMIT;

-- Groups outgrow work_mem although few were expected, and a column rides along with its key.
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
SELECT try('SELECT page, ist_agg(token), ist_sum_agg(token, cents), count(DISTINCT token), avg(token) FROM visits GROUP BY 1');
SELECT try('SELECT ist_agg(id), count(DISTINCT token) FROM visits');
SET cpu_tuple_cost = 0.00001;
SET enable_indexscan = off;
SELECT try('SELECT id, platform, ist_agg(token), ist_count_agg(page), min(platform) FROM visits GROUP BY id');
RESET cpu_tuple_cost;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
EXPLAIN (COSTS OFF) TABLE by_page;
SELECT try('SELECT platform, ist_agg(token), count(DISTINCT token), avg(token), stddev(cents) FROM visits GROUP BY 1') ~ '^same, node.*parallel';
RESET ALL;
SET jit = off;

-- A sum may leave bigint on its way, also between spills, but not in the end.
CREATE TABLE extremes AS
SELECT g % 4000 AS key, CASE WHEN g <= 12000 THEN 9223372036854775807 ELSE -9223372036854775807 END AS value
  FROM generate_series(1, 24000) g;
ANALYZE extremes;
SET work_mem = '64kB';
SELECT try('SELECT key / 1000, ist_sum_agg(key, value) FROM extremes GROUP BY 1') ~ '^same, node';
SELECT ist_sum_agg(key, value) FROM extremes WHERE value > 0;
RESET work_mem;

-- Tuples with dead neighbours, dropped columns, and columns that were added after them.
DELETE FROM visits WHERE id % 10 = 0;
ALTER TABLE visits DROP token, ADD added integer DEFAULT -4, ADD label text DEFAULT 'old', ADD late bigint;
UPDATE visits SET added = nullif(id % 3, 0), label = repeat('x', id % 200), late = id WHERE id % 13 = 0;
ANALYZE visits;
\set layout 'SELECT label, ist_agg(added), ist_agg(late), ist_agg(cents) FROM visits WHERE added <> 2 GROUP BY 1'
SELECT try(:'layout');
SET ist.enable_page_reads = off;
SELECT try(:'layout');
RESET ist.enable_page_reads;

-- The user needs what PostgreSQL's own plan needs, and sees only the rows that a policy allows.
CREATE ROLE regress_ist_reader;
GRANT SELECT ON visits TO regress_ist_reader;
ALTER TABLE visits ENABLE ROW LEVEL SECURITY;
CREATE POLICY some_pages ON visits USING (page < 5);
SET ROLE regress_ist_reader;
SELECT ist_agg(page), try('SELECT ist_agg(id) FROM visits') FROM visits;
RESET ROLE;
BEGIN;
REVOKE EXECUTE ON FUNCTION ist_agg(bigint), pg_catalog.sum(integer) FROM PUBLIC;
SET ROLE regress_ist_reader;
SAVEPOINT before;
SELECT ist_agg(id) FROM visits;
ROLLBACK TO before;
SELECT ist_count_agg(page), sum(id) FROM visits;
ROLLBACK;

DROP VIEW by_page;
DROP FUNCTION try, rows_read, scan_counts;
DROP AGGREGATE with_zero(bigint), how_many(bigint);
DROP TABLE visits, extremes;
DROP ROLE regress_ist_reader;
