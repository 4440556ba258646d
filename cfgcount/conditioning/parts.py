"""Data → its parts, and the ways that each splits between two factors.

This is all that differs between one kind of data and another. The parts of a tree are its clades,
and the subsets of the children of a polytomy. Those of a vector are the vectors below it.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterator, Sequence
from math import prod

from cfgcount.errors import Error

Tree = str | Sequence["Tree"]

EMPTY = 0  # the part that holds no atom
NO_LEAF = -1
MAX_CHILDREN = 12  # A polytomy of so many has 4,096 parts and 261,625 splits.
_MAX_NODES = 10**7  # A list that holds itself would have no end.

# A *closed* side of a split is one child of the node: no event may take its children as its own.
FIRST_CLOSED, SECOND_CLOSED = 1, 2
CLOSED = FIRST_CLOSED | SECOND_CLOSED


class Parts:
    """A part comes after the sides of its splits, and the last is all of the data.

    A split is (first, second, which sides are closed), and stands for both of its orders. In a
    tree, the first side of each split of a part holds one and the same leaf.
    """

    def __init__(self) -> None:
        self.splits = array("i")
        self.split_ends = array("q", [0])
        self.leaves = array("i", [NO_LEAF])  # for a part of one atom, the index of its name
        self.names: dict[str, int] = {}
        self.numbers: dict[int, int] = {}  # from a leaf of a tree to its place, from 1

    def __len__(self) -> int:
        return len(self.leaves)

    def add(self, splits: Sequence[int], name: str | None = None) -> int:
        self.splits.extend(splits)
        self.split_ends.append(len(self.splits) // 3)
        self.leaves.append(
            NO_LEAF if name is None else self.names.setdefault(name, len(self.names))
        )
        return len(self.leaves) - 1

    def add_leaf(self, name: str) -> int:
        """The next leaf of a tree. This and `add_pair` are `add`, at half its cost."""
        part, names = len(self.leaves), self.names
        self.split_ends.append(self.split_ends[-1])
        self.leaves.append(names.setdefault(name, len(names)))
        self.numbers[part] = len(self.numbers) + 1
        return part

    def add_pair(self, first: int, second: int) -> int:
        self.splits.fromlist([first, second, CLOSED])
        self.split_ends.append(self.split_ends[-1] + 1)
        self.leaves.append(NO_LEAF)
        return len(self.leaves) - 1

    def splits_of(self, part: int) -> Iterator[tuple[int, int, int]]:
        own = self.splits[3 * self.split_ends[part - 1] : 3 * self.split_ends[part]] if part else ()
        return zip(own[::3], own[1::3], own[2::3], strict=True)

    def leaves_of(self, part: int) -> tuple[int, ...]:
        """The numbers of a tree's leaves in this part."""
        found, pending = [], [part]
        while pending:
            part = pending.pop()
            if part in self.numbers:
                found.append(self.numbers[part])
            else:
                first = 3 * self.split_ends[part - 1]
                pending += self.splits[first : first + 2]
        return tuple(sorted(found))


class _Subsets:
    """The parts that some of the neighbours of one node make together, by their bit masks."""

    def __init__(self, parts: Parts, members: Sequence[int]) -> None:
        self._parts = parts
        self.part = {1 << at: member for at, member in enumerate(members)}

    def splits(self, mask: int) -> list[int]:
        found: list[int] = []
        lowest = mask & -mask
        rest = second = mask ^ lowest
        while second:
            first = mask ^ second
            closed = FIRST_CLOSED * (first == lowest) + SECOND_CLOSED * (second.bit_count() == 1)
            found += (self.part[first], self.part[second], closed)
            second = (second - 1) & rest
        return found

    def fill(self, masks: range) -> None:
        for mask in masks:
            if mask not in self.part:
                self.part[mask] = self._parts.add(self.splits(mask))


