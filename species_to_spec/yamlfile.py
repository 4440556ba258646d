"""A YAML file as nodes that know their place, so that a fault is reported at its line."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from difflib import get_close_matches

import yaml

from cfgcount import Error, read_text

_YES, _NO = ("true", "yes", "on"), ("false", "no", "off")
# Web pages and word processors put these where a space or nothing was meant.
_ODD = r"(?P<odd>[^\S \t\n]|[\u00ad\u200b-\u200f\u2060\ufeff])"
_ODD_ANYWHERE = re.compile(_ODD)
# In the indentation, after a dash, or beside the colon of a key.
_ODD_IN_LAYOUT = re.compile(
    rf"^ *+(?:- *+)?(?:[\w-]++ *+(?:: *+(?:[|>][-+]? *+)?|(?=.:)))?{_ODD}", re.MULTILINE
)


class YamlFile:
    """Every scalar stays the text that it was written as, until a method is asked for more.

    A method takes a node, and `what` to call it in the Error that it raises if the node is unfit.
    """

    def __init__(self, path: str) -> None:
        self.path = path
        self.text = read_text(path)
        try:
            root = yaml.compose(self.text, Loader=yaml.BaseLoader)
        except yaml.MarkedYAMLError as error:
            mark = error.problem_mark or error.context_mark
            offset = mark.index if mark else 0
            self._refuse_odd_spaces(offset)
            raise self.error(f"this is not valid YAML: {error.problem}", offset) from None
        except yaml.reader.ReaderError as error:
            raise self.error("YAML does not allow this character", error.position) from None
        except (RecursionError, ValueError, OverflowError):
            raise self.error("this is not YAML that can be read", 0) from None
        if root is None:
            raise Error("the file is empty", file=path)
        self.root: yaml.Node = root

    def _refuse_odd_spaces(self, fault: int) -> None:
        """Such a space in the layout, or on the line of a fault, is the likely cause of it."""
        begin, end = self.text.rfind("\n", 0, fault) + 1, f"{self.text}\n".find("\n", fault)
        found = _ODD_IN_LAYOUT.search(self.text) or _ODD_ANYWHERE.search(self.text, begin, end)
        if found:
            name = unicodedata.name(found["odd"], "control character").lower()
            fault_text = f"this {name} (U+{ord(found['odd']):04X}) is no space to YAML"
            raise self.error(f"{fault_text}; type the line again", found.start("odd")) from None

    def error(self, message: str, place: yaml.Node | int) -> Error:
        """An Error at a node, or at an offset in the file."""
        if not isinstance(place, int):
            self._refuse_odd_spaces(place.start_mark.index)
        offset = place if isinstance(place, int) else place.start_mark.index
        return Error(message, file=self.path, text=self.text, offset=offset)

    def mapping(
        self, node: yaml.Node, what: str, required: Collection[str], optional: Collection[str]
    ) -> dict[str, yaml.Node]:
        """From each key to its node. There may be no other keys, and none twice."""
        keys = [*required, *optional]
        if not isinstance(node, yaml.MappingNode):
            raise self.error(
                f"{what} must be lines of key: value, with the keys {', '.join(keys)}", node
            )
        found: dict[str, yaml.Node] = {}
        for key, value in node.value:
            name = self.choice(key, f"a key of {what}", keys)
            if name in found:
                raise self.error(f"{name} is given twice", key)
            found[name] = value
        for name in required:
            if name not in found:
                raise self.error(f"{what} needs the key {name}", node)
        return found

    def scalar(self, node: yaml.Node, what: str) -> str:
        """The text of a single value."""
        if not isinstance(node, yaml.ScalarNode):
            raise self.error(f"{what} must be one value, not a list or a mapping", node)
        return str(node.value)

    def choice(self, node: yaml.Node, what: str, choices: Collection[str]) -> str:
        """The value, which must be one of the choices."""
        value = self.scalar(node, what)
        if value not in choices:
            near = "".join(
                f"did you mean {name}? " for name in get_close_matches(value, choices, n=1)
            )
            raise self.error(
                f"{value or 'nothing'} is not {what}; {near}choose from {', '.join(choices)}", node
            )
        return value

    def boolean(self, node: yaml.Node, what: str) -> bool:
        """True or false, in any of YAML's spellings."""
        value = self.scalar(node, what).lower()
        if value not in _YES + _NO:
            raise self.error(f"{what} must be true or false", node)
        return value in _YES

    def require_format(self, node: yaml.Node | None, newest: int) -> None:
        """The file's format, if it gives one, must be from 1 to `newest`."""
        if node is not None and self.scalar(node, "format") not in map(str, range(1, newest + 1)):
            raise self.error(
                f"this cfgcount reads format {newest}; a later one may read this file", node
            )

    def offset_within(self, node: yaml.Node, index: int) -> int:
        """The offset of character `index` of a scalar, whatever its quoting and folding."""
        at: int = node.start_mark.index
        if getattr(node, "style", None) in ("|", ">"):
            at = self.text.find("\n", at) + 1
        found = at
        for character in node.value[: index + 1]:
            if (
                not character.isspace()
                and (match := self.text.find(character, at, node.end_mark.index)) >= 0
            ):
                found, at = match, match + 1
        return found
