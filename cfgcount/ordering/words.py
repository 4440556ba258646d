"""The text of an object → its words, each in its one spelling, and the labels on them."""

from __future__ import annotations

import re
from collections.abc import Container
from typing import NamedTuple

from gmpy2 import mpz

from cfgcount.errors import Source
from cfgcount.formats.tokens import byte_tokens
from cfgcount.spec import lexer
from cfgcount.spec.expr import quoted, tagged

_WORD = re.compile(
    rf"""(?: (?P<name>[^\W\d]\w*+(?:\[(?:[^\]"]|{lexer.STRING})*+\])?)
           | (?P<string>{lexer.STRING}) )
         (?P<label>\#[0-9]++)? (?P<opens>\s*+\()?
       | [0-9]++:? | \S""",
    re.VERBOSE,
)


class Words(NamedTuple):
    """A node's word ends in its bracket, so that the leaf `a` is no beginning of `a(…)`."""

    source: Source
    texts: list[str]
    offsets: list[int]  # of each word, and of the end
    labels: dict[int, tuple[int, int]]  # from a word's place to its label, and the label's offset


def split(source: Source) -> Words:
    """Raises an Error, with its place, for a bad string or tag."""
    words = Words(source, [], [], {})
    for match in _WORD.finditer(source.text or ""):
        text = match[0]
        if match["name"]:
            token = lexer.Token("", match["name"], match.start())
            text = tagged(*lexer.name_and_tags(source, token))
        elif match["string"]:
            text = quoted(lexer.string(source, match["string"], match.start()))
        if match["label"]:
            words.labels[len(words.texts)] = int(mpz(match["label"][1:], 10)), match.start("label")
        words.texts.append(text + "(" if match["opens"] else text)
        words.offsets.append(match.start())
    words.offsets.append(len(source.text or ""))
    return words


def in_bytes(words: Words, atoms: Container[str]) -> Words:
    """The same, with a word for each byte of a character that only a range can have made."""
    if words.labels:  # A spec with a range has none, so they are refused later.
        return words
    texts, offsets = [], []
    for text, offset in zip(words.texts, words.offsets, strict=False):
        split = re.fullmatch(r'"[^\0-\x7f]"', text) and text not in atoms
        pieces = [token.label for token in byte_tokens(text[1])] if split else [text]
        texts += pieces
        offsets += [offset] * len(pieces)
    return Words(words.source, texts, [*offsets, words.offsets[-1]], {})


def checked_labels(words: Words, atoms: Container[str], labelled: bool) -> list[int]:
    """The labels from left to right.

    Raises an Error, with its place, unless the atoms have 1 to n, or none in an unlabelled spec.
    """
    error = words.source.error
    places = [at for at, text in enumerate(words.texts) if text in atoms] if labelled else []
    for at, (_, offset) in words.labels.items():
        if not labelled:
            raise error("this is not an object of the spec, which has no labels", offset)
        if words.texts[at] not in atoms:
            raise error("only an atom has a label", offset)
    found: dict[int, None] = {}
    for at in places:
        if at not in words.labels:
            raise error("in a labelled spec each atom has a label, as in Z#1", words.offsets[at])
        label, offset = words.labels[at]
        if not 1 <= label <= len(places):
            raise error(f"the labels must be 1 to {len(places)}, the object's size", offset)
        if label in found:
            raise error(f"the label {label} is used twice", offset)
        found[label] = None
    return list(found)
