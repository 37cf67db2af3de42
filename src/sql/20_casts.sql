
-- No cast is implicit, so that no query that does without the type changes its meaning.

CREATE FUNCTION intset_ist(smallint[]) RETURNS intset_ist
  AS 'MODULE_PATHNAME', 'ist_from_int2_array' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION intset_ist(smallint[]) IS 'makes a set from an array';
CREATE CAST (smallint[] AS intset_ist) WITH FUNCTION intset_ist(smallint[]) AS ASSIGNMENT;

CREATE FUNCTION intset_ist(integer[]) RETURNS intset_ist
  AS 'MODULE_PATHNAME', 'ist_from_int4_array' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION intset_ist(integer[]) IS 'makes a set from an array';
CREATE CAST (integer[] AS intset_ist) WITH FUNCTION intset_ist(integer[]) AS ASSIGNMENT;

CREATE FUNCTION intset_ist(bigint[]) RETURNS intset_ist
  AS 'MODULE_PATHNAME', 'ist_from_int8_array' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION intset_ist(bigint[]) IS 'makes a set from an array';
CREATE CAST (bigint[] AS intset_ist) WITH FUNCTION intset_ist(bigint[]) AS ASSIGNMENT;

CREATE FUNCTION intset_ist(int4range) RETURNS intset_ist
  AS 'MODULE_PATHNAME', 'ist_from_int4range' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 2;
COMMENT ON FUNCTION intset_ist(int4range) IS 'makes a set from a range';
CREATE CAST (int4range AS intset_ist) WITH FUNCTION intset_ist(int4range) AS ASSIGNMENT;

CREATE FUNCTION intset_ist(int8range) RETURNS intset_ist
  AS 'MODULE_PATHNAME', 'ist_from_int8range' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 2;
COMMENT ON FUNCTION intset_ist(int8range) IS 'makes a set from a range';
CREATE CAST (int8range AS intset_ist) WITH FUNCTION intset_ist(int8range) AS ASSIGNMENT;

CREATE FUNCTION intset_ist(int8multirange) RETURNS intset_ist
  AS 'MODULE_PATHNAME', 'ist_from_int8multirange' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION intset_ist(int8multirange) IS 'makes a set from a multirange';
CREATE CAST (int8multirange AS intset_ist) WITH FUNCTION intset_ist(int8multirange) AS ASSIGNMENT;

CREATE FUNCTION intset_ist(jsonb) RETURNS intset_ist
  AS 'MODULE_PATHNAME', 'ist_from_jsonb' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 50;
COMMENT ON FUNCTION intset_ist(jsonb) IS 'makes a set from a JSON list';
CREATE CAST (jsonb AS intset_ist) WITH FUNCTION intset_ist(jsonb);

CREATE FUNCTION intset_ist(bytea) RETURNS intset_ist
  AS 'MODULE_PATHNAME', 'ist_from_bytea' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION intset_ist(bytea) IS 'makes a set from the binary format';
CREATE CAST (bytea AS intset_ist) WITH FUNCTION intset_ist(bytea);

CREATE FUNCTION ist_to_int4_array(intset_ist) RETURNS integer[]
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_to_int4_array(intset_ist) IS 'the members as an ascending array';
CREATE CAST (intset_ist AS integer[]) WITH FUNCTION ist_to_int4_array(intset_ist);

CREATE FUNCTION ist_to_int8_array(intset_ist) RETURNS bigint[]
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_to_int8_array(intset_ist) IS 'the members as an ascending array';
CREATE CAST (intset_ist AS bigint[]) WITH FUNCTION ist_to_int8_array(intset_ist);

CREATE FUNCTION ist_to_int8multirange(intset_ist) RETURNS int8multirange
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_to_int8multirange(intset_ist) IS 'the runs as a multirange';
CREATE CAST (intset_ist AS int8multirange) WITH FUNCTION ist_to_int8multirange(intset_ist);

CREATE FUNCTION ist_to_jsonb(intset_ist) RETURNS jsonb
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 50;
COMMENT ON FUNCTION ist_to_jsonb(intset_ist) IS 'the members as an ascending JSON list';
CREATE CAST (intset_ist AS jsonb) WITH FUNCTION ist_to_jsonb(intset_ist);

CREATE CAST (intset_ist AS bytea) WITH FUNCTION ist_send(intset_ist);

CREATE FUNCTION ist_format(intset_ist) RETURNS text
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_format(intset_ist) IS 'text with runs of three or more folded';

CREATE FUNCTION ist_from_roaring(bytea, signed boolean DEFAULT false) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_from_roaring(bytea, boolean) IS 'reads a portable 32-bit Roaring bitmap';

CREATE FUNCTION ist_to_roaring(intset_ist, signed boolean DEFAULT false) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_to_roaring(intset_ist, boolean) IS 'writes a portable 32-bit Roaring bitmap';

CREATE FUNCTION ist_from_roaring64(bytea) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_from_roaring64(bytea) IS 'reads a portable 64-bit Roaring bitmap';

CREATE FUNCTION ist_to_roaring64(intset_ist) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_to_roaring64(intset_ist) IS 'writes a portable 64-bit Roaring bitmap';
