"""Whole formulas over stored sets: against pg_roaringbitmap, and against our own operators."""

from bench.harness.names import PEER
from bench.sql.cases import Case, skewed, table, uniform, whole_query

# The share of all ids that each audience has.
SHARES = {"opted": 0.7, "us": 0.3, "uk": 0.08, "de": 0.05, "pro": 0.04, "team": 0.01,
          "active": 0.2, "churned": 0.03, "town": 0.000001}

# How the ids of an audience become keys of other kinds.
KEYS = {
    "hashes": "ist_agg(hashint8extended(id, 0))",
    "runs": "range_agg(int8range(id * 100000, (id + 1) * 100000))::intset_ist",
    "mixes": "ist_agg(CASE WHEN id % 4 = 0 THEN hashint8extended(id, 0) ELSE id END)",
    "kinds": """CASE WHEN name IN ('opted', 'pro') THEN ist_agg(id)
        WHEN name IN ('uk', 'team') THEN range_agg(int8range(id * 50, (id + 1) * 50))::intset_ist
        ELSE ist_agg(CASE WHEN id % 2 = 0 THEN hashint8extended(id, 0) ELSE id END) END""",
}


def one_row(name: str, column: str, source: str) -> dict[str, str]:
    """The sets as the columns of one row, for operators."""
    return table(name, "SELECT " + ", ".join(
        f"(SELECT {column} FROM {source} WHERE name = '{each}') AS {each}" for each in SHARES))


def formula_tables(n: int) -> dict[str, str]:
    """Audiences among 2n serial ids, a month of their visits, and the first twentieth of the ids
    as other keys."""
    ids = 2 * n
    shares = ", ".join(f"('{name}', {share})" for name, share in SHARES.items())
    as_peer = "rb_runoptimize(ist_to_roaring(s)::roaringbitmap)"
    tables = table("segments", f"""
        SELECT name, s FROM (VALUES {shares}) named (name, share), LATERAL (
          SELECT ist_agg(floor({ids} * {uniform("i", "hashtext(name)")})::bigint) AS s FROM (
            SELECT generate_series(1, ceil(-{ids} * ln(1 - share))::integer) AS i) draws) drawn""")
    tables |= table("month", f"""
        SELECT ist_agg({skewed(ids, 2, "i", 1)}) AS s
        FROM (SELECT generate_series(1, {9 * n // 10}) AS i) draws GROUP BY i % 30""")
    tables |= one_row("peer_row", as_peer, "segments")
    tables |= table("peer_days", f"SELECT {as_peer} AS s FROM month")
    for kind, aggregate in KEYS.items():
        tables |= table(kind, f"""
            SELECT name, (SELECT {aggregate} FROM unnest(
              ist_within(s, int8range(0, {ids // 20})) | 7::bigint) id) AS s FROM segments""")
        tables |= one_row(f"{kind}_row", "s", kind)
    return tables


SEGMENT = ("(us OR uk OR de) AND (pro OR team) AND opted AND active AND NOT churned",
           "((us | uk | de) & (pro | team) & opted & active) - churned")
UNION = ("uk | de | pro | team | churned",) * 2
INTERSECTION = ("opted & us & active",) * 2
NARROW = ("(us | uk | de) & opted & active & town",) * 2


def counted(formula: str, source: str) -> str:
    return f"SELECT ist_formula_cardinality_agg('{formula}', name, s) FROM {source}"


def stored(expression: str, source: str) -> str:
    return f"SELECT pg_column_size(ROW({expression})) > 0 FROM {source}"


def against_peer(task: str, ours: str, theirs: str, target: float) -> Case:
    return Case("formulas", task, [whole_query("ist", ours), whole_query(PEER, theirs)], target)


PEER_CASES = [
    *(against_peer(task, counted(formula, "segments"),
                   f"SELECT rb_cardinality({operators}) FROM peer_row", target)
      for task, (formula, operators), target in [
          ("count a formula of eight sets", SEGMENT, 0.15),
          ("count a union of five sets", UNION, 0.2),
          ("count a formula with a tiny set", NARROW, 0.02)]),
    against_peer("store a formula of eight sets",
                 stored(f"ist_formula_agg('{SEGMENT[0]}', name, s)", "segments"),
                 stored(SEGMENT[1], "peer_row"), 0.15),
    against_peer("count a month within an audience",
                 counted("days AND team",
                         "(TABLE segments UNION ALL SELECT 'days', s FROM month) t"),
                 "SELECT rb_and_cardinality(rb_or_agg(s), (SELECT team FROM peer_row)) "
                 "FROM peer_days", 0.2),
    against_peer("unite a month", "SELECT ist_union_cardinality_agg(s) FROM month",
                 "SELECT rb_or_cardinality_agg(s) FROM peer_days", 0.25),
]

OPERATOR_CASES = [
    Case("formulas", f"{task} on {kind}", [
        whole_query("ist", stored(f"ist_formula_agg('{formula}', name, s)", kind)),
        whole_query("by hand", stored(operators, f"{kind}_row"))], 1)
    for kind in KEYS
    for task, (formula, operators) in [("a formula of eight sets", SEGMENT),
                                       ("a union of five sets", UNION),
                                       ("an intersection of three sets", INTERSECTION)]]
