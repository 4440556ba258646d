"""A tree, and the species of a study → the tree of only those. Lengths add up along each path."""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from fractions import Fraction
from warnings import warn

from cfgcount import Error, read_text
from species_to_spec import arguments
from species_to_spec.trees.branches import suggestion
from species_to_spec.trees.raw import UNKNOWN, Clade, Length, exact, listed

Path = str | os.PathLike[str]
Keep = Path | Iterable[Path]  # names of species, or files with one on each line
_SEPARATOR = re.compile("[,;\t]")
_EXPECTED = "the species to keep are a list of names, or a file of them"


def entries(keep: Keep) -> list[str]:
    """What a caller gives, as a list of texts. Raises an Error if it is no such thing, or empty."""
    given = [keep] if isinstance(keep, str | os.PathLike) else arguments.items(keep, _EXPECTED)
    if not given:
        raise Error("the list of species to keep is empty")
    return [arguments.path_text(entry, _EXPECTED) for entry in given]


def species_to_keep(given: Iterable[str], species: Collection[str]) -> set[str]:
    """Each entry is a species, or else a file, or else names parted by commas.

    Raises an Error for a name that is not among the species.
    """
    by_spelling: defaultdict[str, list[str]] = defaultdict(list)
    for name in species:
        by_spelling[_spelling(name)].append(name)

    def found(name: str) -> str | None:
        alike = [name] if name in species else by_spelling[_spelling(name)]
        return alike[0] if len(alike) == 1 else None

    names: dict[str, str | None] = {}  # each with its file
    for entry in given:
        is_file = entry not in species and os.path.exists(entry) and not os.path.isdir(entry)
        for line in names_in_file(entry) if is_file else [entry]:
            parts = [line] if found(line) else map(str.strip, _SEPARATOR.split(line))
            names |= dict.fromkeys(filter(None, parts), entry if is_file else None)
    if not names:
        raise Error("the list of species to keep is empty")
    if unknown := [name for name in names if not found(name)]:
        first, file = unknown[0], names[unknown[0]]
        is_path = not file and len(unknown) == 1 and ("/" in first or "." in first)
        advice = suggestion(first, species) or ", nor is it a file" * is_path
        fault = f"cannot keep {listed(unknown)}: the tree has no such species"
        raise Error(fault + advice, file=file)
    return set(filter(None, map(found, names)))


def _spelling(name: str) -> str:
    """A list from a paper or a spreadsheet has spaces for Newick's underscores, and may quote."""
    return "_".join(name.strip("'\"").split())


def names_in_file(path: str) -> list[str]:
    """One on each line, without the empty lines and those that begin with #."""
    lines = (line.strip() for line in read_text(path).splitlines())
    return [line for line in lines if line and not line.startswith("#")]


def pruned(root: Clade, wanted: Collection[str]) -> Clade:
    """The tree between these leaves, of which it has at least one. Its clades are used again.

    A node that is left with one child goes, and its name with it. So do those above the leaves'
    last common ancestor, whose branch stays as it was.
    """
    stands_for: dict[Clade, Clade] = {}  # from a node to the lowest with all its wanted leaves
    above: dict[Clade, list[Length]] = {}  # the lengths on the path to one that stays
    sides = len(root.children)
    for clade in reversed(list(root.preorder())):
        kept = [stands_for[child] for child in clade.children if child in stands_for]
        if len(kept) == 1:
            stands_for[clade] = kept[0]
            above[kept[0]].append(clade.written)
        elif kept or (not clade.children and clade.label in wanted):
            stands_for[clade], above[clade] = clade, [clade.written]
            clade.children = kept
    top = stands_for[root]
    for clade, lengths in above.items():
        if clade is not top and lengths[1:]:
            clade.written = _total(lengths)
    if sides > 2 and len(top.children) == 2 and len(wanted) > 2:
        warn(
            f"the whole tree has {sides} children at the top, as an unrooted one does, so the root "
            "of what is kept may mean nothing; --outgroup NAME… roots it first",
            stacklevel=5,
        )
    return top


def _total(lengths: list[Length]) -> Length:
    """Unknown if any part is: to take that for 0 would give a wrong date."""
    parts = [exact(length) for length in lengths]
    if None in parts:
        return None if set(lengths) == {None} else UNKNOWN
    return sum(filter(None, parts), Fraction(0))
