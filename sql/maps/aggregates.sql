-- The aggregates that give a map, in every kind of plan.
\pset format unaligned
\pset tuples_only on
\set VERBOSITY terse

-- NULLs are skipped, and nothing left gives NULL. A sum of zero keeps its key.
SELECT ist_sum_agg(k, v), ist_count_agg(k), ist_sum_agg(k, v) FILTER (WHERE v IS NULL) IS NULL
FROM (VALUES (NULL, 9), (1, 5), (2, NULL), (1, -5), (3, 4), (3, 4)) t(k, v);
SELECT ist_sum_agg(m), ist_sum_agg(m) FILTER (WHERE m = '{}'), ist_sum_agg(m) FILTER (WHERE false) IS NULL
FROM unnest('{NULL,"{1..3:1}","{}","{3:-1,9:2}"}'::intmap_ist[]) m;
SELECT ist_count_members_agg(s) FILTER (WHERE cardinality(s) < 9),
       ist_format(ist_keys_by_value(ist_count_members_agg(s), '[2,)'))
FROM unnest('{NULL,"{1,2}","{2,3}","{}","{9..999999999999}","{500..9999999999999}"}'::intset_ist[]) s;

-- A sum may pass outside bigint on its way, but not end there.
CREATE TABLE extremes AS
SELECT g, g % 3 AS key, CASE WHEN g <= 3000 THEN 9223372036854775807 ELSE -9223372036854775806 END AS value
FROM generate_series(1, 6000) g;
SELECT ist_sum_agg(key, value), ist_sum_agg(key, value ORDER BY value),
       ist_sum_agg(ist_map(int8range(key * 1000, 3000)::intset_ist, value)) & '{0,1000,2999}'
FROM extremes;
SELECT ist_sum_agg(key, value) FROM extremes WHERE g <> 2;
SELECT ist_sum_agg(key, value) FROM extremes WHERE g NOT IN (5999, 5996);
\echo :LAST_ERROR_SQLSTATE

-- So may the state that a worker, or another server, hands over.
SELECT ist_sums_final(ist_sums_combine(high::text::intmap_ist_sums, low::text::intmap_ist_sums))
FROM ist_sum_row_step(ist_sum_row_step(NULL, 4, 9223372036854775807), 4, 9223372036854775807) high,
     ist_sum_map_step(ist_count_step(NULL, 5), '{4:-9223372036854775808}') low;
SELECT ist_sums_final('{4:-2};{4:1}');
SELECT '{4:-2}'::intmap_ist_sums;

CREATE TABLE facts AS
SELECT g, g % 3000 AS small_group, g % 4 AS large_group, hashint8(g) % 100 AS value,
       CASE WHEN g % 4 = 0 THEN hashint8extended(g % 9000, 1) ELSE hashint8(g + 1) % 9000 END AS key
FROM generate_series(1::bigint, 60000) g;
CREATE TABLE parts AS
SELECT small_group % 200 AS part, large_group, ist_sum_agg(key, value) AS m, ist_agg(key) AS s FROM facts GROUP BY 1, 2;
CREATE TABLE by_hand AS
SELECT large_group, jsonb_object_agg(key, total)::intmap_ist AS sums, jsonb_object_agg(key, n)::intmap_ist AS counts,
       jsonb_object_agg(key, parts)::intmap_ist AS parts
FROM (SELECT large_group, key, sum(value) AS total, count(*) AS n, count(DISTINCT small_group % 200) AS parts
      FROM facts GROUP BY 1, 2) t
GROUP BY 1;
ANALYZE extremes, facts, parts;
CREATE VIEW agreement AS
SELECT count(*), bool_and((r.sums, r.counts, p.sums, p.parts) = (h.sums, h.counts, h.sums, h.parts))
FROM by_hand h
JOIN (SELECT large_group, ist_sum_agg(key, value) AS sums, ist_count_agg(key) AS counts FROM facts GROUP BY 1) r
  USING (large_group)
JOIN (SELECT large_group, ist_sum_agg(m) AS sums, ist_count_members_agg(s) AS parts FROM parts GROUP BY 1) p
  USING (large_group);
CREATE FUNCTION plan_has(pattern text, query text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
  plan text;
BEGIN
  EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
  RETURN plan ~ pattern;
END $$;
TABLE agreement;

SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SET parallel_leader_participation = off;
SELECT plan_has('"Stage": "Partial"', 'SELECT ist_sum_agg(key, value) FROM extremes');
SELECT ist_sum_agg(key, value) FROM extremes;
SET ist.enable_set_aggregate = off;
SELECT plan_has('"Partial Mode": "Partial"', 'TABLE agreement'),
       plan_has('"Partial Mode": "Partial"', 'SELECT ist_sum_agg(key, value) FROM extremes');
TABLE agreement;
SELECT ist_sum_agg(key, value) FROM extremes;
RESET ALL;

-- A hash aggregate sees the memory of its states, and spills.
SET ist.enable_set_aggregate = off;
SET work_mem = '256kB';
SET enable_sort = off;
\set grouped 'SELECT small_group, ist_sum_agg(key, value) AS m FROM facts GROUP BY 1'
SELECT plan_has('"Disk Usage": [1-9]', :'grouped');
SELECT count(*), ist_sum_agg(m) = (SELECT ist_sum_agg(sums) FROM by_hand) FROM (:grouped) t;
SELECT count(*), sum(ist_sum(m)) FROM (SELECT ist_count_agg(key) AS m FROM facts GROUP BY CUBE (large_group, g % 5)) t;
RESET ALL;

-- Windows: growing frames, narrow ones that start anew, and wide ones that rows leave.
CREATE TABLE series AS
SELECT g, nullif(hashint8(g) % 90, 7) AS key, nullif(hashint8(-g) % 3, 2) AS value FROM generate_series(1::bigint, 330) g;
ALTER TABLE series ADD m intmap_ist, ADD s intset_ist;
UPDATE series SET s = int8range(key, key + 70)::intset_ist WHERE key IS NOT NULL;
UPDATE series SET m = ist_map(s, value);
CREATE FUNCTION frames_agree(before int, after int) RETURNS boolean LANGUAGE sql AS $$
  SELECT bool_and((a, b, c, d) IS NOT DISTINCT FROM (a2, b2, c2, d2))
  FROM (SELECT g, ist_sum_agg(key, value) OVER w, ist_count_agg(key) OVER w, ist_sum_agg(m) OVER w,
               ist_count_members_agg(s) OVER w
        FROM series WINDOW w AS (ORDER BY g ROWS BETWEEN before PRECEDING AND after FOLLOWING)) f(g, a, b, c, d),
       LATERAL (SELECT ist_sum_agg(key, value), ist_count_agg(key), ist_sum_agg(m), ist_count_members_agg(s)
                FROM series WHERE g BETWEEN f.g - before AND f.g + after) p(a2, b2, c2, d2) $$;
SELECT frames_agree(0, 0), frames_agree(2, 1), frames_agree(40, 0), frames_agree(150, 20);
SELECT bool_and(total = running) FROM (
  SELECT ist_sum(ist_sum_agg(key, value) OVER w) AS total, sum(value) OVER w AS running
  FROM facts WHERE g <= 6000 WINDOW w AS (ORDER BY g)) t;
SELECT min(m -> 0), max(m -> 0) FROM (
  SELECT ist_sum_agg(0, value) OVER (ORDER BY g % 3000 RANGE 100 PRECEDING) AS m FROM extremes) t;

DROP VIEW agreement;
DROP FUNCTION plan_has, frames_agree;
DROP TABLE extremes, facts, parts, by_hand, series;
