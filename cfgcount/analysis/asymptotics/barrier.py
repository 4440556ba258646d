"""Classes such as the partitions, whose radius is at the barrier of levels.py, or very near it.

No power sum can be left out there, so there is no expansion. But the radius is still known if no
recursion or Cycle feeds on a group: it is the lesser of the barrier and of the recursions' radius.
"""

from __future__ import annotations

from dataclasses import replace

from cfgcount.analysis.asymptotics.evaluation import BlockSystem
from cfgcount.analysis.asymptotics.groups import is_logarithm
from cfgcount.ir.program import Group
from cfgcount.ir.system import Sum


def groups_feed_back(equations: BlockSystem) -> bool:
    """Whether the value of some group has a part in where a block is critical."""
    dependent: set[int] = set()
    for block in equations.blocks:
        if any(block.cyclic or is_logarithm(group) for _, group in block.groups):
            return True
        in_jacobian = {min(a, b) for _, a, b in block.products} if block.linear else block.inputs
        if block.cyclic and not dependent.isdisjoint(in_jacobian):
            return True
        if block.groups or not dependent.isdisjoint(block.inputs):
            dependent.update(block.span)
    return False


def without_groups(equations: BlockSystem) -> BlockSystem:
    """Each group gives way to its item. Unless groups feed back, no block's radius changes."""
    system = equations.system
    nodes = [Sum(((1, 0, n.item),)) if isinstance(n, Group) else n for n in system.nodes]
    return BlockSystem(replace(system, nodes=nodes), labelled=False)
