"""A family's sampled Terms → Histories, or text in any format, with the names of its genes.

The backend numbers the atoms of a sample, and the family has a name for each number.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from importlib.metadata import entry_points
from typing import Any

from cfgcount import Error, Format, Grammar, Term
from species_to_spec.families import table
from species_to_spec.families.outcomes import Family
from species_to_spec.families.study import Study
from species_to_spec.histories.events import event_of, species_tree_of, terminals_of
from species_to_spec.histories.formats.svg import Svg
from species_to_spec.histories.formats.text import Events, HistoryFormat
from species_to_spec.histories.history import History
from species_to_spec.trees import seeds
from species_to_spec.trees.tree import SpeciesTree

_OF_TERMS = ("term", "json", "word", "derivation")
_BUILT_IN = (*_OF_TERMS, "json-string", "dot")
_PLUGINS = "cfgcount.formats"
# The text of a sample in these needs no other sample, so any worker can write it.
_INDEPENDENT = (*_BUILT_IN, "newick", "nhx", "nhx-distinct", "map", "events", "recphyloxml")
_MOST_HELD = 10_000  # samples of a family. A worker holds them all, so more are streamed from here.
_STRING = r'"(?:[^"\\]|\\.)*+"'
_NUMBER_IN_TERM = re.compile(rf"{_STRING}|#([0-9]+)")
_NUMBER_IN_JSON = re.compile(rf'"number": ([0-9]+)|{_STRING}')


def draw(found: Any, count: int, seed: int, place: int) -> Iterator[Term]:
    """Samples of the family at this place in the input. Each place has a seed of its own."""
    own_seed = seeds.generator(seed, f"family {place}").getrandbits(128)
    terms: Iterator[Term] = found.samples(count, seed=own_seed)
    return terms


def history_of(term: Term, tree: SpeciesTree, names: Sequence[str] | None) -> History:
    """The History of a sample, with these names in place of the numbers of its atoms."""
    terminals = list(terminals_of(term))
    events = [event_of(terminal, tree, parent) for terminal, parent in terminals]
    if names is None:
        return History(tree, events)
    numbers = [terminal.number for terminal, _ in terminals]
    return History(tree, events, [names[number - 1] for number in numbers if number])


def formats() -> list[str]:
    """The names of all formats."""
    return [*_BUILT_IN, *sorted(entry_points(group=_PLUGINS).names)]


class Samples:
    """The `samples` of a Request: `count` of each of so many families, in a format, by its name."""

    def __init__(self, format: str, count: int, seed: int, families: int) -> None:
        self._format = format
        self._count = count
        self._seed = seed
        self._total = count * families

    @property
    def for_workers(self) -> bool:
        """Whether they can be written in other processes."""
        return self._format in _INDEPENDENT and self._count <= _MOST_HELD

    def _writer(self, study: Study) -> Format:
        if self._format in _BUILT_IN:
            return Format(study.plain, self._total)
        return _plugin(self._format, study.plain, self._total)

    def header(self, study: Study) -> str:
        """The text before the first sample. Raises an Error if the format cannot serve."""
        writer = self._writer(study)
        return ("family\t" if isinstance(writer, Events) else "") + writer.header()

    def footer(self, study: Study) -> str:
        """The text after the last."""
        return self._writer(study).footer()

    def __call__(self, study: Study, family: Family, place: int, found: Any) -> Iterator[str]:
        terms = draw(found, self._count, self._seed, place)
        writer = self._writer(study)
        return (
            self._text(writer, family, term, place * self._count + at, at + 1)
            for at, term in enumerate(terms)
        )

    def _text(self, writer: Format, family: Family, term: Term, index: int, number: int) -> str:
        """`index` counts all samples from 0, and `number` those of the family from 1."""
        names = family.gene_names
        if self._format in _OF_TERMS:
            return _named(format(term, self._format), names, self._format == "json") + "\n"
        if self._format == "json-string":
            return _string(_named(f"{term:word}", names, as_json=False)) + "\n"
        if self._format == "dot":
            return _dot(term, names, index, family.name)
        if not isinstance(writer, HistoryFormat):
            return writer.text(term, index)
        history = history_of(term, writer.tree, names)
        if isinstance(writer, Svg):
            writer.draw(history, f"{family.name}, sample {number}")
            return ""
        first_cell = f"{table.text_cell(family.name)}\t" if isinstance(writer, Events) else ""
        return first_cell + writer.history_text(history, index)


@lru_cache(maxsize=1)  # A run has one, from its header to its footer.
def _plugin(name: str, grammar: Grammar, count: int) -> Format:
    for entry in entry_points(group=_PLUGINS, name=name):
        writer: Format = entry.load()(grammar, count)
        return writer
    raise Error(f"there is no format {name}, only {', '.join(formats())}")


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _bare_or_string(name: str) -> str:
    return name if re.fullmatch(r"\w+", name) else _string(name)


def _named(text: str, names: Sequence[str] | None, as_json: bool) -> str:
    """`gene[A]#2` becomes `gene[A]#name`, and in JSON `"name"` joins `"number"`."""
    if names is None:
        return text

    def named(match: re.Match[str]) -> str:
        if not match[1]:
            return match[0]
        name = names[int(match[1]) - 1]
        return f'{match[0]}, "name": {_string(name)}' if as_json else f"#{_bare_or_string(name)}"

    return (_NUMBER_IN_JSON if as_json else _NUMBER_IN_TERM).sub(named, text)


def _dot(term: Term, names: Sequence[str] | None, index: int, title: str) -> str:
    """One graph, with a node for each terminal."""

    def label(text: str) -> str:
        return f"label={_string(text.replace('&', '&amp;'))}"

    parts = [f"ordering=out; {label(title)};"]
    for at, (terminal, parent) in enumerate(terminals_of(term)):
        tags = ", ".join(map(_bare_or_string, terminal.tags.values()))
        text = f"{terminal.label}[{tags}]" if tags else terminal.label
        if names and terminal.number:
            text += f"#{_bare_or_string(names[terminal.number - 1])}"
        parts.append(f"n{at} [{label(text)}{', shape=box' if terminal.kind == 'atom' else ''}];")
        if parent >= 0:
            parts.append(f"n{parent} -> n{at};")
    return f"digraph object{index + 1} {{ {' '.join(parts)} }}\n"


def histories(study: Study, family: Family, place: int, count: int, seed: int) -> Iterator[History]:
    """The samples that the commands print, as Histories."""
    terms = draw(family.condition(study, study.plain), count, seed, place)
    tree = species_tree_of(study.plain)
    return (history_of(term, tree, family.gene_names) for term in terms)
