"""recPhyloXML, written so that the viewer thirdkind reads it.

So every clade has a name and no or two children, `speciesLocation` comes first, and slices are an
attribute, not nodes of the species tree.

A gene leaves a branch by `branchingOut`, splits in the ghost by `bifurcationOut`, and enters a
branch by `transferBack`. The schema has no word for a whole-genome duplication: it is a
`duplication`, in a clade whose name begins with wgd.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape

from cfgcount import Error, Grammar
from species_to_spec.histories.events import (
    DIVERGENCE,
    DUPLICATION,
    ESCAPE,
    GENE,
    LOSS,
    SPECIATION,
    TRANSFER,
    WGD,
    Event,
    gene_names,
)
from species_to_spec.histories.formats.text import HistoryFormat
from species_to_spec.histories.history import History

_ELEMENTS = {
    GENE: "leaf",
    LOSS: "loss",
    SPECIATION: "speciation",
    DUPLICATION: "duplication",
    WGD: "duplication",
    TRANSFER: "branchingOut",
    ESCAPE: "branchingOut",
}
_GHOST_ELEMENTS = {DIVERGENCE: "bifurcationOut", TRANSFER: "bifurcationOut"}


def _phylogeny(
    wrapper: str, children: Sequence[Sequence[int]], content: Callable[[int], str]
) -> str:
    """Without indentation, which would be quadratic in the depth."""
    lines, stack = [f"<{wrapper}>", '<phylogeny rooted="true">'], [0]
    while stack:
        node = stack.pop()
        lines.append("</clade>" if node < 0 else f"<clade>\n{content(node)}")
        if node >= 0:
            stack += (-1, *reversed(children[node]))
    return "\n".join([*lines, "</phylogeny>", f"</{wrapper}>", ""])


class RecPhyloXml(HistoryFormat):
    """One species tree, and a gene tree for each history. It refuses events of a user's own."""

    def __init__(self, grammar: Grammar, count: int) -> None:
        super().__init__(grammar, count)
        for kind in self.kinds:
            self._element(kind)

    def _element(self, event: Event) -> str:
        in_ghost = event.species not in self.tree.numbers
        elements = _GHOST_ELEMENTS if in_ghost else _ELEMENTS
        element = elements.get(GENE if event.survives else event.name)
        if element is None:
            fault = f"recphyloxml has no element for the event {event.name}"
            raise Error(f"{fault}{' in the ghost' * in_ghost}; nhx, events and svg show it")
        return element

    def header(self) -> str:
        species = _phylogeny(
            "spTree", self.tree.children, lambda u: f"<name>{escape(self.tree.names[u])}</name>"
        )
        declaration = '<?xml version="1.0" encoding="UTF-8"?>'
        return f'{declaration}\n<recPhylo xmlns="http://www.recg.org">\n{species}'

    def footer(self) -> str:
        return "</recPhylo>\n"

    def history_text(self, history: History, index: int) -> str:
        events, branches = history.events, self.tree.numbers
        names = gene_names(events, history.names)

        def clade_of(at: int) -> int:
            """A gene that returns from the ghost and leaves no copy makes no clade by that."""
            below = history.children[at]
            alone = len(below) == 1 and events[below[0]].species in branches
            return below[0] if alone and events[at].species not in branches else at

        def content(at: int) -> str:
            event = events[at]
            kind = GENE if event.survives else event.name
            arity = 0 if kind in (GENE, LOSS) else 2
            if len(history.children[at]) != arity:
                raise Error(f"recphyloxml cannot hold a {kind} that does not have {arity} children")
            lines = [f"<name>{escape(names.get(at, f'{kind}{at}'))}</name>", "<eventsRec>"]
            location = ""
            if event.species in branches:
                species = escape(event.species)
                location = f' speciesLocation="{species}"'
                if self._arrives(history, at):
                    when = self._slice(history, event.parent)
                    lines.append(f'<transferBack destinationSpecies="{species}"{when}/>')
            lines.append(f"<{self._element(event)}{location}{self._slice(history, at)}/>")
            return "\n".join([*lines, "</eventsRec>"])

        clades = [[clade_of(child) for child in below] for below in history.children]
        return _phylogeny("recGeneTree", clades, content)

    def _arrives(self, history: History, at: int) -> bool:
        """Whether this event, on a branch, is the first of a gene that came from elsewhere."""
        if not at:
            return False
        above = history.events[at].parent
        parent = history.events[above]
        is_sent = parent.name in (TRANSFER, ESCAPE) and history.children[above][1:] == (at,)
        return is_sent or parent.species not in self.tree.numbers

    def _slice(self, history: History, at: int) -> str:
        event, ranks = history.events[at], self.tree.ranks
        branch = self.tree.numbers.get(event.species)
        number = event.slice
        if ranks and branch is not None:
            top = ranks[self.tree.parents[branch]] + 1 if branch else 1
            if event.name == LOSS:
                number = max(top, history.events[event.parent].slice or top)
            number = number or (top if event.name == WGD else ranks[branch])
        return f' timeSlice="{number}"' if ranks and number else ""
