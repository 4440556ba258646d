"""A plan's YAML file → a Plan. All that can be wrong with it is found before any work starts."""

from __future__ import annotations

import hashlib
import json
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import yaml

from cfgcount import Error
from species_to_spec.arguments import ORIGINS
from species_to_spec.models.model import Model, load_model
from species_to_spec.survey.measures import MEASURES, Job, measure
from species_to_spec.survey.sources import MAX_ALL_SHAPES, FromFile, Generated, Source
from species_to_spec.trees import pruning
from species_to_spec.trees.generate import KINDS, generate
from species_to_spec.trees.ranking import MAX_RANKED_SPECIES, RANKINGS, ranked
from species_to_spec.trees.raw import MAX_SPECIES
from species_to_spec.trees.read import TreeFile
from species_to_spec.yamlfile import YamlFile

FORMAT = 1
_REQUIRED = ("trees", "models", "measures")
_OPTIONAL = ("name", "sizes", "rankings", "samples", "ratios", "origin", "wgd")
_MOST = 10**7  # trees, rankings or samples of one kind
_MAX_SIZE = 10**5


@dataclass(frozen=True)
class Study:
    """Some measures of some trees in some models."""

    name: str
    sources: list[Source]
    models: dict[str, Model]
    measures: dict[str, tuple[str, ...]]  # for each model
    sizes: tuple[int, ...]
    rankings: int
    samples: int
    ratios: list[tuple[str, str]]
    anywhere: bool
    wgd: tuple[tuple[str, ...] | str, ...]


@dataclass(frozen=True)
class Plan:
    """The studies of a survey. `text` is the file as it was read."""

    text: str
    title: str
    seed: int
    studies: list[Study]

    def fingerprint(self) -> str:
        """Of what decides the table. Comments, layout, the title and the ratios do not."""
        content = []
        for study in self.studies:
            sources = [source.identity() for source in study.sources]
            models = [(name, m.digest, study.measures[name]) for name, m in study.models.items()]
            parts = [study.name, sources, models, study.sizes, study.rankings, study.samples]
            if study.anywhere or study.wgd:  # The first release's fingerprints have neither.
                parts += study.anywhere, study.wgd
            content.append(parts)
        return hashlib.sha256(json.dumps([self.seed, content]).encode()).hexdigest()


def read_plan(path: str) -> Plan:
    """The plan in this file. Raises an Error at the line of any fault."""
    return _Reader(path).plan()


