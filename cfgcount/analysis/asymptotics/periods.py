"""Which sizes have objects, up to a period."""

from __future__ import annotations

from math import gcd

from cfgcount.ir.system import ONE, Node, Product, Sum, System, operands

Progression = tuple[int, int]  # sizes ≡ the first modulo the second; modulo 0 there is only one


class Periods:
    """`steps[node]` is the gcd of the differences of its sizes. `tails[node]` holds all its large sizes."""

    def __init__(self, system: System) -> None:
        self._nodes = system.nodes
        self._least = least = [size or 0 for size in system.least]
        self.steps = [0] * len(least)
        self.tails: list[Progression | None] = [None] * len(least)
        for span in system.blocks[ONE + 1 :]:
            edges = [(index, edge) for index in span for edge in self._edges(self._nodes[index])]
            step = gcd(
                *(
                    gcd(added + least[to] - least[at], self.steps[to])
                    for at, (to, added, _) in edges
                )
            )
            cyclic = any(to in span for _, (to, _, _) in edges)
            for index in span:
                self.steps[index] = step
                self.tails[index] = (
                    (least[index], step) if cyclic else self._tail(self._nodes[index])
                )

    def _edges(self, node: Node) -> list[tuple[int, int, int]]:
        """Each operand, with the sizes that the rest of the node adds to it: the least, and their step."""
        if isinstance(node, Sum):
            return [(target, shift, 0) for _, shift, target in node.terms]
        assert isinstance(node, Product)
        return [(one, self._least[other], self.steps[other]) for one, other in (node, node[::-1])]

    def _tail(self, node: Node) -> Progression | None:
        parts = [
            (tail[0] + added, gcd(tail[1], step))
            for to, added, step in self._edges(node)
            if (tail := self.tails[to])
        ]
        return (
            (parts[0][0], gcd(*(gcd(first - parts[0][0], step) for first, step in parts)))
            if parts
            else None
        )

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


def largest_size(system: System) -> int:
    """Of a system without cycles."""
    largest: list[int] = []
    for node in system.nodes:
        if isinstance(node, Sum):
            largest.append(
                max((shift + largest[target] for _, shift, target in node.terms), default=0)
            )
        else:
            largest.append(sum(largest[factor] for factor in operands(node)))
    return largest[system.root]
