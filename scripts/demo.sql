-- The story of `make demo`. With own_lists, the rows of id_lists.py come on standard input.

CREATE FUNCTION timed(query text, OUT answer text, OUT ms numeric) LANGUAGE plpgsql AS $$
DECLARE
  start timestamptz := clock_timestamp();
BEGIN
  IF query LIKE 'SELECT%' THEN
    EXECUTE query INTO answer;
  ELSE
    EXECUTE query;
  END IF;
  ms := extract(epoch FROM clock_timestamp() - start) * 1000;
END $$;

CREATE FUNCTION report(query text, answer text, ms numeric) RETURNS text
RETURN format('  %10s %10s ms   %s', answer, round(ms, 1), query);

CREATE FUNCTION compare(question text, with_sets text, plain text) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
  ours record := timed(with_sets);
  theirs record := timed(plain);
BEGIN
  IF ours.answer IS DISTINCT FROM theirs.answer THEN
    RAISE '% gave %, but % gave %', with_sets, ours.answer, plain, theirs.answer;
  END IF;
  RETURN concat_ws(E'\n', '', question, report(with_sets, ours.answer, ours.ms),
                   report(plain, theirs.answer, theirs.ms));
END $$;

CREATE FUNCTION timed_with_plain_sql(query text, OUT answer text, OUT ms numeric)
SET ist.plain_sql = on LANGUAGE sql AS 'SELECT * FROM timed(query)';

CREATE FUNCTION off_and_on(question text, query text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  plain record := timed(query);
  ours record := timed_with_plain_sql(query);
BEGIN
  IF ours.answer IS DISTINCT FROM plain.answer THEN
    RAISE '% gave % with ist.plain_sql, but % without', query, ours.answer, plain.answer;
  END IF;
  RETURN concat_ws(E'\n', '', question, report(query, plain.answer, plain.ms),
                   report('the same, after SET ist.plain_sql = on', ours.answer, ours.ms));
END $$;

SELECT format(E'\nist %s on PostgreSQL %s; vector instructions: %s; threads: %s',
              version, current_setting('server_version'), simd, threads)
FROM ist_info();

CREATE UNLOGGED TABLE ids (list integer, id bigint);
\if :own_lists
  CREATE UNLOGGED TABLE loaded (list integer, name text, id bigint);
  \copy loaded FROM pstdin
  INSERT INTO ids SELECT list, id FROM loaded WHERE id IS NOT NULL;
  CREATE TABLE lists AS SELECT list, name, count(id) AS rows FROM loaded GROUP BY list, name;
\else
  \echo Making a table of 10,000,000 ids.
  SELECT FROM setseed(0.5) \gset
  INSERT INTO ids SELECT (n > 7000000)::integer, random() * 50000000
  FROM (SELECT generate_series(1, 10000000)) AS series (n);
  CREATE TABLE lists (list, name, rows) AS
  VALUES (0, 'visitors', 7000000), (1, 'subscribers', 3000000);
\endif
VACUUM ANALYZE ids;

SELECT format(E'\nBuild a set from each list (lists: %s, rows: %s)', count(*), sum(rows)) FROM lists;
SELECT report(query, answer, ms)
FROM (VALUES ('CREATE TABLE sets AS SELECT list, ist_agg(id) AS s FROM ids GROUP BY list'))
  AS build (query), timed(query);
SELECT format('  The rows take %s, and the sets %s.', pg_size_pretty(pg_relation_size('ids')),
              pg_size_pretty(coalesce(sum(pg_column_size(s)), 0)))
FROM sets;

-- Each side gets its two operands in tables of their own.
SELECT list AS a, name AS a_name FROM lists ORDER BY rows DESC, list LIMIT 1 \gset
SELECT list AS b, name AS b_name FROM lists ORDER BY list = :a, rows DESC, list LIMIT 1 \gset
CREATE UNLOGGED TABLE a AS SELECT id FROM ids WHERE list = :a;
CREATE UNLOGGED TABLE b AS SELECT id FROM ids WHERE list = :b AND (:a <> :b OR id % 2 = 0);
CREATE TABLE pair AS SELECT (SELECT coalesce(ist_agg(id), '{}') FROM a) AS a,
                            (SELECT coalesce(ist_agg(id), '{}') FROM b) AS b;
CREATE INDEX ON b (id);
VACUUM ANALYZE a, b, pair;
SELECT format(E'\nBelow, a is %s and b is %s. Each question is put to the sets, then to the rows.',
              :'a_name', CASE WHEN :a = :b THEN 'its even ids' ELSE :'b_name' END);

SELECT compare('How many ids are in a or b?', 'SELECT cardinality(a | b) FROM pair',
               'SELECT count(*) FROM (TABLE a UNION TABLE b) t');
SELECT compare('How many are in both?', 'SELECT cardinality(a & b) FROM pair',
               'SELECT count(*) FROM (TABLE a INTERSECT TABLE b) t');
SELECT compare('How many are in a, but not in b?', 'SELECT cardinality(a - b) FROM pair',
               'SELECT count(*) FROM (TABLE a EXCEPT TABLE b) t');
SELECT compare('Is all of b in a?', 'SELECT a @> b FROM pair',
               'SELECT NOT EXISTS (SELECT FROM b LEFT JOIN a USING (id) WHERE a.id IS NULL)');
SELECT compare('How many rows of b have their id in a? (b has an index on id.)',
               'SELECT count(*) FROM b WHERE id <@ (SELECT a FROM pair)',
               'SELECT count(*) FROM b WHERE id IN (TABLE a)');
SELECT compare('How many ids have two rows or more in b? (A map counts the rows of each id.)',
               $$SELECT cardinality(ist_keys_by_value(coalesce(ist_count_agg(id), '{}'), '[2,)')) FROM b$$,
               'SELECT count(*) FROM (SELECT FROM b GROUP BY id HAVING count(*) >= 2) t');
\if :own_lists
  SELECT compare('How many ids are in any list?',
                 'SELECT coalesce(cardinality(ist_union_agg(s)), 0) FROM sets',
                 'SELECT count(DISTINCT id) FROM ids');
\endif

\echo
\echo 'With the setting ist.plain_sql, sets also answer plain SQL. Each query runs with it off, then on.'
SELECT off_and_on('How many different ids does the table have?', 'SELECT count(DISTINCT id) FROM ids');
SELECT off_and_on('How many are in both a and b?', 'SELECT count(*) FROM (TABLE a INTERSECT TABLE b) t');

\echo
\echo 'A maintained view keeps its sets in step with a table. Copy b, make one, and change some rows.'
CREATE TABLE members AS TABLE b;
CREATE VIEW by_parity AS SELECT id % 2 = 0 AS is_even, ist_agg(id) AS ids FROM members GROUP BY 1;
SELECT report(query, answer, ms)
FROM (VALUES ($$SELECT ist_maintain('by_parity')$$),
             ('DELETE FROM members WHERE id % 1000 = 4'),
             ('INSERT INTO members SELECT id FROM a LIMIT 1000')) AS changes (query), timed(query);
SELECT compare('How many even ids does the table have now?',
               'SELECT coalesce((SELECT cardinality(ids) FROM by_parity WHERE is_even), 0)',
               'SELECT count(DISTINCT id) FROM members WHERE id % 2 = 0');

\echo
\echo 'Every pair of answers agrees. "make psql" gives you a prompt to try more.'
