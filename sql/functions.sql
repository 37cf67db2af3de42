-- The functions at their edges.
\pset null NULL
\set VERBOSITY sqlstate
\set least '(-9223372036854775807 - 1)'
\set greatest 9223372036854775807
\set ends '''{-9223372036854775808,-5,0,1,2,9223372036854775807}''::intset_ist'
\set run '''{0..999999999999}''::intset_ist'

SELECT cardinality(s), ist_is_empty(s), ist_min(s), ist_max(s)
FROM (VALUES ('{}'), ('{7}'), (:ends), (:run), (NULL)) v(s);

SELECT x, ist_prev(:ends, x), ist_next(:ends, x), ist_rank(:ends, x), ist_position(:ends, x)
FROM unnest(ARRAY[:least, -6, -5, 1, 3, :greatest]) x;
SELECT ist_prev('{}', 0), ist_next('{}', 0), ist_rank('{}', 0), ist_position('{}', 0), ist_nth('{}', 1);
SELECT k, ist_nth(:ends, k) FROM unnest(ARRAY[:least, -7, -6, -1, 0, 1, 6, 7, :greatest]) k;
SELECT ist_nth(:run, -2), ist_rank(:run, 500000000000), ist_next(:run, 41), ist_prev(:run, :greatest);

SELECT skip, take, ist_slice('{1,3,5,7}', skip, take)
FROM (VALUES (0, 0), (0, 2), (3, 2), (4, 1), (1, :greatest), (:greatest, :greatest)) v(skip, take);
SELECT ist_slice(:run, 999999999998, 5);
SELECT ist_slice('{1}', -1, 1);
SELECT ist_slice('{1}', 0, -1);

SELECT r, ist_within(:ends, r), ist_within_cardinality(:ends, r)
FROM unnest(ARRAY['empty', '[0,2)', '(0,2]', '(,0)', '[2,)', '[3,9)', '(,)',
                  '(,-9223372036854775808)']::int8range[]) r;
SELECT ist_format(ist_within(:run, '[5,500000000000)'));

SELECT ist_shift('{1,2,9}', -10), ist_shift('{}', :least), ist_shift('{0}', :greatest),
       ist_shift('{0}', :least), ist_format(ist_shift(:run, 1)) \gx
SELECT ist_shift('{1}', :greatest);
SELECT ist_shift('{-1}', :least);

-- unnest gives one member at a time.
SELECT unnest(:ends);
SELECT count(*) FROM unnest('{}'::intset_ist);
SELECT unnest(:run) LIMIT 3;
SELECT n, (SELECT unnest(:run - n) OFFSET 1 LIMIT 1) AS second FROM generate_series(0, 2) n;
SELECT unnest('{1,2,3}'::intset_ist) AS a, unnest('{8}'::intset_ist) AS b;

-- A batch of lookups keeps the shape of its keys.
SELECT keys, ist_contains_each('{1,3}', keys)
FROM (VALUES ('{}'::bigint[]), ('{3,2,1,3}'), ('{NULL,1,NULL,2}'), ('{NULL}'), ('{{1,2},{NULL,3}}'),
             ('[0:1]={2,3}'), (NULL)) v(keys);
SELECT ist_contains_each('{}', '{1}'), ist_contains_each(:ends, ARRAY[:greatest, :least, 4]);

SELECT keys, present, ist_apply('{1,2}', keys, present)
FROM (VALUES ('{}'::bigint[], '{}'::boolean[]), ('{3,1,7}', '{t,f,f}'), ('{5,5,1,1}', '{t,f,f,t}'),
             ('{{2,1},{9,8}}', '{f,f,t,t}')) v(keys, present);
SELECT ist_apply('{}', '{1,2}', '{t}');
SELECT ist_apply('{}', '{1,NULL}', '{t,t}');
SELECT ist_apply('{}', '{1,2}', '{t,NULL}');

-- Looking at a tree.
SELECT members, bytes = pg_column_size(s) AS bytes_are_right, height, leaves, run_leaves
FROM (VALUES ('{}'), (:run)) v(s), ist_stats(s);
CREATE TABLE tall AS SELECT ist_agg(hashint8extended(i, 0)) AS s FROM generate_series(1, 100000) i;
SELECT members, height > 2 AS is_tall, leaves = packed_leaves AS is_packed,
       (SELECT count(*) FROM ist_tree(s, 1)) < (SELECT count(*) FROM ist_tree(s)) AS draws_deeper,
       (SELECT count(*) FROM ist_tree(s, 99)) > leaves AS draws_each_leaf, ist_check(s)
FROM tall, ist_stats(s);
DROP TABLE tall;
SELECT ist_tree('{1}', -1);

-- Stored bytes that are no set. 0xff starts an aggregate's state, which every function reads.
CREATE FUNCTION as_set(bytea) RETURNS intset_ist LANGUAGE internal STRICT AS 'byteasend';
SELECT as_set('\xff000300 0700000000000000 0200000000000000 0700000000000000 0000000000000000');
SELECT cardinality(as_set('\xff000200 0700000000000000'));
SELECT cardinality(as_set('\xff00'));
SELECT cardinality(as_set('\x'));
SELECT cardinality(as_set('\x7f00'));
DROP FUNCTION as_set;

-- Whatever depends on the members alone says so, and everything has a comment.
SELECT DISTINCT proname
FROM pg_proc p JOIN pg_depend d ON d.objid = p.oid AND d.deptype = 'e'
WHERE d.refobjid = (SELECT oid FROM pg_extension WHERE extname = 'ist')
  AND NOT 'internal'::regtype = ANY (proargtypes)
  AND (provolatile <> 'i' OR proparallel <> 's' OR obj_description(p.oid, 'pg_proc') IS NULL)
ORDER BY 1;
