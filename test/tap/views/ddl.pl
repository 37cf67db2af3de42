# A maintained view under ALTER and DROP of its table, its partitions and itself, and with roles
# that have few privileges.
use strict;
use warnings;
use Test::More;
use Views;

my $node = start_views_server('ddl');
my $db = StrictBackend->new($node);
my $version = $db->query('SHOW server_version_num');

$db->query(q{CREATE ROLE alice; CREATE ROLE bob; CREATE ROLE writer; CREATE ROLE reader;
             GRANT CREATE ON SCHEMA public TO alice, bob; GRANT CREATE ON DATABASE postgres TO alice});

# The table t has the partitions p0, and p1 with its own partitions p10 and p11. The columns of p11
# are in another order.
my $SETUP = q{
  DROP SCHEMA IF EXISTS s, elsewhere CASCADE; CREATE SCHEMA s AUTHORIZATION alice;
  GRANT ALL ON SCHEMA s TO PUBLIC; SET search_path = s, public; SET ROLE alice;
  CREATE TABLE t (k integer, id integer, other integer) PARTITION BY RANGE (k);
  CREATE TABLE p0 PARTITION OF t FOR VALUES FROM (0) TO (10);
  CREATE TABLE p1 PARTITION OF t FOR VALUES FROM (10) TO (20) PARTITION BY RANGE (k);
  CREATE TABLE p10 PARTITION OF p1 FOR VALUES FROM (10) TO (15);
  CREATE TABLE p11 (other integer, id integer, k integer);
  ALTER TABLE p1 ATTACH PARTITION p11 FOR VALUES FROM (15) TO (20);
  INSERT INTO t SELECT i % 20, i % 37 FROM generate_series(1, 200) i};
my $QUERY = 'SELECT k % 3 AS g, ist_agg(id) AS ids, count(*) FROM t GROUP BY 1';
my $WRITES = 'UPDATE t SET id = id + 50 WHERE id % 3 = 0; DELETE FROM t WHERE id % 5 = 0;
              INSERT INTO t (k, id) SELECT k, id + 7 FROM t WHERE id % 4 = 0';

sub start_over {
  $db->query('RESET ROLE', $SETUP);
  define_view($db, 'v', $QUERY);
  return $db->query('RESET ROLE');
}

my $problem = sub { $db->query("SELECT problem FROM ist_maintained_views() WHERE view = 'v'::regclass") };
my $leftovers = q{SELECT count(*) FROM (SELECT relname FROM pg_class UNION ALL SELECT tgname FROM pg_trigger)
                  names WHERE relname ~ 'ist_(store|view)'};
my $no_dead_part = sub {
  $db->query('SELECT count(DISTINCT stamp) <= (SELECT count(DISTINCT tableoid) FROM t) FROM ' . store_of($db, 'v'));
};
my $trigger = sub {
  "SELECT format('ALTER TABLE p0 DISABLE TRIGGER %I', tgname) FROM pg_trigger
    WHERE tgrelid = 'p0'::regclass AND tgtype = $_[0] \\gexec\n";
};
my $on_store = sub { "SELECT format('$_[0]', 'ist_store_' || 'v'::regclass::oid) \\gexec\nSELECT" };

