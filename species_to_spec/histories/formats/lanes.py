"""A history → the height of everything in its picture, in which time runs to the right.

A branch is a level tube, with a lane for each lineage that ends in it. Each subtree of species has
a band of its own. The ghost is one more tube, below the tree, and has the number after the nodes'.
"""

from __future__ import annotations

from species_to_spec.histories.events import LOSS, SPECIATION
from species_to_spec.histories.formats.density import Density
from species_to_spec.histories.history import History

_GENE_LANE = 7.6  # A name of 7 points fits.
_LANE = 6.0  # of any other lineage, at full size
_WALL = 1.5  # from the outermost lane to the edge of its tube
_GAP = 3.5  # between two tubes
_NAME = 9.0  # a line of text


class Lanes:
    """`y` places each event, and `tube` gives the top and the bottom of each branch.

    `name_y` is where a branch's name goes: for an inner one, in the gap between its children's
    bands. With `names_above`, that of a species has a line of its own above its genes.
    `in_a_row` has the losses that share a lane, each of which belongs on its parent's track.
    """

    def __init__(self, history: History, density: Density, named: list[bool], names_above: bool) -> None:
        tree, events = history.tree, history.events
        self.ghost = len(tree.names)
        self.branch = [tree.numbers.get(event.species, self.ghost) for event in events]
        staying = [
            [child for child in below if self.branch[child] == self.branch[at]]
            for at, below in enumerate(history.children)
        ]
        lanes = self._lanes(staying)
        self.in_a_row = self._share_lanes(history, lanes) if density.losses_in_a_row else {}
        size = density.size
        pitch = [_GENE_LANE if event.survives else _LANE * size for event in events]
        filled = [sum(pitch[at] for at in ends) for ends in lanes]
        self._thickness = [max(own, _LANE * size) + 2 * _WALL for own in filled]
        centres = self._stack(history, named, names_above)
        self.has_ghost = bool(lanes[self.ghost])
        centres.append(self.height + _NAME + self._thickness[self.ghost] / 2)
        self.name_y.append(centres[self.ghost])
        if self.has_ghost:
            self.height += 1.5 * _NAME + self._thickness[self.ghost]
        self.tube = [
            (centre - thickness / 2, centre + thickness / 2)
            for centre, thickness in zip(centres, self._thickness, strict=True)
        ]
        self.y = [0.0] * len(events)
        for ends, centre, own in zip(lanes, centres, filled, strict=True):
            top = centre - own / 2
            for at in ends:
                self.y[at] = top + pitch[at] / 2
                top += pitch[at]
        for at, first in self.in_a_row.items():
            self.y[at] = self.y[first]
        for at in reversed(range(len(events))):
            if staying[at]:
                self.y[at] = (self.y[staying[at][0]] + self.y[staying[at][-1]]) / 2

    def _lanes(self, staying: list[list[int]]) -> list[list[int]]:
        """The events that end in each branch. What one entering gene becomes stays together."""
        entry = list(range(len(staying)))
        for at, below in enumerate(staying):
            for child in below:
                entry[child] = entry[at]
        lanes: list[list[int]] = [[] for _ in range(self.ghost + 1)]
        for at in sorted(range(len(entry)), key=entry.__getitem__):
            if not staying[at]:
                lanes[self.branch[at]].append(at)
        return lanes

    def _share_lanes(self, history: History, lanes: list[list[int]]) -> dict[int, int]:
        """Leaves a branch one lane for these losses, next to its sister. Each maps to the first."""
        tree, events = history.tree, history.events
        shared: dict[int, int] = {}
        for branch in range(1, len(tree.names)):
            losses = [
                at
                for at in lanes[branch]
                if at and (events[at].name, events[events[at].parent].name) == (LOSS, SPECIATION)
            ]
            shared |= {at: losses[0] for at in losses}
            others = [at for at in lanes[branch] if at not in shared]
            is_upper = tree.children[tree.parents[branch]][0] == branch
            lanes[branch] = others + losses[:1] if is_upper else losses[:1] + others
        return shared

    def _stack(self, history: History, named: list[bool], names_above: bool) -> list[float]:
        """Sets `height` and `name_y`, and returns the centre of each tube of the tree."""
        children, thickness = history.tree.children, self._thickness
        nodes = range(len(children))
        name_room = [_NAME * (named[u] and (bool(children[u]) or names_above)) for u in nodes]
        contents, bands = [0.0] * len(nodes), [0.0] * len(nodes)
        for u in reversed(nodes):
            below = sum(bands[child] for child in children[u]) if children[u] else thickness[u]
            contents[u] = below + name_room[u]
            bands[u] = max(contents[u] + _GAP * (not children[u]), thickness[u] + _GAP)
            bands[u] = max(bands[u], _NAME + 1)
        self.height = bands[0]
        tops, centres = [0.0] * len(nodes), [0.0] * len(nodes)
        self.name_y = [0.0] * len(nodes)
        for u in nodes:
            start = tops[u] + (bands[u] - contents[u]) / 2
            if children[u]:
                first, second = children[u]
                tops[first] = start
                tops[second] = start + bands[first] + name_room[u]
                self.name_y[u] = tops[second] - name_room[u] / 2
            else:
                centres[u] = start + name_room[u] + thickness[u] / 2
                self.name_y[u] = start + _NAME / 2 + 1 if names_above else centres[u]
        for u in reversed(nodes):
            if children[u]:
                between = sum(centres[child] for child in children[u]) / 2
                reach = (thickness[u] + _GAP) / 2
                centres[u] = min(max(between, tops[u] + reach), tops[u] + bands[u] - reach)
        return centres
