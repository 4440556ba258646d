"""The traced grammar's supports → for each node of a gene tree, the shares of its events."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from species_to_spec.families import table
from species_to_spec.families.outcomes import Family
from species_to_spec.families.study import Study
from species_to_spec.trees.newick import quoted


class Support(NamedTuple):
    """In this `share` of the reconciliations, the node over these genes is this event.

    `node` numbers the nodes of a family from 1, in preorder. Only a transfer has a `receiver`.
    """

    node: int
    event: str
    species: str
    receiver: str
    share: float
    genes: tuple[str, ...]


HEADER = table.line(["family", *Support._fields])


def supports_of(study: Study, family: Family, found: Any) -> Iterator[Support]:
    """Summed over the slices of a ranked model. Of one node, the largest share comes first."""

    def species_in(terminal: str) -> str:
        return study.places[terminal].species if terminal else ""

    nodes: dict[tuple[int, ...], defaultdict[tuple[str, str, str], float]] = {}
    for leaves, terminal, arrival, share in found.supports(beside=study.tracers.arrival):
        event = study.places[terminal].event if terminal else ""
        shares = nodes.setdefault(leaves, defaultdict(float))
        shares[event, species_in(terminal), species_in(arrival)] += share
    names = family.gene_names or ()
    in_preorder = sorted(nodes, key=lambda leaves: (leaves[0], -len(leaves), leaves))

    def rows() -> Iterator[Support]:
        for number, leaves in enumerate(in_preorder, 1):
            genes = tuple([names[leaf - 1] for leaf in leaves])
            for key, share in sorted(nodes[leaves].items(), key=lambda item: (-item[1], item[0])):
                yield Support(number, *key, share, genes)

    return rows()


def support_lines(study: Study, family: Family, found: Any) -> Iterator[str]:
    """The rows of `--supports`. The genes are parted by commas, and quoted as in Newick."""
    name = table.text_cell(family.name)
    labels = {gene: quoted(gene) for gene in family.gene_names or ()}

    def line(support: Support) -> str:
        texts = map(table.text_cell, (support.event, support.species, support.receiver))
        genes = table.text_cell(",".join(map(labels.__getitem__, support.genes)))
        return table.line([name, str(support.node), *texts, table.mean_cell(support.share), genes])

    return map(line, supports_of(study, family, found))
