# Runs docs/migrating.md: its recipes, each row of its tables on both sides, and its traps, one of
# which is in docs/operations.md.
use strict;
use warnings;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my (undef, $roaring_part, $array_part, $both_part) = split /^## /m, slurp_file('docs/migrating.md');
my ($restore_part) = grep { /^Views and triggers that do not restore/ } split /^## /m, slurp_file('docs/operations.md');

my $node = PostgreSQL::Test::Cluster->new('migrating');
$node->init;
$node->append_conf('postgresql.conf', $_) for "roaringbitmap.output_format = 'array'", 'jit = off', 'log_statement = none';
$node->start;

sub sql { return $node->safe_psql('postgres', @_) }

sub install {
  my ($name) = @_;
  return sql("SELECT 1 FROM pg_available_extensions WHERE name = '$name'")
    && sql("CREATE EXTENSION $name; SELECT 1");
}

sub blocks { return $_[0] =~ /^```\w+\n(.*?)^```/msg }
sub expressions { return map { s/\\\|/|/gr } $_[0] =~ /`(.*?)`/g }

# A row of a table is tried on every combination of the values of the names in it.
my @sets = ('NULL', map { "'{$_}'" } '', '0', '2,5', '1,3,4,5', '1,2,5,9,70000', '5,2147483647');
my %values = (
  a => \@sets, b => \@sets, ids => [ 'NULL', q{'{}'}, q{'{3,1,3}'} ],
  x => [qw(NULL -1 0 4 5 2147483647)], n => [qw(NULL -1 0 1 2 9)], skip => [qw(NULL -1 0 1 3 9)],
  lo => [qw(NULL -1 0 5 9 4294967297)], hi => [qw(NULL -1 0 5 10 4294967296)],
  d => [qw(NULL 0 1 -3 70000 2147483649 4294967296 -4294967296)]);

