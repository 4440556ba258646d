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
from warnings import warn

import cfgcount
from species_to_spec import arguments
from species_to_spec.models.template import RECEIVER, Template
from species_to_spec.yamlfile import YamlFile

FORMAT = 1
# The kinds of node, each with the placeholders of its children.
KINDS = {"leaf": (), "two_children": ("left", "right"), "one_child": ("child",)}
_PLACEHOLDERS = ("self", "left", "right", "child", RECEIVER)
_OPTIONAL = ("one_child", "ranked", "name", "description", "format")
_OPENING = "self = ("  # what goes before the text of a rule
_SYNTAX = re.compile(r""""(?:[^"\\]|\\.)*+"|#.*|[()+|∪]""")  # strings, comments, brackets and plus


@dataclass(frozen=True)
class Model:
    """`templates` is keyed by a node's number of children, and whether it has receivers."""

    name: str
    description: str
    ranked: bool
    atoms: dict[str, tuple[str, ...]]
    marks: dict[str, tuple[str, ...]]
    templates: dict[tuple[int, bool], Template]
    digest: str  # of what the model means, not of how its file is laid out

    @property
    def has_receivers(self) -> bool:
        """Whether any rule has a transfer."""
        return any(RECEIVER in template.names for template in self.templates.values())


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

    def _text(self, key: str, default: str = "") -> str:
        return self.file.scalar(self.keys[key], key) if key in self.keys else default

    def _error(self, message: str, key: str, index: int) -> cfgcount.Error:
        return self.file.error(message, self.file.offset_within(self.keys[key], index))

    def model(self) -> Model:
        declared = self._declarations()
        bodies = {kind: self._body(kind, declared) for kind in KINDS if kind in self.keys}
        templates = {}
        for kind, body in bodies.items():
            template = templates[len(KINDS[kind]), True] = Template(body, KINDS[kind])
            templates[len(KINDS[kind]), False] = template.without_receivers()
        texts = {kind: str(body) for kind, body in bodies.items()}
        meaning = [self.ranked, declared.atoms, declared.marks, texts]
        return Model(
            name=self._text("name", Path(self.file.path).stem),
            description=self._text("description").strip(),
            ranked=self.ranked,
            atoms=declared.atoms,
            marks=declared.marks,
            templates=templates,
            digest=hashlib.sha256(json.dumps(meaning).encode()).hexdigest(),
        )

    def _declarations(self) -> cfgcount.Spec:
        node = self.keys["declare"]
        declared = self._parse("declare", "", "\na_gene_elsewhere = 0")  # A spec needs a rule.
        if len(declared.rules) > 1 or declared.labelled or declared.meta:
            raise self.file.error("declare may hold only atom and mark lines", node)
        for name in _PLACEHOLDERS:
            if name in declared.atoms or name in declared.marks:
                raise self.file.error(f"{name} is a placeholder, not a name for an event", node)
        return declared

    def _parse(self, key: str, before: str, after: str) -> cfgcount.Spec:
        text = self._text(key)
        try:
            return cfgcount.parse(before + text + after)
        except cfgcount.Error as error:
            raise self._placed(error, key, (error.offset or 0) - len(before)) from None

    def _placed(self, error: cfgcount.Error, key: str, index: int) -> cfgcount.Error:
        if 0 <= index <= len(self._text(key)) + 1:
            return self._error(error.message, key, index)
        return self._error(f"in the rule that begins here, {error.message}", key, 0)

    def _body(self, kind: str, declared: cfgcount.Spec) -> cfgcount.Expr:
        text = self._text(kind)
        if not text.strip():
            advice = "write 0 if nothing can happen there"
            raise self.file.error(f"{kind} is empty; {advice}", self.keys[kind])
        body = self._parse(kind, _OPENING, "\n)").rules["self"]
        if not self._trusted:
            self._check(kind)
        allowed = {"self", *KINDS[kind], *(["slice"] if self.ranked else [])}
        for expr in body.walk():
            keys = (declared.atoms | declared.marks).get(expr.value, ()) if expr.tags else ()
            for key, tag in zip(keys, expr.tags, strict=False):
                if tag not in allowed and (tag in (*_PLACEHOLDERS, "slice") or key == "species"):
                    message = f"{tag} cannot be a tag here; {', '.join(sorted(allowed))} can"
                    raise self._error(message, kind, text.find(tag, text.find("[")))
            for factor in expr.children if expr.kind == "product" else ():
                if (
                    factor.kind == "symbol"
                    and factor.value in declared.marks
                    and not factor.children
                ):
                    advice = f"formats of histories need an event written as a node, {factor}(…)"
                    warn(f"in {kind}, {factor} is a factor of a product; {advice}", stacklevel=2)
        return body

    def _trial(self, kind: str, text: str) -> cfgcount.Grammar:
        """The rule in a small spec, in which each receiver is a node of the same kind.

        One more alternative gives every rule a use and some objects, so that it gets no note.
        """
        uses = "".join(f' + "gene" * {name}' for name in (RECEIVER, *KINDS[kind]))
        # Below a leaf that can have size 0, any child can.
        child = '1 + "gene"' if self._leaf_can_be_empty else '"gene"'
        lines = [f'{_OPENING}{text}\n) + "gene"{uses}', f"{RECEIVER} = self"]
        lines += [f"{name} = {child}" for name in KINDS[kind]]
        return cfgcount.compile("\n".join([*lines, self._text("declare")]))

    def _check(self, kind: str) -> None:
        text = self._text(kind)
        try:
            grammar = self._trial(kind, text)
        except cfgcount.Error as error:
            index = (error.offset or 0) - len(_OPENING)
            if not 0 <= index <= len(text):
                self._blame_an_alternative(kind)
            raise self._placed(error, kind, index) from None
        if kind == "leaf":
            self._leaf_can_be_empty = bool(grammar.count(0))

    def _blame_an_alternative(self, kind: str) -> None:
        """For a cycle. One such as self * self closes only if another alternative has size 0."""
        for beside in ("", "\n+ 1"):
            for index, alternative in _alternatives(self._text(kind)):
                try:
                    self._trial(kind, alternative + beside)
                except cfgcount.Error as error:
                    message = f"through this alternative, {error.message}"
                    raise self._error(message, kind, index) from None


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
