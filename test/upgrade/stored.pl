# The new library reads all that a released one stored and dumped, and that one reads the new dumps.
use strict;
use warnings;
use PostgreSQL::Test::Utils;
use Test::More;
use Upgrade;

my $version = old_version();
plan skip_all => "version $version is not in the history of this checkout" unless has_old_release();

my $node = new_server('stored');
my $folder = $node->basedir;
my @formats = qw(text csv binary);
my @tables = ('kept', has_maps() ? 'kept_maps' : ());

sub check_all {
  my ($database, $name) = @_;
  check_values($node, $database, $name);
  check_indexes($node, $database, $name);
  return;
}

sub write_dumps {
  my ($writer) = @_;
  system_or_bail('pg_dump', "--file=$folder/$writer.sql", $node->connstr('postgres'));
  for my $format (@formats) {
    $node->safe_psql('postgres', "COPY $_ TO '$folder/$writer.$_.$format' (FORMAT $format)") for @tables;
  }
  return;
}

# A dump names no version, so the extension is created first.
sub check_dumps {
  my ($writer, $option, $name) = @_;
  $node->safe_psql('postgres', 'CREATE DATABASE restored');
  $node->safe_psql('restored', "CREATE EXTENSION ist $option;\n\\i $folder/$writer.sql");
  check_all('restored', "$name, from pg_dump");
  for my $format (@formats) {
    $node->safe_psql('restored', "TRUNCATE $_; COPY $_ FROM '$folder/$writer.$_.$format' (FORMAT $format)") for @tables;
    check_values($node, 'restored', "$name, from COPY as $format");
  }
  $node->safe_psql('postgres', 'DROP DATABASE restored');
  return;
}

# Those of the sets at 0.07% to 5% that are stored in array leaves, which 1.0 did not have.
sub with_array_leaves {
  return $node->safe_psql('postgres', q{
    SELECT array_agg(DISTINCT id) FROM kept, ist_tree(s, 9) line WHERE id BETWEEN 45 AND 48 AND line ~ 'array'});
}

my @conditions = ('s @> 7', 's @> 120', q{s && '{3,4}'}, q{s <@ '{0..1700}'});

use_library($node, 'old');
load_data($node, 'postgres');
write_dumps('old');

use_library($node, 'new');
check_all('postgres', 'before the update');
check_estimates($node, 'postgres', 'before the update', @conditions);
check_dumps('old', "VERSION '$version'", "the catalog of $version");

# Half of the rows are written anew, so that each table and index holds both kinds of value.
my $rewrite = 'UPDATE kept SET s = made(id, members, run) WHERE id % 2 = %s;'
  . 'UPDATE small SET s = s::bigint[]::intset_ist WHERE id % 2 = %s';
$rewrite .= ';UPDATE kept_maps SET m = made_map(id, keys, amounts, run) WHERE id % 2 = %s' if has_maps();
$node->safe_psql('postgres', 'CREATE DATABASE mixed TEMPLATE postgres');
$node->safe_psql('mixed', $rewrite =~ s/%s/0/gr);
check_all('mixed', 'old and new values before the update');

$node->safe_psql('postgres', 'ALTER EXTENSION ist UPDATE');
check_all('postgres', 'after the update');
check_estimates($node, 'postgres', 'after the update', @conditions);
check_dumps('old', '', 'the new catalog');

is(with_array_leaves(), $version eq '1.0' ? '' : '{45,46,47,48}', "the values are still as $version stored them");
$node->safe_psql('postgres', $rewrite =~ s/%s/1/gr);
$node->safe_psql('postgres', "UPDATE $_ SET s = s::bytea::intset_ist WHERE id % 2 = 0") for qw(kept small);
is(with_array_leaves(), '{45,46,47,48}', 'built anew, or passed through bytea, they have the new encoding');
check_all('postgres', 'new values in the old indexes');
write_dumps('new');

use_library($node, 'old');
if ($version eq '1.0') {
  my (undef, undef, $refusal) = $node->psql('postgres', 'SELECT cardinality(s) FROM kept WHERE id = 46');
  like($refusal, qr/ERROR: .*version/s, 'the library of 1.0 refuses a value that the new one stored');
}
check_dumps('new', "VERSION '$version'", "the library of $version");

use_library($node, 'new');
$node->stop;
unlike(slurp_file($node->logfile), qr/terminated by signal|WARNING|PANIC/, 'the log shows no crash and no warning');
done_testing();
