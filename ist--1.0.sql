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

CREATE FUNCTION intset_ist(text) RETURNS intset_ist
  AS 'MODULE_PATHNAME', 'ist_from_text' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION intset_ist(text) IS 'makes a set from its text';
CREATE CAST (text AS intset_ist) WITH FUNCTION intset_ist(text);

CREATE FUNCTION text(intset_ist) RETURNS text
  AS 'MODULE_PATHNAME', 'ist_to_text' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION text(intset_ist) IS 'the text of a set';
CREATE CAST (intset_ist AS text) WITH FUNCTION text(intset_ist) AS ASSIGNMENT;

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

-- Costs are those of the small sets that most rows hold. The planner's estimators come later.

CREATE FUNCTION ist_union(intset_ist, intset_ist) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_union(intset_ist, intset_ist) IS 'union';
CREATE OPERATOR | (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_union, COMMUTATOR = |
);
COMMENT ON OPERATOR | (intset_ist, intset_ist) IS 'union';

CREATE FUNCTION ist_union(intset_ist, bigint) RETURNS intset_ist
  AS 'MODULE_PATHNAME', 'ist_union_key' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_union(intset_ist, bigint) IS 'adds a member';
CREATE OPERATOR | (
  LEFTARG = intset_ist, RIGHTARG = bigint, FUNCTION = ist_union, COMMUTATOR = |
);
COMMENT ON OPERATOR | (intset_ist, bigint) IS 'adds a member';

CREATE FUNCTION ist_union(bigint, intset_ist) RETURNS intset_ist
  AS 'MODULE_PATHNAME', 'ist_key_union' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_union(bigint, intset_ist) IS 'adds a member';
CREATE OPERATOR | (
  LEFTARG = bigint, RIGHTARG = intset_ist, FUNCTION = ist_union, COMMUTATOR = |
);
COMMENT ON OPERATOR | (bigint, intset_ist) IS 'adds a member';

CREATE FUNCTION ist_intersect(intset_ist, intset_ist) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_intersect(intset_ist, intset_ist) IS 'intersection';
CREATE OPERATOR & (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_intersect, COMMUTATOR = &
);
COMMENT ON OPERATOR & (intset_ist, intset_ist) IS 'intersection';

CREATE FUNCTION ist_except(intset_ist, intset_ist) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_except(intset_ist, intset_ist) IS 'difference';
CREATE OPERATOR - (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_except
);
COMMENT ON OPERATOR - (intset_ist, intset_ist) IS 'difference';

CREATE FUNCTION ist_except(intset_ist, bigint) RETURNS intset_ist
  AS 'MODULE_PATHNAME', 'ist_except_key' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_except(intset_ist, bigint) IS 'removes a member';
CREATE OPERATOR - (
  LEFTARG = intset_ist, RIGHTARG = bigint, FUNCTION = ist_except
);
COMMENT ON OPERATOR - (intset_ist, bigint) IS 'removes a member';

CREATE FUNCTION ist_xor(intset_ist, intset_ist) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_xor(intset_ist, intset_ist) IS 'symmetric difference';
CREATE OPERATOR # (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_xor, COMMUTATOR = #
);
COMMENT ON OPERATOR # (intset_ist, intset_ist) IS 'symmetric difference';

