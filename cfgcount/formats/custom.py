"""Formats that are more than a text for each token: `dot`, and those of other packages."""

from __future__ import annotations

from collections.abc import Callable
from importlib.metadata import entry_points
from typing import TYPE_CHECKING

from cfgcount.errors import Error, suggestion
from cfgcount.formats.term import Term
from cfgcount.formats.tokens import SPELLINGS

if TYPE_CHECKING:
    from cfgcount.grammar import Grammar

_PLUGINS = "cfgcount.formats"


class Format:
    """Subclass it, and name the class in the entry-point group `cfgcount.formats`.

    One is made for each run, of `count` objects. It raises an Error if it cannot serve the grammar.
    """

    def __init__(self, grammar: Grammar, count: int) -> None:
        self.grammar = grammar

    def header(self) -> str:
        return ""

    def text(self, term: Term, index: int) -> str:
        """With its line end. It is called for each object in order, and `index` counts from 0."""
        raise NotImplementedError

    def footer(self) -> str:
        return ""

    def batch_writer(self) -> Callable[[bytes], bytes] | None:
        """A faster way to the same bytes as `text`, if there is one. It is called from several threads.

        It gets whole objects as native 32-bit codes: the index in `grammar.terminals` where a terminal
        begins, −1 where it and its children end, and −2 after each object. Products and sequences have none.
        """
        return None


class _Dot(Format):
    """One Graphviz graph an object."""

    def text(self, term: Term, index: int) -> str:
        parts: list[str] = []
        stack = [(term, -1)]
        while stack:
            node, parent = stack.pop()
            number, label = len(parts), node._name()
            label = label.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
            shape = ", shape=box" if node.kind in ("atom", "literal") else ""
            edge = f" n{parent} -> n{number};" if parent >= 0 else ""
            parts.append(f'n{number} [label="{label}"{shape}];{edge}')
            stack += [(child, number) for child in reversed(node.children)]
        return f"digraph object{index + 1} {{ ordering=out; {' '.join(parts)} }}\n"


def require_known(name: str) -> None:
    if name not in (*SPELLINGS, "dot") and not entry_points(group=_PLUGINS, name=name):
        known = [*SPELLINGS, "dot", *sorted(entry_points(group=_PLUGINS).names)]
        raise Error(f"there is no format {name}, only {', '.join(known)}{suggestion(name, known)}")


def make(name: str, grammar: Grammar, count: int) -> str | Format:
    """A format of tokens stays a name."""
    if name in SPELLINGS:
        return name
    require_known(name)
    maker = _Dot if name == "dot" else next(iter(entry_points(group=_PLUGINS, name=name))).load()
    return maker(grammar, count)
