# Stored bytes that a disk or a bug has changed give XX001, and never a crash or a hang.
use strict;
use warnings;
use Safety;
use Test::More;

my $node = start_server('damage');
load_operands($node, 30_000);

# byteasend() copies any varlena, so a superuser can use it to reach the stored bytes.
$node->safe_psql('postgres', q{
  CREATE FUNCTION stored_bytes(intset_ist) RETURNS bytea AS 'byteasend' LANGUAGE internal STRICT;
  CREATE FUNCTION as_stored(bytea) RETURNS intset_ist AS 'byteasend' LANGUAGE internal STRICT;
  CREATE TABLE sound AS
  SELECT stored_bytes(s) AS bytes, s
    FROM operands,
         LATERAL (VALUES ('{1,2,3}'), ('{-5..70,900..999999999999}'), (ist_slice(a, 0, 100)),
                         (ist_slice(mixed, 0, 3000)), (b), (a), (mixed)) v (s);

  SELECT setseed(0.25);
  CREATE TABLE damaged AS
  SELECT s AS sound, as_stored(CASE round % 5
      WHEN 0 THEN substr(bytes, 1, at)
      WHEN 1 THEN set_byte(bytes, at, (random() * 255)::integer)
      WHEN 2 THEN overlay(bytes PLACING '\xffffffffffffffff' FROM at + 1)
      WHEN 3 THEN overlay(bytes PLACING '\x0000000000000000' FROM at + 1)
      ELSE set_bit(bytes, at * 8 + round % 8, 1 - get_bit(bytes, at * 8 + round % 8)) END) AS s
    -- Most of the structure lies near the front.
    FROM (SELECT *, floor(random() ^ 5 * length(bytes))::integer AS at
            FROM sound, generate_series(1, 100) round) places;

  CREATE FUNCTION outcome(expression text, place tid) RETURNS text LANGUAGE plpgsql AS $$
  BEGIN
    EXECUTE format('SELECT pg_column_size(ROW(%s)) FROM damaged WHERE ctid = $1', expression) USING place;
    RETURN '00000';
  EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE;
  END $$;
  CREATE TABLE verdicts AS SELECT ctid AS place, outcome('ist_check(s)::text', ctid) AS verdict FROM damaged});

my $backend = Backend->new($node);
$backend->query('SELECT use_small_tasks()', q{SET statement_timeout = '600s'});
# Each thread takes address space, so on many CPUs they alone would reach the limit.
$backend->query('SET ist.max_threads = 2');
$backend->allow_growth(512 * 1024);
is($backend->query(q{SELECT string_agg(DISTINCT verdict, ' ') FROM verdicts}), '00000 XX001',
  'ist_check finds damage, unless it has made another valid set');

# A test that meets hidden rows must fail for all ids or for none, so it checks its whole set first.
$backend->query(q{
  CREATE TABLE hidden AS SELECT DISTINCT ist_min(s) AS id FROM sound;
  ALTER TABLE hidden ADD PRIMARY KEY (id), ENABLE ROW LEVEL SECURITY;
  CREATE POLICY nobody ON hidden USING (id::text = '');
  CREATE ROLE reader IN ROLE pg_read_all_data});
for my $test ('(SELECT count(*) FROM hidden WHERE id <@ s)',
  map { "(SELECT ist_leakproof_member($_, s))" } 0, 'ist_max(sound)')
{
  is($backend->query('SET LOCAL ROLE reader', 'SET LOCAL enable_seqscan = off',
      "SELECT count(*) FROM verdicts WHERE outcome('$test', place) <> verdict"), 0,
    "$test fails exactly where ist_check does");
}

# Damage may also make a valid set that is too large for an operation, or out of its range.
for my $expression (
  's | sound', 'sound & s', 's - sound', 'sound - s', 's # sound', 's | 5', 's - ist_max(sound)',
  's | ist_slice(ist_shift(sound, 1), 20, 10)', 's & ist_slice(sound, 20, 10)', 's @> ist_max(sound)',
  's @> sound', 'sound && s', 's = sound', 'sound < s', 'ist_hash(s)', 'ist_jaccard(s, sound)',
  'cardinality(s), ist_min(s), ist_max(s)', 'ist_nth(s, 77), ist_nth(s, -2)',
  'ist_rank(s, 500), ist_next(s, 500), ist_prev(s, 500)', 'ist_slice(s, 2, 5000)',
  q{ist_within(s, '[2,90000)')}, 'ist_shift(s, 1)', q{ist_contains_each(s, '{1,900,-7}')},
  q{ist_apply(s, '{1,900}', '{f,t}')}, 'ist_stats(s)', '(SELECT count(*) FROM ist_tree(s, 9))',
  's::bytea', 'ist_format(s)', 'CASE WHEN cardinality(s) < 1e6 THEN s::text END',
  'CASE WHEN cardinality(s) < 1e6 THEN s::bigint[] END',
  'CASE WHEN cardinality(s) < 1e6 THEN ist_to_roaring64(s) END',
  'CASE WHEN cardinality(s) < 5000 THEN ROW(s::jsonb, s::int8multirange) END',
  '(SELECT count(*) FROM (SELECT unnest(s) LIMIT 3000) members)',
  '(SELECT ist_union_agg(x) FROM (VALUES (s), (sound), (s)) v (x))')
{
  my ($state, $unexpected) = $backend->attempt(qq{
    SELECT string_agg(DISTINCT verdict || ' then ' || outcome, ', ')
      FROM verdicts, outcome(\$\$$expression\$\$, place)
     WHERE outcome NOT IN ('00000', '22003', '54000', verdict)});
  is("$state $unexpected", '00000 ', $expression);
  $backend = Backend->new($node) if $state eq 'disconnected';
}

like($backend->state_of($_), qr/^(00000|XX001)$/, $_)
  for 'ANALYZE damaged', 'CREATE INDEX ON damaged USING gin (s)', 'CREATE INDEX ON damaged USING hash (s)';

is($backend->state_of("SELECT $_ FROM (SELECT as_stored(set_byte(bytes, 0, 99)) AS s FROM sound) future"),
  'XX001', "an unknown format version: $_")
  for 'cardinality(s)', 's @> 1', 's::text', 'ist_check(s)';

stop_without_crash($node);
done_testing();
