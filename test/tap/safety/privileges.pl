# The extension is trusted: its script runs as a superuser on behalf of any owner of a database.
use strict;
use warnings;
use Safety;
use Test::More;

my $node = start_server('privileges');
$node->safe_psql('postgres', 'DROP EXTENSION ist; CREATE ROLE owner LOGIN; ALTER DATABASE postgres OWNER TO owner');
my $admin = Backend->new($node);
my $owner = Backend->new($node, '--username=owner');
is($owner->query('SELECT current_user'), 'owner', 'no superuser is at work');

# Objects of the owner's, under names that the script uses, wherever a search might look first.
my $trap = q{LANGUAGE plpgsql AS 'BEGIN RAISE ''the trap was called''; END'};
$owner->query('CREATE SCHEMA target', 'CREATE SCHEMA early', 'SET search_path = pg_temp, early, target, pg_catalog');
for my $schema (qw(target early pg_temp)) {
  $owner->query(
    "CREATE FUNCTION $schema.byteacmp(pg_catalog.bytea, pg_catalog.bytea) RETURNS integer $trap",
    "CREATE FUNCTION $schema.cardinality(anyelement) RETURNS bigint $trap",
    "CREATE FUNCTION $schema.ist_agg_final(anyelement) RETURNS anyelement $trap",
    "CREATE FUNCTION $schema.ist_union(anyelement, anyelement) RETURNS anyelement $trap",
    "CREATE FUNCTION $schema.eqsel() RETURNS float8 $trap",
    map { "CREATE DOMAIN $schema.$_ AS pg_catalog.int4" }
      qw(bytea text jsonb cstring internal oid float8 void int4range int8range int8multirange));
}
$owner->query('CREATE DOMAIN pg_temp.intset_ist AS pg_catalog.int4', 'CREATE DOMAIN early.intset_ist AS pg_catalog.int4');
is($owner->state_of('CREATE EXTENSION ist SCHEMA target'), '00000', 'it installs beside them') or diag $owner->messages;

my $members = q{SELECT classid, objid FROM pg_depend
                 WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'ist')};
is($admin->query(qq{
  WITH owned AS (SELECT classid, objid FROM pg_shdepend WHERE refobjid = 'owner'::regrole)
  SELECT pg_describe_object(classid, objid, 0), pg_describe_object(refclassid, refobjid, 0)
    FROM pg_depend
   WHERE (refclassid, refobjid) IN (TABLE owned) AND (classid, objid) NOT IN (TABLE owned)
     AND refclassid IN ('pg_proc'::regclass, 'pg_type'::regclass) AND deptype <> 'i'}),
  '', 'nothing else depends on a function or type of the owner');

my $functions = "FROM pg_proc WHERE ('pg_proc'::regclass::oid, oid) IN ($members)";
is($admin->query("SELECT proname $functions AND (prosecdef OR prolang NOT IN
                    (SELECT oid FROM pg_language WHERE lanname IN ('c', 'internal')))"),
  '', 'no function runs as its owner, or looks up names as it runs');
# A leakproof function sees rows that row security hides, so no error of its may depend on them.
is($admin->query("SELECT DISTINCT proname $functions AND proleakproof ORDER BY 1"),
  join("\n", qw(ist_id_from_uuid ist_leakproof_member)), 'only functions that were checked for it claim to be leakproof');

# SQL can get a value of the type "internal" only from a function that returns one without taking one.
my $takes_internal = q{'internal'::regtype = ANY (proargtypes)};
is($admin->query("SELECT proname $functions AND prorettype = 'internal'::regtype AND NOT $takes_internal"),
  '', 'no function makes an internal value from nothing');
# An aggregate's own state starts as NULL. Those functions too are called with NULLs below.
my $for_states = 'SELECT unnest(ARRAY[aggtransfn, aggcombinefn, aggmtransfn, aggminvtransfn, aggmfinalfn])::oid FROM pg_aggregate';
is($admin->query("SELECT proname $functions AND $takes_internal AND NOT proisstrict AND oid NOT IN ($for_states)"),
  'ist_view_capture', 'none that takes one runs on a NULL, unless it serves an aggregate or takes the columns of a row');

$owner->query('RESET search_path', 'DISCARD TEMP');
my @calls = split /\n/, $admin->query(qq{
  SELECT format('%s(%s)', oid::regproc, (SELECT string_agg('NULL::' || type::regtype, ', ') FROM unnest(proargtypes) type))
  $functions AND $takes_internal});
cmp_ok(scalar @calls, '>', 5, 'some functions take one');
for my $call (@calls) {
  my ($state, $output) = $owner->attempt("SELECT $call IS NULL");
  ok($output eq 't' || $state =~ /^(42|0A)/, "$call does nothing");
}

# An aggregate's functions change their state in place, which they may do only inside an aggregate.
$owner->query('SET search_path = target', 'CREATE TABLE sets AS SELECT ist_agg(i * 1000003::bigint) AS s FROM generate_series(1, 5000) i');
is($owner->query(q{
  DO $$ DECLARE kept intset_ist := (SELECT s | 1 FROM sets);
  BEGIN
    PERFORM ist_agg_step(kept, 2), ist_agg_step(NULL, NULL), ist_union_step(kept, '{3}'),
            ist_intersect_step(kept, '{1}'), ist_xor_step(kept, kept), ist_agg_final(kept);
    ASSERT kept = (SELECT s | 1 FROM sets);
  END $$}, 'SELECT cardinality(s) FROM sets'),
  5000, 'called directly, they change no argument');

stop_without_crash($node);
done_testing();
