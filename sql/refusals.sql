-- Input that was meant for another reader is refused. The commonest kinds get a hint with the way out.
\pset format unaligned
\pset tuples_only on
CREATE FUNCTION outcome(reader text, input anyelement) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
  result text;
  hint text;
BEGIN
  EXECUTE format('SELECT %s($1)', reader) INTO result USING input;
  RETURN ist_format(result::intset_ist);
EXCEPTION WHEN OTHERS THEN
  GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
  RETURN SQLSTATE || ' ' || coalesce(nullif(hint, ''), '(no hint)');
END $$;

SELECT ist_to_roaring('{4,9}') AS r32, ist_to_roaring64('{4,9}') AS r64,
       ist_to_roaring('{1..99}') AS runs32, ist_to_roaring64('{-99..99}') AS runs64 \gset
CREATE TABLE inputs (n serial, name text, bytes bytea);
INSERT INTO inputs (name, bytes) VALUES
  ('32-bit', :'r32'), ('32-bit runs', :'runs32'), ('32-bit empty', ist_to_roaring('{}')),
  ('64-bit', :'r64'), ('64-bit runs', :'runs64'), ('64-bit empty', ist_to_roaring64('{}')),
  ('own binary', '{4,9}'::intset_ist::bytea), ('own list', '\x4c000000010000000000000004'),
  ('Java', '\x000000000100000000'::bytea || :'r32'), ('Java signed', '\x0100000001ffffffff'::bytea || :'runs32'),
  ('Java empty', '\x0000000000'),
  ('Java signed portable', '\x0200000000000000ffffffff'::bytea || :'r32' || '\x00000000' || :'r32'),
  ('ClickHouse empty', '\x0000'), ('ClickHouse small', '\x00020400000009000000'), ('ClickHouse UInt8', '\x00020409'),
  ('ClickHouse UInt64', '\x00010400000000000000'), ('ClickHouse large', '\x0114'::bytea || :'r32'),
  ('ClickHouse large UInt64', '\x0120'::bytea || :'r64'),
  ('ClickHouse two-byte length', '\x01d801'::bytea || ist_to_roaring(ARRAY(SELECT generate_series(2, 200, 2))::intset_ist)),
  ('Doris bitmap', '\x02'::bytea || :'r32'), ('Doris empty', '\x00'), ('Doris one', '\x0107000000'),
  ('Doris one wide', '\x030700000001000000'), ('Doris buckets', '\x040101000000'::bytea || :'r32'),
  ('Doris short list', '\x05010700000000000000'), ('Doris list', '\x0a010000000700000000000000'),
  ('Doris version 2', '\x0c02'::bytea || :'r32'), ('Doris buckets version 2', '\x0d0101000000010100000007000000'),
  ('CRoaring list', '\x01020000000400000009000000'), ('array', array_send(ARRAY[4, 9])), ('gzip', '\x1f8b0800'),
  ('base64', encode(:'r32', 'base64')::bytea), ('base64 lines', encode(ist_to_roaring64('{1..9999999}'), 'base64')::bytea),
  ('hex', encode(:'r32', 'hex')::bytea), ('hex with a mark', convert_to(:'r64', 'UTF8')),
  ('text', '{4,9}'), ('compact text', 'ist:AQA='), ('nothing', ''), ('noise', '\xfe01fe02fe03'),
  ('32-bit cut short', substring(:'r32'::bytea FOR 19)), ('64-bit cut short', substring(:'r64'::bytea FOR 31)),
  ('64-bit with a bucket twice', '\x020000000000000000000000'::bytea || :'r32' || '\x00000000' || :'r32');

-- Each outcome, and the inputs that have it with each reader
SELECT outcome || E'\n' || string_agg(format('    %s: %s', reader, names), E'\n' ORDER BY reader COLLATE "C")
FROM (SELECT outcome(reader, bytes), reader, string_agg(name, ', ' ORDER BY n) AS names, min(n) AS n
      FROM inputs, unnest('{intset_ist,ist_from_roaring,ist_from_roaring64}'::text[]) reader GROUP BY 1, 2) outcomes
GROUP BY outcome ORDER BY min(n), outcome COLLATE "C";

-- Any part of those gets a set or the usual SQLSTATE, as bytes and as text.
SELECT DISTINCT left(result, 5) COLLATE "C" AS state
FROM inputs, generate_series(0, 26) size, substring(bytes FOR size) part,
     unnest(ARRAY[outcome('intset_ist', part), outcome('ist_from_roaring', part), outcome('ist_from_roaring64', part),
                  outcome('intset_ist', part::text), outcome('intset_ist', encode(part, 'base64'))]) result
WHERE result NOT LIKE '{%' ORDER BY 1;

SELECT left(input, 20), outcome('intset_ist', input) FROM unnest(ARRAY[
  :'r32', :'runs32', :'r64', ist_to_roaring64('{}')::text, '\x0100', upper(encode(:'r32', 'hex')), '\' || :'r64',
  encode(:'r32', 'base64'), encode(:'runs64', 'base64'), 'AQA=', '2', ' -2 ', '1,2, 3', '', '"{1,2}"', 'word',
  '550e8400-e29b-41d4-a716-446655440000', '{a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11}', '{1 2}', '{1-5}', '{{1},{2}}',
  '{[1,3)}', '{18446744073709551615}']) input;
SELECT '{1,2}'::intset_ist @> '2';

-- The ways out work.
SELECT ist_from_roaring(:'r32'::text::bytea, signed => true), ist_from_roaring64(:'r64'::text::bytea),
       ist_from_roaring(substring(decode('AjowAAABAAAAAAADABAAAAAAAAEAAgADAA==', 'base64') FROM 2)),
       convert_from('{4,9}', 'UTF8')::intset_ist, '[4,9]'::json::intset_ist,
       nullif('null'::json::jsonb, 'null')::intset_ist IS NULL;

DROP TABLE inputs;
DROP FUNCTION outcome;
