"""A rooted binary species tree."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import count

from cfgcount import Error
from species_to_spec.trees.newick import quoted
from species_to_spec.trees.raw import Clade, listed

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
        return tuple(name for name, children in zip(self.names, self.children, strict=True) if not children)

    def __str__(self) -> str:
        out: list[str] = []
        stack: list[int | str] = [0]
        while stack:
            node = stack.pop()
            if isinstance(node, str):
                out.append(node)
                continue
            label = quoted(self.names[node])
            if self.ranks:
                label += f":{self.ranks[node] - self.ranks[max(0, self.parents[node])]}"
            match self.children[node]:
                case left, right:
                    stack += (f"){label}", right, ",", left, "(")
                case _:
                    out.append(label)
        return "".join(out) + ";"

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


def require_distinct_leaves(root: Clade) -> None:
    repeated = [name for name, times in Counter(root.leaves()).items() if times > 1]
    if repeated:
        raise Error(f"more than one leaf is named {listed(repeated)}; each species needs a name of its own")


def _names(clades: list[Clade]) -> tuple[str, ...]:
    """An inner node keeps its label, unless that is shared or is a support value. Then it gets n1, n2…."""
    times = Counter(clade.label for clade in clades)
    numbered = all(times[clade.label] == 1 and clade.label.isdigit() for clade in clades if clade.children)
    fresh = (name for number in count(1) if (name := f"n{number}") not in times)

    def keeps(clade: Clade) -> bool:
        own = bool(clade.label.strip()) and times[clade.label] == 1
        return not clade.children or numbered or (own and not _SUPPORT.fullmatch(clade.label))

    return tuple(clade.label if keeps(clade) else next(fresh) for clade in clades)
