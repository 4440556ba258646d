"""Runs cfgcount beside its peers, and prints a Markdown table of ratios. See docs/performance.md."""

from __future__ import annotations

import argparse
import contextlib
import tempfile
from pathlib import Path

from jobs import JOBS, Row


def seconds(value: float) -> str:
    return f"{value * 1000:.3g} ms" if value < 1 else f"{value:,.1f} s"


def cells(row: Row) -> list[str]:
    ours = [row.job, seconds(row.ours.seconds), f"{row.ours.megabytes:,.0f} MB", row.peer]
    goal = f"{row.goal:,.3g}×" if row.goal and row.goal < 10 else f"{row.goal:,.0f}×" if row.goal else ""
    if row.theirs is None:
        return [*ours, "skipped" if row.peer else "", "", "", goal]
    ratio = row.theirs.seconds / row.ours.seconds
    shown = f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2g}×"
    missed = " (missed)" if row.goal and ratio < row.goal else ""
    return [*ours, seconds(row.theirs.seconds), f"{row.theirs.megabytes:,.0f} MB", shown + missed, goal]


def main() -> None:
    def path(text: str) -> Path:
        return Path(text).absolute()

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dltcount", type=path, metavar="DIR", help="a checkout of DLTcount")
    parser.add_argument("--only", nargs="+", choices=[job.__name__ for job in JOBS])
    options = parser.parse_args()
    print("| Job | Time | Memory | Beside | Its time | Its memory | Ratio | Goal |\n" + "|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for job in JOBS:
            for row in job(options) if not options.only or job.__name__ in options.only else ():
                print(f"| {' | '.join(cells(row))} |", flush=True)


if __name__ == "__main__":
    main()
