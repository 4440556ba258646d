"""A lark grammar → Spec, whose words are the texts that lark's default parser takes.

A terminal has the texts that its pattern matches first and whole. With `%ignore`, one gap of
ignored text opens the word and one follows each token. adjacency.py keeps the tokens apart.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Container, Iterator, Sequence

from cfgcount.errors import Error, Source
from cfgcount.importers import characters, larkfile, regex, rules
from cfgcount.importers.adjacency import NO_BAN, Adjacency, Ban, Step, Variant, with_rivals
from cfgcount.importers.characters import Characters
from cfgcount.importers.dfa import Dfa, Writer
from cfgcount.importers.finishing import finished
from cfgcount.importers.larkfile import Loaded
from cfgcount.importers.rules import EMPTY_WORD, Names, Rules
from cfgcount.spec.expr import Expr
from cfgcount.spec.spec import Origin, Spec

# Our own symbols. lark has no such names.
_TEXT, _GAP, _AS_IGNORED = "whole text", "ignored text", "ignored: "


def parse(source: Source, start: str | None, alphabet: Characters) -> Spec:
    """An error has only its offset."""
    text = source.text or ""
    loaded = larkfile.load(source, start)
    tokens, refused = _tokens(text, loaded, alphabet)
    productions = loaded.productions
    if loaded.ignored:
        productions, tokens = _with_gaps(loaded, tokens)
        refused |= {_AS_IGNORED + name: error for name, error in refused.items()}
    first = _TEXT if loaded.ignored else loaded.start
    named = loaded.named | {_AS_IGNORED + n for n in loaded.ignored if not n.startswith("__")}
    written = _Written(productions, Adjacency(productions, tokens, first), named, first)
    refused = {written.stems[name]: refused[name] for name in refused if name in written.stems}
    given = written.rules | written.writer.rules
    stems = ((name.removeprefix(_AS_IGNORED), ours) for name, ours in written.stems.items())
    places = {ours: larkfile.place(text, name) for name, ours in stems if ours in given}
    offsets = {name: offset for name, offset in places.items() if offset is not None}
    origin = Origin(source, offsets, {}, written.spellings)
    return finished(given, written.stems[first], refused, origin, written.writer.rules)


def _tokens(
    text: str, loaded: Loaded, alphabet: Characters
) -> tuple[dict[str, Dfa[Characters]], dict[str, Error]]:
    """The automaton of each terminal, or else why it has none."""
    tokens, refused = {}, {}
    used = (s for own in loaded.productions.values() for symbols in own for s in symbols)
    for name in dict.fromkeys([*used, *loaded.ignored]):
        if name in loaded.productions:
            continue
        pattern = loaded.patterns.get(name)
        try:
            if pattern is None:
                raise Error("it is only declared, so its text is unknown")
            token = regex.tokens(pattern.to_regexp(), alphabet)
            if token.labels[0] is not None:
                raise Error("it matches the empty text, which lark does not allow")
            tokens[name] = token
        except Error as error:
            shown = (pattern and pattern.raw) if name.startswith("__") else None
            offset = text.find(shown) if shown and shown in text else larkfile.place(text, name)
            refused[name] = Error(f"the terminal {shown or name}: {error.message}", offset=offset)
    return tokens, refused


def _with_gaps(
    loaded: Loaded, tokens: dict[str, Dfa[Characters]]
) -> tuple[dict[str, list[list[str]]], dict[str, Dfa[Characters]]]:
    """Since a gap can part them, a token is also kept from running into another terminal."""

    def spaced(symbols: list[str]) -> Iterator[str]:
        for symbol in symbols:
            yield from [symbol] if symbol in loaded.productions else [symbol, _GAP]

    productions = {_TEXT: [[_GAP, loaded.start]]}
    for name, own in loaded.productions.items():
        productions[name] = [list(spaced(symbols)) for symbols in own]
    productions[_GAP] = [[], *([_AS_IGNORED + name, _GAP] for name in loaded.ignored)]
    ignored = {_AS_IGNORED + name: tokens[name] for name in loaded.ignored if name in tokens}
    spared = characters.union(s for token in ignored.values() for s in token.moves[0].values())
    return productions, ignored | {name: with_rivals(name, tokens, spared) for name in tokens}


class _Written:
    """A rule for each variant. `stems` has our name of each symbol.

    Where a named symbol has several variants, its name is a mark in each, for weights to go by.
    """

    def __init__(
        self,
        productions: dict[str, list[list[str]]],
        adjacency: Adjacency,
        named: set[str],
        start: str,
    ) -> None:
        self.names = Names()
        self.writer = Writer(self.names)
        self.rules: Rules = {}
        self._productions, self._adjacency = productions, adjacency
        variants = [(*call, ban) for call, bans in adjacency.after.items() for ban in bans]
        counts = Counter(symbol for symbol, _, _ in variants)
        symbols = sorted(dict.fromkeys([start, *counts]), key=lambda symbol: symbol not in named)
        self.stems = {symbol: self.names.like(_stem(symbol, counts)) for symbol in symbols}
        self.spellings: dict[str, str] = {}  # what messages call a variant
        self._uses: dict[Variant, Expr] = {}
        for variant in variants:
            stem = self.stems[variant[0]]
            alone = counts[variant[0]] == 1
            self._uses[variant] = Expr.symbol(stem if alone else self.names.numbered(stem))
        for variant in sorted(variants, key=lambda variant: variant[0] in productions):
            symbol = variant[0]
            marked = counts[symbol] > 1 and symbol in named
            mark = Expr.symbol(self.stems[symbol]) if marked else EMPTY_WORD
            if marked or symbol == _GAP:
                self.spellings[self._uses[variant].value] = self.stems[symbol] if marked else _GAP
            self._define(variant, mark, inline=symbol not in named)
        if counts[start] != 1:  # Its name is then a mark.
            self.stems[start] = self.names.like(_TEXT)
            ends = adjacency.after[start, NO_BAN]
            self.rules[self.stems[start]] = rules.union(self._uses[start, NO_BAN, b] for b in ends)

    def _define(self, variant: Variant, mark: Expr, inline: bool) -> None:
        """Tokens come first, so that a plain string can stand in the rules that use it."""
        name = self._uses[variant].value
        if variant[0] in self._productions:
            ways = [self._production(variant, own, name) for own in self._productions[variant[0]]]
        elif (automaton := self._adjacency.automaton(variant)) is not None:
            ways = list(rules.parts_of(self.writer.expression(automaton, name), "union"))
        else:
            return
        if inline and variant[0] not in self._productions and len(ways) == 1:
            self._uses[variant] = ways[0]
        else:
            self.rules[name] = rules.union(rules.product([mark, way]) for way in ways)

    def _production(self, variant: Variant, symbols: Sequence[str], stem: str) -> Expr:
        """Ways that meet in one ban and then part again share a rule, or they would multiply."""
        if not symbols:
            return Expr.union([1] * self._adjacency.is_empty_in(variant))
        steps = _leading_to(variant[2], self._adjacency.steps(variant[:2], symbols))
        so_far = {variant[1]: EMPTY_WORD}
        for step in steps:
            uses = Counter(before for ways in step.values() for before, _ in ways)
            for ban, expr in so_far.items():
                if uses[ban] > 1 and any(part.kind == "union" for part in expr.walk()):
                    so_far[ban] = Expr.symbol(self.names.numbered(stem))
                    self.rules[so_far[ban].value] = expr
            so_far = {
                ban: rules.union(rules.product([so_far[b], self._uses[used]]) for b, used in ways)
                for ban, ways in step.items()
            }
        return rules.union(so_far.values())


def _stem(symbol: str, used: Container[str]) -> str:
    """A terminal that is only ever ignored keeps its own name."""
    bare = symbol.removeprefix(_AS_IGNORED)
    return (symbol if bare in used else bare).removeprefix("__")


def _leading_to(last: Ban, steps: list[Step]) -> list[Step]:
    """Only the ways that end in this ban."""
    kept, wanted = [], {last}
    for step in reversed(steps):
        kept.append({ban: ways for ban, ways in step.items() if ban in wanted})
        wanted = {before for ways in kept[-1].values() for before, _ in ways}
    return kept[::-1]
