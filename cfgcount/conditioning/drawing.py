"""Forest + its totals → objects, each with a probability exactly in proportion to its weight.

As in sampling by size, the totals may be upper bounds: each edge is taken with (its product) / (the
total), and what is left over starts the object again.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections import defaultdict
from typing import NamedTuple

from gmpy2 import mpq

from cfgcount.conditioning.forest import NOTHING, TWICE, Forest
from cfgcount.conditioning.inside import Exact, Floats, edge_total
from cfgcount.conditioning.moves import NO_MOVE, Moves
from cfgcount.conditioning.parts import Parts
from cfgcount.conditioning.rules import ATOM, UNORDERED, Rule, Rules
from cfgcount.conditioning.weighing import RuleWeights
from cfgcount.formats.term import Term
from cfgcount.formats.tokens import CHOICE, Token, derivation
from cfgcount.ir.system import Number
from cfgcount.randomness import Randomness

Rope = list["Token | Rope"]  # tokens in nested lists, so that joining copies nothing


class Step(NamedTuple):
    """An edge as it is drawn. With `twice`, one object of the left cell stands for both."""

    rule: int
    left: int
    right: int
    twice: bool = False


class _Visit(NamedTuple):
    level: int
    cell: int


class _Walk(ABC):
    """The choice of edges, whatever the cells stand for."""

    def __init__(self, forest: Forest, weights: RuleWeights, totals: Exact | Floats) -> None:
        self._forest, self._weights, self._totals = forest, weights, totals
        self._options: dict[_Visit, tuple[Number, list[tuple[Number, Step]]]] = {}

    def draw(self, random: Randomness) -> Term:
        while (rope := self.attempt(random)) is None:
            pass
        return Term(tuple(flattened(rope)))

    @abstractmethod
    def attempt(self, random: Randomness) -> Rope | None:
        """An object, or None if it must be started again."""

    def _choose(self, visit: _Visit, random: Randomness) -> Step | None:
        if visit not in self._options:
            self._options[visit] = self._totals.total(*visit), self._steps(*visit)
        total, steps = self._options[visit]
        if len(steps) == 1 and self._totals.is_exact:
            return steps[0][1]
        return random.choose(total, steps)

    def _steps(self, level: int, cell: int) -> list[tuple[Number, Step]]:
        total, steps = self._totals.total, []
        for rule, left, right in self._forest.edges_of(cell):
            weight = self._weights.of(level, rule)
            if right == TWICE:  # {x, y} is drawn in two orders, and {x, x} in one, or as x twice.
                steps.append((weight * mpq(total(level, left)) ** 2 / 2, Step(rule, left, left)))
                steps.append(
                    (weight * mpq(total(level + 1, left)) / 2, Step(rule, left, left, True))
                )
            else:
                steps.append(
                    (weight * edge_total(total, level, left, right), Step(rule, left, right))
                )
        return steps


class Drawer(_Walk):
    """For a forest of nodes on parts. An object is put together from the bottom up."""

    def __init__(
        self,
        rules: Rules,
        parts: Parts,
        forest: Forest,
        weights: RuleWeights,
        totals: Exact | Floats,
    ) -> None:
        super().__init__(forest, weights, totals)
        self._rules, self._parts = rules, parts

    def attempt(self, random: Randomness) -> Rope | None:
        done: list[list[Rope]] = []  # for each finished cell, the objects that it hands on
        tasks: list[_Visit | tuple[Step, int]] = [_Visit(0, 0)]
        while tasks:
            task = tasks.pop()
            if not isinstance(task, _Visit):
                self._finish(*task, done, random)
                continue
            step = self._choose(task, random)
            if step is None:
                return None
            tasks.append((step, task.cell))
            if step.right != NOTHING and not step.twice:
                tasks.append(_Visit(task.level, step.right))
            if step.left != NOTHING:
                tasks.append(_Visit(task.level + step.twice, step.left))
        return done[0][0]

    def _finish(self, step: Step, cell: int, done: list[list[Rope]], random: Randomness) -> None:
        rule = self._rules.all[step.rule]
        right = done.pop() if step.right != NOTHING else []
        left = right if step.twice else done.pop() if step.left != NOTHING else []
        if self._needs_sorting(rule, step):
            left, right = sorted((left, right), key=_size_and_text)
        objects = left + right
        if rule.template is not None:
            rope = _written(rule, objects, random)
            if rule.mode & ATOM:
                number = self._parts.numbers.get(self._forest.part(cell))
                rope = [token._replace(number=number) for token in flattened(rope)]
            objects = [rope]
        done.append(objects)

    def _needs_sorting(self, rule: Rule, step: Step) -> bool:
        """The splits of a tree put unordered children in order already, unless both are empty."""
        if not rule.mode & UNORDERED or rule.left != rule.right:
            return False
        return step.left == step.right or not self._rules.for_trees


class PowerDrawer(_Walk):
    """For a forest of powers, whose edges say which move comes next, but not on which copy.

    It is always the latest copy of that symbol which is still to be made. Any fixed choice would
    do: an object then tells its moves one by one, so it has just one way through the forest.
    """

    def __init__(
        self, moves: Moves, forest: Forest, weights: RuleWeights, totals: Exact | Floats
    ) -> None:
        super().__init__(forest, weights, totals)
        self._moves = moves

    def attempt(self, random: Randomness) -> Rope | None:
        whole: Rope = []
        # For each symbol: the rope that each copy is to fill, and the objects that it inherits.
        copies: defaultdict[int, list[tuple[Rope, list[Rope]]]] = defaultdict(list)
        copies[self._moves.start].append((whole, []))
        cells = [0]
        while cells:
            step = self._choose(_Visit(0, cells.pop()), random)
            if step is None:
                return None
            cells += [cell for cell in (step.right, step.left) if cell != NOTHING]
            if step.rule == NO_MOVE:
                continue
            symbol, operands, rule = self._moves.moves[step.rule]
            rope, inherited = copies[symbol].pop()
            objects: list[Rope] = [[] for _ in operands]
            heirlooms: list[list[Rope]] = [[] for _ in operands]
            if rule.template is None:
                rope.append(objects[-1])
                heirlooms[-1] = objects[:-1]
            else:
                rope += _written(rule, inherited + objects, random)
            for operand, own, handed in zip(operands, objects, heirlooms, strict=True):
                copies[operand].append((own, handed))
        return whole


def _written(rule: Rule, objects: list[Rope], random: Randomness) -> Rope:
    digits = random.digits_below(rule.copies) if rule.copies > 1 else ()
    rope: Rope = [Token(CHOICE, "", str(digit)) for digit in digits]
    return rope + [objects[p] if isinstance(p, int) else p for p in rule.template or ()]


def flattened(rope: Rope) -> list[Token]:
    tokens: list[Token] = []
    pending = [iter(rope)]
    while pending:
        for piece in pending[-1]:
            if isinstance(piece, list):
                pending.append(iter(piece))
                break
            tokens.append(piece)
        else:
            pending.pop()
    return tokens


def _size_and_text(objects: list[Rope]) -> tuple[int, bytes]:
    """The order of the items of a set, as in sampling by size."""
    tokens = flattened(list(objects))
    return sum(token.size for token in tokens), "".join(map(derivation, tokens)).encode()
