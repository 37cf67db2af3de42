-- Estimates for sets that are known only at run time. ANALYZE reads these tables whole.
\pset format unaligned
\pset tuples_only on
SET jit = off;
SET max_parallel_workers_per_gather = 0;

CREATE TABLE people AS SELECT n AS id, 'z' || n % 5000 AS address, n % 2000 AS street
FROM generate_series(1, 22500) n ORDER BY md5(n::text);
ALTER TABLE people ADD PRIMARY KEY (id);
CREATE INDEX by_street ON people (street);
CREATE TABLE segments (name varchar PRIMARY KEY, ids intset_ist);
INSERT INTO segments
SELECT name, ist_agg(id) FILTER (WHERE id % step = 0)
FROM people, (VALUES ('few', 750), ('fifth', 5), ('half', 2), ('null', 99999)) v (name, step) GROUP BY 1
UNION ALL SELECT 'ends', '{-9000000..20,22481..9000000}';
CREATE TABLE unindexed AS TABLE segments;
VACUUM ANALYZE people, segments, unindexed;
CREATE FUNCTION segment(text) RETURNS intset_ist STABLE LANGUAGE plpgsql
  AS 'BEGIN RETURN (SELECT ids FROM segments WHERE name = $1); END';
CREATE FUNCTION top_of(query text) RETURNS jsonb LANGUAGE plpgsql AS $$
DECLARE
  plan jsonb;
BEGIN
  EXECUTE 'EXPLAIN (FORMAT JSON) ' || query INTO plan;
  RETURN plan #> '{0,Plan}';
END $$;
-- In the set's expression, [name] stands for a sub-select of that segment.
CREATE FUNCTION spelled(text) RETURNS text
  RETURN regexp_replace($1, '\[(\w+)\]', '(SELECT ids FROM segments WHERE name = ''\1'')', 'g');
CREATE FUNCTION guess(text) RETURNS numeric
  RETURN round((top_of('SELECT * FROM people WHERE id <@ ' || spelled($1))->'Plan Rows')::numeric, -1);

SELECT guess(source), source FROM unnest(ARRAY[
  '[few]', '[fifth]', '[half]', '[ends]', '[null]', '[missing]',
  $$(SELECT ids FROM unindexed WHERE name = 'half')$$,
  $$(SELECT ids FROM segments WHERE name = 'half' AND ids <> '{}')$$,
  '([half] | [fifth])', '([half] & [fifth])', '([half] - [fifth])', '([half] # [fifth])', '([few] & [fifth])',
  '([half] - 7)', $$([half] & '{1..1000}')$$, $$coalesce([half], '{}')$$,
  '(WITH c AS MATERIALIZED (SELECT [half] AS s) SELECT s | [fifth] FROM c)',
  '(SELECT ist_agg(id) FROM people WHERE street < 100)',
  $$(SELECT segment('half'))$$]) source;
SELECT round((top_of($$SELECT FROM people JOIN segments ON id <@ ids WHERE name = 'fifth'$$)->'Plan Rows')::numeric, -1);
-- Each CTE names the one before it twice.
SELECT guess('(WITH c0 AS MATERIALIZED (SELECT [few] AS s)'
  || string_agg(format(', c%s AS MATERIALIZED (SELECT s & s AS s FROM c%s)', n, n - 1), '') || ' TABLE c60)') > 0
FROM generate_series(1, 60) n;

-- Two sets are joined by hashing. A wide one reads the table, and a narrow one the index.
SELECT top_of(spelled(format('SELECT FROM people a JOIN people b USING (address) WHERE a.id <@ %s AND b.id <@ %1$s', source)))->>'Node Type'
FROM unnest(ARRAY['[half]', '([half] - [fifth])', $$(SELECT segment('half'))$$]) source;
SELECT top_of(spelled('SELECT * FROM people WHERE id <@ ' || source))->>'Node Type', source
FROM unnest(ARRAY['[half]', '[few]', '[ends]', $$(SELECT segment('half'))$$]) source;
-- An index that finds fewer rows wins.
SELECT top_of($$SELECT * FROM people WHERE id <@ (SELECT segment('half')) AND street = 7$$)::text LIKE '%by_street%';

-- The planner looks at no row that the user may not read.
CREATE ROLE regress_size_reader;
CREATE VIEW all_segments AS TABLE segments;
CREATE VIEW some_segments WITH (security_barrier) AS SELECT * FROM segments WHERE name <> 'half';
GRANT SELECT ON people, all_segments, some_segments TO regress_size_reader;
CREATE FUNCTION tells_size(source text) RETURNS boolean
  RETURN guess(format($$(SELECT ids FROM %s WHERE name = 'half')$$, source))
      <> guess(format($$(SELECT ids FROM %s WHERE name = 'fifth')$$, source));
SELECT tells_size('all_segments');
SET ROLE regress_size_reader;
SELECT tells_size('all_segments'), tells_size('some_segments');
RESET ROLE;
GRANT SELECT ON segments TO regress_size_reader;
SET ROLE regress_size_reader;
SELECT tells_size('segments');
RESET ROLE;
ALTER TABLE segments ENABLE ROW LEVEL SECURITY;
CREATE POLICY most ON segments USING (name <> 'half');
SET ROLE regress_size_reader;
SELECT tells_size('segments'), tells_size('all_segments');
RESET ROLE;
-- A cached plan keeps nothing that only another role may know.
PREPARE cached AS SELECT * FROM people WHERE id <@ (SELECT ids FROM all_segments WHERE name = 'half');
SELECT top_of('EXECUTE cached')->'Plan Rows' AS as_owner \gset
SET ROLE regress_size_reader;
SELECT top_of('EXECUTE cached')->'Plan Rows' <> :'as_owner';
RESET ROLE;
-- Nor does planning take predicate locks.
BEGIN ISOLATION LEVEL SERIALIZABLE;
SELECT tells_size('segments');
SELECT count(*) FROM pg_locks WHERE mode = 'SIReadLock' AND pid = pg_backend_pid();
COMMIT;

DROP VIEW all_segments, some_segments;
DROP FUNCTION tells_size, guess, spelled, top_of, segment;
DROP TABLE people, segments, unindexed;
DROP ROLE regress_size_reader;