CREATE FUNCTION ist_contains(intset_ist, intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_contains(intset_ist, intset_ist) IS 'is a superset of';
CREATE OPERATOR @> (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_contains, COMMUTATOR = <@
);
COMMENT ON OPERATOR @> (intset_ist, intset_ist) IS 'is a superset of';

CREATE FUNCTION ist_contained_by(intset_ist, intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_contained_by(intset_ist, intset_ist) IS 'is a subset of';
CREATE OPERATOR <@ (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_contained_by, COMMUTATOR = @>
);
COMMENT ON OPERATOR <@ (intset_ist, intset_ist) IS 'is a subset of';

CREATE FUNCTION ist_contains(intset_ist, bigint) RETURNS boolean
  AS 'MODULE_PATHNAME', 'ist_contains_key' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 3;
COMMENT ON FUNCTION ist_contains(intset_ist, bigint) IS 'has the member';
CREATE OPERATOR @> (
  LEFTARG = intset_ist, RIGHTARG = bigint, FUNCTION = ist_contains, COMMUTATOR = <@
);
COMMENT ON OPERATOR @> (intset_ist, bigint) IS 'has the member';

CREATE FUNCTION ist_contained_by(bigint, intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME', 'ist_key_contained_by' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 3;
COMMENT ON FUNCTION ist_contained_by(bigint, intset_ist) IS 'is a member of';
CREATE OPERATOR <@ (
  LEFTARG = bigint, RIGHTARG = intset_ist, FUNCTION = ist_contained_by, COMMUTATOR = @>
);
COMMENT ON OPERATOR <@ (bigint, intset_ist) IS 'is a member of';

CREATE FUNCTION ist_overlaps(intset_ist, intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_overlaps(intset_ist, intset_ist) IS 'have a member in common';
CREATE OPERATOR && (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_overlaps, COMMUTATOR = &&
);
COMMENT ON OPERATOR && (intset_ist, intset_ist) IS 'have a member in common';

CREATE FUNCTION cardinality(intset_ist) RETURNS bigint
  AS 'MODULE_PATHNAME', 'ist_cardinality' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION cardinality(intset_ist) IS 'number of members';

CREATE FUNCTION unnest(intset_ist) RETURNS SETOF bigint
  AS 'MODULE_PATHNAME', 'ist_unnest' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE ROWS 100;
COMMENT ON FUNCTION unnest(intset_ist) IS 'members, ascending';

CREATE FUNCTION ist_is_empty(intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_is_empty(intset_ist) IS 'whether the set has no members';

CREATE FUNCTION ist_min(intset_ist) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 2;
COMMENT ON FUNCTION ist_min(intset_ist) IS 'least member, or NULL';

CREATE FUNCTION ist_max(intset_ist) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 2;
COMMENT ON FUNCTION ist_max(intset_ist) IS 'greatest member, or NULL';

CREATE FUNCTION ist_next(s intset_ist, x bigint) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 5;
COMMENT ON FUNCTION ist_next(intset_ist, bigint) IS 'nearest member above x, or NULL';

CREATE FUNCTION ist_prev(s intset_ist, x bigint) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 5;
COMMENT ON FUNCTION ist_prev(intset_ist, bigint) IS 'nearest member below x, or NULL';

CREATE FUNCTION ist_rank(s intset_ist, x bigint) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 5;
COMMENT ON FUNCTION ist_rank(intset_ist, bigint) IS 'number of members up to and including x';

CREATE FUNCTION ist_position(s intset_ist, x bigint) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 5;
COMMENT ON FUNCTION ist_position(intset_ist, bigint)
  IS 'position of x from 1, or NULL if it is no member';

CREATE FUNCTION ist_nth(s intset_ist, k bigint) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 5;
COMMENT ON FUNCTION ist_nth(intset_ist, bigint)
  IS 'k-th member from 1, or from the end if k is negative';

CREATE FUNCTION ist_slice(s intset_ist, skip bigint, take bigint) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_slice(intset_ist, bigint, bigint) IS 'members by position';

CREATE FUNCTION ist_within(s intset_ist, bounds int8range) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_within(intset_ist, int8range) IS 'members in a range';

CREATE FUNCTION ist_within_cardinality(s intset_ist, bounds int8range) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_within_cardinality(intset_ist, int8range) IS 'number of members in a range';

CREATE FUNCTION ist_shift(s intset_ist, delta bigint) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_shift(intset_ist, bigint) IS 'adds delta to every member';

CREATE FUNCTION ist_union_cardinality(intset_ist, intset_ist) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_union_cardinality(intset_ist, intset_ist)
  IS 'number of members in the union';

CREATE FUNCTION ist_intersect_cardinality(intset_ist, intset_ist) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_intersect_cardinality(intset_ist, intset_ist)
  IS 'number of members in the intersection';

CREATE FUNCTION ist_except_cardinality(intset_ist, intset_ist) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_except_cardinality(intset_ist, intset_ist)
  IS 'number of members in the difference';

CREATE FUNCTION ist_xor_cardinality(intset_ist, intset_ist) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_xor_cardinality(intset_ist, intset_ist)
  IS 'number of members in the symmetric difference';

CREATE FUNCTION ist_jaccard(intset_ist, intset_ist) RETURNS float8
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_jaccard(intset_ist, intset_ist)
  IS 'size of the intersection over size of the union';

CREATE FUNCTION ist_contains_each(s intset_ist, keys bigint[]) RETURNS boolean[]
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 50;
COMMENT ON FUNCTION ist_contains_each(intset_ist, bigint[]) IS 'whether each key is a member';

CREATE FUNCTION ist_apply(s intset_ist, keys bigint[], present boolean[]) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 50;
COMMENT ON FUNCTION ist_apply(intset_ist, bigint[], boolean[])
  IS 'inserts and deletes keys; the last entry for a key wins';

-- These depend on how a value lies in memory, and not on its members alone.

CREATE FUNCTION ist_stats(
  s intset_ist,
  OUT members bigint,
  OUT bytes bigint,
  OUT height bigint,
  OUT root_fanout bigint,
  OUT leaves bigint,
  OUT packed_leaves bigint,
  OUT bitmap_leaves bigint,
  OUT run_leaves bigint,
  OUT entries bigint,
  OUT nodes bigint,
  OUT linked_nodes bigint,
  OUT marked_representatives bigint,
  OUT root_changes bigint,
  OUT memory_bytes bigint
)
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION ist_stats(intset_ist) IS 'size and shape of the tree';

CREATE FUNCTION ist_tree(s intset_ist, depth integer DEFAULT 2) RETURNS SETOF text
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE COST 100 ROWS 30;
COMMENT ON FUNCTION ist_tree(intset_ist, integer) IS 'drawing of the top levels of the tree';

-- Volatile, so that the planner keeps a call whose result is not used.
CREATE FUNCTION ist_check(intset_ist) RETURNS void
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION ist_check(intset_ist) IS 'raises an error if the set breaks an invariant';

CREATE FUNCTION ist_info(
  OUT version text,
  OUT simd text,
  OUT threads integer
)
  AS 'MODULE_PATHNAME' LANGUAGE C VOLATILE PARALLEL RESTRICTED;
COMMENT ON FUNCTION ist_info() IS 'version, instruction set and threads in use';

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

-- Comparison: sets sort as the ascending arrays of their members do.

CREATE FUNCTION ist_eq(intset_ist, intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_eq(intset_ist, intset_ist) IS 'same members';
CREATE OPERATOR = (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_eq,
  COMMUTATOR = =, NEGATOR = <>, RESTRICT = eqsel, JOIN = eqjoinsel, HASHES, MERGES
);
COMMENT ON OPERATOR = (intset_ist, intset_ist) IS 'same members';

CREATE FUNCTION ist_ne(intset_ist, intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_ne(intset_ist, intset_ist) IS 'different members';
CREATE OPERATOR <> (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_ne,
  COMMUTATOR = <>, NEGATOR = =, RESTRICT = neqsel, JOIN = neqjoinsel
);
COMMENT ON OPERATOR <> (intset_ist, intset_ist) IS 'different members';

CREATE FUNCTION ist_lt(intset_ist, intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_lt(intset_ist, intset_ist) IS 'sorts before';
CREATE OPERATOR < (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_lt,
  COMMUTATOR = >, NEGATOR = >=, RESTRICT = scalarltsel, JOIN = scalarltjoinsel
);
COMMENT ON OPERATOR < (intset_ist, intset_ist) IS 'sorts before';

CREATE FUNCTION ist_le(intset_ist, intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_le(intset_ist, intset_ist) IS 'sorts before or equal';
CREATE OPERATOR <= (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_le,
  COMMUTATOR = >=, NEGATOR = >, RESTRICT = scalarlesel, JOIN = scalarlejoinsel
);
COMMENT ON OPERATOR <= (intset_ist, intset_ist) IS 'sorts before or equal';

CREATE FUNCTION ist_gt(intset_ist, intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_gt(intset_ist, intset_ist) IS 'sorts after';
CREATE OPERATOR > (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_gt,
  COMMUTATOR = <, NEGATOR = <=, RESTRICT = scalargtsel, JOIN = scalargtjoinsel
);
COMMENT ON OPERATOR > (intset_ist, intset_ist) IS 'sorts after';

CREATE FUNCTION ist_ge(intset_ist, intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_ge(intset_ist, intset_ist) IS 'sorts after or equal';
CREATE OPERATOR >= (
  LEFTARG = intset_ist, RIGHTARG = intset_ist, FUNCTION = ist_ge,
  COMMUTATOR = <=, NEGATOR = <, RESTRICT = scalargesel, JOIN = scalargejoinsel
);
COMMENT ON OPERATOR >= (intset_ist, intset_ist) IS 'sorts after or equal';

CREATE FUNCTION ist_cmp(intset_ist, intset_ist) RETURNS integer
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_cmp(intset_ist, intset_ist) IS 'btree support: -1, 0 or 1';

CREATE FUNCTION ist_sortsupport(internal) RETURNS void
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_sortsupport(internal) IS 'btree support: sorting';

-- Equal sets may differ in their bytes, so there is no equalimage function and no deduplication.
CREATE OPERATOR CLASS intset_ist_ops DEFAULT FOR TYPE intset_ist USING btree AS
  OPERATOR 1 <,
  OPERATOR 2 <=,
  OPERATOR 3 =,
  OPERATOR 4 >=,
  OPERATOR 5 >,
  FUNCTION 1 ist_cmp(intset_ist, intset_ist),
  FUNCTION 2 ist_sortsupport(internal);

CREATE FUNCTION ist_hash(intset_ist) RETURNS integer
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_hash(intset_ist) IS 'hash support';

CREATE FUNCTION ist_hash_extended(intset_ist, bigint) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_hash_extended(intset_ist, bigint) IS 'hash support, with a seed';

CREATE OPERATOR CLASS intset_ist_ops DEFAULT FOR TYPE intset_ist USING hash AS
  OPERATOR 1 =,
  FUNCTION 1 ist_hash(intset_ist),
  FUNCTION 2 ist_hash_extended(intset_ist, bigint);

-- With these, a column of a narrower type needs no cast, which would hide it from its indexes.

CREATE FUNCTION ist_contains(intset_ist, integer) RETURNS boolean
  AS 'MODULE_PATHNAME', 'ist_contains_int4' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 3;
COMMENT ON FUNCTION ist_contains(intset_ist, integer) IS 'has the member';
CREATE OPERATOR @> (
  LEFTARG = intset_ist, RIGHTARG = integer, FUNCTION = ist_contains, COMMUTATOR = <@
);
COMMENT ON OPERATOR @> (intset_ist, integer) IS 'has the member';

CREATE FUNCTION ist_contained_by(integer, intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME', 'ist_int4_contained_by' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 3;
COMMENT ON FUNCTION ist_contained_by(integer, intset_ist) IS 'is a member of';
CREATE OPERATOR <@ (
  LEFTARG = integer, RIGHTARG = intset_ist, FUNCTION = ist_contained_by, COMMUTATOR = @>
);
COMMENT ON OPERATOR <@ (integer, intset_ist) IS 'is a member of';

CREATE FUNCTION ist_contains(intset_ist, smallint) RETURNS boolean
  AS 'MODULE_PATHNAME', 'ist_contains_int2' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 3;
COMMENT ON FUNCTION ist_contains(intset_ist, smallint) IS 'has the member';
CREATE OPERATOR @> (
  LEFTARG = intset_ist, RIGHTARG = smallint, FUNCTION = ist_contains, COMMUTATOR = <@
);
COMMENT ON OPERATOR @> (intset_ist, smallint) IS 'has the member';

CREATE FUNCTION ist_contained_by(smallint, intset_ist) RETURNS boolean
  AS 'MODULE_PATHNAME', 'ist_int2_contained_by' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 3;
COMMENT ON FUNCTION ist_contained_by(smallint, intset_ist) IS 'is a member of';
CREATE OPERATOR <@ (
  LEFTARG = smallint, RIGHTARG = intset_ist, FUNCTION = ist_contained_by, COMMUTATOR = @>
);
COMMENT ON OPERATOR <@ (smallint, intset_ist) IS 'is a member of';

CREATE FUNCTION ist_gin_extract_value(intset_ist, internal) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_gin_extract_value(intset_ist, internal) IS 'GIN support: the keys of a row';

CREATE FUNCTION ist_gin_extract_query(
  intset_ist, internal, smallint, internal, internal, internal, internal
) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_gin_extract_query(
  intset_ist, internal, smallint, internal, internal, internal, internal
) IS 'GIN support: the keys of a search';

CREATE FUNCTION ist_gin_compare_partial(bytea, bytea, smallint, internal) RETURNS integer
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_gin_compare_partial(
  bytea, bytea, smallint, internal
) IS 'GIN support: a range of keys';

CREATE FUNCTION ist_gin_triconsistent(
  internal, smallint, intset_ist, integer, internal, internal, internal
) RETURNS "char"
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_gin_triconsistent(
  internal, smallint, intset_ist, integer, internal, internal, internal
) IS 'GIN support: whether a row matches';

CREATE OPERATOR CLASS intset_ist_ops DEFAULT FOR TYPE intset_ist USING gin AS
  OPERATOR 1 &&,
  OPERATOR 2 @>,
  OPERATOR 3 <@,
  OPERATOR 4 =,
  OPERATOR 5 @> (intset_ist, bigint),
  OPERATOR 6 @> (intset_ist, integer),
  OPERATOR 7 @> (intset_ist, smallint),
  FUNCTION 1 pg_catalog.byteacmp(bytea, bytea),
  FUNCTION 2 ist_gin_extract_value(intset_ist, internal),
  FUNCTION 3 ist_gin_extract_query(
    intset_ist, internal, smallint, internal, internal, internal, internal),
  FUNCTION 5 ist_gin_compare_partial(bytea, bytea, smallint, internal),
  FUNCTION 6 ist_gin_triconsistent(
    internal, smallint, intset_ist, integer, internal, internal, internal),
  STORAGE bytea;

CREATE FUNCTION ist_typanalyze(internal) RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_typanalyze(internal) IS 'ANALYZE support: common members and sizes';
ALTER TYPE intset_ist SET (ANALYZE = ist_typanalyze);

CREATE FUNCTION ist_contains_sel(internal, oid, internal, integer) RETURNS float8
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_contains_sel(internal, oid, internal, integer)
  IS 'restriction selectivity of @>';
CREATE FUNCTION ist_contains_joinsel(internal, oid, internal, smallint, internal) RETURNS float8
  AS 'MODULE_PATHNAME', 'ist_contains_sel' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_contains_joinsel(internal, oid, internal, smallint, internal)
  IS 'join selectivity of @>';
ALTER OPERATOR @> (intset_ist, intset_ist)
  SET (RESTRICT = ist_contains_sel, JOIN = ist_contains_joinsel);
ALTER OPERATOR @> (intset_ist, bigint)
  SET (RESTRICT = ist_contains_sel, JOIN = ist_contains_joinsel);
ALTER OPERATOR @> (intset_ist, integer)
  SET (RESTRICT = ist_contains_sel, JOIN = ist_contains_joinsel);
ALTER OPERATOR @> (intset_ist, smallint)
  SET (RESTRICT = ist_contains_sel, JOIN = ist_contains_joinsel);

CREATE FUNCTION ist_contained_by_sel(internal, oid, internal, integer) RETURNS float8
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_contained_by_sel(internal, oid, internal, integer)
  IS 'restriction selectivity of <@';
CREATE FUNCTION ist_contained_by_joinsel(internal, oid, internal, smallint, internal) RETURNS float8
  AS 'MODULE_PATHNAME', 'ist_contained_by_sel' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_contained_by_joinsel(internal, oid, internal, smallint, internal)
  IS 'join selectivity of <@';
ALTER OPERATOR <@ (intset_ist, intset_ist)
  SET (RESTRICT = ist_contained_by_sel, JOIN = ist_contained_by_joinsel);
ALTER OPERATOR <@ (bigint, intset_ist)
  SET (RESTRICT = ist_contained_by_sel, JOIN = ist_contained_by_joinsel);
ALTER OPERATOR <@ (integer, intset_ist)
  SET (RESTRICT = ist_contained_by_sel, JOIN = ist_contained_by_joinsel);
ALTER OPERATOR <@ (smallint, intset_ist)
  SET (RESTRICT = ist_contained_by_sel, JOIN = ist_contained_by_joinsel);

CREATE FUNCTION ist_overlaps_sel(internal, oid, internal, integer) RETURNS float8
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_overlaps_sel(internal, oid, internal, integer)
  IS 'restriction selectivity of &&';
CREATE FUNCTION ist_overlaps_joinsel(internal, oid, internal, smallint, internal) RETURNS float8
  AS 'MODULE_PATHNAME', 'ist_overlaps_sel' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_overlaps_joinsel(internal, oid, internal, smallint, internal)
  IS 'join selectivity of &&';
ALTER OPERATOR && (intset_ist, intset_ist)
  SET (RESTRICT = ist_overlaps_sel, JOIN = ist_overlaps_joinsel);

CREATE FUNCTION ist_membership_support(internal) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_membership_support(internal) IS 'planner support: an index on the integer';
ALTER FUNCTION ist_contains(intset_ist, bigint) SUPPORT ist_membership_support;
ALTER FUNCTION ist_contained_by(bigint, intset_ist) SUPPORT ist_membership_support;
ALTER FUNCTION ist_contains(intset_ist, integer) SUPPORT ist_membership_support;
ALTER FUNCTION ist_contained_by(integer, intset_ist) SUPPORT ist_membership_support;
ALTER FUNCTION ist_contains(intset_ist, smallint) SUPPORT ist_membership_support;
ALTER FUNCTION ist_contained_by(smallint, intset_ist) SUPPORT ist_membership_support;

CREATE FUNCTION ist_unnest_support(internal) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_unnest_support(internal) IS 'planner support: the rows of unnest';
ALTER FUNCTION unnest(intset_ist) SUPPORT ist_unnest_support;
