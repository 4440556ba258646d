"""A rule of a model, with its placeholders, ready to be filled in for many nodes."""

from __future__ import annotations

from collections.abc import Mapping

from cfgcount import Expr

_NOTHING = Expr.union([])


class Template:
    def __init__(self, body: Expr) -> None:
        self.text = str(body)
        self.names = {expr.value for expr in body.walk() if expr.kind == "symbol"}
        self._steps = {True: _postorder(body), False: _postorder(body.fold(_without_receivers))}

    def fill(self, classes: Mapping[str, Expr], tags: Mapping[str, str]) -> Expr:
        """`classes` and `tags` map placeholders to what they stand for. With no receiver, transfers go."""
        stack: list[Expr] = []
        for step in self._steps["receiver" in classes]:
            own = tuple([tags.get(tag, tag) for tag in step.tags]) if step.tags else ()
            if arity := len(step.children):
                stack[-arity:] = [Expr(step.kind, step.value, tuple(stack[-arity:]), own)]
            elif own:
                stack.append(Expr(step.kind, step.value, (), own))
            else:
                stack.append(classes.get(step.value, step) if step.kind == "symbol" else step)
        return stack[0]


def _postorder(body: Expr) -> list[Expr]:
    steps: list[Expr] = []
    body.fold(lambda expr, _: steps.append(expr))
    return steps


def _without_receivers(expr: Expr, children: list[Expr]) -> Expr:
    if expr.kind == "union":
        alternatives = [child for child in children if child is not _NOTHING]
        return Expr.union(alternatives) if alternatives else _NOTHING
    if expr.kind == "symbol" and expr.value == "receiver":
        return _NOTHING
    if expr.kind in ("symbol", "product") and any(child is _NOTHING for child in children):
        return _NOTHING
    return Expr(expr.kind, expr.value, tuple(children), expr.tags)
