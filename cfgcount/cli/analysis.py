"""The commands `stats` and `asymptotics`: they ask a Grammar, and print a report or JSON."""

from __future__ import annotations

import json
import math
import sys
from collections.abc import Iterator
from dataclasses import asdict
from fractions import Fraction
from typing import TYPE_CHECKING, BinaryIO

import click
from gmpy2 import mpq

from cfgcount import Error, Grammar, limits, open_output
from cfgcount.cli.options import json_option, on_spec, sizes_option, targets, weights, write_lines
from cfgcount.grammar import pipeline_of

if TYPE_CHECKING:
    from cfgcount.analysis.asymptotics.formula import Asymptotics

_BARS = 20  # rows of a histogram, so that it fits a terminal
_BAR_WIDTH = 50  # characters, of the longest bar
_VISIBLE = 1e-4  # of the largest share; a smaller one would draw nothing
_NAMED_RULES = 8  # in a report; the others are counted


@click.command()
@on_spec
@sizes_option
@click.option(
    "--of",
    metavar="A+B",
    help="The terminals or rules to count, such as duplication+loss or gene[human].",
)
@json_option
@click.option(
    "--plot", metavar="FILE", help="Draw the distribution, as PNG, SVG or PDF by the file's ending."
)
@weights
@targets
def stats(
    grammar: Grammar, out: BinaryIO, n: int | range, of: str | None, as_json: bool, plot: str | None
) -> None:
    """Show how often terminals occur in the objects of a size.

    With --of it prints their exact distribution, and without it each mark's mean and deviation.

    \b
    Example:
      cfgcount stats specs/rna_structures.grm -n 20 --of pair
    """
    if of is None:
        if plot:
            raise click.UsageError("--plot needs --of.")
        write_lines(out, _table(grammar, n, as_json))
        return
    if plot and not plot.lower().endswith((".png", ".svg", ".pdf")):
        raise click.BadParameter("its name must end in .png, .svg or .pdf", param_hint="--plot")
    found = grammar.stats(n, of)
    mean, variance = float(found.mean), float(found.variance)
    total = mpq(sum(found.distribution.values()))
    shares = {k: float(count / total) for k, count in found.distribution.items()}
    if as_json:
        counts = {str(k): str(count) for k, count in found.distribution.items()}
        write_lines(out, [json.dumps({"mean": mean, "variance": variance, "distribution": counts})])
    else:
        write_lines(out, [f"mean      {mean:.12g}", f"variance  {variance:.12g}", ""])
        rows = (f"{k}\t{shares[k]:.6g}\t{count!s}" for k, count in found.distribution.items())
        header = f"{of}\tprobability\tcount"
        write_lines(out, _histogram(shares) if out.isatty() else [header, *rows])
    if plot:
        _plot(shares, f"number of {of} at {limits.sizes_text(limits.sizes(n))}", plot)


def _table(grammar: Grammar, n: int | range, as_json: bool) -> Iterator[str]:
    marks = [
        name for name, kind in pipeline_of(grammar).program.terminals.items() if kind == "mark"
    ]
    if not marks:
        raise Error("the spec has no marks; name its atoms, literals or rules with --of")
    moments = {mark: grammar.moments(n, mark) for mark in marks}
    if as_json:
        fields = {mark: {"mean": m, "variance": v} for mark, (m, v) in moments.items()}
        yield json.dumps(fields)
        return
    width = max(map(len, ["mark", *marks]))
    yield f"{'mark':<{width}}  {'mean':>12}  {'deviation':>10}"
    for mark, (mean, variance) in moments.items():
        yield f"{mark:<{width}}  {mean:>12.7g}  {math.sqrt(variance):>10.4g}"


def _visible(shares: dict[int, float]) -> range:
    seen = [k for k, share in shares.items() if share >= _VISIBLE * max(shares.values())]
    return range(seen[0], seen[-1] + 1)


def _histogram(shares: dict[int, float]) -> Iterator[str]:
    span = _visible(shares)
    step = math.ceil(len(span) / _BARS)
    bins = {
        first: sum(shares.get(k, 0) for k in range(first, first + step)) for first in span[::step]
    }
    for first, share in bins.items():
        label = f"{first}" if step == 1 else f"{first}–{first + step - 1}"
        yield f"{label:>11} {share:6.1%} {'█' * round(_BAR_WIDTH * share / max(bins.values()))}"
    yield (
        f"\nThe numbers run from {min(shares)} to {max(shares)}. "
        "--json, -o or a pipe gives every exact count."
    )


def _plot(shares: dict[int, float], label: str, path: str) -> None:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise Error(
            '--plot needs matplotlib: install cfgcount with its extra, as in pip install ".[plot]"'
        ) from None
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    span = _visible(shares)
    axes.bar(span, [shares.get(k, 0) for k in span], width=0.85)
    axes.set_xlabel(label, parse_math=False)
    axes.set_ylabel("probability")
    axes.locator_params("x", integer=True)
    with open_output(path) as file:
        figure.savefig(file, format=path[-3:].lower(), dpi=150)


@click.command()
@on_spec
@click.option(
    "--digits",
    type=click.IntRange(min=1),
    default=15,
    metavar="D",
    help="Significant digits. [default: 15]",
)
@json_option
@weights
def asymptotics(grammar: Grammar, out: BinaryIO, digits: int, as_json: bool) -> None:
    """Show how fast the counts grow.

    The formula is count(n) ~ constant · growth^n · n^exponent. For a labelled spec it is that of
    count(n) / n!.

    \b
    Example:
      cfgcount asymptotics specs/binary_trees.grm
    """
    found = grammar.asymptotics(digits)
    write_lines(out, [_json(found)] if as_json else _report(found))


def _json(found: Asymptotics) -> str:
    """A fraction is a number there. A decimal, whose digits a float would lose, is a string."""
    fields = asdict(found)
    if isinstance(found.exponent, Fraction) and abs(found.exponent) < sys.float_info.max:
        fields["exponent"] = float(found.exponent)
    return json.dumps(fields, default=str)


def _report(found: Asymptotics) -> Iterator[str]:
    counted = "count(n) / n!" if found.labelled else "count(n)"
    if found.constant is not None:
        sizes = f", for n ≡ {found.residue} modulo {found.period}" if found.period != 1 else ""
        yield f"{counted} ~ constant · growth^n · n^exponent{sizes}"
    elif found.labelled:
        yield f"The spec is labelled, so the growth is that of {counted}."
    yield f"growth    {found.growth}"
    if found.growth:
        parts = {"constant": found.constant, "exponent": found.exponent, "period": found.period}
        for name, value in parts.items():
            yield f"{name:<9} {'unknown' if value is None else value}"
    if found.rules:
        unnamed = len(found.rules) - _NAMED_RULES
        more = f" and {unnamed:,} more" if unnamed > 0 else ""
        yield f"The singularity comes from {', '.join(found.rules[:_NAMED_RULES])}{more}."
    if found.check_size:
        true = "value" if found.labelled else "count"
        yield (
            f"At n = {found.check_size} the formula gives {found.check_ratio:.6} "
            f"times the true {true}."
        )
    if found.note:
        yield found.note
