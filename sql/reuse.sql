-- A function gives its last result again for the same operands, and never for others.
\pset format unaligned
\pset tuples_only on
SET jit = off;

-- The sets of a group have one size and the same first bytes, and differ in their last member.
-- Those of the second group are stored out of line. Each stands in several rows in turn.
CREATE TABLE twins (size integer, n integer, s intset_ist, m intmap_ist);
INSERT INTO twins
SELECT size, n, s, ist_map(s, n)
FROM unnest('{300,30000}'::integer[]) size, generate_series(1, 4) n,
     LATERAL (SELECT ist_agg(i * 1000 + i % 7 + (i = size)::integer * n) AS s FROM generate_series(1, size) i) t;
CREATE TABLE repeated AS SELECT twins.*, copy FROM twins, generate_series(1, 4) copy ORDER BY size, n, copy;
ANALYZE twins, repeated;

CREATE AGGREGATE plain_union(intset_ist) (SFUNC = ist_union, STYPE = intset_ist);
CREATE FUNCTION meets(intset_ist, intset_ist) RETURNS boolean IMMUTABLE RETURN NOT ist_is_empty($1 & $2);
CREATE OPERATOR &? (LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = meets);
CREATE FUNCTION rows_of(query text, reuse text, OUT lines text) LANGUAGE plpgsql AS $$
BEGIN
  PERFORM set_config('ist.enable_reuse', reuse, true);
  EXECUTE format('SELECT array_agg(t::text ORDER BY t::text) FROM (%s) t', query) INTO lines;
END $$;
CREATE TABLE queries (query text);
INSERT INTO queries VALUES
  ('SELECT ist_max(s | 1), ist_sum(m), ist_max_value(m + m) FROM repeated'),
  ('SELECT ist_max(ist_shift(s - 1001, 1) # ist_keys(m)) FROM twins, generate_series(1, 4)'),
  ('SELECT ist_max(ist_shift(s, i / 3)), ist_max(ist_slice(s, i / 4, 2)) FROM twins, generate_series(1, 9) i'),
  ('SELECT ist_min_value(ist_only(m, ist_slice(s, 0, n % 2))) FROM repeated'),
  ('SELECT ist_max(s::text::intset_ist), ist_max(s::text::varchar::intset_ist), ist_max(s::bigint[]::intset_ist) FROM repeated'),
  ('SELECT (SELECT array_agg(ist_max(s | 1) + i) FROM generate_series(1, 4) i) FROM twins'),
  ('SELECT (SELECT array_agg(ist_max((SELECT s | 1) | 2) + i) FROM generate_series(1, 4) i) FROM twins'),
  ('SELECT (SELECT array_agg(ist_max((SELECT (SELECT s | 1) | 2) | 3) + i) FROM generate_series(1, 4) i) FROM twins'),
  ('SELECT (SELECT count(*) FROM generate_series(size * 1000, size * 1000 + 999) i WHERE i <@ (SELECT s | 1) AND i % 2 = 0) FROM twins'),
  ('SELECT (SELECT count(*) FILTER (WHERE i <@ s AND i % 2 = 0) + sum(i + ist_max(s | 1)) FROM generate_series(300000, 300999) i)
    FROM (SELECT s | 2 AS s FROM twins ORDER BY size, n OFFSET 0) sorted'),
  ('SELECT n, total FROM twins, LATERAL (SELECT i % 3, sum(i * ist_leakproof_member(i, s)::integer + ist_max(s - 1)) AS total
      FROM generate_series(300000, 300999) i GROUP BY 1) t'),
  ('SELECT n, total FROM twins, LATERAL (SELECT sum(i * (i <@ (s | 1))::integer) OVER (ORDER BY i) AS total
      FROM generate_series(299500, 300499) i OFFSET 999) t'),
  ('SELECT n, i <@ ((SELECT s FROM twins WHERE n = 1 LIMIT 1) | (n + 300000)) FROM twins, generate_series(300000, 300009) i'),
  ('WITH RECURSIVE r (s, step) AS (SELECT s, 0 FROM twins UNION ALL
      SELECT (SELECT s | (40000000 + step) FROM generate_series(1, 3) OFFSET 2), step + 1 FROM r WHERE step < 3)
    SELECT cardinality(s), ist_max(s) FROM r'),
  ('SELECT ist_max(lag(s | 1, 3) OVER w), ist_max(first_value(s | 2) OVER w) FROM repeated WINDOW w AS (ORDER BY size, n, copy)'),
  ('SELECT ist_max(unnest(array_agg(s | 1 ORDER BY size, n))) FROM repeated'),
  ('SELECT ist_max(a.s | 1), count(*) FROM repeated a JOIN repeated b ON (a.s | 1) = (b.s | 1) GROUP BY a.s | 1'),
  ('SELECT copy, size, cardinality(plain_union(s)), cardinality(plain_union(s | 1)) FROM repeated GROUP BY 1, 2'),
  ('SELECT s &? ANY (ARRAY[''{1}'', ''{1}'', ''{1}'', ARRAY[size * 1000 + 8]::intset_ist]) FROM repeated'),
  ('SELECT n, (n + 300006) <@ ANY (SELECT s | 1 FROM repeated WHERE n <> 2) FROM twins');
SELECT rows_of(query, 'on') = rows_of(query, 'off'), left(query, 70) FROM queries;
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET min_parallel_table_scan_size = 0;
SELECT query FROM queries WHERE rows_of(query, 'on') IS DISTINCT FROM rows_of(query, 'off');
RESET ALL;
SET jit = off;

-- In PL/pgSQL, one expression meets other values of its variables in each round: as a simple
-- expression, in a query, and in a cursor that is open while they change.
CREATE FUNCTION rounds(OUT simple bigint, OUT queried bigint, OUT fetched bigint) RETURNS SETOF record
LANGUAGE plpgsql AS $$
DECLARE
  grown intset_ist;
  list bigint[] := ARRAY[0];
  early refcursor;
BEGIN
  FOR round IN 1..3 LOOP
    SELECT s INTO grown FROM twins WHERE size = 30000 AND n = round;
    list[1] := 40000000 + round;
    OPEN early FOR SELECT ist_max(grown | 1) + i - i FROM generate_series(1, 9) i;
    MOVE 3 IN early;
    FOR again IN 1..300 LOOP
      simple := ist_max(grown | list::intset_ist) + ((30000005 + round) <@ grown)::integer;
    END LOOP;
    SELECT sum(ist_max(grown | list::intset_ist) + (i <@ grown)::integer) / 300 INTO queried
    FROM generate_series(30000005 + round, 30000304 + round) i;
    grown := '{}';
    FETCH early INTO fetched;
    CLOSE early;
    RETURN NEXT;
  END LOOP;
END $$;
SELECT * FROM rounds();

-- Each run of a prepared statement has its own parameters and sub-selects.
SET plan_cache_mode = force_generic_plan;
PREPARE greatest_of(intset_ist) AS
  SELECT max(ist_max((SELECT s FROM twins WHERE size = 300 AND n = 1) | $1) + 0 * copy) FROM repeated;
EXECUTE greatest_of('{400001}');
EXECUTE greatest_of('{400002}');
UPDATE twins SET s = s | 400003 WHERE size = 300 AND n = 1;
EXECUTE greatest_of('{400002}');
RESET plan_cache_mode;

DROP TABLE twins, repeated, queries;
DROP AGGREGATE plain_union(intset_ist);
DROP OPERATOR &? (intset_ist, intset_ist);
DROP FUNCTION meets, rows_of, rounds;
