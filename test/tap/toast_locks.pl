# A read of a stored value keeps no lock and no pin, so VACUUM can truncate the TOAST relation beside
# an open transaction, also on a standby. That transaction's next read must not try the lost pages.
use strict;
use warnings;
use Safety;
use Test::More;

my $primary = start_server('primary');
$primary->backup('base');
my $standby = PostgreSQL::Test::Cluster->new('standby');
$standby->init_from_backup($primary, 'base', has_streaming => 1);
$standby->append_conf('postgresql.conf', 'max_standby_streaming_delay = 0');
$standby->start;

sub write_and_replay {
  my $output = $primary->safe_psql('postgres', $_[0]);
  # A commit sends the WAL that a VACUUM has left unflushed.
  $primary->safe_psql('postgres', 'CREATE TABLE flush (); DROP TABLE flush');
  $primary->wait_for_catchup($standby);
  return $output;
}

my $toast = q{(SELECT reltoastrelid FROM pg_class WHERE relname = 'kept')};
sub add_row {
  my ($id) = @_;
  return write_and_replay(qq{
    INSERT INTO kept SELECT $id, s, ist_map(s, 3)
      FROM (SELECT ist_agg(hashint8extended(i, $id)) AS s FROM generate_series(1, 100000) i) drawn;
    SELECT pg_relation_size($toast)});
}

write_and_replay('CREATE TABLE kept (id integer, s intset_ist, m intmap_ist)');
add_row($_) for 1, 2;

my %readers = (primary => Backend->new($primary), standby => Backend->new($standby));
my $locks = q{SELECT count(*) FROM pg_locks JOIN pg_class c ON c.oid = relation
               WHERE pid = pg_backend_pid() AND relnamespace = 'pg_toast'::regnamespace};
my $read = 'SELECT id, ist_hash(s), ist_map_hash(m), s @> ist_max(s) FROM kept';
my $expected = $primary->safe_psql('postgres', "$read WHERE id = 2");

for my $name (sort keys %readers) {
  my $reader = $readers{$name};
  $reader->query('BEGIN');
  for my $expression ('cardinality(s)', 's @> 5', 'ist_hash(s)', 'ist_intersect_cardinality(s, ist_keys(m))', 'm -> 5') {
    $reader->query("SELECT $expression FROM kept");
    is($reader->query($locks), 0, "$name: $expression leaves no lock");
  }
  $reader->query('DECLARE members CURSOR FOR SELECT unnest(s) FROM kept', 'FETCH members');
  is($reader->query($locks), 0, "$name: nor does a query that is still running");
  $reader->query('COMMIT');
}

# The readers remember where row 2 was. It moves to the front, and row 3 takes its place.
write_and_replay('DELETE FROM kept WHERE id = 1');
write_and_replay('VACUUM FULL kept');
my $size = add_row(3);

for my $reader (values %readers) {
  $reader->query('BEGIN');
  $reader->query("$read WHERE id = 3");
}
write_and_replay('DELETE FROM kept WHERE id = 3');
cmp_ok(write_and_replay("VACUUM kept; SELECT pg_relation_size($toast)"), '<', 0.6 * $size,
  'VACUUM truncates beside the open transactions');
for my $name (sort keys %readers) {
  is(join(' ', $readers{$name}->attempt("$read WHERE id = 2")), "00000 $expected", "$name: the transaction reads on");
}

%readers = ();
stop_without_crash($_) for $standby, $primary;
done_testing();
