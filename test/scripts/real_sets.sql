-- Every operator on every set, paired with the next one, against plain SQL on the rows.
-- Prints how many pairs there are, and how many of them give every right answer.
CREATE UNLOGGED TABLE ids (list integer, name text, id bigint);
\copy ids FROM pstdin
CREATE UNLOGGED TABLE sets AS
SELECT list, ist_agg(id) AS s, array_agg(DISTINCT id ORDER BY id) AS members FROM ids GROUP BY list;

CREATE FUNCTION verify(a intset_ist, b intset_ist, xs bigint[], ys bigint[]) RETURNS boolean
LANGUAGE plpgsql AS $$
DECLARE
  plain record;
  key bigint;
  wrong text;
BEGIN
  SELECT array_agg(id) AS either,
         coalesce(array_agg(id) FILTER (WHERE x AND y), '{}') AS shared,
         coalesce(array_agg(id) FILTER (WHERE y IS NULL), '{}') AS only_a,
         coalesce(array_agg(id) FILTER (WHERE x IS NULL), '{}') AS only_b,
         coalesce(array_agg(id) FILTER (WHERE x IS NULL OR y IS NULL), '{}') AS one,
         bool_and((a @> id) = (x IS NOT NULL) AND (id <@ b) = (y IS NOT NULL)) AS lookups
  INTO plain
  FROM (SELECT * FROM (SELECT unnest(xs) AS id, true AS x) AS in_a
        FULL JOIN (SELECT unnest(ys) AS id, true AS y) AS in_b USING (id) ORDER BY id) AS joined;
  key := ys[cardinality(ys) / 2 + 1];
  PERFORM ist_check(s) FROM (VALUES (a), (a | b), (a & b), (a - b), (a # b)) AS results (s);

  SELECT string_agg(name, ', ') INTO wrong FROM (VALUES
    ('ist_agg', a::bigint[] = xs AND cardinality(a) = cardinality(xs)),
    ('unnest', ARRAY(SELECT unnest(a)) = xs),
    ('text', a::text::bigint[] = xs AND xs::text::intset_ist = a),
    ('|', (a | b)::bigint[] = plain.either),
    ('&', (a & b)::bigint[] = plain.shared),
    ('-', (a - b)::bigint[] = plain.only_a AND (b - a)::bigint[] = plain.only_b),
    ('#', (a # b)::bigint[] = plain.one),
    ('@>', (a @> b) = (plain.only_b = '{}') AND a @> plain.shared::intset_ist),
    ('<@', (a <@ b) = (plain.only_a = '{}') AND a <@ plain.either::intset_ist),
    ('&&', (a && b) = (plain.shared <> '{}')),
    ('order', (a = b, a <> b, a < b, a <= b, a > b, a >= b)
              = (xs = ys, xs <> ys, xs < ys, xs <= ys, xs > ys, xs >= ys)),
    ('@> bigint', plain.lookups),
    ('| bigint', (a | key)::bigint[] = ARRAY(SELECT unnest(xs) UNION SELECT key ORDER BY 1)
                 AND key | a = a | key),
    ('- bigint', (b - key)::bigint[] = array_remove(ys, key))
  ) AS checks (name, holds) WHERE holds IS NOT TRUE;
  IF wrong IS NOT NULL THEN
    RAISE WARNING 'wrong on the set that starts with %: %', xs[1], wrong;
  END IF;
  RETURN wrong IS NULL;
END $$;

SELECT count(*), count(*) FILTER (WHERE verify(a.s, b.s, a.members, b.members))
FROM sets AS a JOIN sets AS b ON b.list = (a.list + 1) % (SELECT count(*) FROM sets);

SELECT (SELECT ist_union_agg(s)::bigint[] FROM sets) = array_agg(id)
   AND (SELECT ist_xor_agg(s)::bigint[] FROM sets) = array_agg(id) FILTER (WHERE lists % 2 = 1)
FROM (SELECT id, count(*) AS lists FROM sets, unnest(members) AS id GROUP BY id ORDER BY id) AS every;
