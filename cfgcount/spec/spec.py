"""A whole spec: its rules and declarations, its text, and where it was read from."""

# The functions here are how other modules reach the origin of a Spec.
# ruff: noqa: SLF001

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping
from types import MappingProxyType
from typing import NamedTuple

from cfgcount.errors import Error, Source, require_type
from cfgcount.spec.expr import (
    Expr,
    as_expr,
    checked_name,
    checked_text,
    listed,
    operand,
    quoted,
    tagged,
)

Declarations = Mapping[str, Iterable[str]] | Iterable[str]
START = ""  # the key of the start line among the offsets
_ONE_LINE = 72  # A union that is longer gets a line for each alternative.
_NOTHING: Mapping[str, str] = MappingProxyType({})


class Spec:
    """Rules and declarations, not yet checked against each other. Treat it as immutable.

    `rules` maps each name to an Expr or a whole number, and the first is the start unless `start`
    names another. `atoms` and `marks` are names, or a mapping from each name to the names of its
    tags. With `by_length`, the line `size length`, the size of a literal is its length. `meta` is
    handed to output formats unread. Each argument is kept as an attribute.

    `str` gives the text, and parsing that gives an equal Spec. `comment` opens the text, and takes
    no part in equality. Raises an Error for a wrong type, a bad name or one that is defined twice.
    """

    # The pickles of the first release lack these.
    _spellings = _NOTHING
    _as_read: AsRead | None = None
    by_length = False

    def __init__(
        self,
        rules: Mapping[str, Expr | int],
        *,
        atoms: Declarations = (),
        marks: Declarations = (),
        start: str | None = None,
        labelled: bool = False,
        by_length: bool = False,
        meta: Mapping[str, str] | None = None,
        comment: str = "",
    ) -> None:
        require_type(rules, Mapping, "the rules are a mapping from names to expressions")
        require_type(meta, Mapping | None, "meta is a mapping from names to texts")
        if not rules:
            raise Error("a spec needs at least one rule, such as B = Z + B*B")
        self.rules = {checked_name(name): as_expr(body) for name, body in rules.items()}
        self.atoms = declared(atoms)
        self.marks = declared(marks)
        self.start = next(iter(self.rules)) if start is None else checked_name(start)
        self.labelled = bool(labelled)
        self.by_length = bool(by_length)
        self.meta = {checked_name(key): checked_text(text) for key, text in (meta or {}).items()}
        require_type(comment, str, "the comment is a text")
        self.comment = comment
        for name in (*self.atoms, *self.marks):
            if name in self.rules or (name in self.atoms and name in self.marks):
                raise Error(f"{name} is defined twice")
        self._source = Source()
        self._offsets: Mapping[str, int] = {}
        self._renamed: Mapping[str, str] = {}

    def _lines(self) -> Iterator[str]:
        head = [f"meta {key} = {quoted(text)}" for key, text in self.meta.items()]
        declarations = ["labelled"] if self.labelled else []
        if self.by_length:
            declarations.append("size length")
        for word, terminals in (("atom", self.atoms), ("mark", self.marks)):
            if terminals:
                declarations.append(
                    f"{word} {', '.join(tagged(*entry) for entry in terminals.items())}"
                )
        if self.start != next(iter(self.rules)):
            declarations.append(f"start {self.start}")
        for paragraph in (head, declarations):
            if paragraph:
                yield from (*paragraph, "")
        for name, body in self.rules.items():
            yield _rule_text(name, body)

    def __str__(self) -> str:
        comment = [f"# {line}".rstrip() for line in self.comment.splitlines()]
        return "\n".join([*comment, *self._lines(), ""])

    def __repr__(self) -> str:
        return f"<Spec of {self.start}, {len(self.rules)} rules>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spec) and list(self._lines()) == list(other._lines())

    def __hash__(self) -> int:
        return hash(tuple(self._lines()))


def _rule_text(name: str, body: Expr) -> str:
    if body.kind != "union":
        return f"{name} = {body}"
    parts = [operand(body, child, str(child)) for child in body.children]
    joint = " + " if sum(map(len, parts)) <= _ONE_LINE else f"\n{' ' * len(name)} + "
    return f"{name} = {joint.join(parts)}"


class AsRead(NamedTuple):
    """An imported grammar, before automata took the place of its ambiguous regular rules."""

    rules: Mapping[str, Expr]  # the start first
    states: frozenset[str]  # those of the rules that are states of automata already
    replaced: tuple[str, ...] = ()
    hidden: frozenset[str] = frozenset()  # the rules and marks of which the spec hides some uses


class Origin(NamedTuple):
    """What messages need to know of the text that a Spec was read from."""

    source: Source
    offsets: Mapping[str, int]  # where each name is defined, and the START
    renamed: Mapping[str, str]  # from a name in another syntax to ours
    spellings: Mapping[str, str]  # from our name of a rule or a constructor to that syntax's
    as_read: AsRead | None = None

    def spelled(self, name: str) -> str:
        """A rule or a constructor, as the text calls it."""
        return self.spellings.get(name, name)


def origin_of(spec: Spec) -> Origin:
    """It is empty for a Spec that was built in Python."""
    return Origin(spec._source, spec._offsets, spec._renamed, spec._spellings, spec._as_read)


def with_origin(spec: Spec, origin: Origin) -> Spec:
    """A copy that was read from there."""
    spec = copy.copy(spec)
    spec._source, spec._offsets, spec._renamed, spec._spellings, spec._as_read = origin
    return spec


def with_options(spec: Spec, start: str | None, labelled: bool) -> Spec:
    """A copy with the options that go beside a spec, which override its own lines."""
    spec = copy.copy(spec)
    spec.labelled |= labelled
    if start is not None:
        spec.start = spec._renamed.get(start.replace(" ", ""), start)
        spec._offsets = {name: at for name, at in spec._offsets.items() if name != START}
    return spec


def declared(terminals: Declarations) -> dict[str, tuple[str, ...]]:
    """From each terminal to the names of its tags. Raises an Error for a bad one."""
    if not isinstance(terminals, Mapping):
        names = _texts(terminals, "atoms and marks are names, or a mapping from names to tags")
        return dict.fromkeys(map(checked_name, names), ())
    checked = {}
    for name, tags in terminals.items():
        keys = tuple(map(checked_text, _texts(tags, f"the tags of {name} are a list of names")))
        if len(set(keys)) < len(keys):
            raise Error(f"{name} has two tags of one name")
        checked[checked_name(name)] = keys
    return checked


def _texts(texts: Iterable[str], expected: str) -> Iterable[str]:
    """One text alone stands for a list of it."""
    return [texts] if isinstance(texts, str) else listed(texts, expected)
