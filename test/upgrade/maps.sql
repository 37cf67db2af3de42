-- The maps of a user of version 1.1, beside data.sql. `keys` and `amounts` are computed without the extension.

CREATE TABLE kept_maps (id integer PRIMARY KEY, keys bigint[], amounts bigint[], run int8range, m intmap_ist);

-- Every kind of keys, with values that are equal, narrow, narrow with outliers, in stretches, and of 63 bits.
INSERT INTO kept_maps
SELECT id, members, ARRAY(
         SELECT CASE id % 5 WHEN 0 THEN 7
                            WHEN 1 THEN hashint8(key) % 100
                            WHEN 2 THEN CASE WHEN n % 200 = 0 THEN hashint8extended(key, 0) >> 1 ELSE n % 4 END
                            WHEN 3 THEN n / 300
                            ELSE hashint8extended(key, 1) >> 1 END
           FROM unnest(members) WITH ORDINALITY k (key, n) ORDER BY n), run
  FROM kept WHERE id <= 60 OR run IS NOT NULL;

CREATE FUNCTION made_map(id integer, keys bigint[], amounts bigint[], run int8range) RETURNS intmap_ist LANGUAGE sql AS $$
  SELECT CASE id % 3
           WHEN 0 THEN ('{' || coalesce(string_agg(key || ':' || amount, ','), '') || '}')::intmap_ist
           WHEN 1 THEN coalesce(ist_sum_agg(key, amount), '{}')
           ELSE coalesce(ist_sum_agg(key, amount) FILTER (WHERE n > 39), '{}')
             || coalesce(ist_sum_agg(key, amount) FILTER (WHERE n <= 39), '{}') END
         || ist_map(coalesce(run, 'empty')::intset_ist, 3)
    FROM unnest(keys, amounts) WITH ORDINALITY entries (key, amount, n) $$;
UPDATE kept_maps SET m = made_map(id, keys, amounts, run);

CREATE INDEX kept_maps_hash ON kept_maps USING hash (m);
CREATE TABLE small_maps AS SELECT DISTINCT ON (keys, amounts) id, m FROM kept_maps WHERE ist_map_cardinality(m) <= 100;
CREATE UNIQUE INDEX small_maps_btree ON small_maps (m);

CREATE TABLE nested_maps AS SELECT array_agg(m ORDER BY id) AS maps FROM kept_maps;
ALTER TABLE nested_maps ADD later intmap_ist DEFAULT '{1:-2,5..900:3}';

ANALYZE kept_maps, small_maps;
