-- Seeded comparisons of the aggregates with plain SQL, in each kind of plan.
\pset format unaligned
SET jit = off;
-- These are PostgreSQL's own plans. set_aggregate.sql has the aggregate node.
SET ist.enable_set_aggregate = off;
SET max_parallel_workers_per_gather = 0;
SELECT setseed(0.25);

-- Groups of 1 to 20,000 rows, of five shapes. The rows of a group are dealt to up to seven sets.
CREATE TABLE events (grp integer, part integer, v bigint) PARTITION BY LIST (part);
CREATE TABLE events_low PARTITION OF events FOR VALUES IN (0, 1, 2);
CREATE TABLE events_high PARTITION OF events DEFAULT;
INSERT INTO events
SELECT grp, floor(random() * (1 + grp % 7)),
       CASE WHEN random() < 0.02 THEN NULL
            WHEN grp % 5 = 0 THEN floor(random() * 20)::bigint
            WHEN grp % 5 = 1 THEN floor(random() * size / 4)::bigint - 100
            WHEN grp % 5 = 2 THEN floor(random() * 2e9)::bigint
            WHEN grp % 5 = 3 THEN hashint8extended(floor(random() * size / 3)::bigint, 0)
            ELSE n / 3 + n / 300 * 1000000::bigint END
  FROM generate_series(1, 300) grp,
       LATERAL (SELECT CASE WHEN grp <= 5 THEN 20000 WHEN grp <= 40 THEN 20 * grp ELSE 1 + grp % 40 END) s(size),
       generate_series(1, size) n
 ORDER BY random();

-- Five copies of each set change no result, and make partial aggregation pay.
CREATE TABLE sets (grp integer, part integer, s intset_ist, copy integer) PARTITION BY LIST (part);
CREATE TABLE sets_low PARTITION OF sets FOR VALUES IN (0, 1, 2);
CREATE TABLE sets_high PARTITION OF sets DEFAULT;
INSERT INTO sets
SELECT * FROM (SELECT grp, part, array_agg(v) FILTER (WHERE v IS NOT NULL) FROM events GROUP BY grp, part) parts,
              generate_series(1, 5)
 ORDER BY random();
-- With this target ANALYZE reads every row, so the plans do not depend on a random sample.
ALTER TABLE events ALTER part SET STATISTICS 500;
ANALYZE events, sets;

CREATE TABLE plain AS
SELECT grp, array_agg(v ORDER BY v) AS in_any,
       coalesce(array_agg(v ORDER BY v) FILTER (WHERE holders = sets), '{}') AS in_all,
       coalesce(array_agg(v ORDER BY v) FILTER (WHERE holders % 2 = 1), '{}') AS in_odd
  FROM (SELECT grp, v, count(DISTINCT part) AS holders FROM events WHERE v IS NOT NULL GROUP BY grp, v) members
  JOIN (SELECT grp, count(s) AS sets FROM sets WHERE copy = 1 GROUP BY grp) sizes USING (grp)
 GROUP BY grp;
SELECT count(*) > 290 AND count(*) FILTER (WHERE in_all NOT IN ('{}', in_any)) > 20 AS varied FROM plain;

CREATE VIEW built AS SELECT grp, ist_agg(v) AS in_any FROM events GROUP BY grp;
CREATE VIEW combined AS
SELECT grp, ist_union_agg(s) AS in_any, ist_intersect_agg(s) AS in_all, ist_xor_agg(s) AS in_odd
  FROM sets GROUP BY grp;

-- Whether both plans have the given step, and how many groups differ from plain SQL.
CREATE FUNCTION compare(step text, OUT planned boolean, OUT wrong bigint) LANGUAGE plpgsql AS $$
DECLARE
  query text;
  plan json;
BEGIN
  planned := true;
  FOREACH query IN ARRAY '{built,combined}'::text[] LOOP
    query := format('CREATE TABLE %s_now AS TABLE %1$s', query);
    EXECUTE 'EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) ' || query INTO plan;
    planned := planned AND plan::text ~ step;
  END LOOP;
  PERFORM ist_check(b.in_any), ist_check(c.in_any), ist_check(in_all), ist_check(in_odd)
     FROM built_now b JOIN combined_now c USING (grp);
  SELECT count(*) INTO wrong
    FROM plain p FULL JOIN built_now b USING (grp) FULL JOIN combined_now c USING (grp)
   WHERE (b.in_any::bigint[], c.in_any::bigint[], c.in_all::bigint[], c.in_odd::bigint[])
         IS DISTINCT FROM (p.in_any, p.in_any, p.in_all, p.in_odd);
  DROP TABLE built_now, combined_now;
END $$;

SET enable_hashagg = off;
SELECT * FROM compare('"Strategy": "Sorted"');
RESET enable_hashagg;
SET enable_sort = off;
SELECT * FROM compare('"Strategy": "Hashed"');
SET work_mem = '64kB';
SET hash_mem_multiplier = 1;
SELECT * FROM compare('"Disk Usage": [1-9]');
RESET work_mem;
RESET enable_sort;

