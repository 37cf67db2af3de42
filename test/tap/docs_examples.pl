# Runs the ```sql examples of the docs, each page in one session, and compares the results that they
# state: in a comment after the semicolon, or in comment lines directly below it, one a row.
# " | " separates columns, "..." stands for any text, and "ERROR: text" expects that error.
use strict;
use warnings;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my @pages = qw(README.md docs/reference.md docs/aggregating.md docs/cookbook.md docs/indexes.md docs/formats.md docs/views.md);
my $separator = '=== end of example ===';

# The statements of a page, as {line, sql, stated}.
sub examples_of {
  my ($page) = @_;
  my (@examples, $in_block, $open, $ended);
  my $number = 0;
  for my $line (split /\n/, slurp_file($page)) {
    $number++;
    if ($line =~ /^\s*```(\w*)/) {
      die "$page:$open->{line}: the statement has no end" if $open;
      ($in_block, $ended) = ($1 eq 'sql', undef);
    } elsif (!$in_block || (!$open && $line !~ /\S/)) {
      $ended = undef;
    } elsif (!$open && $line =~ /^\s*--(.*)/) {
      push @{ $ended->{stated} }, $1 if $ended;
    } else {
      $open //= { line => $number, sql => '', stated => [] };
      my ($code, $comment) = $line =~ /^(.*?;)\s*(?:--(.*))?$/;
      $open->{sql} .= ($code // $line) . "\n";
      my $dollar_quotes = () = $open->{sql} =~ /\$\w*\$/g;
      next if !defined $code || $dollar_quotes % 2;
      push @{ $open->{stated} }, $comment if defined $comment;
      push @examples, $open;
      ($ended, $open) = ($open, undef);
    }
  }
  return @examples;
}

sub squeezed { return join ' ', split ' ', join ' ', @_ }

sub matches {
  my ($output, $stated) = @_;
  $stated = '' if $stated eq '(no rows)';
  $stated .= '...' if $stated =~ /^ERROR:/;
  my $pattern = join '.*', map { quotemeta } split /\s*\.\.\.\s*/, $stated, -1;
  return $output =~ /^$pattern$/;
}

my $node = PostgreSQL::Test::Cluster->new('docs');
$node->init(extra => [ '--encoding=UTF8', '--locale=C' ]);
$node->append_conf('postgresql.conf', 'autovacuum = off');
$node->start;
$node->safe_psql('template1', 'CREATE EXTENSION ist');

for my $page (@pages) {
  my @examples = examples_of($page);
  ok(grep({ @{ $_->{stated} } } @examples), "$page states results");

  my $script = "\\pset null NULL\n\\pset fieldsep ' | '\n";
  for my $example (@examples) {
    $script .= $example->{sql} =~ s/^CREATE EXTENSION ist\b/CREATE EXTENSION IF NOT EXISTS ist/r;
    $script .= "\\if :ERROR\n\\echo ERROR: :LAST_ERROR_MESSAGE\n\\endif\n\\echo $separator\n";
  }
  my $database = $page =~ s/\W/_/gr;
  $node->safe_psql('postgres', qq{CREATE DATABASE "$database"});
  my (undef, $stdout) = $node->psql($database, $script, on_error_stop => 0);
  my @outputs = split /\Q$separator\E/, $stdout, -1;

  for my $example (@examples) {
    my $output = squeezed(shift @outputs // 'ERROR: the session has ended');
    my $stated = squeezed(@{ $example->{stated} });
    my $failed = $output =~ /ERROR:/ && $stated !~ /^ERROR:/;
    ok(!$failed && ($stated eq '' || matches($output, $stated)), "$page:$example->{line}")
      or diag "$example->{sql}stated: $stated\n   got: $output";
  }
}

# A function is for users unless it serves a type, cast, operator, index, aggregate, view or the planner.
my @for_users = split /\n/, $node->safe_psql('template1', q{
  WITH own AS (SELECT classid, objid FROM pg_depend
                WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'ist'))
  SELECT proname || '(' FROM pg_proc p JOIN own ON (classid, objid) = (p.tableoid, p.oid)
   WHERE NOT EXISTS (SELECT FROM pg_depend WHERE (refclassid, refobjid) = (p.tableoid, p.oid))
         AND obj_description(p.oid, 'pg_proc') NOT LIKE 'for maintained views:%'
      OR proname = 'cardinality'
  UNION
  SELECT ' ' || oprname || ' ' FROM pg_operator o JOIN own ON (classid, objid) = (o.tableoid, o.oid)
  ORDER BY 1});
ok(grep({ $_ eq 'ist_agg(' } @for_users), 'the catalog lists the functions for users');

my $shown = join ' ', map { $_->{sql} } examples_of('docs/reference.md');
my @missing = grep { $shown !~ (/^\w/ ? qr/\b\Q$_\E/ : qr/\Q$_\E/) } @for_users;
is("@missing", '', 'the reference has an example of each function and operator');

done_testing();
