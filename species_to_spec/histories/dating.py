"""A ranked history and the dates of its species tree → a random age for each event.

Speciations and genes fall on their dates. The events of a slice are independent and uniform in it,
given that parents come first. Under that condition an event is the oldest of the s events of its
subtree in the slice, which are uniform in what its parent leaves of the slice. So it has the share
U^(1/s) of that time still to go, for a uniform U, and its children's subtrees are independent.
"""

from __future__ import annotations

from random import Random

from cfgcount import Error
from species_to_spec.dates import Dates
from species_to_spec.histories.events import SPECIATION, WGD
from species_to_spec.histories.history import History
from species_to_spec.trees.tree import SpeciesTree


class Calendar:
    """The slices of a ranked tree, in time."""

    def __init__(self, tree: SpeciesTree, dates: Dates) -> None:
        assert tree.ranks
        self._tree, self._ranks, self._dates = tree, tree.ranks, dates
        # Slice i runs from the age _bounds[i - 1] to _bounds[i].
        self._bounds = [dates.tops[0]] * (len(tree.species) + 1)
        for rank, age in zip(tree.ranks, dates.ends, strict=True):
            self._bounds[rank] = age

    def origin(self, history: History) -> float:
        """The age at which the history begins: that of the top of its first branch."""
        return self._dates.tops[self._tree.numbers.get(history.events[0].species, 0)]

    def ages(self, history: History, random: Random) -> list[float]:
        """Of each event. Raises an Error if the model gives one no time, or an impossible one."""
        events = history.events
        slices = [self._slice(history, at) for at in range(len(events))]
        sizes = [1] * len(events)
        for at in range(len(events) - 1, 0, -1):
            if slices[at] == slices[events[at].parent]:
                sizes[events[at].parent] += sizes[at]
        ages: list[float] = []
        for at, (event, number) in enumerate(zip(events, slices, strict=True)):
            parents_age = ages[event.parent] if at else self.origin(history)
            if number is None:
                age = self._fixed_age(history, at, parents_age)
            else:
                start, end = min(parents_age, self._bounds[number - 1]), self._bounds[number]
                share = random.random() ** (1 / sizes[at])
                age = max(end, min(start, end + (start - end) * share))
            if age > parents_age:
                raise Error(f"{event.name} in {event.species} comes before its parent in time")
            ages.append(age)
        return ages

    def _slice(self, history: History, at: int) -> int | None:
        """The slice in which the event is uniform, or None if it has a fixed age."""
        event = history.events[at]
        if event.survives or event.name == SPECIATION:
            return None
        if event.slice or history.children[at]:
            return event.slice
        if at and history.events[event.parent].slice:
            return None  # A gene that moves and leaves no copy does both at once.
        branch = self._tree.numbers.get(event.species)
        return self._ranks[self._tree.parents[branch]] + 1 if branch else 1

    def _fixed_age(self, history: History, at: int, parents_age: float) -> float:
        event, tree = history.events[at], self._tree
        if not event.survives and not history.children[at]:
            return parents_age
        branch = tree.numbers.get(event.species)
        below = {tree.numbers.get(history.events[child].species) for child in history.children[at]}
        if branch is not None:
            if event.name == WGD:
                return self._dates.tops[branch]
            if event.survives or event.name == SPECIATION or below <= set(tree.children[branch]):
                return self._dates.ends[branch]
        raise Error(f"branch lengths need the time of {event.name}, so give it the tag slice")
