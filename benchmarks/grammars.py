"""The jobs on grammars of text. Each checks that the samples are valid, and yields rows.

The peers cannot be asked for a length, so they draw for some seconds, and their time is scaled to
as many characters as ours. Theirs is that of drawing alone, and ours is that of the whole command.
Both sides have one core and printable characters. json.lark is among the examples of lark, and
toml.abnf is that of toml-lang/toml.
"""

from __future__ import annotations

import os
import re
import tomllib
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

from jobs import PEERS, TREES, Row, agree, timed_itself
from lark import Lark, LarkError
from measure import Run, cfgcount

JSON, TOML = TREES.parent / "grammars/json.lark", TREES.parent / "grammars/toml.abnf"
ADDRESS = r"[a-z0-9._%+-]+@([a-z0-9-]+\.)+[a-z]{2,}"
_GOAL = 100
_PEER_SECONDS = 3
_CHARACTERS = 50_000_000
_PARSED_CHARACTERS = 200_000  # of a job that parses each word that it draws
_CHECKED_CHARACTERS = 5000
_MANY_VALUES = "--weight", "value=413"  # a mean of 100 values in 1,000 characters

Check = Callable[[str], object]


def drawn(spec: object, n: int, characters: int, is_valid: Check, *options: object) -> Run:
    """A sample does not depend on how many are drawn, so a short run shows the first ones."""
    job = "sample", spec, "-n", n, "--alphabet", "printable", "--seed", 1, "--threads", 1, *options
    cfgcount(*job, "-m", _CHECKED_CHARACTERS // n, "--null", "-o", "first.txt", times=1)
    first = Path("first.txt").read_bytes().decode().split("\0")[:-1]
    agree(len("".join(first)) == _CHECKED_CHARACTERS, f"the length of the samples of {spec}")
    agree(all(len(text) == n and is_valid(text) for text in first), f"the samples of {spec}")
    return cfgcount(*job, "-m", characters // n, "-o", os.devnull, times=2)


def peer(options: Namespace, is_valid: Check, *job: object) -> Run | None:
    """Its seconds are those of one character."""
    if not options.fuzzers:
        return None
    script = PEERS / "text_samples.py"
    run, (characters, first) = timed_itself(options.fuzzers, script, _PEER_SECONDS, *job)
    agree(all(map(is_valid, first)), f"the samples of {job[0]}")
    return run._replace(seconds=run.seconds / characters)


def beside(
    peers: dict[str, Run | None], job: str, characters: int, ours: Run, goal: float | None = _GOAL
) -> Iterator[Row]:
    for name, run in peers.items():
        theirs = run and run._replace(seconds=run.seconds * characters)
        yield Row(f"{characters / 1e6:g} million characters of {job}", ours, name, theirs, goal)


def json_texts(options: Namespace) -> Iterator[Row]:
    if not JSON.exists():
        return
    parser = Lark(JSON.read_text(), parser="lalr")

    def is_json(text: str) -> bool:
        try:
            parser.parse(text)
        except LarkError:
            return False
        return True

    peers = {
        "Hypothesis's from_lark": peer(options, is_json, "from_lark", JSON),
        "Grammarinator in Python": peer(options, is_json, "grammarinator", "json"),
    }
    ours = drawn(JSON, 1000, _CHARACTERS, is_json, *_MANY_VALUES)
    yield from beside(peers, "JSON, n = 1,000 with 100 values", _CHARACTERS, ours)
    ours = drawn(JSON, 20, _CHARACTERS, is_json)
    yield from beside(peers, "JSON, n = 20", _CHARACTERS, ours)
    ours = drawn(JSON, 1000, _CHARACTERS, is_json, *_MANY_VALUES, "--words")
    yield from beside(peers, "JSON, n = 1,000, `--words`", _CHARACTERS, ours, goal=None)


def toml_words(options: Namespace) -> Iterator[Row]:
    """The grammar is ambiguous, so each word that is drawn is parsed."""
    if TOML.exists():
        ours = drawn(TOML, 100, _PARSED_CHARACTERS, is_toml, "--words")
        yield Row(f"{_PARSED_CHARACTERS:,} characters of TOML, n = 100, `--words`", ours)


def is_toml(text: str) -> bool:
    try:
        tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return False
    return True


def regex_texts(options: Namespace) -> Iterator[Row]:
    Path("address.regex").write_text(ADDRESS)
    is_address = re.compile(ADDRESS).fullmatch
    peers = {
        "Hypothesis's from_regex": peer(options, is_address, "from_regex", "address.regex"),
        "Grammarinator in Python": peer(options, is_address, "grammarinator", "ADDRESS"),
    }
    ours = drawn("address.regex", 40, _CHARACTERS, is_address)
    yield from beside(peers, "a regular expression, n = 40", _CHARACTERS, ours)


JOBS = [json_texts, regex_texts, toml_words]
