"""The branch lengths of a species tree ⇄ its dates, as the `meta` lines of a spec carry them.

A date is an age: the time before the present, in the tree's own units. `meta dates` has that of
the top of the root's branch, then those of the inner nodes in preorder. `meta branch_lengths` asks
the formats of gene trees for lengths.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple
from warnings import warn

from cfgcount import Error
from species_to_spec.trees.ranking import describe
from species_to_spec.trees.tree import SpeciesTree, lengths_of

_DATES, _LENGTHS = "dates", "branch_lengths"
_LEVEL = Fraction(1, 100)  # of the height, as for a ranking by dates
_UNSEEN = Fraction(1, 10**6)  # of the height: leaves that differ by less deserve no note
_LARGEST = 10**300  # Dates become floats, and their sums must stay finite.


class Dates(NamedTuple):
    """For each branch, the ages of its two ends. Leaves end at 0."""

    tops: list[float]
    ends: list[float]


def dates_meta(tree: SpeciesTree, dated: bool) -> dict[str, str]:
    """The lines for a spec, or none if the tree has no dates.

    `dated` asks for branch lengths too, and then an Error says why there can be none.
    """
    if dated and not tree.ranks:
        raise Error("--dated needs a ranked model, such as rDLT: only there have events a time")
    try:
        ages = _ages(tree, with_notes=dated)
    except Error as error:
        if dated:
            raise Error(f"--dated needs a dated tree, but {error.message}") from None
        return {}
    text = " ".join(repr(float(age)).removesuffix(".0") for age in ages)
    return {_DATES: text, _LENGTHS: _DATES} if dated else {_DATES: text}


def _ages(tree: SpeciesTree, with_notes: bool) -> list[Fraction]:
    """Measured from the root, as the ranking is. The farthest leaf is the present."""
    lengths = lengths_of(tree)
    depths = [Fraction(0)]
    reached = [Fraction(0)]  # A negative length puts a node at its parent's date, not before.
    for node in range(1, len(lengths)):
        length, parent = lengths[node], tree.parents[node]
        if length is None:
            raise Error(f"the branch above {describe(tree, node)} has no length")
        depths.append(depths[parent] + length)
        reached.append(max(reached[parent], depths[node]))
    leaves = [depths[tree.numbers[name]] for name in tree.species]
    height, uneven = max(leaves), max(leaves) - min(leaves)
    stem = max(lengths[0] or Fraction(0), Fraction(0))
    if height <= 0 or not Fraction(1, _LARGEST) < height + stem < _LARGEST:
        raise Error("its height is 0, or too small or large to compute with")
    if uneven > _LEVEL * height:
        raise Error("its leaves are uneven by more than 1% of its height")
    ages = {u: max(height - reached[u], Fraction(0)) for u in _inner(tree)}
    _require_ranked_by_age(tree, ages)
    if with_notes and uneven > _UNSEEN * height:
        share = f"{float(uneven / height):.2g}"
        warn(f"leaves are lengthened by up to {share} of the height, to be level", stacklevel=1)
    if with_notes and not stem:
        fault = "the root's branch has no length, so the events on it fall on the root's date"
        warn(f"{fault}; give it one, as in (A:1,B:1):0.5;", stacklevel=1)
    return [height + stem, *ages.values()]


def _inner(tree: SpeciesTree) -> list[int]:
    return [node for node, children in enumerate(tree.children) if children]


def _require_ranked_by_age(tree: SpeciesTree, ages: Mapping[int, Fraction | float]) -> None:
    by_rank = sorted(ages, key=tree.ranks.__getitem__) if tree.ranks else []
    for first, second in pairwise(by_rank):
        if ages[first] < ages[second]:
            fault = f"{describe(tree, first)} ranks before {describe(tree, second)}"
            raise Error(f"{fault}, which is older")


def read_dates(meta: Mapping[str, str], tree: SpeciesTree) -> Dates | None:
    """The dates of a spec, if it has any. Raises an Error unless they fit its tree."""
    if _DATES not in meta:
        return None
    inner = _inner(tree)
    fault = f"meta dates must be {len(inner) + 1} ages: that of the top of the root's branch, "
    fault += "then those of the inner nodes in preorder, each from 0 up to its parent's"
    try:
        origin, *others = map(float, meta[_DATES].split())
        ages = dict(zip(inner, others, strict=True))
    except ValueError:
        raise Error(fault) from None
    ends = [ages.get(node, 0.0) for node in range(len(tree.names))]
    tops = [ends[parent] if parent >= 0 else origin for parent in tree.parents]
    if not origin or not all(end <= top < math.inf for top, end in zip(tops, ends, strict=True)):
        raise Error(fault)
    try:
        _require_ranked_by_age(tree, ages)
    except Error as error:
        raise Error(f"meta dates do not fit meta species_tree: {error.message}") from None
    return Dates(tops, ends)


def dates_for_lengths(meta: Mapping[str, str], tree: SpeciesTree) -> Dates | None:
    """The dates, if the spec asks for branch lengths. Raises an Error if it asks in vain."""
    if _LENGTHS not in meta:
        return None
    dates = read_dates(meta, tree)
    if meta[_LENGTHS] != _DATES or not dates or not tree.ranks:
        raise Error('meta branch_lengths must be "dates", and needs meta dates and a ranked tree')
    return dates
