"""An rDT-SL history is a bare shape and any species at each of its leaves."""

from __future__ import annotations

from collections.abc import Sequence

from cfgcount import Error
from species_to_spec.histories.events import DUPLICATION, GENE, LOSS, SPECIATION, TRANSFER, Event
from species_to_spec.trees.tree import SpeciesTree


def grow(tree: SpeciesTree, shape: Sequence[int], species: Sequence[str]) -> list[Event]:
    """The events of `History.grow`.

    A node lies on the branch of its slice above its leftmost leaf, which is the next in preorder.
    """
    ranks, names, last = tree.ranks, tree.names, len(tree.species)
    assert ranks
    if len(species) != list(shape).count(0) or not set(species) <= set(tree.species):
        raise Error("give one species of the tree for each leaf of the shape")
    leaves = [tree.numbers[name] for name in reversed(species)]
    events: list[Event] = []
    # An open place is (parent, slice, None); a loss that waits for its turn is (parent, 0, branch).
    pending: list[tuple[int, int, int | None]] = [(-1, 1, None)]

    def above(leaf: int, number: int) -> int:
        while leaf and ranks[tree.parents[leaf]] >= number:
            leaf = tree.parents[leaf]
        return leaf

    for step in shape:
        if not pending or not leaves or not pending[-1][1] <= (step or last) <= last:
            raise Error(
                "a shape is a binary tree in preorder: "
                f"0 for a leaf, or a slice from its parent's to {last}"
            )
        parent, number, _ = pending.pop()
        branch, goal = above(leaves[-1], number), above(leaves[-1], step or last)
        if parent >= 0 and events[parent].species != names[branch]:
            events[parent] = events[parent]._replace(name=TRANSFER)
        while branch != goal:
            events.append(Event(SPECIATION, names[branch], parent))
            parent, (left, right) = len(events) - 1, tree.children[branch]
            if tree.holds(left, goal):
                pending.append((parent, 0, right))
                branch = left
            else:
                events.append(Event(LOSS, names[left], parent))
                branch = right
        if step:
            events.append(Event(DUPLICATION, names[goal], parent, step))
            pending += [(len(events) - 1, step, None)] * 2
            continue
        events.append(Event(GENE, names[leaves.pop()], parent, survives=True))
        while pending and (lost := pending[-1][2]) is not None:
            events.append(Event(LOSS, names[lost], pending.pop()[0]))
    if pending:
        raise Error("the shape ends before each of its splits has two children")
    return events
