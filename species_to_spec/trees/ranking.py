"""A ranking orders the inner nodes in time, parents first."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from heapq import heappop, heappush
from itertools import groupby, pairwise
from warnings import warn

from cfgcount import Error
from species_to_spec.trees import seeds
from species_to_spec.trees.raw import is_number, listed, require_species
from species_to_spec.trees.tree import SpeciesTree, labels_of, lengths_of, usual_ranking

MAX_RANKED_SPECIES = 1000
RANKINGS = ("dates", "depth", "labels", "random")
_LEVEL = Fraction(1, 100)  # of the height: more than rounding leaves uneven, less than rates do
_OTHERS = (
    "--ranking labels (numbers on the inner nodes, the largest the oldest) or --ranking random"
)


def ranked(tree: SpeciesTree, method: str | None = None, seed: int | None = None) -> SpeciesTree:
    """The tree with ranks. Raises an Error if it lacks what the method needs.

    With no method, a tree keeps the ranking that it has, and else takes the one usual for it.
    """
    require_species(len(tree.species), MAX_RANKED_SPECIES, " for a ranked model")
    if method is None and tree.ranks:
        return tree
    usual_method, usual_seed = usual_ranking(tree)
    method = method or usual_method
    if method not in RANKINGS:
        raise Error(f"the ranking is {method}, but must be one of {', '.join(RANKINGS)}")
    inner = [node for node, children in enumerate(tree.children) if children]
    if len(inner) < 2:
        order = inner
    elif method == "random":
        order = _random_order(tree, usual_seed if seed is None else seed)
    elif method == "labels":
        order = _earliest_first(tree, _label_times(tree))
    else:
        depths = _depths(tree, method)
        if method == "dates":
            _require_level(tree, depths)
        order = _earliest_first(tree, depths)
        if method == "dates":
            _note_if_ages_disagree(tree, depths, order)
    return with_order(tree, order)


def with_order(tree: SpeciesTree, order: Sequence[int]) -> SpeciesTree:
    """The tree with its inner nodes ranked in this order."""
    ranks = [len(order) + 1] * len(tree.names)
    for rank, node in enumerate(order, 1):
        ranks[node] = rank
    return replace(tree, ranks=tuple(ranks))


def slices(tree: SpeciesTree) -> list[list[int]]:
    """For each slice, the lower ends of the branches alive in it, from left to right."""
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
    """Uniform: a tree of a forest comes first in proportion to its number of inner nodes."""
    weights = [0] * len(tree.names)
    for node in reversed(range(len(weights))):
        if tree.children[node]:
            weights[node] = 1 + sum(weights[child] for child in tree.children[node])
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
    depths, lengths = [Fraction(0)], lengths_of(tree)
    for node in range(1, len(tree.names)):
        if lengths[node] is None and (method == "dates" or tree.children[node]):
            raise Error(
                f"a ranked model needs dates, but the branch above {describe(tree, node)} has no "
                f"length, or one that is not a number. Use {_OTHERS}, or an unranked model"
            )
        depths.append(depths[tree.parents[node]] + (lengths[node] or 0))
    return depths


def _require_level(tree: SpeciesTree, depths: list[Fraction]) -> None:
    leaves = [(depths[tree.numbers[name]], name) for name in tree.species]
    (near, nearest), (far, farthest) = min(leaves), max(leaves)
    if far - near <= _LEVEL * far:
        return
    share = f"{float((far - near) / far):.1%}" if near >= 0 else "more than 100%"
    raise Error(
        f"the tree is not dated: its leaves are uneven by {share} of its height ({nearest} is "
        f"nearest to the root and {farthest} farthest), and 1% is allowed. Use --ranking depth "
        f"(distance from the root as it is), {_OTHERS}"
    )


def _note_if_ages_disagree(tree: SpeciesTree, depths: list[Fraction], order: list[int]) -> None:
    """A node's age is its distance to the farthest leaf below it, or else to the nearest."""
    for extreme in (max, min):
        leaf_depths = list(depths)
        for node in reversed(order):
            leaf_depths[node] = extreme(leaf_depths[child] for child in tree.children[node])
        for first, second in pairwise(order):
            younger = leaf_depths[first] - depths[first] < leaf_depths[second] - depths[second]
            if younger and not tree.holds(first, second):
                warn(
                    "the leaves are not quite level, and depth and age rank the nodes differently: "
                    f"{describe(tree, first)} ranks before {describe(tree, second)} by its depth "
                    "from the root, which is used, but is younger by its age above the leaves",
                    stacklevel=4,
                )
                return


def _label_times(tree: SpeciesTree) -> list[Fraction]:
    times, labels = [Fraction(0)] * len(tree.names), labels_of(tree)
    for node, label in enumerate(labels):
        if not tree.children[node]:
            continue
        if not is_number(label):
            has = f"the label {label}" if label else "none"
            need = "--ranking labels needs a number on every inner node"
            raise Error(f"{need}, but {describe(tree, node)} has {has}")
        times[node], parent = -Fraction(label), tree.parents[node]
        if node and times[node] < times[parent]:
            raise Error(
                "--ranking labels takes the largest number as the oldest, but "
                f"{describe(tree, node)} has {label}, more than its parent's {labels[parent]}"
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
        fault = f"a negative length dates {listed(inverted)} before its parent"
        warn(f"{fault}; parents still rank first", stacklevel=4)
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
