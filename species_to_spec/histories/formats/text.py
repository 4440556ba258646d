"""The formats `newick`, `nhx`, `nhx-distinct`, `map` and `events`, and what all formats share."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable

from cfgcount import Format, Grammar, Term
from species_to_spec.dates import dates_for_lengths
from species_to_spec.histories import timing
from species_to_spec.histories.dating import Calendar
from species_to_spec.histories.events import (
    CHILDREN,
    DUPLICATION,
    LOSS,
    SCORED,
    WGD,
    event_of,
    events_of,
    gene_names,
    species_tree_of,
)
from species_to_spec.histories.formats import writers
from species_to_spec.histories.history import History
from species_to_spec.trees import seeds
from species_to_spec.trees.newick import quoted, write
from species_to_spec.trees.raw import LOST

_NHX_SYNTAX = re.compile(r"""[][(){},:;=@&%'"]""")
_DIGITS = 12  # of a length: enough to keep leaves level, too few to show that 0.3 − 0.1 ≠ 0.2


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


class _TreeFormat(HistoryFormat):
    """A format of trees, which have branch lengths if the spec asks for them."""

    def __init__(self, grammar: Grammar, count: int) -> None:
        super().__init__(grammar, count)
        dates = dates_for_lengths(grammar.meta, self.tree)
        self._calendar = Calendar(self.tree, dates) if dates else None

    def _ages(self, history: History, index: int) -> list[float]:
        """Of each event, then of the origin, which so has the index −1. Empty in an undated spec.

        Each history has a generator of its own, so all formats give it the same ages.
        """
        if not self._calendar:
            return []
        random = seeds.generator(self.seed, f"ages {index}")
        return [*self._calendar.ages(history, random), self._calendar.origin(history)]


def _length(ages: list[float], upper: int, lower: int) -> str:
    return f":{ages[upper] - ages[lower]:.{_DIGITS}g}" if ages else ""


class Newick(_TreeFormat):
    """The gene tree, with the losses pruned."""

    def batch_writer(self) -> Callable[[bytes], bytes] | None:
        if self._calendar:
            return None
        return writers.batch_writer(self.tree, self.kinds, self.own_events, as_events=False)

    def history_text(self, history: History, index: int) -> str:
        ages = self._ages(history, index)
        names = gene_names(history.events, history.names)
        if not ages or not names:
            return history.gene_tree() + "\n"
        root, children = _without_losses(history)
        parents = {child: at for at, below in children.items() for child in below}

        def label(at: int) -> str:
            name = quoted(names[at]) if at in names else ""
            return name + _length(ages, parents.get(at, -1), at)

        return write(root, [children.get(at, ()) for at in range(len(ages))], label) + "\n"


def _without_losses(history: History) -> tuple[int, dict[int, list[int]]]:
    """The root of the gene tree, and the children of its inner nodes. A gene must survive."""
    kept: dict[int, int] = {}  # from an event with survivors to the lowest one that has them all
    children = {}
    for at in reversed(range(len(history.events))):
        below = [kept[child] for child in history.children[at] if child in kept]
        if len(below) == 1:
            kept[at] = below[0]
        elif below or history.events[at].survives:
            kept[at] = at
            children[at] = below
    return kept[0], children


class Nhx(_TreeFormat):
    """The whole history, in NHX with Notung's conventions."""

    def __init__(self, grammar: Grammar, count: int) -> None:
        super().__init__(grammar, count)
        # A model's own mark may have the name of the built-in event, and mean anything.
        self._duplications = (DUPLICATION, WGD) if WGD in grammar.meta else (DUPLICATION,)
        places = {*self.tree.names, *(kind.species for kind in self.kinds)}  # with the ghost
        # NHX has no quotes. Escaping % too keeps two names from becoming one.
        self._escaped = {
            name: _NHX_SYNTAX.sub(lambda m: f"%{ord(m[0]):02X}", name) for name in places
        }

    def _names(self, history: History) -> dict[int, str]:
        """Of the events that have one."""
        names = gene_names(history.events, history.names)
        for at, event in enumerate(history.events):
            if event.name == LOSS:
                names[at] = f"{event.species}{LOST}"
            elif event.name in self.own_events and not history.children[at]:
                names[at] = f"{event.species}*{event.name}"
        return names

    def history_text(self, history: History, index: int) -> str:
        names, ages = self._names(history), self._ages(history, index)

        def label(at: int) -> str:
            event = history.events[at]
            fields = [f"S={self._escaped[event.species]}"]
            if history.children[at]:
                fields.append("D=Y" if event.name in self._duplications else "D=N")
            if event.name in self.own_events:
                fields.append(f"EVENT={event.name}")
            if timing.moved(self.tree, history.events, at):
                donor = self._escaped[history.events[event.parent].species]
                fields.append(f"H=Y@{donor}@{self._escaped[event.species]}")
            name = quoted(names[at]) if at in names else ""
            return f"{name}{_length(ages, event.parent, at)}[&&NHX:{':'.join(fields)}]"

        return write(0, history.children, label) + "\n"


class DistinctNhx(Nhx):
    """NHX in which no two leaves of a tree have one name, in any letter case, as DendroPy needs.

    The lineages that end in a species without a gene are species_1*LOST, species_2*LOST….
    """

    def _names(self, history: History) -> dict[int, str]:
        names = gene_names(history.events, history.names)
        taken = {name.lower() for name in names.values()}
        numbers: Counter[str] = Counter()

        def numbered(stem: str, ending: str) -> str:
            while True:
                numbers[stem + ending] += 1
                name = f"{stem}_{numbers[stem + ending]}{ending}"
                if name.lower() not in taken:
                    taken.add(name.lower())
                    return name

        seen = set()
        for at, event in enumerate(history.events):
            if event.survives:
                if names[at].lower() in seen:
                    names[at] = numbered(names[at], "")
                seen.add(names[at].lower())
            elif not history.children[at]:
                names[at] = numbered(event.species, LOST)
        return names


class Map(HistoryFormat):
    """A line for each gene, with a tab before its species. An empty line ends each history.

    GeneRax refuses a map with genes that its tree lacks, so each history has a map of its own.
    """

    def history_text(self, history: History, index: int) -> str:
        names = gene_names(history.events, history.names)
        rows = (_row([name, history.events[at].species]) for at, name in names.items())
        return "".join(rows) + "\n"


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
