"""A Sheet → which of its columns are the species', and which has the names of the families."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from difflib import get_close_matches
from typing import NamedTuple
from warnings import warn

from cfgcount import Error
from species_to_spec.families.profiles.headings import BEGINNING, LOOSE, Match, Matcher, folded
from species_to_spec.families.profiles.numbers import is_number
from species_to_spec.families.profiles.sheets import Sheet
from species_to_spec.trees.raw import listed

_CAFE_NAME, _CAFE_DESCRIPTIONS = "familyid", ("desc", "description", "familydesc")
TOTAL = "total"
_ROWS_JUDGED = 200  # They tell what a column holds.


class Columns(NamedTuple):
    """Of a table, from 0."""

    species: list[int]  # in the order of the species
    name: int | None
    least: int  # A row with fewer cells lacks a number, so its others may have slipped.
    most: int


def find_columns(sheet: Sheet, matcher: Matcher) -> Columns:
    """Warns of what is matched loosely or left out. Raises an Error if a species has none."""
    headings = _headings(sheet, matcher)
    found = matcher.match(headings)
    _require_one_each(sheet, headings, found, matcher)
    species = [found[name].columns[0] for name in matcher.species]
    others = {
        column: cells
        for column in sorted(set(range(len(headings))) - set(species))
        if (cells := _cells(sheet, column))
    }
    name = _name_column(headings, others, min(species))
    numeric = [column for column in others if column != name and _are_numbers(others[column])]
    for rule in (LOOSE, BEGINNING):
        pairs = [
            f"{headings[match.columns[0]]} is {own}"
            for own, match in found.items()
            if match.rule == rule
        ]
        if pairs:
            warn(f"headings are matched to species {rule}: {listed(pairs, 3)}", stacklevel=2)
    unused = [
        headings[column] or f"column {column + 1}"
        for column in numeric
        if folded(headings[column]) not in (TOTAL, *_CAFE_DESCRIPTIONS)
    ]
    if unused:
        warn(f"columns of numbers with no species are left out: {listed(unused)}", stacklevel=2)
    return Columns(species, name, max(species + numeric) + 1, len(headings))


def _headings(sheet: Sheet, matcher: Matcher) -> list[str]:
    """R writes no heading above the names of the rows, not even an empty one."""
    headings = sheet.header.cells
    rows = [row.cells for row in sheet.rows[:_ROWS_JUDGED]]
    longer = [cells for cells in rows if len(cells) == len(headings) + 1 and cells[-1]]
    if 2 * len(longer) <= len(rows):
        return headings
    begins_with_species = any(0 in own.columns for own in matcher.match(headings).values())
    numbered = all(cells[0].isdigit() and not is_number(cells[1]) for cells in longer)
    return ["", *headings] if begins_with_species or numbered else headings


def _require_one_each(
    sheet: Sheet, headings: Sequence[str], found: dict[str, Match], matcher: Matcher
) -> None:
    source = sheet.source
    for name, match in found.items():
        if len(match.columns) > 1:
            both = listed([f"{headings[column]} (column {column + 1})" for column in match.columns])
            raise Error(f"the species {name} has more than one column: {both}", file=source)
    missing = [name for name in matcher.species if name not in found]
    if not missing:
        return
    taken = {match.columns[0] for match in found.values()}
    free = [heading for column, heading in enumerate(headings) if column not in taken]
    fault = f"there is no column for the species {listed(missing)}"
    if len(missing) > 1 and set(missing) <= {cell for row in sheet.rows for cell in row.cells[:2]}:
        advice = "each species needs a column, and each family a row"
        raise Error(f"the species are in rows; {advice}", file=source)
    for heading in free:
        names = matcher.candidates(heading, BEGINNING)
        if len(names) > 1 and missing[0] in names:
            raise Error(
                f"{fault}; the heading {heading} may be any of {listed(names)}", file=source
            )
    if near := get_close_matches(missing[0], free, 1):
        fault += f"; the nearest heading to {missing[0]} is {near[0]}"
    raise Error(fault, file=source)


def _cells(sheet: Sheet, column: int) -> list[str]:
    """The first few that are not empty."""
    rows = (row.cells for row in sheet.rows[:_ROWS_JUDGED])
    return [cells[column] for cells in rows if column < len(cells) and cells[column]]


def _are_numbers(cells: Collection[str]) -> bool:
    return 2 * sum(map(is_number, cells)) >= len(cells)


def _name_column(
    headings: Sequence[str], others: dict[int, list[str]], first_species: int
) -> int | None:
    """CAFE's, or else the first that can hold names. An index with no heading is a last resort."""
    candidates = []
    for column, cells in others.items():
        heading = folded(headings[column])
        if heading == _CAFE_NAME:
            return column
        numeric = _are_numbers(cells)
        leads = column < first_species
        may_be_counts = numeric and (not leads or 2 * len(set(cells)) <= len(cells))
        if heading != TOTAL and not may_be_counts:
            is_index = numeric and not heading
            candidates.append((not leads, heading in _CAFE_DESCRIPTIONS, is_index, column))
    return min(candidates)[-1] if candidates else None
