"""A plan, unrolled: one unit for each tree, ranking and model, in the order of the table."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

from cfgcount import Error
from species_to_spec.models.wgd import with_wgd
from species_to_spec.survey.measures import Job
from species_to_spec.survey.plan import Plan, Study
from species_to_spec.survey.sources import FromFile, Source, derived_seed
from species_to_spec.trees.ranking import ranked
from species_to_spec.trees.tree import SpeciesTree


class Label(NamedTuple):
    """The first columns of the table. What is unknown, or does not apply, is None."""

    study: str
    tree: str
    form: str | None
    species: int | None
    height: int | None
    subtrees: int | None
    ranking: int | None
    model: str


class Unit(NamedTuple):
    """One tree, with one ranking, in one model."""

    label: Label
    newick: str
    job: Job | str  # or why there is none
    cost: int


def _cost(study: Study, model: str, k: int) -> int:
    """About the milliseconds · 10 that it takes: for batches, and for the time left."""
    nodes = k * (k + 1) // 2 if study.models[model].ranked else 2 * k
    heavy = {"score": 50, "events": 1 + study.samples // 200}
    return (10 + nodes) * sum(heavy.get(name, 1) for name in study.measures[model])


def _method(source: Source) -> str | None:
    return source.ranking if isinstance(source, FromFile) else "random"


def _slots(study: Study, source: Source) -> Iterator[tuple[int | None, str]]:
    """The rankings and models of each tree."""
    yield from ((None, name) for name, model in study.models.items() if not model.ranked)
    for ranking in range(1, study.rankings + 1 if _method(source) == "random" else 2):
        yield from ((ranking, name) for name, model in study.models.items() if model.ranked)


def total_cost(plan: Plan) -> int:
    """The sum of the costs of all units, found without making a tree."""
    return sum(
        trees * _cost(study, model, k)
        for study in plan.studies
        for source in study.sources
        for k, trees in source.sizes()
        for _, model in _slots(study, source)
    )


def _describe(tree: SpeciesTree) -> tuple[str, int, int, int]:
    """Its form, species, height, and number of distinct unordered subtrees."""
    shapes: dict[tuple[int, ...], int] = {}
    shape, height, leaves = ([0] * len(tree.names) for _ in range(3))
    balanced = True
    for node, children in reversed(list(enumerate(tree.children))):
        shape[node] = shapes.setdefault(
            tuple(sorted(shape[child] for child in children)), len(shapes)
        )
        height[node] = max((height[child] + 1 for child in children), default=0)
        leaves[node] = sum(leaves[child] for child in children) or 1
        balanced &= not children or abs(leaves[children[0]] - leaves[children[1]]) < 2
    forms = ["caterpillar"] * (height[0] == leaves[0] - 1) + ["balanced"] * balanced
    return "+".join(forms) or "other", leaves[0], height[0], len(shapes)


def _attempt(make: Callable[[], SpeciesTree], notes: set[str]) -> SpeciesTree | str:
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            return make()
        except Error as error:
            return str(error)
        finally:
            notes.update(str(note.message).partition(":")[0] for note in caught if len(notes) < 10)


def units(plan: Plan, notes: set[str]) -> Iterator[Unit]:
    """`notes` collects a few of the notes that reading the trees gives."""
    for study in plan.studies:
        for source in study.sources:
            for name, k, make in source.trees(plan.seed):
                plain = _attempt(make, notes)
                form, species, height, subtrees = (
                    (None, None, None, None) if isinstance(plain, str) else _describe(plain)
                )
                tree, newick, last = plain, "", 0
                for ranking, model in _slots(study, source):
                    if ranking != last and not isinstance(plain, str):
                        seed = derived_seed(plan.seed, name, ranking)
                        tree = (
                            _attempt(partial(ranked, plain, _method(source), seed), notes)
                            if ranking
                            else plain
                        )
                        newick, last = "" if isinstance(tree, str) else str(tree), ranking or 0
                    label = Label(study.name, name, form, species, height, subtrees, ranking, model)
                    job = tree if isinstance(tree, str) else _job(plan, study, model, tree)
                    yield Unit(label, newick, job, _cost(study, model, k))


def _job(plan: Plan, study: Study, name: str, tree: SpeciesTree) -> Job | str:
    try:
        model = with_wgd(study.models[name], tree, study.wgd)
    except Error as error:
        return str(error)
    measures = study.measures[name]
    ranks = tree.ranks if model.ranked else None
    sampling = (
        (study.samples, derived_seed(plan.seed, tree.children, ranks))
        if "events" in measures
        else (0, 0)
    )
    return Job(tree.children, ranks, model, measures, study.sizes, *sampling, study.anywhere)


def require_trees(plan: Plan, names: Iterable[str]) -> None:
    """Raises an Error unless the plan has a tree of each of these names."""
    sources = [source for study in plan.studies for source in study.sources]
    for name in names:
        if not any(name == own for source in sources for own, _, _ in source.trees(plan.seed)):
            examples = ", ".join(dict.fromkeys(next(s.trees(plan.seed))[0] for s in sources))
            raise Error(f"the plan has no tree {name}; its trees have names such as {examples}")
