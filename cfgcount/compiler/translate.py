"""Spec → Program: resolves names, and expands powers and sequences.

translate.c does the same for what reader.py takes, and must number nodes and tokens alike.
"""

from __future__ import annotations

import re
from functools import cached_property

from gmpy2 import mpz

from cfgcount import limits, progress
from cfgcount.compiler import constructors
from cfgcount.compiler.ranges import Ranges
from cfgcount.errors import Error, suggestion
from cfgcount.formats.tokens import CHOICE, CLOSE, LEAF, NEXT, OPEN, Token
from cfgcount.ir.packing import MAX_TOKEN_SIZE, pack
from cfgcount.ir.program import COMMA, Group, Parts, Program, Union
from cfgcount.spec.expr import COLLECTIONS, Expr, offset_of
from cfgcount.spec.spec import START, Spec, origin_of

MAX_CHAIN = 10_000  # repeats, each of which is then a product of its own
_FEW = 3  # Up to this many repeats, halving saves no product.


class Translation:
    """The `program` of a spec, and where its nodes come from. Raises an Error for a bad name.

    With `chains`, a repeat is expanded item by item, which gives the documented order of objects.
    Otherwise it is split in halves, so that `A^1000` costs some twenty products.
    """

    def __init__(self, spec: Spec, *, chains: bool = False) -> None:
        self.spec, start = spec, spec.start
        self.origin = origin_of(spec)
        self._chains = chains
        self._rules = {name: index + 1 for index, name in enumerate(spec.rules)}
        self._terminals = {
            **{name: ("atom", tags) for name, tags in spec.atoms.items()},
            **{name: ("mark", tags) for name, tags in spec.marks.items()},
        }
        if "Z" not in self._rules:
            self._terminals.setdefault("Z", ("atom", ()))
        if start not in self._rules:
            written = self.origin.spelled(start)
            near = suggestion(written, map(self.origin.spelled, self._rules))
            message = f"the start {written} is not a rule{near}"
            raise self.origin.source.error(message, self.origin.offsets.get(START))
        if spec.labelled and spec.by_length:
            message = "a grammar whose size is length cannot be labelled"
            raise self.origin.source.error(message, None)
        self._nodes: list[Union | Group] = [Union(((),))] * (len(self._rules) + 1)
        self._tokens = {COMMA: ~0}
        self._named: dict[tuple[int, str, tuple[str, ...]], int] = {}
        self._choices: list[int] = []
        self._brackets = {
            kind: (self._token(Token(NEXT, kind)), self._token(Token(CLOSE, kind)))
            for kind in ("product", "collection", "mark")
        }
        self._repeats: dict[tuple[str, Parts, int], Parts] = {}
        self._classes: dict[tuple[object, ...], int] = {}
        self.owners = ["", *self._rules]  # the rule that each node comes from
        self.collections: dict[int, Expr] = {}  # by the node of their item
        self._pending: list[tuple[int, Expr]] = []
        with progress.task("compiling") as report:
            for self._rule, body in spec.rules.items():
                self._pending.append((self._rules[self._rule], body))
                while self._pending:
                    self._define(*self._pending.pop())
                report(self._rules[self._rule] / len(self._rules))
        kinds = {name: kind for name, (kind, _) in self._terminals.items()}
        tokens = list(self._tokens)
        self.program = Program(
            nodes=self._nodes,
            tokens=tokens,
            rules=list(self._rules),
            arrays=pack(self._nodes, tokens, self._rules),
            start=self._rules[start],
            labelled=spec.labelled,
            terminals=kinds,
            meta=dict(spec.meta),
            notes=[],
            spellings=dict(self.origin.spellings),
            by_length=spec.by_length,
        )

    def error(self, message: str, expr: Expr) -> Error:
        """An Error at this expression, or else in the rule at hand."""
        if offset_of(expr) is None:
            message = f"in the rule {self._rule}: {message}"
        return self.origin.source.error(message, offset_of(expr))

    def _token(self, token: Token) -> int:
        return self._tokens.setdefault(token, ~len(self._tokens))

    def _add(self, node: Union | Group) -> int:
        self._nodes.append(node)
        self.owners.append(self._rule)
        return len(self._nodes) - 1

    def _union(self, *alternatives: Parts) -> int:
        return self._add(Union(tuple(self._binary(list(parts)) for parts in alternatives)))

    def _later(self, expr: Expr) -> int:
        """A node that is defined after the one at hand, so that nothing recurses."""
        node = self._add(Union(()))
        self._pending.append((node, expr))
        return node

    def _define(self, node: int, expr: Expr) -> None:
        if expr.kind != "union":
            self._nodes[node] = Union((self._parts(expr, []),))
            return
        while len(self._choices) < len(expr.children):
            self._choices.append(self._token(Token(CHOICE, "", f"{len(self._choices)}:")))
        pairs = zip(expr.children, self._choices, strict=False)
        if not self.spec.by_length:
            alternatives = [self._parts(child, [choice]) for child, choice in pairs]
            self._nodes[node] = Union(tuple(alternatives))
            return
        alternatives, is_class = [], _class_of(expr) is not None
        for child, choice in pairs:
            if is_class and child.kind == "range":
                alternatives += [(choice, *way) for way in self._ranges.alternatives(*child.value)]
            else:
                alternatives.append(self._parts(child, [choice]))
        self._nodes[node] = Union(tuple(self._ranges.narrowed(alternatives)))

    def _inner_union(self, expr: Expr) -> int:
        """An automaton has the same class of characters in many states, and they share its node."""
        members = _class_of(expr) if self.spec.by_length else None
        if members is None:
            return self._later(expr)
        if members not in self._classes:
            self._classes[members] = self._later(expr)
        return self._classes[members]

    @cached_property
    def _ranges(self) -> Ranges:
        every = (expr for body in self.spec.rules.values() for expr in body.walk())
        return Ranges(self._token, self._union, (e.value for e in every if e.kind == "literal"))

    def _literal(self, text: str) -> Expr | int:
        """Its token, or else a product of literals that each fit in one."""
        if not self.spec.by_length:
            return self._token(Token(LEAF, "literal", text))
        if len(text) <= MAX_TOKEN_SIZE:
            return self._token(Token(LEAF, "literal", text, length=len(text)))
        starts = range(0, len(text), MAX_TOKEN_SIZE)
        return Expr.product(Expr.literal(text[at : at + MAX_TOKEN_SIZE]) for at in starts)

    def _binary(self, parts: list[int]) -> Parts:
        """Nests to the right until two nodes are left."""
        places = [at for at, part in enumerate(parts) if part >= 0]
        for at in reversed(places[1:-1]):
            parts[at:] = [self._add(Union((tuple(parts[at:]),)))]
        return tuple(parts)

    def _parts(self, whole: Expr, parts: list[int]) -> Parts:
        """One alternative: these parts, and then those of the expression."""
        stack: list[Expr | int] = [whole]
        while stack:
            expr = stack.pop()
            if isinstance(expr, int):
                parts.append(expr)
            elif expr.children and expr.kind in ("symbol", "product"):
                product = expr.kind == "product"
                parts.append(
                    self._token(Token(OPEN, "product", "*")) if product else self._named_token(expr)
                )
                between, close = self._brackets["product" if product else "mark"]
                stack.append(close)
                for child in reversed(expr.children):
                    stack += (child, between)
                stack.pop()
            elif expr.kind == "symbol":
                rule = None if expr.tags else self._rules.get(expr.value)
                parts.append(rule or self._named_token(expr))
            elif expr.kind == "union":
                parts.append(self._inner_union(expr))
            elif expr.kind == "literal":
                stack.append(self._literal(expr.value))
            elif expr.kind == "range":
                if self.spec.labelled:
                    raise self.error("a labelled spec cannot have a range of characters", expr)
                parts += self._ranges.parts(*expr.value)
            elif expr.kind == "collection":
                parts.append(self._collection(expr))
            else:
                parts += self._power(expr)
        return self._binary(parts)

    def _named_token(self, expr: Expr) -> int:
        name, role = expr.value, OPEN if expr.children else LEAF
        known = self._named.get((role, name, expr.tags))
        if known is not None:
            return known
        if name in self._rules:
            raise self.error(
                f"{name} is a rule, and only atoms and marks have tags or children", expr
            )
        if name not in self._terminals:
            raise self._undefined(expr)
        kind, keys = self._terminals[name]
        if len(keys) != len(expr.tags):
            declared = f"as {name}[{', '.join(keys)}]" if keys else "without tags"
            raise self.error(f"{name} is declared {declared}, but has {len(expr.tags)} here", expr)
        token = self._token(Token(role, kind, name, tuple(zip(keys, expr.tags, strict=True))))
        self._named[role, name, expr.tags] = token
        return token

    def _undefined(self, expr: Expr) -> Error:
        name = self.origin.spelled(expr.value)
        known = [*self._rules, *self._terminals, *(COLLECTIONS if expr.children else ())]
        if self.origin.spellings:
            declaring = f"{name} = Atom or {name} = Epsilon"
        else:
            declaring = f"atom {name} or mark {name}"
        near = suggestion(name, map(self.origin.spelled, known))
        advice = near or f"; write a rule for it, or declare it with {declaring}"
        return self.error(f"{name} is not defined{advice}", expr)

    def _value(self, base: int, exponent: int, expr: Expr) -> int:
        """A power of a constant. One that is computed has at most twice the bits of the limit."""
        if base < 2:
            return base if exponent else 1
        most = limits.MAX_CONSTANT_BITS
        if (base.bit_length() - 1) * exponent <= most:
            value = mpz(base) ** exponent
            if (value - 1).bit_length() <= most:
                return int(value)
        raise self.error(f"this constant is past the limit of 2^{most}", expr)

    def _power(self, expr: Expr) -> Parts:
        """A power, or a constant: a power of a constant is one."""
        base, exponent = expr, 1
        while base.kind == "power":
            base, exponent = base.children[0], exponent * base.value
        if base.kind == "constant":
            return (self._constant(self._value(base.value, exponent, expr)),)
        item = self._later(expr.children[0])
        if expr.value < 2:
            return (item if expr.value else self._constant(1),)
        self._check_chain(expr.value, expr)
        between, close = self._brackets["product"]
        rest = self._exactly((between, item), expr.value - 1)
        return self._token(Token(OPEN, "product", "*")), item, *rest, close

    def _constant(self, value: int) -> int:
        one = self._token(Token(LEAF, "constant", "1"))
        if value < 2:
            return one if value else self._union()
        return self._add(Union(((self._token(Token(CHOICE, "", ":")), one),), value))

    def _collection(self, expr: Expr) -> int:
        constructor, low, high = expr.value
        item = self._later(expr.children[0])
        self.collections[item] = expr
        comma, close = self._brackets["collection"]
        opening = self._token(Token(OPEN, "collection", constructor))
        if constructor != "Seq":
            return self._union((opening, self._group(expr, item), close))
        if high == 0:
            return self._union((opening, close))
        self._check_chain(max(low, high or 0), expr)
        further, first = (comma, item), max(low, 1)
        more = self._any(further) if high is None else self._at_most(further, high - first)
        filled = (opening, item, *self._exactly(further, first - 1), *more, close)
        return self._union(filled) if low else self._union((opening, close), filled)

    def _group(self, expr: Expr, item: int) -> int:
        constructor, low, high = expr.value
        try:
            constructors.require_fit(constructor, self.spec.labelled)
            low = max(low, constructors.fewest_items(constructor))
        except Error as error:
            message = re.sub(r"\w+", lambda word: self.origin.spelled(word[0]), error.message)
            raise self.error(message, expr) from None
        return (
            self._union()
            if high is not None and high < low
            else self._add(Group(constructor, item, low, high))
        )

    def _check_chain(self, repeats: int, expr: Expr) -> None:
        if self._chains and repeats > MAX_CHAIN:
            raise self.error(
                f"to put objects in order, a power or a bound may be at most {MAX_CHAIN:,}", expr
            )

    def _any(self, unit: Parts) -> Parts:
        node = self._union()
        self._nodes[node] = Union(((), (*unit, node)))
        return (node,)

    def _exactly(self, unit: Parts, times: int) -> Parts:
        """Halving keeps this and `_at_most` some twenty calls deep."""
        if self._chains or times <= _FEW:
            return unit * times
        key = ("exactly", unit, times)
        if key not in self._repeats:
            halves = self._exactly(unit, times // 2) + self._exactly(unit, times - times // 2)
            self._repeats[key] = (self._union(halves),)
        return self._repeats[key]

    def _at_most(self, unit: Parts, times: int) -> Parts:
        if self._chains or times <= _FEW:
            parts: Parts = ()
            for _ in range(times):
                parts = (self._union((), unit + parts),)
            return parts
        key = ("at most", unit, times)
        if key not in self._repeats:
            half = (times + 1) // 2  # Either fewer than half, or half and the rest.
            longer = self._exactly(unit, half) + self._at_most(unit, times - half)
            self._repeats[key] = (self._union(self._at_most(unit, half - 1), longer),)
        return self._repeats[key]


def _class_of(union: Expr) -> tuple[object, ...] | None:
    """Its members, if they are all ranges and literals."""
    if all(child.kind in ("range", "literal") for child in union.children):
        return tuple(child.value for child in union.children)
    return None
