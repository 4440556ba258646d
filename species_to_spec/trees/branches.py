"""What a user calls a branch → its node. Also the name of the one lineage that is no branch."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches

from cfgcount import Error
from species_to_spec import arguments
from species_to_spec.trees.tree import SpeciesTree

# The name of a node, two names parted by a comma, or a pair of names.
Branch = str | Sequence[str]
_BRANCHES = 'the branches are a list, each a name or two species, as in ["Apes", ("cat", "dog")]'


def ghost_of(tree: SpeciesTree) -> str:
    """The name of the lineage of extinct and unsampled species. No node has it."""
    name = "ghost"
    while name in tree.numbers:
        name += "_"
    return name


def branches_named(tree: SpeciesTree, branches: str | Iterable[Branch]) -> tuple[int, ...]:
    """The node below each branch, in preorder. Raises an Error if one names none."""
    given = [branches] if isinstance(branches, str) else arguments.items(branches, _BRANCHES)
    return tuple(sorted(_node(tree, branch) for branch in given))


def _node(tree: SpeciesTree, branch: Branch) -> int:
    names = _split(tree, branch) if isinstance(branch, str) else arguments.names(branch, _BRANCHES)
    advice = "name a branch by its node, or as A,B by two species whose last common ancestor it is"
    if len(names) not in (1, 2) or len(set(names)) < len(names):
        raise Error(f"{','.join(names) or 'an empty list'} is not a branch; {advice}")
    for name in names:
        if name not in tree.numbers:
            near = suggestion(name, tree.names) or f"; {advice}"
            raise Error(f"the species tree has no branch {name or 'without a name'}{near}")
    node, other = tree.numbers[names[0]], tree.numbers[names[-1]]
    while not tree.holds(node, other):
        node = tree.parents[node]
    return node


def _split(tree: SpeciesTree, text: str) -> list[str]:
    """Names may hold commas themselves, so a cut that gives two known names comes first."""
    if text in tree.numbers:
        return [text]
    cuts = [[text[:at], text[at + 1 :]] for at, sign in enumerate(text) if sign == ","]
    known = (cut for cut in cuts if all(name in tree.numbers for name in cut))
    return next(known, [name.strip() for name in text.split(",")])


def suggestion(name: str, known: Collection[str]) -> str:
    """The end of a message about an unknown name: the nearest known one, if any is near."""
    return "".join(f"; did you mean {match}?" for match in get_close_matches(name, known, n=1))
