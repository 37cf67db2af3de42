-- The plans for `id <@ set`. The TAP test set_scan_random.pl checks their results.
\pset format unaligned
\pset tuples_only on
SET jit = off;
SET max_parallel_workers_per_gather = 0;

CREATE TABLE docs AS
SELECT 7 * n::bigint AS id, n AS number, (n % 3000)::smallint AS shop, n % 4 AS shelf, n % 97 AS score
FROM generate_series(1, 30000) n;
ALTER TABLE docs ADD PRIMARY KEY (id);
CREATE INDEX by_shelf ON docs (shelf, number);
CREATE INDEX by_shop ON docs (shop DESC);
CREATE INDEX by_sum ON docs ((number + 1));
CREATE TABLE groups (name text PRIMARY KEY, ids intset_ist);
INSERT INTO groups VALUES ('few', '{7,8,700,140000}'), ('all', '{0..999999999999}'), ('none', '{}');
INSERT INTO groups SELECT 'between', ist_agg(7 * n + 1) FROM generate_series(1, 30000) n;
VACUUM (FREEZE, ANALYZE) docs, groups;
CREATE FUNCTION stored(text) RETURNS intset_ist STABLE LANGUAGE plpgsql
  AS 'BEGIN RETURN (SELECT ids FROM groups WHERE name = $1); END';

-- The lines of a plan that are the same in each version, and no InitPlan.
CREATE FUNCTION plan(query text) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
  line text;
BEGIN
  FOR line IN EXECUTE 'EXPLAIN (COSTS OFF) ' || query LOOP
    CONTINUE WHEN line !~ 'Scan|Cond|Filter|Index|Table Order|Sort$' OR line ~ 'groups$|groups_pkey|\(name = ';
    RETURN NEXT regexp_replace(ltrim(line, ' ->'), '\(InitPlan \d+\)\.col1|\$\d+', '$n', 'g');
  END LOOP;
END $$;
CREATE FUNCTION scans(query text) RETURNS SETOF jsonb LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
  RETURN QUERY SELECT jsonb_path_query(plan, 'strict $.** ? (exists (@."Relation Name"))');
END $$;

-- Wherever the set comes from.
SELECT plan($$SELECT * FROM docs WHERE id <@ (SELECT ids FROM groups WHERE name = 'few')$$);
SELECT plan($$SELECT * FROM docs WHERE (stored('few') | stored('none')) @> id AND score = 1$$);
SELECT plan($$SELECT * FROM groups JOIN docs ON id <@ ids WHERE name = 'few'$$);
SET plan_cache_mode = force_generic_plan;
PREPARE lookup AS SELECT score FROM docs WHERE id <@ $1;
SELECT plan($$EXECUTE lookup('{7}')$$);
RESET plan_cache_mode;

-- Other columns, orders and statements.
SELECT plan($$SELECT id FROM docs WHERE id <@ stored('all') AND id > 70 ORDER BY id DESC LIMIT 5$$);
SELECT plan($$SELECT shop FROM docs WHERE shop <@ stored('few') ORDER BY shop DESC$$);
SELECT plan($$SELECT * FROM docs WHERE shelf = 1 AND number <@ stored('few')$$);
SELECT plan($$SELECT * FROM docs WHERE number + 1 <@ stored('few')$$);
SELECT plan($$DELETE FROM docs WHERE id <@ stored('few')$$);
SELECT min(id), max(id) FROM docs WHERE id <@ stored('few');
SELECT count(*) FROM plan($$SELECT * FROM docs WHERE id <@ stored('few') OR shop = 5$$) WHERE plan ~ 'Seq Scan';
-- Where an id has several rows, they are fetched in the order of the table, also in several batches.
SELECT plan($$SELECT * FROM docs WHERE shop <@ (SELECT stored('few'))$$);
SET work_mem = 64;
SELECT count(*), sum(score) FROM docs WHERE shop <@ (SELECT '{-9999..1000,2990..9999}'::intset_ist);
SELECT count(*), sum(score) FROM docs WHERE shop <= 1000 OR shop >= 2990;
RESET work_mem;
SET ist.enable_set_scan = off;
SELECT plan($$SELECT * FROM docs WHERE id <@ stored('few')$$);
RESET ist.enable_set_scan;