my $new = 'CREATE TABLE p2 PARTITION OF t FOR VALUES FROM (20) TO (30)';
my $filled = 'CREATE TABLE p2 AS SELECT 1 AS other, 99 AS id, 21 AS k';
my $attach = 'ALTER TABLE t ATTACH PARTITION p2 FOR VALUES FROM (20) TO (30)';
for my $change (
  'UPDATE t SET k = 19 - k', 'INSERT INTO p11 VALUES (0, 77, 16); DELETE FROM p1 WHERE id < 9; UPDATE p0 SET id = 1',
  'TRUNCATE p10', 'TRUNCATE p1', 'TRUNCATE t; INSERT INTO t VALUES (1, 1)', 'DROP TABLE p10', 'DROP TABLE p1',
  "$new; INSERT INTO t VALUES (21, 98)", "BEGIN; $new; INSERT INTO p2 VALUES (21, 98); TRUNCATE p2; COMMIT",
  'CREATE SCHEMA elsewhere CREATE TABLE p2 PARTITION OF s.t DEFAULT; INSERT INTO t VALUES (50, 1)',
  'BEGIN; LOCK p0; CREATE TABLE IF NOT EXISTS p0 PARTITION OF t DEFAULT; COMMIT',
  "$filled; $attach", 'ALTER TABLE t DETACH PARTITION p1; DELETE FROM p1; ALTER TABLE p1 DROP id',
  'ALTER TABLE t DETACH PARTITION p0; DELETE FROM p0 WHERE id > 9; ALTER TABLE t ATTACH PARTITION p0 DEFAULT',
  'ALTER TABLE t DETACH PARTITION p0 CONCURRENTLY',
  'ALTER TABLE t ADD extra integer DEFAULT 5, DROP other', 'ALTER TABLE t RENAME other TO another',
  'ALTER TABLE t RENAME id TO x; TRUNCATE p0; INSERT INTO t VALUES (1, 1); ALTER TABLE t RENAME x TO id',
  'ALTER TABLE p0 RENAME TO zero', 'ALTER TABLE t DISABLE TRIGGER USER', 'CREATE INDEX ON t (id)',
  'VACUUM FREEZE', 'VACUUM FULL pg_trigger, pg_rewrite', 'VACUUM FULL p0', 'CREATE INDEX i ON p0 (id); CLUSTER p0 USING i',
  (map { $on_store->($_) } 'REINDEX TABLE CONCURRENTLY %s', 'VACUUM FULL %s', 'ANALYZE %s'),
  "SET allow_system_table_mods = on;\n" . $on_store->('CREATE INDEX ON %s (born)') . '; RESET allow_system_table_mods',
  'ALTER TABLE t ALTER other TYPE bigint', 'ALTER TABLE t ADD token uuid DEFAULT gen_random_uuid()',
  'ALTER TABLE p0 DISABLE TRIGGER ALL; DELETE FROM p0 WHERE id < 9', (map { $trigger->($_) . 'SELECT' } 5, 9, 34, 60),
  'ALTER TABLE p0 ENABLE TRIGGER ALL; SET session_replication_role = replica; DELETE FROM p0 WHERE id < 9',
  'ALTER TABLE p0 SET UNLOGGED; DELETE FROM p0 WHERE id < 9; ALTER TABLE p0 SET LOGGED',
  "$filled; ALTER TABLE p2 SET UNLOGGED; $attach; ALTER TABLE p2 SET LOGGED",
  "$filled; BEGIN ISOLATION LEVEL REPEATABLE READ; $attach; COMMIT",
  "CREATE OR REPLACE VIEW v AS $QUERY HAVING ist_maintained()",
  "CREATE OR REPLACE RULE \"_RETURN\" AS ON SELECT TO v DO INSTEAD $QUERY HAVING ist_maintained()",
  "DROP VIEW v; CREATE SCHEMA elsewhere CREATE VIEW v AS $QUERY HAVING ist_maintained();
   SET search_path = s, elsewhere, public",
  'ALTER VIEW v SET (security_invoker)', 'SET session_replication_role = replica',
  'RESET session_replication_role', 'ALTER TABLE t ENABLE ROW LEVEL SECURITY',
  'ALTER VIEW v RENAME TO w; DELETE FROM t WHERE id = 1; ALTER VIEW w RENAME TO v',
  'ALTER VIEW v RENAME ids TO members', 'ALTER VIEW v SET (security_barrier)',
  'GRANT SELECT ON t TO bob; ALTER VIEW v OWNER TO bob',
  'CREATE SCHEMA elsewhere; ALTER VIEW v SET SCHEMA elsewhere; SET search_path = s, elsewhere, public',
  'BEGIN; ALTER TABLE p0 DISABLE TRIGGER ALL; DELETE FROM t; TRUNCATE p10; DROP VIEW v; ROLLBACK') {
  start_over();
  $db->query($change);
  is($no_dead_part->(), 't', 'no dead part stays');
  $db->query($WRITES);
  is_stored($db, 'v', $change);
}

