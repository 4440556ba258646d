"""A rooted binary species tree, and the functions that make one."""

# Users' pickles name the private fields, so the functions here read them for other modules.
# ruff: noqa: SLF001

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import count

from species_to_spec.trees.newick import quoted, write
from species_to_spec.trees.raw import Clade, Length, exact

_SUPPORT = re.compile(r"[-+.eE/%]*+[0-9][-+0-9.eE/%]*+")


@dataclass(frozen=True, repr=False)
class SpeciesTree:
    """Made by `read_tree`. Nodes are numbered in preorder from 0, and each has a name of its own.

    `ranks` is None, or the slice at which each node's branch ends: 1 for the root, k for the k
    leaves. `str` gives Newick, in which the lengths of a ranked tree are differences of ranks.
    It is immutable, so threads may share one.
    """

    names: tuple[str, ...]
    children: tuple[tuple[int, ...], ...]
    ranks: tuple[int, ...] | None = None
    _lengths: tuple[Length, ...] = field(default=(), compare=False)
    _labels: tuple[str, ...] = field(default=(), compare=False)  # as the file has them
    _ranking: str = field(default="dates", compare=False)  # the method to use if none is asked for
    _seed: int | None = field(default=None, compare=False)

    @cached_property
    def parents(self) -> tuple[int, ...]:
        """The parent of each node, and −1 for the root."""
        parents = [-1] * len(self.names)
        for node, children in enumerate(self.children):
            for child in children:
                parents[child] = node
        return tuple(parents)

    @cached_property
    def species(self) -> tuple[str, ...]:
        """The names of the leaves, from left to right."""
        return tuple(
            name for name, children in zip(self.names, self.children, strict=True) if not children
        )

    @cached_property
    def numbers(self) -> dict[str, int]:
        """From a name to its node."""
        return {name: node for node, name in enumerate(self.names)}

    @cached_property
    def _ends(self) -> list[int]:
        ends = list(range(1, len(self.names) + 1))
        for node in reversed(range(len(ends))):
            if self.children[node]:
                ends[node] = ends[self.children[node][1]]
        return ends

    def holds(self, upper: int, lower: int) -> bool:
        """Whether `lower` is `upper`, or lies below it."""
        return upper <= lower < self._ends[upper]

    def __str__(self) -> str:
        def label(node: int) -> str:
            name = quoted(self.names[node])
            if not self.ranks:
                return name
            return f"{name}:{self.ranks[node] - self.ranks[max(0, self.parents[node])]}"

        return write(0, self.children, label)

    def __repr__(self) -> str:
        return f"<SpeciesTree of {len(self.species)} species{', ranked' if self.ranks else ''}>"


def lengths_of(tree: SpeciesTree) -> list[Fraction | None]:
    """The length of the branch above each node, or None where the file has none."""
    return [exact(length) for length in tree._lengths] or [None] * len(tree.names)


def labels_of(tree: SpeciesTree) -> tuple[str, ...]:
    """The label of each node as the file has it."""
    return tree._labels or ("",) * len(tree.names)


def usual_ranking(tree: SpeciesTree) -> tuple[str, int | None]:
    """The method that ranks the tree if none is asked for, and the seed that it was read with."""
    return tree._ranking, tree._seed


def subtree_ends(tree: SpeciesTree) -> list[int]:
    """For each node, the number that follows those of all nodes below it."""
    return tree._ends


def from_clade(
    root: Clade,
    name_in: Callable[[str], str] = str,
    ranking: str = "dates",
    seed: int | None = None,
) -> SpeciesTree:
    """From a tree that is binary already. `name_in` finds the name in an inner node's label."""
    clades = list(root.preorder())
    number = {clade: index for index, clade in enumerate(clades)}
    return SpeciesTree(
        _names(clades, name_in),
        tuple([tuple([number[child] for child in clade.children]) for clade in clades]),
        _lengths=tuple([clade.written for clade in clades]),
        _labels=tuple([clade.label for clade in clades]),
        _ranking=ranking,
        _seed=seed,
    )


def _names(clades: list[Clade], name_in: Callable[[str], str]) -> tuple[str, ...]:
    """An inner node whose name is missing, shared or a support value gets n1, n2….

    Whole numbers are names only if every inner node has one of its own.
    """
    names = [name_in(clade.label) if clade.children else clade.label for clade in clades]
    inner = [node for node, clade in enumerate(clades) if clade.children]
    times = Counter(names)
    if all(times[names[node]] == 1 and names[node].isdigit() for node in inner):
        return tuple(names)
    fresh = (name for number in count(1) if (name := f"n{number}") not in times)
    for node in inner:
        name = names[node]
        if times[name] > 1 or not name.strip() or _SUPPORT.fullmatch(name):
            names[node] = next(fresh)
    return tuple(names)
