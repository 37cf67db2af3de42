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
