-- What run.py needs in a database beside the tables and the views. A dump carries it along.
CREATE EXTENSION ist;
CREATE TYPE mood AS ENUM ('sad', 'fine', 'glad');
CREATE TYPE pair AS (a integer, b text);
CREATE DOMAIN positive AS integer CHECK (VALUE > 0);
CREATE DOMAIN label AS text COLLATE "POSIX";
CREATE FUNCTION half(integer) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT $1 / 2';
CREATE FUNCTION third(integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 / 3; END';
CREATE FUNCTION up_to(integer) RETURNS SETOF integer IMMUTABLE LANGUAGE sql AS 'SELECT generate_series(1, $1 / 2)';

CREATE FUNCTION pick(n integer) RETURNS integer LANGUAGE sql
  RETURN CASE WHEN random() > 0.08 THEN floor(random() * n) END;

-- PostgreSQL does not find every key again inside a larger expression. Beside a primary key it then
-- lets the columns pass as ungrouped ones, which a maintained view may not have.
CREATE FUNCTION is_accepted(statement text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE statement;
  IF EXISTS (SELECT FROM pg_depend WHERE refclassid = 'pg_constraint'::regclass AND classid = 'pg_rewrite'::regclass) THEN
    RAISE grouping_error;
  END IF;
  RETURN true;
EXCEPTION WHEN grouping_error OR collation_mismatch THEN
  RETURN false;
END $$;

CREATE FUNCTION own_tables() RETURNS oid[] LANGUAGE sql
  RETURN ARRAY(SELECT oid FROM pg_class WHERE relnamespace = to_regnamespace('"odd ""place"""') AND relkind IN ('r', 'i'));

CREATE FUNCTION table_scans(tables oid[]) RETURNS numeric LANGUAGE sql
  RETURN (SELECT sum(pg_stat_get_xact_numscans(relation)) FROM unnest(tables) relation);

CREATE FUNCTION divides_by_zero(query text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
  EXECUTE query;
  RETURN false;
EXCEPTION WHEN division_by_zero THEN
  RETURN true;
END $$;

-- Runs a query on a view and on its twin, and returns what is wrong, or NULL. The query has %view in
-- place of the view, and gives one column of text.
CREATE FUNCTION fault(view text, twin text, query text, tests text, tables oid[]) RETURNS text LANGUAGE plpgsql
SET enable_hashjoin = on SET enable_mergejoin = on SET enable_material = on AS $$
DECLARE
  sorted text := 'SELECT array_agg(r ORDER BY r COLLATE "C") FROM (' || query || ') q (r)';
  expected text[];
  found text[];
  scans numeric;
BEGIN
  BEGIN
    EXECUTE replace(sorted, '%view', twin) INTO expected;
  EXCEPTION WHEN data_exception THEN
    -- Which rows a failing condition meets is up to the plan.
    RETURN NULL;
  END;
  scans := table_scans(tables);
  -- Views this small would seldom be the inner side of a nested loop.
  PERFORM set_config(setting, (length(query) % 4 = 0)::text, true)
     FROM unnest('{enable_hashjoin,enable_mergejoin,enable_material}'::text[]) setting;
  BEGIN
    EXECUTE replace(sorted, '%view', view) INTO found;
  EXCEPTION WHEN division_by_zero THEN
    -- A LIMIT or a join may spare the twin a group on which a test fails. It must have such a group.
    IF divides_by_zero(replace(tests, '%view', twin)) THEN RETURN NULL; END IF;
    RAISE;
  END;
  IF found IS DISTINCT FROM expected THEN
    RETURN format('wrong rows: %s, not %s', left(found::text, 300), left(expected::text, 300));
  END IF;
  RETURN CASE WHEN table_scans(tables) > scans THEN 'read the table' END;
EXCEPTION WHEN OTHERS THEN
  RETURN format('error %s: %s', SQLSTATE, SQLERRM);
END $$;

-- The queries of each view, by its number.
CREATE TABLE checks (number integer, view text, twin text, query text, tests text);

-- With `is_restored`, it skips a view whose twin PostgreSQL could not restore from its own text.
CREATE FUNCTION faults(step text, share float8, is_restored boolean DEFAULT false) RETURNS SETOF text
LANGUAGE plpgsql AS $$
DECLARE
  tables oid[] := own_tables();
BEGIN
  RETURN QUERY
    SELECT format('%s %s, %s: %s', number, step, query, fault)
      FROM (SELECT *, fault(view, twin, query, tests, tables)
              FROM (SELECT * FROM checks WHERE random() < share AND NOT (is_restored AND to_regclass(twin) IS NULL)
                    OFFSET 0) chosen OFFSET 0) tried
     WHERE fault IS NOT NULL;
END $$;

-- Queries on the table itself, and on the twins, for ist.plain_sql.
CREATE TABLE plain_checks (number integer, query text);

-- Runs one with the setting off and on. Returns what is wrong, or where the answer came from. Rows
-- are made dear, or tables this small would never lose to a store.
CREATE FUNCTION plain_outcome(query text, tables oid[]) RETURNS text LANGUAGE plpgsql
SET cpu_tuple_cost = 100 SET enable_hashagg = on SET enable_partitionwise_aggregate = off AS $$
DECLARE
  sorted text := 'SELECT array_agg(r ORDER BY r COLLATE "C") FROM (' || query || ') q (r)';
  expected text[];
  found text[];
  scans numeric;
  plan text;
BEGIN
  SET LOCAL ist.plain_sql = off;
  PERFORM set_config('enable_hashagg', (length(query) % 3 > 0)::text, true),
          set_config('enable_partitionwise_aggregate', (length(query) % 2 = 0)::text, true);
  BEGIN
    EXECUTE sorted INTO expected;
  EXCEPTION WHEN data_exception OR grouping_error OR collation_mismatch OR indeterminate_collation OR datatype_mismatch THEN
    RETURN 'refused';
  END;
  SET LOCAL ist.plain_sql = on;
  scans := table_scans(tables);
  EXECUTE sorted INTO found;
  IF found IS DISTINCT FROM expected THEN
    RETURN format('wrong rows: %s, not %s', left(found::text, 300), left(expected::text, 300));
  END IF;
  IF table_scans(tables) > scans THEN RETURN 'table'; END IF;
  EXECUTE 'EXPLAIN (FORMAT JSON) ' || sorted INTO plan;
  RETURN CASE WHEN plan ~ 'ist view scan' THEN 'store' ELSE 'table' END;
EXCEPTION WHEN OTHERS THEN
  RETURN format('error %s: %s', SQLSTATE, SQLERRM);
END $$;

-- The faults, and then how many queries a store answered, and how many ran.
CREATE FUNCTION plain_faults() RETURNS SETOF text LANGUAGE sql AS $$
  WITH tried AS MATERIALIZED (SELECT *, plain_outcome(query, (SELECT own_tables())) AS outcome FROM plain_checks)
  SELECT format('%s with ist.plain_sql, %s: %s', number, query, outcome) FROM tried
   WHERE outcome NOT IN ('store', 'table', 'refused')
  UNION ALL
  SELECT count(*) FILTER (WHERE outcome = 'store') || ' ' || count(*) FILTER (WHERE outcome <> 'refused') FROM tried $$;
