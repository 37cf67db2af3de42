"""Draws cases: a statement with its parameter sets, which runs once on arrays and then in a few
trials on sets, each with another layout and other settings.

Planning costs far more than running, so a generic plan takes all the parameter sets, and the dearer
kinds of trial only the first few.
"""

import re
from random import Random
from typing import NamedTuple

from expressions import Expressions, joined
from sql import Sql, both
from statements import PLACES, Place
from tables import LAYOUTS, RESTORE, TABLE_CHANGES, UPDATES, Layout, Tables
from values import LITERALS

RUNS = 12
TRIALS = 3
TABLE_NAME = re.compile(r"\b(items|others)\b")
CONTENTS = "SELECT sum(hashtext(t::text)) FROM items t"
# Ends a message, and with it the transaction if none was begun.
SEND = ""


class Mode(NamedTuple):
    name: str
    weight: float
    runs: int
    settings: str


GENERIC = "SET plan_cache_mode = force_generic_plan"
PARALLEL = ("SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;"
            " SET min_parallel_table_scan_size = 0; SET min_parallel_index_scan_size = 0;"
            " SET cpu_tuple_cost = 1")
MODES = [
    Mode("generic", 70, RUNS, GENERIC),
    Mode("custom", 20, 2, "SET plan_cache_mode = force_custom_plan"),
    Mode("custom, then generic", 2, 8, "SET plan_cache_mode = auto"),
    Mode("parallel, no workers", 5, 3, f"{GENERIC}; {PARALLEL}; SET max_parallel_workers = 0"),
    Mode("parallel", 1, 1, f"{GENERIC}; {PARALLEL}"),
    Mode("parallel, only a worker", 0.7, 1, f"{GENERIC}; {PARALLEL};"
         " SET parallel_leader_participation = off; SET max_parallel_workers = 1"),
    # The setting has had two names.
    Mode("whole plan in a worker", 0.7, 1, f"""{GENERIC}; DO $$ BEGIN
        PERFORM set_config(name, 'on', false) FROM pg_settings
        WHERE name IN ('force_parallel_mode', 'debug_parallel_query'); END $$"""),
]

# Each with its chance. The tables are so small that an index seldom wins by itself.
SETTINGS = {
    "enable_seqscan = off": 0.6, "enable_bitmapscan = off": 0.3, "enable_indexscan = off": 0.15,
    "enable_indexonlyscan = off": 0.1, "enable_sort = off": 0.2, "enable_material = off": 0.3,
    "enable_hashjoin = off": 0.3, "enable_mergejoin = off": 0.2, "enable_nestloop = off": 0.1,
    "enable_hashagg = off": 0.2, "enable_memoize = off": 0.1, "random_page_cost = 1": 0.3,
    "enable_partition_pruning = off": 0.05, "enable_partitionwise_join = on": 0.2,
    "enable_partitionwise_aggregate = on": 0.2, "enable_parallel_append = off": 0.3,
    "constraint_exclusion = on": 0.1, "work_mem = 64": 0.1, "cpu_operator_cost = 0.1": 0.1,
}
SWITCH_CHANCE = 0.12
DDL_CHANCE = 0.04
UPDATE_CHANCE = 0.04
EXPLAIN_CHANCE = 0.25


class Script(NamedTuple):
    """`cleanup` follows the statements, also after an error."""

    statements: list[str]
    cleanup: str


class Trial(NamedTuple):
    script: Script
    runs: int
    labels: dict[str, str]


class Case(NamedTuple):
    place: str
    ordered: bool
    twin: Script
    trials: list[Trial]


