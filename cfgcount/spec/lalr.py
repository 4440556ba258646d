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

_SHOWN = 40  # characters of an unexpected token


class _Prelexed(Lexer):
    def __init__(self, configuration: object) -> None:
        pass

    def lex(self, tokens: Iterable[Token]) -> Iterator[Token]:  # type: ignore[override]
        return iter(tokens)


@cache
def _parser(grammar: str, builder: type) -> Lark:
    path = os.path.join(os.path.dirname(__file__), os.pardir, grammar)
    with open(path, encoding="utf-8") as file:
        return Lark(file.read(), parser="lalr", lexer=_Prelexed, transformer=builder())


def run(
    grammar: str, builder: type, source: Source, tokens: Iterable[Token], words: Mapping[str, str]
) -> Any:
    """What `builder`, which has a method for each rule of the grammar, makes of the tokens.

    `grammar` is a path in this package. `words` names the kinds of token for errors.
    """
    parser = _parser(grammar, builder).parse_interactive()
    state, token = parser.parser_state, Token("", "", 0)
    try:
        for token in tokens:
            state.feed_token(token)  # type: ignore[arg-type]
        token = Token("$END", "", len(source.text or ""))
        return state.feed_token(token, is_end=True)  # type: ignore[arg-type]
    except UnexpectedToken as error:
        expected = [word for kind, word in words.items() if kind in error.expected]
        raise source.error(_complaint(expected, token), token.offset) from None


def _complaint(expected: list[str], token: Token) -> str:
    if len(expected) > 1:
        wanted = f"{', '.join(expected[:-1])} or {expected[-1]}"
    else:
        wanted = expected[0] if expected else "nothing more"
    ending = "the end of the line" if token.value else "the end of the text"
    return f"expected {wanted}, but found {token.value[:_SHOWN].strip() or ending}"
