"""The trees of a phyloXML, recPhyloXML or NeXML file."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from cfgcount import Error
from species_to_spec.trees.raw import LOST, Clade, Length, checked_length, network_error
from species_to_spec.trees.textfiles import Reader

_NAMES = (
    "name",
    "taxonomy/{*}scientific_name",
    "taxonomy/{*}code",
    "taxonomy/{*}common_name",
    "taxonomy/{*}id",
)


def xml_trees(text: str, *, of_genes: bool = False) -> Iterator[Reader]:
    """A reader for each tree or network. Raises an Error if the text is not XML.

    recPhyloXML holds both kinds of tree, and `of_genes` says which is wanted.
    """
    if "<!ENTITY" in text:
        raise Error(
            "an XML file with entities of its own is not read", offset=text.index("<!ENTITY")
        )
    blank = len(text) - len(text.lstrip())
    try:
        root = ElementTree.fromstring(text[blank:])
    except ElementTree.ParseError as error:
        line, column = error.position
        earlier_lines = text[blank:].split("\n")[: line - 1]
        offset = blank + sum(len(passed) + 1 for passed in earlier_lines) + column
        raise Error(
            f"this is not valid XML: {str(error).rpartition(': line')[0]}", offset=offset
        ) from None
    document = Element("document")  # so that a search finds the top element too
    document.append(root)
    wanted = document.findall(".//{*}recGeneTree" if of_genes else ".//{*}spTree") or [document]
    for phylogeny in (one for part in wanted for one in part.findall(".//{*}phylogeny[{*}clade]")):
        yield partial(_phyloxml, phylogeny)
    taxa = {
        otu.get("id", ""): otu.get("label") or otu.get("id", "")
        for otu in document.findall(".//{*}otus/{*}otu")
    }
    for kind in ("tree", "network"):
        for tree in document.findall(f".//{{*}}{kind}[{{*}}node]"):
            yield partial(_nexml, tree, taxa)


def _label(text: str | None) -> str:
    return " ".join((text or "").split())


def _length(text: str | None, owner: str) -> Length:
    return None if text is None else checked_length(text.strip(), owner or "an inner node")


def _phyloxml(phylogeny: Element) -> Clade:
    if phylogeny.find("{*}clade_relation[@type='network_connection']") is not None:
        raise network_error("a clade_relation gives a clade a second parent")
    top, *others = phylogeny.findall("{*}clade")
    if others:
        raise Error("a phylogeny has one clade at its top, and this one has more")
    root = Clade()
    root.unrooted = phylogeny.get("rooted", "").lower() in ("false", "0")
    stack = [(root, top)]
    while stack:
        clade, element = stack.pop()
        names = (_label(element.findtext("{*}" + path)) for path in _NAMES)
        clade.label = next(filter(None, names), "")
        if element.find("{*}eventsRec/{*}loss") is not None:
            clade.label += LOST
        length = element.findtext("{*}branch_length", element.get("branch_length"))
        clade.written = _length(length, clade.label)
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
        if source not in clades or target not in clades:
            raise Error(f"the edge from {source} to {target} names a missing node")
        if roots.pop(target, None) is None:
            raise network_error(f"the node {target} has more than one parent")
        clades[source].children.append(clades[target])
        clades[target].written = _length(edge.get("length"), clades[target].label)
    root = next(iter(roots.values()), Clade())
    if len(roots) != 1 or sum(1 for _ in root.preorder()) != len(nodes):
        raise Error(f"the edges of {tree.get('id')} do not join its nodes into one tree")
    root.unrooted = not any(node.get("root") in ("true", "1") for node in nodes)
    return root
