-- Formulas: their text, their errors, and each plan that an aggregate can be in.
CREATE TABLE tags (name text, ids intset_ist);
INSERT INTO tags VALUES ('a', '{1..4}'), ('b', '{3..6}'), ('c', '{2,4,6,8}'), ('a', '{9}'), ('A', '{70}'), ('and', '{71}'),
  ('plan:pro', '{1,6}'), ('say "hi"', '{72}'), ('', '{73}'), ('7_up', '{74}'), ('none', '{}'), (NULL, '{75}'), ('b', NULL);

SELECT formula, ist_formula_names(formula) AS names, ist_formula_agg(formula, name, ids) AS ids,
       ist_formula_cardinality_agg(formula, name, ids) AS count
  FROM tags, unnest(ARRAY['a', 'A', 'a OR b AND c', '(a or b) and c', 'NOT a AND b', 'c&!(a|b)', 'NOT (NOT a OR b)', '!!a', 'a & !a',
                          'b | a | b', '"plan:pro"&b', '"and" | "say ""hi""" | "" | 7_up', 'missing', 'a & missing',
                          'a & !missing & !none', 'android|nota']) WITH ORDINALITY f (formula, n)
 GROUP BY n, formula ORDER BY n;

-- Rows with a NULL are skipped, and NULL is the result only if no row is left.
SELECT ist_formula_agg('a', name, ids) FILTER (WHERE false) IS NULL AS no_rows, ist_formula_agg(NULL, name, ids) IS NULL AS no_formula,
       ist_formula_cardinality_agg('b', name, ids) FILTER (WHERE name IS NULL OR ids IS NULL) IS NULL AS only_nulls,
       ist_formula_agg(CASE WHEN name <> 'b' THEN 'a | b' END, name, ids) AS some_formulas, ist_formula_names(NULL) IS NULL AS no_names
  FROM tags;

