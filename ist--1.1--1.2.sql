\echo Use "ALTER EXTENSION ist UPDATE" to load this file. \quit

-- Sets in WHERE

-- postgres_fdw sends only an IMMUTABLE test to a foreign table below a security_barrier view.
ALTER FUNCTION ist_leakproof_member(bigint, intset_ist) IMMUTABLE;
ALTER FUNCTION ist_leakproof_member(integer, intset_ist) IMMUTABLE;
ALTER FUNCTION ist_leakproof_member(smallint, intset_ist) IMMUTABLE;

-- Aggregates

CREATE FUNCTION ist_aggregate_support(internal) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION ist_aggregate_support(internal) IS 'planner support for the aggregates over rows';
ALTER FUNCTION ist_agg_step(intset_ist, bigint) SUPPORT ist_aggregate_support;
ALTER FUNCTION ist_sum_row_step(intmap_ist_sums, bigint, bigint) SUPPORT ist_aggregate_support;
ALTER FUNCTION ist_count_step(intmap_ist_sums, bigint) SUPPORT ist_aggregate_support;

-- Formulas

CREATE FUNCTION ist_formula_names(formula text) RETURNS text[]
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_formula_names(text) IS 'the distinct names in a formula, in order of first use';

CREATE FUNCTION ist_formula_step(internal, text, text, intset_ist) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 10;
CREATE FUNCTION ist_formula_combine(internal, internal) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 10;
CREATE FUNCTION ist_formula_serialize(internal) RETURNS bytea
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
CREATE FUNCTION ist_formula_deserialize(bytea, internal) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
CREATE FUNCTION ist_formula_final(internal) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
CREATE FUNCTION ist_formula_cardinality(internal) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION ist_formula_step(internal, text, text, intset_ist) IS 'transition function of ist_formula_agg';
COMMENT ON FUNCTION ist_formula_combine(internal, internal) IS 'combine function of ist_formula_agg';
COMMENT ON FUNCTION ist_formula_serialize(internal) IS 'serialization function of ist_formula_agg';
COMMENT ON FUNCTION ist_formula_deserialize(bytea, internal) IS 'deserialization function of ist_formula_agg';
COMMENT ON FUNCTION ist_formula_final(internal) IS 'final function of ist_formula_agg';
COMMENT ON FUNCTION ist_formula_cardinality(internal) IS 'final function of ist_formula_cardinality_agg';

CREATE AGGREGATE ist_formula_agg(formula text, name text, members intset_ist) (
  SFUNC = ist_formula_step, COMBINEFUNC = ist_formula_combine, FINALFUNC = ist_formula_final,
  SERIALFUNC = ist_formula_serialize, DESERIALFUNC = ist_formula_deserialize,
  STYPE = internal, SSPACE = 2048, PARALLEL = SAFE);
CREATE AGGREGATE ist_formula_cardinality_agg(formula text, name text, members intset_ist) (
  SFUNC = ist_formula_step, COMBINEFUNC = ist_formula_combine, FINALFUNC = ist_formula_cardinality,
  SERIALFUNC = ist_formula_serialize, DESERIALFUNC = ist_formula_deserialize,
  STYPE = internal, SSPACE = 2048, PARALLEL = SAFE);
COMMENT ON AGGREGATE ist_formula_agg(text, text, intset_ist) IS 'the ids for which a formula over named sets holds';
COMMENT ON AGGREGATE ist_formula_cardinality_agg(text, text, intset_ist)
  IS 'the number of ids for which a formula over named sets holds';

-- Looking inside

-- ist_stats gets one more column. No command adds an OUT parameter, and a new function would lose
-- the old one's views and grants. A view records how many columns it knew, as it must for a row type
-- that grows, and so ignores the new one. test/tap/stats_update.pl checks that.
UPDATE pg_catalog.pg_proc
   SET proallargtypes = pg_catalog.array_append(proallargtypes, 'bigint'::pg_catalog.regtype::pg_catalog.oid),
       proargmodes = pg_catalog.array_append(proargmodes, 'o'),
       proargnames = pg_catalog.array_append(proargnames, 'array_leaves')
 WHERE oid OPERATOR(pg_catalog.=) 'ist_stats(intset_ist)'::pg_catalog.regprocedure::pg_catalog.oid;

-- PL/pgSQL

CREATE FUNCTION ist_share(intset_ist) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
CREATE FUNCTION ist_map_share(intmap_ist) RETURNS intmap_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_share(intset_ist) IS 'the same set, in a form that PL/pgSQL need not copy';
COMMENT ON FUNCTION ist_map_share(intmap_ist) IS 'the same map, in a form that PL/pgSQL need not copy';

