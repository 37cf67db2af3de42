"""The places where an expression can stand. expressions.py explains the placeholders.

`items` and `others` have n, the keys id, k and h, the set tags, and digits. `stored` has g, x, the
sets a and b, the map m, and a txt that is a set unless the kind is 'all'.
"""

from typing import NamedTuple

from sql import Sql, Template


class Place(NamedTuple):
    query: Template
    weight: float = 1
    # Whether the order of the rows counts.
    ordered: bool = False
    # What the layout of `items` must be; see tables.Layout.
    needs: str = ""
    # What the name of its mode must start with; see cases.MODES.
    modes: str = ""
    settings: str = ""
    # A place that writes, or has `before`, runs in a transaction that is rolled back.
    writes: bool = False
    before: Template = ""
    halfway: Template = ""
    # The statements of a run, if it is a cursor's query.
    fetches: str = ""
    since_version: int = 0


INDEX_SCANS = "SET enable_seqscan = off; SET enable_bitmapscan = off"
FEW_OTHERS = "(SELECT * FROM others WHERE n <= 5) u"
UNION_AGG = Sql("ist_union_agg", "in_any_agg")


def with_aggregate(query: str) -> Sql:
    return Sql(*(query.replace("union_agg", name) for name in UNION_AGG))


def only_ours(sql: str) -> Sql:
    return Sql(sql, "")


SCANS = {
    "WHERE": Place("SELECT t.n FROM items t WHERE {test t}", 10),
    "keys only": Place("SELECT {main t} FROM items t WHERE {member t}", 4),
    "two sets": Place("SELECT t.n, t.tags FROM items t WHERE {member t} AND {member2 t}", 2),
    "comparison": Place("SELECT count(*), sum(t.n) FROM items t WHERE {comparison t}", 4),
    "pruning in workers": Place(
        "SELECT count(*) FROM items t WHERE {commuted t}", 0.4, needs="indexed_parts",
        modes="parallel, only", settings=INDEX_SCANS),
    "computed key": Place("SELECT t.n FROM items t WHERE {computed_key_test t}", 2,
                          needs="computed"),
    "hidden rows": Place("SELECT t.n FROM items t WHERE {spying_test t}", 2, needs="hiding"),
    "select list": Place("SELECT t.n, {value t}, {value2 t} FROM items t WHERE {test t}", 2),
    "no table": Place("SELECT {rowless_value}, {rowless_value2} WHERE {rowless_test} IS NOT NULL"),
    "ORDER BY a key": Place("""SELECT {key t} FROM items t WHERE {test t}
        ORDER BY 1 {direction} LIMIT {small} * 4""", 4, ordered=True),
    "ORDER BY two keys": Place("""SELECT {main t}, {second t} FROM items t WHERE {member t}
        AND {test t} ORDER BY 2 {direction}, 1 {direction2}""", 1, ordered=True),
    "ORDER BY an expression": Place("""SELECT t.n FROM items t WHERE {test t}
        ORDER BY {value t} {direction}, t.n LIMIT {computed_int} & 15 OFFSET {int} & 1""",
                                    ordered=True),
    "min and max": Place("SELECT min({key t}), max({key t}) FROM items t WHERE {test t}", 2),
    "DISTINCT": Place("SELECT DISTINCT {value t} FROM items t WHERE {test t}"),
    "DISTINCT ON": Place("""SELECT DISTINCT ON ({value t}) t.n FROM items t WHERE {test t}
        ORDER BY {value t}, t.n"""),
    "system columns": Place("""SELECT t.n, t.ctid IS NULL, t.tableoid > 0, t::text IS NULL
        FROM items t WHERE {test t}""", needs="table"),
    "TABLESAMPLE": Place("SELECT t.n FROM items t TABLESAMPLE bernoulli (100) WHERE {test t}",
                         0.3, needs="table"),
    "FOR UPDATE": Place("SELECT t.n FROM items t JOIN stored g ON {test t g} FOR UPDATE OF t",
                        0.3, needs="writable"),
    "volatile set": Place(Sql(
        """SELECT count(*), count(DISTINCT ({set} & '{}') | nextval('counter'))
           FROM items t WHERE {test t}""",
        """SELECT count(*), count({set}) FROM items t WHERE {test t}"""), 0.3),
    "search path": Place(Sql(
        "SELECT count(*) FILTER (WHERE {key t} <@ stable_by_path()) FROM items t",
        "SELECT count(*) FILTER (WHERE {key t} = ANY (stable_by_path())) FROM items t"),
        0.2, needs="foreign"),
}

