"""The `cfgcount` executable. A command parses its options, calls the library and prints."""

from __future__ import annotations

import atexit
import gc
import sys
import warnings
from importlib import import_module
from typing import TYPE_CHECKING, NoReturn

import click

from cfgcount import kernel, limits, progress
from cfgcount.cli import process
from cfgcount.errors import Error
from cfgcount.version import VERSION

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

_MODULES = {
    **dict.fromkeys(("compile", "count"), "counts"),
    **dict.fromkeys(("sample", "enumerate", "unrank"), "objects"),
    "rank": "ranks",
    **dict.fromkeys(("stats", "asymptotics"), "analysis"),
    "ambiguity": "words",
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

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Another package's commands stand under the first line of its docstring."""
        sections = {"Any grammar": list(_MODULES)}
        for entry in sorted(_plugins(), key=lambda entry: entry.name):
            package = import_module(entry.module.partition(".")[0])
            title = (package.__doc__ or package.__name__).strip().splitlines()[0]
            sections.setdefault(title.rstrip("."), []).append(entry.name)
        for title, names in sections.items():
            found = {name: self.get_command(ctx, name) for name in names}
            with formatter.section(title):
                formatter.write_dl(
                    [(name, c.get_short_help_str(200)) for name, c in found.items() if c]
                )

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        """The option `--threads` of any command, a plugin's too, is all cores by default."""
        ctx.default_map = {args[0]: {"threads": min(limits.threads(None), limits.MAX_THREADS)}}
        return super().resolve_command(ctx, args)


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
    """Exact counts and exactly uniform samples of the objects of a grammar.

    `cfgcount COMMAND --help` has the options of a command, and examples. Their files are in the
    folder specs/ of cfgcount's source.
    """


def _note(message: Warning | str, *_: object) -> None:
    print(f"note: {message}", file=sys.stderr)


def _fail(message: object, status: int) -> int:
    print(f"error: {message}", file=sys.stderr)
    return status


def _run(arguments: list[str]) -> int:
    """Runs a command, reports what went wrong, and returns the exit status."""
    try:
        try:
            with commands.make_context("cfgcount", arguments) as context:
                commands.invoke(context)
        except click.exceptions.Exit as done:  # after the help or the version
            process.require_output()
            return done.exit_code
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except MemoryError:
        return _fail("the job, or one object of it, does not fit in memory", 1)
    except KeyboardInterrupt:
        return _fail("interrupted", 130)
    except BrokenPipeError:  # The reader has all that it wants.
        return 0
    except (Error, OSError, Warning) as error:  # PYTHONWARNINGS can make an error of a note.
        return _fail(error, 1)
    return 0


def main() -> NoReturn:
    """Runs the command line of this process, and exits."""
    gc.set_threshold(500_000, 50, 1000)  # A spec is millions of objects without cycles.
    atexit.register(gc.freeze)  # Nor need they be searched on the way out.
    process.prepare_streams()
    process.exit_on_signals()
    warnings.showwarning = _note  # type: ignore[assignment]
    progress.shown.set(sys.stderr.isatty())
    process.finish(_run(sys.argv[1:]))
