"""Sets in WHERE, joins, policies and windows, each against the best that a user can do without."""

import random
from collections.abc import Sequence
from typing import NamedTuple

from bench.sql.cases import Case, whole_query
from bench.sql.filter_tables import DAYS, GIN_MEMBERS, STEP, article_count
from bench.sql.size_cases import SIZE_CASES

TOTAL = "SELECT sum(score) FROM articles WHERE"


class Form(NamedTuple):
    """How a query is spelt with a set, or with an array."""

    column: str
    type: str
    operator: str

    def holds(self, member: str, collection: str) -> str:
        return f"{member} {self.operator} (({collection})::{self.type})"

    def stored(self, name: str) -> str:
        return f"SELECT {self.column} FROM audiences WHERE name = '{name}'"

    def audience(self, name: str, member: str = "id") -> str:
        return self.holds(member, self.stored(name))


SET, ARRAY = FORMS = (Form("ids", "intset_ist", "<@"), Form("list", "bigint[]", "= ANY"))

# A query, or set-up statements and then a query.
Way = str | Sequence[str]


def case(shape: str, task: str, ways: Sequence[Way], target: float = 1.5) -> Case:
    """The first way uses sets."""
    contenders = []
    for name, way in zip(("ist", "by hand", "by hand 2"), ways):
        *setup, query = [way] if isinstance(way, str) else way
        contenders.append(whole_query(name, query, *setup, writes=shape == "writes"))
    return Case(shape, task, contenders, target)


def unnested(*names: str) -> str:
    return f"SELECT unnest(list) FROM audiences WHERE name IN ({', '.join(map(repr, names))})"


def combined(operator: str, member: str = "id") -> str:
    return f"{member} <@ (({SET.stored('middle')}) {operator} ({SET.stored('another')}))"


def function(signature: str, language: str, body: str) -> str:
    return f"CREATE FUNCTION pg_temp.{signature} STABLE LANGUAGE {language} AS $${body}$$"


def sources(literal: str) -> list[Case]:
    def source(task: str, ways: Sequence[Way], target: float = 1.5) -> Case:
        return case("sources", task, ways, target)

    return [
        source("a sub-select of 100 ids", [f"{TOTAL} {form.audience('small')}" for form in FORMS]),
        source("a sub-select of 1% of the table",
               [f"{TOTAL} {form.audience('middle')}" for form in FORMS]),
        source("a sub-select of half the table",
               [*(f"{TOTAL} {form.audience('half')}" for form in FORMS),
                f"{TOTAL} id IN ({unnested('half')})"], 0.4),
        source("the difference of two sub-selects",
               [f"{TOTAL} {combined('-')}",
                f"{TOTAL} id = ANY (ARRAY({unnested('middle')} EXCEPT {unnested('another')}))"]),
        source("a union in a CTE",
               ["WITH united AS (SELECT l.ids | r.ids AS ids FROM audiences l, audiences r "
                "WHERE l.name = 'middle' AND r.name = 'another') "
                "SELECT sum(score) FROM articles, united WHERE id <@ ids",
                f"{TOTAL} id = ANY (ARRAY({unnested('middle', 'another')}))"]),
        source("a union, with no index",
               [f"SELECT count(*) FROM by_range WHERE {condition}"
                for condition in (combined("|"), f"id IN ({unnested('middle', 'another')})")]),
        source("a union, in GROUP BY",
               [f"SELECT count(*) FROM bookmarks GROUP BY {key} ORDER BY 1"
                for key in (combined("|", "article"),
                            f"article IN ({unnested('middle', 'another')})")]),
        source("an array that an SQL function casts",
               [(function("total(bigint[]) RETURNS bigint", "sql",
                          f"{TOTAL} {form.holds('id', '$1')}"),
                 "SELECT pg_temp.total(list) FROM audiences WHERE name = 'small'")
                for form in FORMS]),
        source("a STABLE function",
               [(function(f"allowed() RETURNS {form.type}", "plpgsql",
                          f"BEGIN RETURN ({form.stored('small')}); END"),
                 f"{TOTAL} {form.holds('id', 'pg_temp.allowed()')}") for form in FORMS]),
        source("a parameter of a generic plan",
               [("SET plan_cache_mode = force_generic_plan",
                 f"PREPARE total ({form.type}) AS {TOTAL} {form.holds('id', '$1')}",
                 f"EXECUTE total ({literal})") for form in FORMS]),
    ]


