-- The operators at their edges.
\pset null NULL
\set VERBOSITY sqlstate
CREATE TABLE pairs (a intset_ist, b intset_ist);
INSERT INTO pairs VALUES
  ('{}', '{}'), ('{}', '{1}'), ('{1}', '{}'), ('{1,2,3}', '{1,2,3}'), ('{1,2,3}', '{2}'),
  ('{1,3}', '{2,4}'), ('{1..5}', '{6..9}'), ('{-3..3}', '{3..7}'), ('{1}', NULL);
SELECT ist_format(a) AS a, ist_format(b) AS b, ist_format(a | b) AS "|", ist_format(a & b) AS "&",
       ist_format(a - b) AS "-", ist_format(a # b) AS "#",
       a @> b AS "@>", a <@ b AS "<@", a && b AS "&&"
FROM pairs;
SELECT ist_union_cardinality(a, b) AS "|", ist_intersect_cardinality(a, b) AS "&",
       ist_except_cardinality(a, b) AS "-", ist_xor_cardinality(a, b) AS "#",
       round(ist_jaccard(a, b)::numeric, 3) AS jaccard
FROM pairs;
DROP TABLE pairs;

-- Single members, with both ends of bigint.
SELECT x, s | x AS added, x | s AS commuted, s - x AS removed, s @> x AS "@>", x <@ s AS "<@"
FROM CAST('{0,9223372036854775807}' AS intset_ist) s,
     unnest('{-9223372036854775808,0,1,9223372036854775807,NULL}'::bigint[]) x;

-- Nothing walks through a run.
SELECT ist_format(a | b) AS "|", ist_format(a & b) AS "&", ist_format(a - b) AS "-",
       ist_format(a # b) AS "#", ist_format(a - 7) AS "- 7", a @> b AS "@>", a && b AS "&&",
       ist_xor_cardinality(a, b)
FROM CAST('{0..999999999999}' AS intset_ist) a, CAST('{500..1999999999999}' AS intset_ist) b \gx

-- A range fills, clears and flips.
SELECT s | r::intset_ist AS filled, s - r::intset_ist AS cleared, s # r::intset_ist AS flipped
FROM CAST('{1,4,9}' AS intset_ist) s, int8range(3, 6) r;

-- The largest set, and one member more.
\set most '''{1..9223372036854775807}''::intset_ist'
\set negative '''{-9223372036854775807..-1}''::intset_ist'
SELECT cardinality(:most), cardinality(:most | 1), ist_jaccard(:most, :negative);
SELECT :most | 0;
SELECT :most | :negative;
SELECT :most # :negative;
SELECT ist_union_cardinality(:most, '{0}');
SELECT ist_xor_cardinality(:most, :negative);
