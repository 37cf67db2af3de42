
-- Aggregates. Their state is a set, so it moves between processes and servers like any other value.

CREATE FUNCTION ist_agg_step(intset_ist, bigint) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
CREATE FUNCTION ist_union_step(intset_ist, intset_ist) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
CREATE FUNCTION ist_intersect_step(intset_ist, intset_ist) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
CREATE FUNCTION ist_xor_step(intset_ist, intset_ist) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
CREATE FUNCTION ist_agg_final(intset_ist) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;

COMMENT ON FUNCTION ist_agg_step(intset_ist, bigint) IS 'transition function of ist_agg';
COMMENT ON FUNCTION ist_union_step(intset_ist, intset_ist)
  IS 'transition and combine function of ist_union_agg';
COMMENT ON FUNCTION ist_intersect_step(intset_ist, intset_ist)
  IS 'transition and combine function of ist_intersect_agg';
COMMENT ON FUNCTION ist_xor_step(intset_ist, intset_ist)
  IS 'transition, inverse and combine function of ist_xor_agg';
COMMENT ON FUNCTION ist_agg_final(intset_ist)
  IS 'final function of the aggregates that return a set';

-- SSPACE is the memory of a group of a few dozen members. A hash aggregate measures its real memory
-- too, but only as it adds a group.
CREATE AGGREGATE ist_agg(bigint) (
  SFUNC = ist_agg_step, COMBINEFUNC = ist_union_step, FINALFUNC = ist_agg_final,
  STYPE = intset_ist, SSPACE = 256, PARALLEL = SAFE);

CREATE AGGREGATE ist_union_agg(intset_ist) (
  SFUNC = ist_union_step, COMBINEFUNC = ist_union_step, FINALFUNC = ist_agg_final,
  STYPE = intset_ist, SSPACE = 1536, PARALLEL = SAFE);
CREATE AGGREGATE ist_union_cardinality_agg(intset_ist) (
  SFUNC = ist_union_step, COMBINEFUNC = ist_union_step, FINALFUNC = cardinality,
  STYPE = intset_ist, SSPACE = 1536, PARALLEL = SAFE);

CREATE AGGREGATE ist_intersect_agg(intset_ist) (
  SFUNC = ist_intersect_step, COMBINEFUNC = ist_intersect_step, FINALFUNC = ist_agg_final,
  STYPE = intset_ist, SSPACE = 512, PARALLEL = SAFE);
CREATE AGGREGATE ist_intersect_cardinality_agg(intset_ist) (
  SFUNC = ist_intersect_step, COMBINEFUNC = ist_intersect_step, FINALFUNC = cardinality,
  STYPE = intset_ist, SSPACE = 512, PARALLEL = SAFE);

-- The operator is its own inverse, so a row leaves a moving frame as it came in.
CREATE AGGREGATE ist_xor_agg(intset_ist) (
  SFUNC = ist_xor_step, COMBINEFUNC = ist_xor_step, FINALFUNC = ist_agg_final,
  MSFUNC = ist_xor_step, MINVFUNC = ist_xor_step, MFINALFUNC = ist_agg_final, MSTYPE = intset_ist,
  STYPE = intset_ist, SSPACE = 1536, PARALLEL = SAFE);
CREATE AGGREGATE ist_xor_cardinality_agg(intset_ist) (
  SFUNC = ist_xor_step, COMBINEFUNC = ist_xor_step, FINALFUNC = cardinality,
  MSFUNC = ist_xor_step, MINVFUNC = ist_xor_step, MFINALFUNC = cardinality, MSTYPE = intset_ist,
  STYPE = intset_ist, SSPACE = 1536, PARALLEL = SAFE);

COMMENT ON AGGREGATE ist_agg(bigint) IS 'the set of the input values';
COMMENT ON AGGREGATE ist_union_agg(intset_ist) IS 'the members of any input set';
COMMENT ON AGGREGATE ist_intersect_agg(intset_ist) IS 'the members of all input sets';
COMMENT ON AGGREGATE ist_xor_agg(intset_ist) IS 'the members of an odd number of input sets';
COMMENT ON AGGREGATE ist_union_cardinality_agg(intset_ist) IS 'the size of ist_union_agg';
COMMENT ON AGGREGATE ist_intersect_cardinality_agg(intset_ist) IS 'the size of ist_intersect_agg';
COMMENT ON AGGREGATE ist_xor_cardinality_agg(intset_ist) IS 'the size of ist_xor_agg';
