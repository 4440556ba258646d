"""The options and the outputs of any command on families."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, BinaryIO, NamedTuple
from warnings import warn

import click

from cfgcount import Error, open_output
from species_to_spec.families import progress, running, table
from species_to_spec.families.branches import BranchSums, branch_table
from species_to_spec.families.outcomes import Outcome, Request
from species_to_spec.families.picture import branch_picture
from species_to_spec.families.study import Study, make_study
from species_to_spec.models.model import load_model
from species_to_spec.models.wgd import with_wgd
from species_to_spec.options import (
    MODELS,
    Decorator,
    is_source,
    origin_option,
    ranking_for,
    together,
    tree_options,
)
from species_to_spec.trees import seeds
from species_to_spec.trees.read import TreeFile, tree_and_file

if TYPE_CHECKING:
    from species_to_spec.families.samples import Samples


def _settings(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    pairs = [text.rpartition("=") for text in given]
    if not all(name and value for name, _, value in pairs):
        raise click.BadParameter("write it as NAME=NUMBER, such as loss=0.5")
    if len({name for name, _, _ in pairs}) < len(pairs):
        raise click.BadParameter("an event is given twice")
    return {name: value for name, _, value in pairs}


def _known_format(_: click.Context, __: click.Parameter, name: str | None) -> str | None:
    if name is None:
        return None
    from species_to_spec.families.samples import formats

    if name.lower() not in formats():
        raise click.BadParameter(f"there is no format {name}, only {', '.join(formats())}")
    return name.lower()


def family_options(default_model: str) -> Decorator:
    """Adds an option for each field of Options."""
    return together(
        click.option("--model", default=default_model, show_default=True, metavar="M", help=MODELS),
        click.option(
            "--cost", "costs", multiple=True, metavar="NAME=C", callback=_settings,
            help="As in loss=0.5 or transfer[A]=4. "
            "[default: duplication=2, transfer=3, loss=1, and 0 for the rest]",
        ),
        click.option(
            "--all", "all_histories", is_flag=True, help="All histories, not only the cheapest."
        ),
        click.option(
            "--weight", "weights", multiple=True, metavar="NAME=W", callback=_settings,
            help="Weigh the histories that are taken in, as in loss=1/2. 0 forbids an event.",
        ),
        origin_option("anywhere"),
        click.option(
            "-m", "sample_count", type=click.IntRange(min=0), metavar="N",
            help="Print N uniform histories of each family, in place of the table.",
        ),
        click.option(
            "--format", metavar="F", callback=_known_format,
            help="Of those: term (the default), nhx, recphyloxml, svg, or any other of sample's.",
        ),
        click.option(
            "--branches", metavar="FILE",
            help="Write the events on each branch, over all families: TSV, or a picture if .svg.",
        ),
        tree_options,
        click.option(
            "--threads", type=click.IntRange(1, 256), metavar="T", help="By default, all cores.",
            default=1,  # The executable makes it all cores, as for every command.
        ),
        click.option(
            "--scheduler", metavar="ADDRESS",
            help="Run on the Dask cluster at tcp://…, not on this machine.",
        ),
        click.option("-o", "--output", metavar="FILE", help="Write here, whole or not at all."),
    )  # fmt: skip


class Details(NamedTuple):
    """A further table, of what only one kind of data has. `rows` are the `details` of a Request."""

    path: str
    header: str
    rows: Callable[[Study, Any, Any], Iterable[str]]


@dataclass
class Options:
    """What the user asks for. Raises click's UsageError if the options do not go together."""

    model: str
    costs: dict[str, str]
    all_histories: bool
    weights: dict[str, str]
    origin: str
    sample_count: int | None
    format: str | None
    branches: str | None
    tree: int | None
    outgroup: tuple[str, ...]
    keep: tuple[str, ...]
    resolve_polytomies: bool
    ranking: str | None
    wgd: tuple[str, ...]
    seed: int | None
    threads: int
    scheduler: str | None
    output: str | None

    def __post_init__(self) -> None:
        if self.format and self.sample_count is None:
            raise click.UsageError("--format is that of the samples, so it needs -m N")

    def protect(self, inputs: Iterable[str], other_output: str | None = None) -> None:
        """Raises click's UsageError if an output would replace one of these, or the model."""
        outputs = [self.output, self.branches, other_output]
        for path in filter(os.path.isfile, [*inputs, self.model, *self.keep]):
            if any(out and os.path.exists(out) and os.path.samefile(out, path) for out in outputs):
                raise click.UsageError(f"{path} is an input, and an output would replace it")

    def sources(self, words: Sequence[str]) -> list[str]:
        """The arguments, less the further names of an outgroup, which click leaves among them."""
        if not self.outgroup:
            return list(words)
        sources = list(filter(is_source, words)) or [words[0]]
        self.outgroup += tuple(word for word in words if word not in sources)
        return sources

    def study(self, source: str, of_trees: bool = True) -> tuple[Study, TreeFile | None]:
        """Reads the model and the species tree. The tree's file comes back too."""
        model = load_model(self.model)
        if self.sample_count is not None:  # One seed serves the tree and the samples.
            self.seed = seeds.settled(self.seed)
        ranking = ranking_for(model, self.ranking)
        tree, file = tree_and_file(
            source,
            self.tree,
            self.outgroup,
            self.resolve_polytomies,
            ranking,
            self.seed,
            self.keep or None,
        )
        model = with_wgd(model, tree, self.wgd)
        study = make_study(
            tree, model, self.origin, self.costs, self.all_histories, self.weights, of_trees
        )
        return study, file


