"""The format `svg`: histories drawn inside their species tree, one under another."""

from __future__ import annotations

from collections import Counter
from warnings import warn

from cfgcount import Error, Grammar
from species_to_spec.dates import read_dates
from species_to_spec.histories.events import GENE
from species_to_spec.histories.formats import drawing
from species_to_spec.histories.formats.drawing import MARGIN, NOTE, TITLE
from species_to_spec.histories.formats.figure import Figure
from species_to_spec.histories.formats.symbols import Symbols
from species_to_spec.histories.formats.text import HistoryFormat
from species_to_spec.histories.history import History

MAX_PICTURES = 500
_LEAST_TEXT = 5.0  # points, below which journals refuse a figure
_LINE = 11.0  # of a title


class Svg(HistoryFormat):
    """One sheet, with a legend. Raises an Error for more than MAX_PICTURES histories."""

    def __init__(self, grammar: Grammar, count: int) -> None:
        super().__init__(grammar, count)
        if count > MAX_PICTURES:
            raise Error(f"one sheet holds at most {MAX_PICTURES} histories")
        self._dates = read_dates(grammar.meta, self.tree)
        self._symbols = Symbols(GENE if kind.survives else kind.name for kind in self.kinds)
        self._parts, self._right, self._bottom = self._symbols.legend()

    def history_text(self, history: History, index: int) -> str:
        """The sheet's size comes first in the file, so all text waits for the footer."""
        self.draw(history, f"History {index + 1}")
        return ""

    def draw(self, history: History, heading: str) -> None:
        """Adds a history to the sheet."""
        figure = Figure(history, self._dates, self._symbols)
        summary = self._summary(history, figure.in_time)
        top = self._bottom + _LINE
        self._parts += (
            TITLE.text(MARGIN, top, heading),
            NOTE.text(MARGIN, top + _LINE, summary),
            f'<g class="history" transform="translate({MARGIN:g} {top + 1.7 * _LINE:.1f})">',
            *figure.parts,
            "</g>",
        )
        widest = max(figure.width, TITLE.width(heading), NOTE.width(summary))
        self._right = max(self._right, MARGIN + widest)
        self._bottom = top + 1.7 * _LINE + figure.height

    def _summary(self, history: History, in_time: bool) -> str:
        events = Counter(GENE if event.survives else event.name for event in history.events)
        genes = "1 gene" if events[GENE] == 1 else f"{events[GENE]} genes"
        tally = ", ".join(f"{name} {events[name]}" for name in self._symbols.names if name != GENE)
        if in_time:
            return f"{genes}; {tally}"
        return f"{genes}; {tally}; {'against the dates' if history.datable else 'not datable'}"

    def footer(self) -> str:
        width = max(drawing.PAGE_WIDTH, self._right + MARGIN)
        text_size = NOTE.size * drawing.PAGE_WIDTH / width
        if text_size < _LEAST_TEXT:
            fault = f"at the width of a page, this picture's text is {text_size:.1f} points high"
            warn(f"{fault}: it has too many events, or too long names", stacklevel=1)
        return "".join(drawing.sheet(width, self._bottom + MARGIN, self._parts))
