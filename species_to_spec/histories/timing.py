"""A history → whether it can have happened in time, by a graph of what must precede what.

The ghost is no node of the tree. It lives at all times, and is neither above nor below a species.
"""

from __future__ import annotations

from collections.abc import Sequence

from species_to_spec.histories.events import SPECIATION, Event
from species_to_spec.trees.tree import SpeciesTree


def moved(tree: SpeciesTree, events: Sequence[Event], index: int) -> bool:
    """Whether this event's gene came by a transfer: it is not in or below its parent's species."""
    event = events[index]
    if not index:
        return False
    source = tree.numbers.get(events[event.parent].species)
    target = tree.numbers.get(event.species)
    if source is None or target is None:
        return source != target
    return not tree.holds(source, target)


def time_consistent(tree: SpeciesTree, events: Sequence[Event]) -> bool:
    """No event lies in a species strictly above the species of one of its ancestors.

    If one does, so does the last moved gene on the way to it, since in between genes only go down.
    """
    for index, event in enumerate(events):
        if event.species in tree.numbers and moved(tree, events, index):
            species, ancestor = tree.numbers[event.species], event.parent
            while ancestor >= 0:
                other = tree.numbers.get(events[ancestor].species, species)
                if other != species and tree.holds(species, other):
                    return False
                ancestor = events[ancestor].parent
    return True


def moments(tree: SpeciesTree, events: Sequence[Event]) -> list[int]:
    """For each event, its moment. A speciation or a gene has that of its branch's end: moment u."""
    return [
        tree.numbers[event.species]
        if event.name == SPECIATION or event.survives
        else len(tree.names) + index
        for index, event in enumerate(events)
    ]


def precedence(
    tree: SpeciesTree, events: Sequence[Event], *, transfers: bool = True
) -> list[list[int]]:
    """For each moment, those that must come after it. Receivers count only with `transfers`."""
    later = [list(children) for children in tree.children] + [[] for _ in events]
    moment = moments(tree, events)

    def within(branch: int | None, at: int) -> None:
        if branch is None:
            return
        if at >= len(tree.names):
            later[at].append(branch)
        if branch:
            later[tree.parents[branch]].append(at)

    for index, event in enumerate(events):
        branch = tree.numbers.get(event.species)
        within(branch, moment[index])
        jumped = moved(tree, events, index)
        if index and (transfers or not jumped):
            later[moment[event.parent]].append(moment[index])
            if jumped:
                within(branch, moment[event.parent])
    return later


def in_order(later: list[list[int]]) -> list[int] | None:
    """The moments in an order that respects `later`, or None if there is a cycle."""
    waiting = [0] * len(later)
    for following in later:
        for moment in following:
            waiting[moment] += 1
    order = [moment for moment, count in enumerate(waiting) if not count]
    for moment in order:
        for following_moment in later[moment]:
            waiting[following_moment] -= 1
            if not waiting[following_moment]:
                order.append(following_moment)
    return order if len(order) == len(later) else None
