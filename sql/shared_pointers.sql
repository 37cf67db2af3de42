-- The executor gives one read-write pointer to several functions, and each may take the set over and
-- free it. test/queries/ tries many more such queries, with freed memory poisoned.
\pset format unaligned
CREATE TABLE pairs AS
  SELECT g, ist_agg(hashint8extended(i, g)) AS a, ist_agg(hashint8extended(i, g + 10)) AS b
  FROM generate_series(1, 3) g, generate_series(1, 2000) i GROUP BY g;

-- Beside a set-returning function, one value serves every row of the join.
CREATE FUNCTION capped(s intset_ist, most int) RETURNS intset_ist LANGUAGE plpgsql AS $$
BEGIN
  IF cardinality(s) <= most THEN RETURN s; END IF;
  RETURN ist_slice(s, 0, most);
END $$;
SELECT g, k, cardinality(capped(u, k)) AS size
FROM (SELECT g, a | b AS u, unnest(ARRAY[5000]) AS n FROM pairs) q, LATERAL generate_series(n, 5002) k
ORDER BY g, k;

-- The same for a set that has outlived the function, and the variable, in which it was made.
CREATE FUNCTION united(a intset_ist, b intset_ist) RETURNS intset_ist LANGUAGE plpgsql
  AS 'DECLARE s intset_ist := a | b; BEGIN RETURN s; END';
SELECT count(*) FILTER (WHERE capped(u, k) = a | b) AS right
FROM (SELECT a, b, united(a, b) AS u, unnest(ARRAY[5000]) AS n FROM pairs) q, LATERAL generate_series(n, 5002) k;

-- Two arguments own one set, and each lets go of it.
CREATE FUNCTION replace_both(x intset_ist, y intset_ist) RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN
  x := x | 1;
  y := y | 2;
  RETURN cardinality(x | y);
END $$;
SELECT count(*) FILTER (WHERE replace_both(u, u) = 4002 AND u = a | b) AS right
FROM (SELECT a, b, a | b AS u, unnest(ARRAY[5000]) AS n FROM pairs) q, LATERAL generate_series(n, 5002) k;

-- A window function's result serves each place that names it.
CREATE FUNCTION size_of(s intset_ist) RETURNS bigint LANGUAGE plpgsql AS 'BEGIN RETURN cardinality(s); END';
SELECT size_of(first_value(a | b) OVER w), cardinality(ist_shift(a, 1)), cardinality(first_value(a | b) OVER w)
FROM pairs WINDOW w AS (ORDER BY g);

-- A table rewrite checks the new value, and then stores it.
CREATE FUNCTION has_members(s intset_ist) RETURNS boolean LANGUAGE plpgsql IMMUTABLE
  AS 'BEGIN RETURN ist_min(s) IS NOT NULL; END';
CREATE TABLE rewritten AS SELECT g, a::bigint[] AS s, b::bigint[] AS r FROM pairs;
ALTER TABLE rewritten ALTER s TYPE intset_ist, ADD CHECK (has_members(s)), ADD CHECK (cardinality(r::intset_ist) > 0);
SELECT s = a AS is_a, s = b AS is_b FROM rewritten JOIN pairs USING (g);

-- PostgreSQL 18 gives a variable's set away in an assignment to it, here once for each element.
CREATE FUNCTION has_size(s intset_ist, size int) RETURNS boolean LANGUAGE plpgsql
  AS 'BEGIN s := united(s, ''{}''); s := united(s, ''{}''); RETURN cardinality(s) = size; END';
CREATE OPERATOR === (FUNCTION = has_size, LEFTARG = intset_ist, RIGHTARG = int);
DO $$
DECLARE
  first intset_ist := (SELECT a FROM pairs WHERE g = 1);
  s intset_ist;
BEGIN
  FOR i IN 1..3 LOOP
    s := first | i;
    s := CASE WHEN s === ANY ('{1,2,2001}') THEN '{1}' ELSE '{0}'::intset_ist END;
    RAISE NOTICE '%', s;
  END LOOP;
END $$;

-- A loop frees each set that it replaces, and never flattens one. Each set in memory has a context.
CREATE VIEW sets_in_memory AS SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'intset_ist';
CREATE FUNCTION with_member(s intset_ist, member bigint) RETURNS intset_ist LANGUAGE plpgsql
  AS 'BEGIN s := s | member; RETURN s; END';