PAGE = "ORDER BY {second t} {direction} FETCH FIRST {count} ROWS WITH TIES"


def page(query: str, weight: float = 1, ordered: bool = False) -> Place:
    """The layout has an index for the set, and another for the order."""
    return Place(query, weight, ordered, needs="pages", settings=INDEX_SCANS)


PAGES = {
    "page": page("""SELECT {second t} FROM items t WHERE {main_member t}
        ORDER BY 1 {direction} LIMIT {small} * 4 OFFSET {int} & 3""", 3, ordered=True),
    "page with ties": page(f"""SELECT t.n FROM items t WHERE {{main_member t}} AND {{test t}}
        {PAGE}""", 3),
    "page by two keys": page("""SELECT t.n, {value t} FROM items t WHERE {main_member t}
        ORDER BY {second t} {direction}, t.n {direction} LIMIT {count} * 3""", 2, ordered=True),
    "page for each row": page(f"""SELECT g.g, l.n FROM stored g, LATERAL (SELECT t.n FROM items t
        WHERE {{main_member t g}} {PAGE}) l""", 2),
    "page of a joined set": page(f"""WITH r AS MATERIALIZED (SELECT {{set}} AS s)
        SELECT t.n FROM r, items t WHERE {{main_member t r.s}} AND {{test t r.s}} {PAGE}""", 2),
    "page of several sets": page(f"""SELECT t.n FROM items t,
        (SELECT g.g, g.a FROM stored g GROUP BY 1, 2) r WHERE r.g < 3 AND {{main_member t r.a}}
        {PAGE}""", 0.5),
}

GROUPS = {
    "FILTER": Place("""SELECT count(*) FILTER (WHERE {test t}), sum({row_int t})
        FILTER (WHERE {test2 t}) FROM items t""", 1.5),
    "FILTER as a guard": Place("""SELECT count({failing_test t}) FILTER (WHERE t.n < 0), count(*)
        FROM items t WHERE {test t}"""),
    "aggregate of sets": Place(with_aggregate("""SELECT t.n % 2, union_agg({row_set t}),
        union_agg({set}) FROM items t WHERE {test t} GROUP BY 1""")),
    "ordered aggregate": Place("""SELECT array_agg(t.n ORDER BY {value t}, t.n),
        count(DISTINCT {value2 t}) FROM items t WHERE {test t}""", 0.5),
    "GROUP BY": Place("""SELECT {value t}, {value t}::text || count(*) FROM items t WHERE {test t}
        GROUP BY {value t}"""),
    "GROUP BY a key": Place("""SELECT {key t}, count(*) FROM items t WHERE {test t} GROUP BY 1
        HAVING count(*) > 1 OR {rowless_test}"""),
    # Here and below, PostgreSQL runs a repeated unnest twice if it has a sub-select that does not
    # fold away. Sets and arrays fold differently, hence `flat`.
    "GROUP BY unnest": Place("""SELECT unnest({set flat}) || ':' || count(*) FROM items t
        WHERE t.n <= 3 GROUP BY unnest({set flat})""", 0.7),
    "GROUPING SETS": Place("""SELECT {rowless_value}, {value t}, count(*) FROM items t
        WHERE {test t} GROUP BY GROUPING SETS (({rowless_value}), ({value t}), ())""", 0.7),
    "HAVING": Place("""SELECT count(*) FROM items t GROUP BY t.n, t.id, t.k, t.h, t.tags, t.digits
        HAVING {test t}""", 0.5),
    "window": Place("""SELECT t.n, rank() OVER w, lag({value t}) OVER w,
        count(*) FILTER (WHERE {test2 t}) OVER w FROM items t WHERE {test t}
        WINDOW w AS (PARTITION BY {value2 t} ORDER BY t.n
          ROWS coalesce({computed_int} & 3, 1) PRECEDING)"""),
    "window by unnest": Place("""SELECT unnest({set flat}) % 99 + rank() OVER
        (PARTITION BY unnest({set flat})) FROM items t WHERE t.n <= 2""", 0.4),
}