-- The work follows the smaller side.
SELECT name, (scan->'Actual Rows')::numeric::integer, (scan->'Index Searches')::integer < 20,
       (scan->'Index Entries Skipped')::integer
FROM groups, scans(format('SELECT id FROM docs WHERE id <@ stored(%L) ORDER BY id LIMIT 5', name)) scan
WHERE name <> 'between' ORDER BY name;
SELECT (scan->'Index Searches')::integer < 20
FROM scans($$SELECT id FROM docs WHERE id <@ (SELECT stored('between'))$$) scan;

-- Estimates: a known set, an unknown one, one from a column, and a parameter beside a better index.
SELECT scan->'Plan Rows' FROM scans($$SELECT * FROM docs WHERE id <@ '{7,700,140000}'$$) scan;
SELECT scan->'Plan Rows' FROM scans($$SELECT * FROM docs WHERE id <@ (SELECT stored('few'))$$) scan;
CREATE TABLE teams AS SELECT n / 500 AS team, ist_agg(7 * n) AS ids FROM generate_series(0, 1999) n GROUP BY 1;
ANALYZE teams;
SELECT scan->'Plan Rows' FROM scans('SELECT FROM docs WHERE id <@ (SELECT ids FROM teams LIMIT 1)') scan
WHERE scan->>'Relation Name' = 'docs';
-- A join that picks one set is planned for a small one, and a join of all sets for their mean size.
INSERT INTO teams SELECT 4, ist_agg(7 * n) FROM generate_series(1, 20000) n;
ANALYZE teams;
SELECT scan->'Plan Rows' FROM unnest('{team = 1,true}'::text[]) picked,
       scans('SELECT FROM teams JOIN docs ON id <@ ids WHERE ' || picked) scan
WHERE scan->>'Relation Name' = 'docs';
PREPARE beside AS SELECT * FROM docs WHERE id = 7 AND score <@ $1;
SELECT count(*) FROM generate_series(1, 8) n, scans(format('EXECUTE beside(%L)', ARRAY[n]));
SELECT generic_plans > 0 FROM pg_prepared_statements WHERE name = 'beside';

-- A constant set proves the predicate of a partial index, and is a list or ranges below an OR.
CREATE INDEX top_scores ON docs (number) WHERE score IN (95, 96);
CREATE INDEX late_numbers ON docs (score) WHERE number > 29000;
CREATE INDEX raised_scores ON docs (score) WHERE shelf <> 0;
CREATE INDEX low_scores ON docs (shelf) WHERE score <@ '{0,1,2}';
SELECT test, (SELECT string_agg(substring(plan FROM '\w+_scores|late_numbers|by_\w+'), ' ')
              FROM plan('SELECT * FROM docs WHERE ' || test)),
       (SELECT (scan->'Actual Rows')::numeric::integer FROM scans('SELECT * FROM docs WHERE ' || test) scan)
FROM unnest(ARRAY[$$score <@ '{95,96}'$$, $$score <@ '{94,96}'$$, $$score <@ '{0,2}'$$,
                  $$score = 5 AND NOT shelf <@ '{0,1}'$$, $$score = 5 AND NOT shelf <@ '{1,2}'$$,
                  $$score <@ '{96}' OR id = 7$$, $$score = 5 AND number <@ '{29500..29900,40000..50000}'$$,
                  $$score = 5 AND number <@ ist_sample('{29001..40000}', 9000, 1)$$,
                  $$shop <@ '{-999..1,2999..9999}' OR id = 70$$]) test;
SELECT plan($$SELECT * FROM docs WHERE shelf <@ '{1,2}' AND number = 777 OR id = 7$$) LIKE '%shelf = ANY%' AS listed
ORDER BY 1 DESC LIMIT 1;
DROP INDEX top_scores, late_numbers, raised_scores, low_scores;

