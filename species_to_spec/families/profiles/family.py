"""The user's table → families that know their number of genes in each species."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple
from warnings import warn

from cfgcount import Error, Grammar
from species_to_spec.families.profiles.columns import TOTAL, Columns, find_columns
from species_to_spec.families.profiles.headings import Matcher, folded
from species_to_spec.families.profiles.numbers import gene_numbers
from species_to_spec.families.profiles.sheets import Row, Sheet, read_sheet
from species_to_spec.families.running import Families
from species_to_spec.families.study import Study
from species_to_spec.histories.events import TRANSFER
from species_to_spec.trees.raw import listed

# With transfers, one gene in each of 12 species takes thousands of times as long as their tree.
_EFFORT_WITH_TRANSFERS = 100


class Profile(NamedTuple):
    """A Family: its genes in each species, in the order of the tree, unless its row has a fault."""

    name: str
    genes: tuple[int, ...]
    fault: str = ""

    @property
    def size(self) -> int | None:
        """The number of genes, or None if the row could not be read."""
        return None if self.fault else sum(self.genes)

    @property
    def gene_names(self) -> None:
        """A table names no genes."""

    @property
    def note(self) -> str:
        """A good row is taken as it stands."""
        return ""

    def condition(self, study: Study, grammar: Grammar) -> Any:
        """Its histories. Raises an Error for a fault, or past a limit."""
        if self.fault:
            raise Error(self.fault)
        pairs = zip(study.tree.species, self.genes, strict=True)
        present = {species: number for species, number in pairs if number}
        if not present or not study.atoms.keys() >= present.keys():
            return None
        counts = {study.atoms[species]: number for species, number in present.items()}
        return grammar.given_atoms(counts, costs=study.costs)


def read_profiles(study: Study, table: str | Sheet, wanted: Collection[str] | None) -> Families:
    """The rows of a file or a Sheet, or those `wanted`. Raises an Error if nothing can run."""
    matcher = Matcher(study.tree.species)
    sheet = table if isinstance(table, Sheet) else read_sheet(table, matcher)
    profiles = list(_profiles(sheet, find_columns(sheet, matcher), matcher.species))
    if not profiles:
        raise Error("the table has no family below its header", file=sheet.source)
    if _ends_with_total(sheet, profiles):
        profiles.pop()
        warn("the last row sums the others, and is left out", stacklevel=2)
    if wanted is not None:
        profiles = _selected(profiles, wanted, sheet.source)
    places: dict[tuple[tuple[int, ...], str], int] = {}
    firsts = [places.setdefault((own.genes, own.fault), at) for at, own in enumerate(profiles)]
    genes = sum(sum(numbers) for numbers, _ in places)
    effort = _EFFORT_WITH_TRANSFERS if TRANSFER in study.model.marks else 1
    return Families(profiles, len(profiles), genes, firsts, effort)


def _profiles(sheet: Sheet, columns: Columns, species: Sequence[str]) -> Iterator[Profile]:
    rows = [row for row in sheet.rows if not _is_remark(row, sheet.header, columns)]
    whole = (row.cells for row in rows if len(row.cells) >= columns.least)
    numbers = gene_numbers({cells[column] for cells in whole for column in columns.species})
    good = {cell: number for cell, number in numbers.items() if isinstance(number, int)}
    for line, cells in rows:
        named = columns.name is not None and columns.name < len(cells) and cells[columns.name]
        name = named or f"line {line}"
        if len(cells) < columns.least or any(cells[columns.most :]):
            found = f"{len(cells)} cell{'s' * (len(cells) > 1)}"
            yield Profile(name, (), f"line {line} has {found}, but the header has {columns.most}")
            continue
        own = [cells[column] for column in columns.species]
        try:
            yield Profile(name, tuple(map(good.__getitem__, own)))
        except KeyError as bad:
            [cell] = bad.args
            fault = f"line {line}: the cell of {species[own.index(cell)]} {numbers[cell]}"
            yield Profile(name, (), fault)


def _is_remark(row: Row, header: Row, columns: Columns) -> bool:
    """A comment, Markdown's fence, or the header again where tables were joined."""
    if row.cells[0].startswith(("#", "```")):
        under_species = (row.cells[at] for at in columns.species if at < len(row.cells))
        return not any(cell[:1].isdigit() for cell in under_species)
    return row.cells == header.cells


def _ends_with_total(sheet: Sheet, profiles: Sequence[Profile]) -> bool:
    *others, last = profiles
    labels = {folded(cell).rstrip("s:") for cell in sheet.rows[-1].cells}
    if last.fault or labels.isdisjoint((TOTAL, "grandtotal", "sum")):
        return False
    good = [profile.genes for profile in others if not profile.fault]
    return last.genes == tuple(map(sum, zip(*good, strict=True)))


def _selected(profiles: Sequence[Profile], wanted: Collection[str], source: str) -> list[Profile]:
    names = {profile.name for profile in profiles}
    if unknown := [name for name in wanted if name not in names]:
        near = get_close_matches(unknown[0], names, 1)
        hint = f"the nearest is {near[0]}" if near else f"the first is {profiles[0].name}"
        raise Error(f"there is no family {listed(unknown)}; {hint}", file=source)
    chosen = set(wanted)
    return [profile for profile in profiles if profile.name in chosen]
