"""Outcomes → the rows of the table of families, and cells as all our tables write them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

from gmpy2 import mpz, remove

from species_to_spec.families.outcomes import Outcome
from species_to_spec.histories.events import DUPLICATION, LOSS, TRANSFER

MISSING = "NA"
_FIRST_COLUMNS = ("family", "genes", "cost", "count", "duplications", "transfers", "losses")
_FORMULA_SIGNS = ("=", "+", "-", "@")
_NEEDS_QUOTES = re.compile(r'["\t\n\r]')


def text_cell(text: str) -> str:
    """A cell that no spreadsheet takes for a formula, in quotes where TSV needs them."""
    if text.startswith(_FORMULA_SIGNS):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def mean_cell(mean: float) -> str:
    """Ten digits: the backend's means are good to about twelve."""
    return f"{mean:.10g}"


def exact_cell(number: Any) -> str:
    """A rational number as a decimal if one is exact, and else as a fraction."""
    if number.denominator == 1:
        return str(number)
    rest, twos = remove(number.denominator, 2)
    rest, fives = remove(rest, 5)
    if rest != 1:
        return str(number)
    places = max(twos, fives)
    digits = str(mpz(number * mpz(10) ** places)).rjust(places + 1, "0")
    return f"{digits[:-places]}.{digits[-places:]}"


def line(cells: Iterable[str]) -> str:
    """A row of TSV."""
    return "\t".join(cells) + "\n"


def own_columns(marks: Sequence[str], taken: Sequence[str]) -> list[str]:
    """The headings of the user's own marks: their names, unless another column has that name."""
    return [f"events:{mark}" if mark in taken else mark for mark in marks]


def header(own_marks: Sequence[str]) -> str:
    """The first line of the table of families."""
    return line([*_FIRST_COLUMNS, *own_columns(own_marks, [*_FIRST_COLUMNS, "note"]), "note"])


def row(outcome: Outcome, own_marks: Sequence[str]) -> str:
    """The line of one family."""
    marks = (DUPLICATION, TRANSFER, LOSS, *own_marks)
    genes = MISSING if outcome.genes is None else str(outcome.genes)
    count = MISSING if outcome.failed else str(outcome.count)
    cost, means = MISSING, [MISSING] * len(marks)
    if outcome.count:
        cost = exact_cell(outcome.cost)
        means = [mean_cell(outcome.means.get(mark, 0)) for mark in marks]
    return line([text_cell(outcome.name), genes, cost, count, *means, text_cell(outcome.note)])
