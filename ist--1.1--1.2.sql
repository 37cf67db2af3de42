\echo Use "ALTER EXTENSION ist UPDATE" to load this file. \quit

-- Sets in WHERE

-- postgres_fdw sends only an IMMUTABLE test to a foreign table below a security_barrier view.
ALTER FUNCTION ist_leakproof_member(bigint, intset_ist) IMMUTABLE;
ALTER FUNCTION ist_leakproof_member(integer, intset_ist) IMMUTABLE;
ALTER FUNCTION ist_leakproof_member(smallint, intset_ist) IMMUTABLE;
