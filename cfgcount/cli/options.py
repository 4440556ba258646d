"""The options that commands share."""

from __future__ import annotations

import functools
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import click

import cfgcount
from cfgcount import progress

WHOLE = click.IntRange(min=0)
size_option = click.option("-n", "n", type=WHOLE, required=True, metavar="N", help="The size.")


def on_spec(command: Callable[..., None]) -> Callable[..., None]:
    """Adds SPEC and the options that go with it. The command gets `grammar`, and `out` to write to."""

    @click.argument("spec")
    @click.option("--start", metavar="RULE", help="The rule to start from.")
    @click.option("--threads", type=click.IntRange(min=1), metavar="T", help="By default, all cores.")
    @click.option("-o", "--output", metavar="FILE", help="Write here, whole or not at all.")
    @functools.wraps(command)
    def run(spec: str, start: str | None, threads: int | None, output: str | None, **options: Any) -> None:
        file = "<stdin>" if spec == "-" else spec
        grammar = cfgcount.compile(cfgcount.read_text(spec), start=start, threads=threads, file=file, cache=True)
        with cfgcount.open_output(output) as out:
            command(grammar, out, **options)

    return run


@contextmanager
def streaming(out: BinaryIO) -> Iterator[None]:
    """A bar would tear lines that go to the same terminal, and they show the progress themselves."""
    token = progress.shown.set(progress.shown.get() and not out.isatty())
    try:
        yield
    finally:
        progress.shown.reset(token)


def write_lines(out: BinaryIO, lines: Iterable[object]) -> None:
    for line in lines:
        out.write(f"{line!s}\n".encode())


def note(text: str) -> None:
    print(f"note: {text}", file=sys.stderr)
