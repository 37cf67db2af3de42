-- Stored sets: which TOAST pages are read, and that the answers are right however those lie.
SET max_parallel_workers_per_gather = 0;
SET jit = off;
CREATE FUNCTION hashes(n int, seed int) RETURNS intset_ist IMMUTABLE
  RETURN ARRAY(SELECT hashint8extended(i, seed) FROM generate_series(1, n) i)::intset_ist;

-- The buffers that a query touches, once the catalogs are cached.
CREATE FUNCTION buffers(query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
  plan json;
BEGIN
  EXECUTE query;
  EXECUTE 'EXPLAIN (ANALYZE, BUFFERS, TIMING OFF, FORMAT JSON) ' || query INTO plan;
  RETURN (plan #>> '{0,Plan,Shared Hit Blocks}')::bigint + (plan #>> '{0,Plan,Shared Read Blocks}')::bigint;
END $$;

CREATE TABLE big WITH (autovacuum_enabled = off) AS SELECT hashes(500000, 0) AS s;
SELECT pg_column_size(s) / 8000 AS pages FROM big \gset
SELECT :pages > 300 AS is_large;

-- Point questions read slices.
SELECT question, buffers(format('SELECT %s FROM big', question)) <= 30 AS is_sliced
FROM unnest(ARRAY['s @> 5', 'cardinality(s)', 'ist_min(s)', 'ist_max(s)', 'ist_rank(s, 5)',
                  'ist_nth(s, 123456)', 'ist_next(s, 5)', 'ist_prev(s, 5)', 'ist_slice(s, 9999, 10)',
                  'ist_within(s, ''[0,99999999999999)'')', 's & ''{-4000000000000000000,5}''',
                  's && ''{5,6}''', 's @> ''{5,6}''', '''{5,6}'' - s', 'ist_jaccard(s, ''{5}'')',
                  'ist_contains_each(s, ''{5,6}'')', '(SELECT unnest(s) LIMIT 1)']) question;

-- A full read takes each page once. Many lookups change to one, and a set that is the same for every
-- row is read once.
CREATE TABLE keys AS SELECT hashint8extended(i, i % 2) AS v FROM generate_series(1, 2000) i;
ANALYZE big, keys;
SELECT name, buffers(query) BETWEEN :pages * 0.9 AND :pages * most AS is_read_once
FROM (VALUES
  ('union', 1.1, 'SELECT cardinality(s | 5) FROM big'),
  ('batch', 1.1, 'SELECT ist_contains_each(s, ARRAY(TABLE keys)) FROM big'),
  ('unnest', 2.5, 'SELECT count(*) FROM big, unnest(s)'),
  ('sub-select', 2.5, 'SELECT count(*) FROM keys WHERE (SELECT s FROM big) @> v'),
  ('join', 2.5, 'SELECT count(*) FROM big JOIN keys ON s @> v'),
  ('changes', 1.2, 'SELECT sum(cardinality(s | v)) FROM big, keys')) cases(name, most, query);
SELECT count(*) FILTER (WHERE s @> v) AS found, sum(cardinality(s - v) - 500000) AS removed FROM big, keys;

-- Sets that take turns are kept too, and more of them than the cache holds are still told apart.
CREATE TABLE many AS SELECT id, hashes(3000, id) AS s FROM generate_series(1, 50) id;
SELECT buffers('SELECT (SELECT count(*) FROM many WHERE id <= 4 AND s @> v) FROM keys') < 2200 AS are_kept;
SELECT count(*) FROM generate_series(1, 100) i
WHERE ARRAY(SELECT id FROM many WHERE s @> hashint8extended(i, 1 + i % 50)) = ARRAY[1 + i % 50];

-- A scan of a table finds each value next to the one before it, with few visits to the index.
SELECT buffers('SELECT sum(cardinality(s)) FROM many') < 50 * 2.5 AS skips_the_index;

-- One expression of a function sees new values of one size, in one transaction.
DO $$
DECLARE
  s intset_ist;
  right_answers int := 0;
BEGIN
  CREATE TABLE changing AS SELECT hashes(3000, 0) AS s;
  FOR i IN 1..30 LOOP
    BEGIN
      IF i % 3 = 0 THEN
        TRUNCATE changing;
        INSERT INTO changing VALUES (hashes(3000, i));
      ELSE
        UPDATE changing SET s = hashes(3000, i);
      END IF;
      SELECT changing.s INTO s FROM changing;
      FOR seed IN i - 1..i LOOP
        right_answers := right_answers + ((s @> hashint8extended(7, seed)) = (seed = i))::int;
      END LOOP;
      IF i % 2 = 0 THEN RAISE division_by_zero; END IF;
    EXCEPTION WHEN division_by_zero THEN
    END;
  END LOOP;
  RAISE NOTICE '% of 60 are right', right_answers;
END $$;

-- Compressed values, in line and out of line. Those of one size differ in a single member.
CREATE TABLE squeezed (n int, extra int, s intset_ist);
ALTER TABLE squeezed ALTER s SET STORAGE extended;
INSERT INTO squeezed
SELECT n, extra, ARRAY(SELECT i * 4 + i % 3 FROM generate_series(1, n) i)::intset_ist | extra
FROM unnest('{20000,600000}'::int[]) n, unnest('{1003,1007}'::int[]) extra;
SELECT n, extra, pg_column_compression(s) IS NOT NULL AS is_compressed, pg_column_size(s) < 2000 AS in_line,
       cardinality(s), ist_nth(s, -1), s & '{1003,1007}' AS has,
       (SELECT count(*) FROM generate_series(1, 1000) x WHERE s @> x) AS low_members
FROM squeezed;
SELECT x, extra FROM generate_series(1003, 1007, 4) x,
LATERAL (SELECT extra FROM squeezed WHERE s @> x OFFSET 0) found;

-- Chunks that are scattered over the gaps that VACUUM left, among dead and rolled-back ones.
CREATE TABLE scattered (n int, seed int, s intset_ist) WITH (autovacuum_enabled = off);
INSERT INTO scattered SELECT n, i, hashes(n, i)
FROM generate_series(1, 300) i, LATERAL (SELECT 320 + i * 37 % 900 AS n) size;
DELETE FROM scattered WHERE seed % 3 <> 0;
VACUUM scattered;
BEGIN;
INSERT INTO scattered VALUES (5000, 1, hashes(5000, 1));
ROLLBACK;
INSERT INTO scattered SELECT n, n, hashes(n, n) FROM unnest('{2000,40000,9000,60000,700}'::int[]) n;
DELETE FROM scattered WHERE seed % 30 = 3;
CREATE VIEW scattered_check AS
SELECT count(*) AS sets,
       count(*) FILTER (WHERE s::bigint[] = hashes(n, seed)::bigint[]) AS right_whole,
       count(*) FILTER (WHERE s @> hashint8extended(n, seed) AND NOT s @> hashint8extended(0, seed))
         AS right_slices
FROM scattered;
TABLE scattered_check;
VACUUM FULL scattered;
TABLE scattered_check;

-- Operands from two tables, one of them temporary, and an error while their slices are being read.
CREATE TEMPORARY TABLE local_copy AS SELECT ist_slice(s, 1000, 50000) AS s FROM big;
SELECT ist_intersect_cardinality(big.s, local_copy.s), big.s @> local_copy.s FROM big, local_copy;
\set VERBOSITY sqlstate
SELECT ist_union_cardinality(s, '{1..9223372036854775807}') FROM big;
SELECT cardinality(s) FROM big;

SET client_min_messages = warning;
DROP TABLE big, keys, many, changing, squeezed, scattered CASCADE;
DROP FUNCTION hashes, buffers;
