-- Input
SELECT t AS input, t::intset_ist AS output, ist_format(t::intset_ist) AS folded
FROM unnest(ARRAY['{}', ' { } ', '{3,1,2,2}', '{1..5,-9..-7}', '{+5,007,-0}', '{"1", "2"}', '{1 .. 2 , 2..2}',
                  '{-9223372036854775808,9223372036854775807}', 'ist:AQA=']) t;
SELECT E'{\t1\r\n,\f2\013}\n'::intset_ist;

-- Errors, with their SQLSTATE
CREATE FUNCTION refusal(t text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
  RETURN t::intset_ist;
EXCEPTION WHEN OTHERS THEN
  RETURN SQLSTATE || ' ' || SQLERRM;
END $$;
\pset format unaligned
SELECT t, refusal(t)
FROM unnest(ARRAY['', '1,2', '{1,2', '{1,}', '{1 2}', '{1.5}', '{5..1}', '{"1}', '{{1}}', '{1} x', '{1,NULL}',
                  '{9223372036854775808}', '{-9223372036854775809}', '{0..9223372036854775807}',
                  'ist:AQA', 'ist:AgA=', 'ist:AQE=', 'ist:A*A=']) t;
SELECT refusal('{' || repeat('1,', 100000) || 'x' || repeat(',1', 100000) || '}');
SELECT '[1,5]'::intset_ist;

-- Above 2^24 members, the output is compact
SELECT s::text ~ '^ist:[A-Za-z0-9+/]+=*$' AS compact, s::text::intset_ist = s AS reads_back, ist_format(s)
FROM unnest(ARRAY['{0..16777216}', '{-5,0..999999999999}', '{1..9223372036854775807}']::intset_ist[]) s;

-- The output is that of bigint[], and the compact form is the binary one in base64
CREATE TABLE lists AS
SELECT ARRAY(SELECT DISTINCT hashint8extended(i, n) >> shift FROM generate_series(1, n) i ORDER BY 1) AS a
FROM unnest(ARRAY[1, 100, 30000]) n, unnest(ARRAY[0, 35, 49]) shift;
SELECT count(*), bool_and(a::text::intset_ist::text = a::text) AS list,
       bool_and(ist_format(a::intset_ist)::intset_ist::bigint[] = a) AS folded,
       bool_and(('ist:' || translate(encode(a::intset_ist::bytea, 'base64'), E'\n', ''))::intset_ist::bigint[] = a) AS compact
FROM lists;

-- As an element of an array or a record
SELECT ARRAY['{1,2}', '{}']::intset_ist[], ROW('{1..3}'::intset_ist), '{"{2,1}",NULL}'::intset_ist[];

DROP TABLE lists;
DROP FUNCTION refusal;
