"""The headings of a table + the species → the column of each species.

Three rules are tried in turn, each on the species and the headings that are still free.
"""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

EXACT = "exactly"
LOOSE = "apart from letter case, spaces and underscores"
BEGINNING = "by how they begin"
_IGNORED = re.compile(r"[\s_]+")
_LONGEST_HEADING = 500  # characters; more is prose, whose beginnings are not worth trying


def folded(text: str) -> str:
    """Without letter case, spaces and underscores."""
    return _IGNORED.sub("", unicodedata.normalize("NFKC", text).casefold())


class Match(NamedTuple):
    """The columns that a rule gives to one species. More than one is a fault."""

    rule: str
    columns: list[int]


class Matcher:
    """Finds these species among headings."""

    def __init__(self, species: Sequence[str]) -> None:
        self.species = species
        self._exact = set(species)
        self._folded: defaultdict[str, list[str]] = defaultdict(list)
        for name in species:
            self._folded[folded(name)].append(name)

    def match(self, headings: Sequence[str]) -> dict[str, Match]:
        """For each species that has a column."""
        found: dict[str, Match] = {}
        free = {column: heading for column, heading in enumerate(headings) if heading}
        for rule in (EXACT, LOOSE, BEGINNING):
            taken = set(found)
            for column, heading in list(free.items()):
                names = self.candidates(heading, rule)
                if len(names) == 1 and names[0] not in taken:
                    found.setdefault(names[0], Match(rule, [])).columns.append(column)
                    del free[column]
        return found

    def candidates(self, heading: str, rule: str) -> list[str]:
        """The species that the heading may stand for by this rule."""
        if rule == EXACT:
            return [heading] if heading in self._exact else []
        texts = [heading] if rule == LOOSE else _beginnings(heading[:_LONGEST_HEADING])
        keys = dict.fromkeys(map(folded, texts))
        return [name for key in keys for name in self._folded.get(key, ())]


def _beginnings(heading: str) -> Iterator[str]:
    """Those that cut no word or number: `cattle` does not begin with `cat`, nor `t10` with `t1`."""
    for end in range(1, len(heading)):
        last, following = heading[end - 1], heading[end]
        in_word = last.isalpha() and following.isalpha()
        new_word = last.islower() and following.isupper()
        in_number = last.isdigit() and following.isdigit()
        if new_word or not (in_word or in_number):
            yield heading[:end]
    yield heading
