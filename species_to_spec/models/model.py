"""Reading and checking a model file."""

from __future__ import annotations

import hashlib
import json
import os
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import yaml

import cfgcount
from species_to_spec.models.template import Template
from species_to_spec.yamlfile import YamlFile

FORMAT = 1
KINDS = {
    "leaf": (),
    "two_children": ("left", "right"),
    "one_child": ("child",),
}  # and the children of each
_PLACEHOLDERS = ("self", "left", "right", "child", "receiver")
_PROBE = "a_gene_elsewhere"


@dataclass(frozen=True)
class Model:
    name: str
    description: str
    ranked: bool
    atoms: dict[str, tuple[str, ...]]
    marks: dict[str, tuple[str, ...]]
    templates: dict[str, Template]
    digest: str  # of what the model means, not of how its file is laid out

    @property
    def has_receivers(self) -> bool:
        return any("receiver" in template.names for template in self.templates.values())


def built_in() -> dict[str, Path]:
    return {
        path.stem: path
        for path in sorted(Path(__file__).parent.glob("builtin/*.yaml"), key=lambda p: p.stem)
    }


def load_model(name: str | os.PathLike[str]) -> Model:
    """A built-in name, in any letter case, or a YAML file."""
    text = os.fspath(name)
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
        self.file = file = YamlFile(path)
        optional = ("one_child", "ranked", "name", "description", "format")
        self.keys = file.mapping(
            file.root, "a model", ("declare", "leaf", "two_children"), optional
        )
        file.require_format(self.keys.get("format"), FORMAT)
        self._leaf_can_be_empty = False
        self.ranked = "ranked" in self.keys and file.boolean(self.keys["ranked"], "ranked")
        if self.ranked and "one_child" not in self.keys:
            raise file.error("a ranked model needs the key one_child", self.keys["ranked"])

    def _text(self, key: str, default: str = "") -> str:
        return self.file.scalar(self.keys[key], key) if key in self.keys else default

    def model(self) -> Model:
        declared = self._parse(
            self.keys["declare"], "", self._text("declare"), f"\n{_PROBE} = 0", check=False
        )
        if len(declared.rules) > 1 or declared.labelled or declared.meta:
            raise self.file.error("declare may hold only atom and mark lines", self.keys["declare"])
        for name in _PLACEHOLDERS:
            if name in declared.atoms or name in declared.marks:
                raise self.file.error(
                    f"{name} is a placeholder, not a name for an event", self.keys["declare"]
                )
        templates = {kind: self._template(kind) for kind in KINDS if kind in self.keys}
        name = self._text("name", Path(self.file.path).stem)
        meaning = [
            self.ranked,
            declared.atoms,
            declared.marks,
            {kind: t.text for kind, t in templates.items()},
        ]
        digest = hashlib.sha256(json.dumps(meaning).encode()).hexdigest()
        return Model(
            name,
            self._text("description").strip(),
            self.ranked,
            declared.atoms,
            declared.marks,
            templates,
            digest,
        )

    def _template(self, kind: str) -> Template:
        """Compiles the template in a small spec, in which each receiver is a node of the same kind."""
        node, text = self.keys[kind], self._text(kind)
        if not text.strip():
            raise self.file.error(f"{kind} is empty; write 0 if nothing can happen there", node)
        # Below a leaf that can have size 0, any child can.
        child = "1 + " * self._leaf_can_be_empty if kind != "leaf" else ""
        others = "".join(f'\n{name} = {child}"gene"' for name in KINDS[kind])
        spec = self._parse(
            node,
            "self = (",
            text,
            f"\n)\nreceiver = self{others}\n{self._text('declare')}",
            check=True,
        )
        body = spec.rules["self"]
        allowed = {"self", *KINDS[kind], *(["slice"] if self.ranked else [])}
        for expr in body.walk():
            keys = (spec.atoms | spec.marks).get(expr.value, ()) if expr.tags else ()
            for key, tag in zip(keys, expr.tags, strict=False):
                if tag not in allowed and (tag in (*_PLACEHOLDERS, "slice") or key == "species"):
                    place = self.file.offset_within(node, text.find(tag, text.find("[")))
                    raise self.file.error(
                        f"{tag} cannot be a tag here; {', '.join(sorted(allowed))} can", place
                    )
            for factor in expr.children if expr.kind == "product" else ():
                if factor.kind == "symbol" and factor.value in spec.marks and not factor.children:
                    advice = f"formats of histories need an event written as a node, {factor}(…)"
                    warnings.warn(
                        f"in {kind}, {factor} is a factor of a product; {advice}", stacklevel=2
                    )
        return Template(body)

    def _parse(
        self, node: yaml.Node, before: str, text: str, after: str, *, check: bool
    ) -> cfgcount.Spec:
        try:
            spec = cfgcount.parse(before + text + after)
            if check and not self._trusted:
                with warnings.catch_warnings(action="ignore"):
                    grammar = cfgcount.compile(spec)
                if node is self.keys["leaf"]:
                    self._leaf_can_be_empty = bool(grammar.count(0))
        except cfgcount.Error as error:
            index = (error.offset or 0) - len(before)
            if 0 <= index <= len(text) + 1:
                raise self.file.error(error.message, self.file.offset_within(node, index)) from None
            raise self.file.error(
                f"in the rule that begins here, {error.message}", self.file.offset_within(node, 0)
            ) from None
        return spec
