"""The `cfgcount` executable. A command parses its options, calls the library and prints."""

from __future__ import annotations

import atexit
import gc
import os
import signal
import sys
import warnings
from importlib import import_module
from typing import TYPE_CHECKING, NoReturn

import click

from cfgcount import kernel, progress
from cfgcount.errors import Error
from cfgcount.version import VERSION

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

_MODULES = {
    **dict.fromkeys(("compile", "count"), "counts"),
    **dict.fromkeys(("sample", "enumerate", "unrank", "rank"), "objects"),
    **dict.fromkeys(("stats", "asymptotics"), "analysis"),
}


def _plugins() -> EntryPoints:
    from importlib.metadata import entry_points

    return entry_points(group="cfgcount.commands")


class _Commands(click.Group):
    """Imports only the command that is run. Other packages add theirs through entry points."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return sorted({*_MODULES, *_plugins().names})

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name in _MODULES:
            found = [getattr(import_module(f"cfgcount.cli.{_MODULES[cmd_name]}"), cmd_name)]
        else:
            found = [entry.load() for entry in _plugins().select(name=cmd_name)]
        return found[0] if found else None


def _version(context: click.Context, parameter: click.Parameter, asked: bool) -> None:
    if asked:
        click.echo(f"cfgcount {VERSION} (kernel: {kernel.name()})")
        context.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version", is_flag=True, is_eager=True, expose_value=False, callback=_version,
    help="Show the version and the kernel in use.",
)  # fmt: skip
def commands() -> None:
    """Exact counts and exactly uniform samples of the objects of a grammar."""


def _note(message: Warning | str, *_: object) -> None:
    print(f"note: {message}", file=sys.stderr)


def _fail(message: object, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)


def _drop_output() -> None:
    """Keeps the flush at exit from failing again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main() -> NoReturn:
    gc.set_threshold(500_000, 50, 1000)  # A spec is millions of objects without cycles.
    atexit.register(gc.freeze)  # Nor need they be searched on the way out.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # so that no partial file stays behind
    warnings.showwarning = _note  # type: ignore[assignment]
    progress.shown.set(sys.stderr.isatty())
    try:
        with commands.make_context("cfgcount", sys.argv[1:]) as context:
            commands.invoke(context)
    except click.exceptions.Exit as done:
        sys.exit(done.exit_code)
    except click.ClickException as error:
        error.show()
        sys.exit(error.exit_code)
    except Error as error:
        _fail(error, 1)
    except MemoryError:
        _fail("the job, or one object of it, does not fit in memory", 1)
    except KeyboardInterrupt:
        _fail("interrupted", 130)
    except BrokenPipeError:  # The reader has all that it wants.
        _drop_output()
    except OSError as error:
        _drop_output()
        _fail(error, 1)
    sys.exit(0)
