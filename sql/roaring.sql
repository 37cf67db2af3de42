\pset format unaligned
SELECT s, ist_to_roaring(s), ist_to_roaring64(s) FROM unnest(ARRAY['{}', '{1,2}', '{5..9,65536}']::intset_ist[]) s;

-- The same 32 bits, signed or not
SELECT ist_from_roaring(ist_to_roaring('{0,2147483647,2147483648,4294967295}'), signed => true);
SELECT ist_from_roaring(ist_to_roaring('{-2147483648,-1,7}', true));
SELECT ist_format(ist_from_roaring64(ist_to_roaring64('{-9223372036854775808,-70000..70000,9223372036854775807}')));
SELECT ist_format(ist_from_roaring(ist_to_roaring('{0..4294967295}')));

-- Stored, compressed bitmaps of every kind of container
CREATE TABLE bitmaps AS
SELECT s, ist_to_roaring(s, true) AS narrow, ist_to_roaring64(s) AS wide
FROM (SELECT ARRAY(SELECT generate_series(-100000, 100000, step))::intset_ist AS s
      FROM unnest(ARRAY[1, 2, 15, 17, 9999]) step) sets;
SELECT cardinality(s), length(narrow), ist_from_roaring(narrow, true) = s AND ist_from_roaring64(wide) = s AS reads_back
FROM bitmaps;
DROP TABLE bitmaps;

SELECT ist_to_roaring('{-1}');
\echo :SQLSTATE
SELECT ist_to_roaring('{2147483648}', signed => true);
\echo :SQLSTATE
SELECT ist_to_roaring64('{0..999999999999999}');
\echo :SQLSTATE
SELECT ist_from_roaring('\x');
\echo :SQLSTATE
SELECT ist_from_roaring(ist_to_roaring64('{1}'));
\echo :SQLSTATE
SELECT ist_from_roaring64(ist_to_roaring('{1}'));
\echo :SQLSTATE
