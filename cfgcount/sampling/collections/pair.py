"""An unordered pair, drawn straight into its order. `draw_pair` in kernel/sampler.c is its twin.

The general way draws it too, but needs a second pass over the object. Whole models of gene
histories hold no other collection, and this way they are sampled as fast as the ordered ones.
"""

from __future__ import annotations

from itertools import chain

from gmpy2 import mpq

from cfgcount.randomness import Randomness
from cfgcount.sampling.collections.canonical import joined
from cfgcount.sampling.productions import NO_NODE
from cfgcount.sampling.tablemap import Drawing, Entries, TableMap

_TWICE = -1


def draw_pair(
    table_map: TableMap, entry: Entries, node: int, n: int, random: Randomness
) -> Drawing:
    """Of two items of one size, {x, y} is drawn in two orders, and {x, x} in one, or as x twice."""
    item, squared = table_map.pairs[node]
    table, half = table_map.tables[item], n // 2
    unequal = ((entry(table, k) * entry(table, n - k), k) for k in range((n + 1) // 2))
    equal = []
    if n % 2 == 0:
        equal.append((mpq(entry(table, half)) ** 2 / 2, half))
    if n % 2 == 0 and squared != NO_NODE:
        equal.append((mpq(entry(table_map.tables[squared], half)) / 2, _TWICE))
    size = random.choose(entry(table_map.tables[node], n), chain(unequal, equal))
    if size is None:
        return None
    if size == _TWICE:
        return joined([(yield squared, half)] * 2)
    items = [(yield item, size), (yield item, n - size)]
    return joined(sorted(items, key=table_map.canonical.key) if 2 * size == n else items)
