"""A model's YAML file → a Model. Each rule is checked by compiling it in a small spec."""

from __future__ import annotations

import hashlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple
from warnings import warn

import yaml

import cfgcount
from species_to_spec import arguments
from species_to_spec.models.template import GHOST, MAIN, RECEIVER, SEPARATOR, Template, placeholder
from species_to_spec.yamlfile import YamlFile

FORMAT = 2
# The kinds of node, each with the placeholders of its children. Those on a branch come by number.
KINDS = {"leaf": (), "one_child": ("child",), "two_children": ("left", "right"), GHOST: ("child",)}
_PLACES = ("self", "left", "right", "child", RECEIVER)
_OPTIONAL = ("one_child", GHOST, "ranked", "name", "description", "format")
_FURTHER_CLASS = re.compile(rf"(?!{MAIN})[A-Z]_self")
_SYNTAX = re.compile(r""""(?:[^"\\]|\\.)*+"|#.*|[()+|∪]""")  # strings, comments, brackets and plus


@dataclass(frozen=True)
class Model:
    """A node has a class for each of the `letters`, of which the first is H.

    `templates` is keyed by a kind of node and whether it has all its places, and has a template
    for each letter. A node may lack receivers, and the last ghost lacks a child. `wgd` has a node
    of one tree once for each whole-genome duplication on its branch.
    """

    name: str
    description: str
    ranked: bool
    atoms: dict[str, tuple[str, ...]]
    marks: dict[str, tuple[str, ...]]
    letters: tuple[str, ...]
    templates: dict[tuple[str, bool], tuple[Template, ...]]
    digest: str  # of what the model means, not of how its file is laid out
    wgd: tuple[int, ...] = ()

    @property
    def has_ghost(self) -> bool:
        """Whether one more lineage crosses every slice."""
        return (GHOST, True) in self.templates

    @property
    def received(self) -> list[str]:
        """The letters of the classes that some rule takes from a receiver."""
        names = set().union(*(one.names for own in self.templates.values() for one in own))
        return [letter for letter in self.letters if placeholder(letter, RECEIVER) in names]


class _Key(NamedTuple):
    """Which rule of the file."""

    kind: str
    letter: str

    @property
    def opening(self) -> str:
        """What goes before the text of the rule, in a spec."""
        return f"{placeholder(self.letter, 'self')} = ("

    def __str__(self) -> str:
        return self.kind if self.letter == MAIN else f"{self.letter}_self of {self.kind}"


def built_in() -> dict[str, Path]:
    """From the name of each built-in model to its file."""
    paths = Path(__file__).parent.glob("builtin/*.yaml")
    return dict(sorted((path.stem, path) for path in paths))


def load_model(name: str | os.PathLike[str]) -> Model:
    """A built-in name, in any letter case, or a YAML file. Raises an Error at a fault's line."""
    text = arguments.path_text(name, "the model is a name such as uDL, or a YAML file")
    for known, path in built_in().items():
        if known.lower() == text.lower():
            return _built_in_model(path)
    if not os.path.exists(text) and not text.endswith((".yaml", ".yml")):
        raise cfgcount.Error(
            f"there is no model {text}; give a YAML file, or one of {', '.join(built_in())}"
        )
    return _Reader(text).model()


@cache
def _built_in_model(path: Path) -> Model:
    return _Reader(str(path), trusted=True).model()  # The tests check these, so no run needs to.


