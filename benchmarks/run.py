"""Runs cfgcount beside its peers, and prints a table of ratios. See docs/performance.md."""

from __future__ import annotations

import argparse
import compileall
import contextlib
import tempfile
from pathlib import Path

import families
import grammars
import jobs
import profiles
import release
from jobs import Row
from scaling import growth, kernel_rate

import cfgcount
import species_to_spec

JOBS = [*jobs.JOBS, *families.JOBS, *profiles.JOBS, *grammars.JOBS, *release.JOBS]


def seconds(value: float) -> str:
    return (
        f"{value * 1e6:.0f} µs"
        if value < 1e-3
        else f"{value * 1e3:.3g} ms"
        if value < 1
        else f"{value:,.1f} s"
    )


def times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2g}×"


def ratio_of(row: Row) -> float:
    return row.theirs.seconds / row.ours.seconds if row.theirs else 0


def cells(row: Row) -> list[str]:
    ours = [row.job, seconds(row.ours.seconds), f"{row.ours.megabytes:,.0f} MB", row.peer]
    goal = times(row.goal) if row.goal else ""
    if row.theirs is None:
        return [*ours, "skipped" if row.peer else "", "", "", goal]
    missed = " (missed)" if ratio_of(row) < (row.goal or 0) else ""
    return [
        *ours,
        seconds(row.theirs.seconds),
        f"{row.theirs.megabytes:,.0f} MB",
        times(ratio_of(row)) + missed,
        goal,
    ]


def plot(rows: list[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 0.27 * len(rows) + 0.8), layout="constrained")
    axes, labels = figure.subplots(), [f"{row.job} / {row.peer}" for row in rows]
    colours = ["#d55e00" if ratio_of(row) < row.goal else "#0072b2" for row in rows]
    axes.barh(labels, [ratio_of(row) - 1 for row in rows], left=1, color=colours)
    axes.plot([row.goal for row in rows], labels, "k|", markersize=11, label="goal")
    axes.set(xscale="log", xlabel="times as fast as the peer")
    axes.tick_params(axis="y", labelsize=8)
    axes.invert_yaxis()
    axes.legend(loc="lower right")
    figure.savefig(path, dpi=90)


def main() -> None:
    def path(text: str) -> Path:
        return Path(text).absolute()

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dltcount", type=path, metavar="DIR", help="a checkout of DLTcount")
    parser.add_argument("--released", type=path, metavar="FILE", help="the cfgcount of 2e42ad2")
    parser.add_argument("--treelife", type=path, metavar="DIR", help="medoids' TreeLifeData")
    parser.add_argument("--eccetera", type=path, metavar="FILE", help="the executable of ecceTERA")
    parser.add_argument(
        "--fuzzers", type=path, metavar="PYTHON", help="one with hypothesis, lark and grammarinator"
    )
    for peer in ("sage", "combstruct", "usainboltz", "capybara"):
        parser.add_argument(
            f"--{peer}", type=path, metavar="PYTHON", help=f"a Python that has {peer}"
        )
    parser.add_argument(
        "--only", nargs="+", choices=[job.__name__ for job in (*JOBS, kernel_rate, growth)]
    )
    parser.add_argument("--plot", type=path, metavar="FILE")
    options, rows = parser.parse_args(), []

    for package in (cfgcount, species_to_spec):  # as an install does, and an editable one may not
        compileall.compile_dir(package.__path__[0], quiet=2)

    def wanted(offered: list) -> list:
        return [job for job in offered if not options.only or job.__name__ in options.only]

    print(
        "| Job | Time | Memory | Beside | Its time | Its memory | Ratio | Goal |\n"
        + "|---" * 8
        + "|"
    )
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for job in wanted(JOBS):
            for row in job(options):
                rows.append(row)
                print(f"| {' | '.join(cells(row))} |", flush=True)
        for job in wanted([growth, kernel_rate]):
            print("", *job(), sep="\n", flush=True)
    if options.plot:
        plot([row for row in rows if row.theirs and row.goal], options.plot)


if __name__ == "__main__":
    main()
