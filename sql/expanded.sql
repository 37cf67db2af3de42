-- Sets in memory: they pass between calls as trees, stay values, and outlive what they came from.
CREATE FUNCTION spread(n int) RETURNS intset_ist IMMUTABLE
  RETURN ARRAY(SELECT i * 1000003::bigint + hashint4(i) % 1000 FROM generate_series(1, n) i)::intset_ist;
CREATE TABLE source AS SELECT spread(50000) AS s;

-- A small change copies its path, and nested calls see that tree.
SELECT (ist_stats(s)).linked_nodes AS stored, (ist_stats(s | 1 | 2)).linked_nodes > 0 AS changed,
       (ist_stats((s | 1 | 2) - 1)).root_changes
FROM source;

-- Versions in variables never change, also across an error and its rollback.
DO $$
DECLARE
  original intset_ist := (SELECT s FROM source);
  working intset_ist := original;
  halfway intset_ist;
BEGIN
  FOR i IN 1..400 LOOP
    working := (working | -i) - ist_nth(original, i * 100);
    IF i = 200 THEN halfway := working; END IF;
    BEGIN
      working := (working | 7) | '{-9223372036854775808..-2}';
      RAISE 'the set should have had too many members';
    EXCEPTION WHEN program_limit_exceeded THEN
    END;
    PERFORM ist_check(working) WHERE i % 50 = 0;
  END LOOP;
  RAISE NOTICE 'still a tree: %', (ist_stats(working)).linked_nodes > 0;
  RAISE NOTICE 'original is whole: %', original::bigint[] = spread(50000)::bigint[];
  RAISE NOTICE 'halfway: added %, removed %', ist_format(halfway - original), cardinality(original - halfway);
  RAISE NOTICE 'working: added %, removed %', ist_format(working - original), cardinality(original - working);
END $$;

-- COMMIT in a procedure, with the source gone.
CREATE PROCEDURE across_commits() LANGUAGE plpgsql AS $$
DECLARE
  changed intset_ist;
  unchanged intset_ist;
  part intset_ist;
BEGIN
  CREATE TABLE doomed AS TABLE source;
  changed := (SELECT s FROM doomed) | 1;
  unchanged := (SELECT s FROM doomed) - 1;
  part := ist_slice((SELECT s FROM doomed), 10000, 30000);
  DROP TABLE doomed;
  COMMIT;
  changed := changed | 2;
  ROLLBACK;
  RAISE NOTICE '% % %', changed # spread(50000), unchanged # spread(50000),
    part::bigint[] = (spread(50000)::bigint[])[10001:40000];
END $$;
CALL across_commits();

-- A held cursor, whose source row is deleted and vacuumed.
CREATE TABLE doomed AS TABLE source;
BEGIN;
DECLARE trees CURSOR WITH HOLD FOR SELECT s | 1, s - 1 FROM doomed;
DECLARE members CURSOR WITH HOLD FOR SELECT unnest(s) FROM doomed;
MOVE 2 FROM members;
COMMIT;
DELETE FROM doomed;
VACUUM doomed;
MOVE 49996 FROM members;
FETCH ALL FROM members;
SELECT ist_slice(s, 49998, 2) FROM source;
DO $$
DECLARE
  trees refcursor := 'trees';
  changed intset_ist;
  unchanged intset_ist;
BEGIN
  FETCH trees INTO changed, unchanged;
  RAISE NOTICE '% %', changed # spread(50000), unchanged # spread(50000);
END $$;
CLOSE ALL;

-- An unnest that is under way survives a rollback to a savepoint, and one that stops early is freed.
BEGIN;
DECLARE members CURSOR FOR SELECT unnest(s) FROM source;
MOVE 2 FROM members;
SAVEPOINT before;
\set VERBOSITY sqlstate
SELECT ist_shift(s, 9223372036854775807) IS NULL FROM source;
ROLLBACK TO before;
MOVE 49996 FROM members;
FETCH ALL FROM members;
COMMIT;
SELECT sum((SELECT unnest(s | -i) LIMIT 1)),
       max((SELECT count(*) FROM pg_backend_memory_contexts WHERE name = 'intset_ist' AND i = 100)) <= 1
         AS freed
FROM source, generate_series(1, 100) i;

-- A tree is flattened when it is stored, or put in an array or a row.
INSERT INTO doomed SELECT (s | 1) - ist_max(s) FROM source;
SELECT cardinality(d.s), ist_min(d.s), (ist_stats(d.s)).linked_nodes, ist_check(d.s),
       cardinality((ARRAY[d.s | 2])[1]) AS in_array, cardinality((ROW(d.s | 2)::source).s) AS in_row
FROM doomed d;

-- An interrupt that raises no error lets an operation finish, and a cancel ends it.
SELECT ist_shift(spread(50000), pg_log_backend_memory_contexts(pg_backend_pid())::int)::bigint[]
       = ARRAY(SELECT unnest(s) + 1 FROM source) AS finished;
SELECT cardinality(ist_shift(spread(50000), pg_cancel_backend(pg_backend_pid())::int));

DROP TABLE source, doomed;
DROP ROUTINE spread, across_commits;

-- A parameter outlives a function that returns it.
CREATE FUNCTION same(s intset_ist) RETURNS intset_ist LANGUAGE plpgsql AS 'BEGIN RETURN s; END';
SELECT set_config('test.members', ist_agg(hashint8extended(i, 0))::text, false) IS NOT NULL AS is_set
FROM generate_series(1, 5000) i;
SET plan_cache_mode = force_generic_plan;
PREPARE thrice (intset_ist) AS SELECT cardinality(same($1)) FROM generate_series(1, 3);
EXECUTE thrice (current_setting('test.members')::intset_ist);
-- Were it freed, a new set would take its memory.
CREATE FUNCTION multiples(step integer) RETURNS intset_ist LANGUAGE plpgsql
  AS 'BEGIN RETURN ARRAY(SELECT i * step FROM generate_series(1, 50000) i); END';
PREPARE beside (intset_ist) AS
  SELECT ist_max(ist_shift(multiples(10), i)) AS other, ist_max(same($1)) FROM generate_series(7, 9) i;
EXECUTE beside (ist_shift(multiples(10), 1));
RESET plan_cache_mode;
DROP FUNCTION same, multiples;
