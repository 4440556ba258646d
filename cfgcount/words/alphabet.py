"""The ranges of characters in a grammar → *letters*: runs of characters that no range tells apart.

A set of letters is an integer with a bit for each, so that a million characters cost no more than
one. Bit 0 stands for the end of the word.
"""

from __future__ import annotations

import string
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from itertools import chain

from cfgcount.importers import characters

END = 1
_READABLE = string.ascii_letters + string.digits + " " + string.punctuation


class Alphabet:
    """A range is its first and its last code point."""

    def __init__(self, ranges: Iterable[tuple[int, int]]) -> None:
        borders = chain.from_iterable((first, last + 1) for first, last in ranges)
        self._starts = sorted({0, characters.END, *borders})  # Bit i + 1 begins at entry i.
        self._widths: dict[int, int] = {}

    def letter(self, code: int) -> int:
        """The set of the one letter that holds this code point."""
        return 1 << bisect_right(self._starts, code)

    def letters(self, first: int, last: int) -> int:
        """The set of one of the ranges."""
        return 2 * self.letter(last) - self.letter(first)

    def runs(self, letters: int) -> Iterator[range]:
        """The code points of a set, in as few ranges as can be."""
        while letters:
            lowest = letters & -letters
            carried = letters + lowest
            past = carried & -carried
            yield range(self._starts[lowest.bit_length() - 2], self._starts[past.bit_length() - 2])
            letters &= carried

    def width(self, letters: int) -> int:
        """How many characters a set has."""
        if letters not in self._widths:
            self._widths[letters] = sum(map(len, self.runs(letters)))
        return self._widths[letters]

    def character(self, letters: int, index: int) -> str:
        """The character of a set at this index, from 0."""
        for run in self.runs(letters):
            if index < len(run):
                break
            index -= len(run)
        return chr(run[index])

    def example(self, letters: int) -> str:
        """A character of the set, and if possible one that is easy to read."""
        readable = (text for text in _READABLE if self.letter(ord(text)) & letters)
        return next(readable, self.character(letters, 0))
