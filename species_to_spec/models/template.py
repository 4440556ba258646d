"""A rule of a model, with its placeholders → the rule of one node, as an Expr or as text."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import partial

from cfgcount import Expr

MAIN = "H"  # the class in which a gene begins, and the only one of format 1
RECEIVER = "receiver"
GHOST = "ghost"
# Between the alternatives of a template's text. A spec's text always escapes this character.
SEPARATOR = "\0"
_NOTHING = Expr.union([])


def placeholder(letter: str, place: str) -> str:
    """What a model calls the class of this letter in a place: `left` for H, and `K_left` for K."""
    return place if letter == MAIN else f"{letter}_{place}"


class Template:
    """It is filled in with classes and tags, each in the order of its placeholders.

    `classes` are the placeholders of the classes. The tags are self, the children and the slice.
    `pattern` is the text for `str.format`, which takes the classes and then the tags.
    """

    def __init__(self, body: Expr, children: Sequence[str], classes: Sequence[str]) -> None:
        self.body = body
        self.children = children
        self.classes = classes
        self.names = {expr.value for expr in body.walk() if expr.kind == "symbol"}
        self._tags = ("self", *children, "slice")
        self._postorder: list[Expr] = []
        body.fold(lambda expr, _: self._postorder.append(expr))
        self.pattern = self._pattern()

    def without(self, absent: Collection[str]) -> Template:
        """For a node that lacks these classes, such as receivers: whatever needs one is dropped."""
        return Template(self.body.fold(partial(_without, absent)), self.children, self.classes)

    def fill(self, classes: Sequence[Expr], tags: Sequence[str]) -> Expr:
        """The body, with these in place of the placeholders."""
        class_of = dict(zip(self.classes, classes, strict=True))
        tag_of = dict(zip(self._tags, tags, strict=True))
        stack: list[Expr] = []
        for step in self._postorder:
            own = tuple([tag_of.get(tag, tag) for tag in step.tags]) if step.tags else ()
            if arity := len(step.children):
                stack[-arity:] = [Expr(step.kind, step.value, tuple(stack[-arity:]), own)]
            elif own:
                stack.append(Expr(step.kind, step.value, (), own))
            else:
                stack.append(class_of.get(step.value, step) if step.kind == "symbol" else step)
        return stack[0]

    def _pattern(self) -> str:
        """Prints the body with a word of its own for each placeholder, then makes those fields."""
        stem = "field"
        while stem in str(self.body):
            stem += "x"
        words = [f"{stem}{index}_" for index in range(len(self.classes) + len(self._tags))]
        classes, tags = words[: len(self.classes)], words[len(self.classes) :]
        body = self.fill([Expr.symbol(word) for word in classes], tags)
        alternatives = body.children if body.kind == "union" else [body]
        texts = [f"({part})" if part.kind == "union" else str(part) for part in alternatives]
        pattern = SEPARATOR.join(texts).replace("{", "{{").replace("}", "}}")
        for index, word in enumerate(words):
            pattern = pattern.replace(word, f"{{{index}}}")
        return pattern


def _without(absent: Collection[str], expr: Expr, children: list[Expr]) -> Expr:
    if expr.kind == "union":
        alternatives = [child for child in children if child is not _NOTHING]
        return Expr.union(alternatives) if alternatives else _NOTHING
    if expr.kind == "symbol" and expr.value in absent:
        return _NOTHING
    if expr.kind in ("symbol", "product") and any(child is _NOTHING for child in children):
        return _NOTHING
    return Expr(expr.kind, expr.value, tuple(children), expr.tags)