def report(
    study: Study, families: running.Families, options: Options, details: Details | None = None
) -> None:
    """Writes every output. Then it raises an Error if any family was bad."""
    _require_distinct([options.output or "-", options.branches, details.path if details else None])
    samples = _samples(options, families.total)
    request = Request(
        options.branches is not None,
        details.rows if details else None,
        samples,
        options.sample_count or 0,
    )
    threads, scheduler = options.threads, options.scheduler
    if samples and not samples.for_workers:
        if scheduler:
            warn("these samples are written as one stream, so no cluster is used", stacklevel=1)
        threads, scheduler = 1, None
    header = samples.header(study) if samples else table.header(study.own_marks)
    sums, summed = BranchSums(study), 0
    first_failure, failures = None, 0
    with ExitStack() as stack:
        # All files open first, so that a bad name costs no work.
        branches_out = _opened(stack, options.branches)
        details_out = _opened(stack, details.path if details else None)
        out = stack.enter_context(open_output(options.output))
        outcomes = stack.enter_context(
            running.outcomes(study, request, families, threads, scheduler, processes=True)
        )
        on_terminal = out.isatty()  # There the rows show progress, and a bar would tear them.
        advance = stack.enter_context(progress.bar(families.total, not on_terminal))
        _write(out, [header])
        if details and details_out:
            _write(details_out, [details.header])
        for outcome in outcomes:
            _write(out, _drawn(outcome) if samples else [table.row(outcome, study.own_marks)])
            if on_terminal:
                out.flush()
            if details_out:
                _write(details_out, outcome.details)
            sums.add(outcome.by_terminal)
            summed += bool(outcome.count)
            if outcome.failed:
                first_failure = first_failure or outcome
                failures += 1
            advance()
        if samples:
            _write(out, [samples.footer(study)])
        if branches_out and str(options.branches).lower().endswith(".svg"):
            _write(branches_out, branch_picture(study.tree, sums.branches(), summed))
        elif branches_out:
            _write(branches_out, branch_table(sums.branches()))
    if first_failure:
        which = "" if failures == 1 else "the first is "
        tally = f"{failures:,} of {families.total:,} famil{'ies' if families.total > 1 else 'y'}"
        raise Error(f"{tally} failed; {which}{first_failure.name}: {first_failure.note}")


def _samples(options: Options, families: int) -> Samples | None:
    if options.sample_count is None:
        return None
    from species_to_spec.families.samples import Samples

    assert options.seed is not None
    return Samples(options.format or "term", options.sample_count, options.seed, families)


def _drawn(outcome: Outcome) -> Iterable[str]:
    """With no table, a family's note goes to standard error."""
    if outcome.note:
        lack = "" if outcome.count else " has no samples"
        warn(f"{outcome.name}{lack}: {outcome.note}", stacklevel=1)
    return outcome.samples


def _require_distinct(paths: Iterable[str | None]) -> None:
    seen = set()
    for path in filter(None, paths):
        real = path if path == "-" else os.path.realpath(path)
        if real in seen and real != os.devnull:
            where = "standard output" if path == "-" else path
            raise click.UsageError(f"two outputs would both go to {where}")
        seen.add(real)


def _opened(stack: ExitStack, path: str | None) -> BinaryIO | None:
    return None if path is None else stack.enter_context(open_output(path))


def _write(out: BinaryIO, pieces: Iterable[str]) -> None:
    for piece in pieces:
        out.write(piece.encode(errors="backslashreplace"))  # A file's name may be any bytes.