class _Reader:
    def __init__(self, path: str, *, trusted: bool = False) -> None:
        self._trusted = trusted
        self._leaf_can_be_empty = False
        self.file = file = YamlFile(path)
        required = ("declare", "leaf", "two_children")
        self.keys = file.mapping(file.root, "a model", required, _OPTIONAL)
        file.require_format(self.keys.get("format"), FORMAT)
        self.ranked = "ranked" in self.keys and file.boolean(self.keys["ranked"], "ranked")
        if self.ranked and "one_child" not in self.keys:
            raise file.error("a ranked model needs the key one_child", self.keys["ranked"])
        if GHOST in self.keys:
            self._require_format_2("a ghost", self.keys[GHOST])
            if not self.ranked:
                raise file.error(
                    "a ghost crosses slices, so it needs ranked: true", self.keys[GHOST]
                )
        # The digest of a model, which survey folders hold, depends on this order.
        self.kinds = [k for k in ("leaf", "two_children", "one_child", GHOST) if k in self.keys]
        self.letters = (MAIN, *self._further_letters())
        self.rules = {key: node for kind in self.kinds for key, node in self._rules_of(kind)}

    def _require_format_2(self, what: str, node: yaml.Node) -> None:
        if self._text("format", "1") == "1":
            raise self.file.error(f"a model with {what} needs the line format: 2", node)

    def _further_letters(self) -> list[str]:
        letters = set()
        for kind in self.kinds:
            if isinstance(self.keys[kind], yaml.MappingNode):
                self._require_format_2("several classes to a node", self.keys[kind])
                for key, _ in self.keys[kind].value:
                    name = self.file.scalar(key, "a class")
                    if _FURTHER_CLASS.fullmatch(name):
                        letters.add(name[0])
                    elif name != "self":
                        form = f"self, or as K_self with any capital letter but {MAIN}"
                        raise self.file.error(f"{name} is not a class; name one {form}", key)
        return sorted(letters)

    def _rules_of(self, kind: str) -> Iterator[tuple[_Key, yaml.Node]]:
        names = [placeholder(letter, "self") for letter in self.letters]
        nodes = {"self": self.keys[kind]}
        if names[1:] or isinstance(self.keys[kind], yaml.MappingNode):
            nodes = self.file.mapping(self.keys[kind], kind, names, ())
        for letter, name in zip(self.letters, names, strict=True):
            yield _Key(kind, letter), nodes[name]

    def _text(self, key: str, default: str = "") -> str:
        return self.file.scalar(self.keys[key], key) if key in self.keys else default

    def _rule_text(self, key: _Key) -> str:
        return self.file.scalar(self.rules[key], str(key))

    def _error(self, message: str, node: yaml.Node, index: int) -> cfgcount.Error:
        return self.file.error(message, self.file.offset_within(node, index))

    def _places(self, kind: str) -> list[str]:
        """Where a rule of this kind can put a gene, in the order in which it is filled in."""
        has_ghost = GHOST in self.kinds and kind != GHOST
        return ["self", *KINDS[kind], RECEIVER, *[GHOST] * has_ghost]

    def _placeholders(self, *places: str) -> list[str]:
        return [placeholder(letter, place) for letter in self.letters for place in places]

    def model(self) -> Model:
        declared = self._declarations()
        bodies = {key: self._body(key, declared) for key in self.rules}
        templates = {}
        for kind in self.kinds:
            classes = self._placeholders(*self._places(kind))
            absent = self._placeholders("child" if kind == GHOST else RECEIVER)
            whole = [Template(bodies[_Key(kind, c)], KINDS[kind], classes) for c in self.letters]
            templates[kind, True] = tuple(whole)
            templates[kind, False] = tuple(template.without(absent) for template in whole)
        if not self._trusted and (self.letters[1:] or GHOST in self.kinds):
            self._check_together(templates)
        texts = {str(key): str(body) for key, body in bodies.items()}
        meaning = [self.ranked, declared.atoms, declared.marks, texts]
        return Model(
            name=self._text("name", Path(self.file.path).stem),
            description=self._text("description").strip(),
            ranked=self.ranked,
            atoms=declared.atoms,
            marks=declared.marks,
            letters=self.letters,
            templates=templates,
            digest=hashlib.sha256(json.dumps(meaning).encode()).hexdigest(),
        )

    def _all_placeholders(self) -> list[str]:
        return self._placeholders(*_PLACES, *[GHOST] * (GHOST in self.kinds))

    def _declarations(self) -> cfgcount.Spec:
        node = self.keys["declare"]
        self.file.scalar(node, "declare")
        declared = self._parse(node, "", "\na_gene_elsewhere = 0")  # A spec needs a rule.
        if len(declared.rules) > 1 or declared.labelled or declared.meta:
            raise self.file.error("declare may hold only atom and mark lines", node)
        for name in self._all_placeholders():
            if name in declared.atoms or name in declared.marks:
                raise self.file.error(f"{name} is a placeholder, not a name for an event", node)
        return declared

    def _parse(self, node: yaml.Node, before: str, after: str) -> cfgcount.Spec:
        try:
            return cfgcount.parse(before + node.value + after)
        except cfgcount.Error as error:
            raise self._placed(error, node, (error.offset or 0) - len(before)) from None

    def _placed(self, error: cfgcount.Error, node: yaml.Node, index: int) -> cfgcount.Error:
        if 0 <= index <= len(node.value) + 1:
            return self._error(error.message, node, index)
        return self._error(f"in the rule that begins here, {error.message}", node, 0)

    def _body(self, key: _Key, declared: cfgcount.Spec) -> cfgcount.Expr:
        text, node = self._rule_text(key), self.rules[key]
        if not text.strip():
            raise self.file.error(f"{key} is empty; write 0 if nothing can happen there", node)
        body = self._parse(node, key.opening, "\n)").rules[placeholder(key.letter, "self")]
        if not self._trusted:
            self._check(key)
        allowed = {"self", *KINDS[key.kind], *(["slice"] if self.ranked else [])}
        reserved = {*self._all_placeholders(), "slice"}
        for expr in body.walk():
            names = (declared.atoms | declared.marks).get(expr.value, ()) if expr.tags else ()
            for name, tag in zip(names, expr.tags, strict=False):
                if tag not in allowed and (tag in reserved or name == "species"):
                    message = f"{tag} cannot be a tag here; {', '.join(sorted(allowed))} can"
                    raise self._error(message, node, text.find(tag, text.find("[")))
            for factor in expr.children if expr.kind == "product" else ():
                if (
                    factor.kind == "symbol"
                    and factor.value in declared.marks
                    and not factor.children
                ):
                    advice = f"formats of histories need an event written as a node, {factor}(…)"
                    warn(f"in {key}, {factor} is a factor of a product; {advice}", stacklevel=2)
        return body

    def _trial(self, key: _Key, text: str) -> cfgcount.Grammar:
        """The rule in a small spec, in which each receiver is a node of the same kind.

        One more alternative gives every rule a use and some objects, so that it gets no note.
        """
        own = placeholder(key.letter, "self")
        others = dict.fromkeys(self._placeholders(*self._places(key.kind)), '"gene"')
        del others[own]
        if key.kind != GHOST:
            others[placeholder(key.letter, RECEIVER)] = own
        if self._leaf_can_be_empty:  # Then any child can have size 0.
            others |= dict.fromkeys(self._placeholders(*KINDS[key.kind]), '1 + "gene"')
        uses = "".join(f' + "gene" * {name}' for name in others)
        lines = [f'{key.opening}{text}\n) + "gene"{uses}']
        lines += [f"{name} = {body}" for name, body in others.items()]
        return cfgcount.compile("\n".join([*lines, self._text("declare")]))

    def _check(self, key: _Key) -> None:
        text = self._rule_text(key)
        try:
            grammar = self._trial(key, text)
        except cfgcount.Error as error:
            index = (error.offset or 0) - len(key.opening)
            if not 0 <= index <= len(text):
                self._blame_an_alternative(key)
            raise self._placed(error, self.rules[key], index) from None
        if key.kind == "leaf":
            self._leaf_can_be_empty |= bool(grammar.count(0))

    def _blame_an_alternative(self, key: _Key) -> None:
        """For a cycle. One such as self * self closes only if another alternative has size 0."""
        for beside in ("", "\n+ 1"):
            for index, alternative in _alternatives(self._rule_text(key)):
                try:
                    self._trial(key, alternative + beside)
                except cfgcount.Error as error:
                    message = f"through this alternative, {error.message}"
                    raise self._error(message, self.rules[key], index) from None

    def _check_together(self, templates: dict[tuple[str, bool], tuple[Template, ...]]) -> None:
        """For a cycle through several classes: those of a node, its receivers and its ghost."""
        for kind in self.kinds:
            if kind == GHOST:
                continue
            lines = []
            for own, home in [(kind, "self"), *[(GHOST, GHOST)] * (GHOST in self.kinds)]:
                homes = {"self": home, RECEIVER: "self", GHOST: GHOST}
                classes = [
                    placeholder(letter, homes[place]) if place in homes else '"gene"'
                    for letter in self.letters
                    for place in self._places(own)
                ]
                tags = ["u"] * (len(KINDS[own]) + 2)
                for letter, template in zip(self.letters, templates[own, True], strict=True):
                    body = template.pattern.format(*classes, *tags).replace(SEPARATOR, " + ")
                    lines.append((placeholder(letter, home), body))
            uses = "".join(f' + "gene" * {name}' for name, _ in lines)
            rules = [f'{name} = {body} + "gene"{uses}' for name, body in lines]
            try:
                cfgcount.compile("\n".join([*rules, self._text("declare")]))
            except cfgcount.Error as error:
                raise self.file.error(f"in {kind}, {error.message}", self.keys[kind]) from None


def _alternatives(text: str) -> Iterator[tuple[int, str]]:
    """The outermost alternatives of a rule that parses, each with the index where it begins."""
    bare = _SYNTAX.sub(lambda m: " " * len(m[0]) if m[0].startswith("#") else m[0], text)
    ends, depth = [], 0
    for sign in _SYNTAX.finditer(bare):
        depth += (sign[0] == "(") - (sign[0] == ")")
        if not depth and sign[0] in "+|∪":
            ends.append(sign.start())
    for before, end in zip([-1, *ends], [*ends, len(bare)], strict=True):
        alternative = bare[before + 1 : end].lstrip()
        yield end - len(alternative), alternative
