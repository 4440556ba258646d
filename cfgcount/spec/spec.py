"""A whole spec, and its text."""

from __future__ import annotations

import copy
from collections.abc import Iterable, Iterator, Mapping

from cfgcount.errors import Error, Source
from cfgcount.spec.expr import Expr, as_expr, checked_name, checked_text, operand, quoted, tagged

Declarations = Mapping[str, Iterable[str]] | Iterable[str]
_ONE_LINE = 72  # A union that is longer gets a line for each alternative.


class Spec:
    """Rules and declarations, not yet checked against each other. Treat it as immutable.

    `atoms` and `marks` are names, or a mapping from each name to the names of its tags. `str` gives the
    text, and parsing that gives an equal Spec. `comment` opens the text, and takes no part in equality.
    """

    def __init__(
        self,
        rules: Mapping[str, Expr | int],
        *,
        atoms: Declarations = (),
        marks: Declarations = (),
        start: str | None = None,
        labelled: bool = False,
        meta: Mapping[str, str] | None = None,
        comment: str = "",
    ) -> None:
        if not rules:
            raise Error("a spec needs at least one rule, such as B = Z + B*B")
        self.rules = {checked_name(name): as_expr(body) for name, body in rules.items()}
        self.atoms = declared(atoms)
        self.marks = declared(marks)
        self.start = next(iter(rules)) if start is None else checked_name(start)
        self.labelled = labelled
        self.meta = {checked_name(key): checked_text(text) for key, text in (meta or {}).items()}
        self.comment = comment
        for name in (*self.atoms, *self.marks):
            if name in self.rules or (name in self.atoms and name in self.marks):
                raise Error(f"{name} is defined twice")
        self._source = Source()
        self._offsets: dict[str, int] = {}  # where each rule is defined; "" is the start line
        self._renamed: dict[str, str] = {}  # from a name in Maple's syntax to ours

    def _with(self, start: str | None, labelled: bool) -> Spec:
        """With the options that go beside a spec."""
        spec = copy.copy(self)
        spec.labelled |= labelled
        if start is not None:
            spec.start = self._renamed.get(start.replace(" ", ""), start)
            spec._offsets = {name: offset for name, offset in self._offsets.items() if name}
        return spec

    def _lines(self) -> Iterator[str]:
        head = [f"meta {key} = {quoted(text)}" for key, text in self.meta.items()]
        declarations = ["labelled"] if self.labelled else []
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
            parts = (
                [str(body)]
                if body.kind != "union"
                else [operand(body, e, str(e)) for e in body.children]
            )
            joint = " + " if sum(map(len, parts)) <= _ONE_LINE else f"\n{' ' * len(name)} + "
            yield f"{name} = {joint.join(parts)}"

    def __str__(self) -> str:
        comment = [f"# {line}".rstrip() for line in self.comment.splitlines()]
        return "\n".join([*comment, *self._lines(), ""])

    def __repr__(self) -> str:
        return f"<Spec of {self.start}, {len(self.rules)} rules>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Spec) and list(self._lines()) == list(other._lines())

    def __hash__(self) -> int:
        return hash(tuple(self._lines()))


def declared(terminals: Declarations) -> dict[str, tuple[str, ...]]:
    if isinstance(terminals, str):
        terminals = [terminals]
    table = terminals if isinstance(terminals, Mapping) else dict.fromkeys(terminals, ())
    checked = {}
    for name, tags in table.items():
        names = checked[checked_name(name)] = (tags,) if isinstance(tags, str) else tuple(tags)
        if len(set(map(checked_text, names))) < len(names):
            raise Error(f"{name} has two tags of one name")
    return checked
