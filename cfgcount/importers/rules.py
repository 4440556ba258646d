"""What the importers of text grammars ask of a set of rules: names, references, and emptiness."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping
from functools import partial
from itertools import groupby

from cfgcount.ir import graphs
from cfgcount.spec.expr import COLLECTIONS, Expr, as_expr, with_children

Rules = dict[str, Expr]
NO_WORD, EMPTY_WORD = as_expr(0), as_expr(1)


class Names:
    """Gives out names that are valid in our language, each once."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {*COLLECTIONS, *taken}
        self._last: Counter[str] = Counter()

    def like(self, written: str) -> str:
        """As near to this as can be: `date-time` becomes `date_time`."""
        name = re.sub(r"\W+", "_", written.rstrip("}"))
        while name in self._taken:
            name += "_"
        self._taken.add(name)
        return name

    def numbered(self, stem: str) -> str:
        """The first of `stem_1`, `stem_2`… that is free."""
        self._last[stem] += 1
        while f"{stem}_{self._last[stem]}" in self._taken:
            self._last[stem] += 1
        return self.like(f"{stem}_{self._last[stem]}")


def is_constant(expr: Expr, value: int) -> bool:
    """Whether it is this very number. Comparing with `==` would print it all."""
    return expr.kind == "constant" and expr.value == value


def union(alternatives: Iterable[Expr]) -> Expr:
    """Without those that are 0, and with no union directly within it."""
    flat = (part for expr in alternatives for part in parts_of(expr, "union"))
    return Expr.union(expr for expr in flat if not is_constant(expr, 0))


def product(factors: Iterable[Expr]) -> Expr:
    """With the same words, but flat, without 1, and with neighbouring literals joined."""
    flat = [part for expr in factors for part in parts_of(expr, "product")]
    if any(is_constant(expr, 0) for expr in flat):
        return NO_WORD
    kept = (expr for expr in flat if not is_constant(expr, 1))
    joined: list[Expr] = []
    for are_literals, run in groupby(kept, key=lambda expr: expr.kind == "literal"):
        same = list(run)
        joined += [Expr.literal("".join(expr.value for expr in same))] if are_literals else same
    return Expr.product(joined)


def parts_of(expr: Expr, kind: str) -> tuple[Expr, ...]:
    """Its children if it is of this kind, and otherwise itself."""
    return expr.children if expr.kind == kind else (expr,)


def bounds(expr: Expr) -> tuple[int, int | None]:
    """The fewest and the most items of a power or a collection."""
    return (expr.value, expr.value) if expr.kind == "power" else expr.value[1:]


def symbols(expr: Expr) -> list[str]:
    """The names in it, in order, each once."""
    return list(dict.fromkeys(part.value for part in expr.walk() if part.kind == "symbol"))


def components(rules: Mapping[str, Expr], start: str) -> list[list[str]]:
    """The reached groups of rules that use each other, each after those that it uses."""
    names = list(rules)
    numbers = {name: number for number, name in enumerate(names)}
    graph = [[numbers[used] for used in symbols(body) if used in rules] for body in rules.values()]
    found = graphs.components(graph, [numbers[start]])
    return [[names[number] for number in component] for component in found]


def reached(rules: Mapping[str, Expr], start: str) -> Rules:
    """The start, and then the rules that it reaches, in their order."""
    kept = {name for component in components(rules, start) for name in component}
    return {start: rules[start]} | {name: body for name, body in rules.items() if name in kept}


def derives(whole: Expr, lacking: Container[str], only_empty: bool) -> bool:
    """Whether it has a word, or the empty word, if all symbols have but those `lacking`."""

    def holds(expr: Expr, children: list[bool]) -> bool:
        match expr.kind:
            case "symbol":
                return expr.value not in lacking and all(children)
            case "union":
                return any(children)
            case "product":
                return all(children)
            case "constant":
                return bool(expr.value)
            case "literal" | "range":
                return not (only_empty and expr.value)
        return children[0] or bounds(expr)[0] == 0

    return whole.fold(holds)


def lacking(rules: Mapping[str, Expr], only_empty: bool) -> set[str]:
    """The rules that have no word, or not the empty word. Any other symbol is taken to have it."""
    users = defaultdict(list)
    for name, body in rules.items():
        for used in symbols(body):
            users[used].append(name)
    left, pending = set(rules), dict.fromkeys(rules)
    while pending:
        name, _ = pending.popitem()
        if name in left and derives(rules[name], left, only_empty):
            left.remove(name)
            pending.update(dict.fromkeys(users[name]))
    return left


def trimmed(rules: Mapping[str, Expr], start: str) -> Rules:
    """Without any part that no word of the start uses."""
    trim = partial(_trimmed, lacking(rules, only_empty=False))
    return reached({name: body.fold(trim) for name, body in rules.items()}, start)


def _trimmed(wordless: set[str], expr: Expr, children: list[Expr]) -> Expr:
    if expr.kind == "symbol" and (
        expr.value in wordless or any(is_constant(c, 0) for c in children)
    ):
        return NO_WORD
    if expr.kind == "union":
        return union(children)
    if expr.kind == "product":
        return NO_WORD if any(is_constant(c, 0) for c in children) else Expr.product(children)
    if expr.kind in ("power", "collection"):
        fewest, most = bounds(expr)
        if expr.kind == "collection" and expr.value[0] == "Cycle":
            fewest = max(fewest, 1)
        if most == 0 or is_constant(children[0], 0):
            return NO_WORD if fewest else EMPTY_WORD
    return with_children(expr, children)
