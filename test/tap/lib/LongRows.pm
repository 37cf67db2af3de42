# Rows with very long text, and the forms that their sets and maps have in it.
package LongRows;

use strict;
use warnings;
use Exporter 'import';
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw(forms_of_copy forms_of_query reloaded check_restore);

sub file_of { my ($node) = @_; return $node->basedir . '/rows' }

# A word for each row, with a letter for each set or map: L for a list, and C for the compact form.
sub forms_in {
  my ($file) = @_;
  open my $rows, '<', $file or die "$file: $!";
  my @words;
  while (my $row = <$rows>) {
    my %form_at;
    $form_at{ $-[0] } = 'L' while $row =~ /\{[-\d]/g;
    $form_at{ $-[0] } = 'C' while $row =~ /ist:/g;
    push @words, join '', @form_at{ sort { $a <=> $b } keys %form_at };
  }
  return "@words";
}

sub forms_of_copy {
  my ($node, $table, $format, $options) = (@_, '');
  $node->safe_psql('postgres', "COPY $table TO '${\ file_of($node)}' (FORMAT $format $options)");
  return forms_in(file_of($node));
}

sub forms_of_query {
  my ($node, $query) = @_;
  $node->safe_psql('postgres', $query, extra_params => [ '--output=' . file_of($node) ]);
  return forms_in(file_of($node));
}

sub digest_of { my ($table) = @_; return "SELECT count(*), sum(hash_record_extended(t, 0)) FROM $table t" }

# Whether the file of the last forms_of_copy() holds the rows of the table.
sub reloaded {
  my ($node, $table, $format, $options) = (@_, '');
  return $node->safe_psql('postgres', qq{
    CREATE TEMP TABLE copied (LIKE $table);
    COPY copied FROM '${\ file_of($node)}' (FORMAT $format $options);
    SELECT kept = copied FROM (${\ digest_of($table)}) kept, (${\ digest_of('copied')}) copied});
}

sub check_restore {
  my ($node, $table, $option) = @_;
  my $file = file_of($node);
  $node->safe_psql('postgres', 'CREATE DATABASE restored');
  system_or_bail('pg_dump', '--schema-only', "--file=$file", $node->connstr('postgres'));
  $node->safe_psql('restored', "SET client_min_messages = error;\n\\i $file");
  system_or_bail('pg_dump', '--data-only', "--table=$table", $option, "--file=$file", $node->connstr('postgres'));
  system_or_bail('psql', '-Xq', '--set=ON_ERROR_STOP=1', "--file=$file", $node->connstr('restored'));
  is($node->safe_psql('restored', digest_of($table)), $node->safe_psql('postgres', digest_of($table)),
    "$table is restored from pg_dump $option");
  $node->safe_psql('postgres', 'DROP DATABASE restored');
  return;
}

1;
