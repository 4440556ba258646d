"""Where everything goes in the picture of a history. Time runs down.

A branch is an upright pipe, with one lane for each lineage that ends in it. Below an inner branch
a bar joins its two children, with one track for each speciation.
"""

from __future__ import annotations

from itertools import pairwise

from species_to_spec.histories import timing
from species_to_spec.histories.history import History

LANE = 10.0
TRACK = 6.0
STEP = 14.0
GAP = 16.0


class Placement:
    """`x` and `y` place each event; `centre`, `pipe` and `bar` place each branch."""

    def __init__(self, history: History, least_width: float) -> None:
        """A leaf gets at least `least_width`, which is the room for its name."""
        self.history = history
        tree, events = history.tree, history.events
        self.branch = [tree.numbers[event.species] for event in events]
        self._staying = [
            [c for c in below if self.branch[c] == self.branch[at]]
            for at, below in enumerate(history.children)
        ]
        self._moments = timing.moments(tree, events)
        self._lanes: list[list[int]] = [[] for _ in tree.names]
        self._tracks: list[list[int]] = [[] for _ in tree.names]
        for at, branch in enumerate(self.branch):
            if not self._staying[at]:
                self._lanes[branch].append(at)
            if self._moments[at] == branch and tree.children[branch]:
                self._tracks[branch].append(at)
        self.pipe = [LANE * (max(1, len(lanes)) + 0.6) for lanes in self._lanes]  # widths
        self._across(least_width)
        self._down()

    def _across(self, least_width: float) -> None:
        tree = self.history.tree
        room, lefts = [0.0] * len(tree.names), [0.0] * len(tree.names)
        for u in reversed(range(len(room))):
            room[u] = max(
                self.pipe[u] + GAP, least_width, sum(room[child] for child in tree.children[u])
            )
        for u, children in enumerate(tree.children):
            left = lefts[u] + (room[u] - sum(room[child] for child in children)) / 2
            for child in children:
                lefts[child], left = left, left + room[child]
        self.width = room[0]
        self.centre = [left + own / 2 for left, own in zip(lefts, room, strict=True)]
        self.x = [0.0] * len(self.branch)
        for u, lanes in enumerate(self._lanes):
            for lane, at in enumerate(lanes):
                self.x[at] = self.centre[u] + LANE * (lane - (len(lanes) - 1) / 2)
        for at in reversed(range(len(self.x))):
            if staying := self._staying[at]:
                self.x[at] = (self.x[staying[0]] + self.x[staying[-1]]) / 2

    def _precedence(self) -> tuple[list[list[int]], list[int]]:
        """Where no dating exists, transfers are let go backward in time."""
        tree, events = self.history.tree, self.history.events
        later = timing.precedence(tree, events)
        if tree.ranks:
            inner = sorted(
                (u for u, below in enumerate(tree.children) if below), key=tree.ranks.__getitem__
            )
            for earlier, following in pairwise(inner):
                later[earlier].append(following)
            for moment, event in zip(self._moments, events, strict=True):
                if event.slice and event.slice > 1:
                    later[inner[event.slice - 2]].append(moment)
                if event.slice and event.slice <= len(inner):
                    later[moment].append(inner[event.slice - 1])
        order = timing.in_order(later)
        if order is None:
            later = timing.precedence(tree, events, transfers=False)
            order = timing.in_order(later)
        return later, order or list(range(len(later)))

    def _down(self) -> None:
        tree, events = self.history.tree, self.history.events
        later, order = self._precedence()
        heights = [TRACK * (len(tracks) + 1.5) for tracks in self._tracks] + [0.0] * len(events)
        donors = {
            self._moments[e.parent] for at, e in enumerate(events) if timing.moved(tree, events, at)
        }
        tops, taken = [1.5 * STEP] * len(later), set()
        for moment in order:
            if moment in donors:  # Each arrow gets a row of its own.
                while (row := int(tops[moment] // TRACK)) in taken:
                    tops[moment] += TRACK
                taken.add(row)
            for following in later[moment]:
                tops[following] = max(tops[following], tops[moment] + heights[moment] + STEP)
        self.height = max(tops[: len(tree.names)]) + STEP / 2
        self.bar = [  # the top and the bottom
            (tops[u], tops[u] + heights[u]) if below else (self.height, self.height)
            for u, below in enumerate(tree.children)
        ]
        self.y = [tops[moment] for moment in self._moments]
        for at, event in enumerate(events):
            if event.survives:
                self.y[at] = self.height - STEP / 2
            elif not self.history.children[at]:  # A loss keeps clear of the rows of arrows.
                self.y[at] -= STEP / 2
        for u, tracks in enumerate(self._tracks):
            for track, at in enumerate(tracks):
                self.y[at] = tops[u] + TRACK * (track + 1.25)

    def top(self, branch: int) -> float:
        """Where the pipe of this branch begins."""
        return self.bar[self.history.tree.parents[branch]][1] if branch else 0.0