-- A stable split

CREATE FUNCTION ist_split(s intset_ist, low float8, high float8, seed bigint DEFAULT 0) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 100;
COMMENT ON FUNCTION ist_split(intset_ist, float8, float8, bigint)
  IS 'the members whose hash, as a fraction, is at least low and below high';

-- Maps

CREATE FUNCTION ist_map_sortsupport(internal) RETURNS void
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE;
COMMENT ON FUNCTION ist_map_sortsupport(internal) IS 'btree support';
ALTER OPERATOR FAMILY intmap_ist_ops USING btree
  ADD FUNCTION 2 (intmap_ist, intmap_ist) ist_map_sortsupport(internal);

CREATE FUNCTION ist_least(intmap_ist, intmap_ist) RETURNS intmap_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_least(intmap_ist, intmap_ist)
  IS 'the lesser value by key, over the keys of both';

CREATE FUNCTION ist_greatest(intmap_ist, intmap_ist) RETURNS intmap_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_greatest(intmap_ist, intmap_ist)
  IS 'the greater value by key, over the keys of both';

CREATE FUNCTION ist_map_multiply(intmap_ist, intmap_ist) RETURNS intmap_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_map_multiply(intmap_ist, intmap_ist)
  IS 'products by key, over the keys that both have';
CREATE OPERATOR * (LEFTARG = intmap_ist, RIGHTARG = intmap_ist, FUNCTION = ist_map_multiply, COMMUTATOR = *);
COMMENT ON OPERATOR * (intmap_ist, intmap_ist) IS 'products by key, over the keys that both have';

CREATE FUNCTION ist_map_multiply(intmap_ist, bigint) RETURNS intmap_ist
  AS 'MODULE_PATHNAME', 'ist_map_times_number' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_map_multiply(intmap_ist, bigint)
  IS 'each value times a number';
CREATE OPERATOR * (LEFTARG = intmap_ist, RIGHTARG = bigint, FUNCTION = ist_map_multiply, COMMUTATOR = *);
COMMENT ON OPERATOR * (intmap_ist, bigint) IS 'each value times a number';

CREATE FUNCTION ist_map_multiply(bigint, intmap_ist) RETURNS intmap_ist
  AS 'MODULE_PATHNAME', 'ist_number_times_map' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_map_multiply(bigint, intmap_ist)
  IS 'each value times a number';
CREATE OPERATOR * (LEFTARG = bigint, RIGHTARG = intmap_ist, FUNCTION = ist_map_multiply, COMMUTATOR = *);
COMMENT ON OPERATOR * (bigint, intmap_ist) IS 'each value times a number';

CREATE FUNCTION ist_map_divide(intmap_ist, intmap_ist) RETURNS intmap_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_map_divide(intmap_ist, intmap_ist)
  IS 'quotients by key, over the keys that both have';
CREATE OPERATOR / (LEFTARG = intmap_ist, RIGHTARG = intmap_ist, FUNCTION = ist_map_divide);
COMMENT ON OPERATOR / (intmap_ist, intmap_ist) IS 'quotients by key, over the keys that both have';

CREATE FUNCTION ist_map_divide(intmap_ist, bigint) RETURNS intmap_ist
  AS 'MODULE_PATHNAME', 'ist_map_over_number' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_map_divide(intmap_ist, bigint)
  IS 'each value divided by a number';
CREATE OPERATOR / (LEFTARG = intmap_ist, RIGHTARG = bigint, FUNCTION = ist_map_divide);
COMMENT ON OPERATOR / (intmap_ist, bigint) IS 'each value divided by a number';

CREATE FUNCTION ist_keys_by_comparison(a intmap_ist, operator text, b intmap_ist) RETURNS intset_ist
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_keys_by_comparison(intmap_ist, text, intmap_ist)
  IS 'the keys of both whose two values stand in that relation';

CREATE FUNCTION ist_percentile(m intmap_ist, fraction float8) RETURNS bigint
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 50;
COMMENT ON FUNCTION ist_percentile(intmap_ist, float8)
  IS 'as percentile_disc over the values, or NULL';

CREATE FUNCTION ist_percentile(m intmap_ist, fractions float8[]) RETURNS bigint[]
  AS 'MODULE_PATHNAME', 'ist_percentiles' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 50;
COMMENT ON FUNCTION ist_percentile(intmap_ist, float8[])
  IS 'as percentile_disc over the values, or NULL';

