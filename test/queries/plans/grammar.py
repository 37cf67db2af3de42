"""The expressions. A rule is a weight, its spelling on sets and, if that differs, on arrays.

{name} is an expression of that kind. Within a rule the same name stands for the same expression,
so another one is {name2}. These are no rules:

    {constant_set}, {parameter_set}   a literal or a parameter, of any kind in values.LITERALS
    {row}, {key}, {main}, {second}    a row of items; one of its keys; those that most tables use
    {outer}                           a row of stored, in a join or an outer query
    {variable}                        a set that the place itself has
    {set_type}, {map_type}            the types

A `set`, `map` or `int` reads no row of items. No expression raises an error if it is evaluated when
PostgreSQL would evaluate it, and on the rows that the user may see.
"""

Rule = tuple[float, str] | tuple[float, str, str]

FIFTEEN = "('{1,2,3,4,5,6,7,8,9,10,11,12,13,14,15}'::bigint[])"


def member(key: str, of: str) -> str:
    """Unlike <@, = ANY gives false for a NULL and an empty array."""
    return f"(CASE WHEN {key} IS NOT NULL THEN {key} = ANY (({of})::bigint[]) END)"


def operators(weight: float, left: str, right: str) -> list[Rule]:
    names = {"|": "in_any", "&": "in_all", "-": "in_first", "#": "in_odd"}
    return [(weight, f"({left} {sign} {right})", f"{name}({left}, {right})")
            for sign, name in names.items()]


def readers(weight: float, of: str) -> list[Rule]:
    return [
        (3 * weight, f"ist_min({of})", f"({of})[1]"),
        (2 * weight, f"ist_max({of})", f"({of})[cardinality({of})]"),
        (2 * weight, f"cardinality({of})", f"cardinality({of})::bigint"),
        (weight, f"ist_nth({of}, {{small}})", f"({of})[{{small}}]"),
        (weight, f"ist_rank({of}, {{int}})", f"width_bucket({{int}}, {of})::bigint"),
        (weight, f"ist_next({of}, {{int}})", f"({of})[width_bucket({{int}}, {of}) + 1]"),
        (weight, f"ist_intersect_cardinality({of}, {{set2}})",
         f"cardinality(in_all({of}, {{set2}}))::bigint"),
    ]


