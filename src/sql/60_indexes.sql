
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
