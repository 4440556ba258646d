"""A range of characters → nodes of a Program with one object for each character, in their order.

A token for each of a million characters would be too many. So one past ASCII is written as the
bytes of its UTF-8, and all ranges share the nodes that stand for "any k further bytes".
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import groupby

from cfgcount.formats.tokens import LEAF, Token, byte_tokens
from cfgcount.ir.program import Parts
from cfgcount.spec.expr import ESCAPED_LINE_BREAKS

_ASCII = 128
_BITS_A_BYTE = 6  # of a code point, in each byte of UTF-8 but the first
_LAST_OF_LENGTH = {2: 0x7FF, 3: 0xFFFF, 4: 0x10FFFF}  # by the number of bytes
FAN_OUT = 7  # The kernel's sampler picks among so many, or among equal ones, without a search.


class Ranges:
    """`token` and `union` add one to the program, and give its part.

    Each of the `literals` stays one token in every range, so that a weight on it holds there too.
    """

    def __init__(
        self, token: Callable[[Token], int], union: Callable[..., int], literals: Iterable[str]
    ) -> None:
        self._token, self._union = token, union
        named = {ord(text) for text in literals if len(text) == 1}
        self._whole = sorted(named.union(range(_ASCII), ESCAPED_LINE_BREAKS))
        self._nodes: dict[tuple[int, int], Parts] = {}
        self._unions: dict[tuple[Parts, ...], int] = {}
        self._tails: dict[int, Parts] = {0: ()}

    def parts(self, first: int, last: int) -> Parts:
        """What stands for the characters from `first` to `last`."""
        if (first, last) not in self._nodes:
            self._nodes[first, last] = self._either(list(self._alternatives(first, last)))
        return self._nodes[first, last]

    def alternatives(self, first: int, last: int) -> list[Parts]:
        """As `parts`, for a union to take in. ASCII then needs no node, and so no step, more."""
        return list(self._alternatives(first, last)) if last < _ASCII else [self.parts(first, last)]

    def narrowed(self, alternatives: Sequence[Parts]) -> Sequence[Parts]:
        """The same objects in the same order, from few alternatives or from equally likely ones."""
        runs = [list(run) for _, run in groupby(alternatives, _nodes_in)]
        if len(runs) == 1:
            return alternatives
        if len(alternatives) > FAN_OUT:
            alternatives = list(map(self._shared, runs))
        while len(alternatives) > FAN_OUT:
            # Only as many are grouped as it takes, since each level costs the sampler a step.
            spare = len(alternatives) - FAN_OUT
            grouped: list[Parts] = []
            at = 0
            while at < len(alternatives):
                group = alternatives[at : at + min(FAN_OUT, spare + 1)]
                grouped.append(self._shared(group))
                spare -= len(group) - 1
                at += len(group)
            alternatives = grouped
        return alternatives

    def _either(self, alternatives: Sequence[Parts]) -> Parts:
        return self._shared(self.narrowed(alternatives))

    def _shared(self, alternatives: Sequence[Parts]) -> Parts:
        if len(alternatives) == 1:
            return alternatives[0]
        key = tuple(alternatives)
        if key not in self._unions:
            self._unions[key] = self._union(*key)
        return (self._unions[key],)

    def _alternatives(self, first: int, last: int) -> Iterator[Parts]:
        whole = self._whole[bisect_left(self._whole, first) : bisect_left(self._whole, last + 1)]
        for code in whole:
            yield from self._in_bytes(first, code - 1)
            yield (self._token(Token(LEAF, "literal", chr(code))),)
            first = code + 1
        yield from self._in_bytes(first, last)

    def _in_bytes(self, first: int, last: int) -> Iterator[Parts]:
        for length, limit in _LAST_OF_LENGTH.items():
            if first <= min(last, limit):
                yield self._either(self._from_byte(first, min(last, limit), length))
                first = limit + 1

    def _from_byte(self, first: int, last: int, left: int) -> list[Parts]:
        """The last `left` bytes of characters that share the others. It nests at most 4 deep."""
        block = 1 << _BITS_A_BYTE * (left - 1)  # so many characters share one more byte
        alternatives = []
        while first <= last:
            end = min(last, first | (block - 1))
            if end - first + 1 == block:
                rest = self._tail(left - 1)
            else:
                rest = self._either(self._from_byte(first, end, left - 1))
            alternatives.append((self._token(byte_tokens(chr(first))[-left]), *rest))
            first = end + 1
        return alternatives

    def _tail(self, left: int) -> Parts:
        """Any `left` bytes that end a character. The last characters of Unicode have them all."""
        if left not in self._tails:
            width = 1 << _BITS_A_BYTE * left
            self._tails[left] = self._either(self._from_byte(2**20 - width, 2**20 - 1, left))
        return self._tails[left]


def _nodes_in(parts: Parts) -> list[int]:
    """Characters, or bytes, that go on with the same nodes are equally likely."""
    return [part for part in parts if part >= 0]
