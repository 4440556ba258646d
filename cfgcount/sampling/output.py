"""Between traces and bytes."""

from __future__ import annotations

import hashlib
import struct
from array import array
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from cfgcount.formats.custom import Format
from cfgcount.formats.term import Term
from cfgcount.formats.tokens import CLOSE, LEAF, SPELLINGS, TERMINALS, Token
from cfgcount.sampling.native import Phrasebook
from cfgcount.sampling.productions import END_OF_OBJECT, Productions, Trace

T = TypeVar("T")


class _Labelled(Phrasebook):
    """Its texts are templates, with a place for the label of each atom."""

    def spell(self, trace: Trace) -> bytes:
        template = super().spell([entry for entry in trace if entry >= 0])
        return template % tuple([-entry for entry in trace if entry < 0])


def spelt(productions: Productions, format: str, end: bytes = b"\n") -> Phrasebook:
    """In a built-in format, with `end` after each object."""
    spell, labelled = SPELLINGS[format], productions.program.labelled

    def template(token: Token) -> str:
        if not token.size:
            return spell(token).replace("%", "%%")
        before, _, after = spell(token._replace(number=0)).replace("%", "%%").rpartition("0")
        return f"{before}%d{after}"

    texts = productions.spelt(template if labelled else spell)
    texts[END_OF_OBJECT] = end
    return _Labelled(texts) if labelled else Phrasebook(texts)


def coded(productions: Productions) -> Phrasebook:
    """What a Format's `batch_writer` reads."""
    numbers = {leaf: number for number, leaf in enumerate(productions.program.leaves())}

    def codes(token: Token) -> list[int]:
        begins = [numbers[token._replace(role=LEAF)]] if token.is_terminal else []
        return begins + [-1] * (token.kind in TERMINALS and token.role in (LEAF, CLOSE))

    texts = [
        array("i", [code for token in phrase for code in codes(token)]).tobytes()
        for phrase in productions.phrases
    ]
    texts[END_OF_OBJECT] = struct.pack("i", -2)
    return Phrasebook(texts)


class _Numbered(Phrasebook):
    def spell(self, trace: Trace) -> bytes:
        return array("i", [*trace, END_OF_OBJECT]).tobytes()  # with the labels, which have no text


def numbered(productions: Productions) -> Phrasebook:
    """What `traces` reads."""
    return _Numbered([struct.pack("i", phrase) for phrase in range(len(productions.phrases))])


def traces(batches: Iterable[bytes]) -> Iterator[Trace]:
    for batch in batches:
        phrases, first = memoryview(batch).cast("i").tolist(), 0
        while first < len(phrases):
            end = phrases.index(END_OF_OBJECT, first)
            yield phrases[first:end]
            first = end + 1


def packed(trace: Trace) -> bytes:
    """An object has one trace, so these bytes tell it from all others."""
    return array("i", trace).tobytes()


def without_repeats(drawn: Iterable[T], identity: Callable[[T], bytes]) -> Iterator[T]:
    """Draws without replacement. It keeps 32 bytes an object."""
    seen = set()
    for found in drawn:
        if (digest := hashlib.sha256(identity(found)).digest()) not in seen:
            seen.add(digest)
            yield found


def text(
    productions: Productions, objects: Iterable[Trace], format: str | Format, end: bytes = b"\n"
) -> Iterator[bytes]:
    if isinstance(format, Format):
        return text_of_terms(map(productions.term, objects), format)
    return map(spelt(productions, format, end).spell, objects)


def text_of_terms(
    terms: Iterable[Term], format: str | Format, end: bytes = b"\n"
) -> Iterator[bytes]:
    """The same as `text`, more slowly."""
    if isinstance(format, str):
        return (f"{term:{format}}".encode() + end for term in terms)
    return framed(format, (format.text(term, at).encode() for at, term in enumerate(terms)))


def framed(format: Format, body: Iterable[bytes]) -> Iterator[bytes]:
    yield format.header().encode()
    yield from body
    yield format.footer().encode()
