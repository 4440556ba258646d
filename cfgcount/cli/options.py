"""The options that commands share."""

from __future__ import annotations

import functools
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, BinaryIO

import click
from gmpy2 import mpfr, mpq

import cfgcount
from cfgcount import progress
from cfgcount.grammar import pipeline_of
from cfgcount.ir.system import Number

WHOLE = click.IntRange(min=0)
size_option = click.option("-n", "n", type=WHOLE, required=True, metavar="N", help="The size.")
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON.")
words_option = click.option(
    "--words", is_flag=True, help="Take each word once, however many derivations it has."
)


class _Sizes(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    """A size as an int, or `10..40` as a range that takes in both ends."""

    name = "size"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        ends: list[Any] = str(value).split("..", 1)
        if len(ends) == 1:
            return WHOLE.convert(value, param, ctx)
        low, high = (WHOLE.convert(end, param, ctx) for end in ends)
        if low > high:
            self.fail(f"the smaller size comes first, as in {high}..{low}", param, ctx)
        return range(low, high + 1)


SIZES = _Sizes()
SIZES_HELP = "The size, or all sizes in a range such as 10..40."
sizes_option = click.option("-n", "n", type=SIZES, required=True, metavar="N", help=SIZES_HELP)


def on_spec(command: Callable[..., None]) -> Callable[..., None]:
    """Adds SPEC and its options. The command gets `grammar`, and `out` to write to."""

    @click.argument("spec")
    @click.option("--start", metavar="RULE", help="The rule to start from.")
    @click.option("--syntax", metavar="S", help="abnf, lark, regex or grm. By default, by suffix.")
    @click.option("--alphabet", metavar="A", help="Only these characters: ascii, [a-z0-9]…")
    @click.option("--labelled", is_flag=True, help="As the line labelled does; for Maple's syntax.")
    @click.option(
        "--threads", type=click.IntRange(min=1), metavar="T", help="By default, all cores."
    )
    @click.option("-o", "--output", metavar="FILE", help="Write here, whole or not at all.")
    @functools.wraps(command)
    def run(
        spec: str,
        start: str | None,
        syntax: str | None,
        alphabet: str | None,
        labelled: bool,
        threads: int | None,
        output: str | None,
        **options: Any,
    ) -> None:
        file = "<stdin>" if spec == "-" else spec
        grammar = cfgcount.compile(
            cfgcount.read_text(spec),
            start=start,
            labelled=labelled,
            threads=threads,
            file=file,
            cache=True,
            syntax=syntax,
            alphabet=alphabet,
        )
        with cfgcount.open_output(output) as out:
            command(grammar, out, **options)

    return run


def _settings(
    context: click.Context, parameter: click.Parameter, given: tuple[str, ...]
) -> dict[str, str]:
    pairs = [text.rpartition("=") for text in given]
    if not all(name and value for name, _, value in pairs):
        raise click.BadParameter("write it as NAME=NUMBER, such as loss=1/2")
    if len({name for name, _, _ in pairs}) < len(pairs):
        raise click.BadParameter("a terminal is given twice")
    return {name: value for name, _, value in pairs}


def _numbers(
    context: click.Context, parameter: click.Parameter, given: tuple[str, ...]
) -> dict[str, int]:
    if not all(re.fullmatch(r".+=\s*[0-9]{1,100}\s*", text, re.DOTALL) for text in given):
        raise click.BadParameter("write it as PATTERN=K with a whole number K, such as loss=3")
    return {name: int(value) for name, value in _settings(context, parameter, given).items()}


exactly_option = click.option(
    "--exactly", multiple=True, metavar="PATTERN=K", callback=_numbers,
    help="Only objects with exactly K of these terminals, as in loss=0 or duplication+transfer=3.",
)  # fmt: skip


def refuse_beside(option: str, **others: object) -> None:
    """Raises a UsageError if any of these other options is given."""
    for name, value in others.items():
        if value:
            raise click.UsageError(f"{option} does not go with --{name}.")


def weights(command: Callable[..., None]) -> Callable[..., None]:
    """Adds `--weight`. The command gets the weighted grammar."""

    @click.option(
        "--weight", multiple=True, metavar="NAME=W", callback=_settings,
        help="Weigh a terminal or a rule, as in loss=1/2 or transfer[A]=0.1. 0 forbids it.",
    )  # fmt: skip
    @functools.wraps(command)
    def run(
        grammar: cfgcount.Grammar, out: BinaryIO, weight: dict[str, str], **options: Any
    ) -> None:
        command(grammar.weighted(weight) if weight else grammar, out, **options)

    return run


def targets(command: Callable[..., None]) -> Callable[..., None]:
    """Adds `--target`. The command gets the grammar with the weights that meet the targets."""

    @click.option(
        "--target", multiple=True, metavar="NAME=MEAN", callback=_settings,
        help="Find the weight at which a terminal, or a rule's uses, has this mean.",
    )  # fmt: skip
    @functools.wraps(command)
    def run(
        grammar: cfgcount.Grammar, out: BinaryIO, target: dict[str, str], **options: Any
    ) -> None:
        if target:
            import shlex

            found = _tuned(grammar, options["n"], target, options.get("exactly"))
            flags = (
                f"--weight {shlex.quote(f'{name}={_decimal(weight)}')}"
                for name, weight in found.items()
            )
            note(f"the targets are met by {' '.join(flags)}")
            grammar = grammar.weighted(found)
        command(grammar, out, **options)

    return run


def _tuned(
    grammar: cfgcount.Grammar,
    n: int | range,
    target: dict[str, str],
    exactly: dict[str, int] | None,
) -> dict[str, Number]:
    """The means are those of the objects that `--exactly` leaves."""
    if not exactly:
        return grammar.tune(n, target)
    from cfgcount.analysis.statistics import quotas
    from cfgcount.exactly import Exactly

    whole, numbers = pipeline_of(grammar).naming(exactly)
    stages = Exactly(whole, quotas.parsed(whole.program, numbers)).only_forbidding("a target")
    return cfgcount.Grammar(stages, None).tune(n, target)


def _decimal(weight: Number) -> str:
    """As a decimal, if a short one is exact."""
    decimal = f"{mpfr(weight):.12g}"
    return decimal if mpq(decimal) == weight else str(weight)


@contextmanager
def streaming(out: BinaryIO) -> Iterator[None]:
    """Shows no bar if the lines go to a terminal: it would tear them, and they show progress."""
    token = progress.shown.set(progress.shown.get() and not out.isatty())
    try:
        yield
    finally:
        progress.shown.reset(token)


def write_lines(out: BinaryIO, lines: Iterable[object]) -> None:
    """Writes each as a line of UTF-8."""
    for line in lines:
        out.write(f"{line!s}\n".encode())


def note(text: str) -> None:
    """Tells the user something beside the result, on standard error."""
    print(f"note: {text}", file=sys.stderr)
