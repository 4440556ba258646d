"""A rooted binary species tree."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import count

from species_to_spec.trees.newick import quoted, write
from species_to_spec.trees.raw import Clade

_SUPPORT = re.compile(r"[-+0-9.eE/%]*[0-9][-+0-9.eE/%]*")


@dataclass(frozen=True, repr=False)
class SpeciesTree:
    """Made by `read_tree`. Nodes are numbered in preorder, so the root is 0, and each has a name of its own.

    `ranks` is None, or the slice at which each node's branch ends: 1 for the root, k for the k leaves.
    `str` gives Newick, in which the branch lengths of a ranked tree are differences of ranks.
    """

    names: tuple[str, ...]
    children: tuple[tuple[int, ...], ...]
    ranks: tuple[int, ...] | None = None
    _lengths: tuple[Fraction | None, ...] = field(default=(), compare=False)
    _labels: tuple[str, ...] = field(default=(), compare=False)  # as the file has them
    _ranking: str = field(default="dates", compare=False)  # the method to use if none is asked for
    _seed: int | None = field(default=None, compare=False)

    @cached_property
    def parents(self) -> tuple[int, ...]:
        """−1 for the root."""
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
            length = (
                f":{self.ranks[node] - self.ranks[max(0, self.parents[node])]}"
                if self.ranks
                else ""
            )
            return quoted(self.names[node]) + length

        return write(0, self.children, label)

    def __repr__(self) -> str:
        return f"<SpeciesTree of {len(self.species)} species{', ranked' if self.ranks else ''}>"


def from_clade(root: Clade) -> SpeciesTree:
    """From a tree that is binary already."""
    clades = list(root.preorder())
    number = {clade: index for index, clade in enumerate(clades)}
    return SpeciesTree(
        _names(clades),
        tuple(tuple(number[child] for child in clade.children) for clade in clades),
        _lengths=tuple(clade.length for clade in clades),
        _labels=tuple(clade.label for clade in clades),
    )


def _names(clades: list[Clade]) -> tuple[str, ...]:
    """An inner node keeps its label, unless that is shared or is a support value. Then it gets n1, n2…."""
    times = Counter(clade.label for clade in clades)
    numbered = all(
        times[clade.label] == 1 and clade.label.isdigit() for clade in clades if clade.children
    )
    fresh = (name for number in count(1) if (name := f"n{number}") not in times)

    def keeps(clade: Clade) -> bool:
        own = bool(clade.label.strip()) and times[clade.label] == 1
        return not clade.children or numbered or (own and not _SUPPORT.fullmatch(clade.label))

    return tuple(clade.label if keeps(clade) else next(fresh) for clade in clades)
