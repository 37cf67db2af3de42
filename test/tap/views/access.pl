# Who can reach a view's store, and what happens when the view's owner loses a privilege.
use strict;
use warnings;
use PostgreSQL::Test::Utils;
use Test::More;
use Views;

my $node = start_views_server('access');
my $db = StrictBackend->new($node);
my $problem = sub { $db->query("SELECT problem FROM ist_maintained_views() WHERE view = '$_[0]'::regclass") };

$db->query(q{
  CREATE ROLE alice; CREATE ROLE reader; CREATE ROLE writer; GRANT CREATE ON SCHEMA public TO alice;
  CREATE ROLE auditor LOGIN IN ROLE pg_read_all_data, pg_write_all_data;
  CREATE TABLE t AS SELECT i % 3 AS k, hashint4(i)::bigint AS id FROM generate_series(1, 9000) i;
  ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON t USING (k = 0)});
define_view($db, 'v', 'SELECT k, count(DISTINCT id) FROM t GROUP BY k');
$db->query($_) for 'ALTER VIEW v SET (security_invoker)', 'ALTER VIEW v_plain SET (security_invoker)', 'ANALYZE';
my $store = store_of($db, 'v');
my $toast = $db->query("SELECT reltoastrelid::regclass FROM pg_class WHERE oid = '$store'::regclass");
is($db->query("SELECT (SELECT count(*) > 0 FROM $store), (SELECT count(*) > 0 FROM $toast)"), 't|t',
  'a superuser can read the store and its TOAST table');

# Each is the first statement of a connection, which has not loaded the library.
sub is_refused {
  my ($statement) = @_;
  my (undef, undef, $error) = $node->psql('postgres', $statement, extra_params => ['--username=auditor']);
  return like($error, qr/permission denied for table (ist_store|pg_toast)_/, $statement);
}
is_refused($_) for "TABLE $store", "SELECT count(*) FROM $store", "COPY $store TO STDOUT",
  "COPY (SELECT key_1 FROM $store) TO STDOUT", "SELECT * FROM $store TABLESAMPLE SYSTEM (100)",
  "SELECT ts_stat('SELECT to_tsvector(key_1::text) FROM $store')", "EXPLAIN SELECT FROM $store WHERE key_1 = 1",
  "DECLARE c CURSOR WITH HOLD FOR TABLE $store", "CREATE TEMP VIEW peek AS TABLE $store; TABLE peek",
  "SELECT EXISTS (SELECT FROM $store UNION ALL SELECT FROM t)", "TABLE $toast",
  "COPY (SELECT chunk_data FROM $toast) TO STDOUT", "DELETE FROM $store RETURNING *",
  "UPDATE $store SET body = ''", "INSERT INTO $store DEFAULT VALUES", "COPY $store FROM STDIN;\n\\.",
  "MERGE INTO $store USING t ON true WHEN MATCHED THEN DELETE", "DELETE FROM $toast";
$db->query("VACUUM FULL $store");
$toast = $db->query("SELECT reltoastrelid::regclass FROM pg_class WHERE oid = '$store'::regclass");
is_refused($_) for "TABLE $store", "TABLE $toast";
$db->query("PREPARE peek AS TABLE $store", 'EXECUTE peek', 'SET ROLE auditor');
fails_with($db, 'EXECUTE peek', '42501', 'Only a superuser');
is($db->query("SELECT count(*) FROM pg_statistic WHERE starelid = '$store'::regclass"), 0, 'it has no statistics');
is($db->query('SELECT count(*) > 0 FROM information_schema.sql_parts'), 't', 'other tables with such OIDs can be read');
falls_back($db, 'v', 'for the reader whom row security restricts');

my $pending = 'SELECT count(pending) FROM ist_maintained_views()';
is($db->query($pending), 0, 'that reader is not told what is pending');
is($db->query('RESET ROLE', 'GRANT SELECT ON v TO reader', 'ALTER TABLE t DISABLE ROW LEVEL SECURITY',
  'SET ROLE reader', $pending), 0, 'nor is one who may not read the table below a security_invoker view');
is($db->query('SET ROLE auditor', $pending, 'RESET ROLE'), 1, 'one who sees all rows is');
$node->command_like(['pg_dump', '--username=auditor', 'postgres'], qr/COPY public\.t /, 'pg_read_all_data can dump');

