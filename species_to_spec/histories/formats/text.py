"""The formats `newick`, `nhx` and `events`, and what all formats of histories share."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable

from cfgcount import Format, Grammar, Term
from species_to_spec.histories import timing
from species_to_spec.histories.events import (
    CHILDREN,
    DUPLICATION,
    LOSS,
    SCORED,
    event_of,
    events_of,
    gene_names,
    species_tree_of,
)
from species_to_spec.histories.formats import writers
from species_to_spec.histories.history import History
from species_to_spec.trees.newick import quoted, write

_NHX_SYNTAX = re.compile(r"""[][(){},:;=@&%'"]""")


class HistoryFormat(Format):
    """A format that takes each object as a History. Raises an Error for another kind of spec."""

    def __init__(self, grammar: Grammar, count: int) -> None:
        super().__init__(grammar, count)
        self.tree = species_tree_of(grammar)
        self.kinds = [event_of(terminal, self.tree, -1) for terminal in grammar.terminals]
        self.own_events = list(
            dict.fromkeys(e.name for e in self.kinds if e.name not in CHILDREN and not e.survives)
        )

    def text(self, term: Term, index: int) -> str:
        return self.history_text(History(self.tree, events_of(term, self.tree)), index)

    def history_text(self, history: History, index: int) -> str:
        """The text of history `index`, from 0, with its line end."""
        raise NotImplementedError


class Newick(HistoryFormat):
    """The gene tree, with the losses pruned."""

    def batch_writer(self) -> Callable[[bytes], bytes] | None:
        return writers.batch_writer(self.tree, self.kinds, self.own_events, as_events=False)

    def history_text(self, history: History, index: int) -> str:
        return history.gene_tree() + "\n"


class Nhx(HistoryFormat):
    """The whole history, in NHX with Notung's conventions."""

    def __init__(self, grammar: Grammar, count: int) -> None:
        super().__init__(grammar, count)
        # NHX has no quotes. Escaping % too keeps two names from becoming one.
        self._escaped = {
            name: _NHX_SYNTAX.sub(lambda m: f"%{ord(m[0]):02X}", name) for name in self.tree.names
        }

    def history_text(self, history: History, index: int) -> str:
        names = gene_names(history.events, history.names)

        def label(at: int) -> str:
            event = history.events[at]
            name = f"{event.species}*LOST" if event.name == LOSS else names.get(at)
            fields = [f"S={self._escaped[event.species]}"]
            if history.children[at]:
                fields.append("D=Y" if event.name == DUPLICATION else "D=N")
            if event.name in self.own_events:
                fields.append(f"EVENT={event.name}")
                name = None if history.children[at] else f"{event.species}*{event.name}"
            if timing.moved(self.tree, history.events, at):
                donor = self._escaped[history.events[event.parent].species]
                fields.append(f"H=Y@{donor}@{self._escaped[event.species]}")
            return f"{quoted(name) if name else ''}[&&NHX:{':'.join(fields)}]"

        return write(0, history.children, label) + "\n"


class Events(HistoryFormat):
    """A table with a row for each history: its numbers of events, and of genes by species."""

    def batch_writer(self) -> Callable[[bytes], bytes] | None:
        return writers.batch_writer(self.tree, self.kinds, self.own_events, as_events=True)

    def header(self) -> str:
        known = ["duplications", "losses", "transfers", "score", "time_consistent", "datable"]
        own = [f"events:{name}" for name in self.own_events]
        return _row([*known, *own, *(f"genes:{name}" for name in self.tree.species)])

    def history_text(self, history: History, index: int) -> str:
        events, genes = Counter(event.name for event in history.events), Counter(history.genes)
        scored = [events[name] for name in SCORED]
        checks = [str(holds).lower() for holds in (history.time_consistent, history.datable)]
        own = [events[name] for name in self.own_events]
        return _row(
            [*scored, sum(scored), *checks, *own, *(genes[name] for name in self.tree.species)]
        )


def _row(cells: Iterable[object]) -> str:
    out = io.StringIO()
    csv.writer(out, dialect="excel-tab", lineterminator="\n").writerow(cells)
    return out.getvalue()
