"""The buffers of writers.c."""

from __future__ import annotations

from array import array
from collections.abc import Callable, Sequence

from cfgcount import Error
from species_to_spec.histories.events import CHILDREN, NO_HISTORY, SCORED, SPECIATION, Event
from species_to_spec.trees.newick import quoted
from species_to_spec.trees.tree import SpeciesTree, subtree_ends

_NO_MOMENT = -2  # The ghost has no parent, and -1 is the moment before the root.


def batch_writer(
    tree: SpeciesTree, kinds: Sequence[Event], own_events: Sequence[str], *, as_events: bool
) -> Callable[[bytes], bytes] | None:
    """The C writer, or None if it is not built. `kinds` has an event for each terminal."""
    try:
        from species_to_spec.histories.formats import _native
    except ImportError:
        return None
    columns = {name: at for at, name in enumerate([*SCORED, *own_events])}
    genes = {name: at for at, name in enumerate(tree.species, len(columns))}
    terminals, species, text = array("i"), array("i"), bytearray()
    ghost = len(tree.names)
    for kind in kinds:
        ends_branch = kind.survives or kind.name == SPECIATION
        column, needs_children = columns.get(kind.name, -1), bool(CHILDREN.get(kind.name))
        branch = tree.numbers.get(kind.species, ghost)
        terminals.extend((branch, column, kind.survives, ends_branch, needs_children))
    for node, name in enumerate(tree.names):
        before, _, after = (part.encode() for part in quoted(f"{name}_0").rpartition("0"))
        first = len(text)
        text += before + after
        species.extend(
            (
                tree.parents[node],
                subtree_ends(tree)[node],
                genes.get(name, -1),
                first,
                first + len(before),
                len(text),
            )
        )
    species.extend((_NO_MOMENT, ghost + 1, -1, 0, 0, 0))  # The ghost holds only itself.
    names = bytes(text)

    def write(codes: bytes) -> bytes:
        written = _native.write(
            as_events, terminals, species, names, len(columns) + len(genes), codes
        )
        if written is None:
            raise Error(NO_HISTORY)
        return written

    return write
