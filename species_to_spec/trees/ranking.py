"""A ranking orders the inner nodes in time, parents first."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from heapq import heappop, heappush
from itertools import groupby
from warnings import warn

from cfgcount import Error
from species_to_spec.trees import seeds
from species_to_spec.trees.raw import branch_length, listed, require_species
from species_to_spec.trees.tree import SpeciesTree

MAX_RANKED_SPECIES = 1000
RANKINGS = ("dates", "depth", "labels", "random")
_LEVEL = Fraction(1, 100)
_OTHERS = (
    "--ranking labels (numbers on the inner nodes, the largest the oldest) or --ranking random"
)


def ranked(tree: SpeciesTree, method: str | None = None, seed: int | None = None) -> SpeciesTree:
    """With no method, a tree keeps the ranking that it has, and else takes the one usual for it."""
    require_species(len(tree.species), MAX_RANKED_SPECIES, " for a ranked model")
    if method is None and tree.ranks:
        return tree
    method = method or tree._ranking
    if method not in RANKINGS:
        raise Error(f"the ranking is {method}, but must be one of {', '.join(RANKINGS)}")
    inner = [node for node, children in enumerate(tree.children) if children]
    if len(inner) < 2:
        order = inner
    elif method == "random":
        order = _random_order(tree, tree._seed if seed is None else seed)
    else:
        order = _earliest_first(
            tree, _label_times(tree) if method == "labels" else _depths(tree, method)
        )
    return with_order(tree, order)


def with_order(tree: SpeciesTree, order: Sequence[int]) -> SpeciesTree:
    ranks = [len(order) + 1] * len(tree.names)
    for rank, node in enumerate(order, 1):
        ranks[node] = rank
    return replace(tree, ranks=tuple(ranks))


def slices(tree: SpeciesTree) -> list[list[int]]:
    """For slices 1 to k, the branches alive in it, from left to right. A branch is named by its lower end."""
    assert tree.ranks
    found = [[0]]
    for rank in range(1, len(tree.species)):
        found.append(
            [b for u in found[-1] for b in (tree.children[u] if tree.ranks[u] == rank else (u,))]
        )
    return found


def _inner_children(tree: SpeciesTree, node: int) -> list[int]:
    return [child for child in tree.children[node] if tree.children[child]]


def _random_order(tree: SpeciesTree, seed: int | None) -> list[int]:
    """Of all orders of a forest, the share that begins with a given root is that tree's share of the nodes."""
    weights = [0] * len(tree.names)
    for node in reversed(range(len(weights))):
        weights[node] = sum(weights[child] for child in tree.children[node]) + bool(
            tree.children[node]
        )
    forced = all(len(_inner_children(tree, node)) < 2 for node in range(len(weights)))
    random = seeds.generator(0 if forced else seeds.settled(seed), "ranking")
    order, ready = [], [0]
    for remaining in range(weights[0], 0, -1):
        point, at = random.randrange(remaining), 0
        while (point := point - weights[ready[at]]) >= 0:
            at += 1
        order.append(ready.pop(at))
        ready += _inner_children(tree, order[-1])
    return order


def _depths(tree: SpeciesTree, method: str) -> list[Fraction]:
    depths = [Fraction(0)]
    for node in range(1, len(tree.names)):
        length = tree._lengths[node] if tree._lengths else None
        if length is None and (method == "dates" or tree.children[node]):
            raise Error(
                f"a ranked model needs dates, but the branch above {describe(tree, node)} has no length. "
                f"Use {_OTHERS}, or an unranked model"
            )
        depths.append(depths[tree.parents[node]] + (length or 0))
    leaves = sorted(
        (depths[node], tree.names[node]) for node, below in enumerate(tree.children) if not below
    )
    (near, nearest), (far, farthest) = leaves[0], leaves[-1]
    if method == "dates" and far - near > _LEVEL * far:
        share = (
            f"{float(min((far - near) / far, Fraction(10**6))):.1%}"
            if far > 0
            else "more than 100%"
        )
        raise Error(
            f"the tree is not dated: its leaves are uneven by {share} of its height ({nearest} is nearest to "
            f"the root and {farthest} farthest), and 1% is allowed. Use --ranking depth (distance from the "
            f"root as it is), {_OTHERS}"
        )
    return depths


def _label_times(tree: SpeciesTree) -> list[Fraction]:
    times = [Fraction(0)] * len(tree.names)
    for node, children in enumerate(tree.children):
        if not children:
            continue
        label = tree._labels[node] if tree._labels else ""
        try:
            times[node] = -branch_length(label)
        except Error:
            has = f"the label {label}" if label else "none"
            message = f"--ranking labels needs a number on every inner node, but {describe(tree, node)} has {has}"
            raise Error(message) from None
        if node and times[node] < times[tree.parents[node]]:
            raise Error(
                f"--ranking labels takes the largest number as the oldest, but {describe(tree, node)} has "
                f"{label}, more than its parent's {tree._labels[tree.parents[node]]}"
            )
    return times


def _earliest_first(tree: SpeciesTree, times: list[Fraction]) -> list[int]:
    """Of equal times the first in preorder wins, so a parent comes before its child."""
    order, ready = [], [(times[0], 0)]
    while ready:
        order.append(heappop(ready)[1])
        for child in _inner_children(tree, order[-1]):
            heappush(ready, (times[child], child))
    inverted = [
        describe(tree, node) for node in order[1:] if times[node] < times[tree.parents[node]]
    ]
    if inverted:
        warn(
            f"a negative length dates {listed(inverted)} before its parent; parents still rank first",
            stacklevel=4,
        )
    runs = [
        list(nodes) for _, nodes in groupby(sorted(order, key=times.__getitem__), times.__getitem__)
    ]
    ties = [" = ".join(describe(tree, node) for node in run) for run in runs if len(run) > 1]
    if ties:
        warn(
            f"equal dates are ranked parents first, then from left to right: {listed(ties, 30)}",
            stacklevel=4,
        )
    return order


def describe(tree: SpeciesTree, node: int) -> str:
    """A name that we made up means nothing in the user's file, so two leaves come with it."""
    if not tree.children[node]:
        return tree.names[node]
    ends = list(tree.children[node])
    while any(tree.children[end] for end in ends):
        ends = [(tree.children[end] or (end,))[0] for end in ends]
    return f"{tree.names[node]} (the ancestor of {tree.names[ends[0]]} and {tree.names[ends[1]]})"
