"""Newick as programs write it. A clean-up pass makes it strict, and DendroPy reads that.

The pass keeps the place of every piece, so it is the one that reports faults.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple
from warnings import warn

from cfgcount import Error
from species_to_spec.trees.raw import Clade, branch_length, require_species

COMMENT = r'\[(?:="[^"\n]*+"(?=[,\]])|=|[^\[\]=]++|\[[^\[\]]*+\])*+\]'
_BLANK = re.compile(rf"(?:\s++|{COMMENT})*+")
_AFTER = r"\s*+(?:[(),:;\[]|\Z)"
# A quote closes a label only before punctuation, which lets 'O'Brien' through as well as 'O''Brien'.
QUOTED = "|".join(rf"{q}(?:[^{q}]++|{q}{q}|{q}(?!{_AFTER}|\s++{q}))*+{q}" for q in "'\"")
_PIECE = re.compile(
    rf"""(?P<punctuation>[(),:;])|(?P<quoted>{QUOTED})|(?P<bare>[^(),:;\[\]'"][^(),:;\[\]]*+)"""
)
_PAML_MARK = re.compile(r"[#$]\s*[0-9.]+$")  # as in `:0.1 #1`
_GENUS = re.compile(r"\[[A-Z][a-z]+\]\s*$")  # as in NCBI's [Clostridium] innocuum
_SAFE = re.compile(r"[\w.*][\w.*+-]*")
_DECIMAL_COMMA = re.compile(r":\s*[0-9]+,$")
_SLAB = 100  # DendroPy recurses, so it gets a deeper tree in slabs of this height.


class Piece(NamedTuple):
    kind: str  # one of ( ) , : ; or "label"
    text: str
    offset: int


def skip_blanks(text: str, at: int) -> int:
    """Past white space and comments."""
    match = _BLANK.match(text, at)
    assert match
    return match.end()


def pieces(text: str, at: int) -> Iterator[Piece]:
    while (at := skip_blanks(text, at)) < len(text):
        match = _PIECE.match(text, at)
        if not match:
            fault = {"[": "this comment is never closed", "]": "this ] closes no comment"}
            raise Error(fault.get(text[at], "this quote is never closed"), offset=at)
        kind = match.lastgroup or ""
        if kind == "punctuation":
            yield Piece(match[0], match[0], at)
        elif kind == "bare":
            yield Piece("label", _bare(match[0].strip(), text[max(0, at - 40) : at]), at)
        else:
            yield Piece("label", unquoted(match[0]), at)
        at = match.end()


def _bare(label: str, before: str) -> str:
    """A line end in a label is the wrap of a long line. Whatever is changed gets a note."""
    if genus := _GENUS.search(before):
        warn(
            f"Newick makes a comment of what is in square brackets: {genus[0]}{label} needs quotes",
            stacklevel=2,
        )
    if "\n" in label:
        label = re.sub(r"\n(?:[ \t]{2,})?", "", label)
        warn(f"a label goes on over a line end: it is read as {label}", stacklevel=2)
    if (mark := _PAML_MARK.search(label)) and label[: mark.start()][-1:] in ("", " "):
        warn("the marks that PAML puts on branches, such as #1, are dropped", stacklevel=2)
        return label[: mark.start()].strip()
    return label


def quoted(name: str) -> str:
    return name if _SAFE.fullmatch(name) else "'" + name.replace("'", "''") + "'"


def unquoted(label: str) -> str:
    return label[1:-1].replace(label[0] * 2, label[0]).replace("\n", "")


def write(root: int, children: Sequence[Sequence[int]], label: Callable[[int], str]) -> str:
    out: list[str] = []
    stack: list[int | str] = [root]
    while stack:
        node = stack.pop()
        if isinstance(node, str):
            out.append(node)
        elif not children[node]:
            out.append(label(node))
        else:
            stack.append(f"){label(node)}")
            for child in reversed(children[node]):
                stack += (child, ",")
            stack[-1] = "("
    return "".join(out) + ";"


def read(text: str, at: int = 0) -> Clade:
    """The tree that begins at this offset."""
    from dendropy import TreeList

    strict = _Strict(text, at)
    trees = TreeList.get(
        data="".join(strict.slabs),
        schema="newick",
        suppress_leaf_node_taxa=True,
        suppress_edge_lengths=True,
    )
    for tree in trees:
        for node in tree.preorder_node_iter():
            if not node.is_leaf():
                strict.clades[int(node.label)].children = [
                    strict.clades[int(c.label)] for c in node.child_nodes()
                ]
    return strict.clades[-1]


class _Strict:
    """Rewrites one tree with a serial number for each node. `clades` holds their labels and lengths."""

    def __init__(self, text: str, at: int) -> None:
        self.clades: list[Clade] = []
        self.slabs: list[str] = []
        self._text = text
        self._pieces = pieces(text, at)
        self._end = Piece(";", "", len(text.rstrip()))
        self._advance()
        out: list[str] = []
        opened: list[
            list[int]
        ] = []  # for each open bracket: its offset, its place in `out`, its height
        leaves = 0
        while True:
            while self._piece.kind == "(":
                opened.append([self._advance().offset, len(out), 0])
                out.append("(")
            require_species(leaves := leaves + 1)
            out.append(self._node(leaf=True))
            while self._piece.kind == ")" and opened:
                self._advance()
                _, first, height = opened.pop()
                out += (")", self._node(leaf=False))
                if height == _SLAB:
                    self.slabs.append("".join(out[first:]) + ";")
                    out[first:], height = out[-1:], -1
                if opened:
                    opened[-1][2] = max(opened[-1][2], height + 1)
            if self._piece.kind != "," or not opened:
                break
            out.append(self._advance().text)
        self._finish(opened[-1][0] if opened else None)
        self.slabs.append("".join(out) + ";")

    def _advance(self) -> Piece:
        passed = getattr(self, "_piece", self._end)
        self._piece: Piece = next(self._pieces, self._end)
        return passed

    def _node(self, *, leaf: bool) -> str:
        place = self._piece.offset
        label = self._advance().text if self._piece.kind == "label" else ""
        if leaf and not label.strip():
            after = f", after {self._leaf}" if self.clades else ""
            raise Error(f"a leaf has no name{after}", offset=place)
        if (
            leaf
            and label.isdigit()
            and self._piece.kind != ":"
            and _DECIMAL_COMMA.search(self._text[max(0, place - 40) : place])
        ):
            raise Error(
                f"this looks like a decimal comma in a branch length; write a point before {label}",
                offset=place,
            )
        if leaf:
            self._leaf: str = label
        self.clades.append(
            Clade(label, self._length(label or "this node") if self._piece.kind == ":" else None)
        )
        return str(len(self.clades) - 1)

    def _length(self, owner: str) -> Fraction:
        self._advance()
        piece = self._advance()
        try:
            return branch_length(
                _PAML_MARK.sub("", piece.text).strip() if piece.kind == "label" else ""
            )
        except Error as error:
            raise Error(f"{error.message}, above {owner}", offset=piece.offset) from None

    def _finish(self, unclosed: int | None) -> None:
        kind, _, offset = self._piece
        if kind == ";" and unclosed is not None:
            raise Error("this bracket is never closed", offset=unclosed)
        next_tree = (
            kind == "(" and unclosed is None and self._text[:offset].rstrip(" \t").endswith("\n")
        )
        if kind == ";" or (next_tree and len(self.clades) > 1):
            return
        faults = {
            ")": "this bracket closes nothing",
            ",": "this comma is outside all brackets",
            ":": "a second branch length; a name that holds a colon needs quotes",
        }
        raise Error(
            faults.get(kind, "expected a comma or ) here; a name with brackets needs quotes"),
            offset=offset,
        )