for my $change ('ADD extra integer', 'DROP key_1', 'ALTER born TYPE integer', 'SET UNLOGGED', 'RENAME TO other',
  'RENAME stamp TO other', 'SET SCHEMA public', 'OWNER TO alice', 'SET ACCESS METHOD heap',
  'ALTER key_1 SET STATISTICS 10', 'SET (fillfactor = 50), DISABLE TRIGGER ALL') {
  fails_with($db, "ALTER TABLE $store $change", '42501', 'is the store of a maintained view');
}
fails_with($db, "CREATE INDEX ON $store ((key_1 + 1))", '42501', 'is the store of a maintained view');
$db->query("REINDEX TABLE CONCURRENTLY $store");
fails_with($db, $_, '2BP01', 'requires it') for "DROP TABLE $store CASCADE", "DROP INDEX ${store}_index";
$db->query("ALTER TABLE $store SET (autovacuum_vacuum_scale_factor = 0.01)", 'DELETE FROM t WHERE id % 9 = 0');
is_stored($db, 'v', 'a superuser can tune the store, and cannot break it');

SKIP: {
  skip 'test_decoding is not installed', 1
    if $db->state_of("SELECT pg_create_logical_replication_slot('changes', 'test_decoding')") ne '00000';
  $db->query($_) for (map { "INSERT INTO t VALUES (1, $_)" } 1 .. 5), 'DELETE FROM t WHERE k = 2', "SELECT ist_compact('v')",
    "SELECT ist_rebuild('v')", 'INSERT INTO t VALUES (1, 6)';
  is($db->query(q{SELECT DISTINCT substring(data FROM '^table (\S+):') FROM pg_logical_slot_get_changes('changes', NULL, NULL)
                   WHERE data ~ '^table'}), 'public.t', 'a decoding plugin sees the table, and not the store');
  $db->query("SELECT pg_drop_replication_slot('changes')");
}

