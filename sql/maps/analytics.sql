-- Extremes, products, quotients, comparisons and percentiles of maps, and the stable split.
\pset format unaligned
\pset tuples_only on
CREATE FUNCTION outcome(expression text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  result text;
BEGIN
  EXECUTE format('SELECT (%s)::text FROM one', expression) INTO result;
  RETURN coalesce(result, 'NULL');
EXCEPTION WHEN OTHERS THEN
  RETURN SQLSTATE || ' ' || SQLERRM;
END $$;
CREATE TABLE one AS
SELECT '{1:7,2:0,3:-7,7:5}'::intmap_ist AS m, '{1:2,3:2,7:5,9:0}'::intmap_ist AS n,
       '{1:-9223372036854775808,2:9223372036854775807}'::intmap_ist AS ends,
       '{0..999999999999:6,1000000000000..3999999999999:-9}'::intmap_ist AS runs;

-- A quoted literal beside a map is a map. Only a value that is divided can meet a zero.
SELECT expression, outcome(expression) FROM unnest(ARRAY[
  'ist_least(m, n)', 'ist_greatest(m, n)', $$ist_least(m, '{}')$$, $$ist_greatest('{}', '{}')$$,
  $$ist_least(ends, '{3:9223372036854775807}')$$, $$ist_greatest(ends, '{3:-9223372036854775808}')$$,
  'm * 3', '-2 * m', 'm * 0::smallint', 'm * n', $$m * '{3:2}'$$, $$m * '{}'$$, 'm * NULL',
  'm / 2', 'm / -1', 'm / n', 'n / m', 'm / m', 'm / 0', $$'{}'::intmap_ist / 0$$, 'm * 1.5',
  'ends * 1', 'ends * -1', 'ends / -1', 'ends / 2', $$ends / '{1:-1}'$$, $$ends * '{2:2}'$$, 'ends / ends']) expression;

SELECT sign, outcome(format('ist_keys_by_comparison(m, %L, n)', sign))
FROM unnest(ARRAY['<', '<=', '=', '<>', '!=', '>=', '>', '==', '', NULL]) sign;

SELECT expression, outcome(expression) FROM unnest(ARRAY[
  'ist_percentile(m, 0)', 'ist_percentile(m, 0.5)', 'ist_percentile(m, 0.51)', 'ist_percentile(m, 1)',
  'ist_percentile(ends, ARRAY[1, 0])', $$ist_percentile(m, '[0:1][2:3]={{1,NULL},{0.3,1}}'::float8[])$$,
  $$ist_percentile(m, '{}'::float8[])$$, $$ist_percentile(m, '{NULL}'::float8[])$$,
  $$ist_percentile('{}', 0.5)$$, $$ist_percentile('{}', ARRAY[0.5])$$,
  'ist_percentile(m, -0.1)', 'ist_percentile(m, ARRAY[0.5, 1.1])', $$ist_percentile(m, 'NaN'::float8)$$]) expression;

-- None of these would end if it went key by key.
SELECT expression, outcome(expression) FROM unnest(ARRAY[
  'ist_histogram(runs * 2)', 'ist_histogram(runs / 4)', 'ist_histogram(runs * runs)', 'runs / n', 'm * runs',
  'ist_histogram(ist_least(runs, m))', 'ist_histogram(ist_greatest(m, runs))',
  $$ist_format(ist_keys_by_comparison(runs, '>', runs / 2))$$, 'ist_percentile(runs, ARRAY[0.75, 0.7500001])',
  $$ist_percentile('{0..9223372036854775805:1,-1:2}', ARRAY[0.5, 1])$$]) expression;

-- Stored maps against plain SQL, with serial and with 64-bit keys.
CREATE TABLE entries AS
SELECT wide, CASE WHEN wide THEN hashint8extended(g, 0) ELSE g + g / 3 END AS key,
       CASE WHEN g % 7 <> 0 THEN hashint8(g) % 1000 + CASE WHEN g % 5000 = 1 THEN 1e16::bigint ELSE 0 END END AS x,
       nullif(hashint8(-g) % 9, 0)::bigint AS y
FROM generate_series(1::bigint, 100000) g, (VALUES (false), (true)) w(wide);
CREATE TABLE stored AS SELECT wide, ist_sum_agg(key, x) AS a, ist_sum_agg(key, y) AS b FROM entries GROUP BY wide;
SELECT wide, ist_least(a, b) = low, ist_greatest(a, b) = high, a * 100 = scaled, a / -7 = shrunk, a * b = product,
       a / b = quotient, ist_keys_by_comparison(a, '<=', b) = at_most, ist_percentile(a, fractions) = percentiles
FROM stored, CAST(ARRAY(SELECT g / 2000.0 FROM generate_series(0, 2000) g) AS float8[]) fractions,
     LATERAL (SELECT ist_sum_agg(key, least(x, y)), ist_sum_agg(key, greatest(x, y)), ist_sum_agg(key, x * 100),
                     ist_sum_agg(key, x / -7), ist_sum_agg(key, x * y), ist_sum_agg(key, x / y),
                     ist_agg(key) FILTER (WHERE x <= y), percentile_disc(fractions) WITHIN GROUP (ORDER BY x)
              FROM entries e WHERE e.wide = stored.wide) plain(low, high, scaled, shrunk, product, quotient, at_most, percentiles)
ORDER BY wide;

-- Arrays that are given again for the same operands, small and large.
SELECT size, count(DISTINCT values), min(values[size])
FROM (SELECT size, ist_percentile(m, array_fill(0.6::float8, ARRAY[size])) AS values
      FROM one, unnest('{3,3,3,3,2000,2000,2000,2000}'::int[]) size) t
GROUP BY size ORDER BY size;

-- Clients compute a member's arm too, so these results must stay the same in every version.
SELECT expression, outcome(expression) FROM unnest(ARRAY[
  $$ist_split('{1..20}', 0, 0.5)$$, $$ist_split('{1..20}', 0.5, 1)$$, $$ist_split('{1..20}', 0, 0.5, seed => -1)$$,
  $$ist_split('{1..20}', 0.3, 0.3)$$, $$ist_split('{}', 0, 0.5)$$, $$cardinality(ist_split('{1..4294967296}', 0, 1))$$,
  $$ist_split('{0..4294967296}', 0, 1)$$, $$ist_split('{}', 0.6, 0.5)$$, $$ist_split('{1}', -0.1, 0.5)$$,
  $$ist_split('{1}', 0, 1.1)$$, $$ist_split('{1}', 0, 'NaN')$$, $$ist_split('{1}', 0, NULL)$$]) expression;

-- The position of a member is the id of its eight bytes. These spell 'abcdefgh'.
SELECT ist_split(s, position, position + 2 ^ -53) = s, ist_split(s, 0, position) = '{}'
FROM CAST('{7523094288207667809}' AS intset_ist) s,
     CAST((ist_id_from_text('abcdefgh') >> 11 & (1::bigint << 53) - 1) / 2 ^ 53 AS float8) AS position;

-- The arms share out a set, and a member keeps its arm whoever else comes or goes.
SELECT wide, control | treated = s, NOT control && treated, round(cardinality(control) / cardinality(s)::numeric, 2),
       ist_split(s & others, 0, 0.1, 42) = control & others
FROM stored, ist_keys(a) s, ist_keys(b) others, ist_split(s, 0, 0.1, 42) control, ist_split(s, 0.1, 1, 42) treated
ORDER BY wide;

DROP TABLE one, entries, stored;
DROP FUNCTION outcome;
