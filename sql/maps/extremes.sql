-- ist_min_agg and ist_max_agg, in every kind of plan.
\pset format unaligned
\pset tuples_only on
\set VERBOSITY terse

-- NULLs are skipped, and nothing left gives NULL. Any bigint can be the least or the greatest.
SELECT ist_min_agg(k, v), ist_max_agg(k, v), ist_max_agg(k, v) FILTER (WHERE v IS NULL) IS NULL
FROM (VALUES (NULL, 9), (1, 5), (2, NULL), (1, -5), (3, 0), (4, 9223372036854775807), (5, -9223372036854775808)) t(k, v);
SELECT ist_min_agg(m), ist_max_agg(m), ist_min_agg(m) FILTER (WHERE m = '{}'), ist_min_agg(m) FILTER (WHERE false) IS NULL
FROM unnest('{NULL,"{1..3:1}","{}","{3:-1,9:2}"}'::intmap_ist[]) m;
SELECT ist_histogram(ist_min_agg(m)), ist_histogram(ist_max_agg(m))
FROM unnest('{"{0..999999999999:5}","{500..9999999999999:7}","{600:6}"}'::intmap_ist[]) m;

-- A state passes through text, as between servers. Each step keeps its meaning on another's state.
SELECT ist_sums_final(ist_min_combine(a::text::intmap_ist_sums, b)), ist_sums_final(ist_max_combine(a, b))
FROM ist_min_row_step(ist_min_row_step(NULL, 4, 8), 4, 9) a, ist_max_map_step(NULL, '{4:3,5:1}') b;
SELECT ist_sums_final(ist_min_row_step('{4:-2};{4:1}', 4, 0));
CREATE AGGREGATE at_least(bigint, bigint) (
  SFUNC = ist_max_row_step, STYPE = intmap_ist_sums, FINALFUNC = ist_sums_final, INITCOND = '{1..2:4};{}');
SELECT at_least(k, v) FROM (VALUES (1, 3), (2, 7), (3, 1)) t(k, v);

CREATE TABLE facts AS
SELECT g, g % 4 AS large_group, hashint8(g) % 100 + 1000 * (g % 4 - 2) AS value,
       CASE WHEN g % 4 = 0 THEN hashint8extended(g % 9000, 1) ELSE hashint8(g + 1) % 9000 END AS key
FROM generate_series(1::bigint, 60000) g;
CREATE TABLE parts AS
SELECT large_group, ist_min_agg(key, value) AS low, ist_max_agg(key, value) AS high FROM facts GROUP BY 1, g % 201;
CREATE TABLE by_hand AS
SELECT large_group, jsonb_object_agg(key, low)::intmap_ist AS low, jsonb_object_agg(key, high)::intmap_ist AS high
FROM (SELECT large_group, key, min(value) AS low, max(value) AS high FROM facts GROUP BY 1, 2) t
GROUP BY 1;
ANALYZE facts, parts;
CREATE VIEW agreement AS
SELECT count(*), bool_and((r.low, r.high, p.low, p.high) = (h.low, h.high, h.low, h.high))
FROM by_hand h
JOIN (SELECT large_group, ist_min_agg(key, value) AS low, ist_max_agg(key, value) AS high FROM facts GROUP BY 1) r
  USING (large_group)
JOIN (SELECT large_group, ist_min_agg(low) AS low, ist_max_agg(high) AS high FROM parts GROUP BY 1) p
  USING (large_group);
CREATE FUNCTION plan_has(pattern text, query text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
  plan text;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
  RETURN plan ~ pattern;
END $$;
SELECT plan_has('Set Aggregate', 'SELECT ist_min_agg(key, value), ist_max_agg(key, value) FROM facts');
TABLE agreement;

SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off;
TABLE agreement;
SET ist.enable_set_aggregate = off;
SELECT plan_has('"Partial Mode": "Partial"', 'SELECT ist_min_agg(key, value) FROM facts'),
       plan_has('"Partial Mode": "Partial"', 'SELECT ist_max_agg(high) FROM parts');
TABLE agreement;
SELECT (SELECT ist_min_agg(key, value) FROM facts) = (SELECT ist_min_agg(low) FROM by_hand),
       (SELECT ist_max_agg(key, value) FROM facts) = (SELECT ist_max_agg(high) FROM parts);
RESET ALL;

-- Windows: growing frames, narrow ones that start anew, and wide ones that rows leave.
CREATE TABLE series AS
SELECT g, nullif(hashint8(g) % 20, 7) AS key, nullif(hashint8(-g) % 9, 2) AS value FROM generate_series(1::bigint, 330) g;
ALTER TABLE series ADD m intmap_ist;
UPDATE series SET m = ist_map(int8range(key * 5, key * 5 + 70)::intset_ist, value) WHERE key IS NOT NULL;
CREATE FUNCTION frames_agree(before int, after int) RETURNS boolean LANGUAGE sql AS $$
  SELECT bool_and((a, b, c, d) IS NOT DISTINCT FROM (a2, b2, c2, d2))
  FROM (SELECT g, ist_min_agg(key, value) OVER w, ist_max_agg(key, value) OVER w, ist_min_agg(m) OVER w, ist_max_agg(m) OVER w
        FROM series WINDOW w AS (ORDER BY g ROWS BETWEEN before PRECEDING AND after FOLLOWING)) f(g, a, b, c, d),
       LATERAL (SELECT ist_min_agg(key, value), ist_max_agg(key, value), ist_min_agg(m), ist_max_agg(m)
                FROM series WHERE g BETWEEN f.g - before AND f.g + after) p(a2, b2, c2, d2) $$;
SELECT frames_agree(0, 0), frames_agree(2, 1), frames_agree(40, 0), frames_agree(150, 20), frames_agree(0, 400);
SELECT bool_and(ist_max_value(m) = running) FROM (
  SELECT ist_max_agg(key, value) OVER w AS m, max(value) OVER w AS running
  FROM facts WHERE g <= 3000 WINDOW w AS (ORDER BY g)) t;

-- A frame whose rows outgrow their memory goes on without them. Day 3 has 300 MB.
CREATE TABLE large AS SELECT ist_sum_agg(g, hashint8extended(g, 0)) AS m FROM generate_series(1, 125000) g;
SELECT DISTINCT day, m -> 0, ist_map_cardinality(m) FROM (
  SELECT day, ist_min_agg(CASE day WHEN 3 THEN m ELSE '{}' END || ist_map('{0}', day)) OVER (ORDER BY day RANGE 1 PRECEDING) AS m
  FROM large, generate_series(0, 5) day, generate_series(1, 300)) t
ORDER BY day;

DROP VIEW agreement;
DROP AGGREGATE at_least(bigint, bigint);
DROP FUNCTION plan_has, frames_agree;
DROP TABLE facts, parts, by_hand, series, large;
