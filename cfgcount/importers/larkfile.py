"""The text of a .lark file → its rules and terminals, by lark's own loader, with our errors."""

from __future__ import annotations

import math
import os
import re
from collections import defaultdict
from typing import Any, NamedTuple

from lark.exceptions import LarkError, UnexpectedInput, VisitError
from lark.load_grammar import REPEAT_BREAK_THRESHOLD, load_grammar

from cfgcount.errors import Error, Source, suggestion
from cfgcount.files import read_text
from cfgcount.ir.graphs import components

_MAX_ALTERNATIVES = 20_000  # of one rule; lark takes some seconds for them


class Loaded(NamedTuple):
    """Only what the start reaches. Templates and repeats are written out as rules."""

    start: str
    productions: dict[str, list[list[str]]]
    patterns: dict[str, Any]  # lark's Pattern of each terminal that has one
    ignored: list[str]
    named: set[str]  # the rules and terminals that lark did not make up itself


def load(source: Source, start: str | None) -> Loaded:
    """The start is by default `start`, or else the first rule. An error has only its offset."""
    imports = _Imports()
    text = source.text or ""
    try:
        name = source.file or "<text>"
        grammar, _ = load_grammar(text, name, [imports.read], False)  # type: ignore[no-untyped-call]
        plain = [str(name) for name, parameters, _, _ in grammar.rule_defs if not parameters]
        start = _start(text, start, plain)
        _require_finite_templates(text, grammar.rule_defs)
        _require_few_alternatives(text, grammar.rule_defs)
        terminals, rules, ignored = grammar.compile([start], set())
    except Error:
        raise
    except Exception as error:  # lark's loader also raises those of re, of assert and of open.
        raise _translated(error, text, imports.last) from None
    productions = defaultdict(list)
    for rule in rules:
        productions[str(rule.origin.name)].append([str(symbol.name) for symbol in rule.expansion])
    patterns = {str(terminal.name): terminal.pattern for terminal in terminals}
    named = {*plain, *(str(name) for name, _ in grammar.term_defs)}
    return Loaded(start, dict(productions), patterns, list(map(str, ignored)), named)


def place(text: str, name: str) -> int | None:
    """Where a symbol is defined, or else first named."""
    word = re.escape(name.partition("{")[0])
    defined = re.search(rf"^[ \t]*[?!]*({word})\b[^:\n]*:", text, re.MULTILINE)
    found = defined or re.search(rf"(?<!\w)({word})(?!\w)", text)
    return found.start(1) if found else None


class _Imports:
    """Reads a grammar beside the one that imports it as we read any file."""

    def __init__(self) -> None:
        self.last: str | None = None

    def read(self, folder: object, name: str) -> tuple[str, str]:
        self.last = name
        if not isinstance(folder, str) or not os.path.isfile(path := os.path.join(folder, name)):
            raise FileNotFoundError(name)  # lark then looks among its own.
        return path, read_text(path)


def _start(text: str, asked: str | None, rules: list[str]) -> str:
    if asked is not None and asked not in rules:
        raise Error(f"the start {asked} is not a rule{suggestion(asked, rules)}")
    if not rules:
        raise Error('a grammar needs at least one rule, such as start: "a"+')
    if asked is None and "start" not in rules:  # Imported rules come first in lark's list.
        return min(rules, key=lambda rule: (place(text, rule) is None, place(text, rule)))
    return asked or "start"


def _require_finite_templates(text: str, definitions: list[Any]) -> None:
    """lark would write out for ever one that hands itself a larger argument than it got."""
    templates = [(str(name), own, tree) for name, own, tree, _ in definitions if own]
    numbers = {name: number for number, (name, _, _) in enumerate(templates)}
    uses = [
        [use for use in tree.find_data("template_usage") if use.children[0].name in numbers]
        for _, _, tree in templates
    ]
    graph = [[numbers[use.children[0].name] for use in own] for own in uses]
    for group in components(graph, range(len(graph))):
        for number in group:
            name, parameters, _ = templates[number]
            for use in uses[number]:
                if numbers[use.children[0].name] in group and _grows(use, parameters):
                    message = f"the template {name} uses itself with ever larger arguments"
                    raise Error(message, offset=place(text, name))


def _grows(use: Any, parameters: list[str]) -> bool:
    inner = (tree for tree in use.find_data("template_usage") if tree is not use)
    symbols = (s for tree in inner for s in tree.scan_values(lambda s: hasattr(s, "is_term")))
    return any(symbol.name in parameters for symbol in symbols)


def _require_few_alternatives(text: str, definitions: list[Any]) -> None:
    """lark multiplies out the options and the bounded repeats of a rule, however long it takes."""
    for name, _, body, _ in definitions:
        ways: dict[int, int] = {}
        for tree in body.iter_subtrees():  # children first
            ways[id(tree)] = _alternatives(tree, [ways.get(id(c), 1) for c in tree.children])
            if ways[id(tree)] > _MAX_ALTERNATIVES:
                message = (
                    f"lark would write {name} out as over {_MAX_ALTERNATIVES:,} alternatives; "
                    "give some of its parts rules of their own"
                )
                raise Error(message, offset=place(text, str(name)))


def _alternatives(tree: Any, ways: list[int]) -> int:
    if tree.data == "expansions":
        return sum(ways)
    operator = tree.children[1] if tree.data == "expr" else None
    if tree.data == "maybe" or operator == "?":
        return ways[0] + 1
    if operator == "~":
        fewest, most = int(tree.children[2]), int(tree.children[-1])
        times = range(max(fewest, 0), most + 1)
        return sum(ways[0] ** k for k in times) if most < REPEAT_BREAK_THRESHOLD else 1
    if operator:  # The repeat gets a rule of its own, which * may leave out.
        return 2 if operator == "*" else 1
    return math.prod(ways)


def _translated(error: BaseException, text: str, imported: str | None) -> Error:
    """The main text is parsed whole before any import is read."""
    if isinstance(error, VisitError):
        error = error.orig_exc
    if isinstance(error, RecursionError):
        return Error("this grammar nests too deeply, or imports itself")
    if isinstance(error, OSError) and imported:
        module = os.path.splitext(os.path.basename(imported))[0]
        return Error(f"cannot find {imported} to import", offset=place(text, module))
    message = str(error).strip() or "lark cannot read this grammar"
    syntax = error if isinstance(error, UnexpectedInput) else error.__context__
    if isinstance(syntax, UnexpectedInput):
        cause = (
            re.split(r",? at line|\n", message)[0] if error is not syntax else "Unexpected input"
        )
        if imported:
            return Error(f"in {imported}, at line {syntax.line}: {cause}")
        return Error(cause, offset=min(syntax.pos_in_stream or 0, len(text)))
    name = re.search(r"'(\w+)'|\((\w+)\)", message) if isinstance(error, LarkError) else None
    return Error(
        " ".join(message.split()), offset=place(text, name[1] or name[2]) if name else None
    )
