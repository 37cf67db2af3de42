# The SQL tests of a released version give the same answers with the new library, under either catalog.
use strict;
use warnings;
use File::Basename 'basename';
use List::Util 'uniq';
use PostgreSQL::Test::Utils;
use Test::More;
use Upgrade;

my $version = old_version();
plan skip_all => "version $version is not in the history of this checkout" unless has_old_release();

# These show plans, counts of calls, how a set is laid out, or the extension's version, objects and
# settings, which may change. They must still succeed. test/tap/safety/update.pl checks that no object is lost.
my $MAY_DIFFER = qr/\b(EXPLAIN | (conditions | plan | plan_has | calls_by)(?=\() | currval\('calls | generic_plans | Plan\ Rows
                       | ist_stats | ist_tree | pg_column_size | pg_extension | pg_cast | pg_settings)\b/x;

# pg_regress echoes each line of a script, and then prints the result. Returns a pair of texts for
# each statement: itself, and what it printed.
sub results_of {
  my ($script, $output) = @_;
  my @waiting = grep { length } split /\n/, $script;
  my @results;
  for my $line (split /\n/, $output) {
    if (@waiting && $line eq $waiting[0]) {
      push @results, [ '', '' ] if !@results || $results[-1][0] =~ /(;|\\g\w*)\s*\z/;
      $results[-1][0] .= shift(@waiting) . "\n";
    } else {
      $results[-1][1] .= "$line\n";
    }
  }
  return @results;
}

# refusals.sql prints hints, which may change, and groups its inputs by them. This leaves each
# input with its set or SQLSTATE.
sub without_hints {
  my ($output) = @_;
  my ($outcome, @lines);
  for my $line (split /\n/, $output =~ s/\b(22\w{3}) .*/$1/gr) {
    if (my ($reader, $inputs) = $line =~ /^    (\w+): (.*)/) {
      push @lines, map { "$reader($_): $outcome" } split /, /, $inputs;
    } else {
      push @lines, $outcome = $line;
    }
  }
  return join "\n", uniq sort @lines;
}

# What failed then may now succeed, or fail in other words.
sub differences {
  my ($name, $folder) = @_;
  my $script = slurp_file("$ENV{OLD_RELEASE}/sql/$name.sql");
  my @then = results_of($script, slurp_file("$ENV{OLD_RELEASE}/expected/$name.out"));
  my @now = results_of($script, slurp_file("$folder/results/$name.out"));
  return 'the script did not run to its end' if @now != @then;
  my @differences;
  for my $i (0 .. $#then) {
    my ($statement, $old, $new) = (@{ $then[$i] }, $now[$i][1]);
    # outcome() tells whether the rows are right, and then whether a STABLE function was called seldom.
    if ($statement =~ /\boutcome\(/) { s/^\(([tf]),[tf]\)/$1/mg for $old, $new }
    # compare() tells whether PostgreSQL's own aggregate node was planned, and then how many rows are wrong.
    if ($name eq 'aggregate_plans' && $statement =~ /\bcompare\(/) { s/^[tf]\|(\d+)$/$1/mg for $old, $new }
    ($old, $new) = map { without_hints($_ // '') } $old, $new if $name eq 'refusals';
    next if $old eq $new || $old =~ /^ERROR:/m || ($statement =~ $MAY_DIFFER && $new !~ /^ERROR:/m);
    push @differences, "$statement-- $version:\n$old-- now:\n$new";
  }
  return join "\n", @differences;
}

my $node = new_server('old_sql');
use_library($node, 'new');
my @names = map { basename($_, '.sql') } glob "$ENV{OLD_RELEASE}/sql/*.sql";
is(scalar @names, { '1.0' => 17, '1.1' => 27 }->{$version}, "version $version has its tests");

for my $case ([ old_catalog => '' ], [ new_catalog => 'ALTER EXTENSION ist UPDATE' ]) {
  my ($database, $update) = @$case;
  my $folder = $node->basedir . "/$database";
  $node->safe_psql('postgres', "CREATE DATABASE $database");
  $node->safe_psql($database, "CREATE EXTENSION ist VERSION '$version'; $update");
  run_log([ $ENV{PG_REGRESS}, '--use-existing', '--bindir=', '--host=' . $node->host, '--port=' . $node->port,
      "--dbname=$database", "--inputdir=$ENV{OLD_RELEASE}", "--outputdir=$folder", @names ]);
  is(differences($_, $folder), '', "$database: $_") for @names;
}

done_testing();
