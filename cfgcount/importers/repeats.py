"""Rules in which a word may have infinitely many derivations → rules with the same words, and not.

A grammar of text often repeats something that can be empty, or has rules that can stand for each
other. A parser does not mind, but nothing can then be counted. Only such places are rewritten.
"""

from __future__ import annotations

from functools import partial

from cfgcount.importers import rules
from cfgcount.importers.rules import EMPTY_WORD, NO_WORD, Names, Rules
from cfgcount.ir.graphs import components
from cfgcount.spec.expr import Expr, with_children


def well_founded(given: Rules, start: str, names: Names) -> tuple[Rules, set[str]]:
    """Trimmed rules, and the rules and marks that no longer stand at each of their uses."""
    rewriter = _Rewriter(given, names)
    found = rules.trimmed(rewriter.rewritten(), start)
    blurred = {name for name, filled in rewriter.filled.items() if filled in found}
    blurred.update(*rewriter.cycles)
    marks = {used for name in blurred for used in rules.symbols(given[name]) if used not in given}
    return found, blurred | marks


class _Rewriter:
    def __init__(self, given: Rules, names: Names) -> None:
        self._given, self._names = given, names
        self._never_empty = rules.lacking(given, only_empty=True)
        self.filled: dict[str, str] = {}  # from a rule to the one that lacks only its empty word
        self._pending: list[str] = []
        self.cycles = self._cycles()

    def rewritten(self) -> Rules:
        found = {name: body.fold(self._sequence) for name, body in self._given.items()}
        for cycle in self.cycles:
            # These all have the same words, so one takes their alternatives and the rest name it.
            first, proper = cycle[0], partial(self._proper, set(cycle))
            ways = [self._given[name].fold(proper).fold(self._sequence) for name in cycle]
            empty = NO_WORD if first in self._never_empty else EMPTY_WORD
            found |= dict.fromkeys(cycle, Expr.symbol(first))
            found[first] = rules.union([empty, *ways])
        while self._pending:
            name = self._pending.pop()
            found[self.filled[name]] = self._not_empty(found[name])
        return found

    def _can_be_empty(self, expr: Expr) -> bool:
        return rules.derives(expr, self._never_empty, only_empty=True)

    def _sequence(self, expr: Expr, children: list[Expr]) -> Expr:
        """For `fold`: no endless repeat has an empty item."""
        endless = expr.kind == "collection" and rules.bounds(expr)[1] is None
        if endless and self._can_be_empty(children[0]):
            return Expr.collection("Seq", self._not_empty(children[0]))
        return with_children(expr, children)

    def _cycles(self) -> list[list[str]]:
        """The groups of rules of which each can stand for each, with nothing around it."""
        names = list(self._given)
        numbers = {name: number for number, name in enumerate(names)}
        alone = (body.fold(self._alone) for body in self._given.values())
        graph = [sorted(numbers[name] for name in own if name in numbers) for own in alone]
        groups = components(graph, range(len(graph)))
        cycles = (group for group in groups if group[1:] or group[0] in graph[group[0]])
        return [[names[number] for number in sorted(cycle)] for cycle in cycles]

    def _alone(self, expr: Expr, children: list[set[str]]) -> set[str]:
        """For `fold`: the symbols that can make the whole of its text."""
        if expr.kind == "symbol":
            return {expr.value}
        if expr.kind == "union":
            return set().union(*children)
        needed = [at for at, child in enumerate(expr.children) if not self._can_be_empty(child)]
        if expr.kind in ("power", "collection"):
            needed *= min(rules.bounds(expr)[0], 2)
        if len(needed) > 1:
            return set()
        return children[needed[0]] if needed else set().union(*children)

    def _proper(self, cycle: set[str], expr: Expr, children: list[Expr]) -> Expr:
        """For `fold`: its derivations that are not empty, nor one rule of the cycle alone."""
        if cycle.isdisjoint(expr.fold(self._alone)):
            return self._not_empty(expr)
        if expr.kind in ("symbol", "union"):
            return rules.union(children)
        if expr.kind != "product":
            most = rules.bounds(expr)[1]
            if most == 1:
                return children[0]
            several = Expr.collection("Seq", self._not_empty(expr.children[0]), 2, most)
            return rules.union([children[0], several])
        ways = []
        for at, factor in enumerate(expr.children):  # by the first factor that is not empty
            rest = rules.product(expr.children[at + 1 :])
            ways.append(rules.product([self._not_empty(factor), self._not_empty(rest)]))
            if self._can_be_empty(rest):
                ways.append(children[at])
            if not self._can_be_empty(factor):
                break
        return rules.union(ways)

    def _not_empty(self, whole: Expr) -> Expr:
        return whole.fold(self._without_empty_word)

    def _without_empty_word(self, expr: Expr, children: list[Expr]) -> Expr:
        if not self._can_be_empty(expr):
            return expr
        match expr.kind:
            case "symbol" if expr.value in self._given:
                return Expr.symbol(self._filled_rule(expr.value))
            case "union":
                return rules.union(children)
            case "product":  # by the first factor that is not empty
                return rules.union(
                    rules.product([first, *expr.children[at + 1 :]])
                    for at, first in enumerate(children)
                )
            case "power" | "collection":
                return Expr.collection("Seq", children[0], 1, rules.bounds(expr)[1])
        return NO_WORD

    def _filled_rule(self, name: str) -> str:
        if name not in self.filled:
            self.filled[name] = self._names.like(f"{name}_not_empty")
            self._never_empty.add(self.filled[name])
            self._pending.append(name)
        return self.filled[name]
