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