# $to_set makes the side's own kind of set from an integer[].
sub query_for {
  my ($row, $expression, $to_set) = @_;
  my @names = grep { "$row->{theirs} $row->{ours}" =~ /\b$_\b/ } sort keys %values;
  my %types = (a => 'int[]', b => 'int[]', ids => 'int[]', map { $_ => 'bigint' } qw(lo hi d));
  my $lists = join ', ', map {
    'unnest(ARRAY[' . join(',', map { $_ eq 'NULL' ? $_ : "'" . s/'//gr . "'" } @{ $values{$_} }) . "]::text[]) $_"
  } @names;
  my $columns = sub {
    my ($format) = @_;
    return join ', ', map { sprintf(/^[ab]$/ ? $format : '%s', "${_}::" . ($types{$_} // 'int')) . " AS $_" } @names;
  };
  my $except = $row->{except} // 'false';
  # Such a result would have billions of members.
  $except .= ' OR hi > 100' if $row->{theirs} =~ /_(fill|flip)/;
  my $cases = "SELECT ROW(@{[ join ', ', @names ]})::text AS arguments, @{[ $columns->($to_set) ]} FROM $lists
    WHERE (SELECT $except FROM (SELECT @{[ $columns->('%s::intset_ist') ]}) typed) IS NOT TRUE OFFSET 0";
  my $groups = $expression =~ /_agg\(/ ? 'GROUP BY ROLLUP (arguments)' : '';
  return "SELECT arguments, $expression FROM ($cases) cases $groups ORDER BY 1;\n\\echo ===\n";
}

sub rows_of {
  my ($part) = @_;
  my @rows;
  while ($part =~ /^\| (`.*?`) \| (`.*?`) \|( `.*`)? \|$/mg) {
    my ($left, $right, $except) = ($1, $2, $3 // '');
    my ($function) = $left =~ /\b(rb\w+)/;
    push @rows, map {
      { theirs => $_, function => $function // '', ours => (expressions($right))[0], except => (expressions($except))[0] }
    } expressions($left);
  }
  return @rows;
}

sub rows_for_64_bits {
  my %has_own_row = map { $_->{function} => 1 } grep { $_->{function} =~ /^rb64_/ } @_;
  return map {
    +{ theirs => $_->{theirs} =~ s/\brb_/rb64_/r,
       ours => $_->{ours} =~ s/\bspan\(/span64(/r,
       except => ($_->{except} // 'false') =~ s/lo >= 2\^32/false/r }
  } grep { $_->{function} =~ /^rb64_/ || !$has_own_row{ $_->{function} =~ s/^rb_/rb64_/r } } @_;
}

sub compare_rows {
  my ($to_their_set, @rows) = @_;
  cmp_ok(scalar @rows, '>', 25, 'the table was found');
  my @expected = split /^===\n?/m, sql(join '', map { query_for($_, $_->{theirs}, $to_their_set) } @rows);
  my @got = split /^===\n?/m, sql(join '', map { query_for($_, $_->{ours}, '%s::intset_ist') } @rows);
  for my $i (0 .. $#rows) {
    my @theirs = split /\n/, $expected[$i];
    my @ours = split /\n/, $got[$i];
    # The page promises nothing about the order of negative members, or about shifting into them.
    my @kept = grep { $theirs[$_] !~ /\|.*[{,]-/ } 0 .. $#theirs;
    is_deeply([ scalar @ours, @ours[@kept] ], [ scalar @theirs || 'some rows', @theirs[@kept] ], $rows[$i]{theirs});
  }
}

# The first recipe converts, and the second goes back.
sub check_recipes {
  my ($part, $converted, $original) = @_;
  my ($there, $back) = blocks($part);
  is(sql("$there $converted"), 't', 'the recipe converts');
  is(sql("$back $original"), 't', 'the recipe goes back');
}

install('ist') or BAIL_OUT('ist is not installed');

SKIP: {
  skip 'intarray is not installed', 1 if !install('intarray');
  compare_rows('%s', rows_of($array_part));
  sql(q{CREATE TABLE posts AS SELECT '{3,NULL,-1,3}'::int[] AS tags});
  check_recipes($array_part, q{SELECT tags = '{-1,3}'::intset_ist FROM posts},
    q{SELECT tags = ARRAY[-1, 3] FROM posts});
}

# The views and the trigger named "old_..." use the forms that the page warns of.
$node->safe_psql('postgres', "CREATE DATABASE $_") for qw(dumped restored mended);
my @forms = map { [ expressions($_) ] } $restore_part =~ /^\| `.*/mg;
cmp_ok(scalar @forms, '>', 3, 'the forms were found');
my $schema = q{CREATE EXTENSION ist;
  CREATE TABLE t AS SELECT a, b FROM unnest('{NULL,"{}","{1}"}'::intset_ist[]) a, unnest('{NULL,"{}"}'::intset_ist[]) b;
  CREATE VIEW u AS SELECT a FROM t;
  CREATE FUNCTION changed() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN new; END';};
for my $side (0, 1) {
  my $age = (qw(old new))[$side];
  for my $i (0 .. $#forms) {
    my $form = $forms[$i][$side];
    $schema .= "CREATE VIEW ${age}_$i AS SELECT " . ($form =~ /JOIN/ ? "t.b FROM $form;" : "$form AS value FROM t;");
  }
  my $condition = $forms[0][$side] =~ s/\ba\b/old.a/r =~ s/\bb\b/new.a/r;
  $schema .= "CREATE TRIGGER ${age}_trigger BEFORE UPDATE ON t FOR EACH ROW WHEN ($condition) EXECUTE FUNCTION changed();";
}
$node->safe_psql('dumped', $schema);
is($node->safe_psql('dumped', "TABLE new_$_ ORDER BY 1"), $node->safe_psql('dumped', "TABLE old_$_ ORDER BY 1"),
  "$forms[$_][1] gives the same") for 0 .. $#forms;

my $folder = PostgreSQL::Test::Utils::tempdir();
system_or_bail('pg_dump', '-f', "$folder/dump.sql", '-d', $node->connstr('dumped'));
my $objects = q{SELECT count(*) FILTER (WHERE name ~ '^old_'), count(*) FILTER (WHERE name ~ '^new_')
  FROM (SELECT relname FROM pg_class UNION ALL SELECT tgname FROM pg_trigger) objects (name)};
my $each = @forms + 1;
my (undef, undef, $errors) = $node->psql('restored', slurp_file("$folder/dump.sql"), on_error_stop => 0);
like($errors, qr/operator does not exist/, 'the restore fails as the page says');
is($node->safe_psql('restored', $objects), "0|$each", 'only the rewritten forms restore');
{
  local @ENV{qw(PGHOST PGPORT PGDATABASE)} = ($node->host, $node->port, 'mended');
  system_or_bail('sh', '-c', "cd '$folder' && " . (blocks($restore_part))[0]);
}
is($node->safe_psql('mended', $objects), "$each|$each", 'all restore with the schema on the path');

SKIP: {
  skip 'pg_roaringbitmap 1.2 or later is not installed', 1
    if !install('roaringbitmap') || !sql(q{SELECT to_regproc('rb64_runoptimize')});
  sql((blocks($roaring_part))[2]);
  my @rows = rows_of($roaring_part);
  compare_rows('rb_build(%s)', grep { $_->{function} !~ /^rb64_/ } @rows);
  compare_rows('rb64_build(%s::bigint[])', rows_for_64_bits(@rows));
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
  is(sql(q{SELECT ist_max(ist_from_roaring(rb_build('{5,-1}')::bytea))}), 4294967295, 'unsigned members keep their order');

  for my $condition ('id <@ $1', '$1 @> id') {
    my (undef, undef, $error) = $node->psql('postgres', "PREPARE p AS SELECT FROM generate_series(1, 5) id WHERE $condition");
    like($error, qr/operator is not unique/, "$condition fails beside pg_roaringbitmap, as the page says");
  }
  is(sql($_), "2\n2", 'the way round it works') for (blocks($both_part))[ 0, 1 ];
}

done_testing();