CREATE FUNCTION ist_min_combine(intmap_ist_sums, intmap_ist_sums) RETURNS intmap_ist_sums
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_min_combine(intmap_ist_sums, intmap_ist_sums)
  IS 'combine function of ist_min_agg';

CREATE FUNCTION ist_min_row_step(intmap_ist_sums, bigint, bigint) RETURNS intmap_ist_sums
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE SUPPORT ist_aggregate_support;
COMMENT ON FUNCTION ist_min_row_step(intmap_ist_sums, bigint, bigint)
  IS 'transition function of ist_min_agg over rows';
CREATE FUNCTION ist_min_row_enter(internal, bigint, bigint) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION ist_min_row_enter(internal, bigint, bigint)
  IS 'moving transition function of ist_min_agg over rows';
CREATE AGGREGATE ist_min_agg(key bigint, value bigint) (
  SFUNC = ist_min_row_step, COMBINEFUNC = ist_min_combine, FINALFUNC = ist_sums_final,
  MSFUNC = ist_min_row_enter, MINVFUNC = ist_sum_row_leave, MFINALFUNC = ist_map_frame_final,
  STYPE = intmap_ist_sums, MSTYPE = internal, SSPACE = 1024, PARALLEL = SAFE);
COMMENT ON AGGREGATE ist_min_agg(bigint, bigint) IS 'the least value for each key';

CREATE FUNCTION ist_min_map_step(intmap_ist_sums, intmap_ist) RETURNS intmap_ist_sums
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_min_map_step(intmap_ist_sums, intmap_ist)
  IS 'transition function of ist_min_agg over maps';
CREATE FUNCTION ist_min_map_enter(internal, intmap_ist) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_min_map_enter(internal, intmap_ist)
  IS 'moving transition function of ist_min_agg over maps';
CREATE AGGREGATE ist_min_agg(intmap_ist) (
  SFUNC = ist_min_map_step, COMBINEFUNC = ist_min_combine, FINALFUNC = ist_sums_final,
  MSFUNC = ist_min_map_enter, MINVFUNC = ist_frame_leave, MFINALFUNC = ist_map_frame_final,
  STYPE = intmap_ist_sums, MSTYPE = internal, SSPACE = 2048, PARALLEL = SAFE);
COMMENT ON AGGREGATE ist_min_agg(intmap_ist) IS 'the least value for each key of the maps';

CREATE FUNCTION ist_max_combine(intmap_ist_sums, intmap_ist_sums) RETURNS intmap_ist_sums
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
COMMENT ON FUNCTION ist_max_combine(intmap_ist_sums, intmap_ist_sums)
  IS 'combine function of ist_max_agg';

CREATE FUNCTION ist_max_row_step(intmap_ist_sums, bigint, bigint) RETURNS intmap_ist_sums
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE SUPPORT ist_aggregate_support;
COMMENT ON FUNCTION ist_max_row_step(intmap_ist_sums, bigint, bigint)
  IS 'transition function of ist_max_agg over rows';
CREATE FUNCTION ist_max_row_enter(internal, bigint, bigint) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE;
COMMENT ON FUNCTION ist_max_row_enter(internal, bigint, bigint)
  IS 'moving transition function of ist_max_agg over rows';
CREATE AGGREGATE ist_max_agg(key bigint, value bigint) (
  SFUNC = ist_max_row_step, COMBINEFUNC = ist_max_combine, FINALFUNC = ist_sums_final,
  MSFUNC = ist_max_row_enter, MINVFUNC = ist_sum_row_leave, MFINALFUNC = ist_map_frame_final,
  STYPE = intmap_ist_sums, MSTYPE = internal, SSPACE = 1024, PARALLEL = SAFE);
COMMENT ON AGGREGATE ist_max_agg(bigint, bigint) IS 'the greatest value for each key';

CREATE FUNCTION ist_max_map_step(intmap_ist_sums, intmap_ist) RETURNS intmap_ist_sums
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_max_map_step(intmap_ist_sums, intmap_ist)
  IS 'transition function of ist_max_agg over maps';
CREATE FUNCTION ist_max_map_enter(internal, intmap_ist) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C IMMUTABLE PARALLEL SAFE COST 10;
COMMENT ON FUNCTION ist_max_map_enter(internal, intmap_ist)
  IS 'moving transition function of ist_max_agg over maps';