RULES: dict[str, list[Rule]] = {
    "set": [
        (12, "{constant_set}"),
        (18, "{parameter_set}"),
        (30, "{outer}.a"),
        (20, "{outer}.b"),
        (60, "{variable}"),
        (5, "(SELECT s.a FROM stored s WHERE s.g = {small})"),
        (0.5, "(SELECT s.a FROM large s WHERE s.g = {small} % 2 + 1)"),
        (0.5, "(SELECT ist_agg(s.x) FROM stored s WHERE s.g <= {small})",
         "(SELECT sorted(array_agg(s.x)) FROM stored s WHERE s.g <= {small})"),
        (0.5, "(SELECT ist_union_agg(s.b) FROM stored s WHERE s.g < {small})",
         "(SELECT in_any_agg(s.b) FROM stored s WHERE s.g < {small})"),
        (0.2, "stable_lookup({small})"),
        (2, "{parameter_text}::{set_type}"),
        (2, "{parameter_array}::intset_ist", "sorted({parameter_array})"),
        (1.5, "current_setting('app.ids')::{set_type}"),
        (1, "{constant_set}::checked", "{constant_set}"),
        (1, "int4range({small}, {small} + 9)::intset_ist",
         f"({FIFTEEN}[{{small}}:{{small}} + 8])"),
        (4, "(SELECT {set})"),
        (3, "stable_set({set})"),
        (1, "immutable_set({set})"),
        (1, "inlined_set({set})"),
        (0.5, "volatile_set({set})"),
        *operators(3.5, "{set}", "{set2}"),
        (2, "({set} | {int})", "in_any({set}, only_member({int}))"),
        (1, "({set} - {int})", "in_first({set}, only_member({int}))"),
        (1.5, "ist_slice({set}, {small} - 1, {small2})",
         "(({set})[{small}:{small} + {small2} - 1])"),
        (0.7, "ist_within({set}, int8range({small}, 16))",
         f"in_all({{set}}, {FIFTEEN}[{{small}}:])"),
        *((0.4, f"({{set}})::{via}::intset_ist", "{set}") for via in ("bigint[]", "text", "bytea")),
        (2, "ist_keys({map})", "keys_from({map}, -9999)"),
        (1, "ist_keys_by_value({map}, int8range({small}, NULL))", "keys_from({map}, {small})"),
        (0.5, "ist_keys_by_comparison({map}, '<', {map2})",
         "keys_from(is_less({map}, {map2}), 1)"),
        (1, "ist_split({set}, 0, 0.5, {small})", "first_half({set}, {small})"),
        (1, "coalesce({set}, {set2})"),
        (0.5, "nullif({set}, {set2})"),
        (0.5, "greatest({set}, {set2})"),
        (0.5, "(ARRAY[{set}::intset_ist, {set2}])[{small} % 2 + 1]",
         "(CASE {small} % 2 WHEN 0 THEN {set} ELSE {set2} END)"),
        (1, "(CASE WHEN {small} > 3 THEN {set} ELSE {set2} END)"),
        # postgres_fdw would send a bare one to a server whose search_path lacks the `=` of sets.
        (0.5, "(CASE coalesce({set}, {set}) WHEN {set2} THEN {set3} ELSE {set} END)"),
        (0.7, "(CASE WHEN {parameter_false} THEN {parameter_junk}::{set_type} ELSE {set} END)"),
        (0.5, "coalesce(stable_set('{2,3,30}'), stable_failure())"),
        (4, "(CASE WHEN {outer}.kind = 'set' THEN {outer}.txt::{set_type} ELSE {set} END)"),
    ],
    "map": [
        (3, "{constant_map}"),
        (5, "{parameter_map}"),
        (12, "{outer}.m"),
        (2, "(SELECT s.m FROM stored s WHERE s.g = {small})"),
        (0.1, "(SELECT s.m FROM large s WHERE s.g = {small} % 2 + 1)"),
        *((0.3, f"(SELECT ist_{end}_agg(s.g % 3, s.x % 9) FROM stored s WHERE s.g <= {{small}})",
           "(SELECT array_agg(n ORDER BY e.k, u.i) FROM"
           f" (SELECT s.g % 3, {end}(s.x % 9) FROM stored s"
           " WHERE s.g <= {small} AND s.x IS NOT NULL GROUP BY 1) e (k, v),"
           " unnest(ARRAY[e.k, e.v]::bigint[]) WITH ORDINALITY u (n, i))")
          for end in ("min", "max")),
        (1, "stable_map({map})"),
        (2, "({map} + {map2})", "plus({map}, {map2}, 1)"),
        (1, "({map} - {map2})", "plus({map}, {map2}, -1)"),
        (1, "({map} || {map2})", "laid_over({map}, {map2})"),
        (0.5, "ist_least({map}, {map2})", "extremes({map}, {map2}, -1)"),
        (0.5, "ist_greatest({map}, {map2})", "extremes({map}, {map2}, 1)"),
        (0.4, "({map} * {small})", "scaled({map}, {small}, 1)"),
        (0.4, "({map} / -2)", "scaled({map}, 1, -2)"),
        (0.4, "({map} * {constant_map})", "products({map}, {constant_map})"),
        (0.4, "({map} / ist_map({set}, 3))", "quotients({map}, map_of({set}, 3))"),
        (2, "({map} & {set})", "masked({map}, {set}, true)"),
        (1, "ist_without({map}, {set})", "masked({map}, {set}, false)"),
        (2, "ist_map({set}, {small})", "map_of({set}, {small})"),
    ],
    "small": [(1, "{constant_small}"), (3, "{parameter_small}"), (4, "{outer}.g")],
    "int": [
        (1, "{constant_int}"),
        (2, "{parameter_int}"),
        (2, "{outer}.x"),
        *readers(1, "{set}"),
        (1, "({map} -> {int})", "value_at({map}, {int})"),
        (1, "ist_sum({map})::bigint", "total({map})"),
        (0.5, "ist_percentile({map}, 0.5)", "median({map})"),
        (0.5, "ist_map_cardinality({map})", "(cardinality({map}) / 2)::bigint"),
    ],
    # Not a constant, a parameter or a column as it stands.
    "computed_int": [*readers(1, "{set}"), (1, "ist_sum({map})::bigint", "total({map})")],
    "row_set": [
        (8, "{row}.tags"),
        *operators(1, "{row}.tags", "{set}"),
        (1, "({set} & {row}.tags)", "in_all({set}, {row}.tags)"),
        (2, "({set} | {key})", "in_any({set}, only_member({key}))"),
        (1, "({set} - {key})", "in_first({set}, only_member({key}))"),
        (1, "ist_slice({set}, {row}.n / 8 % 3, 2)",
         "(({set})[{row}.n / 8 % 3 + 1:{row}.n / 8 % 3 + 2])"),
        (1, "(CASE WHEN {row}.n % 3 = 0 THEN {set} ELSE {set2} END)"),
        # The digits of a hidden row are no number.
        (1, "ARRAY[coalesce({row}.digits, '2')::integer]::intset_ist",
         "only_member(coalesce({row}.digits, '2')::integer)"),
        *operators(0.4, "{row_set}", "{set}"),
    ],
    # What some layouts have as the key of an index or of their partitions.
    "computed_key": [
        (3, "({main} % 7)"),
        (1, "{main}::bigint"),
        (1, "ist_min({row}.tags)", "({row}.tags)[1]"),
        (2, "cardinality({row}.tags & '{1,2,3}'::checked)",
         "cardinality(in_all({row}.tags, '{1,2,3}'))::bigint"),
    ],
    "row_int": [
        (5, "{key}"),
        (6, "{computed_key}"),
        (1, "{row}.n"),
        (1, "{row}.digits::integer"),
        (1, "coalesce({key}, 2)"),
        *readers(0.4, "{row_set}"),
        (2, "({map} -> {key})", "value_at({map}, {key})"),
        (1, "ist_rank({set}, {key})", "width_bucket({key}::bigint, {set})::bigint"),
        (1, "ist_position({set}, {key})", "array_position({set}, {key}::bigint)::bigint"),
        (0.5, "ist_sum({map} & {row_set})::bigint", "total(masked({map}, {row_set}, true))"),
    ],
    "sign": [(4, "="), (1, "<>"), (1, "<"), (2, "<="), (1, ">"), (2, ">=")],
    "count": [(1, str(count)) for count in (1, 2, 3, 7, 20)],
    "direction": [(4, ""), (3, "DESC"), (1, "NULLS FIRST"), (1, "DESC NULLS LAST")],
    "member": [
        (12, "({key} <@ {set})", member("{key}", "{set}")),
        (3, "({key} <@ {computed_set})", member("{key}", "{computed_set}")),
        (3, "({set} @> {key})", member("{key}", "{set}")),
        (1, "ist_contains({set}, {key})", member("{key}", "{set}")),
        (2, "({key} <@ {constant_set})", member("{key}", "{constant_set}")),
        (1, "(NOT {key} <@ {constant_set})", "(NOT " + member("{key}", "{constant_set}") + ")"),
        (3, "({row_int} <@ {set})", member("{row_int}", "{set}")),
        (0.5, "({key} <@ {constant_runs})", "({key}::bigint <@ {constant_runs})"),
        (1, "({key} <@ {parameter_runs})", "({key}::bigint <@ {parameter_runs})"),
        (0.5, "({key} <@ ({parameter_runs} - {set}))",
         "(CASE WHEN {parameter_runs} IS NOT NULL AND {set} IS NOT NULL"
         " THEN {key}::bigint <@ {parameter_runs} AND NOT " + member("{key}", "{set}") + " END)"),
    ],
    "main_member": [
        (3, "({main} <@ {set})", member("{main}", "{set}")),
        (1, "({computed_set} @> {main})", member("{main}", "{computed_set}")),
    ],
    "comparison": [
        (4, "({key} {sign} {computed_int})"),
        (6, "({computed_int} {sign} {key})"),
        (2, "({row_int} {sign} {int})"),
        (1, "({int} {sign} {row_int})"),
        (1, "({key} BETWEEN {computed_int} AND {int})"),
        (1, "({key} IN ({computed_int}, {int}))"),
        (1, "({key} = {computed_int} OR {key} = {computed_int2})"),
        (1, "({key} = ANY (({set})::bigint[]))"),
        (0.5, "(({main}, {second}) > ({computed_int}, {int}))"),
        (0.5, "({key} IS DISTINCT FROM {computed_int})"),
    ],
    "computed_key_test": [
        (2, "({computed_key} <@ {set})", member("{computed_key}", "{set}")),
        (1, "({computed_key} {sign} {int})"),
        (1, "({int} {sign} {computed_key})"),
        (1, "({row}.tags {sign} {set})"),
        (1, "({set} {sign} {row}.tags)"),
    ],
    # PostgreSQL commutes a copy of this for an index, and prunes by the original.
    "commuted": [(1, "({bound} {sign} {main})")],
    "bound": [(3, "{computed_int}"), *readers(1, "{computed_set}")],
    "computed_set": [(2, "stable_set({set})"), *operators(1, "{set}", "{set2}")],
    "set_test": [
        (3, "({row_set} && {set})"),
        (1, "({set} && {row_set})"),
        (1, "({row_set} @> {set})"),
        (2, "({row_set} <@ {set})"),
        (1, "({set} @> {row_set})"),
        (1.5, "({row_set} {sign} {set})"),
        (1.5, "({set} {sign} {row_set})"),
        (0.5, "({row_set} IN ({set}, {set2}))"),
        (2, "({row_set} @> {int})", member("{int}", "{row_set}")),
        (2, "({key} <@ {row_set})", member("{key}", "{row_set}")),
    ],
    "plain_test": [
        (3, "({second} = {small})"),
        (1, "({key} {sign} {small} * 6)"),
        (1, "({key} IN (1, 2, 3))"),
        (1, "({key} IS NULL)"),
        (1, "({row}.n % 3 <> 0)"),
        (1, "stable_spy({row}.n)"),
    ],
    "rowless_test": [
        (2, "({int} <@ {set})", member("{int}", "{set}")),
        (2, "({set} && {set2})"),
        (1, "({set} <@ {set2})"),
        (1, "({set} {sign} {set2})"),
        (1, "({map} {sign} {map2})"),
        (1, "ist_is_empty({set})", "(cardinality({set}) = 0)"),
        (1, "({set} IS NULL)"),
    ],
    "test": [
        (22, "{member}"),
        (8, "{comparison}"),
        (5, "{set_test}"),
        (1, "{rowless_test}"),
        (4, "({member} AND {plain_test})"),
        (3, "({member} OR {plain_test})"),
        (5, "({test} AND {test2})"),
        (5, "({test} OR {test2})"),
        (1, "({test} AND {plain_test} OR {test2})"),
        (2, "(NOT {test})"),
        (0.5, "({test} IS NOT TRUE)"),
        (0.5, "({test} IS NULL)"),
        (0.5, "({test} = {test2})"),
        (0.5, "(CASE WHEN {test} THEN {test2} ELSE {plain_test} END)"),
        (1, "(CASE WHEN {row}.n < 0 THEN {failing_test} ELSE {test} END)"),
    ],
    "failing_test": [
        (1, "({key} <@ stable_failure())", member("{key}", "stable_failure()")),
        (1, "({key} <@ current_setting('app.unset')::intset_ist)",
         member("{key}", "current_setting('app.unset')")),
        (1, "({key} < cardinality(stable_failure() & {set}))",
         "({key} < cardinality(in_all(stable_failure(), {set})))"),
    ],
    "spying_test": [
        (1, "({member} AND stable_spy({row}.n))"),
        (1, "({member} OR stable_spy({row}.n))"),
        (1, "({member} AND stable_spy({row}.n) OR {member2})"),
        (1, "({main} <@ {constant_set} OR stable_spy({row}.n))",
         "(" + member("{main}", "{constant_set}") + " OR stable_spy({row}.n))"),
    ],
    # Fails for the rows of stored whose kind is 'all'.
    "text_member": [(1, "({key} <@ {outer}.txt::intset_ist)", member("{key}", "{outer}.txt"))],
    "value": [(3, "{test}"), (3, "{row_int}"), (2, "{row_set}"), (1, "{set}"), (1, "{int}")],
    "rowless_value": [(3, "{set}"), (2, "{computed_int}"), (1, "{rowless_test}")],
}
