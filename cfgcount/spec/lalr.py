"""Runs one of our lark grammars over our own tokens, and turns its errors into ours."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

from lark import Lark, UnexpectedToken
from lark.lexer import Lexer

from cfgcount.errors import Source
from cfgcount.spec.lexer import Token


class _Prelexed(Lexer):
    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, tokens: Iterable[Token]) -> Iterator[Token]:  # type: ignore[override]
        return iter(tokens)


@cache
def _parser(grammar: str, builder: type) -> Lark:
    with open(
        os.path.join(os.path.dirname(__file__), os.pardir, grammar), encoding="utf-8"
    ) as file:
        return Lark(file.read(), parser="lalr", lexer=_Prelexed, transformer=builder())


def run(
    grammar: str, builder: type, source: Source, tokens: Iterable[Token], words: Mapping[str, str]
) -> Any:
    """`builder` has a method for each rule of the grammar. `words` names the kinds of token for errors."""
    parser = _parser(grammar, builder).parse_interactive()
    state, token = parser.parser_state, Token("", "", 0)
    try:
        for token in tokens:
            state.feed_token(token)  # type: ignore[arg-type]
        token = Token("$END", "", len(source.text or ""))
        return state.feed_token(token, is_end=True)  # type: ignore[arg-type]
    except UnexpectedToken as error:
        expected = [word for kind, word in words.items() if kind in error.expected]
        found = token.value[:40].strip() or (
            "the end of the line" if token.value else "the end of the text"
        )
        listed = " or ".join(filter(None, [", ".join(expected[:-1]), *expected[-1:]]))
        raise source.error(
            f"expected {listed or 'nothing more'}, but found {found}", token.offset
        ) from None
