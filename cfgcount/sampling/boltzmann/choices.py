"""Productions + the values of their series at one z → the nodes of a probabilistic grammar.

An object then comes with a probability in proportion to its weight times z^size. Sets and cycles
follow their cycle index (Flajolet, Fusy and Pivoteau): an item that is to stand k times is drawn at
level k, with z^k for z and w^k for each weight. A labelled spec has only the first level.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import gmpy2
from gmpy2 import mpfr, mpz

from cfgcount.analysis.asymptotics import groups
from cfgcount.analysis.asymptotics.evaluation import Valuation
from cfgcount.compiler.erase import Erased
from cfgcount.errors import Error
from cfgcount.ir.program import Group
from cfgcount.ir.system import Number
from cfgcount.sampling.boltzmann.grammar import ODDS_BITS, Definition, Name, Option
from cfgcount.sampling.productions import (
    BEGIN_CYCLE,
    BEGIN_SET,
    END_ITEM,
    END_ITEMS,
    NO_NODE,
    Productions,
)

# 1/j is the integral of exp(u − j·e^u) over all u. The trapezoidal rule with this step errs by the
# share 2·|Γ(1 + 2πi/step)| < 2^−66, and so do these ends, for every j up to 10^8.
_STEP = 0.1875
_STEPS = range(-345, 22)
_MAX_SET_OPTIONS = 200_000  # about two seconds; T = Z * MSet(T) has 3,000


class Choices:
    """`places` has the index in `point` of each erased node, or −1 if no object holds it.

    Defining a node raises an Error if a set or cycle has too many terms.
    """

    def __init__(
        self, productions: Productions, erased: Erased, places: Sequence[int], point: Valuation
    ) -> None:
        self._productions, self._summands, self._places = productions, erased.summands, places
        self._nodes = list(productions.program.nodes)
        self._levels = {1: point, **point.deeper}
        self._z = point.z
        self._sets: dict[tuple[Group, int], tuple[list[Number], list[Number]]] = {}
        self._set_options = 0
        self.start: Name = (self._node, productions.program.start, 1)

    def _value(self, node: int, level: int) -> Number:
        place = self._places[node]
        return self._levels[level].values[place] if place >= 0 else 0

    def _name(self, node: int, level: int) -> Name | None:
        return None if node == NO_NODE else (self._node, node, level)

    def _node(self, index: int, level: int) -> Definition:
        node = self._nodes[index]
        if isinstance(node, Group):
            return (self._cycle if node.constructor == "Cycle" else self._set)(node, level)
        options = []
        pairs = zip(self._productions.options[index], self._summands[index], strict=True)
        for production, (coefficient, shift, target) in pairs:
            scale = coefficient * self._z**shift
            # A constant has no weight and no atom, and its copies are not raised to a power.
            share = (scale if node.copies > 1 else scale**level) * self._value(target, level)
            before, left, between, right, after = production
            operands = self._name(left, level), between, self._name(right, level)
            options.append(Option(share, before, *operands, after, atoms=shift * level))
        return Definition(options, str(mpz(node.copies - 1)).encode() if node.copies > 1 else b"")

    def _powers(self, group: Group, level: int) -> list[Number]:
        """The item's value at this level and at its multiples."""
        deeper = self._levels[level].multiples(group)
        return [self._value(group.item, k) for k in (level, *(point.level for point in deeper))]

    # Sets and multisets

    def _set(self, group: Group, level: int) -> Definition:
        """Chooses the number of items."""
        powers = self._powers(group, level)
        by_number = groups.sets_by_number(powers, group.low, group.high)
        self._sets[group, level] = powers, by_number
        return Definition(
            [
                Option(by_number[j], BEGIN_SET, self._rest(group, level, j), after=END_ITEMS)
                for j in range(group.low, len(by_number))
            ]
        )

    def _rest(self, group: Group, level: int, j: int) -> Name | None:
        return (self._items, group, level, j) if j else None

    def _items(self, group: Group, level: int, j: int) -> Definition:
        """Exactly j items, by Newton's identity: k copies of one, and then j − k others."""
        powers, by_number = self._sets[group, level]
        self._set_options += max(0, min(j, len(powers)) - 2)  # Those of pairs grow with the spec.
        if self._set_options > _MAX_SET_OPTIONS:
            raise Error("the multisets of this spec have too many symmetries that matter")
        options = []
        for k, power in enumerate(powers[:j], 1):
            item, rest = self._name(group.item, level * k), self._rest(group, level, j - k)
            options.append(_item_then(power * by_number[j - k], item, rest)._replace(repeats=k))
        return Definition(options)

    # Cycles

    def _cycle(self, group: Group, level: int) -> Definition:
        """Chooses how many times the cycle repeats one sequence."""
        options = []
        for k, power in enumerate(self._powers(group, level), 1):
            share, low, high = groups.rotations(group, k)
            share *= groups.logarithm(power, low, high)[0]
            sequence = (self._sequence, group.item, level * k, low, high)
            options.append(Option(share, BEGIN_CYCLE, sequence, after=END_ITEMS, repeats=k))
        return Definition(options)

    def _sequence(self, item: int, level: int, low: int, high: int | None) -> Definition:
        """j items, from `low` to `high`, with a probability in proportion to x^j / j."""
        x = self._value(item, level)
        longest = math.inf if high is None else high
        if x < 1:  # Longer ones are together rarer than any option that is taken.
            longest = min(longest, low + int((ODDS_BITS - gmpy2.log2(1 - x)) / -gmpy2.log2(x)))
        if longest - low <= groups.MAX_ITEMS:
            lengths = range(low, int(longest) + 1)
            options = [Option(x**j / j, left=(self._run, item, level, j)) for j in lengths]
            return Definition(options)
        # Too many lengths to list, and no max in reach. So mix geometric laws, of ratios x · e^−t.
        options = []
        for step in _STEPS:
            t = gmpy2.exp(mpfr(step * _STEP))
            ratio = x * gmpy2.exp(-t)
            first, more = (self._run, item, level, low), (self._geometric, item, level, ratio)
            options.append(Option(t * ratio**low / (1 - ratio), left=first, right=more))
        return Definition(sorted(options, key=lambda option: -option.share))

    def _run(self, item: int, level: int, length: int) -> Definition:
        rest = (self._run, item, level, length - 1) if length > 1 else None
        return Definition([_item_then(mpfr(1), self._name(item, level), rest)])

    def _geometric(self, item: int, level: int, ratio: Number) -> Definition:
        again = (self._geometric, item, level, ratio)
        return Definition([_item_then(ratio, self._name(item, level), again), Option(1 - ratio)])


def _item_then(share: Number, item: Name | None, rest: Name | None) -> Option:
    return Option(share, left=item, between=END_ITEM, right=rest)
