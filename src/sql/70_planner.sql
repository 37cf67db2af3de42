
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
