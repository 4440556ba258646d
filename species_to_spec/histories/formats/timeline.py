"""A history → the place from left to right of everything in its picture.

A branch ends in an upright bar, with a track for each gene that splits there. The moments of
`timing` become a graph whose edges are least distances. The bars are put on their dates if that
leaves room for all else, and the events between them are spread evenly.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from species_to_spec.dates import Dates
from species_to_spec.histories import timing
from species_to_spec.histories.events import SPECIATION, WGD
from species_to_spec.histories.formats.density import Density
from species_to_spec.histories.history import History

_WALL = 1.5  # from the tracks to the edge of their bar
# At full size:
_EVENT = 7.0  # a symbol, and some air
_BETWEEN_ARROWS = 3.4
_BETWEEN_DATES = 1.0
_MOST_STEPS = 500_000  # to find which transfers fit in time, one by one. That is 0.1 s.


class Order(NamedTuple):
    """What must precede what, as the moments that follow each one.

    `apart` may not overlap, and `later` only follow. `bars` has the inner nodes, oldest first, if
    the tree orders them. `in_time` says whether every transfer has both its branches at one time.
    """

    apart: list[list[int]]
    later: list[list[int]]
    bars: list[int]
    in_time: bool


def order_of(history: History, dates: Dates | None) -> Order:
    """Transfers that fit no time, given those before them, are let go."""
    tree, events = history.tree, history.events
    moments = timing.moments(tree, events)
    bars = [u for u, below in enumerate(tree.children) if below and (tree.ranks or dates)]
    if tree.ranks:
        bars.sort(key=tree.ranks.__getitem__)
    elif dates:
        bars.sort(key=dates.ends.__getitem__, reverse=True)
    later: list[list[int]] = [[] for _ in range(len(tree.names) + len(events))]
    for earlier, following in pairwise(bars):
        later[earlier].append(following)
    for moment, event in zip(moments, events, strict=True):
        if tree.ranks and event.slice and event.slice > 1:
            later[bars[event.slice - 2]].append(moment)
        if tree.ranks and event.slice and event.slice <= len(bars):
            later[moment].append(bars[event.slice - 1])
    apart = timing.precedence(tree, events)
    if _is_possible(apart, later):
        return Order(apart, later, bars, True)
    apart = timing.precedence(tree, events, transfers=False)
    if not _is_possible(apart, later):  # Only a model of the user's own can be so odd.
        apart = [list(below) for below in tree.children] + [[] for _ in events]
        return Order(apart, [[] for _ in later], [], False)
    arrivals = [at for at in range(len(events)) if timing.moved(tree, events, at)]
    for at in arrivals if len(arrivals) * len(later) <= _MOST_STEPS else ():
        donor, receiver = moments[events[at].parent], tree.numbers.get(events[at].species)
        edges = [(donor, moments[at])]
        if receiver:
            edges.append((tree.parents[receiver], donor))
        for earlier, following in edges:
            apart[earlier].append(following)
        if not _is_possible(apart, later):
            for earlier, _ in edges:
                apart[earlier].pop()
    return Order(apart, later, bars, False)


def _is_possible(apart: list[list[int]], later: list[list[int]]) -> bool:
    both = [some + others for some, others in zip(apart, later, strict=True)]
    return timing.in_order(both) is not None


class Timeline:
    """`x` places each event, from 0 to `width`, which is `room` unless more is needed.

    `bar` gives the left and the right of each branch's end, and `date_x` its middle. `to_scale`
    says whether those are in proportion to the dates.
    """

    def __init__(
        self, history: History, order: Order, dates: Dates | None, density: Density, room: float
    ) -> None:
        self._history, self._size, self._track = history, density.size, density.track
        tree, events = history.tree, history.events
        self._moments = timing.moments(tree, events)
        self._tracks: list[list[int]] = [[] for _ in tree.names]
        for at, moment in enumerate(self._moments):
            if moment < len(tree.names) and tree.children[moment]:
                self._tracks[moment].append(at)
        self._wgds = self._wgds_in_a_row()
        self._link(order)
        self._keep_arrows_apart()
        earliest = self._earliest({})
        self.width = max(room, *(x + self._after[at] for at, x in enumerate(earliest)))
        pins = self._on_dates(dates, earliest[0]) if dates and order.bars else None
        self.to_scale = pins is not None
        places = self._spread(pins or self._stretched(earliest))
        self.date_x = places[: len(tree.names)]
        self.bar = [(x - self._before[u], x + self._before[u]) for u, x in enumerate(self.date_x)]
        self.x = [places[moment] for moment in self._moments]
        self._place_by_the_bars()

    def start(self, branch: int) -> float:
        """Where the tube of this branch begins. That of the ghost, as of the root, is at 0."""
        parents = self._history.tree.parents
        return self.bar[parents[branch]][1] if 0 < branch < len(parents) else 0.0

    def _wgds_in_a_row(self) -> list[int]:
        """For a whole-genome duplication at the top of a branch, its number from 1; else 0."""
        numbers: list[int] = []
        events = self._history.events
        for at, event in enumerate(events):
            above = numbers[event.parent] if at else 0
            is_at_top = above or not at or events[event.parent].name == SPECIATION
            is_wgd = event.name == WGD and not event.slice and is_at_top
            numbers.append(above + 1 if is_wgd else 0)
        return numbers

    def _link(self, order: Order) -> None:
        """Sets the room that each moment takes before and after its place, and the edges."""
        tree, event_room = self._history.tree, _EVENT * self._size
        self._before = [
            _WALL + self._track * len(tracks) / 2 if below else 0.0
            for tracks, below in zip(self._tracks, tree.children, strict=True)
        ]
        self._before += [0.0 if number else event_room / 2 for number in self._wgds]
        self._after = list(self._before)
        self._first = event_room / 2
        for event, number in zip(self._history.events, self._wgds, strict=True):
            # All else on the branch comes after these, so they count as a part of the bar above.
            if number and (branch := tree.numbers.get(event.species)):
                above = tree.parents[branch]
                reach = self._before[above] + number * event_room
                self._after[above] = max(self._after[above], reach)
            elif number:
                self._first = max(self._first, number * event_room)
        self._edges = [
            [(to, self._after[at] + self._before[to] + self._size) for to in apart]
            + [(to, _BETWEEN_DATES * self._size) for to in later]
            for at, (apart, later) in enumerate(zip(order.apart, order.later, strict=True))
        ]
        self._sort()

    def _sort(self) -> None:
        found = timing.in_order([[to for to, _ in edges] for edges in self._edges])
        assert found is not None
        self._sorted = found

    def _keep_arrows_apart(self) -> None:
        """Every edge leads to a later place, so edges in the order of the places make no cycle."""
        tree, events = self._history.tree, self._history.events
        earliest, latest = self._earliest({}), self._latest({}, 0.0)
        arrivals = (event for at, event in enumerate(events) if timing.moved(tree, events, at))
        donors = sorted({self._moments[event.parent] for event in arrivals})
        donors.sort(key=lambda moment: earliest[moment] + latest[moment])
        for earlier, following in pairwise(donors):
            self._edges[earlier].append((following, _BETWEEN_ARROWS * self._size))
        self._sort()

    def _earliest(self, pins: dict[int, float]) -> list[float]:
        places = [max(self._first + room, pins.get(at, 0)) for at, room in enumerate(self._before)]
        for at in self._sorted:
            for to, distance in self._edges[at]:
                places[to] = max(places[to], places[at] + distance)
        return places

    def _latest(self, pins: dict[int, float], width: float) -> list[float]:
        places = [pins.get(at, width - room) for at, room in enumerate(self._after)]
        for at in reversed(self._sorted):
            for to, distance in self._edges[at]:
                places[at] = min(places[at], places[to] - distance)
        return places

    def _on_dates(self, dates: Dates, root_x: float) -> dict[int, float] | None:
        """A place for each bar in proportion to its date, if all else then fits."""
        if not dates.ends[0]:
            return None
        span = self.width - root_x
        pins = {u: self.width - span * age / dates.ends[0] for u, age in enumerate(dates.ends)}
        earliest = self._earliest(pins)
        fits = all(earliest[u] <= x or math.isclose(earliest[u], x) for u, x in pins.items())
        return pins if fits and max(earliest) <= self.width + 1e-6 else None

    def _stretched(self, earliest: Sequence[float]) -> dict[int, float]:
        """A place for each bar: the middle of its leeway in the tightest picture, made wider."""
        needed = max(x + room for x, room in zip(earliest, self._after, strict=True))
        latest = self._latest({}, needed)
        return {
            u: (earliest[u] + latest[u]) / 2 * self.width / needed if below else self.width
            for u, below in enumerate(self._history.tree.children)
        }

    def _spread(self, pins: dict[int, float]) -> list[float]:
        """Each moment shares its leeway with the longest chain of free ones that follows it."""
        latest = self._latest(pins, self.width)
        chains = [0] * len(latest)
        for at in reversed(self._sorted):
            if at not in pins:
                chains[at] = 1 + max((chains[to] for to, _ in self._edges[at]), default=0)
        places = [self._first + room for room in self._before]
        for at in self._sorted:
            places[at] = pins.get(at, places[at] + (latest[at] - places[at]) / (chains[at] + 1))
            for to, distance in self._edges[at]:
                places[to] = max(places[to], places[at] + distance)
        return places

    def _place_by_the_bars(self) -> None:
        """Speciations go on their tracks, and what has no time of its own close to its parent."""
        history, event_room = self._history, _EVENT * self._size
        for u, tracks in enumerate(self._tracks):
            for track, at in enumerate(tracks):
                self.x[at] = self.bar[u][0] + _WALL + self._track * (track + 0.5)
        for at, event in enumerate(history.events):
            start = self.start(history.tree.numbers.get(event.species, 0))
            if self._wgds[at]:
                self.x[at] = start + event_room * (self._wgds[at] - 0.5)
            elif at and not (history.children[at] or event.survives):
                beside = max(start + event_room / 2, self.x[event.parent] + event_room)
                self.x[at] = min(self.x[at], beside)
