"""The order of an unlabelled union: by the alternative, then as the product of its two nodes.

A product goes by the size of its left part, then by that part, then by the right part.
"""

from __future__ import annotations

from collections.abc import Sequence
from operator import mul

from cfgcount.ir.system import Number
from cfgcount.ordering.parts import Part, sizes_of
from cfgcount.sampling.productions import NO_NODE, Production, Productions


class Unions:
    """For all the Union nodes of a program. `counts` holds each node's counts by size."""

    def __init__(self, productions: Productions, counts: list[list[Number]]) -> None:
        self.productions = productions
        self.counts = counts
        self.atoms = [sum(token.size for token in phrase) for phrase in productions.phrases]
        self._spans: dict[int, tuple[int, int]] = {}
        self._products: dict[tuple[int, int, int], Number] = {}

    def own_atoms(self, option: Production) -> int:
        """How many atoms the alternative holds outside its nodes."""
        return self.atoms[option.before] + self.atoms[option.between] + self.atoms[option.after]

    def choose(self, node: int, n: int, index: Number) -> tuple[Production, Number]:
        """The alternative of the object at this index, and its index within that."""
        options = self.productions.options[node]
        for option in options[:-1]:
            count = self.count(option, n)
            if index < count:
                return option, index
            index -= count
        return options[-1], index

    def earlier(self, node: int, n: int, chosen: int) -> Number:
        """How many objects of size n come from the alternatives before this one."""
        return sum(self.count(option, n) for option in self.productions.options[node][:chosen])

    def count(self, option: Production, n: int) -> Number:
        """How many objects of size n come from this alternative."""
        return self.product(option.left, option.right, n - self.own_atoms(option))

    def product(self, left: int, right: int, n: int) -> Number:
        """The count of a product at size n. `right`, or both, may be NO_NODE."""
        if n < 0 or left == NO_NODE:
            return int(n == 0)
        if right == NO_NODE:
            return self.counts[left][n]
        key = left, right, n
        if key not in self._products:
            self._products[key] = self.pairs(left, right, n, self.splits(left, right, n))
        return self._products[key]

    def pairs(self, left: int, right: int, n: int, sizes: range) -> Number:
        """How many pairs of size n have a left part of one of these sizes."""
        if not sizes:
            return 0
        lefts = self.counts[left][sizes[0] : sizes[-1] + 1]
        rights = self.counts[right][n - sizes[-1] : n - sizes[0] + 1]
        return sum(map(mul, lefts, reversed(rights)))

    def splits(self, left: int, right: int, n: int) -> range:
        """The sizes that the left part can have: few, if either node is finite."""
        least_left, most_left = self._span(left)
        least_right, most_right = self._span(right)
        return range(max(least_left, n - most_right), min(most_left, n - least_right) + 1)

    def _span(self, node: int) -> tuple[int, int]:
        if node not in self._spans:
            sizes = sizes_of(self.counts[node])
            self._spans[node] = (sizes[0], sizes[-1]) if sizes else (0, -1)
        return self._spans[node]

    def expand(self, option: Production, whole: Part, index: Number) -> list[int | Part]:
        """The alternative's object at this index: entries of a trace, with parts between them."""
        before, left, between, right, after = option
        if left == NO_NODE:
            return [before]
        n = whole.size - self.own_atoms(option)
        if right == NO_NODE:
            return [before, Part(left, n, index), after]
        lefts, rights = self.counts[left], self.counts[right]
        for k in self.splits(left, right, n):
            ways = lefts[k] * rights[n - k]
            if index < ways:
                break
            index -= ways
        first, second = divmod(index, rights[n - k])
        return [before, Part(left, k, first), between, Part(right, n - k, second), after]

    def rank(self, option: Production, parts: Sequence[Part], labels: Sequence[int]) -> Number:
        """The inverse of `expand`. `labels` are those of the whole object, from left to right."""
        if len(parts) < 2:
            return parts[0].rank if parts else 0
        left, right = parts
        n = left.size + right.size
        smaller = range(self.splits(left.node, right.node, n).start, left.size)
        earlier = self.pairs(left.node, right.node, n, smaller)
        return earlier + left.rank * self.counts[right.node][right.size] + right.rank
