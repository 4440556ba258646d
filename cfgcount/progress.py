"""Long work reports how far it is. It is silent unless the command line shows a bar."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar

shown: ContextVar[bool] = ContextVar("shown", default=False)
_PATIENCE = 0.5  # seconds before a bar appears, so that a short job never imports rich

Report = Callable[[float], None]


@contextmanager
def task(description: str) -> Iterator[Report]:
    """Yields a function that takes the share of the work done, from 0 to 1."""
    if not shown.get():
        yield lambda share: None
        return
    began = time.monotonic()
    bar: list[Report] = []
    with ExitStack() as stack:
        # Work within this task gets no bar of its own.
        stack.callback(shown.reset, shown.set(False))

        def report(share: float) -> None:
            if not bar and time.monotonic() - began > _PATIENCE:
                bar.append(_open_bar(description, stack))
            if bar:
                bar[0](share)

        yield report


def _open_bar(description: str, stack: ExitStack) -> Report:
    from rich.console import Console
    from rich.progress import Progress

    display = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
    line = stack.enter_context(display).add_task(description, total=1)
    return lambda share: display.update(line, completed=share)
