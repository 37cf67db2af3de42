# Every version that can be installed updates to the current one, keeps its data, and ends up with
# the objects of a new installation. A later version needs only its script to be tested here.
use strict;
use warnings;
use Safety;
use Test::More;

my $node = start_server('update');
my $current = $node->safe_psql('postgres', q{SELECT extversion FROM pg_extension WHERE extname = 'ist'});

sub objects_in {
  my ($database) = @_;
  return $node->safe_psql($database, q{
    WITH members AS (
      SELECT classid, objid FROM pg_depend
       WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'ist'))
    SELECT concat_ws(' ', pg_describe_object(classid, objid, 0), obj_description(objid, classid::regclass::name),
      (SELECT pg_get_functiondef(oid) FROM pg_proc WHERE (tableoid, oid) = (classid, objid) AND prokind = 'f'),
      (SELECT ROW(oprcode, oprrest, oprjoin, oprcom::regoperator, oprnegate::regoperator)
         FROM pg_operator WHERE (tableoid, oid) = (classid, objid)),
      (SELECT ROW(aggtransfn, aggfinalfn, aggcombinefn, aggminvtransfn, aggtransspace)
         FROM pg_aggregate WHERE (classid, objid) = ('pg_proc'::regclass, aggfnoid::oid)),
      (SELECT array_agg(amopopr::regoperator ORDER BY amopstrategy) FROM pg_amop WHERE amopfamily = objid),
      (SELECT array_agg(amproc ORDER BY amprocnum) FROM pg_amproc WHERE amprocfamily = objid))
      FROM members ORDER BY 1});
}

my $expected = objects_in('postgres');
like($expected, qr/operator family intset_ist_ops for access method gin.*ist_gin_extract_value/, 'the objects are listed');

my @versions = split /\n/, $node->safe_psql('postgres', q{SELECT version FROM pg_available_extension_versions WHERE name = 'ist'});
ok((grep { $_ eq '1.0' } @versions), 'the first version can still be installed');
for my $version (@versions) {
  $node->safe_psql('postgres', 'CREATE DATABASE old');
  is($node->safe_psql('old', qq{
    CREATE EXTENSION ist VERSION '$version';
    CREATE TABLE sets AS SELECT i, ist_agg(i * j) AS s FROM generate_series(1, 50) i, generate_series(1, 100) j GROUP BY i;
    CREATE INDEX ON sets USING gin (s);
    CREATE VIEW multiples AS SELECT i FROM sets WHERE s \@> 98;
    ALTER EXTENSION ist UPDATE;
    SET enable_seqscan = off;
    SELECT extversion, ARRAY(TABLE multiples ORDER BY i) FROM pg_extension WHERE extname = 'ist'}),
    "$current|{1,2,7,14,49}", "$version updates, with its table, index and view");
  is(objects_in('old'), $expected, "$version ends up like a new installation");
  $node->safe_psql('postgres', 'DROP DATABASE old');
}

stop_without_crash($node);
done_testing();