JOINS = {
    "inner join": Place("SELECT g.g, t.n FROM stored g JOIN items t ON {test t g}", 4),
    "left join": Place("""SELECT g.g, count(t.n), sum(t.n) FROM stored g
        LEFT JOIN items t ON {test t g} GROUP BY 1""", 2),
    "items kept by a join": Place("""SELECT t.n, g.g FROM items t
        LEFT JOIN stored g ON g.g = t.n % 8 AND {test t g} WHERE {test2 t}"""),
    "above an outer join": Place("""SELECT g.g, t.n FROM stored g
        LEFT JOIN items t ON t.n % 9 = g.g AND {test t} WHERE {test2 t g}"""),
    "full join": Place("""SELECT g.g, t.n FROM stored g FULL JOIN (SELECT * FROM items t
        WHERE {test t}) t ON t.n % 8 = g.g AND {test2 t g}""", 0.7),
    "set made NULL by a join": Place("""SELECT g.g, r.s, t.n FROM stored g
        LEFT JOIN (SELECT f.g, {set f} AS s FROM stored f) r ON r.g = g.g * 2
        LEFT JOIN items t ON {member t r.s}"""),
    "semi join": Place("""SELECT g.g FROM stored g
        WHERE EXISTS (SELECT FROM items t WHERE {test t g})"""),
    "anti join": Place("""SELECT t.n FROM items t
        WHERE NOT EXISTS (SELECT FROM stored g WHERE g.g < 3 AND {test t g})""", 0.7),
    "join on a key": Place("""SELECT t.n, u.n FROM items t JOIN others u ON {main t} = {main u}
        WHERE {test t} AND {test u}""", 1.5),
    "join of partitions": Place("""SELECT t.n, u.n FROM items t JOIN items u ON {main t} = {main u}
        AND {member t u.tags} WHERE u.n < 12""", 0.7, needs="indexed_parts",
                                settings="SET enable_partitionwise_join = on"),
    "join on a row's set": Place(f"SELECT t.n, u.n FROM {FEW_OTHERS} JOIN items t"
                                 " ON {member t u.tags}"),
    "join on an expression": Place("""SELECT g.g, t.n FROM stored g
        JOIN items t ON {computed_int g} = {key t} WHERE {test t}"""),
    "three tables": Place("""SELECT f.g, g.g, count(*) FROM stored f JOIN stored g ON f.g = g.g + 1
        JOIN items t ON {member t f g} GROUP BY 1, 2""", 0.7),
    "output of a join": Place("""SELECT g.g, t.n, {value t g} FROM stored g
        JOIN items t ON t.n <= 4""", 0.7),
    "OR as a guard": Place("""SELECT g.g, count(*) FROM stored g JOIN items t
        ON g.kind = 'all' OR {text_member t g} WHERE {test t} GROUP BY 1""", 0.7),
    # With an index, PostgreSQL too may compute a search key before its guard.
    "AND as a guard": Place("""SELECT g.g, count(t.n) FROM stored g LEFT JOIN items t
        ON g.kind = 'set' AND {text_member t g} GROUP BY 1""", 0.4, needs="bare_parts"),
    "AND below OR as a guard": Place("""SELECT g.g, (SELECT count(*) FROM items t
        WHERE g.kind = 'set' AND {text_member t g} OR {member t}) FROM stored g""", 0.4,
                                     needs="bare_parts"),
    "TOASTed sets in a join": Place("""SELECT g.g, t.n FROM large g
        JOIN items t ON t.n < 20 AND {member t g}""", 0.3),
    "LATERAL": Place("""SELECT g.g, l.* FROM stored g, LATERAL (SELECT {key t} FROM items t
        WHERE {test t g} ORDER BY 1 {direction} LIMIT 3) l""", 2),
    "LATERAL set": Place("""SELECT g.g, t.n FROM stored g,
        LATERAL (SELECT {set g} AS s OFFSET 0) r, items t WHERE {member t r.s}"""),
    "function in FROM": Place("""SELECT g.g, e, t.n FROM stored g, unnest({set g}) e
        JOIN items t ON {main t} = e WHERE {test t}""", 0.5),
    "VALUES": Place("""SELECT r.i, t.n FROM (VALUES (1, {set}), (2, {set2}), (3, {set})) r (i, s)
        JOIN items t ON {test t r.s}"""),
}

