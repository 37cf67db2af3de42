# Runs docs/migrating.md: its recipes, and each row of its tables on both sides.
use strict;
use warnings;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my (undef, $roaring_part, $array_part) = split /^## /m, slurp_file('docs/migrating.md');

my $node = PostgreSQL::Test::Cluster->new('migrating');
$node->init;
$node->append_conf('postgresql.conf', "roaringbitmap.output_format = 'array'");
$node->start;

sub sql { return $node->safe_psql('postgres', @_) }

sub install {
  my ($name) = @_;
  return sql("SELECT 1 FROM pg_available_extensions WHERE name = '$name'")
    && sql("CREATE EXTENSION $name; SELECT 1");
}

sub expressions { return map { s/\\\|/|/gr } $_[0] =~ /`(.*?)`/g }

# $convert gives the other side's value for an integer[].
sub compare_table {
  my ($part, $convert, $prefix) = @_;
  my (@theirs, @ours);
  while ($part =~ /^\| (`.*`) \| (`.*`) \|$/mg) {
    my ($left, $right) = ($1, $2);
    for my $expression (map { s/\brb_/$prefix/r } expressions($left)) {
      push @theirs, "SELECT $expression";
      push @ours, 'SELECT ' . (expressions($right))[0];
    }
  }
  cmp_ok(scalar @theirs, '>', 25, 'the table was found');
  my $answers = sub {
    my ($set, @queries) = @_;
    my $from = sprintf "FROM (SELECT $set AS a, $set AS b, ids, x, lo, hi, n, skip FROM cases) c", 'a', 'b';
    return split /^===\n?/m, sql(join '', map { "$_ $from;\n\\echo ===\n" } @queries);
  };
  my @expected = $answers->($convert, @theirs);
  my @got = $answers->('%s::intset_ist', @ours);
  is($got[$_], $expected[$_], $theirs[$_]) for 0 .. $#theirs;
}

# The first recipe converts, and the second goes back.
sub check_recipes {
  my ($part, $converted, $original) = @_;
  my ($there, $back) = $part =~ /^```sql\n(.*?)^```/msg;
  is(sql("$there $converted"), 't', 'the recipe converts');
  is(sql("$back $original"), 't', 'the recipe goes back');
}

install('ist') or BAIL_OUT('ist is not installed');
sql(q{
  CREATE TABLE cases (a int[], b int[], ids int[], x int, lo int, hi int, n int, skip int);
  INSERT INTO cases VALUES
    ('{1,2,5,9,70000}', '{2,5}',       '{3,1,3}', 5, 2, 9,  2, 1),
    ('{2,5,6}',         '{1,2,5,6,8}', '{7}',     4, 0, 6,  3, 0),
    ('{1,3,4,5}',       '{8,9}',       '{9,8}',   1, 4, 12, 9, 2),
    ('{5}',             '{5}',         '{0}',     9, 5, 5,  1, 0)});

SKIP: {
  skip 'intarray is not installed', 1 if !install('intarray');
  compare_table($array_part, '%s', '');
  sql(q{CREATE TABLE posts AS SELECT '{3,NULL,-1,3}'::int[] AS tags});
  check_recipes($array_part, q{SELECT tags = '{-1,3}'::intset_ist FROM posts},
    q{SELECT tags = ARRAY[-1, 3] FROM posts});
}

SKIP: {
  skip 'pg_roaringbitmap 1.2 or later is not installed', 1
    if !install('roaringbitmap') || !sql(q{SELECT to_regproc('rb64_runoptimize')});
  compare_table($roaring_part, 'rb_build(%s)', 'rb_');
  compare_table($roaring_part, 'rb64_build(%s::bigint[])', 'rb64_');
  # Array, bitset and run containers, on both sides of zero.
  sql(q{
    CREATE TABLE ids AS SELECT narrow, narrow::bigint[] || wide AS wide FROM (
      SELECT ARRAY(SELECT generate_series(-70000, 70000, 3) UNION SELECT generate_series(100000, 180000)
                   UNION SELECT generate_series(-2147483648, 2147483647, 16843009)::int) AS narrow,
             '{-9223372036854775808,4294967296,9223372036854775807}'::bigint[] AS wide) s;
    CREATE TABLE segments AS
      SELECT rb_runoptimize(rb_build(narrow)) AS users, rb64_build(wide) AS events FROM ids});
  check_recipes($roaring_part,
    'SELECT users = narrow::intset_ist AND events = wide::intset_ist FROM segments, ids',
    'SELECT users = rb_build(narrow) AND events = rb64_build(wide) FROM segments, ids');
}

done_testing();