class Cases:
    def __init__(self, seed: int, tables: Tables, version: int, switches: list[str]) -> None:
        self.random = Random(f"cases {seed}")
        self.tables = tables
        self.settings = SETTINGS | {f"{name} = off": SWITCH_CHANCE for name in switches}
        self.places = [name for name, place in PLACES.items() if place.since_version <= version]
        self.weights = [PLACES[name].weight for name in self.places]
        # So that the shortest run has them all.
        self.untried = list(self.places)

    def draw(self) -> Case:
        name = self.untried.pop() if self.untried else self.random.choices(
            self.places, self.weights)[0]
        place = PLACES[name]
        opening, runs, cleanup = self.statements(place)
        trials = [self.trial(place, opening.ours, [run.ours for run in runs], cleanup)
                  for _ in range(TRIALS)]
        needed = runs[:max(trial.runs for trial in trials)]
        twin = Script([opening.plain, *(run.plain for run in needed)], cleanup)
        return Case(name, place.ordered, twin, trials)

    def statements(self, place: Place) -> tuple[Sql, list[Sql], str]:
        """What opens the case, each of its runs, and what cleans up."""
        expressions = Expressions(self.random, self.tables.keys)
        query = expressions.place(place.query)
        if place.fetches:
            return (joined("BEGIN; DECLARE c SCROLL CURSOR FOR ", query),
                    [expressions.place(place.fetches)], "ROLLBACK")
        kinds = expressions.parameters
        opening = joined("PREPARE p", listed([LITERALS[kind][0] for kind in kinds]), " AS ", query)
        runs = [joined("EXECUTE p", listed(values), f"; {CONTENTS}" if place.writes else "")
                for values in self.parameter_sets(kinds)]
        middle = min(self.random.randint(1, 4), len(runs) - 1)
        if place.writes or place.before:
            runs[middle] = joined(expressions.place(place.halfway), "; ", runs[middle])
            opening = joined("BEGIN; ", expressions.place(place.before), "; ", opening)
            return opening, runs[:RUNS // 2] if place.writes else runs, "ROLLBACK"
        if self.random.random() < UPDATE_CHANCE:
            runs[middle] = joined(self.random.choice(UPDATES), "; ", runs[middle])
            return opening, runs, RESTORE
        return opening, runs, ""

    def parameter_sets(self, kinds: list[str]) -> list[list[Sql]]:
        """Some values stay from one run to the next, which invites the reuse of a stale result."""
        sets = [[LITERALS[kind][1](self.random) for kind in kinds]]
        varying = [n for n, kind in enumerate(kinds) if kind not in ("false", "junk")]
        if not varying:
            return sets * 2
        few_values = all(kinds[n] == "small" for n in varying)
        for _ in range(1, RUNS // 2 if few_values else RUNS):
            values = list(sets[-1])
            for n in self.random.sample(varying, self.random.randint(1, len(varying))):
                values[n] = LITERALS[kinds[n]][1](self.random)
            sets.append(values)
        return sets

    def layout(self, needs: str) -> Layout:
        layouts = [layout for layout in LAYOUTS if layout.has(needs)]
        return self.random.choices(layouts, [layout.weight for layout in layouts])[0]

    def trial(self, place: Place, opening: str, runs: list[str], cleanup: str) -> Trial:
        random = self.random
        layouts = {"items": self.layout(place.needs), "others": self.layout("")}
        modes = [mode for mode in MODES if mode.name.startswith(place.modes)]
        mode, = random.choices(modes, [mode.weight for mode in modes])
        is_remote = any(layout.has("foreign") and name in opening
                        for name, layout in layouts.items())
        runs = runs[:min(mode.runs, 2 if is_remote else RUNS)]
        drawn = [f"SET {text}" for text, odds in self.settings.items() if random.random() < odds]
        settings = "; ".join(filter(None, [mode.settings, *drawn, place.settings]))
        labels = {"layout": layouts["items"].name, "mode": mode.name}

        steps = list(runs)
        if not place.fetches and random.random() < EXPLAIN_CHANCE:
            execute = next(part for part in runs[0].split("; ") if part.startswith("EXECUTE"))
            options = "" if place.writes else random.choice(["", "", ", VERBOSE", ", ANALYZE"])
            steps.append(f"EXPLAIN (COSTS OFF{options}) {execute}")
        changes = layouts["items"].changes + TABLE_CHANGES * layouts["items"].has("table")
        may_change = cleanup != "ROLLBACK" and place.needs != "bare_parts" and len(runs) > 1
        if may_change and changes and random.random() < DDL_CHANCE:
            do, undo = (self.tables.spell(layouts["items"], sql) for sql in random.choice(changes))
            position = random.randint(1, min(3, len(runs) - 1))
            steps[position:position] = [SEND, do, SEND]
            cleanup = f"{undo}; {cleanup}"
            labels["DDL"] = "DETACH PARTITION" if "DETACH" in do else re.match("[A-Z ]+", do)[0]

        statements = [TABLE_NAME.sub(lambda name: layouts[name[0]].name, statement)
                      for statement in (opening, *steps)]
        return Trial(Script([settings, *statements], cleanup), len(runs), labels)


def listed(items: list[Sql]) -> Sql:
    if not items:
        return both("")
    return Sql(*(f"({', '.join(side)})" for side in zip(*items)))