CREATE AGGREGATE ist_max_agg(intmap_ist) (
  SFUNC = ist_max_map_step, COMBINEFUNC = ist_max_combine, FINALFUNC = ist_sums_final,
  MSFUNC = ist_max_map_enter, MINVFUNC = ist_frame_leave, MFINALFUNC = ist_map_frame_final,
  STYPE = intmap_ist_sums, MSTYPE = internal, SSPACE = 2048, PARALLEL = SAFE);
COMMENT ON AGGREGATE ist_max_agg(intmap_ist) IS 'the greatest value for each key of the maps';

COMMENT ON FUNCTION ist_sum_row_leave(internal, bigint, bigint)
  IS 'inverse transition function of the aggregates over keys and values';
COMMENT ON FUNCTION ist_frame_leave(internal, intmap_ist)
  IS 'inverse transition function of the aggregates over maps';

-- Maintained views

CREATE FUNCTION ist_maintained_support(internal) RETURNS internal
  AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION ist_maintained_support(internal) IS 'planner support for ist_maintained';
-- The planner would evaluate an IMMUTABLE one without asking the support function.
CREATE FUNCTION ist_maintained() RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C STABLE PARALLEL SAFE SUPPORT ist_maintained_support;
COMMENT ON FUNCTION ist_maintained() IS 'always true; as a condition of HAVING, it marks a view as maintained';

CREATE PROCEDURE ist_maintain_concurrently(view regclass) AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON PROCEDURE ist_maintain_concurrently(regclass) IS 'as ist_maintain, while the table''s writers go on';
CREATE PROCEDURE ist_rebuild_concurrently(view regclass) AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON PROCEDURE ist_rebuild_concurrently(regclass) IS 'as ist_rebuild, while the table''s writers go on';

CREATE FUNCTION ist_view_capture(internal, VARIADIC "any") RETURNS boolean
  AS 'MODULE_PATHNAME' LANGUAGE C;
COMMENT ON FUNCTION ist_view_capture(internal, "any") IS 'for maintained views: notes a changed row';
-- Writers call it, whatever the default privileges are.
GRANT EXECUTE ON FUNCTION ist_maintained(), ist_view_capture(internal, "any") TO PUBLIC;

CREATE FUNCTION ist_view_store_handler(internal) RETURNS table_am_handler
  AS 'MODULE_PATHNAME' LANGUAGE C STRICT;
COMMENT ON FUNCTION ist_view_store_handler(internal) IS 'for maintained views: the handler of ist_store';
CREATE ACCESS METHOD ist_store TYPE TABLE HANDLER ist_view_store_handler;
COMMENT ON ACCESS METHOD ist_store IS 'for maintained views: heap, for stores that only superusers may read';

DROP EVENT TRIGGER ist_after_command;
CREATE EVENT TRIGGER ist_before_command ON ddl_command_start
  WHEN TAG IN ('ALTER TABLE', 'CREATE INDEX', 'CREATE VIEW')
  EXECUTE FUNCTION ist_view_event();
CREATE EVENT TRIGGER ist_after_command ON ddl_command_end
  WHEN TAG IN ('ALTER TABLE', 'ALTER TYPE', 'CREATE RULE', 'CREATE SCHEMA', 'CREATE TABLE', 'CREATE VIEW',
               'GRANT', 'REFRESH MATERIALIZED VIEW', 'REVOKE')
  EXECUTE FUNCTION ist_view_event();
ALTER EVENT TRIGGER ist_before_command ENABLE ALWAYS;
ALTER EVENT TRIGGER ist_after_command ENABLE ALWAYS;

-- The views of 1.1. A dump of one names ist_view_stamps and the ist_tally_ functions, so those stay.
CREATE FUNCTION ist_view_convert_all() RETURNS void AS 'MODULE_PATHNAME' LANGUAGE C;
SELECT ist_view_convert_all();
DROP FUNCTION ist_view_convert_all();
ALTER FUNCTION ist_view_row(internal, oid, "any") STRICT;
COMMENT ON FUNCTION ist_view_row(internal, oid, "any") IS 'for maintained views: served the triggers of version 1.1';
COMMENT ON FUNCTION ist_view_stamps(regclass, regclass) IS 'for maintained views: named in dumps of version 1.1';
COMMENT ON FUNCTION ist_tally_set(bytea[]) IS 'for maintained views: named in dumps of version 1.1';
COMMENT ON FUNCTION ist_tally_total(bytea[]) IS 'for maintained views: named in dumps of version 1.1';
COMMENT ON FUNCTION ist_tally_map(bytea[], bytea[]) IS 'for maintained views: named in dumps of version 1.1';