def indexes() -> list[Case]:
    def on_orders(task: str, key: str, first: str = "") -> Case:
        return case("indexes", task, [
            f"SELECT sum(score) FROM orders WHERE {first}{form.audience('small', key)}"
            for form in FORMS])

    every_thirtieth = "SELECT ARRAY(SELECT generate_series(1, 30000, 30))"
    return [
        on_orders("an integer column", "number"),
        on_orders("an expression", "(successor - 1)"),
        on_orders("the index's second column", "ticket", "region = 1 AND "),
        case("indexes", "a smallint column", [
            "SELECT sum(score) FROM orders WHERE "
            + form.holds("shop", f"SELECT '{{3,700,9000,29000}}'::{form.type}") for form in FORMS]),
        case("indexes", "1,000 ids with many scattered rows each", [
            f"SELECT sum(score) FROM orders WHERE {form.holds('shop', every_thirtieth)}"
            for form in FORMS]),
        case("indexes", "the spelling with @>",
             [f"{TOTAL} ({SET.stored('small')}) @> id", f"{TOTAL} {ARRAY.audience('small')}"]),
    ]


def paging(articles: int) -> list[Case]:
    def page(task: str, audience: str, rest: str) -> Case:
        return case("paging", task, [
            f"SELECT id FROM articles WHERE {form.audience(audience)} {rest} LIMIT 50"
            for form in FORMS])

    return [page("the first page of 100 ids", "small", "ORDER BY id"),
            page("the same, descending", "small", "ORDER BY id DESC"),
            case("paging", "the first page of 10^12 ids", [
                f"SELECT id FROM articles WHERE {condition} ORDER BY id LIMIT 50" for condition in (
                    SET.holds("id", "SELECT '{0..999999999999}'::intset_ist"),
                    "id BETWEEN 0 AND (SELECT 999999999999)")]),
            page("a later page of half the table", "half",
                 f"AND id > {STEP * articles * 2 // 3} ORDER BY id")]


def joins() -> list[Case]:
    return [
        case("joins", "a join on membership", [
            "SELECT sum(shelf * score) FROM shelves JOIN articles ON "
            + form.holds("id", form.column) for form in FORMS]),
        case("joins", "a small set among large ones, and a further join", [
            f"SELECT sum(o.score) FROM audiences JOIN articles ON {form.holds('id', form.column)} "
            "JOIN orders o ON number = id WHERE name = 'small'" for form in FORMS]),
        case("joins", "a correlated sub-select", [
            f"SELECT sum((SELECT max(score) FROM articles WHERE {form.holds('id', form.column)})) "
            "FROM shelves" for form in FORMS]),
        case("joins", "a parameter beside a better index", [
            (function(f"marked(integer, {form.type}) RETURNS bigint", "sql",
                      "SELECT count(*) FROM bookmarks JOIN articles ON id = article "
                      f"WHERE shelf = $1 AND {form.holds('score', '$2')}"),
             "SELECT sum(pg_temp.marked(i, '{1,2,3,50,90}')) FROM generate_series(1, 5) i")
            for form in FORMS]),
    ]


def policies(literal: str) -> list[Case]:
    def under(policy: str, form: Form, condition: str = "") -> list[str]:
        """Each form has a role and a policy of its own."""
        role = f"reader_of_{form.column}"
        return [f"DO $$BEGIN CREATE ROLE {role}; EXCEPTION WHEN duplicate_object THEN NULL; END$$",
                f"GRANT pg_read_all_data TO {role}",
                f"DROP POLICY IF EXISTS {role} ON guarded",
                f"CREATE POLICY {role} ON guarded TO {role} USING ({policy})",
                f"SET app.allowed = {literal}", f"SET ROLE {role}",
                f"SELECT sum(score) FROM guarded {condition}"]

    return [
        case("policies", "a policy on a stored set",
             [under(form.audience("small"), form) for form in FORMS]),
        case("policies", "a policy on a setting",
             [under(form.holds("id", "current_setting('app.allowed')"), form) for form in FORMS]),
        case("policies", "a filter on a table that has a policy",
             [under("score <> 13", form, f"WHERE {form.holds('id', literal)}") for form in FORMS]),
        case("policies", "a filter on a security_barrier view", [
            ("CREATE TEMP VIEW visible WITH (security_barrier) AS "
             "SELECT * FROM articles WHERE score <> 13",
             f"SELECT sum(score) FROM visible WHERE {form.audience('small')}") for form in FORMS]),
    ]


