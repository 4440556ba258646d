"""A text file or a workbook → its header and the rows below it, as cells of text.

Neither the suffix nor the first line is trusted. The header is the line that names the most
species, and the separator or the worksheet is the one with which it does.
"""

from __future__ import annotations

import csv
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, suppress
from itertools import islice, pairwise
from os.path import isfile
from typing import NamedTuple

from cfgcount import Error, read_text
from species_to_spec.families.profiles.headings import Matcher
from species_to_spec.families.profiles.numbers import is_number
from species_to_spec.trees.raw import listed

_SEPARATORS = "\t,; "
_LINES_SEARCHED = 500  # for the header: far more than any title and comments
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Row(NamedTuple):
    """`line` counts from 1, as an editor or a spreadsheet does. No cell has blanks around it."""

    line: int
    cells: list[str]


class Sheet(NamedTuple):
    """`source` is what messages call it. No row is empty."""

    source: str
    header: Row
    rows: list[Row]


class _Header(NamedTuple):
    species: int  # how many it names
    above_numbers: bool  # A title may name the species too.
    row: Row

    @property
    def merit(self) -> tuple[int, bool]:
        return self.species, self.above_numbers


def read_sheet(path: str, matcher: Matcher) -> Sheet:
    """Raises an Error if the file cannot be read, or if no line names any species."""
    signature = _signature(path)
    if signature == _OLD_EXCEL:
        raise Error("this is an old or encrypted workbook; save it as .xlsx or as text", file=path)
    return _of_workbook(path, matcher) if signature == _ZIP else _of_text(path, matcher)


def _signature(path: str) -> bytes:
    if path != "-" and isfile(path):  # A pipe can be read only once.
        with suppress(OSError), open(path, "rb") as file:
            return file.read(len(_ZIP))
    return b""


def _rows(numbered: Iterable[tuple[int, Iterable[str]]]) -> Iterator[Row]:
    rows = (Row(line, list(map(str.strip, cells))) for line, cells in numbered)
    return (row for row in rows if any(row.cells))


def _header(rows: Iterable[Row], matcher: Matcher) -> _Header:
    best = _Header(0, False, Row(0, []))
    for row, below in pairwise([*islice(rows, _LINES_SEARCHED), Row(0, [])]):
        found = matcher.match(row.cells)
        under = (below.cells[own.columns[0] :][:2] for own in found.values())  # R shifts by one.
        header = _Header(len(found), any(any(map(is_number, cells)) for cells in under), row)
        if header.merit > best.merit:
            best = header
        if best.merit == (len(matcher.species), True):
            break
    return best


def _no_header(source: str, first: Row | None, matcher: Matcher) -> Error:
    if first is None:
        return Error("the table is empty", file=source)
    fault = f"no heading is any of the species {listed(list(matcher.species))}"
    shown = " ".join(" ".join(first.cells).split())[:80]
    advice = "each species needs a column, and each family a row"
    return Error(f"{fault}; {advice}, but the table begins: {shown}", file=source)


def _of_text(path: str, matcher: Matcher) -> Sheet:
    source = "<stdin>" if path == "-" else path
    lines = read_text(path).split("\n")
    headers: dict[str, _Header] = {}
    for separator in _SEPARATORS:
        headers[separator] = _header(_rows(_line_by_line(lines, 0, separator)), matcher)
        if headers[separator].merit == (len(matcher.species), True):
            break
    separator = max(headers, key=lambda own: headers[own].merit)
    if not headers[separator].species:
        raise _no_header(source, next(_rows(_line_by_line(lines, 0, "\t")), None), matcher)
    header = headers[separator].row
    try:
        rows = list(_rows(_records(lines, header, separator)))
    except csv.Error:
        rows = list(_rows(_line_by_line(lines, header.line, separator)))
    return Sheet(source, header, rows)


def _records(lines: Sequence[str], header: Row, separator: str) -> Iterator[tuple[int, list[str]]]:
    """The rows below the header, where a quoted cell may span lines. Raises csv.Error."""
    below = (line + "\n" for line in lines[header.line :])
    reader = csv.reader(below, delimiter=separator, skipinitialspace=True, strict=True)
    read = 0
    for cells in reader:
        spans_lines = reader.line_num > read + 1
        if spans_lines and any(cell.count(separator) >= len(header.cells) - 1 for cell in cells):
            raise csv.Error("stray quotes have joined two rows")
        yield header.line + read + 1, cells
        read = reader.line_num


def _line_by_line(
    lines: Sequence[str], skipped: int, separator: str
) -> Iterator[tuple[int, list[str]]]:
    """Here a stray quote is only a character, and hides no other row."""
    for number, line in enumerate(lines[skipped:], skipped + 1):
        try:
            [cells] = csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True)
        except csv.Error:
            cells = line.split(separator)
        yield number, cells


def _of_workbook(path: str, matcher: Matcher) -> Sheet:
    sheets = _worksheets(path)
    headers = {title: _header(rows, matcher) for title, rows in sheets.items()}
    title = max(headers, key=lambda own: headers[own].merit, default="")
    if not title or not headers[title].species:
        raise _no_header(path, next((rows[0] for rows in sheets.values() if rows), None), matcher)
    header = headers[title]
    if others := [own for own in headers if own != title and headers[own].merit == header.merit]:
        warnings.warn(f"{path}: the sheet {title} is read, and not {listed(others)}", stacklevel=2)
    rows = [row for row in sheets[title] if row.line > header.row.line]
    for row in rows:  # A workbook leaves out the empty cells at the end of a row.
        row.cells.extend([""] * (len(header.row.cells) - len(row.cells)))
    return Sheet(path, header.row, rows)


def _worksheets(path: str) -> dict[str, list[Row]]:
    """The rows of each visible one. A formula gives the value that was saved with it."""
    from openpyxl import load_workbook

    sheets = {}
    try:
        # Given a path, the library would go by its suffix.
        with open(path, "rb") as file, closing(load_workbook(file, True, data_only=True)) as book:
            for sheet in book.worksheets:
                if sheet.sheet_state == "visible":
                    sheet.reset_dimensions()  # Some programs state them wrongly.
                    texts = (map(_text, values) for values in sheet.values)
                    sheets[sheet.title] = list(_rows(enumerate(texts, 1)))
    except MemoryError:
        raise
    except Exception as error:  # The library passes on those of zipfile, of XML and of Python.
        fault = f"this zip file cannot be read as an .xlsx workbook: {error}"
        raise Error(fault, file=path) from None
    return sheets


def _text(value: object) -> str:
    return "" if value is None else str(value)
