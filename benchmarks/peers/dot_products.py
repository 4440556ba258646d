"""Counts uDLT histories with a plain loop of gmpy2 dot products. Usage: dot_products.py TREE SEED N

A tree of k species takes 3k − 2 convolutions: one a node, and one more for each speciation.
"""

import sys
from operator import mul

from gmpy2 import mpz

from species_to_spec import read_tree

tree, top = read_tree(sys.argv[1], seed=int(sys.argv[2])), int(sys.argv[3])
nodes = range(len(tree.names))
histories = [[mpz(0)] for _ in nodes]
partners = [[mpz(0)] for _ in nodes]  # the second child of a duplication or a transfer


def dot(a: list[mpz], b: list[mpz], n: int) -> mpz:
    return sum(map(mul, a[1:n], b[n - 1 : 0 : -1]), mpz(0))


for n in range(1, top + 1):
    below, outside = [mpz(0)] * len(nodes), [mpz(0)] * len(nodes)
    for u in reversed(nodes):
        children = [histories[child] for child in tree.children[u]]
        ending = dot(*children, n) + children[0][n] + children[1][n] if children else int(n == 1)
        histories[u].append(ending + dot(histories[u], partners[u], n))
        below[u] = histories[u][n] + sum(below[child] for child in tree.children[u])
    for u in nodes:
        partners[u].append(histories[u][n] + outside[u])
        for child, sibling in zip(tree.children[u], reversed(tree.children[u]), strict=True):
            outside[child] = outside[u] + below[sibling]
print(histories[0][top])