def partitions(articles: int) -> list[Case]:
    def known(method: str, *members: int) -> Case:
        literal = array_literal(members)
        return case("partitions", f"{method} partitions, a constant set", [
            f"SELECT sum(score) FROM by_{method} WHERE {form.holds('id', literal)}"
            for form in FORMS])

    small = "FROM audiences WHERE name = 'small'"
    three = ", ".join(f"(SELECT list[{i}] {small})" for i in (1, 2, 3))
    return [known("range", STEP, 100 * STEP, (articles - 1) * STEP),
            known("hash", STEP, 100 * STEP),
            known("list", 2, 13),
            case("partitions", "range partitions, a set known at run time", [
                f"SELECT sum(score) FROM by_range WHERE {condition}" for condition in (
                    f"id <@ (SELECT ist_slice(ids, 0, 3) {small})", f"id IN ({three})")]),
            case("partitions", "indexed partitions, a sub-select of 100 ids", [
                f"SELECT sum(score) FROM indexed_ranges WHERE {form.audience('small')}"
                for form in FORMS])]


def writes() -> list[Case]:
    def returning(task: str, statement: str) -> Case:
        return case("writes", task, [
            f"WITH changed AS ({statement} WHERE {form.audience('small')} RETURNING id) "
            "SELECT sum(id) FROM changed" for form in FORMS])

    return [returning("UPDATE", "UPDATE guarded SET score = 0"),
            returning("DELETE", "DELETE FROM guarded"),
            case("writes", "MERGE", [
                f"MERGE INTO guarded USING ({form.stored('small')}) chosen "
                f"ON {form.holds('id', form.column)} WHEN MATCHED THEN UPDATE SET score = 0"
                for form in FORMS])]


def gin() -> list[Case]:
    """The rival is the same search with one member more."""
    return [case("gin", f"{operator} with {GIN_MEMBERS} members", [
        f"SELECT count(*) FROM labelled WHERE labels {operator} "
        f"(SELECT wanted FROM searches WHERE size = {size})"
        for size in (GIN_MEMBERS, GIN_MEMBERS + 1)]) for operator in ("&&", "<@")]


RUNNING_UNION = """
DECLARE
  so_far intset_ist := '{}';
  one_day intset_ist;
  total bigint := 0;
BEGIN
  FOR one_day IN SELECT users FROM daily ORDER BY day LOOP
    so_far := so_far | one_day;
    total := total + cardinality(so_far);
  END LOOP;
  RETURN total;
END"""

# The last 30 days are this month so far, and last month from some day on. Both grow by one union
# a day: the first forwards, and the second backwards once its month has ended.
MOVING_UNION = f"""
DECLARE
  users_on intset_ist[] := ARRAY(SELECT users FROM daily ORDER BY day);
  last_month_from intset_ist[];
  united intset_ist;
  total bigint := 0;
BEGIN
  FOR days_before IN 0..{DAYS - 30} BY 30 LOOP
    united := '{{}}';
    FOR day IN 1..30 LOOP
      united := united | users_on[days_before + day];
      total := total + CASE WHEN days_before = 0 OR day = 30 THEN cardinality(united)
                            ELSE ist_union_cardinality(united, last_month_from[day + 1]) END;
    END LOOP;
    EXIT WHEN days_before = {DAYS - 30};
    united := '{{}}';
    FOR day IN REVERSE 30..2 LOOP
      united := united | users_on[days_before + day];
      last_month_from[day] := united;
    END LOOP;
  END LOOP;
  RETURN total;
END"""


def windows() -> list[Case]:
    """The rival is a PL/pgSQL loop over sets."""
    def window(task: str, frame: str, loop: str, target: float) -> Case:
        return case("windows", task, [
            "SELECT sum(reach) FROM (SELECT cardinality(ist_union_agg(users) "
            f"OVER (ORDER BY day {frame})) FROM daily) by_day (reach)",
            (function("looped() RETURNS bigint", "plpgsql", loop), "SELECT pg_temp.looped()")],
            target)

    return [window("users so far", "", RUNNING_UNION, 1.5),
            window("users of the last 30 days", "ROWS 29 PRECEDING", MOVING_UNION, 1)]


def array_literal(members: Sequence[int]) -> str:
    return "'{" + ",".join(map(str, members)) + "}'"


def filter_cases(n: int) -> list[Case]:
    articles = article_count(n)
    hundred_ids = array_literal(
        sorted(random.Random(1).sample(range(STEP, STEP * articles, STEP), 100)))
    return [*sources(hundred_ids), *indexes(), *paging(articles), *joins(), *SIZE_CASES,
            *policies(hundred_ids), *partitions(articles), *writes(), *gin(), *windows()]
