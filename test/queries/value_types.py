"""All that the generator knows of each type. To test another type, add it to VALUE_TYPES.

In a template, {0} and {1} are values. The plain spellings must not return an expanded array, as
array_cat and PL/pgSQL do, since PostgreSQL frees those too early in the very places under test.
"""

from typing import NamedTuple

from sql import Sql, Template


class ValueType(NamedTuple):
    name: Sql
    # Defines what the plain spellings call.
    plain_functions: str
    # The aggregate that makes a value of the rows of `items`; {0} is its FILTER and OVER.
    from_items: Sql
    # What the functions in functions.py do: a small change by the integer {1}, a merge, a count.
    change: Sql
    merge: Sql
    size: Template
    # Expressions that make a value. None has a sub-select, which a CHECK or EXECUTE would refuse.
    producers: list[Sql]
    # Aggregates over the value {0}; {1} is their FILTER and OVER.
    aggregates: list[Sql]
    # Expressions that read a value, and give a bigint.
    readers: list[Template]
    # A set-returning function over the value {0}.
    elements: Template


SET_FUNCTIONS = """
CREATE FUNCTION sorted(a bigint[]) RETURNS bigint[] IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT DISTINCT v FROM unnest(a) v ORDER BY v);
CREATE FUNCTION in_any(a bigint[], b bigint[]) RETURNS bigint[] IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT unnest(a) UNION SELECT unnest(b) ORDER BY 1);
CREATE FUNCTION in_all(a bigint[], b bigint[]) RETURNS bigint[] IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT unnest(a) INTERSECT SELECT unnest(b) ORDER BY 1);
CREATE FUNCTION in_first(a bigint[], b bigint[]) RETURNS bigint[] IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT unnest(a) EXCEPT SELECT unnest(b) ORDER BY 1);
CREATE FUNCTION in_odd(a bigint[], b bigint[]) RETURNS bigint[] IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT v FROM (SELECT unnest(a) UNION ALL SELECT unnest(b)) u (v)
               GROUP BY v HAVING count(*) = 1 ORDER BY v);
CREATE FUNCTION shifted(a bigint[]) RETURNS bigint[] IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT v + 1 FROM unnest(a) v);
CREATE AGGREGATE in_any_agg(bigint[]) (SFUNC = in_any, STYPE = bigint[]);
CREATE AGGREGATE in_all_agg(bigint[]) (SFUNC = in_all, STYPE = bigint[]);
CREATE AGGREGATE in_odd_agg(bigint[]) (SFUNC = in_odd, STYPE = bigint[]);
"""

SET = ValueType(
    name=Sql("intset_ist", "bigint[]"),
    plain_functions=SET_FUNCTIONS,
    from_items=Sql("ist_agg(id) {0}", "sorted(array_agg(id) {0})"),
    change=Sql("({0} | {1})", "in_any({0}, ARRAY[{1}]::bigint[])"),
    merge=Sql("({0} | {1})", "in_any({0}, {1})"),
    size="cardinality({0})::bigint",
    producers=[
        Sql("({0} | {1})", "in_any({0}, {1})"),
        Sql("({0} & {1})", "in_all({0}, {1})"),
        Sql("({0} - {1})", "in_first({0}, {1})"),
        Sql("({0} # {1})", "in_odd({0}, {1})"),
        Sql("({0} | 7)", "in_any({0}, ARRAY[7::bigint])"),
        Sql("({0} - 7)", "in_first({0}, ARRAY[7::bigint])"),
        Sql("ist_shift({0}, 1)", "shifted({0})"),
        Sql("ist_slice({0}, 3, 1000000)", "(({0})[4:])"),
        Sql("ist_union_step({0}, {1})", "in_any({0}, {1})"),
        Sql("ist_agg_final({0})", "{0}"),
        *(Sql(f"({{0}})::{via}::intset_ist", "{0}") for via in ("bigint[]", "text", "bytea")),
    ],
    aggregates=[Sql(f"ist_{ours}_agg({{0}}) {{1}}", f"{plain}_agg({{0}}) {{1}}") for ours, plain
                in (("union", "in_any"), ("intersect", "in_all"), ("xor", "in_odd"))],
    readers=[
        "hash_array_extended(({0})::bigint[], 0)",
        "hash_array_extended(({0})::bigint[], 1)",
        "hashtextextended(({0})::text, 0)",
        "cardinality({0})::bigint",
        Sql("ist_min({0})", "({0})[1]"),
    ],
    elements="unnest({0})",
)