class _Reader:
    def __init__(self, path: str) -> None:
        self._pruned = 0  # entries of trees so far that have the key keep
        self.file = YamlFile(path)
        self.folder = os.path.dirname(path)

    @contextmanager
    def _at(self, node: yaml.Node) -> Iterator[None]:
        """An error that has no line of its own gets this one."""
        try:
            yield
        except Error as error:
            raise (error if error.line else self.file.error(str(error), node)) from None

    def _whole(self, node: yaml.Node, what: str, least: int, most: int) -> int:
        text = self.file.scalar(node, what).replace("_", "")
        if not re.fullmatch("[0-9]{1,40}", text) or not least <= int(text) <= most:
            raise self.file.error(f"{what} must be a whole number from {least:,} to {most:,}", node)
        return int(text)

    def _items(self, node: yaml.Node, what: str) -> list[yaml.Node]:
        items: list[yaml.Node] = node.value if isinstance(node, yaml.SequenceNode) else [node]
        if not items:
            raise self.file.error(f"{what} is empty", node)
        return items

    def _numbers(self, node: yaml.Node, what: str, most: int) -> tuple[int, ...]:
        found: set[int] = set()
        for item in self._items(node, what):
            span = re.fullmatch(
                r"([0-9]{1,9}) *(?:-|\.\.|to) *([0-9]{1,9})", self.file.scalar(item, what)
            )
            if span and not 1 <= int(span[1]) <= int(span[2]) <= most:
                raise self.file.error(
                    f"a range of {what} must rise, and lie within 1 to {most:,}", item
                )
            found.update(
                range(int(span[1]), int(span[2]) + 1)
                if span
                else [self._whole(item, what, 1, most)]
            )
        return tuple(sorted(found))

    def plan(self) -> Plan:
        file, general = self.file, ("format", "title", "seed", "studies")
        keys = file.mapping(file.root, "a plan", (), (*general, *_REQUIRED, *_OPTIONAL))
        file.require_format(keys.get("format"), FORMAT)
        if "studies" not in keys:
            studies = [
                self._study(
                    file.mapping(file.root, "a plan", _REQUIRED, (*general, *_OPTIONAL)), []
                )
            ]
        else:
            file.mapping(file.root, "a plan with studies", (), general)
            studies = []
            for node in self._items(keys["studies"], "studies"):
                studies.append(
                    self._study(file.mapping(node, "a study", _REQUIRED, _OPTIONAL), studies)
                )
        title = file.scalar(keys["title"], "title") if "title" in keys else "Survey"
        return Plan(
            file.text,
            title,
            self._whole(keys["seed"], "seed", 0, 2**64) if "seed" in keys else 0,
            studies,
        )

    def _study(self, keys: dict[str, yaml.Node], earlier: list[Study]) -> Study:
        file = self.file
        name = file.scalar(keys["name"], "name") if "name" in keys else f"study{len(earlier) + 1}"
        if not re.fullmatch(r"\w[\w-]{0,60}", name) or name in [study.name for study in earlier]:
            raise file.error(
                "each study needs a name of its own, of letters, digits, - and _",
                keys.get("name", file.root),
            )
        models: dict[str, Model] = {}
        for node in self._items(keys["models"], "models"):
            with self._at(node):
                given = file.scalar(node, "a model")
                model = load_model(
                    os.path.join(self.folder, given) if given.endswith((".yaml", ".yml")) else given
                )
                if model.name in models or not re.fullmatch(r"\w[\w .+-]*", model.name):
                    need = "each model of a study needs a plain name of its own"
                    raise Error(f"{need}, and this one is {model.name}")
            models[model.name] = model
        measures = self._measures(keys["measures"], models)
        if "sizes" not in keys and any(set(own) - {"growth"} for own in measures.values()):
            raise file.error("these measures need the key sizes", keys["measures"])
        most = MAX_RANKED_SPECIES if any(model.ranked for model in models.values()) else MAX_SPECIES
        return Study(
            name,
            [self._source(node, most) for node in self._items(keys["trees"], "trees")],
            models,
            measures,
            self._numbers(keys["sizes"], "sizes", _MAX_SIZE) if "sizes" in keys else (),
            self._whole(keys["rankings"], "rankings", 1, _MOST) if "rankings" in keys else 1,
            self._whole(keys["samples"], "samples", 1, _MOST) if "samples" in keys else 1000,
            [self._ratio(node, measures) for node in self._items(keys["ratios"], "ratios")]
            if "ratios" in keys
            else [],
            "origin" in keys and file.choice(keys["origin"], "an origin", ORIGINS) == "anywhere",
            tuple(map(self._branch, self._items(keys["wgd"], "wgd"))) if "wgd" in keys else (),
        )

    def _branch(self, node: yaml.Node) -> tuple[str, ...] | str:
        if isinstance(node, yaml.SequenceNode):
            return tuple(self.file.scalar(item, "a species") for item in self._items(node, "wgd"))
        return self.file.scalar(node, "a branch")

    def _kept(self, node: yaml.Node) -> tuple[str, ...]:
        """A list of species, or the name of a file of them."""
        if isinstance(node, yaml.SequenceNode):
            return tuple(self.file.scalar(item, "a species") for item in self._items(node, "keep"))
        path = os.path.join(self.folder or ".", self.file.scalar(node, "keep"))
        with self._at(node):
            return tuple(pruning.entries(pruning.names_in_file(path)))

    def _model_name(
        self, node: yaml.Node, text: str, models: dict[str, Model] | dict[str, tuple[str, ...]]
    ) -> str:
        for name in models:
            if name.lower() == text.strip().lower():
                return name
        raise self.file.error(
            f"{text} is not among the models of this study: {', '.join(models)}", node
        )

    def _measures(self, node: yaml.Node, models: dict[str, Model]) -> dict[str, tuple[str, ...]]:
        """A list of measures, or a mapping from each to `all` or to some of the models."""
        entries = (
            node.value
            if isinstance(node, yaml.MappingNode)
            else [(i, None) for i in self._items(node, "measures")]
        )
        wanted: dict[str, set[str]] = {name: set() for name in models}
        for key, value in entries:
            measure_name = self.file.choice(key, "a measure", MEASURES)
            names = list(models)
            if value is not None and value.value != "all":
                names = [
                    self._model_name(i, self.file.scalar(i, "a model"), models)
                    for i in self._items(value, measure_name)
                ]
            for name in names:
                self._try(measure_name, models[name], key)
                wanted[name].add(measure_name)
        for name, own in wanted.items():
            if not own:
                raise self.file.error(f"no measure is taken of the model {name}", node)
        return {name: tuple(m for m in MEASURES if m in own) for name, own in wanted.items()}

    def _try(self, name: str, model: Model, node: yaml.Node) -> None:
        """A measure that a model cannot have fails on every tree, so it is tried on a small one."""
        tree = ranked(generate("caterpillar", 3, 0))
        try:
            with warnings.catch_warnings(action="ignore"):  # They would be about this tree.
                measure(Job(tree.children, tree.ranks, model, (name,), (6,), 1, 0))
        except Error as error:
            if "no objects" not in error.message:
                raise self.file.error(
                    f"{name} cannot be measured in {model.name}: {error.message}", node
                ) from None

    def _ratio(self, node: yaml.Node, measures: dict[str, tuple[str, ...]]) -> tuple[str, str]:
        names = [
            self._model_name(node, part, measures)
            for part in self.file.scalar(node, "a ratio").split("/")
        ]
        if len(names) != 2 or not all("count" in measures[name] for name in names):
            raise self.file.error(
                "a ratio is two models whose count is measured, as in uDLT/uDL", node
            )
        return names[0], names[1]

    def _source(self, node: yaml.Node, most: int) -> Source:
        file = self.file
        if isinstance(node, yaml.MappingNode) and any(key.value == "file" for key, _ in node.value):
            return self._file(
                file.mapping(
                    node,
                    "a file of trees",
                    ["file"],
                    ("skip", "outgroup", "keep", "resolve_polytomies", "ranking"),
                )
            )
        keys = file.mapping(node, "an entry of trees", ("shape", "species"), ("count", "file"))
        shape = file.choice(keys["shape"], "a shape", (*KINDS, "all"))
        if "count" in keys and shape != "random":
            raise file.error("only random shapes have a count", keys["count"])
        species = self._numbers(
            keys["species"], "species", MAX_ALL_SHAPES if shape == "all" else most
        )
        return Generated(
            shape, species, self._whole(keys["count"], "count", 1, _MOST) if "count" in keys else 1
        )

    def _file(self, keys: dict[str, yaml.Node]) -> FromFile:
        file, name = self.file, self.file.scalar(keys["file"], "file")
        with self._at(keys["file"]):
            trees = TreeFile(os.path.join(self.folder or ".", name))
        outgroup = self._items(keys["outgroup"], "outgroup") if "outgroup" in keys else []
        if "keep" in keys:  # One file may be pruned in several ways.
            self._pruned += 1
            name += f":keep{self._pruned}"
        return FromFile(
            name,
            trees,
            self._whole(keys["skip"], "skip", 0, len(trees) - 1) if "skip" in keys else 0,
            tuple(file.scalar(node, "an outgroup") for node in outgroup),
            "resolve_polytomies" in keys
            and file.boolean(keys["resolve_polytomies"], "resolve_polytomies"),
            file.choice(keys["ranking"], "a ranking", RANKINGS) if "ranking" in keys else None,
            self._kept(keys["keep"]) if "keep" in keys else (),
        )
