"""Calls DLTcount on trees with given rankings. Usage: dltcount_counts.py DIR JOBS.json

A job is [Newick, model, n]; a ranked tree has differences of ranks as its lengths. Prints the
seconds that the jobs took, and their counts.
"""

import json
import sys
import time
from pathlib import Path

from species_to_spec import read_tree

sys.path.insert(0, f"{sys.argv[1]}/src")
import DLTcount
import trees

seconds, counts = 0.0, []
for newick, model, n in json.loads(Path(sys.argv[2]).read_text()):
    ours = read_tree(newick, ranking="dates" if model.startswith("r") else None)
    nodes = {}
    for u, children in reversed(list(enumerate(ours.children))):
        nodes[u] = trees.Node([nodes[child] for child in children], u)
    began = time.perf_counter()
    tree = trees.rankTree(nodes[0], [rank - 1 for rank in ours.ranks]) if ours.ranks else nodes[0]
    trees.labelTree(tree)
    tables = DLTcount.fillMatrices(tree, n, {"D": True, "L": True, "T": model.endswith("T")})
    seconds += time.perf_counter() - began
    counts.append(int(tables[1][tree.getID()][n]))
print(json.dumps([seconds, counts]))
