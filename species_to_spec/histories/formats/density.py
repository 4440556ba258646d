"""How tightly a history is drawn, from roomy to crowded. Text is the same in all."""

from __future__ import annotations

from typing import NamedTuple


class Density(NamedTuple):
    """`size` scales symbols and lanes, and `track` parts the genes in a speciation, in points.

    With `open_forks`, a tube fits between those of its children, so that no lane of theirs is in
    line with one of its own. With `losses_in_a_row`, those that a speciation leaves in one species
    share a lane.
    """

    size: float
    track: float
    open_forks: bool = False
    losses_in_a_row: bool = False

    @property
    def stroke(self) -> float:
        """The width of a lineage, which leaves some paper between two tracks."""
        return round(min(max(0.5, 0.8 * self.size), 0.5 * self.track), 2)


# At the last, lines are 0.25 points wide, the least that journals print. A uniform history of 60
# genes in 25 species without transfers, which has some 400 losses, needs that to fit a page.
DENSITIES = (
    Density(1.0, 3.2, open_forks=True),
    Density(0.8, 2.5, open_forks=True),
    Density(0.8, 2.5),
    Density(0.8, 2.5, losses_in_a_row=True),
    Density(0.65, 2.0, losses_in_a_row=True),
    Density(0.55, 1.6, losses_in_a_row=True),
    Density(0.55, 1.1, losses_in_a_row=True),
    Density(0.5, 0.75, losses_in_a_row=True),
    Density(0.45, 0.5, losses_in_a_row=True),
)