# The functions are the superuser's, and Alice may execute them through a group.
$db->query(q{
  DROP TABLE t CASCADE; CREATE ROLE staff ROLE alice; CREATE SCHEMA tools; GRANT USAGE ON SCHEMA tools TO staff;
  CREATE TABLE t (k integer, id bigint); GRANT SELECT ON t TO alice; GRANT ALL ON t TO writer;
  CREATE FUNCTION compiled(integer) RETURNS integer IMMUTABLE STRICT LANGUAGE internal AS 'int4abs';
  CREATE FUNCTION tools.half(integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN $1 / 2; END';
  CREATE FUNCTION inlined(integer) RETURNS integer IMMUTABLE RETURN compiled($1);
  CREATE FUNCTION nested(integer) RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN tools.half($1); END';
  CREATE DOMAIN checked AS integer CHECK (compiled(VALUE) < 100);
  REVOKE EXECUTE ON FUNCTION compiled, tools.half FROM PUBLIC; GRANT EXECUTE ON FUNCTION compiled, tools.half TO staff});
my $WRITES = 'INSERT INTO t SELECT i % 5, i FROM generate_series(1, 20) i; UPDATE t SET k = k + 1; DELETE FROM t WHERE id = 7';
my @LOSSES = (
  (map { [$_, 'REVOKE EXECUTE ON FUNCTION compiled FROM staff', 'function compiled'] }
    'compiled(k)', 'k + compiled(1)', 'inlined(k)', 'k + inlined(1)', 'k::checked'),
  ['compiled(k)', 'REVOKE staff FROM alice', 'function compiled'],
  ['compiled(k)', 'GRANT SELECT ON t TO reader; ALTER VIEW v OWNER TO reader', 'function compiled'],
  ['tools.half(k)', 'REVOKE EXECUTE ON FUNCTION tools.half FROM staff', 'function half'],
  ['nested(k)', 'REVOKE EXECUTE ON FUNCTION tools.half FROM staff', 'function half', 'missed a write'],
  ['nested(k)', 'ALTER SCHEMA tools RENAME TO gone', 'schema "tools"', 'missed a write']);
for (@LOSSES) {
  my ($key, $loss, $cause, $named) = @$_;
  $db->query('BEGIN', 'SAVEPOINT start');
  define_view($db, 'v', "SELECT $key, ist_agg(id) FROM t GROUP BY 1");
  $db->query('ALTER VIEW v OWNER TO alice', $WRITES);
  is_stored($db, 'v', $key);
  # PL/pgSQL keeps its plans, and checks privileges once in a transaction.
  $db->query($loss, 'ALTER FUNCTION nested COST 101', 'SET ROLE writer');
  is($db->state_of($WRITES), '00000', "writers go on after $loss");
  like($db->messages, qr/WARNING: .*$cause/, 'with a warning') if defined $named;
  $db->query('RESET ROLE', $loss =~ /RENAME/ ? 'ALTER SCHEMA gone RENAME TO tools' : ());
  falls_back($db, 'v', 'for a reader who may execute them');
  like($problem->('v'), qr/${\ ($named \/\/ $cause)}/, 'and the problem says why');
  $db->query("SELECT ist_compact('v')");
  is($db->query('SELECT count(*) FROM ' . store_of($db, 'v') . ' WHERE key_1 IS NOT NULL'), 0,
    'ist_compact erases what may have missed a delete');
  $db->query('GRANT EXECUTE ON FUNCTION compiled, tools.half TO PUBLIC');
  falls_back($db, 'v', 'the grant does not bring back the missed writes');
  $db->query("SELECT ist_maintain('v')", $WRITES);
  is_stored($db, 'v', 'ist_maintain does');
  $db->query('ROLLBACK');
}

define_view($db, 'v', 'SELECT k::checked, count(*) FROM t GROUP BY 1');
$db->query($WRITES, 'REVOKE staff FROM alice', 'ALTER VIEW v OWNER TO alice');
like($problem->('v'), qr/function compiled/, 'the problem is named before any write');
$db->query('GRANT staff TO alice');
is_stored($db, 'v', 'and with no write in between, it goes with its cause');
$db->query('ALTER DOMAIN checked ADD CHECK (VALUE <> 1)');
fails_with($db, 'INSERT INTO t VALUES (1, 1)', '23514', 'violates check');
is($db->state_of('DELETE FROM t WHERE k = 1'), '00000', 'a row that an expression has come to fail on can be deleted');
falls_back($db, 'v', 'after that');

# A restore loads the rows before it grants anything.
$db->query('DROP VIEW v, v_plain');
define_view($db, 'v', 'SELECT nested(k), ist_agg(id) FROM t GROUP BY 1');
$db->query('ALTER VIEW v OWNER TO alice');
my ($dump) = run_command(['pg_dump', $node->connstr('postgres')]);
$db->query('CREATE DATABASE restored');
$node->safe_psql('restored', $dump);
my $restored = StrictBackend->new($node, '-d', $node->connstr('restored'));
is($restored->query('TABLE v ORDER BY 1'), $db->query('TABLE v ORDER BY 1'),
  "a restore loses no row when the view's function needs a grant");
$restored->query('SELECT ist_rebuild(view) FROM ist_maintained_views() WHERE problem IS NOT NULL');
is_stored($restored, 'v', 'rebuilt');

$db->query(q{CREATE FUNCTION fixed() RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN 1; END';
             CREATE VIEW broken AS SELECT k + fixed(), count(*) FROM t GROUP BY 1 HAVING ist_maintained();
             CREATE OR REPLACE FUNCTION fixed() RETURNS integer IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN 1 / 0; END'});
is($db->query('SELECT view, problem FROM ist_maintained_views()'), "v|\nbroken|division by zero",
  'a view whose function fails is listed beside the others');

$db->query('DROP VIEW broken, v, v_plain', 'REVOKE ALL ON ALL FUNCTIONS IN SCHEMA public FROM PUBLIC');
is($db->query("SELECT has_function_privilege('writer', 'ist_view_capture'::regproc, 'EXECUTE')"), 'f',
  'without a maintained view, a REVOKE takes every function');
define_view($db, 'v', 'SELECT k, ist_agg(id) FROM t GROUP BY k');
for my $revoke ('SELECT', map { "REVOKE ALL ON ALL $_ IN SCHEMA public FROM PUBLIC" } qw(FUNCTIONS ROUTINES)) {
  is($db->state_of($revoke, 'SET ROLE writer', $WRITES, 'RESET ROLE'), '00000', "with one, writers go on after $revoke");
}
is_stored($db, 'v', 'afterwards');

stop_views_server($node);
done_testing();
