"""The command `cfgcount survey`."""

from __future__ import annotations

import gc
import sys
from pathlib import Path
from warnings import warn

import click

from cfgcount import Error


@click.command()
@click.argument("path", metavar="PLAN.yaml")
@click.option(
    "-o", "--output", required=True, metavar="DIR", help="The folder for the table and the figures."
)
@click.option(
    "--threads",
    type=click.IntRange(1, 256),
    default=1,  # The executable makes it all cores, as for every command.
    metavar="T",
    help="Local processes. By default, all cores.",
)
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="Run on the Dask cluster at tcp://…, not on this machine.",
)
@click.option(
    "--show",
    multiple=True,
    metavar="TREE",
    help="Point this tree out in the figures, by its name in results.tsv, such as random:16:3.",
)
def survey(
    path: str, output: str, threads: int, scheduler: str | None, show: tuple[str, ...]
) -> None:
    """Measure many trees in many models.

    After any stop, the same command goes on from there.

    \b
    Example:
      cfgcount survey specs/surveys/quick.yaml -o results
    """
    from rich.console import Console
    from rich.progress import Progress

    from species_to_spec.survey import report, runner, store, units
    from species_to_spec.survey.plan import read_plan
    from species_to_spec.survey.summary import Summary
    from species_to_spec.survey.tables import write_tables
    from species_to_spec.workers import cluster, process_pool

    gc.set_threshold(10_000)  # Trees come and go by the thousand here, and some hold cycles.
    plan, folder = read_plan(path), Path(output)
    units.require_trees(plan, show)
    if not report.can_draw():
        warn(report.NO_FIGURES, stacklevel=1)
    notes: set[str] = set()
    summaries = {study.name: Summary(study, show) for study in plan.studies}
    bar = Progress(console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty())
    with store.opened(folder, plan) as results:
        with cluster(scheduler) if scheduler else process_pool(threads) as workers, bar:
            line = bar.add_task("surveying", total=units.total_cost(plan))
            done = runner.run(
                units.units(plan, notes), results, workers, lambda cost: bar.advance(line, cost)
            )
        failed, failures = write_tables(results, summaries)
        report.write_report(folder, plan, summaries, failed, failures)
    for note in sorted(notes):
        warn(f"in some trees: {note}", stacklevel=1)
    warn(
        f"{done:,} new jobs done; see {folder / 'report.html'} and {folder / 'results.tsv'}",
        stacklevel=1,
    )
    if failed:
        jobs = f"{failed:,} job{'s' * (failed > 1)}"
        summary = f"{jobs} failed, and the rest are done; see failures.tsv"
        raise Error("\n  ".join([summary, *failures[:5]]))
