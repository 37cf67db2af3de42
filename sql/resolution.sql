-- How names, operators and literals resolve.
\set VERBOSITY sqlstate
CREATE TABLE one AS SELECT '{1,2,3}'::intset_ist AS s;

-- Narrow integers are members, and a quoted literal beside a set is a set.
SELECT s @> 2, s @> 2::smallint, 2 <@ s, s | 5, 5::smallint | s, s - 1, s - -1 FROM one;
SELECT s @> '{1}', '{1}' <@ s, s | '{1,9}', '{1,9}' & s, s - '{1}', s # '{1,9}', s && '{7}' FROM one;
SELECT ist_union(s, '{9}'), ist_except(s, 1), ist_contains(s, '{1}'), ist_contains('{1}', 1),
       ist_rank('{1,5}', 3), ist_contains_each(s, ARRAY[1, 7])
FROM one;
PREPARE typed(intset_ist, int) AS SELECT $1 @> $2;
EXECUTE typed('{4}', 4);
PREPARE untyped AS SELECT s & $1 FROM one;
EXECUTE untyped('{3,4}');
SELECT s | ARRAY[1] FROM one;
DROP TABLE one;

-- A bare literal could be an array or a set. PostgreSQL alone cannot tell its type either.
SELECT cardinality('{1,1}');
SELECT cardinality('{1,1}'::intset_ist), cardinality('{1,1}'::int[]), unnest('{1,1}'::int[]);

-- Queries that do not use the type mean the same with the extension as without it. Each overloaded
-- name is tried on all kinds of operand that could be taken for a set or a member.
CREATE FUNCTION meaning(expression text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  result text;
BEGIN
  EXECUTE format('SELECT concat(pg_typeof(v), '' '', v) FROM (SELECT %s AS v) e', expression) INTO result;
  RETURN result;
EXCEPTION WHEN OTHERS THEN
  RETURN NULL;
END $$;
CREATE TABLE expressions AS
WITH operands(o) AS (
  SELECT unnest(ARRAY['NULL', '''1''', '''{1}''', '1::smallint', '1', '1::bigint', '1.5', '1::oid', 'B''1''',
                      'ARRAY[1]', 'int8range(1, 3)', '''[1]''::jsonb', '''1''::text', '''1''::varchar',
                      'date ''2000-01-01''', '''a''::tsvector', 'inet ''10.0.0.0''']))
SELECT format('%s %s %s', l.o, operator, r.o) AS expression
FROM operands l, operands r, unnest('{|,&,-,#,@>,<@,&&,=,<,+,||,->,*,/}'::text[]) operator
WHERE l.o IN ('NULL', '''1''', '''{1}''') OR r.o IN ('NULL', '''1''', '''{1}''')
UNION ALL
SELECT format('%s(%s)', name, o) FROM operands, unnest('{cardinality,unnest}'::text[]) name;
CREATE TABLE installed AS SELECT expression, meaning(expression) FROM expressions;
BEGIN;
DROP EXTENSION ist CASCADE;
SELECT count(meaning(expression)) > 100 AS many_have_a_meaning FROM expressions;
SELECT expression, meaning(expression) AS without, installed.meaning AS installed
FROM installed WHERE meaning(expression) <> coalesce(installed.meaning, 'an error');
ROLLBACK;
DROP TABLE expressions, installed;
DROP FUNCTION meaning;