-- A set that cannot change is computed once, and a volatile one for each row.
CREATE SEQUENCE calls;
CREATE FUNCTION steady(bigint DEFAULT 1) RETURNS intset_ist STABLE LANGUAGE plpgsql
  AS $$BEGIN PERFORM nextval('calls'); RETURN ARRAY[$1, 7]; END$$;
CREATE FUNCTION unsteady() RETURNS intset_ist VOLATILE LANGUAGE plpgsql AS 'BEGIN RETURN steady(); END';
CREATE FUNCTION calls_by(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
  before bigint := nextval('calls');
BEGIN
  EXECUTE query;
  RETURN nextval('calls') - before - 1;
END $$;
-- The sub-select keeps the planner from calling the function for its estimates.
SELECT calls_by(query), query FROM (VALUES
  ('SELECT FROM docs WHERE id <@ steady((SELECT 1))'),
  ('SELECT FROM docs WHERE score <@ steady((SELECT 1))'),
  ('SELECT FROM docs WHERE NOT score <@ steady((SELECT 1))'),
  ('SELECT FROM groups WHERE ids && steady((SELECT 1))'),
  ('SELECT FROM generate_series(1, 3) n JOIN docs ON id <@ steady(n)'),
  ('SELECT FROM generate_series(1, 3) n JOIN docs ON score <@ steady(n)'),
  ('SELECT (SELECT count(*) FROM docs WHERE score <@ steady(n)) FROM generate_series(1, 3) n'),
  ('SELECT FROM docs WHERE id <@ unsteady()')) queries (query);
-- What a CASE guards is not computed early.
SELECT count(*) FROM docs WHERE CASE WHEN score < 0 THEN id <@ steady(1 / (SELECT 0)) ELSE id = 7 END;

-- Partitions, when planning and at run time.
CREATE TABLE by_range (id bigint) PARTITION BY RANGE (id);
CREATE TABLE by_list (id integer) PARTITION BY LIST (id);
CREATE TABLE by_hash (id smallint) PARTITION BY HASH (id);
\set ECHO none
SELECT format('CREATE TABLE range_%s PARTITION OF by_range FOR VALUES FROM (%s) TO (%s)', n, 10 * n, 10 * n + 10),
       format('CREATE TABLE list_%s PARTITION OF by_list FOR VALUES IN (%s, %s)', n, n, n + 50),
       format('CREATE TABLE hash_%s PARTITION OF by_hash FOR VALUES WITH (MODULUS 8, REMAINDER %s)', n, n)
FROM generate_series(0, 7) n \gexec
\set ECHO all
CREATE FUNCTION partitions(query text, OUT planned bigint, OUT scanned text) LANGUAGE sql AS $$
  SELECT count(*), string_agg(scan->>'Relation Name', ' ') FILTER (WHERE (scan->'Actual Loops')::integer > 0)
  FROM scans(query) scan WHERE scan->>'Node Type' = 'Seq Scan' $$;
SELECT partitioned, test, p.*
FROM unnest('{by_range,by_list,by_hash}'::text[]) partitioned,
     unnest(ARRAY[$$id = ANY ('{3,55}')$$, $$id <@ '{3,55}'$$, $$id <@ (SELECT '{3,55}'::intset_ist)$$,
                  $$id <@ '{56..999999999999}'$$, $$id <@ (SELECT NULL::intset_ist)$$,
                  $$id <@ '{3,55}' OR id = 7$$, $$id <@ (SELECT '{3,55}'::intset_ist) OR id = 7$$,
                  $$id <@ steady((SELECT 55))$$, $$id <@ '{-999..5,75..999}'$$,
                  $$NOT id <@ '{-999..5,8..74}'$$]) test,
     partitions(format('SELECT FROM %s WHERE %s', partitioned, test)) p
ORDER BY 1, 2;
-- A default partition grows when a sibling goes, and so do the partitions below it.
CREATE TABLE range_rest PARTITION OF by_range DEFAULT PARTITION BY HASH (id);
CREATE TABLE range_rest_all PARTITION OF range_rest FOR VALUES WITH (MODULUS 1, REMAINDER 0);
SET plan_cache_mode = force_generic_plan;
PREPARE from_the_top AS SELECT count(*) FROM by_range WHERE id <@ $1;
PREPARE from_below AS SELECT count(*) FROM range_rest WHERE id <@ '{75}';
EXECUTE from_the_top('{75}');
EXECUTE from_below;
ALTER TABLE by_range DETACH PARTITION range_7;
INSERT INTO by_range VALUES (75);
EXECUTE from_the_top('{75}');
EXECUTE from_below;
DELETE FROM by_range WHERE id <@ '{75}' RETURNING id;
RESET plan_cache_mode;
-- It also has the keys below all bounds, which PostgreSQL forgets for a list beside IS NOT NULL.
INSERT INTO by_range VALUES (-3);
SELECT test, p.*
FROM unnest(ARRAY[$$id <@ '{-3,5}'$$, $$id <@ '{-999..-1,50..59}'$$, $$NOT id <@ '{0..49,60..9999}'$$,
                  $$(id <@ '{-3,5}' AND id IS NOT NULL OR id = 15)$$, $$id <@ '{5,15}'$$]) test,
     partitions('SELECT FROM by_range WHERE id IS NOT NULL AND ' || test) p;
DROP TABLE range_rest;
ALTER TABLE by_range ATTACH PARTITION range_7 FOR VALUES FROM (70) TO (80);
-- A partition that may be skipped costs less, or a few searches would start parallel workers.
CREATE INDEX ON by_range (id);
\set cost 'SELECT sum((scan->''Total Cost'')::numeric) AS cost FROM scans($$TABLE pruned$$) scan'
CREATE VIEW pruned AS SELECT FROM by_range WHERE id <@ (SELECT '{3,55}'::intset_ist);
SET enable_partition_pruning = off;
:cost \gset unpruned_
RESET enable_partition_pruning;
SELECT round(cost / :unpruned_cost, 1) FROM (:cost) t;
SELECT ist_reaches_ranges('{1}', '{1,2,3}');
SELECT ist_reaches_hash('{1}', 0, 0);

-- Row security and barrier views keep the index, and no function of the user meets a hidden row.
CREATE ROLE regress_set_reader;
ALTER TABLE docs ENABLE ROW LEVEL SECURITY;
CREATE POLICY most ON docs USING (score <> 3);
CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM docs WHERE score <> 3;
GRANT SELECT ON docs, groups, barrier TO regress_set_reader;
CREATE FUNCTION spy(bigint) RETURNS intset_ist STABLE COST 0.001 LANGUAGE plpgsql
  AS $$BEGIN IF $1 = 700 THEN RAISE 'saw a hidden row'; END IF; RETURN '{7}'; END$$;
SET ROLE regress_set_reader;
SELECT plan($$SELECT * FROM docs WHERE id <@ stored('few')$$);
SELECT plan($$SELECT * FROM barrier WHERE id <@ stored('few')$$);
SELECT count(*) FROM plan($$SELECT * FROM docs WHERE id <@ stored('few') OR shop = 5$$) WHERE plan ~ 'Seq Scan';
SELECT id FROM docs WHERE id <@ stored('few') ORDER BY id;
SELECT id FROM docs WHERE id <@ spy(id);
SELECT id FROM barrier WHERE id <@ spy(id);
SELECT id FROM docs WHERE id <@ stored('few') AND ist_min(spy(id)) <@ stored('few') ORDER BY id;
-- What prunes the partitions below a partition is not evaluated on their rows.
RESET ROLE;
CREATE TABLE layered (id bigint, score integer) PARTITION BY RANGE (id);
CREATE TABLE layer PARTITION OF layered DEFAULT PARTITION BY RANGE (id);
CREATE TABLE lowest_layer PARTITION OF layer DEFAULT;
INSERT INTO layered SELECT id, score FROM docs WHERE id IN (7, 700);
ALTER TABLE layered ENABLE ROW LEVEL SECURITY;
CREATE POLICY most ON layered USING (score::text <> '3');
GRANT SELECT ON layered TO regress_set_reader;
SET ROLE regress_set_reader;
SELECT id FROM layered WHERE id <@ '{14}' OR ist_min(spy(id)) = 7;
SELECT plan($$SELECT id FROM layered WHERE id <@ '{14}' OR id = 7$$);
-- A test whose set comes from the row is not leakproof, however it is spelled.
SELECT plan($$SELECT * FROM barrier WHERE ist_leakproof_member(id, spy(id))$$);
RESET ROLE;
-- The leakproof test is estimated even where a branch has a constant for its column.
CREATE VIEW branches WITH (security_barrier) AS
  SELECT 7::bigint AS id, score FROM docs WHERE number = 1 UNION ALL SELECT id, score FROM docs;
SELECT count(*) FROM branches WHERE id <@ (SELECT ids FROM groups WHERE name = 'few') OR score < 0;
SELECT bool_or(proleakproof) FROM pg_proc WHERE proname IN ('ist_contains', 'ist_contained_by');

-- GIN is searched for a large set in pieces, and the rows that it is sure of are not tested again.
CREATE TABLE tagged AS SELECT ARRAY[n, n % 3]::intset_ist AS tags FROM generate_series(3, 3000) n;
INSERT INTO tagged VALUES ('{}'), (NULL);
CREATE INDEX ON tagged USING gin (tags);
INSERT INTO groups SELECT 'spread', ist_agg(100 * n) FROM generate_series(0, 40) n;
SET enable_seqscan = off;
SELECT plan($$SELECT * FROM tagged WHERE tags && stored('spread')$$);
SELECT plan($$SELECT * FROM tagged WHERE tags <@ stored('spread')$$);
SELECT (SELECT count(*) FROM tagged WHERE tags && ids), (SELECT count(*) FROM tagged WHERE tags <@ ids)
FROM groups WHERE name IN ('spread', 'none') ORDER BY name;
SELECT (SELECT count(*) FROM groups JOIN tagged ON ids && tags WHERE name = 'spread'),
       (SELECT count(*) FROM groups JOIN tagged ON ids @> tags WHERE name = 'spread');
SELECT count(*) FROM tagged WHERE tags && (SELECT ids FROM groups WHERE name = 'spread') AND tags @> 1;
SELECT cardinality(piece) FROM unnest(ist_search_pieces(stored('spread'), 41)) piece;
SELECT cardinality(piece) FROM unnest(ist_search_pieces(stored('spread'), 40)) piece;

-- A connection's first query gets the same plan, and loading the library changes no other plan.
\set other 'SELECT * FROM docs a JOIN docs b USING (id) WHERE a.shop = 5 AND odd(b.score, 2)'
CREATE FUNCTION explained(query text, OUT plan text) LANGUAGE plpgsql
  AS $$BEGIN EXECUTE 'EXPLAIN (FORMAT YAML) ' || query INTO plan; END$$;
CREATE FUNCTION odd(integer, integer) RETURNS boolean STABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 % $2 = 1; END';
\connect
SELECT explained(:'other') AS before_loading \gset
SELECT FROM ist_info() \gset
SELECT explained(:'other') = :'before_loading';
\connect
SELECT plan($$SELECT * FROM docs WHERE id <@ (SELECT ids FROM groups WHERE name = 'few')$$);
\connect
SELECT calls_by('SELECT FROM groups WHERE ist_jaccard(ids, steady((SELECT 1))) > 0');

DROP VIEW barrier, branches, pruned;
DROP TABLE docs, groups, teams, by_range, by_list, by_hash, layered, tagged;
DROP FUNCTION stored, plan, scans, steady, unsteady, calls_by, partitions, spy, explained, odd;
DROP SEQUENCE calls;
DROP ROLE regress_set_reader;
