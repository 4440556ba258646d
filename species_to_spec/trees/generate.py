"""Trees made to order: `caterpillar:K`, `balanced:K` and `random:K`."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import cache

import cfgcount
from species_to_spec.trees import seeds
from species_to_spec.trees.raw import Clade, require_species
from species_to_spec.trees.tree import SpeciesTree, from_clade

KINDS = ("caterpillar", "balanced", "random")
_SIGNS = re.compile("[()Z]")


def generate(kind: str, k: int, seed: int | None) -> SpeciesTree:
    """A tree of one of the KINDS, with k species. Raises an Error if k is out of range."""
    if k < 1:
        raise cfgcount.Error("a tree needs at least 1 species")
    require_species(k)
    if kind == "random":
        seed = seeds.settled(seed)
        root = from_brackets(str(shapes().sample(k, seed=seed)))
    elif kind == "caterpillar":
        root = _split(k, lambda size: size - 1)
    else:
        root = _split(k, lambda size: size // 2)
    return named(root, seed)


def named(root: Clade, seed: int | None) -> SpeciesTree:
    """With the species s1, s2…, and a random ranking if one is needed."""
    for number, leaf in enumerate((clade for clade in root.preorder() if not clade.children), 1):
        leaf.label = f"s{number}"
    return from_clade(root, ranking="random", seed=seed)


@cache
def shapes() -> cfgcount.Grammar:
    """Unordered, as in the paper: a tree and its mirror image are one shape."""
    return cfgcount.compile("Shape = Z + MSet(Shape, min=2, max=2)")


def from_brackets(shape: str) -> Clade:
    """From the text of a shape, in which only the brackets and each leaf's Z count."""
    path = [Clade()]
    for sign in _SIGNS.findall(shape):
        if sign == ")":
            path.pop()
            continue
        clade = Clade()
        path[-1].children.append(clade)
        if sign == "(":
            path.append(clade)
    return path[0].children[0]


def _split(k: int, left_share: Callable[[int], int]) -> Clade:
    root = Clade()
    stack = [(root, k)]
    while stack:
        clade, size = stack.pop()
        if size > 1:
            clade.children = [Clade(), Clade()]
            stack += zip(clade.children, (left_share(size), size - left_share(size)), strict=True)
    return root
