"""Formats that are more than a text for each token: `dot`, and those of other packages."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any, Protocol

from cfgcount.errors import Error, suggestion
from cfgcount.formats.term import Term, name_of
from cfgcount.formats.tokens import SPELLINGS
from cfgcount.spec.expr import quoted

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints


class Described(Protocol):
    """What every format may read of a `cfgcount.Grammar`, which is built on this module."""

    @property
    def meta(self) -> dict[str, str]:
        """The spec's `meta` lines."""

    @property
    def terminals(self) -> tuple[Term, ...]:
        """The atoms, marks and literals that the rules use."""


class Format:
    """A way to print objects. Subclass it, and name it in the entry points `cfgcount.formats`.

    One is made for each run of `count` objects of a `cfgcount.Grammar`, which it keeps as
    `grammar`. A subclass raises an Error if it cannot serve that grammar. One that makes random
    choices of its own draws them from `seed`, which is set before `header` is called. The seed of
    the samples fixes it, and it is 0 where nothing is drawn.
    """

    seed: int = 0

    def __init__(self, grammar: Described, count: int) -> None:
        self.grammar: Any = grammar  # so that a subclass may use it as the Grammar that it is

    def header(self) -> str:
        """The text before the first object."""
        return ""

    def text(self, term: Term, index: int) -> str:
        """The text of an object, with its line end. It is called in order, from `index` 0."""
        raise NotImplementedError

    def footer(self) -> str:
        """The text after the last object."""
        return ""

    def batch_writer(self) -> Callable[[bytes], bytes] | None:
        """A faster way to the same bytes as `text`, or None. It is called from several threads.

        It gets whole objects as native 32-bit codes: the index in `grammar.terminals` where a
        terminal begins, −1 where it and its children end, and −2 after each object. Products and
        sequences have none.
        """
        return None


class _Dot(Format):
    """One Graphviz graph an object."""

    def text(self, term: Term, index: int) -> str:
        parts: list[str] = []
        stack = [(term, -1)]
        while stack:
            node, parent = stack.pop()
            number, label = len(parts), name_of(node)
            label = label.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
            shape = ", shape=box" if node.kind in ("atom", "literal") else ""
            edge = f" n{parent} -> n{number};" if parent >= 0 else ""
            parts.append(f'n{number} [label="{label}"{shape}];{edge}')
            stack += [(child, number) for child in reversed(node.children)]
        return f"digraph object{index + 1} {{ ordering=out; {' '.join(parts)} }}\n"


class _JsonString(Format):
    """The word of each object, as a string of JSON on one line."""

    def text(self, term: Term, index: int) -> str:
        return quoted(f"{term:word}") + "\n"


_BUILT_IN = {"dot": _Dot, "json-string": _JsonString}


@cache
def _installed() -> EntryPoints:
    from importlib.metadata import entry_points  # It takes 30 ms to import, and 3 ms a search.

    return entry_points(group="cfgcount.formats")


def _plugins(name: str) -> EntryPoints:
    """All of them. A name that is not among them may have been installed since the last search."""
    if name not in _installed().names:
        _installed.cache_clear()
    return _installed()


def require_known(name: str) -> None:
    """Raises an Error, which lists the formats, unless this is the name of one."""
    if name not in (*SPELLINGS, *_BUILT_IN) and not _plugins(name).select(name=name):
        known = [*SPELLINGS, *_BUILT_IN, *sorted(_plugins(name).names)]
        raise Error(f"there is no format {name}, only {', '.join(known)}{suggestion(name, known)}")


def make(name: str, grammar: Described, count: int, seed: int = 0) -> str | Format:
    """The Format of this name, for one run. A format of tokens stays a name."""
    if name in SPELLINGS:
        return name
    require_known(name)
    maker = _BUILT_IN.get(name) or next(iter(_plugins(name).select(name=name))).load()
    made: Format = maker(grammar, count)
    made.seed = seed
    return made
