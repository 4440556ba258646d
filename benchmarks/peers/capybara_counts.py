"""SPECIES GENES → Capybara's number of best reconciliations of each gene tree, as JSON.

The costs are duplication 2, transfer 3 and loss 1. A gene's name is species_gene. Capybara reads
one family from a file of Jane's NEXUS.
"""

import json
import re
import sys
from pathlib import Path

import capybara.counter

NEXUS = """#NEXUS
BEGIN HOST;
\tTREE * Host = {host}
ENDBLOCK;

BEGIN PARASITE;
\tTREE * Parasite = {parasite}
ENDBLOCK;

BEGIN DISTRIBUTION;
\tRANGE
{hosts}
\t;
END;
"""


def count(species_tree, gene_tree):
    genes = re.findall(r"[^(),;]+", gene_tree)
    hosts = ",\n".join(f"\t\t{gene}: {gene.rpartition('_')[0]}" for gene in genes)
    Path("family.nex").write_text(NEXUS.format(host=species_tree, parasite=gene_tree, hosts=hosts))
    return int(capybara.counter.run("family.nex", task=1, cost_vector=(0, 2, 3, 1)))


if __name__ == "__main__":
    sys.setrecursionlimit(100_000)
    species, genes = (Path(name).read_text().split() for name in sys.argv[1:])
    print(json.dumps([count(species[0], tree) for tree in genes]))
