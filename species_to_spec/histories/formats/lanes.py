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

    def __init__(
        self, history: History, density: Density, named: list[bool], names_above: bool
    ) -> None:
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
        name_room = [
            _NAME if has_name and (below or names_above) else 0.0
            for has_name, below in zip(named, tree.children, strict=True)
        ]
        centres = self._stack(history, name_room, density.open_forks)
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
            if not losses:
                continue
            shared |= dict.fromkeys(losses, losses[0])
            others = [at for at in lanes[branch] if at not in shared]
            is_upper = tree.children[tree.parents[branch]][0] == branch
            lanes[branch] = others + losses[:1] if is_upper else losses[:1] + others
        return shared

    def _stack(self, history: History, name_room: list[float], open_forks: bool) -> list[float]:
        """Sets `height` and `name_y`, and returns the centre of each tube of the tree."""
        children = history.tree.children
        nodes = range(len(children))
        half = [thickness / 2 for thickness in self._thickness]
        # Each of these is measured from the top of the node's own band.
        bands, centres, starts = ([0.0] * len(nodes) for _ in range(3))
        self.name_y = [0.0] * len(nodes)
        for u in reversed(nodes):
            if not children[u]:
                bands[u] = max(name_room[u] + 2 * half[u] + _GAP, _NAME + 1)
                centres[u] = (bands[u] + name_room[u]) / 2
                self.name_y[u] = (name_room[u] + _GAP) / 2 if name_room[u] else centres[u]
                continue
            first, second = children[u]
            upper = centres[first] + half[first]
            fork = bands[first] - upper + centres[second] - half[second]
            gap = max(name_room[u], 2 * half[u] - fork if open_forks else 0)
            filled = bands[first] + gap + bands[second]
            reach = half[u] + _GAP / 2
            bands[u] = max(filled, 2 * reach)
            starts[first] = (bands[u] - filled) / 2
            starts[second] = starts[first] + bands[first] + gap
            middle = starts[first] + upper + (fork + gap) / 2
            centres[u] = min(max(middle, reach), bands[u] - reach)
            self.name_y[u] = starts[second] - gap / 2
        self.height = bands[0]
        for u in nodes[1:]:
            starts[u] += starts[history.tree.parents[u]]
            centres[u] += starts[u]
            self.name_y[u] += starts[u]
        return centres