CREATE FUNCTION with_member_or_empty(s intset_ist, member bigint) RETURNS intset_ist LANGUAGE plpgsql
  AS 'BEGIN s := s | member; RETURN s; EXCEPTION WHEN division_by_zero THEN RETURN ''{}''; END';
CREATE FUNCTION itself(s intset_ist) RETURNS intset_ist LANGUAGE sql RETURN s;
CREATE FUNCTION unless_empty(s intset_ist) RETURNS intset_ist LANGUAGE plpgsql
  AS 'BEGIN RETURN nullif(s, ''{}''); END';
CREATE DOMAIN members AS intset_ist CHECK (cardinality(VALUE) > 0);
CREATE FUNCTION repeat_change(statement text) RETURNS void LANGUAGE plpgsql AS $body$
BEGIN
  EXECUTE format($do$ DO $$
    DECLARE
      s intset_ist := (SELECT ist_agg(hashint8extended(i, 0)) FROM generate_series(1, 50000) i);
    BEGIN
      FOR i IN 1..200 LOOP %s; END LOOP;
      RAISE NOTICE '%% members, %% changes to one tree, at most 2 sets in memory: %%',
        cardinality(s), (ist_stats(s)).root_changes, (TABLE sets_in_memory) <= 2;
    END $$ $do$, statement);
END $body$;
SELECT count(repeat_change(statement)) FROM unnest(ARRAY[
  's := s | i',
  's := (s | i) - ist_min(s)',
  's := with_member(s, i)',
  's := with_member(with_member(s | i, i), i)',
  's := with_member_or_empty(s, i)',
  's := s | i; BEGIN s := with_member(s | -i, 1 / (i - i)); EXCEPTION WHEN division_by_zero THEN END',
  's := s | i; PERFORM size_of(s | -i)',
  'DECLARE t intset_ist := s | i; BEGIN s := t; s := s; END',
  'DECLARE t intset_ist := s; BEGIN s := NULL; s := t | i; END',
  's := CASE WHEN i % 2 = 1 THEN s | i ELSE s END',
  's := s | i; s := coalesce(NULL, nullif(s, ''{}''))',
  's := s | i; s := itself(s); s := unless_empty(s)',
  'DECLARE t members := s | i; BEGIN t := t; s := t; END']) statement;
DO $$
DECLARE
  s intset_ist := (SELECT ist_union_agg(a | b) FROM pairs);
BEGIN
  FOR i IN 1..20 LOOP s := s | i; COMMIT; END LOOP;
  RAISE NOTICE '% members, % in memory', cardinality(s), (TABLE sets_in_memory);
END $$;

-- An assignment gives the same without the call that shares a tree, and needs no right to make it.
CREATE FUNCTION assigned() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  m intmap_ist := (SELECT ist_map(a, 1) FROM pairs WHERE g = 1);
  n intmap_ist := m || '{1:2}';
  kept intmap_ist[];
BEGIN
  m := n;
  n := NULL;
  kept[1] := m;
  RETURN format('%s %s, in memory: %s', ist_sum(m), ist_sum(kept[1]),
                (SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'intmap_ist'));
END $$;
SELECT assigned();
SET ist.enable_reuse = off;
SELECT assigned();
RESET ist.enable_reuse;
CREATE ROLE regress_ist_assigner IN ROLE pg_read_all_stats;
GRANT SELECT ON pairs TO regress_ist_assigner;
REVOKE EXECUTE ON FUNCTION ist_map_share FROM PUBLIC;
SET ROLE regress_ist_assigner;
SELECT assigned();
RESET ROLE;
GRANT EXECUTE ON FUNCTION ist_map_share TO PUBLIC;
DROP OWNED BY regress_ist_assigner;
DROP ROLE regress_ist_assigner;

-- Nor does a query keep the sets of earlier rows, or leave any behind when it fails.
SELECT count(*) FILTER (WHERE size = 4001) AS right, max(in_memory) <= 3 AS freed
FROM (SELECT cardinality(with_member(united(a, b), i)) AS size,
             (SELECT count FROM sets_in_memory WHERE i > 0) AS in_memory
      FROM pairs, generate_series(1, 30) i) q;
SELECT with_member(capped(united(a, b), 5000), 1 / (g - g)) FROM pairs;
TABLE sets_in_memory;

DROP VIEW sets_in_memory;
DROP TABLE pairs, rewritten;
DROP OPERATOR === (intset_ist, int);
DROP FUNCTION has_size, capped, united, replace_both, size_of, has_members, with_member, with_member_or_empty, repeat_change,
  itself, unless_empty, assigned;
DROP DOMAIN members;
