"""recPhyloXML, written so that the viewer thirdkind reads it.

So every clade has a name and no or two children, `speciesLocation` comes first, and slices are an
attribute, not nodes of the species tree.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from html import escape

from cfgcount import Error, Grammar
from species_to_spec.histories.events import CHILDREN, GENE, LOSS, TRANSFER, Event, gene_names
from species_to_spec.histories.formats.text import HistoryFormat
from species_to_spec.histories.history import History

_ELEMENTS = {GENE: "leaf", TRANSFER: "branchingOut"}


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
        if self.own_events:
            fault = f"recphyloxml has no element for the event {self.own_events[0]}"
            raise Error(f"{fault}; nhx, events and svg show it")

    def header(self) -> str:
        species = _phylogeny(
            "spTree", self.tree.children, lambda u: f"<name>{escape(self.tree.names[u])}</name>"
        )
        declaration = '<?xml version="1.0" encoding="UTF-8"?>'
        return f'{declaration}\n<recPhylo xmlns="http://www.recg.org">\n{species}'

    def footer(self) -> str:
        return "</recPhylo>\n"

    def history_text(self, history: History, index: int) -> str:
        names = gene_names(history.events, history.names)

        def content(at: int) -> str:
            event = history.events[at]
            kind = GENE if event.survives else event.name
            parent = history.events[max(0, event.parent)]
            if len(history.children[at]) != CHILDREN[kind]:
                raise Error(
                    f"recphyloxml cannot hold a {kind} that does not have {CHILDREN[kind]} children"
                )
            species = escape(event.species)
            lines = [
                f"<name>{escape(names.get(at, f'{kind}{at}'))}</name>",
                "<eventsRec>",
            ]
            if parent.name == TRANSFER and history.children[event.parent][1:] == (at,):
                lines.append(f'<transferBack destinationSpecies="{species}"{self._slice(parent)}/>')
            lines.append(
                f'<{_ELEMENTS.get(kind, kind)} speciesLocation="{species}"{self._slice(event)}/>'
            )
            return "\n".join([*lines, "</eventsRec>"])

        return _phylogeny("recGeneTree", history.children, content)

    def _slice(self, event: Event) -> str:
        ranks, branch = self.tree.ranks, self.tree.numbers[event.species]
        if not ranks:
            return ""
        if event.name == LOSS:
            return f' timeSlice="{ranks[self.tree.parents[branch]] + 1 if branch else 1}"'
        return f' timeSlice="{event.slice or ranks[branch]}"'
