"""Text → Program without a Spec, for what long specs are written in. It is a fast path.

It takes declarations, then rules that each begin a line and hold names, tags as we print them,
literals, positive numbers, nodes, `+`, `*`, brackets, `MSet(A)` and `MSet(A, min=2, max=2)`. The
declarations are read here, and the rules by syntax.c and translate.c. On anything else, and on any
fault, it gives up: spec/spec.lark defines the language, and that way come all the messages.
"""

from __future__ import annotations

import json
import re
from array import array
from typing import NamedTuple

from cfgcount.compiler import extension
from cfgcount.errors import Error
from cfgcount.ir.packing import joined, unpack
from cfgcount.ir.program import Arrays, Program
from cfgcount.spec.expr import COLLECTIONS, NAME, checked_name, checked_text, quoted, tagged
from cfgcount.spec.lexer import STRING
from cfgcount.spec.spec import declared

_HEADER_LINE = re.compile(
    rf"""(?: meta[ ](?P<key>\w+)[ ]=[ ](?P<text>{STRING}) | start[ ](?P<start>\w+)
           | (?P<kind>atom|mark)[ ](?P<terminals>[\w\[\], ]*[\w\]]) | (?P<labelled>labelled) |
         ) [ \t]*+ (?:\#.*)? \n""",
    re.VERBOSE,
)
_TERMINAL = re.compile(r"(\w+)(?:\[(\w+(?:, \w+)*)\])?")
_SHAPES = [("MSet", 0, None), ("MSet", 2, 2)]  # in the order of compiler.h
_MEANINGS = {"reserved": "-", "atom": "a", "mark": "m", "multiset": "c"}


class _GaveUp(Exception):
    pass


def _require(condition: object) -> None:
    if not condition:
        raise _GaveUp


class _Declarations(NamedTuple):
    """As in compiler.h."""

    names: bytes
    meanings: bytes


class _Header:
    """The lines before the first rule, which begins at `end`."""

    def __init__(self, text: str) -> None:
        self.meta: dict[str, str] = {}
        self.start: str | None = None
        self.labelled = False
        self.kinds: dict[str, str] = {}
        self.tag_names: dict[str, tuple[str, ...]] = {}
        self.end = 0
        while line := _HEADER_LINE.match(text, self.end):
            self._read(line)
            self.end = line.end()

    def _read(self, line: re.Match[str]) -> None:
        if line["key"]:
            _require(line["key"] not in self.meta)
            self.meta[checked_name(line["key"])] = checked_text(json.loads(line["text"]))
        elif line["start"]:
            _require(self.start is None)
            self.start = checked_name(line["start"])
        elif line["labelled"]:
            self.labelled = True
        elif line["kind"]:
            found = list(_TERMINAL.finditer(line["terminals"]))
            _require(", ".join(match[0] for match in found) == line["terminals"])
            for name, tags in map(re.Match.groups, found):
                _require(name not in self.kinds)
                self.kinds[name] = line["kind"]
                self.tag_names |= declared({name: tags.split(", ") if tags else ()})

    def terminals(self) -> dict[str, str]:
        """The atoms, then the marks, then Z."""
        terminals = dict(sorted(self.kinds.items(), key=lambda item: item[1]))
        terminals.setdefault("Z", "atom")
        return terminals

    def declarations(self, labelled: bool) -> _Declarations:
        kinds = self.terminals() | dict.fromkeys(COLLECTIONS, "reserved")
        if not labelled:
            kinds["MSet"] = "multiset"
        meanings = array("i")
        for name, kind in kinds.items():
            meanings.extend((ord(_MEANINGS[kind]), len(self.tag_names.get(name, ()))))
        return _Declarations(joined(kinds), meanings.tobytes())


def read(text: str, start: str | None, labelled: bool) -> Program | None:
    """The very Program that translating the parsed text gives, or None. Line ends must be `\\n`."""
    if not extension.in_use():
        return None
    try:
        return _read(text, start, labelled)
    except (_GaveUp, Error, ValueError):  # JSON's errors and Unicode's are ValueErrors.
        return None


def _read(text: str, start: str | None, labelled: bool) -> Program:
    header = _Header(text)
    labelled |= header.labelled
    first_byte = len(text[: header.end].encode())
    found = extension.native.read_rules(text, first_byte, header.declarations(labelled))
    if found is None:
        raise _GaveUp
    found["constants"] = list(map(int, found["constants"].split()))
    arrays = Arrays(**found, shapes=list(_SHAPES), tag_names=header.tag_names)
    _require_names(arrays.rules)
    _require_printed_tokens(arrays.tokens)
    return unpack(
        arrays,
        start=_node_of(header.start if start is None else start, arrays.rules),
        labelled=labelled,
        terminals=header.terminals(),
        meta=header.meta,
        notes=[],
        spellings={},
    )


def _node_of(rule: str | None, rules: bytes) -> int:
    if rule is None:
        return 1
    offset = (b"\n" + rules).index(f"\n{checked_name(rule)}\n".encode())
    return rules.count(b"\n", 0, offset) + 1


def _require_names(rules: bytes) -> None:
    """C takes any byte past ASCII for a letter."""
    _require(rules.isascii() or re.fullmatch(rf"(?:{NAME.pattern}\n)*+", rules.decode()))


def _require_printed_tokens(tokens: bytes) -> None:
    """C tells tokens by their text, so tags and literals must be spelled as we print them."""
    if b'"' not in tokens and tokens.isascii():
        return
    text = tokens.decode()
    for before, string in set(re.findall(rf"([\[ ]?)({STRING})", text)):
        value = checked_text(json.loads(string))
        is_tag = bool(before)
        _require(tagged("", [value]) == f"[{string}]" if is_tag else quoted(value) == string)
    _require(tokens.isascii() or not re.search(r"[^\w\0-\x7f]", re.sub(STRING, "", text)))
