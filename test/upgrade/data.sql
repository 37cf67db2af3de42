-- A database as a user of any version might have it. `members` is computed without the extension.

CREATE TABLE kept (id serial PRIMARY KEY, members bigint[], run int8range, s intset_ist);

-- Serial ids at every density, and in clumps.
INSERT INTO kept (members)
SELECT ARRAY(SELECT i FROM generate_series(-size / 4, size) i WHERE (hashint8(i) & 1023) < 1024 * density)
  FROM unnest('{40,3000,200000}'::bigint[]) size, unnest('{0.003,0.02,0.08,0.15,0.5,0.97}'::float8[]) density;
INSERT INTO kept (members)
SELECT ARRAY(SELECT i / clump * 100003 + i % clump * step FROM generate_series(0, 20000::bigint) i)
  FROM unnest('{3,70,5000}'::int[]) clump, unnest('{1,3}'::int[]) step;
-- Hashes of 24, 40 and 64 bits.
INSERT INTO kept (members)
SELECT ARRAY(SELECT DISTINCT hashint8extended(i, 0) >> shift FROM generate_series(1, size) i ORDER BY 1)
  FROM unnest('{1,2,9,200,800,60000}'::int[]) size, unnest('{0,24,40}'::int[]) shift;
INSERT INTO kept (members) VALUES ('{}'), ('{-9223372036854775808,0,9223372036854775807}');
-- Serial ids at 0.07% to 5%, which 1.1 stores in another encoding than 1.0.
INSERT INTO kept (members)
SELECT ARRAY(SELECT i * gap + abs(hashint8(i) % gap) FROM generate_series(-5000, 15000::bigint) i)
  FROM unnest('{1500,300,60,20}'::int[]) gap;
-- Many small sets, for the indexes and the statistics.
INSERT INTO kept (members) SELECT ARRAY[n % 10, 100 + n % 37, 1000 + n] FROM generate_series(1, 1500) n;
-- A run of 10^12 beside the members makes a dump use the compact form.
INSERT INTO kept (members, run) SELECT members, '[5000000000000,6000000000000)' FROM kept WHERE id IN (1, 14, 17, 21, 40, 46);

-- Each way of making a set may leave another shape on disk.
CREATE FUNCTION made(id integer, members bigint[], run int8range) RETURNS intset_ist LANGUAGE plpgsql AS $$
DECLARE
  s intset_ist := CASE id % 3
    WHEN 0 THEN members::intset_ist
    WHEN 1 THEN (SELECT coalesce(ist_agg(member), '{}') FROM unnest(members) member)
    ELSE members[40:]::intset_ist END;
  member bigint;
BEGIN
  FOREACH member IN ARRAY members[:39] LOOP s := s | member; END LOOP;
  RETURN CASE WHEN run IS NULL THEN s ELSE s | run::intset_ist END;
END $$;
UPDATE kept SET s = made(id, members, run);
ALTER TABLE kept ADD CHECK (cardinality(s) >= cardinality(members));

CREATE INDEX kept_gin ON kept USING gin (s);
CREATE INDEX kept_hash ON kept USING hash (s);
CREATE TABLE small AS SELECT DISTINCT ON (members) id, s FROM kept WHERE cardinality(s) <= 200;
CREATE UNIQUE INDEX small_btree ON small (s);

CREATE TABLE spread (id integer, s intset_ist) PARTITION BY HASH (s);
CREATE TABLE spread_0 PARTITION OF spread FOR VALUES WITH (MODULUS 3, REMAINDER 0);
CREATE TABLE spread_1 PARTITION OF spread FOR VALUES WITH (MODULUS 3, REMAINDER 1);
CREATE TABLE spread_2 PARTITION OF spread FOR VALUES WITH (MODULUS 3, REMAINDER 2);
INSERT INTO spread SELECT id, s FROM kept WHERE id <= 60;

-- Sets within other values, and as constants in the catalogs.
CREATE TABLE nested AS SELECT array_agg(s ORDER BY id) AS sets FROM kept WHERE id <= 60;
CREATE VIEW tagged AS SELECT ist_agg(id) AS ids FROM kept WHERE s && '{7,1000..1010,99999999}';
ALTER TABLE nested ADD later intset_ist DEFAULT '{1,5..900,70000}';

ANALYZE;
