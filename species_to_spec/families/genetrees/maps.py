"""A file that maps genes to species, in any usual form → a GeneMap.

Each form is tried on the lines, and the one that finds the most known genes and species is taken.
"""

from __future__ import annotations

import csv
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial

from cfgcount import Error, read_text
from species_to_spec.families.genetrees.naming import nearest
from species_to_spec.families.genetrees.shapes import GeneTree
from species_to_spec.trees.raw import listed
from species_to_spec.trees.tokens import unquoted

_TRIED_LINES = 500  # spread over the file. All are tried only if these tell nothing.
Pair = tuple[str, str]  # a gene and its species
Form = Callable[[str], list[Pair]]


class GeneMap:
    """The species of each gene. `source` is what messages call the map."""

    def __init__(self, pairs: Iterable[Pair], species: Collection[str], source: str) -> None:
        self._known = {name: name for name in species}
        self._source = source
        self._species: dict[str, str] = {}
        self._several: dict[str, list[str]] = {}
        for gene, name in pairs:
            first = self._species.setdefault(gene, self._known.get(name, name))
            if first != name and name not in self._several.setdefault(gene, [first]):
                self._several[gene].append(name)

    def species_of(self, tree: GeneTree) -> list[str]:
        """Of each gene. Raises an Error that names the first without exactly one that is known."""
        genes = tree.genes
        found = [self._species.get(gene, "") for gene in genes]
        for gene, name in zip(genes, found, strict=True):
            if name not in self._known or gene in self._several:
                raise Error(self._fault(gene, name))
        return found

    def _fault(self, gene: str, name: str) -> str:
        if gene in self._several:
            hosts = listed(self._several[gene])
            return f"{self._source} gives {gene} more than one species or host: {hosts}"
        if not name:
            return f"{self._source} gives no species for the gene {gene}"
        fault = f"{self._source} puts {gene} in {name}, which is no leaf of the species tree"
        return f"{fault}; the nearest is {nearest(name, self._known)}"


def _name(text: str) -> str:
    text = text.strip()
    return unquoted(text) if len(text) > 1 and text[0] == text[-1] in "'\"" else text


def _cells(separator: str, line: str) -> list[Pair]:
    """The first cell of a table's row, with each of the others."""
    cells = line.split(separator)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    names = [name for name in map(_name, cells) if name]
    return [(names[0], name) for name in names[1:]]


def _halves(
    split: Callable[[str, str | None, int], list[str]], sign: str | None, line: str
) -> list[Pair]:
    """What stands before and after the first, or the last, sign. None is any blank."""
    halves = split(line, sign, 1)
    return [(_name(halves[0]), _name(halves[1]))] if halves[1:] else []


def _generax(line: str) -> list[Pair]:
    species, _, genes = line.partition(":")
    return [(gene, _name(species)) for gene in map(_name, genes.split(";")) if gene]


def _swapped(form: Form, line: str) -> list[Pair]:
    return [(second, first) for first, second in form(line)]


_TABLES: list[Form] = [
    *(partial(_cells, separator) for separator in "\t,;"),
    *(partial(_halves, split, None) for split in (str.split, str.rsplit)),
    partial(_cells, " "),
]
_FORMS: list[Form] = [
    *_TABLES,
    *(partial(_halves, split, ":") for split in (str.rsplit, str.split)),
    _generax,
    *(partial(_swapped, form) for form in _TABLES),
]


def read_maps(paths: Sequence[str], genes: Collection[str], species: Collection[str]) -> GeneMap:
    """What the files say of these genes. Raises an Error if one is no map of them at all."""
    known = set(species)
    pairs = (pair for path in paths for pair in _pairs(path, genes, known) if pair[0] in genes)
    return GeneMap(pairs, species, "the map")


def _pairs(path: str, genes: Collection[str], species: Collection[str]) -> Iterator[Pair]:
    lines = [line for line in map(str.strip, read_text(path).split("\n")) if line]
    for tried in (lines[:: len(lines) // _TRIED_LINES + 1], lines):
        scores = [_score(form, tried, genes, species) for form in _FORMS]
        if max(scores)[0]:
            break
    if not any(max(scores)):
        forms = "gene species, gene:species or species:gene;gene"
        raise Error(f"no line names a gene or a species of the trees, as {forms}", file=path)
    form = _FORMS[scores.index(max(scores))]
    for line in lines:
        pairs = form(line)
        for at, (gene, name) in enumerate(pairs):
            # A further column says nothing of a gene, unless it is a second species.
            if not at or gene != pairs[0][0] or name in species:
                yield gene, name


def _score(
    form: Form, lines: Iterable[str], genes: Collection[str], species: Collection[str]
) -> tuple[int, int]:
    """How many pairs have both names known, and how many names are known."""
    known = [(gene in genes) + (name in species) for line in lines for gene, name in form(line)]
    return known.count(2), sum(known)
