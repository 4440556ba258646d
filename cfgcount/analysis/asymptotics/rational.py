"""Rewrites the sets and cycles that are plain sums and products, exactly.

Power sums are of no use at the radius 1 of `MSet(Z + Z*Z)`, where all are singular at once. But
that class is rational, and so are others of its kind:

- a group of at most one item;
- a multiset or set of finitely many objects, taken one object after another;
- the cycles of a single object;
- a multiset or cycle with a small max, by its cycle index, if its item holds no group.

An object whose copies weigh as much as itself keeps the power sums from fading, as m·Z does in
`MSet(m*Z + B)` if m is large. So the smallest objects of such an item are taken one by one too.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

from gmpy2 import mpq

from cfgcount.analysis.asymptotics.groups import rotations
from cfgcount.analysis.asymptotics.masses import (
    MAX_WEIGHT_BITS,
    Mass,
    MassTerm,
    Object,
    listed,
    longest,
    sum_of,
    terms_of,
)
from cfgcount.ir import graphs
from cfgcount.ir.program import Group
from cfgcount.ir.system import (
    ONE,
    ZERO,
    Equations,
    Node,
    Number,
    Product,
    Sum,
    operands,
    ordered,
)

_MAX_OBJECTS = 300  # of a finite item; a multiset makes a pole of each
_MAX_NEW_NODES = 3000  # for one group: about a second of analysis
_MAX_PEELS = 3  # sizes of objects that are split off an item; each can double its nodes
_MAX_PEELED = 12  # objects of one size that are split off, and the min of their group


def rewritten(equations: Equations, start: int, labelled: bool) -> tuple[Equations, list[int]]:
    """Takes and gives equations with masses. Also gives the old node that each node comes from."""
    rewriter = _Rewriter(equations, labelled)
    while rewriter.rewrite_below(start, equations):  # One rewriting can make way for another.
        equations = ordered(rewriter.nodes)
    return equations, rewriter.origins


def _term(target: int, share: Number = 1) -> MassTerm:
    return Mass(share), 0, target


class _Rewriter:
    def __init__(self, equations: Equations, labelled: bool) -> None:
        self.nodes, self._least = list(equations.nodes), equations.least
        self.origins = list(range(len(self.nodes)))
        self._labelled = labelled
        sums = (node for node in self.nodes if isinstance(node, Sum))
        self._weighted = any(mass.weight != 1 for node in sums for mass, _, _ in terms_of(node))
        self._peels: Counter[int] = Counter()  # by origin
        self._origin = ONE  # of the group that is being rewritten

    def rewrite_below(self, start: int, equations: Equations) -> bool:
        """One pass, which leaves its work in `nodes`. Returns whether anything changed."""
        self.nodes, self._least = list(equations.nodes), equations.least
        changed = False
        holds_group: set[int] = set()
        for component in graphs.components(list(map(operands, self.nodes)), [start]):
            for index in component:
                group = self.nodes[index]
                if not isinstance(group, Group):
                    continue
                self._origin = self.origins[index]
                recursive = component != [index]
                terms = self._terms(group, not recursive and group.item not in holds_group)
                if terms is None:
                    holds_group.update(component)
                    terms = self._peeled(group, recursive)
                if terms is not None:
                    self.nodes[index] = sum_of(terms)
                    changed = True
            used = (target for index in component for target in operands(self.nodes[index]))
            if not holds_group.isdisjoint(used):
                holds_group.update(component)
        return changed

    def _terms(self, group: Group, plain_item: bool) -> list[MassTerm] | None:
        nothing = [] if group.low else [_term(ONE)]
        if group.high == 0 or self._least[group.item] is None:
            return nothing
        if group.high == 1:
            return [*nothing, _term(group.item)]
        if self._labelled or not plain_item:
            return None
        below = _below(group.item, lambda index: operands(self.nodes[index]))
        objects = self._objects(below)
        if objects is not None and (group.constructor != "Cycle" or len(objects) <= 1):
            terms = self._one_by_one(group, objects)
            if terms is not None:
                return terms
        if group.high is None or group.constructor == "PSet":
            return None
        return self._cycle_index(group, group.high, [i for part in below for i in part if i != ONE])

    def _add(self, node: Node) -> int:
        self.nodes.append(node)
        self.origins.append(self._origin)
        return len(self.nodes) - 1

    def _objects(self, below: list[list[int]]) -> list[Object] | None:
        """All objects of the last node, if they are few."""
        found: dict[int, list[Object]] = {ONE: [Object(1, 0)]}
        for index, *others in below:
            node = self.nodes[index]
            if index == ONE:
                continue
            if others or index in operands(node):
                return None
            objects = listed(node, found, _MAX_OBJECTS)
            if objects is None:
                return None
            found[index] = objects
        return found[below[-1][0]]

    def _one_by_one(self, group: Group, objects: list[Object]) -> list[MassTerm] | None:
        """The group of a finite item, if that is small enough."""
        repeats = group.constructor != "PSet"
        high = group.high if repeats or (group.high or len(objects)) < len(objects) else None
        if not repeats and group.low > len(objects):
            return []
        last = group.low if high is None else high  # Without a max, the states from here are alike.
        if len(objects) * (last + 1) > _MAX_NEW_NODES:
            return None
        empty = self._add(ZERO)
        ends = [ONE if j >= group.low else empty for j in range(last + 1)]
        return self._taking(objects, ends, repeats, high)

    def _taking(
        self, objects: list[Object], rest: list[int], repeats: bool, high: int | None
    ) -> list[MassTerm]:
        """Takes or leaves each object. `rest[j]` is the class of what may follow j items."""
        last = len(rest) - 1
        for weight, size in objects:
            states = [self._add(ZERO) for _ in rest]
            after_taking = states if repeats else rest
            for j, state in enumerate(states):
                taken = (Mass(1, weight), size, after_taking[min(j + 1, last)])
                self.nodes[state] = Sum((_term(rest[j]),) if j == high else (_term(rest[j]), taken))
            rest = states
        return [_term(rest[0])]

    def _peeled(self, group: Group, recursive: bool) -> list[MassTerm] | None:
        """The smallest objects one by one, and then a group of the others, where that can help."""
        if group.constructor == "PSet":
            helps = self._weighted or self._least[group.item] == 0
        else:  # In a recursion, the others would hold these objects' pole.
            helps = self._weighted and group.constructor == "MSet" and not recursive
        if not helps or group.high is not None or group.low > _MAX_PEELED:
            return None
        if self._peels[self._origin] == _MAX_PEELS:
            return None
        below = [index for (index,) in _below(group.item, self._smallest_parts)]
        smallest = self._smallest(below)
        if not smallest or not smallest[group.item]:
            return None
        self._peels[self._origin] += 1
        others = self._others(below, smallest)[group.item]
        lows = range(group.low, -1, -1)
        rest = [self._add(group._replace(item=others, low=low)) for low in lows]
        return self._taking(smallest[group.item], rest, group.constructor == "MSet", None)

    def _is_smallest(self, index: int, term: MassTerm) -> bool:
        """Whether this term makes smallest objects of a sum. Nodes of this pass are left whole."""
        mass, shift, target = term
        if max(index, target) >= len(self._least) or mpq(mass.copies).denominator > 1:
            return False
        return shift + (self._least[target] or 0) == self._least[index]

    def _smallest_parts(self, index: int) -> Sequence[int]:
        node = self.nodes[index]
        if isinstance(node, Sum):
            return [term[2] for term in terms_of(node) if self._is_smallest(index, term)]
        return node if isinstance(node, Product) else ()

    def _smallest(self, below: list[int]) -> dict[int, list[Object]] | None:
        """Each node's smallest objects but for those that hold an item, if they are few."""
        found = {ONE: [Object(1, 0)]}
        for index in below:
            node = self.nodes[index]
            if isinstance(node, Sum):
                node = Sum(
                    tuple([term for term in terms_of(node) if self._is_smallest(index, term)])
                )
            if isinstance(node, Group):
                found[index] = [] if node.low else [Object(1, 0)]
            elif index != ONE:
                objects = listed(node, found, _MAX_PEELED)
                if objects is None:
                    return None
                found[index] = objects
        return found

    def _others(self, below: list[int], smallest: dict[int, list[Object]]) -> dict[int, int]:
        """For each node, a node of all its objects but those listed."""
        others = {ONE: self._add(ZERO)}
        for index in below:
            node = self.nodes[index]
            if not smallest[index]:
                others[index] = index
            elif isinstance(node, Product):
                left, right = node
                terms = [(Mass(1, w), size, others[right]) for w, size in smallest[left]]
                terms.append(_term(self._add(Product(others[left], right))))
                others[index] = self._add(sum_of(terms))
            elif isinstance(node, Group):
                others[index] = self._add(node._replace(low=1) if node.high != 0 else ZERO)
            elif index != ONE:
                assert isinstance(node, Sum)
                terms = [
                    (*term[:2], others[term[2]]) if self._is_smallest(index, term) else term
                    for term in terms_of(node)
                ]
                others[index] = self._add(sum_of(terms))
        return others

    def _cycle_index(self, group: Group, high: int, below: list[int]) -> list[MassTerm] | None:
        sums = [node for node in map(self.nodes.__getitem__, below) if isinstance(node, Sum)]
        bits = longest(mass.weight for node in sums for mass, _, _ in terms_of(node))
        if high * (len(below) + high) > _MAX_NEW_NODES or high * bits > MAX_WEIGHT_BITS:
            return None
        powers = [group.item] + [self._dilated(group.item, below, k) for k in range(2, high + 1)]
        if group.constructor == "Cycle":
            return self._cycles(group, high, powers)
        by_number = [ONE]
        for j in range(1, high + 1):  # Newton's identity
            pairs = zip(powers, reversed(by_number), strict=False)
            terms = [_term(self._add(Product(*pair)), mpq(1, j)) for pair in pairs]
            by_number.append(self._add(sum_of(terms)))
        return list(map(_term, by_number[group.low :]))

    def _cycles(self, group: Group, high: int, powers: list[int]) -> list[MassTerm]:
        terms = []
        for k, power in enumerate(powers, 1):
            share, fewest, _ = rotations(group, k)
            repeated = ONE
            for j in range(1, high // k + 1):
                repeated = self._add(Product(repeated, power))
                if j >= fewest:
                    terms.append(_term(repeated, share / j))
        return terms

    def _dilated(self, item: int, below: list[int], k: int) -> int:
        """A copy of the item, with z^k for z and w^k for each weight."""
        new = {ONE: ONE} | {index: self._add(ZERO) for index in below}
        for index in below:
            node = self.nodes[index]
            if isinstance(node, Product):
                self.nodes[new[index]] = Product(new[node.left], new[node.right])
            else:
                assert isinstance(node, Sum)
                terms = [(Mass(c.copies, c.weight**k), s * k, new[t]) for c, s, t in terms_of(node)]
                self.nodes[new[index]] = sum_of(terms)
        return new[item]


def _below(item: int, parts: Callable[[int], Sequence[int]]) -> list[list[int]]:
    """The strongly connected components that the item reaches, in time for these alone."""
    reached, place = [item], {item: 0}
    for index in reached:
        for target in parts(index):
            if target not in place:
                place[target] = len(reached)
                reached.append(target)
    graph = [[place[target] for target in parts(index)] for index in reached]
    return [[reached[at] for at in component] for component in graphs.components(graph, [0])]
