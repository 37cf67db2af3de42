\echo Use "CREATE EXTENSION ist" to load this file. \quit

CREATE TYPE intset_ist;

CREATE FUNCTION ist_in(cstring) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_in(cstring) IS 'reads a set from text';

CREATE FUNCTION ist_out(intset_ist) RETURNS cstring
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_out(intset_ist) IS 'writes a set as text';

CREATE FUNCTION ist_recv(internal) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_recv(internal) IS 'reads a set from the binary format';

CREATE FUNCTION ist_send(intset_ist) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_send(intset_ist) IS 'writes a set in the binary format';

-- Leaves are compressed already, and only an uncompressed value can be read a slice at a time.
CREATE TYPE intset_ist (
  INPUT = ist_in,
  OUTPUT = ist_out,
  RECEIVE = ist_recv,
  SEND = ist_send,
  INTERNALLENGTH = VARIABLE,
  STORAGE = external
);
COMMENT ON TYPE intset_ist IS 'set of bigint';