SUBQUERIES = {
    "sub-select": Place("""SELECT g.g, (SELECT sum(t.n) FROM items t WHERE {test t g})
        FROM stored g""", 4),
    "comparison in a sub-select": Place("""SELECT g.g,
        (SELECT count(*) FROM items t WHERE {comparison t g}) FROM stored g""", 2),
    "pruning in a sub-select": Place("""SELECT g.g, (SELECT count(*) FROM items t
        WHERE {commuted t g}) FROM stored g""", needs="indexed_parts", settings=INDEX_SCANS),
    "nested sub-selects": Place("""SELECT f.g, (SELECT sum(g.g * (SELECT count(*)
        FROM items t WHERE {test t f g})) FROM stored g WHERE g.g < 3)
        FROM stored f WHERE f.g > 3""", 0.7),
    "sub-select as a guard": Place("""SELECT g.g, CASE WHEN g.kind = 'set' THEN
        (SELECT count(*) FROM items t WHERE {text_member t g}) END FROM stored g""", 0.5),
    "IN and NOT IN": Place("""SELECT g.g, g.x NOT IN (SELECT {key t} FROM items t WHERE {test t})
        FROM stored g WHERE {int g} IN (SELECT {key2 t} FROM items t WHERE {test2 t})"""),
    "set from items": Place(with_aggregate("""SELECT t.n FROM
        (SELECT union_agg(u.tags) AS s FROM others u WHERE {test u}) r, items t
        WHERE {member t r.s}"""), 0.7),
    "pushed into a subquery": Place("""SELECT t.n FROM (SELECT DISTINCT * FROM items t
        WHERE {test t}) t WHERE {test2 t}""", 0.7),
    "UNION ALL": Place("""SELECT t.n FROM (SELECT * FROM items UNION ALL SELECT * FROM others u
        WHERE {test u}) t WHERE {test t}"""),
    "EXCEPT": Place("""SELECT {key t} FROM items t WHERE {test t}
        EXCEPT SELECT {key u} FROM others u WHERE {test u}""", 0.5),
    "CTE": Place("""WITH r AS MATERIALIZED (SELECT {set} AS s),
        c AS MATERIALIZED (SELECT t.* FROM r, items t WHERE {test t r.s})
        SELECT t.n FROM c t WHERE {test2 t}"""),
    "recursive CTE": Place("""WITH RECURSIVE r (i, s, n) AS (SELECT 1, {set}::{set_type}, 0::bigint
        UNION ALL SELECT i + 1, {set r.s}::{set_type},
          (SELECT sum(t.n) FROM items t WHERE {test t r.s})
        FROM r WHERE i < 4) SELECT * FROM r"""),
}

WRITES = {
    "UPDATE": Place("""UPDATE items t SET tags = ({row_set t})::{set_type}, k = t.h, h = t.n
        WHERE t.n % 4 = 0 AND {test t} RETURNING t.n, {value t}""", 0.5, needs="writable"),
    "UPDATE of the key": Place("""UPDATE items t SET id = t.k, k = t.h, h = t.n % 40 FROM stored g
        WHERE g.g = t.n % 16 AND {test t g} RETURNING t.n, {value t g}""", 0.4, needs="writable"),
    "DELETE": Place("""DELETE FROM items t WHERE t.n % 6 = {small} AND {test t}
        RETURNING t.n, {value t}""", 0.6, needs="deletable"),
    "INSERT": Place("""INSERT INTO items AS t SELECT (SELECT max(n) FROM items) + g.g, {int g}, g.g,
        g.g, {set g}, '1' FROM stored g WHERE g.g < 3 RETURNING {value t}""", 0.2,
                    needs="writable"),
    "ON CONFLICT": Place("""INSERT INTO items AS t SELECT g.g, g.x, 1, 1, {set g}, '1' FROM stored g
        ON CONFLICT (n) DO UPDATE SET tags = {set excluded.tags} WHERE {test t excluded.tags}
        RETURNING t.n, {value t}""", 0.3, needs="unique"),
    "MERGE": Place("""MERGE INTO items t USING stored g ON g.g = t.n % 20 AND {test t g}
        WHEN MATCHED AND t.n < 20 AND {test2 t g} THEN UPDATE SET tags = {row_set t g}
        WHEN MATCHED AND {test3 t} THEN DELETE""", 0.4, needs="writable"),
    "writing CTE": Place("""WITH gone AS (DELETE FROM items t WHERE t.n % 6 = {small} AND {test t}
        RETURNING *) SELECT t.n FROM gone t WHERE {test2 t}""", 0.2, needs="writable"),
    "RETURNING old and new": Place(
        "DELETE FROM labelled t WHERE t.n % 12 = {small} RETURNING {test t new.s}, {set old.s}",
        0.3, needs="writable", since_version=18,
        before="CREATE VIEW labelled AS SELECT *, {set fixed} AS s FROM items"),
}