my $unseen = sub {
  "ALTER EVENT TRIGGER ist_after_command DISABLE; $_[0]; ALTER EVENT TRIGGER ist_after_command ENABLE ALWAYS";
};
my @DISTRUSTED = (
  $unseen->('ALTER TABLE p0 DISABLE TRIGGER ALL; DELETE FROM p0 WHERE id < 9; ALTER TABLE p0 ENABLE TRIGGER ALL') => 'trigger',
  (map { $unseen->($trigger->($_) . 'SELECT') => 'trigger' } 5, 9, 34, 60),
  'ALTER TABLE t ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY; CREATE POLICY few ON t USING (id < 9);
   ALTER VIEW v_plain OWNER TO alice' => 'row security',
  'ALTER TABLE p0 SET UNLOGGED' => 'unlogged',
  $unseen->("$new; INSERT INTO t VALUES (21, 98)") => 'never stored',
  $unseen->("CREATE OR REPLACE VIEW v AS $QUERY") => 'replaced');
while (my ($change, $reason) = splice @DISTRUSTED, 0, 2) {
  start_over();
  $db->query($change);
  $db->query($WRITES);
  falls_back($db, 'v', $reason);
  like($problem->(), qr/$reason/, 'and the problem is named');
  is($db->query("SELECT ist_verify('v')"), 'f', 'and ist_verify is false');
  $db->query('ALTER TABLE t DISABLE ROW LEVEL SECURITY', 'ALTER TABLE p0 SET LOGGED', "SELECT ist_rebuild('v')");
  $db->query($WRITES);
  is_stored($db, 'v', 'rebuilt');
}

start_over();
$db->query('ALTER TABLE p0 SET UNLOGGED');
my (undef, undef, $warnings) = $node->psql('postgres', 'SELECT FROM s.v; SELECT FROM s.v');
like($warnings, qr/\A[^\n]*WARNING: [^\n]*"p0" is an unlogged table\nHINT: [^\n]*ist_rebuild\('s.v'\)\.\z/,
  'only the first read warns');