SET enable_partitionwise_aggregate = on;
SET cpu_tuple_cost = 1;
SELECT * FROM compare('"Partial Mode": "Partial"');
RESET cpu_tuple_cost;
RESET enable_partitionwise_aggregate;

SET max_parallel_workers_per_gather = 2;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT * FROM compare('"Node Type": "Gather.*"Partial Mode": "Partial"');
SELECT (SELECT ist_agg(v)::bigint[] FROM events) = array_agg(DISTINCT v) AS built,
       (SELECT ist_union_agg(s)::bigint[] FROM sets) = array_agg(DISTINCT v) AS combined,
       (SELECT ist_union_cardinality_agg(s) FROM sets) = count(DISTINCT v) AS counted
  FROM events WHERE v IS NOT NULL;
SET max_parallel_workers_per_gather = 0;

-- Grouping sets, hashed and sorted at once, with FILTER and DISTINCT.
CREATE VIEW cubed AS
SELECT grp % 4 AS quarter, part, ist_agg(v) FILTER (WHERE v % 3 = 0)::bigint[] AS members
  FROM events WHERE grp > 5 GROUP BY CUBE (1, 2);
CREATE TABLE plain_cube AS
SELECT grp % 4 AS quarter, part, array_agg(DISTINCT v) FILTER (WHERE v % 3 = 0) AS members,
       ist_agg(DISTINCT v) FILTER (WHERE v % 3 = 0) AS distinct_set
  FROM events WHERE grp > 5 GROUP BY CUBE (1, 2);
SELECT count(*) AS cells, count(*) FILTER (WHERE distinct_set::bigint[] = members) AS right FROM plain_cube;
SELECT count(*) AS right FROM (TABLE cubed INTERSECT SELECT quarter, part, members FROM plain_cube) same;
SELECT count(*) AS right
  FROM (SELECT grp % 4, part, ist_union_agg(s)::bigint[] FROM sets WHERE grp > 5 GROUP BY CUBE (1, 2)
        INTERSECT
        SELECT grp % 4, part, array_agg(DISTINCT v) FROM events WHERE grp > 5 AND v IS NOT NULL
         GROUP BY CUBE (1, 2)) same;

-- Windows, against the arrays of the same frames.
CREATE FUNCTION members_held(frame intset_ist[], rule text) RETURNS bigint[] STRICT LANGUAGE sql AS $$
  SELECT ARRAY(SELECT v FROM unnest(frame) s, unnest(s::bigint[]) v GROUP BY v
               HAVING CASE rule WHEN 'all' THEN count(*) = cardinality(frame)
                                WHEN 'odd' THEN count(*) % 2 = 1 ELSE true END
                ORDER BY v) $$;
CREATE FUNCTION compare_frames(frame text, OUT frames bigint, OUT wrong bigint) LANGUAGE plpgsql AS $body$
BEGIN
  EXECUTE format($$
    SELECT count(*), count(*) FILTER (WHERE ours IS DISTINCT FROM
             (members_held(sets, 'any'), members_held(sets, 'all'), members_held(sets, 'odd'),
              members_held(ARRAY[least_members::intset_ist], 'any')))
      FROM (SELECT ((ist_union_agg(s) OVER w)::bigint[], (ist_intersect_agg(s) OVER w)::bigint[],
                    (ist_xor_agg(s) OVER w)::bigint[], coalesce(ist_agg(ist_min(s)) OVER w, '{}')::bigint[]) AS ours,
                   array_agg(s) OVER w AS sets, array_agg(ist_min(s)) OVER w AS least_members
              FROM sets WHERE grp BETWEEN 6 AND 30 AND copy = 1 AND s IS NOT NULL
            WINDOW w AS (PARTITION BY grp %% 5 ORDER BY grp %s)) framed $$, frame)
  INTO frames, wrong;
END $body$;
SELECT frame, c.* FROM unnest(ARRAY[
    'ROWS UNBOUNDED PRECEDING', 'RANGE UNBOUNDED PRECEDING', 'ROWS 3 PRECEDING',
    'GROUPS BETWEEN 1 PRECEDING AND CURRENT ROW', 'ROWS BETWEEN 3 PRECEDING AND 1 PRECEDING',
    'ROWS BETWEEN 2 PRECEDING AND 2 FOLLOWING EXCLUDE CURRENT ROW']) frame,
  compare_frames(frame) c;

-- A long running set, a row at a time.
SELECT count(*) AS rows, count(*) FILTER (WHERE seen = firsts AND holds) AS right
  FROM (SELECT cardinality(ist_agg(v) OVER w) AS seen, count(*) FILTER (WHERE first) OVER w AS firsts,
               ist_agg(v) OVER w @> v AS holds
          FROM (SELECT n, v, n = min(n) OVER (PARTITION BY v) AS first
                  FROM (SELECT n, floor(random() * 20000)::bigint * 977 AS v FROM generate_series(1, 20000) n) r) f
        WINDOW w AS (ORDER BY n)) running;

DROP FUNCTION compare, compare_frames, members_held;
DROP VIEW built, combined, cubed;
DROP TABLE events, sets, plain, plain_cube;
