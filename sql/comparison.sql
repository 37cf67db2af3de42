-- Comparison, and the btree and hash operator classes.
\pset format unaligned
SELECT amname, amvalidate(c.oid)
FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod WHERE opcname = 'intset_ist_ops' ORDER BY 1;

-- Sets sort as arrays do, and long runs are not walked.
SELECT ist_format(s)
FROM unnest(ARRAY['{2}', '{1,3}', '{}', '{1..999999999999}', '{1,2}', '{1}', '{9223372036854775807}',
                  '{-9223372036854775808}', '{1..999999999998,1000000000000}', '{-1,5}',
                  '{1..999999999998}', '{-9223372036854775808,0}', NULL]::intset_ist[]) s
ORDER BY s;
SELECT a = b AS eq, a <> b AS ne, a < b AS lt, a <= b AS le, a > b AS gt, a >= b AS ge,
       ist_cmp(a, b) AS cmp
FROM (VALUES ('{}'::intset_ist, '{}'::intset_ist), ('{}', '{0}'), ('{2}', '{1,3}'), ('{1}', NULL),
             ('{3,2,1}', '{1..3}')) v(a, b);

-- Random sets that share prefixes. Each comes twice, built in different ways.
SELECT setseed(0.25);
CREATE TABLE lists AS
SELECT n, ARRAY(SELECT DISTINCT (v * step)::bigint
                FROM (SELECT generate_series(1, prefix) UNION ALL
                      SELECT (random() * 8)::int + prefix - 3 FROM generate_series(1, n % 4)) r(v)
                ORDER BY 1) AS list
FROM generate_series(1, 12) n, unnest('{0,3,700,3000}'::int[]) prefix,
     unnest('{1,3,-1000000007000}'::bigint[]) step;
CREATE TABLE sets AS
SELECT list, list::intset_ist AS s FROM lists
UNION ALL
SELECT list, (list::intset_ist | '{4000000..4000900}') - '{4000000..4000900}'::intset_ist FROM lists;

SELECT count(*) AS pairs, count(*) FILTER (WHERE a.s = b.s) > 288 AS some_equal,
       count(*) FILTER (WHERE ist_cmp(a.s, b.s) <> sign(btarraycmp(a.list, b.list))
                           OR (a.s = b.s) <> (a.list = b.list)) AS wrong
FROM (SELECT s, list || '{}'::bigint[] AS list FROM sets OFFSET 0) a,
     (SELECT s, list || '{}'::bigint[] AS list FROM sets WHERE cardinality(s) % 3 = 0 OFFSET 0) b
\gset
SELECT :pairs > 5000 AS many_pairs, :'some_equal' AS some_equal, :wrong AS wrong;
SELECT count(*) AS out_of_order
FROM (SELECT list, lag(list) OVER (ORDER BY s) AS before FROM sets) w WHERE before > list;

-- Hashes follow the members, and the seed.
SELECT count(DISTINCT (list, ist_hash(s))) = count(DISTINCT list) AS by_members,
       count(DISTINCT ist_hash(s)) = count(DISTINCT list) AS no_collisions,
       bool_and(ist_hash(s)::bit(32) = ist_hash_extended(s, 0)::bit(32)) AS seed_0_agrees,
       bool_and(ist_hash_extended(s, 1) <> ist_hash_extended(s, 0)) AS seed_matters
FROM sets;
SELECT ist_hash('{0..999999999999}') = ist_hash('{0..5}'::intset_ist | '{6..999999999999}') AS same;

-- Grouping and joining, by sorting and by hashing.
SELECT (SELECT count(DISTINCT list) FROM sets) AS groups,
       (SELECT sum(n * n) FROM (SELECT count(*) FROM sets GROUP BY list) g(n)) AS matches
\gset
SET enable_nestloop = off;
SET enable_hashagg = off;
SET enable_hashjoin = off;
EXPLAIN (COSTS OFF) SELECT FROM sets a JOIN sets b USING (s);
SELECT count(*) = :matches AS right_join FROM sets a JOIN sets b USING (s);
SELECT count(*) = :groups AS right_groups FROM (SELECT s FROM sets GROUP BY s) g;
RESET enable_hashagg;
RESET enable_hashjoin;
SET enable_sort = off;
EXPLAIN (COSTS OFF) SELECT FROM sets a JOIN sets b USING (s);
SELECT count(*) = :matches AS right_join FROM sets a JOIN sets b USING (s);
SELECT count(*) = :groups AS right_groups FROM (SELECT s FROM sets UNION SELECT s FROM sets) g;
RESET ALL;

-- Indexes and partitions.
CREATE TABLE keyed (s intset_ist PRIMARY KEY) PARTITION BY HASH (s);
CREATE TABLE keyed_0 PARTITION OF keyed FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE keyed_1 PARTITION OF keyed FOR VALUES WITH (MODULUS 2, REMAINDER 1);
INSERT INTO keyed SELECT s FROM sets WHERE pg_column_size(s) < 2000 ON CONFLICT DO NOTHING;
SELECT count(*) = (SELECT count(DISTINCT list) FROM sets WHERE pg_column_size(s) < 2000) AS once_each,
       count(DISTINCT tableoid) AS partitions
FROM keyed;
\set VERBOSITY sqlstate
INSERT INTO keyed VALUES ('{3,2,1}');
CREATE INDEX ON sets USING hash (s);
SET enable_seqscan = off;
SET enable_bitmapscan = off;
EXPLAIN (COSTS OFF) SELECT FROM sets WHERE s = '{1,2,3}';
SELECT count(*) AS wrong
FROM lists l
WHERE (SELECT count(*) FROM sets WHERE s = l.list::intset_ist)
   <> (SELECT 2 * count(*) FROM lists m WHERE m.list = l.list);
SELECT count(*) = (SELECT count(DISTINCT list) FROM lists WHERE list < '{1,2,3}' AND list >= '{0}'
                   AND pg_column_size(list::intset_ist) < 2000) AS right_range
FROM keyed WHERE s < '{1,2,3}' AND s >= '{0}';

DROP TABLE lists, sets, keyed;
