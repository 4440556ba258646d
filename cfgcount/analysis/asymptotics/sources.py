"""Program and weights → the System to analyse, and the way back from its blocks to the rules."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cfgcount.analysis.asymptotics import census, masses, rational
from cfgcount.analysis.asymptotics.evaluation import Block
from cfgcount.compiler.erase import Weights, erased
from cfgcount.compiler.factoring import factored
from cfgcount.ir import graphs
from cfgcount.ir.program import Group, Program
from cfgcount.ir.system import Equations, Sum, System, arrange, operands


class Sources:
    """A singularity comes from a cycle of the equations, or from a group.

    One node of each is kept as a further root of `system`, where factoring leaves it alone.
    """

    def __init__(self, program: Program, weights: Weights) -> None:
        self._program = program
        equations = erased(program, weights).equations
        origins: Sequence[int] = range(len(equations.nodes))
        has_masses = any(isinstance(node, Group) for node in program.nodes)
        if has_masses:
            equations = masses.with_masses(program, equations)
            equations = census.without_empty_sets(equations, program.start)
            equations, origins = rational.rewritten(equations, program.start, program.labelled)
        sources = _sources(equations, program.start)
        self._members = [{origins[index] for index in members} for members in sources.values()]
        roots = [program.start, *sources]
        self.system: System
        if weights and not program.labelled and _any_group(equations, sources):
            # Factoring would add up weights, which must stay apart to be raised to powers.
            self.system = arrange(equations, roots)[0]
        else:
            plain = masses.without_masses(equations) if has_masses else equations
            self.system = factored(plain, roots)

    def rules(self, blocks: Iterable[Block]) -> tuple[str, ...]:
        """The rules on these blocks' cycles, and those that hold a collection which is one."""
        inside = {node for block in blocks for node in block.span}
        members: set[int] = set()
        for source, root in zip(self._members, self.system.roots[1:], strict=True):
            if root in inside:
                members |= source
        numbered = enumerate(self._program.rules, 1)
        return tuple(name for rule, name in numbered if not members.isdisjoint(self._body(rule)))

    def _body(self, rule: int) -> set[int]:
        """The nodes of the program that a rule is made of."""
        body, pending = {rule}, [rule]
        while pending:
            node = self._program.nodes[pending.pop()]
            for parts in [(node.item,)] if isinstance(node, Group) else node.alternatives:
                inner = {part for part in parts if part > len(self._program.rules)} - body
                body |= inner
                pending += inner
        return body


def _sources(equations: Equations, start: int) -> dict[int, list[int]]:
    """From a group or a union of each source to all of its nodes."""
    nodes = equations.nodes
    graph = list(map(operands, nodes))
    found = {}
    for members in graphs.components(graph, [start]):
        kept = [index for index in members if isinstance(nodes[index], Group)]
        if not kept and (members[1:] or members[0] in graph[members[0]]):
            kept = [i for i in members if graph[i][1:] and isinstance(nodes[i], Sum)]
        if kept:
            found[min(kept)] = members
    return found


def _any_group(equations: Equations, indices: Iterable[int]) -> bool:
    return any(isinstance(equations.nodes[index], Group) for index in indices)
