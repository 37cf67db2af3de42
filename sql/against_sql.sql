-- Every operator and function against the same question in plain SQL, on pseudo-random sets of each
-- leaf encoding, stored in line and out of line. Each query counts its cases and the wrong ones.
CREATE FUNCTION draw(i bigint, seed bigint) RETURNS bigint IMMUTABLE
  RETURN hashint8extended(i, seed);
CREATE FUNCTION below(i bigint, seed bigint, bound bigint) RETURNS bigint IMMUTABLE
  RETURN (draw(i, seed) & 9223372036854775807) % bound;

CREATE TABLE members AS
SELECT DISTINCT id, CASE shape
    WHEN 0 THEN below(i, id, 2 * n) - n                            -- dense
    WHEN 1 THEN below(i, id, 40 * n)                               -- sparse
    WHEN 2 THEN draw(below(i, id, 2 * n), 0)                       -- all of bigint
    WHEN 3 THEN below(i / 20, id, n) * 7 + i % 20                  -- runs
    ELSE (below(i, id, 5) - 2) * 1000000000000 + below(i, -id, n)  -- clusters
  END AS x
FROM (SELECT row_number() OVER (ORDER BY n, shape) AS id, shape, n
      FROM generate_series(0, 4) shape, unnest('{3,200,9000,12000}'::int[]) n) kinds,
     generate_series(1, n) i;
CREATE INDEX ON members (id, x);
CREATE TABLE sets AS
SELECT id, array_agg(x ORDER BY x) AS list, array_agg(x)::intset_ist AS s FROM members GROUP BY id;
ANALYZE members, sets;

CREATE TABLE venn AS
SELECT a.s AS a, b.s AS b, parts.*
FROM sets a JOIN sets b ON b.id - a.id IN (0, 1, -5, 10),
LATERAL (SELECT coalesce(array_agg(x ORDER BY x), '{}') AS either,
                coalesce(array_agg(x ORDER BY x) FILTER (WHERE l.x = r.x), '{}') AS common,
                coalesce(array_agg(x ORDER BY x) FILTER (WHERE r.x IS NULL), '{}') AS left_only,
                coalesce(array_agg(x ORDER BY x) FILTER (WHERE (l.x = r.x) IS NULL), '{}') AS one
         FROM unnest(a.list) l(x) FULL JOIN unnest(b.list) r(x) USING (x)) parts;

CREATE VIEW operator_errors AS
SELECT count(*) AS pairs,
       count(*) FILTER (WHERE (a | b)::bigint[] <> either) AS "|",
       count(*) FILTER (WHERE (a & b)::bigint[] <> common) AS "&",
       count(*) FILTER (WHERE (a - b)::bigint[] <> left_only) AS "-",
       count(*) FILTER (WHERE (a # b)::bigint[] <> one) AS "#",
       count(*) FILTER (WHERE ((a | b) - (a & b))::bigint[] <> one) AS nested,
       count(*) FILTER (WHERE (b @> a) <> (left_only = '{}') OR (a <@ b) <> (left_only = '{}')
                           OR NOT a @> (a & b)) AS "@>",
       count(*) FILTER (WHERE (a && b) <> (common <> '{}') OR (a - b) && b) AS "&&",
       count(*) FILTER (WHERE ist_union_cardinality(a, b) <> cardinality(either)
                           OR ist_intersect_cardinality(a, b) <> cardinality(common)
                           OR ist_except_cardinality(a, b) <> cardinality(left_only)
                           OR ist_xor_cardinality(a, b) <> cardinality(one)
                           OR ist_jaccard(a, b) <> cardinality(common)::float8 / cardinality(either))
         AS counts
FROM venn;
TABLE operator_errors;
SET ist.simd = portable;
SET ist.max_threads = 1;
TABLE operator_errors;
RESET ALL;

SELECT count(*) AS sets,
       count(*) FILTER (WHERE ARRAY(SELECT unnest(s)) <> list) AS unnest,
       count(*) FILTER (WHERE (cardinality(s), ist_min(s), ist_max(s))
                           <> (cardinality(list), list[1], list[cardinality(list)])) AS ends,
       count(*) FILTER (WHERE ist_shift(s, id - 9)::bigint[]
                           <> ARRAY(SELECT unnest(list) + id - 9)) AS shift
FROM sets;

-- Keys at and beside members.
CREATE TABLE probes AS
SELECT id, i, k, list[k] + i % 3 - 1 AS p, below(i, -id, 700) AS width
FROM sets, generate_series(1, 12) i, LATERAL (SELECT 1 + below(i, id, cardinality(list))::int AS k) k;

SELECT count(*) AS probes,
       count(*) FILTER (WHERE (s @> p) <> found OR (p <@ s) <> found) AS "@>",
       count(*) FILTER (WHERE ist_rank(s, p) <> rank) AS rank,
       count(*) FILTER (WHERE ist_position(s, p) IS DISTINCT FROM array_position(list, p)) AS position,
       count(*) FILTER (WHERE ist_next(s, p) IS DISTINCT FROM list[rank + 1]
                           OR ist_prev(s, p) IS DISTINCT FROM list[rank - found::int]) AS neighbours,
       count(*) FILTER (WHERE ist_nth(s, k) IS DISTINCT FROM list[k]
                           OR ist_nth(s, -k) IS DISTINCT FROM list[cardinality(list) + 1 - k]) AS nth,
       count(*) FILTER (WHERE ist_slice(s, k, width)::bigint[] <> list[k + 1:k + width]) AS slice,
       count(*) FILTER (WHERE ist_within(s, span)::bigint[] <> inside
                           OR ist_within_cardinality(s, span) <> cardinality(inside)) AS within,
       count(*) FILTER (WHERE (s - p)::bigint[] <> array_remove(list, p)
                           OR (s | p)::bigint[] <> list[:rank - found::int] || p || list[rank + 1:])
         AS changes
FROM sets JOIN probes USING (id),
LATERAL (SELECT int8range(p, p + width * width) AS span) span,
LATERAL (SELECT p = ANY (list) AS found, width_bucket(p, list) AS rank,
                ARRAY(SELECT x FROM members m
                      WHERE m.id = sets.id AND x >= p AND x < p + width * width ORDER BY x) AS inside
         OFFSET 0) plain;

SELECT count(*) AS batches,
       count(*) FILTER (WHERE ist_contains_each(s, keys)
                           <> ARRAY(SELECT p = ANY (list) FROM unnest(keys) p)) AS contains_each,
       count(*) FILTER (WHERE ist_apply(s, keys, present)::bigint[] <> ARRAY(
         SELECT x FROM (SELECT DISTINCT ON (x) x, stays
                        FROM (SELECT unnest(list), true, 0
                              UNION ALL SELECT * FROM unnest(keys, present) WITH ORDINALITY) e(x, stays, n)
                        ORDER BY x, n DESC) last
         WHERE stays ORDER BY x)) AS apply
FROM sets JOIN (SELECT id, array_agg(p ORDER BY i) AS keys, array_agg(width % 2 = 0 ORDER BY i) AS present
                FROM probes GROUP BY id) batches USING (id);

DROP VIEW operator_errors;
DROP TABLE members, sets, venn, probes;
DROP FUNCTION below, draw;
