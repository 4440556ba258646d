"""A bar on the terminal, for a run that lasts."""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PATIENCE = 0.5  # seconds before the bar appears, so that a short run never imports rich
_TICK = 0.2  # seconds between drawings


@contextmanager
def bar(total: int, shown: bool) -> Iterator[Callable[[], None]]:
    """Yields the function to call after each family. A thread draws, so one long family shows."""
    done = 0
    over = threading.Event()

    def advance() -> None:
        nonlocal done
        done += 1

    def draw() -> None:
        if over.wait(_PATIENCE):
            return
        from rich import progress
        from rich.console import Console

        columns = progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
        with progress.Progress(
            "families", progress.BarColumn(), *columns, progress.TimeRemainingColumn(),
            console=Console(stderr=True), transient=True, redirect_stdout=False,
        ) as display:  # fmt: skip
            line = display.add_task("", total=total, completed=done)
            while not over.wait(_TICK):
                display.update(line, completed=done)

    if not (shown and sys.stderr.isatty()):
        yield advance
        return
    thread = threading.Thread(target=draw, daemon=True)
    thread.start()
    try:
        yield advance
    finally:
        over.set()
        thread.join()
