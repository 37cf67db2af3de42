"""Random queries that the aggregate node may take, and settings under which they run."""

from random import Random

from layouts import COLUMNS, KEYS, PARTS

INTEGERS = ["i2", "i4", "i8", "h8", "dom", "id"]
COMPARISONS = ["<", "<=", "=", "<>", ">=", ">"]
# A partition is pruned, and a condition changes, between the scans of a sub-select.
OUTER = "outer_row.k"


class Forms:
    def __init__(self, random: Random) -> None:
        self.random = random
        self.outer_chance = 0.0

    def pick(self, *choices: str) -> str:
        return self.random.choice(choices)

    def chance(self, probability: float) -> bool:
        return self.random.random() < probability

    def condition(self) -> str:
        if self.chance(self.outer_chance):
            return self.pick(f"part = {OUTER}", f"part >= {OUTER}", f"id % 5 <> {OUTER}")
        comparison = self.pick(*COMPARISONS)
        number = self.pick("0", "3", "-1", "100", "2::smallint", "5000000000",
                           "(-9223372036854775808)")
        return self.pick(
            f"{self.pick(*INTEGERS)} {comparison} {number}",
            f"{number} {comparison} {self.pick(*INTEGERS)}",
            f"{self.pick(*COLUMNS)} IS {self.pick('', 'NOT', 'NOT')} NULL", "flag", "NOT flag",
            f"day {comparison} '2000-01-01'", f"at {comparison} '2000-01-01'",
            f"day {comparison} timestamp '2000-01-01 12:00'",
            f"atz {comparison} '1999-12-31'",
            "t <> 'ios'", "(id % 3 = 0 OR n > 1)",
            f"part < (SELECT {self.random.randrange(PARTS)})",
            "id <@ '{1..900,2000..2500}'::intset_ist",
            "(i2 + 0 IN (SELECT s.i2 FROM small s) OR flag)")

    def rows(self) -> str:
        source = self.pick(
            "flat", "flat", "flat", "parted", "parted", "parted", "guarded", "small",
            "flat TABLESAMPLE BERNOULLI (40) REPEATABLE (1)",
            "flat LEFT JOIN (SELECT id, 1 AS one FROM guarded) j USING (id)",
            "(SELECT * FROM parted OFFSET 0) s", "copied", "copied",
            f"(SELECT id, part, {', '.join(COLUMNS)} FROM guarded "
            f"UNION ALL SELECT id, part, {', '.join(COLUMNS)} FROM small) s")
        conditions = [self.condition() for _ in range(self.random.choice([0, 0, 1, 1, 2]))]
        if source in ("flat", "parted") and self.chance(0.1):
            conditions += [self.pick("ctid::text > '(3,5)'", "tableoid <> 'part_2'::regclass")]
        return f"FROM {source}" + (f" WHERE {' AND '.join(conditions)}" if conditions else "")

    def integer(self) -> str:
        if self.chance(self.outer_chance / 3):
            return f"id % 50 + {OUTER}"
        return self.pick(*INTEGERS, *INTEGERS, "id / 7", "hashint4(id % 900)", "length(t)", "7",
                         "coalesce(i4, i2)", "(SELECT id / 2)", *["hashint8extended(id, part)"] * 2)

    def key(self) -> str:
        return self.pick(*KEYS) if self.chance(0.6) else self.integer()

    def filtered(self, call: str) -> str:
        return f"{call} FILTER (WHERE {self.condition()})" if self.chance(0.25) else call

    def own_aggregate(self) -> str:
        if self.chance(0.05):
            return "ist_agg(1000 / i2) FILTER (WHERE i2 <> 0)::text"
        call = self.filtered(self.pick(
            f"ist_agg({self.integer()})", f"ist_agg({self.integer()})",
            f"ist_agg(DISTINCT {self.integer()})", f"ist_count_agg({self.integer()})",
            f"ist_sum_agg({self.integer()}, {self.pick('i2', 'i4', 'id', '-1')})",
            f"ist_{self.pick('min', 'max')}_agg({self.integer()}, {self.integer()})"))
        return f"md5({call}::text)"

    def built_in_aggregate(self) -> str:
        call, shown = self.random.choice([
            ("count(*)", "{}"), (f"count({self.pick(*COLUMNS)})", "{}"),
            (f"sum({self.integer()})", "{}"), (f"avg({self.integer()})", "{}"),
            (f"{self.pick('min', 'max')}({self.key()})", "{}"),
            (f"{self.pick('min', 'max')}({self.pick('t', 'list', 'v || id')})", "md5({}::text)"),
            ("sum(n)", "{}"), ("avg(n * i2)", "{}"), ("sum(f)", "({} + 0)"),
            ("avg(i2::float8)", "{}"), ("sum(span)", "{}"), ("bool_and(flag)", "{}"),
            ("bit_xor(i4)", "{}"), ("var_pop(i4)", "{}"),
            ("covar_pop(part, 1)", "{}"), ("string_agg('x', '')", "length({})")])
        return shown.format(self.filtered(call))

    def group_key(self) -> tuple[str, str]:
        """The key, and how the output shows it."""
        if self.chance(0.25):
            key = self.pick("part", "id", "id % 3 = 0", "id / 2", "hashint4(id % 5)",
                            "lower(v)", "day + 1")
            return key, key
        name = self.pick(*COLUMNS)
        return name, COLUMNS[name].shown.format(name)

    def grouping(self) -> str:
        calls = [self.own_aggregate() if self.chance(0.5)
                 else self.filtered(f"count(DISTINCT {self.key()})")
                 for _ in range(self.random.choice([1, 1, 2]))]
        calls += [self.built_in_aggregate() for _ in range(self.random.choice([0, 0, 1, 3]))]
        if self.chance(0.05):
            return f"SELECT id, t, n, {', '.join(calls)} FROM flat GROUP BY id"
        keys = [self.group_key() for _ in range(self.random.choice([0, 1, 1, 2, 3]))]
        outputs = [shown for _, shown in keys if self.chance(0.9)] + calls
        query = f"SELECT {', '.join(outputs)} {self.rows()}"
        if keys:
            query += f" GROUP BY {', '.join(key for key, _ in keys)}"
        if self.chance(0.2):
            least = OUTER if self.chance(self.outer_chance) else self.pick("1", "9")
            query += f" HAVING count(*) > {least}"
        return query

    def set_operation(self, columns: list[str], depth: int) -> str:
        if depth == 0:
            return f"(SELECT {self.pick(*columns)} {self.rows()})"
        word = self.pick(*["UNION", "INTERSECT", "EXCEPT"] * 4,
                         "UNION ALL", "EXCEPT ALL", "INTERSECT ALL")
        left, right = (self.set_operation(columns, self.random.randrange(depth)) for _ in range(2))
        return f"({left} {word} {right})"

    def members(self) -> str:
        if self.chance(0.15):
            # These are too many for the least work_mem.
            hashes = f"SELECT hashint8extended(id, {self.pick('1', 'part')}) FROM flat"
            return f"{hashes} {self.pick('UNION', 'INTERSECT', 'EXCEPT')} SELECT h8 {self.rows()}"
        if self.chance(0.5):
            columns = self.random.choice([
                INTEGERS, INTEGERS, [*INTEGERS, "3", "id / 2", "NULL::smallint"], ["h8", "i8"],
                ["h8", "hashint8extended(id, 1)"],
                ["day"], ["at"], ["dom"], ["day", "at", "atz"], ["i4", "i2", "id::numeric"]])
            return self.set_operation(columns, self.random.choice([1, 2, 3]))
        key = self.key()
        if self.chance(0.7) or key == "7" or "SELECT" in key:
            return f"SELECT DISTINCT {key} {self.rows()}"
        return f"SELECT {self.pick(key, f'({key})::text')} {self.rows()} GROUP BY {key}"

    def query(self) -> str:
        """Its rows may come in any order."""
        self.outer_chance = 0.4 if self.chance(0.2) else 0
        has_one_column = self.chance(0.35)
        query = self.members() if has_one_column else self.grouping()
        if self.outer_chance:
            # OFFSET keeps a Materialize node from standing in for the rescans.
            return (f"SELECT (SELECT sum(hashtext(q::text)) FROM ({query} OFFSET 0) q "
                    f"WHERE hashtext(q::text) % 7 <> {OUTER}) "
                    "FROM (VALUES (1), (4), (4), (0)) outer_row (k)")
        if has_one_column and self.chance(0.3):
            order = self.pick("", "", "DESC", "NULLS FIRST")
            return f"SELECT md5(string_agg(q::text, ',')) FROM ({query} ORDER BY 1 {order}) q"
        digest = f"SELECT count(*), sum(hashtext(q::text)) FROM ({query}) q"
        return query if self.chance(0.3) else digest

    def settings(self) -> list[str]:
        choices = [
            (0.45, ["work_mem = '64kB'", "hash_mem_multiplier = 1"]),
            # These keep the node from losing to a sort.
            (0.6, ["cpu_tuple_cost = 0.00001", "enable_sort = off"]),
            (0.15, ["max_parallel_workers_per_gather = 2", "parallel_setup_cost = 0",
                    "parallel_tuple_cost = 0", "min_parallel_table_scan_size = 0"]),
            (0.1, ["ist.enable_page_reads = off"]),
            (0.15, ["enable_partitionwise_aggregate = on"]),
            (0.1, ["enable_seqscan = off"]), (0.3, ["parallel_leader_participation = off"])]
        return [setting for probability, group in choices if self.chance(probability)
                for setting in group]
