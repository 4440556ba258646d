"""Which sizes have objects, up to a period, by greatest common divisors along the equations."""

from __future__ import annotations

import math
from math import gcd
from typing import NamedTuple

from cfgcount.ir.program import Group
from cfgcount.ir.system import ONE, Node, Product, Sum, System, operands

Progression = tuple[int, int]  # sizes ≡ the first modulo the second; modulo 0 there is only one


class _Edge(NamedTuple):
    """An operand, with the least size that the rest of the node adds to it, and their step."""

    operand: int
    added: int
    step: int


class Periods:
    """`steps[node]` divides the differences of its sizes. `tails[node]` holds all its large sizes.

    A tail is None if the class is known to be finite.
    """

    def __init__(self, system: System) -> None:
        self._nodes = system.nodes
        self._least = least = [size or 0 for size in system.least]
        self.steps = [0] * len(least)
        self.tails: list[Progression | None] = [None] * len(least)
        for span in system.blocks[ONE + 1 :]:
            step, cyclic = 0, False
            for index in span:
                for to, added, varies in self._edges(self._nodes[index]):
                    step = gcd(step, added + least[to] - least[index], self.steps[to], varies)
                    cyclic = cyclic or to in span
            for index in span:
                node = self._nodes[index]
                endless = cyclic or (isinstance(node, Group) and node.high is None)
                self.steps[index] = step
                self.tails[index] = (least[index], step) if endless else self._tail(node)

    def _edges(self, node: Node) -> list[_Edge]:
        least, steps = self._least, self.steps
        if isinstance(node, Sum):
            return [_Edge(target, shift, 0) for _, shift, target in node.terms]
        if isinstance(node, Product):
            return [_Edge(one, least[other], steps[other]) for one, other in (node, node[::-1])]
        assert isinstance(node, Group)
        others = max(node.low - 1, 0)
        step = steps[node.item] if node.high == others + 1 else self.of_sizes(node.item)
        return [_Edge(node.item, others * least[node.item], step)]

    def _tail(self, node: Node) -> Progression | None:
        parts = [
            (tail[0] + added, gcd(tail[1], step))
            for to, added, step in self._edges(node)
            if (tail := self.tails[to])
        ]
        if not parts:
            return None
        start = parts[0][0]
        return start, gcd(*(gcd(first - start, step) for first, step in parts))

    def of_sizes(self, node: int) -> int:
        """The gcd of a node's sizes."""
        return gcd(self._least[node], self.steps[node])

    def of_cycles(self, span: range) -> int:
        """The gcd of the sizes that a trip around the block can add."""
        depth, pending, period = {span.start: 0}, [span.start], 0
        for index in pending:
            for to, added, step in self._edges(self._nodes[index]):
                if to in span:
                    if to not in depth:
                        depth[to] = depth[index] + added
                        pending.append(to)
                    period = gcd(period, step, depth[index] + added - depth[to])
        return period


def largest_size(system: System) -> float:
    """A bound on the sizes of a system without cycles. Infinite if a group has no max."""
    largest: list[float] = []
    for node in system.nodes:
        if isinstance(node, Sum):
            sizes = (shift + largest[target] for _, shift, target in node.terms)
            largest.append(max(sizes, default=0))
        elif isinstance(node, Group):
            if node.high is None:
                return math.inf
            largest.append(node.high * largest[node.item])
        else:
            largest.append(sum(largest[factor] for factor in operands(node)))
    return largest[system.root]