CREATE FUNCTION refusal(formula text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  RETURN (SELECT ist_formula_agg(formula, name, ids) FROM tags);
EXCEPTION WHEN OTHERS THEN
  RETURN SQLSTATE || ' ' || SQLERRM;
END $$;
SELECT formula, refusal(formula)
  FROM unnest(ARRAY['', 'a AND', 'a b', 'a NOT b', '(a', 'a)', '()', 'a && b', 'a-b', 'a | "b', 'OR', 'a | !b', '!(a & b)']) formula;
SELECT ist_formula_names('NOT a');
SELECT ist_formula_agg(CASE name WHEN 'c' THEN 'a ' ELSE 'a' END, name, ids) FROM tags;
-- A position counts characters.
SELECT refusal(convert_from('\x67c3b6c39f65207c207c', 'UTF8')) LIKE '% at position 8,%' OR getdatabaseencoding() <> 'UTF8' AS in_characters;

SELECT refusal(repeat('(', n) || 'a' || repeat(')', n)) AS parentheses FROM unnest('{1000,1001,5000000}'::integer[]) n;
SELECT refusal(repeat('!', n) || 'a') AS nots FROM unnest('{1000,5000000}'::integer[]) n;
SELECT refusal('a' || repeat('|b', n - 1)) AS names FROM unnest('{100000,100001}'::integer[]) n;
SELECT ist_formula_cardinality_agg((SELECT string_agg('n' || i, '|') FROM generate_series(1, 100000) i), 'n' || g, ARRAY[g / 2]::intset_ist)
  FROM generate_series(1, 100010) g;
-- A stored formula is compared by its text.
CREATE TABLE long_formulas AS SELECT g, repeat('c|', 90000) || CASE WHEN g < 3 THEN 'a' ELSE 'b' END AS formula FROM generate_series(1, 3) g;
SELECT ist_formula_agg(formula, name, ids) FROM long_formulas, tags WHERE g < 3;
SELECT ist_formula_agg(formula, name, ids) FROM long_formulas, tags;

-- Stored sets of each kind of key, against the operators.
CREATE TABLE large WITH (parallel_workers = 2) AS
SELECT kind, 'n' || g % 5 AS name, g % 10 AS part,
       ist_agg(CASE WHEN kind = 'serial' OR kind = 'mixed' AND g % 3 > 0 THEN abs(hashint8(g) % 3000000)
                    ELSE hashint8extended(abs(hashint8(g) % 100000), 0) END) AS ids
  FROM (VALUES ('serial', 1500000), ('hashes', 200000), ('mixed', 400000)) v (kind, size), LATERAL (SELECT generate_series(1, size) AS g) g
 GROUP BY 1, 2, 3;
INSERT INTO large SELECT DISTINCT kind, 'tiny', 0, ist_sample(ids, 9) FROM large WHERE part = 0;
INSERT INTO large SELECT DISTINCT kind, 'everyone', 0, '{0..999999999999}'::intset_ist FROM large;
CREATE TABLE wanted AS
SELECT kind, formula, ids FROM (
  SELECT kind, array_agg(ids ORDER BY name, part) AS s FROM large GROUP BY kind) sets,
  LATERAL (SELECT s[1] AS everyone, s[2] | s[3] AS n0, s[4] | s[5] AS n1, s[6] | s[7] AS n2, s[8] | s[9] AS n3, s[10] | s[11] AS n4, s[12] AS tiny) n,
  LATERAL (VALUES ('(n0 | n1) & (n2 | n3) & !n4', ((n0 | n1) & (n2 | n3)) - n4), ('n0 & n1 | n0 & !n2', (n0 & n1) | (n0 - n2)),
                  ('(n0 | n1) & !n2 & tiny', ((n0 | n1) - n2) & tiny), ('everyone & !(n0 | n1 & n2)', everyone - (n0 | (n1 & n2))),
                  ('n0 | n1 | n2 | n3', n0 | n1 | n2 | n3)) v (formula, ids);
ANALYZE large, wanted;
CREATE VIEW agreement AS
SELECT count(*) AS formulas, count(*) FILTER (WHERE got.ids = wanted.ids AND got.count = cardinality(wanted.ids)) AS right
  FROM wanted JOIN (SELECT kind, formula, ist_formula_agg(formula, name, large.ids) AS ids,
                           ist_formula_cardinality_agg(formula, name, large.ids) AS count
                      FROM large JOIN wanted USING (kind) GROUP BY 1, 2) got USING (kind, formula);
SET enable_sort = off;
TABLE agreement;
RESET enable_sort;
SET enable_hashagg = off;
TABLE agreement;
RESET enable_hashagg;
SELECT kind, ist_union_agg(large.ids) = wanted.ids AND ist_union_cardinality_agg(large.ids) = cardinality(wanted.ids) AS same_as_union
  FROM large JOIN wanted USING (kind) WHERE formula = 'n0 | n1 | n2 | n3' AND name BETWEEN 'n0' AND 'n3' GROUP BY kind, wanted.ids ORDER BY 1;

-- Workers pass on stored sets as pointers, and others as bytes.
SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET max_parallel_workers_per_gather = 2;
EXPLAIN (COSTS OFF) SELECT ist_formula_agg('(n0 | n1) & (n2 | n3) & !n4', name, ids) FROM large WHERE kind = 'serial';
CREATE TABLE in_parallel AS
SELECT ist_formula_agg('(n0 | n1) & (n2 | n3) & !n4', name, ids) AS stored,
       ist_formula_agg('(n0 | n1) & (n2 | n3) & !n4', name, ids | '{}'::intset_ist) AS computed
  FROM large WHERE kind = 'serial';
SELECT stored = ids AND computed = ids AS right FROM in_parallel, wanted WHERE kind = 'serial' AND formula LIKE '%!n4';
RESET parallel_setup_cost;
RESET parallel_tuple_cost;
RESET max_parallel_workers_per_gather;

-- Partial aggregates of different partitions must have one formula too.
CREATE TABLE parted (formula text, name text, ids intset_ist) PARTITION BY LIST (name);
CREATE TABLE parted_a PARTITION OF parted FOR VALUES IN ('a');
CREATE TABLE parted_b PARTITION OF parted FOR VALUES IN ('b');
INSERT INTO parted VALUES ('a', 'a', '{1,2}'), ('b', 'b', '{2}');
SET enable_partitionwise_aggregate = on;
EXPLAIN (COSTS OFF) SELECT ist_formula_agg(formula, name, ids) FROM parted;
SELECT ist_formula_agg('a & !b', name, ids) FROM parted;
SELECT ist_formula_agg(formula, name, ids) FROM parted;
RESET enable_partitionwise_aggregate;

-- Windows.
SELECT name, ids, ist_formula_agg('a & !b | c', name, ids) OVER (ORDER BY name, ids) AS so_far,
       ist_formula_cardinality_agg('a & !b | c', name, ids) OVER (ORDER BY name, ids ROWS 1 PRECEDING) AS last_two
  FROM tags WHERE name IN ('a', 'b', 'c');
SELECT count(*) AS frames, count(*) FILTER (WHERE got = either - coalesce(excluded, '{}')) AS right
  FROM (SELECT ist_formula_agg('(n0 | n1 | n2) & !n3', name, ids) OVER w AS got,
               ist_union_agg(ids) FILTER (WHERE name < 'n3') OVER w AS either, ist_union_agg(ids) FILTER (WHERE name = 'n3') OVER w AS excluded
          FROM large WHERE name LIKE 'n_' WINDOW w AS (PARTITION BY kind ORDER BY part)) frames;

-- A stored set is read later only if it cannot go away. These are gone by the next row.
CREATE TABLE scratch (ids intset_ist);
CREATE FUNCTION fleeting(n integer) RETURNS intset_ist LANGUAGE plpgsql AS $$
BEGIN
  IF n = 0 THEN RETURN '{}'; END IF;
  TRUNCATE scratch;
  INSERT INTO scratch SELECT ist_agg(hashint8extended(g, n)) FROM generate_series(1, 60000) g;
  RETURN (SELECT ids FROM scratch);
END $$;
SELECT ist_formula_cardinality_agg('1 | 2 | 3', n::text, fleeting(n)) FROM generate_series(0, 3) n;
SELECT ist_union_cardinality_agg(fleeting(n)) FROM generate_series(0, 3) n;
-- A cursor's rows stay readable after they are deleted.
BEGIN;
DECLARE later CURSOR FOR SELECT ist_formula_cardinality_agg('n0 | n1 | n2 | n3', name, ids) AS count FROM large WHERE kind = 'serial';
DELETE FROM large;
FETCH later;
ROLLBACK;
SELECT cardinality(ids) AS count FROM wanted WHERE kind = 'serial' AND formula = 'n0 | n1 | n2 | n3';

DROP VIEW agreement;
DROP FUNCTION refusal, fleeting;
DROP TABLE tags, long_formulas, large, wanted, in_parallel, parted, scratch;
