"""Each set and cycle in terms of sums, products and the three linear nodes.

This is all that counting knows of constructors. Objects that have atoms are counted by pointing at
one, and those of size 0 by Pólya's cycle index. A_k is the item with each weight raised to the
power k, and a labelled spec has only k = 1. Every term has a meaning, which is what the samplers
follow: Dilate repeats an object k times, and a product puts two runs of items side by side.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from math import ceil
from typing import NamedTuple

from gmpy2 import mpq

from cfgcount.errors import Error
from cfgcount.ir.program import Group
from cfgcount.ir.system import ONE, ZERO, Dilate, Node, Number, Point, Product, Sum, Unpoint
from cfgcount.rotations import totient

_TERMS_A_NODE = 5  # in memory
_INSTEAD = {  # from a constructor, and whether the spec is labelled, to the one to use
    ("MSet", True): "Set",
    ("PSet", True): "Set",
    ("Set", False): "MSet if items may repeat, or PSet if they may not",
}


def require_fit(constructor: str, labelled: bool) -> None:
    if instead := _INSTEAD.get((constructor, labelled)):
        kind = "a labelled spec" if labelled else "a spec without the line labelled"
        raise Error(f"{constructor} does not go in {kind}: use {instead}")


def fewest_items(constructor: str) -> int:
    return 1 if constructor == "Cycle" else 0


def repeats_items(constructor: str) -> bool:
    """Whether an item of size 0 can come any number of times."""
    return constructor != "PSet"


class Builder:
    """Appends nodes to a list, each only once."""

    def __init__(self, nodes: list[Node]) -> None:
        self.nodes = nodes
        self._made: dict[tuple[type, Node], int] = {}
        self._repeats: dict[tuple[int, int, int | None], int] = {}

    def reserve(self) -> int:
        """A node to be filled in later, for one that uses itself."""
        self.nodes.append(ZERO)
        return len(self.nodes) - 1

    def add(self, node: Node) -> int:
        index = self._made.setdefault((type(node), node), len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index

    def sum(self, terms: Iterable[tuple[Number, int]]) -> int:
        node = Sum(tuple([(coefficient, 0, target) for coefficient, target in terms]))
        if len(node.terms) == 1 and node.terms[0][0] == 1:
            return node.terms[0][2]
        return self.add(node)

    def product(self, left: int, right: int) -> int:
        return left + right if ONE in (left, right) else self.add(Product(left, right))

    def sequence(self, item: int, low: int, high: int | None) -> int:
        """Of low to high items, by halving, so that the recursion is some twenty calls deep."""
        key = item, low, high
        if key not in self._repeats:
            self._repeats[key] = self._sequence(item, low, high)
        return self._repeats[key]

    def _sequence(self, item: int, low: int, high: int | None) -> int:
        def exactly(times: int) -> int:
            return self.sequence(item, times, times)

        if low == high and low < 2:
            return item if low else ONE
        if low == high:
            return self.product(exactly(low // 2), exactly(low - low // 2))
        if low:
            more = None if high is None else high - low
            return self.product(exactly(low), self.sequence(item, 0, more))
        if high is None:
            node = self.reserve()
            self.nodes[node] = Sum(((1, 0, ONE), (1, 0, self.product(item, node))))
            return node
        half = (high + 1) // 2  # Either fewer than half, or half and the rest.
        shorter, longer = self.sequence(item, 0, half - 1), self.sequence(item, half, high)
        return self.sum([(1, shorter), (1, longer)])


class Items(NamedTuple):
    """What a collection is made of, up to the size that is asked for."""

    power: Callable[[int], int]  # from k to the node of A_k
    most: int  # how many items that have atoms fit in that size
    most_empty: int  # how many items of size 0 one collection can hold
    labelled: bool
    all_alike: bool  # whether only the number of items of size 0 matters, not which they are

    def repeats(self, room: int) -> range:
        """How many times one item can be repeated, where so many more items fit."""
        return range(1, (min(room, 1) if self.labelled else room) + 1)


class SetRows(NamedTuple):
    """The nodes of a lowered set."""

    rows: list[int]  # `rows[s]` counts the ways to finish once s items that have atoms are placed.
    endless: bool  # whether the last row stands for all later ones too; if not, they are zero
    empties: list[int]  # `empties[e]` counts, at size 0, the sets of exactly e items.


def pair(build: Builder, items: Items) -> Sum:
    """(A(z)² + A₂(z²)) / 2."""
    square = build.add(Product(items.power(1), items.power(1)))
    twice = build.add(Dilate(((1, 2, items.power(2)),)))
    return Sum(((mpq(1, 2), 0, square), (mpq(1, 2), 0, twice)))


def _effective_high(group: Group, items: Items) -> int | None:
    """A bound that no object of the size can reach is no bound."""
    if group.high is None or group.high >= items.most + items.most_empty:
        return None
    return group.high


def nodes_needed(group: Group, items: Items) -> int:
    """About how many nodes lowering it makes, with a few terms of a sum counted as one."""
    high = _effective_high(group, items)
    rows = min(group.low if high is None else high, items.most)
    if items.labelled:
        return rows
    if group.constructor == "Cycle":
        return items.most
    terms = (rows + 1) * items.most if high is None else 0
    return (rows**2 + (not items.all_alike) * items.most_empty**2) // 2 + terms // _TERMS_A_NODE


def set_rows(build: Builder, group: Group, items: Items) -> SetRows:
    """n · row_s[n] = Σ_k ± (Point A_k)(z^k) · row_(s+k): the atom pointed at lies in k equal items.

    The signs alternate in a PSet, which cancels the sets that hold an item twice.
    """
    sign = 1 if repeats_items(group.constructor) else -1
    low, high = group.low, _effective_high(group, items)
    endless = high is None and low <= items.most
    last = low if endless else min(items.most, items.most if high is None else high)
    empties = (_binomials if items.all_alike else _empty_sets)(build, items, sign)

    def pointed(repeats: Sequence[int]) -> int:
        terms = [(sign ** (k - 1), k, build.add(Point(items.power(k)))) for k in repeats]
        return build.add(Dilate(tuple(terms)))

    if low > items.most + items.most_empty:
        return SetRows([build.add(ZERO)], False, empties)
    rows = [build.reserve() for _ in range(last + 1)]
    for placed, row in enumerate(rows):
        repeats = items.repeats((items.most if endless else last) - placed)
        apart = max(0, last - placed - 1) if endless else len(repeats)
        terms = [build.product(pointed([k]), rows[placed + k]) for k in repeats[:apart]]
        if repeats[apart:]:
            terms.append(build.product(pointed(repeats[apart:]), rows[last]))
        allowed = slice(max(0, low - placed), None if high is None else high - placed + 1)
        with_atoms = build.sum((1, term) for term in terms)
        build.nodes[row] = Unpoint(with_atoms, build.sum((1, e) for e in empties[allowed]))
    return SetRows(rows, endless, empties)


def _binomials(build: Builder, items: Items, sign: int) -> list[int]:
    """With every A_k alike, the cycle index comes down to e · Z_e = Z_(e−1) · (A ± (e − 1))."""
    sets = [ONE]
    for number in range(1, items.most_empty + 1):
        terms = [(mpq(1, number), items.power(1)), (mpq(sign * (number - 1), number), ONE)]
        sets.append(build.product(sets[-1], build.sum(term for term in terms if term[0])))
    return sets


def _empty_sets(build: Builder, items: Items, sign: int) -> list[int]:
    """The cycle index of the symmetric group: e · Z_e = Σ_k ± A_k · Z_(e−k)."""
    repeated = [
        build.add(Dilate(((sign ** (k - 1), k, items.power(k)),)))
        for k in range(1, items.most_empty + 1)
    ]
    sets = [ONE]
    for number in range(1, items.most_empty + 1):
        products = map(build.product, repeated, reversed(sets))
        sets.append(build.sum((mpq(1, number), product) for product in products))
    return sets


def cycle(build: Builder, group: Group, items: Items) -> int:
    """n · C[n] = Σ_k φ(k) · (Point A_k · a sequence of A_k)(z^k): the cycle has k equal parts."""
    high = _effective_high(group, items)
    if group.low > items.most + items.most_empty:
        return build.add(ZERO)
    terms = []
    for k in items.repeats(items.most):
        fewest, most = ceil(group.low / k), None if high is None else high // k
        if items.most_empty:  # Then a sequence needs its bound.
            most = (group.high or 0) // k
        if most is None or fewest <= most:
            item = items.power(k)
            rest = build.sequence(item, fewest - 1, None if most is None else most - 1)
            terms.append((totient(k), k, build.product(build.add(Point(item)), rest)))
    empty = []  # by Burnside's lemma, for each number of items
    for k in range(1, items.most_empty + 1):
        for part in range(ceil(group.low / k), items.most_empty // k + 1):
            repeated = Dilate(((1, k, build.sequence(items.power(k), part, part)),))
            empty.append((mpq(totient(k), k * part), build.add(repeated)))
    return build.add(Unpoint(build.add(Dilate(tuple(terms))), build.sum(empty)))
