"""Makes the process fit to run a command in, whatever streams and signals it was started with."""

from __future__ import annotations

import errno
import io
import os
import signal
import sys
from contextlib import suppress
from typing import Any, NoReturn

# Those that end a process, and that a terminal, a batch system or a limit may send.
_FATAL = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU", "SIGALRM", "SIGUSR1", "SIGUSR2", "SIGBREAK")
_STDIN, _STDOUT, _STDERR = range(3)


class _Notes(io.FileIO):
    """Standard error. A note that cannot be written is no reason to lose the result."""

    def write(self, data: Any) -> int:
        with suppress(OSError):
            return super().write(data) or len(data)
        return len(data)


def prepare_streams() -> None:
    """After this, any text can be printed in any locale, and writing a note never fails."""
    for descriptor in (_STDIN, _STDOUT, _STDERR):
        try:
            os.fstat(descriptor)
        except OSError:
            # The next file that we open must not get this number. Using it still fails.
            wrong_way = os.O_WRONLY if descriptor == _STDIN else os.O_RDONLY
            os.set_inheritable(os.open(os.devnull, wrong_way), True)
    if sys.stderr is sys.__stderr__:
        sys.stderr = io.TextIOWrapper(
            _Notes(_STDERR, "w", closefd=False),
            encoding=sys.stderr.encoding if sys.stderr else None,
            errors="backslashreplace",
            write_through=True,
        )
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def require_output() -> None:
    """Raises OSError if standard output is closed."""
    if sys.stdout is None:
        raise OSError(errno.EBADF, "standard output is closed")


def finish(status: int) -> NoReturn:
    """Exits. Output that cannot be written is dropped, or Python would report it once more."""
    try:
        if sys.stdout is not None:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), _STDOUT)
    sys.exit(status)


def exit_on_signals() -> None:
    """Turns each fatal signal into an exit, which leaves no partial file and no worker behind."""
    for name in _FATAL:
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) == signal.SIG_DFL:  # so not under nohup
            signal.signal(number, lambda caught, _: sys.exit(128 + caught))