DEFINITIONS = {
    "policy": Place(
        "SELECT t.n FROM items t WHERE {test t}", 0.8, needs="table",
        before="""ALTER TABLE items ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
            CREATE POLICY drawn ON items USING ({test items fixed})""",
        halfway="ALTER POLICY drawn ON items USING ({test2 items fixed})"),
    "barrier view": Place(
        "SELECT t.n FROM shown t WHERE {test t}", 0.5, needs="deletable",
        before="""CREATE VIEW shown WITH (security_barrier)
            AS SELECT * FROM items WHERE {test items fixed}"""),
    "indexed expression": Place(
        "SELECT n FROM items WHERE {row_int items immutable} {sign} {int}", 0.2, needs="table",
        before=only_ours("CREATE INDEX ON items (({row_int items immutable}))")),
    "predicate of an index": Place(
        "SELECT n FROM items WHERE {test items immutable} AND {test items}", 0.2, needs="table",
        before=only_ours("CREATE INDEX ON items (id) WHERE {test items immutable}")),
    "scrollable cursor": Place(
        "SELECT {key t} FROM items t WHERE {test t fixed} ORDER BY 1 {direction}", 1.5,
        ordered=True, fetches="""FETCH {count} c; FETCH BACKWARD {count2} c;
            FETCH {count3} c; FETCH LAST c; FETCH BACKWARD {count4} c;
            FETCH ABSOLUTE 2 c; FETCH ALL c; FETCH BACKWARD ALL c"""),
    "cursor in no order": Place(
        "SELECT t.n, {value t fixed} FROM items t WHERE {test t fixed}", 1,
        fetches="MOVE 3 c; MOVE BACKWARD ALL c; FETCH ALL c; FETCH BACKWARD ALL c; FETCH ALL c"),
}


def function(body: str, returns: str = "SETOF text") -> str:
    return (f"CREATE FUNCTION drawn({{set_type}}, {{set_type}}) RETURNS {returns}"
            f" LANGUAGE {'plpgsql' if 'BEGIN' in body else 'sql STABLE'} AS $f$ {body} $f$")


FUNCTIONS = {
    "PL/pgSQL expression": Place("SELECT drawn({parameter_set}, {set})", 0.7, True, before=function(
        """BEGIN FOR i IN 1..4 LOOP
             RETURN NEXT {rowless_value $1 $2 fixed};
             IF i % 2 = 0 THEN $1 := {set $1 $2 fixed}; ELSE $2 := {set2 $1 $2 fixed}; END IF;
           END LOOP; END""")),
    "PL/pgSQL variable changed in place": Place(
        "SELECT drawn({parameter_set}, {set})", 0.5, True, before=Sql(*(function(
            f"""BEGIN FOR i IN 1..5 LOOP
                  RETURN NEXT {{rowless_value $1 $2 fixed}}; $1 := {change};
                END LOOP; END""")
            for change in ("($1 | i * 7) - i", "in_first(in_any($1, only_member(i * 7)),"
                                               " only_member(i))")))),
    "PL/pgSQL query": Place("SELECT drawn({parameter_set}, {set})", 0.7, True, before=function(
        """BEGIN FOR i IN 1..3 LOOP
             RETURN QUERY SELECT sum(t.n)::text FROM items t WHERE {test t $1 $2 fixed};
             $1 := {set $1 $2 fixed};
           END LOOP; END""")),
    "SQL function": Place(
        "SELECT g.g, d FROM stored g, drawn({set g}, {parameter_set}) d WHERE g.g < 4", 0.5,
        before=function("SELECT t.n FROM items t WHERE {test t $1 $2 fixed}", "SETOF integer")),
}

PLACES = {**SCANS, **PAGES, **GROUPS, **JOINS, **SUBQUERIES, **DEFINITIONS, **FUNCTIONS,
          **{name: place._replace(writes=True) for name, place in WRITES.items()}}