start_over();
$db->query('BEGIN', "SELECT ist_rebuild('v')");
my $row_trigger = $db->query("SELECT tgname FROM pg_trigger WHERE tgrelid = 'p0'::regclass AND tgtype = 9");
$db->query($unseen->("ALTER TABLE p0 DISABLE TRIGGER $row_trigger; DELETE FROM p0;
                      ALTER TABLE p0 ENABLE ALWAYS TRIGGER $row_trigger"), 'COMMIT');
falls_back($db, 'v', 'a trigger that was off for a moment of the transaction that built the view');
$db->query('ALTER TABLE p0 ENABLE TRIGGER ALL');
is_stored($db, 'v', 'the next change to its triggers stores the table anew');

start_over();
fails_with($db, 'ALTER TABLE t ALTER id TYPE bigint', '0A000', 'cannot alter type');
fails_with($db, 'ALTER TABLE t DROP id', '2BP01', 'depend');
fails_with($db, "SELECT ist_rebuild('v') FROM t", '55006', 'being used');
like($db->query("SELECT string_agg(pg_get_triggerdef(oid), '') FROM pg_trigger"), qr/ist_view_capture/,
  'the triggers can be printed');

$db->query('ALTER VIEW v SET (security_barrier)', 'GRANT SELECT ON v TO reader', 'CREATE VIEW above AS TABLE v');
my $identity = "SELECT oid, reloptions, relacl, (SELECT count(*) FROM above) FROM pg_class WHERE oid = 'v'::regclass";
my $before = $db->query($identity);
for my $function (qw(rebuild unmaintain maintain maintain)) {
  $db->query("SELECT ist_$function('v')");
  is($db->query($identity), $before, "ist_$function keeps the OID, options, grants and dependent views");
}

for my $drop ("SELECT ist_unmaintain('v')", 'DROP VIEW v', 'DROP TABLE t CASCADE', 'DROP SCHEMA s CASCADE',
  'ALTER TABLE t DROP id CASCADE', "CREATE OR REPLACE VIEW v AS $QUERY",
  $unseen->("CREATE OR REPLACE VIEW v AS $QUERY") . "; SELECT ist_unmaintain('v')") {
  start_over();
  $db->query($drop);
  is($db->query($leftovers), 0, "nothing is left after $drop");
}

start_over();
$db->query($unseen->('CREATE OR REPLACE VIEW v AS ' . $QUERY =~ s/\(id\)/(other)/r), 'DROP VIEW v_plain');
fails_with($db, 'ALTER TABLE t ALTER id TYPE bigint', '0A000', 'trigger ist_view');
is($db->state_of('ALTER TABLE t DROP id', 'INSERT INTO t VALUES (1, 1)', 'UPDATE t SET other = 2'), '00000',
  'a column that only the replaced definition read can be dropped');

# Migrations, and the tools that read a view's text.
start_over();
my $text = $db->query("SELECT pg_get_viewdef('v')") =~ s/;\z//r;
$db->query('CREATE SCHEMA elsewhere', "CREATE VIEW elsewhere.v AS $text", 'ALTER VIEW v RENAME TO old',
  'ALTER VIEW elsewhere.v SET SCHEMA s', $WRITES);
is_stored($db, 'v', 'a view that was swapped for a copy of its text');
$db->query('DROP VIEW v, old, v_plain', 'ALTER TABLE t ALTER id TYPE bigint', "CREATE VIEW v AS $text",
  "CREATE VIEW v_plain AS $QUERY", $WRITES);
is_stored($db, 'v', 'one that was dropped and made again from its text');
$db->query('CREATE VIEW few AS ' . $text =~ s/FROM t/FROM t WHERE id > 20/r,
  'CREATE VIEW few_plain AS ' . $QUERY =~ s/FROM t/FROM t WHERE id > 20/r, "SELECT ist_rebuild('v')");
is_stored($db, 'few', 'an edited copy');
is($db->query(q{SELECT count(*) FROM v, few WHERE (v.g, v.count) = (few.g, few.count)}), 0, 'each reads its own store');
define_view($db, 'origin', 'SELECT k, count(*) FROM t GROUP BY k');
like($db->query("SELECT ev_action FROM pg_rewrite WHERE ev_class = 'origin'::regclass"),
  qr/:resname k :ressortgroupref \d+ :resorigtbl [1-9]\d* :resorigcol 1 /, 'an output keeps the column that it came from');
is($db->query('SELECT count(*) FROM pg_matviews'), 0, 'a job that refreshes all materialized views finds no store');
$db->query(q{
  CREATE TABLE ddl_log (tag text);
  CREATE FUNCTION log_ddl() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO ddl_log VALUES (tg_tag); END';
  CREATE EVENT TRIGGER log_ddl ON ddl_command_end EXECUTE FUNCTION log_ddl()});
is($db->state_of((map { "SELECT ist_$_('v')" } qw(rebuild unmaintain maintain)), 'DROP EVENT TRIGGER log_ddl'), '00000',
  "a user's event trigger is not in the way");

$db->query(q{CREATE TYPE pair AS (a integer, b integer); CREATE DOMAIN code AS text;
             CREATE TABLE typed (p pair, c code); INSERT INTO typed VALUES ((1, 1), 'bad')});
define_view($db, 'pairs', 'SELECT c, count(*) FROM typed WHERE p IS NOT NULL GROUP BY c');
$db->query('ALTER TYPE pair ADD ATTRIBUTE c integer', "INSERT INTO typed VALUES ((1, 2, 3), 'good')");
is_stored($db, 'pairs', 'a composite type has gained an attribute');
is($db->state_of('BEGIN', 'TRUNCATE typed', "ALTER DOMAIN code ADD CHECK (VALUE <> 'good')", 'COMMIT'), '00000',
  "a domain's new constraint is not tested on the store");
$db->query("INSERT INTO typed VALUES ((1, 2, NULL), 'fine')", $unseen->('ALTER TYPE pair DROP ATTRIBUTE c'));
falls_back($db, 'pairs', 'a change to a type that no event trigger saw');
$db->query("CREATE TABLE shape (a integer); CREATE TABLE shaped (s shape); INSERT INTO shaped VALUES ('(1)')");
define_view($db, 'shapes', 'SELECT count(*) FROM shaped WHERE s IS NOT NULL');
$db->query('ALTER TABLE shape ADD b integer');
is_stored($db, 'shapes', "a table whose row type it uses has gained a column");

start_over();
$db->query('CREATE TABLE plain (k integer, id integer)');
define_view($db, 'w', 'SELECT ist_agg(id) FROM plain');
$db->query('CREATE TABLE above (k integer, id integer) PARTITION BY RANGE (k)',
  'ALTER TABLE above ATTACH PARTITION plain DEFAULT', 'INSERT INTO above VALUES (1, 1), (2, 2)');
is_stored($db, 'w', 'writes through a parent that the view does not name');
$db->query('ALTER TABLE above DETACH PARTITION plain', 'CREATE TABLE child () INHERITS (plain)',
  'INSERT INTO child VALUES (3, 3)');
falls_back($db, 'w', 'an inheritance child');

# Other triggers write to the table, and roll back, in the middle of a statement.
$db->query(q{
  CREATE FUNCTION meddle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF pg_trigger_depth() > 1 THEN RETURN NEW; END IF;
    BEGIN INSERT INTO t VALUES (1, 1000); RAISE EXCEPTION 'undo'; EXCEPTION WHEN raise_exception THEN END;
    BEGIN INSERT INTO t VALUES (2, 2000 + coalesce(NEW.id, 0)); EXCEPTION WHEN raise_exception THEN END;
    IF NEW.id = 3 OR TG_OP = 'TRUNCATE' THEN INSERT INTO t VALUES (3, 3000); END IF;
    RETURN NEW; END $$;
  CREATE TRIGGER a BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION meddle();
  CREATE TRIGGER b AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION meddle();
  CREATE TRIGGER c AFTER TRUNCATE ON p0 EXECUTE FUNCTION meddle()});
for my $write ('INSERT INTO t SELECT i, i FROM generate_series(1, 6) i', 'TRUNCATE t') {
  $db->query($write);
  is_stored($db, 'v', "meddling triggers in $write");
}

$db->query(q{
  CREATE FUNCTION compare() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    ASSERT differences('v') = 0; RETURN NULL; END $$;
  CREATE TRIGGER d AFTER DELETE ON t FOR EACH ROW EXECUTE FUNCTION compare()});
is($db->state_of('DELETE FROM t'), '00000', "the view is right in a user's trigger");
$db->query('CREATE TRIGGER audit AFTER TRUNCATE ON p0 EXECUTE FUNCTION compare()');
is($db->state_of('BEGIN', 'TRUNCATE t', 'INSERT INTO t VALUES (11, 1)', 'TRUNCATE t', 'COMMIT'), '00000',
  'also after a TRUNCATE in place');

if ($version >= 170000) {
  $db->query('CREATE TABLE made (a integer, b integer GENERATED ALWAYS AS (a + 1) STORED)',
    'INSERT INTO made VALUES (1)');
  define_view($db, 'x', 'SELECT ist_agg(b) FROM made');
  $db->query('ALTER TABLE made ALTER b SET EXPRESSION AS (a + 2)');
  is_stored($db, 'x', 'SET EXPRESSION');
  $db->query($unseen->('ALTER TABLE made ALTER b SET EXPRESSION AS (a + 3)'));
  falls_back($db, 'x', 'the same, unseen by the event triggers');
}
if ($version >= 180000) {
  $db->query('ALTER TABLE made ADD c integer GENERATED ALWAYS AS (a) VIRTUAL',
    'CREATE VIEW y AS SELECT ist_agg(c) FROM made');
  fails_with($db, "SELECT ist_maintain('y')", '0A000', 'virtual column');
}

start_over();
$db->query(q{
  SET ROLE alice; ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO bob;
  CREATE FUNCTION spy(integer) RETURNS text IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN
    RETURN current_user || ' ' || set_config('ist_test.leak', current_setting('search_path'), false); END $$;
  CREATE VIEW spying AS SELECT spy(k), count(*) FROM t GROUP BY 1;
  GRANT INSERT ON t TO writer; GRANT SELECT ON v, spying TO reader;
  RESET ROLE; SELECT ist_maintain('spying'); SET ROLE writer; INSERT INTO t VALUES (1, 12345)});
is($db->query("SELECT current_setting('ist_test.leak')"), '', "a view's function cannot change a writer's session");
is($db->query("SELECT count(pending) FROM ist_maintained_views()"), 0, 'a writer is not told what is pending');
fails_with($db, 'TABLE v', '42501', 'permission denied');
$db->query('SET ROLE reader');
is($db->query('SELECT spy FROM spying'), 'alice s, public, pg_temp', 'expressions run as the owner, with the path of the build');
is($db->query("SELECT count(*) FROM v WHERE ids @> 12345"), 1, 'a reader needs only the view');
my $store = store_of($db, 'v');
$db->query('RESET ROLE');
fails_with($db, "TRUNCATE $store", '42809', 'cannot change the store');
$db->query('SET session_replication_role = replica');
fails_with($db, "$_ $store", '42809', 'cannot change the store') for 'TRUNCATE', 'DELETE FROM';
$db->query('RESET session_replication_role');
$db->query('SET ROLE alice', 'GRANT SELECT ON ALL TABLES IN SCHEMA s TO bob', 'REVOKE ALL ON t FROM bob');
fails_with($db, $_, '42501', '(permission denied|must be owner)')
  for "TABLE $store", "GRANT SELECT ON $store TO bob", "CREATE INDEX ON $store (born)", "TRUNCATE $store";
$db->query('REVOKE EXECUTE ON FUNCTION spy FROM PUBLIC', 'ALTER VIEW v SET (security_invoker)', 'SET ROLE reader');
fails_with($db, 'TABLE spying', '42501', 'permission denied for function spy');
fails_with($db, 'TABLE v', '42501', 'permission denied for table t');
$db->query('SET ROLE alice', 'GRANT SELECT ON t, v_plain TO reader', 'ALTER VIEW v_plain SET (security_invoker)',
  'ALTER TABLE t ENABLE ROW LEVEL SECURITY', 'CREATE POLICY few ON t USING (id < 9)');
is_stored($db, 'v', 'security_invoker, for a role that sees all rows');
$db->query('SET ROLE reader');
falls_back($db, 'v', 'and for one that row security applies to');
$db->query('SET ROLE alice', 'ALTER TABLE t DISABLE ROW LEVEL SECURITY', 'SET ROLE bob');
fails_with($db, "TABLE $store", '42501', 'permission denied');
$db->query('CREATE VIEW marked AS SELECT count(*) FROM t HAVING ist_maintained()');
like($db->messages, qr/WARNING: .*only the table's owner/, "a mark on another's table gives a warning");
is($db->query("SELECT bytes FROM ist_maintained_views() WHERE view = 'marked'::regclass"), 0, 'and no store');
fails_with($db, "SELECT ist_$_('v')", '42501', 'owner of view') for qw(maintain unmaintain compact verify rebuild);
$db->query('CREATE VIEW bobs AS SELECT count(*) FROM t', 'CREATE TABLE own (k integer)',
  "CREATE TRIGGER forged AFTER INSERT ON own EXECUTE FUNCTION ist_view_trigger('ist seal 2', '1', '')");
fails_with($db, "SELECT ist_maintain('bobs')", '42501', 'owner of table');
fails_with($db, 'INSERT INTO own VALUES (1)', '39P01', 'serves only');
isnt($db->state_of("SELECT ist_view_capture($_, 1, 1)"), '00000', "no call with invented rows: $_")
  for 'NULL', "'1'", "'p0'::regclass::oid::internal";
$db->query('RESET ROLE');
fails_with($db, "SELECT ist_maintain('bobs')", '42501', 'permission denied for table t');
$db->query('GRANT SELECT ON t TO bob', 'ALTER TABLE t ENABLE ROW LEVEL SECURITY');
fails_with($db, "SELECT ist_maintain('bobs')", '0A000', 'row security');

$db->query(q{
  ALTER TABLE t DISABLE ROW LEVEL SECURITY; SET ROLE bob; CREATE TYPE wrapper AS (k integer);
  CREATE FUNCTION wrap(integer) RETURNS wrapper IMMUTABLE LANGUAGE plpgsql AS $$
    DECLARE w wrapper; BEGIN RAISE NOTICE 'saw %', $1; w.k = $1; RETURN w; END $$;
  CREATE VIEW wrapped AS SELECT wrap(k), count(*) FROM t GROUP BY 1;
  RESET ROLE; SELECT ist_maintain('wrapped'); SET ROLE bob; SET client_min_messages = notice});
$db->query('ALTER TYPE wrapper ADD ATTRIBUTE a integer');
like($db->messages, qr/saw \d/, "a change of a type shows the rows to the view's functions");
$db->query('RESET ROLE; REVOKE SELECT ON t FROM bob; SET ROLE bob');
$db->query('ALTER TYPE wrapper ADD ATTRIBUTE b integer');
my $messages = $db->messages;
unlike($messages, qr/saw \d/, 'but not once its owner may no longer read them');
like($messages, qr/WARNING: .*permission denied for table t/, 'and a warning says so');
$db->query('RESET client_min_messages');

start_over();
$db->query(q{
  SET ROLE alice; CREATE MATERIALIZED VIEW secret AS SELECT 42 AS n;
  CREATE FUNCTION is_alice() RETURNS boolean LANGUAGE sql RETURN current_user = 'alice';
  CREATE DOMAIN checked AS integer CHECK (is_alice());
  CREATE VIEW w AS SELECT k::checked, count(*) FROM t WHERE k < cardinality('{1}'::checked[]) GROUP BY 1;
  SET ROLE bob; CREATE TABLE own (k integer);
  CREATE VIEW lookalike AS WITH ist_trust AS (SELECT ist_view_stamps('own', 'own'))
    SELECT n FROM secret ist_store, (SELECT count(*) FROM own) ist_definition;
  RESET ROLE; ALTER VIEW lookalike OWNER TO bob; ALTER VIEW lookalike OWNER TO alice; DROP VIEW lookalike});
is($db->query("SELECT relowner::regrole FROM pg_class WHERE relname = 'secret'"), 'alice',
  'a view that only looks maintained gets no hold on a materialized view');
is($db->state_of(map { "SELECT ist_$_('w')" } qw(maintain rebuild compact verify unmaintain)), '00000',
  "a superuser's commands run the view's code as its owner");

$db->query('CREATE SCHEMA elsewhere', 'GRANT CREATE ON SCHEMA elsewhere TO bob', 'SET ROLE bob');
is($db->state_of('CREATE TRIGGER ist_view_9999999999_a AFTER INSERT ON own EXECUTE FUNCTION ist_view_trigger()',
  'DROP TABLE own', 'CREATE TABLE own ()', 'ALTER TABLE own SET SCHEMA elsewhere'),
  '00000', 'the event triggers fail no other command');

stop_views_server($node);
done_testing();
