"""Newick as programs write it ⇄ a tree.

One pass reads it. Most nodes are a plain label and a number, which one pattern takes whole. Any
other is read token by token, which is where faults are found and notes are given.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from warnings import warn

from cfgcount import Error
from species_to_spec.trees.networks import refuse_network
from species_to_spec.trees.raw import NUMBER, Clade, checked_length, require_species
from species_to_spec.trees.tokens import Token, skip_blanks, token_at

_PLAIN_NODE = re.compile(rf"""(\(*+)([^\s(),:;\[\]'"#$]*+)(?::({NUMBER}))?+([,)])""")
_PAML_MARKS = re.compile(r"(?:[#$] ?[0-9.]++\s*+)++$")  # as in `Homo #1` or `:0.1 $2`
_APPENDED_SUPPORTS = re.compile(r"(?:/(?:[0-9.]++|NA))++")  # IQ-TREE's, after a quoted label
_GENUS = re.compile(r"\[[A-Z][a-z]+\]\s*$")  # as in NCBI's [Clostridium] innocuum
_SAFE = re.compile(r"[\w.*][\w.*+-]*")
_DECIMAL_COMMA = re.compile(r":\s*[0-9]+,$")
_UNROOTED = re.compile(r"\[\s*&\s*U\s*\]", re.IGNORECASE)
_LAST_SEMICOLON = re.compile(r"\)[^(),\n]*;[ \t]*$|\Z", re.MULTILINE)
_MORE_LABEL = re.compile(r" *(?!(?i:end)\b)(\w[^()\[;=\n]*+);")  # as in `)f__X; g__Y;`
_LOOK_BACK = 40  # characters before a label that can change what it means
_FAULTS = {
    ")": "this bracket closes nothing",
    ",": "this comma is outside all brackets",
    ":": "a second branch length; a name that holds a colon needs quotes",
}


def quoted(name: str) -> str:
    """The name as a Newick label."""
    return name if _SAFE.fullmatch(name) else "'" + name.replace("'", "''") + "'"


def write(root: int, children: Sequence[Sequence[int]], label: Callable[[int], str]) -> str:
    """The Newick of a tree of numbered nodes. `label` gives the text that follows each node."""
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
    """The tree that begins at this offset. Raises an Error, with an offset, if it is no tree."""
    reader = _Reader(text, at)
    try:
        root = reader.tree()
    except Error:
        refuse_network(text, at)  # If it is one, that is the cause of any other fault.
        raise
    if reader.has_hash_sign:
        refuse_network(text, at)
    reader.drop_marks(root)
    root.unrooted = bool(_UNROOTED.search(text, at, skip_blanks(text, at)))
    return root


class _Reader:
    def __init__(self, text: str, at: int) -> None:
        self._text = text
        self._begin = at
        self._top = Clade()  # It holds the root.
        self._open = [self._top]  # the nodes whose bracket is open
        self._offsets = [at]  # of those brackets
        self._marked: dict[Clade, re.Match[str]] = {}  # the labels that end like PAML's marks
        self._other_marks = False  # whether a mark stood after a length or a quote
        self.has_hash_sign = False

    def tree(self) -> Clade:
        text, at, opened = self._text, self._begin, self._open
        inner: Clade | None = None  # the node whose bracket has just closed; None before a leaf
        leaves = 0
        while True:
            brackets = label = length = sign = ""
            if plain := _PLAIN_NODE.match(text, at):
                brackets, label, length, sign = plain.groups()
            if plain and inner and not brackets:
                inner.label, inner.written, at = label, length, plain.end()
            elif plain and not inner and label and (length or not label.isdigit()):
                for offset in range(at, at + len(brackets)):
                    self._open_bracket(offset)
                opened[-1].children.append(Clade(label, length))
                at = plain.end()
            else:
                following = self._inner_node(inner, at) if inner else self._leaf(at)
                if following.kind not in (",", ")"):
                    return self._finish(following)
                sign, at = following.kind, following.end
            if len(opened) == 1:
                raise Error(_FAULTS[sign], offset=at - 1)
            if sign == ")":
                inner = opened.pop()
                self._offsets.pop()
            else:
                inner = None
                leaves += 1
                require_species(leaves)

    def _open_bracket(self, offset: int) -> None:
        clade = Clade()
        self._open[-1].children.append(clade)
        self._open.append(clade)
        self._offsets.append(offset)

    def _leaf(self, at: int) -> Token:
        """Reads a leaf and the brackets that open before it. Returns the token that follows."""
        while (first := token_at(self._text, at)).kind == "(":
            self._open_bracket(first.offset)
            at = first.end
        leaf = Clade()
        following = self._label(leaf, first)
        if not leaf.label.strip():
            earlier = "".join(f", after {name}" for name in self._names()[-1:])
            raise Error(f"a leaf has no name{earlier}", offset=first.offset)
        no_length = following.kind != ":"
        if leaf.label.isdigit() and no_length and _DECIMAL_COMMA.search(self._before(first)):
            fault = "this looks like a decimal comma in a branch length"
            raise Error(f"{fault}; write a point before {leaf.label}", offset=first.offset)
        self._open[-1].children.append(leaf)
        return self._length(leaf, following)

    def _inner_node(self, clade: Clade, at: int) -> Token:
        """Reads what follows a closing bracket. Returns the token after that."""
        return self._length(clade, self._label(clade, token_at(self._text, at)))

    def _names(self) -> list[str]:
        return list(filter(None, self._top.leaves()))

    def _before(self, token: Token) -> str:
        return self._text[max(0, token.offset - _LOOK_BACK) : token.offset]

    def _label(self, clade: Clade, token: Token) -> Token:
        if token.kind not in ("bare", "quoted"):
            return token
        self.has_hash_sign |= "#" in token.text
        following = token_at(self._text, token.end)
        if token.kind == "bare":
            clade.label = self._bare_label(token)
            if marks := _PAML_MARKS.search(clade.label):
                self._marked[clade] = marks
            return following
        clade.label = token.text
        marked = _PAML_MARKS.match(following.text)
        if following.kind == "bare" and (marked or _APPENDED_SUPPORTS.fullmatch(following.text)):
            self._other_marks |= bool(marked)
            return token_at(self._text, following.end)
        return following

    def _bare_label(self, token: Token) -> str:
        """A line end in a label is the wrap of a long line. Whatever is changed gets a note."""
        label = token.text
        if genus := _GENUS.search(self._before(token)):
            fault = "Newick makes a comment of what is in square brackets"
            warn(f"{fault}: {genus[0]}{label} needs quotes", stacklevel=2)
        if "\n" in label:
            label = re.sub(r"\n(?:[ \t]{2,})?", "", label)
            warn(f"a label goes on over a line end: it is read as {label}", stacklevel=2)
        return label

    def _length(self, clade: Clade, colon: Token) -> Token:
        if colon.kind != ":":
            return colon
        token = token_at(self._text, colon.end)
        if token.kind not in ("bare", "quoted"):
            clade.written = checked_length("", clade.label)
            return token
        written = self._bare_label(token)
        number = _PAML_MARKS.sub("", written)
        self._other_marks |= number != written
        try:
            clade.written = checked_length(number.strip(), clade.label)
        except Error as error:
            raise Error(error.message, offset=token.offset) from None
        if self._text.startswith("(ind)", token.end):  # Microsoft's C prints -nan(ind).
            return token_at(self._text, token.end + len("(ind)"))
        return token_at(self._text, token.end)

    def _finish(self, token: Token) -> Clade:
        """The root, if the tree may end at this token."""
        text, closed = self._text, len(self._open) == 1
        if token.kind == ";" and not closed:
            end = _LAST_SEMICOLON.search(text, token.end)
            rest = text[token.end : end.end() if end else None]
            if rest.count(")") > rest.count("("):
                fault = "this ; ends the tree too early; a name that holds one needs quotes"
                raise Error(fault, offset=token.offset)
            raise Error("this bracket is never closed", offset=self._offsets[-1])
        root = self._top.children[0]
        if token.kind == ";" and root.label and (more := _MORE_LABEL.match(text, token.end)):
            note = f"the text after the ; is skipped: {more[1].strip()}"
            warn(f"{note}. A name that holds a ; needs quotes", stacklevel=2)
        on_new_line = self._before(token).rstrip(" \t").endswith("\n")
        next_tree = token.kind == "(" and closed and on_new_line and root.children
        if token.kind == ";" or next_tree:
            return root
        fault = _FAULTS.get(
            token.kind, "expected a comma or ) here; a name with brackets needs quotes"
        )
        raise Error(fault, offset=token.offset)

    def drop_marks(self, root: Clade) -> None:
        """A mark that touches a leaf's name stays if it tells leaves apart: lane#1, lane#2."""
        if not self._marked and not self._other_marks:
            return
        stems = {clade: clade.label[: marks.start()] for clade, marks in self._marked.items()}
        leaves = [clade for clade in root.preorder() if not clade.children]
        names = {stems.get(leaf, leaf.label).strip() for leaf in leaves}
        if len(names) < len(leaves):
            for leaf in leaves:
                if leaf in stems and not stems[leaf].endswith(" "):
                    del stems[leaf]
        for clade, stem in stems.items():
            clade.label = stem.strip()
        if stems or self._other_marks:
            note = "the marks that PAML puts on branches, such as #1, are dropped"
            warn(f"{note}; a name that ends like one needs quotes", stacklevel=2)
