\echo Use "ALTER EXTENSION ist UPDATE" to load this file. \quit

-- Sets in WHERE

-- postgres_fdw sends only an IMMUTABLE test to a foreign table below a security_barrier view.
ALTER FUNCTION ist_leakproof_member(bigint, intset_ist) IMMUTABLE;
ALTER FUNCTION ist_leakproof_member(integer, intset_ist) IMMUTABLE;
ALTER FUNCTION ist_leakproof_member(smallint, intset_ist) IMMUTABLE;

-- Looking inside

-- ist_stats gets one more column. No command adds an OUT parameter, and a new function would lose
-- the old one's views and grants. A view records how many columns it knew, as it must for a row type
-- that grows, and so ignores the new one. test/tap/stats_update.pl checks that.
UPDATE pg_catalog.pg_proc
   SET proallargtypes = pg_catalog.array_append(proallargtypes, 'bigint'::pg_catalog.regtype::pg_catalog.oid),
       proargmodes = pg_catalog.array_append(proargmodes, 'o'),
       proargnames = pg_catalog.array_append(proargnames, 'array_leaves')
 WHERE oid OPERATOR(pg_catalog.=) 'ist_stats(intset_ist)'::pg_catalog.regprocedure::pg_catalog.oid;