# A plain map is the array of key, value, key, value and so on, which also sorts as the map does.
# Without its last OFFSET, a join on entries() would copy the whole array for each of its rows.
MAP_FUNCTIONS = """
CREATE FUNCTION entries(a bigint[], OUT key bigint, OUT value bigint) RETURNS SETOF record
  LANGUAGE sql IMMUTABLE PARALLEL SAFE
  AS 'SELECT b[i], b[i + 1]
      FROM (SELECT a[:] OFFSET 0) detoasted_once (b), generate_series(1, cardinality(b), 2) i
      OFFSET 0';
CREATE FUNCTION summed(keys bigint[], amounts bigint[]) RETURNS bigint[]
  IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT unnest(ARRAY[k, sum(v)::bigint]) FROM unnest(keys, amounts) u (k, v)
               GROUP BY k ORDER BY k);
CREATE FUNCTION plus(a bigint[], b bigint[], factor int) RETURNS bigint[]
  IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT unnest(ARRAY[key, coalesce(l.value, 0) + factor * coalesce(r.value, 0)])
               FROM entries(a) l FULL JOIN entries(b) r USING (key) ORDER BY key);
CREATE FUNCTION plus(a bigint[], b bigint[]) RETURNS bigint[] IMMUTABLE STRICT PARALLEL SAFE
  RETURN plus(a, b, 1);
CREATE FUNCTION laid_over(a bigint[], b bigint[]) RETURNS bigint[] IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT unnest(ARRAY[key, coalesce(r.value, l.value)])
               FROM entries(a) l FULL JOIN entries(b) r USING (key) ORDER BY key);
CREATE FUNCTION higher(a bigint[], b bigint[]) RETURNS bigint[] IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT unnest(ARRAY[key, greatest(l.value, r.value)])
               FROM entries(a) l FULL JOIN entries(b) r USING (key) ORDER BY key);
CREATE AGGREGATE higher_agg(bigint[]) (SFUNC = higher, STYPE = bigint[]);
CREATE FUNCTION masked(a bigint[], b bigint[], inside boolean) RETURNS bigint[]
  IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT unnest(ARRAY[key, value]) FROM entries(a)
               WHERE (key IN (SELECT key FROM entries(b))) = inside ORDER BY key);
CREATE FUNCTION greatest_of(a bigint[], k int) RETURNS bigint[] IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT unnest(ARRAY[key, value])
               FROM (SELECT * FROM entries(a) ORDER BY value DESC, key LIMIT k) best ORDER BY key);
CREATE FUNCTION ones(a bigint[]) RETURNS bigint[] IMMUTABLE STRICT PARALLEL SAFE
  RETURN ARRAY(SELECT unnest(ARRAY[key, 1]) FROM entries(a));
CREATE FUNCTION printed(a bigint[]) RETURNS text IMMUTABLE STRICT PARALLEL SAFE
  RETURN '{' || array_to_string(ARRAY(SELECT key || ':' || value FROM entries(a)), ',') || '}';
CREATE AGGREGATE plus_agg(bigint[]) (SFUNC = plus, STYPE = bigint[]);
"""

MAP = ValueType(
    name=Sql("intmap_ist", "bigint[]"),
    plain_functions=MAP_FUNCTIONS,
    from_items=Sql("ist_sum_agg(id, id % 999) {0}",
                   "summed(array_agg(id) {0}, array_agg(id % 999) {0})"),
    change=Sql("({0} || ist_map(ARRAY[{1}]::intset_ist, 5))",
               "laid_over({0}, ARRAY[{1}, 5]::bigint[])"),
    merge=Sql("({0} + {1})", "plus({0}, {1})"),
    size=Sql("ist_map_cardinality({0})", "(cardinality({0}) / 2)::bigint"),
    producers=[
        Sql("({0} + {1})", "plus({0}, {1})"),
        Sql("({0} - {1})", "plus({0}, {1}, -1)"),
        Sql("({0} || {1})", "laid_over({0}, {1})"),
        Sql("ist_greatest({0}, {1})", "higher({0}, {1})"),
        Sql("({0} * 1)", "{0}"),
        Sql("({0} & ist_keys({1}))", "masked({0}, {1}, true)"),
        Sql("ist_without({0}, ist_keys({1}))", "masked({0}, {1}, false)"),
        Sql("({0} + ist_map(ARRAY[7]::intset_ist, 1))", "plus({0}, ARRAY[7, 1]::bigint[])"),
        Sql("ist_top({0}, 1200)", "greatest_of({0}, 1200)"),
        Sql("ist_sums_final(ist_sum_map_step(NULL, {0}))", "{0}"),
        *(Sql(f"({{0}})::{via}::intmap_ist", "{0}") for via in ("jsonb", "text", "bytea")),
    ],
    aggregates=[Sql("ist_sum_agg({0}) {1}", "plus_agg({0}) {1}"),
                Sql("ist_max_agg({0}) {1}", "higher_agg({0}) {1}"),
                Sql("ist_count_members_agg(ist_keys({0})) {1}", "plus_agg(ones({0})) {1}")],
    readers=[
        Sql("hashtextextended(({0})::text, 0)", "hashtextextended(printed({0}), 0)"),
        Sql("ist_map_cardinality({0})", "(cardinality({0}) / 2)::bigint"),
        Sql("ist_min(ist_keys({0}))", "({0})[1]"),
    ],
    elements=Sql("ist_entries({0})", "entries({0})"),
)

VALUE_TYPES = [SET, MAP]
