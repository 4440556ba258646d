"""The right-hand side of a rule, as a tree that prints as source."""

# `offset_of` is how other modules reach the place of an Expr.
# ruff: noqa: SLF001

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any, SupportsIndex, TypeVar

from gmpy2 import mpz

from cfgcount import limits
from cfgcount.errors import Error, require_type

T = TypeVar("T")

COLLECTIONS = ("Seq", "MSet", "PSet", "Set", "Cycle")
NAME = re.compile(r"[^\W\d]\w*")
_BARE_TAG = re.compile(r"\w+")
_BINDING = {"union": 0, "product": 1, "power": 2}  # Anything else binds tightest.
ESCAPED_LINE_BREAKS = {code: f"\\u{code:04x}" for code in (0x85, 0x2028, 0x2029)}
SURROGATES = range(0xD800, 0xE000)


class Expr:
    """An expression of the spec language. Treat it as immutable.

    Make one with the static methods, and combine them with `+`, `*` and `**`. A whole number is a
    constant. Call a terminal to make a node: `Expr.symbol("m")(a, b)`. All of these return a new
    Expr, and raise an Error for an argument that the language has no place for.

    | `kind` | `value` | `children` |
    |---|---|---|
    | `symbol` | the name; see also `tags` | those of a node |
    | `literal`, `constant` | the text, the number | none |
    | `range` | (first code point, last code point) | none |
    | `union`, `product` | None | two or more |
    | `power` | the exponent | the base |
    | `collection` | (constructor, min, max) | the item |
    """

    __slots__ = ("_offset", "children", "kind", "tags", "value")

    def __init__(
        self,
        kind: str,
        value: Any,
        children: tuple[Expr, ...] = (),
        tags: tuple[str, ...] = (),
        _offset: int | None = None,
    ) -> None:
        self.kind = kind
        self.value = value
        self.children = children
        self.tags = tags
        self._offset = _offset

    @staticmethod
    def symbol(name: str, *tags: object) -> Expr:
        """A rule or a terminal, by its name. Each tag is taken as its `str`."""
        return Expr("symbol", checked_name(name), (), tuple(map(checked_text, map(str, tags))))

    @staticmethod
    def literal(text: str) -> Expr:
        """An atom that the `word` format prints as this text."""
        return Expr("literal", checked_text(text))

    @staticmethod
    def range(first: str, last: str) -> Expr:
        """Any one character from `first` to `last`. One that spans the surrogates is two ranges."""
        if len(checked_text(first)) != 1 or len(checked_text(last)) != 1:
            raise Error('each end of a range is one character, as in "a".."z"')
        low, high = ord(first), ord(last)
        if low > high:
            raise Error(f"this range is empty: {quoted(first)} comes after {quoted(last)}")
        if low < SURROGATES.start < high:
            return Expr("range", (low, SURROGATES.start - 1)) + Expr(
                "range", (SURROGATES.stop, high)
            )
        return Expr("range", (low, high))

    @staticmethod
    def union(alternatives: Iterable[Expr | int]) -> Expr:
        """The disjoint union. That of one alternative is itself, and that of none is 0."""
        return _gathered("union", alternatives, 0)

    @staticmethod
    def product(factors: Iterable[Expr | int]) -> Expr:
        """The product, in this order. That of one factor is itself, and that of none is 1."""
        return _gathered("product", factors, 1)

    @staticmethod
    def collection(
        constructor: str, item: Expr | int, min: int = 0, max: int | None = None
    ) -> Expr:
        """`Seq`, `MSet`, `PSet`, `Set` or `Cycle` of `item`, with `min` to `max` items."""
        require_type(constructor, str, "a constructor is a name, such as Seq")
        if constructor not in COLLECTIONS:
            raise Error(f"{constructor} is not one of {', '.join(COLLECTIONS)}")
        low = _repeat(min, "min")
        high = None if max is None else _repeat(max, "max")
        if high is not None and low > high:
            raise Error(f"min={low} is more than max={high}")
        return Expr("collection", (str(constructor), low, high), (as_expr(item),))

    def __call__(self, *children: Expr | int) -> Expr:
        """This terminal as a node over these children."""
        if self.kind != "symbol" or self.children:
            raise Error(f"only a terminal can have children, not {self}")
        return Expr("symbol", self.value, tuple(map(as_expr, children)), self.tags)

    def __add__(self, other: Expr | int) -> Expr:
        return Expr.union([*(self.children if self.kind == "union" else [self]), other])

    def __radd__(self, other: int) -> Expr:
        return Expr.union([other, self])

    def __mul__(self, other: Expr | int) -> Expr:
        return Expr.product([*(self.children if self.kind == "product" else [self]), other])

    def __rmul__(self, other: int) -> Expr:
        return Expr.product([other, self])

    def __pow__(self, exponent: int) -> Expr:
        return Expr("power", _repeat(exponent, "an exponent"), (self,))

    def walk(self) -> Iterator[Expr]:
        """This expression and all within it, parents first, from left to right."""
        stack = [self]
        while stack:
            expr = stack.pop()
            yield expr
            stack.extend(reversed(expr.children))

    def fold(self, combine: Callable[[Expr, list[T]], T]) -> T:
        """Calls `combine(expr, results of its children)` from the leaves up, without recursion."""
        if not callable(combine):
            raise Error("fold takes a function of an Expr and the results of its children")
        stack, order = [self], []
        while stack:
            expr = stack.pop()
            order.append(expr)
            stack.extend(expr.children)
        results: list[T] = []
        for expr in reversed(order):
            first = len(results) - len(expr.children)
            results[first:] = [combine(expr, results[first:])]
        return results[0]

    def __str__(self) -> str:
        return self.fold(_text)

    def __repr__(self) -> str:
        return f"<Expr {self}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Expr) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return _from_rows, ([(e.kind, e.value, len(e.children), e.tags) for e in self.walk()],)


