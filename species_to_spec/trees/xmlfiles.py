"""The trees of a phyloXML or NeXML file."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from cfgcount import Error
from species_to_spec.trees.raw import Clade, branch_length
from species_to_spec.trees.textfiles import Reader

_NAMES = (
    "name",
    "taxonomy/{*}scientific_name",
    "taxonomy/{*}code",
    "taxonomy/{*}common_name",
    "taxonomy/{*}id",
)


def xml_trees(text: str) -> Iterator[Reader]:
    if "<!ENTITY" in text:
        raise Error(
            "an XML file with entities of its own is not read", offset=text.index("<!ENTITY")
        )
    blank = len(text) - len(text.lstrip())
    try:
        root = ElementTree.fromstring(text[blank:])
    except ElementTree.ParseError as error:
        line, column = error.position
        offset = (
            blank + sum(len(passed) + 1 for passed in text[blank:].split("\n")[: line - 1]) + column
        )
        raise Error(
            f"this is not valid XML: {str(error).rpartition(': line')[0]}", offset=offset
        ) from None
    for top in root.findall(".//{*}phylogeny/{*}clade"):
        yield partial(_phyloxml, top)
    taxa = {
        otu.get("id", ""): otu.get("label") or otu.get("id", "")
        for otu in root.findall("{*}otus/{*}otu")
    }
    for tree in root.findall("{*}trees/{*}tree"):
        yield partial(_nexml, tree, taxa)


def _label(text: str | None) -> str:
    return " ".join((text or "").split())


def _length(text: str | None, owner: str) -> Fraction | None:
    try:
        return None if text is None else branch_length(text.strip())
    except Error as error:
        raise Error(f"{error.message}, above {owner or 'an inner node'}") from None


def _phyloxml(top: Element) -> Clade:
    root = Clade()
    stack = [(root, top)]
    while stack:
        clade, element = stack.pop()
        clade.label = next(
            filter(None, (_label(element.findtext("{*}" + path)) for path in _NAMES)), ""
        )
        clade.length = _length(
            element.findtext("{*}branch_length", element.get("branch_length")), clade.label
        )
        for child in element.findall("{*}clade"):
            clade.children.append(Clade())
            stack.append((clade.children[-1], child))
    return root


def _nexml(tree: Element, taxa: dict[str, str]) -> Clade:
    nodes = tree.findall("{*}node")
    clades = {
        node.get("id"): Clade(_label(taxa.get(node.get("otu", "")) or node.get("label")))
        for node in nodes
    }
    roots = dict(clades)
    for edge in tree.findall("{*}edge"):
        source, target = edge.get("source"), edge.get("target")
        if source not in clades or roots.pop(target, None) is None:
            raise Error(
                f"the edge from {source} to {target} names a missing node, or gives one a second parent"
            )
        clades[source].children.append(clades[target])
        clades[target].length = _length(edge.get("length"), clades[target].label)
    root = next(iter(roots.values()), Clade())
    if len(roots) != 1 or sum(1 for _ in root.preorder()) != len(nodes):
        raise Error(f"the edges of {tree.get('id')} do not join its nodes into one tree")
    return root
