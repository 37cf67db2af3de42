"""Expands a template by the rules of grammar.py.

In a place, the words after a name say what the expression may read: {test t g}.

    t, u, items   a row of items             g, f       a row of stored
    r.s, $1       a set of the place's own   fixed      no parameter
    flat          no sub-select              immutable  nothing that an index or a CHECK refuses
"""

import re
from functools import cache
from itertools import accumulate
from random import Random
from typing import NamedTuple

from grammar import RULES
from sql import Sql, Template, both
from values import LITERALS, MAP_TYPE, SET_TYPE

PLACEHOLDER = re.compile(r"\{([a-z_]+)\d?((?: [\w.$]+)*)\}")
MUTABLE = re.compile(r"SELECT|stable_|volatile_|current_setting|failing|::text")
# Kinds that have each other as parts. At the greatest depth, a rule has no part of its own family.
FAMILIES = [{"set", "map", "int"}, {"row_set"}, {"test"}]


class Scope(NamedTuple):
    rows: tuple[str, ...]
    outer: tuple[str, ...]
    variables: tuple[str, ...]
    has_parameters: bool
    has_subselects: bool
    immutable: bool


@cache
def scope_of(text: str) -> Scope:
    words = text.split()
    return Scope(rows=tuple(word for word in words if word in ("t", "u", "items")),
                 outer=tuple(word for word in words if word in ("g", "f")),
                 variables=tuple(word for word in words if not word.isalpha()),
                 has_parameters="fixed" not in words and "immutable" not in words,
                 has_subselects="flat" not in words,
                 immutable="immutable" in words)


@cache
def rules_for(kind: str, scope: Scope, deepest: bool) -> tuple[list[Sql], list[float]]:
    """The rules that can stand there, and the running sum of their weights."""
    barred = {name for family in FAMILIES if deepest and kind in family for name in family}
    barred |= {name for name, has in (("outer", scope.outer), ("variable", scope.variables))
               if not has}
    if not scope.has_parameters:
        barred |= {f"parameter_{name}" for name in LITERALS}
    rules = [rule for rule in RULES[kind]
             if not barred & {name for name, _ in PLACEHOLDER.findall(rule[1])}
             and (scope.has_subselects or "SELECT" not in rule[1])
             and not (scope.immutable and MUTABLE.search(rule[1]))]
    return [Sql(rule[1], rule[-1]) for rule in rules], list(accumulate(rule[0] for rule in rules))


def joined(*parts: Template) -> Sql:
    return Sql("".join(both(part).ours for part in parts),
               "".join(both(part).plain for part in parts))


class Expressions:
    """Those of one statement. `parameters` has the kinds of $1, $2 and so on."""

    def __init__(self, random: Random, keys: list[str]) -> None:
        self.random = random
        self.keys = keys
        self.parameters: list[str] = []
        self.drawn: dict[str, Sql] = {}

    def place(self, template: Template) -> Sql:
        """A placeholder means the same in all the templates of one place."""
        return self.expand(both(template), self.drawn, None, 0)

    def expand(self, template: Sql, drawn: dict[str, Sql], scope: Scope | None, depth: int) -> Sql:
        def part(match: re.Match[str]) -> Sql:
            if match[0] not in drawn:
                drawn[match[0]] = self.draw(match[1], scope or scope_of(match[2]), depth)
            return drawn[match[0]]
        return Sql(PLACEHOLDER.sub(lambda match: part(match).ours, template.ours),
                   PLACEHOLDER.sub(lambda match: part(match).plain, template.plain))

    def draw(self, kind: str, scope: Scope, depth: int) -> Sql:
        if kind not in RULES:
            return self.terminal(kind, scope)
        rules, weights = rules_for(kind, scope, depth >= self.random.choice([2, 3, 3, 4, 5]))
        rule, = self.random.choices(rules, cum_weights=weights)
        return self.expand(rule, {}, scope, depth + 1)

    def terminal(self, kind: str, scope: Scope) -> Sql:
        choose = self.random.choice
        source, _, literal = kind.partition("_")
        if source == "constant":
            type_name, draw = LITERALS[literal]
            return joined("(", draw(self.random), "::", type_name, ")")
        if source == "parameter":
            known = [n for n, other in enumerate(self.parameters, 1) if other == literal]
            if known and self.random.random() < 0.3:
                return both(f"${choose(known)}")
            self.parameters.append(literal)
            return both(f"${len(self.parameters)}")
        if kind in ("key", "main", "second"):
            position = {"main": 0, "second": 1, "key": choose([0, 0, 0, 0, 0, 1, 1, 2])}[kind]
            return both(f"{choose(scope.rows)}.{self.keys[position]}")
        if literal == "type":
            return {"set": SET_TYPE, "map": MAP_TYPE}[source]
        return both(choose({"row": scope.rows, "outer": scope.outer,
                            "variable": scope.variables}[kind]))