def of_tree(tree: Tree, unrooted: bool) -> Parts:
    parts = Parts()
    below: dict[int, list[int]] = {}  # from a clade to its children
    subsets: dict[int, _Subsets] = {}
    done: list[int] = []
    pending: list[Tree | int] = [tree]  # A number closes a node of so many children.
    while pending:
        node = pending.pop()
        if isinstance(node, str):
            done.append(parts.add_leaf(node))
        elif node is _CLOSES[2] and not unrooted:
            second = done.pop()
            done[-1] = parts.add_pair(done[-1], second)
        elif isinstance(node, _Close):
            children = done[-node:]
            family = _Subsets(parts, children)
            family.fill(range(1, 1 << node))
            clade = family.part[(1 << node) - 1]
            below[clade], subsets[clade] = children, family
            done[-node:] = [clade]
        else:
            pending += _opened(node, len(pending) + len(parts.numbers))
    if unrooted and below:
        _add_rootings(parts, below, subsets)
    return parts


class _Close(int):
    """Told by its type from a number in the user's tree, which is a fault."""


_CLOSES = [_Close(children) for children in range(MAX_CHILDREN + 1)]
_NODE_TYPES = tuple, list


def _opened(node: object, seen: int) -> list[Tree | int]:
    if not isinstance(node, _NODE_TYPES) or not node:
        raise Error(f"a tree is nested tuples or lists whose leaves name atoms, but has {node!r}")
    if len(node) > MAX_CHILDREN:
        raise Error(f"a node has {len(node)} children, past the limit of {MAX_CHILDREN}")
    if seen > _MAX_NODES:
        raise Error(f"the tree has more than {_MAX_NODES:,} nodes, which is the limit")
    return [_CLOSES[len(node)], *node[::-1]] if len(node) > 1 else [node[0]]


def _add_rootings(parts: Parts, below: dict[int, list[int]], subsets: dict[int, _Subsets]) -> None:
    """Adds the far side of each edge, top down, and a last part that each rooting splits."""
    top = len(parts) - 1
    above: dict[int, int] = {}  # from a clade to the rest of the tree
    rootings: list[int] = []
    for clade in reversed(below):
        children, family = below[clade], subsets[clade]
        degree = len(children) + (clade != top)
        everything = (1 << degree) - 1
        if clade != top:
            family.part[1 << len(children)] = above[clade]
            family.fill(range(1 << len(children), everything))
        for at, child in enumerate(children):
            above[child] = family.part[everything ^ 1 << at]
        for child in children[: 1 if degree == 2 else None]:  # A root of two children is one edge.
            rootings += (child, above[child], CLOSED)
        for mask in range(1, everything, 2):  # A root can lie within a polytomy too.
            if 1 < mask.bit_count() < degree - 1:
                rootings += (family.part[mask], family.part[everything ^ mask], CLOSED)
    parts.add(rootings)


def vector_size(counts: Sequence[int]) -> tuple[int, int]:
    """How many parts and splits `of_vector` would make."""
    return prod(n + 1 for n in counts), prod((n + 1) * (n + 2) // 2 for n in counts) // 2


def of_vector(names: Sequence[str], counts: Sequence[int]) -> Parts:
    """A vector's index has a digit for each name, so two sides' indices add up to the whole."""
    import numpy as np

    first = second = np.zeros(1, np.int32)
    step, units = 1, {}
    for name, count in zip(names, counts, strict=True):
        whole, own = np.tril_indices(count + 1)
        first = np.add.outer(own.astype(np.int32) * step, first).ravel()
        second = np.add.outer((whole - own).astype(np.int32) * step, second).ravel()
        units[step] = name
        step *= count + 1
    proper = (first > 0) & (first <= second)
    first, second = first[proper], second[proper]
    order = np.argsort(first + second, kind="stable")
    parts = Parts()
    splits = np.stack([first[order], second[order], np.zeros_like(first)], axis=1)
    parts.splits = array("i", splits.tobytes())
    ends = np.bincount(first + second, minlength=step).cumsum(dtype=np.int64)
    parts.split_ends = array("q", ends.tobytes())
    parts.leaves *= step
    for unit, name in units.items():
        parts.leaves[unit] = parts.names.setdefault(name, len(parts.names))
    return parts
