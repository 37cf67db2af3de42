-- Any user may call the functions behind the aggregates, and build aggregates of their own on them.
\pset format unaligned
\pset null NULL

SELECT ist_agg_step(NULL, NULL), ist_agg_step(NULL, 1), ist_agg_step('{1}', NULL), ist_agg_step('{1}', 2);
SELECT ist_union_step('{1,2}', '{2,3}'), ist_intersect_step('{1,2}', '{2,3}'), ist_xor_step('{1,2}', '{2,3}'),
       ist_union_step('{1}', NULL), ist_agg_final('{1,2}'), ist_agg_final(NULL);

-- Without a final function the state itself is the result, and it is a set like any other.
CREATE AGGREGATE raw_agg(bigint) (SFUNC = ist_agg_step, STYPE = intset_ist);
CREATE TABLE states AS
  SELECT n, (SELECT raw_agg(v % n) FROM generate_series(2 * n, 1, -1) v) AS s
    FROM unnest('{1,3,100,5000}'::integer[]) n;
SELECT n, ist_format(s), cardinality(s), s = int8range(0, n)::intset_ist AS equal, ist_check(s)
  FROM states ORDER BY n;

-- A stored state is never written to, whoever gets it.
SELECT n, cardinality(ist_agg_step(s, -1)) AS one_more, cardinality(ist_union_step(s, '{-1,-2}')) AS two_more,
       cardinality(s)
  FROM states ORDER BY n;
SELECT ist_format(ist_union_agg(s)), ist_format(ist_intersect_agg(s)), ist_format(ist_xor_agg(s)) FROM states;
SELECT ist_format(ist_union_agg(ist_agg_step(s, -n))) FROM states;
SELECT n, ist_format(s) FROM states ORDER BY n;

-- Nor is a variable.
DO $$
DECLARE
  tiny intset_ist := (SELECT raw_agg(v) FROM generate_series(1, 2) v);
  large intset_ist := (SELECT raw_agg(v) FROM generate_series(1, 5000) v);
BEGIN
  large := large | 5001;
  PERFORM ist_agg_step(tiny, 0), ist_agg_step(large, 0), ist_xor_step(large, tiny);
  PERFORM ist_union_agg(s), ist_xor_agg(s) FROM (VALUES (tiny), (large), (tiny), ('{-1}')) v(s);
  RAISE NOTICE '% %', tiny, ist_format(large);
END $$;

-- Nor is the initial value, which all groups start from.
CREATE AGGREGATE with_zero(bigint) (SFUNC = ist_agg_step, STYPE = intset_ist, INITCOND = '{0}');
SELECT v / 1000 AS thousand, ist_format(with_zero(v)) FROM generate_series(998, 2001) v GROUP BY 1 ORDER BY 1;

-- A final function of the user's may change its own copy, for each row of a window.
CREATE FUNCTION without_least(s intset_ist) RETURNS intset_ist LANGUAGE plpgsql
  AS 'BEGIN s := s - ist_min(s); RETURN ist_agg_step(s, -1); END';
CREATE AGGREGATE but_least(bigint) (SFUNC = ist_agg_step, STYPE = intset_ist, FINALFUNC = without_least);
SELECT v, ist_format(s)
  FROM (SELECT v, but_least(v) OVER (ORDER BY v) AS s FROM generate_series(1, 600) v) running
 WHERE v IN (1, 2, 3, 599, 600);
SELECT v % 2 AS odd, cardinality(but_least(v)) FROM generate_series(1, 6000) v GROUP BY 1 ORDER BY 1;

-- An inverse function of the user's takes the state, and hands back it or another.
CREATE FUNCTION keep(s intset_ist, v bigint) RETURNS intset_ist LANGUAGE plpgsql AS 'BEGIN RETURN s; END';
CREATE AGGREGATE moving_agg(bigint) (
  SFUNC = ist_agg_step, STYPE = intset_ist, FINALFUNC = ist_agg_final,
  MSFUNC = ist_agg_step, MINVFUNC = keep, MSTYPE = intset_ist, MFINALFUNC = ist_agg_final);
SELECT count(*) FILTER (WHERE s = int8range(1, v, '[]')::intset_ist) AS right
  FROM (SELECT v, moving_agg(v) OVER (ORDER BY v ROWS 500 PRECEDING) AS s FROM generate_series(1, 700) v) moving;

-- Steps of two kinds on one state.
CREATE AGGREGATE mixed_agg(intset_ist) (
  SFUNC = ist_union_step, STYPE = intset_ist,
  MSFUNC = ist_union_step, MINVFUNC = ist_xor_step, MSTYPE = intset_ist);
SELECT ist_format(mixed_agg(int8range(1000 * n, 1000 * n + 500)::intset_ist) OVER (ORDER BY n ROWS 2 PRECEDING))
  FROM generate_series(1, 5) n;

-- A step as the final function leaves alone the state, which these two calls share.
CREATE AGGREGATE and_also(bigint ORDER BY bigint) (
  SFUNC = ist_agg_step, STYPE = intset_ist, FINALFUNC = ist_agg_step, FINALFUNC_MODIFY = READ_ONLY);
SELECT n, ist_format(and_also(-1) WITHIN GROUP (ORDER BY v)), ist_format(and_also(-2) WITHIN GROUP (ORDER BY v))
  FROM unnest('{3,5000}'::integer[]) n, generate_series(1, n) v GROUP BY n ORDER BY n;

-- The final function as the step, and as both.
CREATE AGGREGATE constant_agg(*) (SFUNC = ist_agg_final, STYPE = intset_ist, INITCOND = '{1..5000}',
  FINALFUNC = ist_agg_final);
SELECT ist_format(constant_agg(*) OVER (ORDER BY v)) FROM generate_series(1, 2) v;
CREATE AGGREGATE extra_agg(bigint) (SFUNC = ist_agg_step, STYPE = intset_ist, FINALFUNC = ist_agg_step,
  FINALFUNC_EXTRA);
SELECT sum(cardinality(s)) FROM (SELECT extra_agg(v) OVER (ORDER BY v) AS s FROM generate_series(1, 600) v) running;

-- A state that an error has left half done is refused from then on.
CREATE FUNCTION try_twice(s intset_ist) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  outcomes text[];
BEGIN
  FOR attempt IN 1..2 LOOP
    BEGIN
      outcomes := outcomes || cardinality(s)::text;
    EXCEPTION WHEN OTHERS THEN
      outcomes := outcomes || SQLSTATE;
    END;
  END LOOP;
  RETURN outcomes;
END $$;
CREATE AGGREGATE stubborn_agg(bigint) (SFUNC = ist_agg_step, STYPE = intset_ist, FINALFUNC = try_twice,
  INITCOND = '{1..9223372036854775807}');
SELECT stubborn_agg(v) FROM generate_series(-1, 0) v;

DROP AGGREGATE raw_agg(bigint), with_zero(bigint), but_least(bigint), moving_agg(bigint), mixed_agg(intset_ist),
  and_also(bigint ORDER BY bigint), constant_agg(*), extra_agg(bigint), stubborn_agg(bigint);
DROP FUNCTION without_least, keep, try_twice;
DROP TABLE states;
