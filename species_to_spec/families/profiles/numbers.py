"""The text of cells → numbers of genes, or the reason why a cell is none."""

from __future__ import annotations

import re
from collections.abc import Collection
from decimal import Decimal

_NUMBER = re.compile(r"[-+−]?(?:[0-9]+(?:[.,][0-9]*)?|[.,][0-9]+)(?:[eE][-+]?[0-9]{1,6})?")
_MAYBE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_MOST_GENES = 10**15  # Above it a spreadsheet rounds.
_SHOWN = 30  # characters of a bad cell


def is_number(cell: str) -> bool:
    """Whether it is any number, with a decimal point or a decimal comma."""
    return bool(_NUMBER.fullmatch(cell))


def gene_numbers(cells: Collection[str]) -> dict[str, int | str]:
    """From each distinct cell of a table to its number, or else to a phrase that has the cause."""
    # Where some numbers have no decimals, 1.000 may be a thousand.
    may_group = any(cell.isdigit() for cell in cells)
    return {cell: _genes(cell, may_group) for cell in cells}


def _genes(cell: str, may_group: bool) -> int | str:
    if not cell:
        return "is empty"
    shown = cell if len(cell) <= _SHOWN else cell[:_SHOWN] + "…"
    if not is_number(cell):
        return f"is {' '.join(shown.split())}, which is not a number"
    if may_group and _MAYBE_THOUSANDS.fullmatch(cell):
        return f"is {shown}, which may have decimals or thousands; write digits alone"
    value = Decimal(cell.replace(",", ".").replace("−", "-"))
    if value < 0:
        return f"is {shown}, which is negative"
    if value > _MOST_GENES:
        return f"is {shown}, which is too large"
    if value != int(value):
        return f"is {shown}, which is not whole"
    return int(value)
