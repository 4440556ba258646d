"""How many of the power sums p_k = A(z^k; w^k) an unlabelled set or cycle needs.

Call an object's weight times z^size its mass: p_k adds up the k-th powers of the masses. Level k is
the whole system at z^k and w^k. The *barrier* is the z from which masses grow without bound, 1 if
there are no weights. It is found by solving the system with max for plus.

Below the barrier, an item of an unbounded group has a mass of at most q = (z / barrier)^s, where s
is the least shift, and a trip around a recursion multiplies a mass by at most q. So level k matters
as q^k, and no level is singular before the first. At the barrier all levels matter.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import gmpy2
from gmpy2 import mpfr

from cfgcount.analysis.asymptotics.groups import MAX_ITEMS
from cfgcount.analysis.asymptotics.masses import Mass
from cfgcount.ir.program import Group
from cfgcount.ir.system import ONE, Node, Number, Product, Sum, System, operands

_ROUGH_BITS = 16  # of the logarithm of the barrier
_ROUGH_ROUNDS = 40  # for one block. Giving up only lowers the barrier, which is safe.
_FAR = 2**22  # A barrier beyond 2 to this power, or its inverse, is as good as none, or as 0.
_MAX_LEVELS_A_BIT = 32  # So q is at most 0.98, and a run to 15 digits has up to 10,000 levels.
_MAX_SPARSE_LEVELS_A_BIT = 2**12  # With at most three items, only 2^i · 3^j are levels.
_LEAST_BITS = 50  # of any evaluation


class Levels:
    """Of a system that has unlabelled groups. `nodes` are those that the power sums need."""

    def __init__(self, system: System) -> None:
        groups = {i: node for i, node in enumerate(system.nodes) if isinstance(node, Group)}
        self.nodes = _reached(system, [group.item for group in groups.values()])
        self._system, self._groups = system, groups
        self._spans = [s for s in system.blocks[1:] if s.start in self.nodes or s.start in groups]
        sums = [node for node in system.nodes if isinstance(node, Sum)]
        terms = [term for node in sums for term in node.terms]
        self.weighted = any(isinstance(c, Mass) and c.weight != 1 for c, _, _ in terms)
        self._shift = min((shift for _, shift, _ in terms if shift), default=1)
        with gmpy2.context():
            self._log_barrier = float(self._search(_ROUGH_BITS, rough=True))
            heaviest = self._heaviest(mpfr(self._log_barrier), rough=True)
        self._items = max(self._items_that_matter(group, heaviest) for group in groups.values())
        sparse = all((group.high or math.inf) <= 3 for group in groups.values())
        most = _MAX_SPARSE_LEVELS_A_BIT if sparse else _MAX_LEVELS_A_BIT
        self.log_limit = self._log_barrier - 1 / (most * self._shift)
        """The binary logarithm of the largest z at which the levels are few enough."""

    @property
    def usable(self) -> bool:
        """False if masses reach 1 at any z, as in a PSet without a max of items of size 0."""
        return self._log_barrier > -_FAR

    def _items_that_matter(self, group: Group, heaviest: list[Number] | None) -> int:
        light = heaviest and self._system.least[group.item] and heaviest[group.item] <= 0
        return min(MAX_ITEMS, group.low if light or group.high is None else group.high)

    def depth(self, z: Number, bits: int) -> int:
        """The last level that matters. It grows with the bits, so a rerun at more bits tests it."""
        decay = self._shift * (self._log_barrier - min(float(gmpy2.log2(z)), self.log_limit))
        return math.ceil(bits * (1 / decay + max(self._items, 2) / _LEAST_BITS))

    def needed(self, depth: int) -> list[int]:
        """The levels from 2 to `depth` that the first needs, the deepest first."""
        most = max(group.high or depth for group in self._groups.values())
        levels, seen = [1], {1}
        for k in levels:
            multiples = set(range(2 * k, min(most * k, depth) + 1, k)) - seen
            levels += multiples
            seen |= multiples
        return sorted(levels[1:], reverse=True)

    def barrier(self) -> Number:
        """To the present precision. With weights, the system must have no PSet."""
        if not self.weighted:
            return mpfr(1)
        return gmpy2.exp2(self._search(gmpy2.get_context().precision, rough=False))

    def _search(self, bits: int, *, rough: bool) -> Number:
        """The binary logarithm of the barrier, from below."""
        unbounded = [group for group in self._groups.values() if group.high is None]
        if rough and any(self._system.least[group.item] == 0 for group in unbounded):
            return -_FAR
        if not self.weighted:
            return 0
        low, high = mpfr(-_FAR), mpfr(_FAR)
        for _ in range(bits + _FAR.bit_length()):
            middle = (low + high) / 2
            if self._heaviest(middle, rough=rough) is None:
                high = middle
            else:
                low = middle
        return low

    def _heaviest(self, log_z: Number, *, rough: bool) -> list[Number] | None:
        """The logarithm of each node's largest mass, by Bellman and Ford. None if one has none."""
        found = [mpfr("-inf")] * len(self._system.nodes)
        found[ONE] = mpfr(0)
        for span in self._spans:
            for _ in range(min(len(span) + 2, _ROUGH_ROUNDS) if rough else len(span) + 2):
                before = found[span.start : span.stop]
                for index in span:
                    found[index] = _heaviest_of(self._system.nodes[index], found, log_z, rough)
                if math.inf in found[span.start : span.stop]:
                    return None
                if found[span.start : span.stop] == before:
                    break
            else:
                return None
        return found


def _heaviest_of(node: Node, found: list[Number], log_z: Number, rough: bool) -> Number:
    if isinstance(node, Product):
        return found[node.left] + found[node.right]
    if isinstance(node, Sum):
        masses = (_log_weight(c) + shift * log_z + found[t] for c, shift, t in node.terms)
        return max(masses, default=-math.inf)
    assert isinstance(node, Group)
    item = found[node.item]
    if item <= 0:
        return node.low * item if node.low else 0
    if node.high is None or (rough and node.high > MAX_ITEMS):
        return math.inf
    return node.high * item


def _log_weight(coefficient: Number | Mass) -> Number:
    weight = coefficient.weight if isinstance(coefficient, Mass) else 1
    return gmpy2.log2(weight) if weight != 1 else 0


def _reached(system: System, roots: Sequence[int]) -> set[int]:
    reached = set(roots)
    for span in reversed(system.blocks):
        if not reached.isdisjoint(span):
            reached.update(span, *(operands(system.nodes[index]) for index in span))
    return reached
