"""The options that the commands on a species tree share."""

from __future__ import annotations

from collections.abc import Callable
from warnings import warn

import click

from species_to_spec.arguments import ORIGINS
from species_to_spec.models.model import Model, built_in
from species_to_spec.trees.ranking import RANKINGS

Command = Callable[..., None]
Decorator = Callable[[Command], Command]
MODELS = f"{', '.join(built_in())}, or a YAML file."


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
        "--resolve-polytomies", is_flag=True, help="Split nodes of over two children at random."
    ),
    click.option(
        "--ranking", type=click.Choice(RANKINGS), help="For a ranked model. [default: dates]"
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
