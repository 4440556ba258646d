"""The options that the commands on a species tree share."""

from __future__ import annotations

import os
import re
from collections.abc import Callable
from warnings import warn

import click

from species_to_spec.arguments import ORIGINS
from species_to_spec.models.model import Model, built_in
from species_to_spec.trees.generate import KINDS
from species_to_spec.trees.ranking import RANKINGS
from species_to_spec.trees.read import is_written_out

Command = Callable[..., None]
Decorator = Callable[[Command], Command]
MODELS = f"{', '.join(built_in())}, or a YAML file."
_GENERATED = re.compile(rf"(?:{'|'.join(KINDS)}):")


def is_source(word: str) -> bool:
    """Whether a word of the command line is a file or a tree, and so not the name of a species."""
    return (
        word == "-" or os.path.exists(word) or is_written_out(word) or bool(_GENERATED.match(word))
    )


class TreeCommand(click.Command):
    """A command with the `tree_options`. click gives an option one value, but `--keep` has many."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Repeats `--keep` for each name, up to the next option, file or tree."""
        spelt_out: list[str] = []
        listing = False
        for word in args:
            is_value = spelt_out[-1:] == ["--keep"]
            listing = listing and not word.startswith("-") and not is_source(word)
            spelt_out += ["--keep", word] if listing else [word]
            listing = listing or is_value or word.startswith("--keep=")
        return super().parse_args(ctx, spelt_out)


def together(*decorators: Decorator) -> Decorator:
    """One decorator that adds these options, in this order."""

    def add(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return add


tree_options = together(
    click.option(
        "--tree",
        type=click.IntRange(min=1),
        metavar="N",
        help="Which tree of the file. [default: 1]",
    ),
    click.option(
        "--outgroup",
        multiple=True,
        metavar="NAME…",
        help="Root the tree between these species and the rest.",
    ),
    click.option(
        "--keep",
        multiple=True,
        metavar="NAME…",
        help="Prune the tree to these species, or to those of a file with one on each line.",
    ),
    click.option(
        "--resolve-polytomies", is_flag=True, help="Split nodes of over two children at random."
    ),
    click.option(
        "--ranking", type=click.Choice(RANKINGS), help="For a ranked model. [default: dates]"
    ),
    click.option(
        "--wgd",
        multiple=True,
        metavar="BRANCH",
        help="A whole-genome duplication above this node, or above the last common ancestor of "
        "A,B. Repeatable.",
    ),
    click.option(
        "--seed",
        type=click.IntRange(min=0),
        metavar="S",
        help="By default one is drawn, and shown.",
    ),
)


def origin_option(default: str) -> Decorator:
    """Adds `--origin`."""
    return click.option(
        "--origin", type=click.Choice(ORIGINS), default=default, show_default=True,
        help="Where a history begins: at the top of any branch, or of the root's.",
    )  # fmt: skip


def ranking_for(model: Model, ranking: str | None) -> str | None:
    """`--ranking`, or None with a note if the model has no use for it."""
    if ranking and not model.ranked:
        warn(f"{model.name} is not a ranked model, so --ranking has no effect", stacklevel=1)
    return ranking if model.ranked else None