def _from_rows(rows: list[tuple[str, Any, int, tuple[str, ...]]]) -> Expr:
    """Users' pickles name this function, so it keeps its name and its argument."""
    stack: list[Expr] = []
    for kind, value, arity, tags in reversed(rows):
        children = tuple(stack.pop() for _ in range(arity))
        stack.append(Expr(kind, value, children, tags))
    return stack[0]


def offset_of(expr: Expr) -> int | None:
    """Where in its text the expression was read, if that is known."""
    return expr._offset


def at_offset(expr: Expr, offset: int | None) -> Expr:
    """The same expression, as read at this place."""
    return Expr(expr.kind, expr.value, expr.children, expr.tags, offset)


def with_children(expr: Expr, children: Iterable[Expr]) -> Expr:
    """The same expression, at the same place, over other children."""
    return Expr(expr.kind, expr.value, tuple(children), expr.tags, expr._offset)


def as_expr(value: Expr | int) -> Expr:
    """An Expr as it is, and a whole number as a constant. Raises an Error for anything else."""
    if isinstance(value, Expr):
        return value
    if isinstance(value, str):
        raise Error(f"{value!r} is not an expression: use Expr.symbol, Expr.literal or parse")
    require_type(value, SupportsIndex, "an expression is an Expr or a whole number")
    return Expr("constant", limits.whole(value, "a constant"))


def listed(values: Iterable[T], expected: str) -> Iterator[T]:
    """An iterator over the values. If there can be none, `expected` begins the Error's message."""
    try:
        return iter(values)
    except TypeError:
        found = "None" if values is None else f"this {type(values).__name__}"
        raise Error(f"{expected}, not {found}") from None


def checked_name(name: str) -> str:
    """The name as a plain str. Raises an Error if it cannot name a rule or a terminal."""
    if not isinstance(name, str) or not NAME.fullmatch(name):
        raise Error(
            f"{name!r} is not a name: use letters, digits and _, and begin with a letter or _"
        )
    if name in COLLECTIONS:
        raise Error(f"{name} is a constructor, as in {name}(A), so it cannot name anything else")
    return str.__str__(name)


def checked_text(text: str) -> str:
    """The text as a plain str. Raises an Error if it cannot be written in UTF-8."""
    try:
        str.encode(text)
    except (TypeError, UnicodeEncodeError):
        raise Error(f"{text!r} is not Unicode text") from None
    return str.__str__(text)


def quoted(text: str) -> str:
    """The text as a string of the language, on one line."""
    return json.dumps(text, ensure_ascii=False).translate(ESCAPED_LINE_BREAKS)


def _range_end(code: int) -> str:
    """Wide ranges end at characters that no font shows, so those are escaped."""
    return quoted(chr(code)) if chr(code).isprintable() else json.dumps(chr(code))


def tagged(name: str, tags: Iterable[str]) -> str:
    """A name with its tags as source, such as `m[x, "y z"]`."""
    inside = ", ".join([tag if _BARE_TAG.fullmatch(tag) else quoted(tag) for tag in tags])
    return f"{name}[{inside}]" if inside else name


def _repeat(value: int, what: str) -> int:
    number = limits.whole(value, what)
    if number > limits.MAX_REPEAT:
        raise Error(f"{what} is past the limit of {limits.MAX_REPEAT:,}")
    return number


def _gathered(kind: str, parts: Iterable[Expr | int], neutral: int) -> Expr:
    children = tuple(map(as_expr, listed(parts, f"Expr.{kind} takes a list of expressions")))
    if len(children) > 1:
        return Expr(kind, None, children)
    return children[0] if children else as_expr(neutral)


def operand(parent: Expr, child: Expr, text: str) -> str:
    """The child's text, in brackets if it needs them under this parent."""
    return f"({text})" if _BINDING.get(child.kind, 3) <= _BINDING[parent.kind] else text


def _text(expr: Expr, children: list[str]) -> str:
    match expr.kind:
        case "symbol":
            head = tagged(expr.value, expr.tags) if expr.tags else expr.value
            return f"{head}({', '.join(children)})" if children else head
        case "literal":
            return quoted(expr.value)
        case "range":
            return "..".join(map(_range_end, expr.value))
        case "constant":
            return str(mpz(expr.value))  # Python's own ints refuse to print 4,300 digits.
        case "collection":
            constructor, low, high = expr.value
            bounds = (f", min={low}" if low else "") + ("" if high is None else f", max={high}")
            return f"{constructor}({children[0]}{bounds})"
    operands = [
        operand(expr, child, text) for child, text in zip(expr.children, children, strict=True)
    ]
    if expr.kind == "power":
        return f"{operands[0]}^{expr.value}"
    return (" + " if expr.kind == "union" else " * ").join(operands)
