"""The same series with fewer products: A·B + A·C becomes A·(B + C)."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cfgcount.ir.system import (
    ONE,
    ZERO,
    Equations,
    Node,
    Number,
    Product,
    Sum,
    Summand,
    System,
    arrange,
    operands,
    ordered,
)

_SHORT = 8  # A product with a polynomial of at most so many terms is written out as a sum.
_FOLDED_BITS = (
    2**16
)  # Larger coefficients are not multiplied here, where no limit watches their size.


def factored(equations: Equations, roots: Sequence[int], labelled: bool) -> System:
    return arrange(ordered(_Factoring(equations, roots).nodes), roots, labelled)[0]


def combined(terms: Iterable[Summand]) -> list[Summand]:
    """With like terms added up."""
    totals: dict[tuple[int, int], Number] = {}
    for coefficient, shift, target in terms:
        totals[shift, target] = totals.get((shift, target), 0) + coefficient
    return [(coefficient, shift, target) for (shift, target), coefficient in totals.items()]


class _Factoring:
    """In `nodes`, each root keeps its index and its series."""

    def __init__(self, equations: Equations, roots: Sequence[int]) -> None:
        nodes, least, order = equations
        self.nodes = list(nodes)
        self._made: dict[Node, int] = {}
        self._monomials: list[Summand] = [(1, 0, index) for index in range(len(nodes))]
        # What a monomial is made of is smaller than it, or else of the same size and earlier in this order.
        for index in sorted(order, key=lambda index: least[index] or 0):
            self._monomials[index] = self._monomial(index)
        uses = self._substitute(roots)
        self._made.clear()  # A node that was reused from here on would have more uses than are counted.
        kept = list(dict.fromkeys(roots))
        for index in kept:
            uses[index] += 2
        seen = set(kept)
        while kept:
            index = kept.pop()
            node = self.nodes[index]
            if index < len(uses) and isinstance(node, Sum):
                node = self.nodes[index] = Sum(self._factor(self._inline(node, uses)))
            for target in operands(node):
                if target not in seen:
                    seen.add(target)
                    kept.append(target)
        self.nodes = [node if index in seen else ZERO for index, node in enumerate(self.nodes)]

    def _make(self, node: Node) -> int:
        index = self._made.setdefault(node, len(self.nodes))
        if index == len(self.nodes):
            self.nodes.append(node)
        return index

    def _monomial(self, index: int) -> Summand:
        """The node as coefficient · z^shift · (another node), where it is that simple."""
        node = self.nodes[index]
        if isinstance(node, Sum) and len(node.terms) == 1:
            coefficient, shift, target = node.terms[0]
            c, s, target = self._monomials[target]
        elif isinstance(node, Product):
            (coefficient, shift, left), (c, s, right) = (
                self._monomials[node.left],
                self._monomials[node.right],
            )
            target = self._product(left, right)
        else:
            return 1, 0, index
        coefficient *= c
        if max(coefficient.numerator, coefficient.denominator).bit_length() > _FOLDED_BITS:
            return 1, 0, index
        return coefficient, shift + s, target

    def _product(self, left: int, right: int) -> int:
        if ONE in (left, right):
            return left + right
        for factor, other in ((left, right), (right, left)):
            node = self.nodes[factor]
            if (
                isinstance(node, Sum)
                and len(node.terms) <= _SHORT
                and all(t[2] == ONE for t in node.terms)
            ):
                return self._make(Sum(tuple([(c, shift, other) for c, shift, _ in node.terms])))
        return self._make(Product(min(left, right), max(left, right)))

    def _substitute(self, roots: Sequence[int]) -> list[int]:
        """Puts the monomials into the sums, and counts the uses of each node. A factor is never inlined."""
        monomials, uses = self._monomials, [0] * len(self.nodes)
        pending = list(dict.fromkeys(roots))
        for root in pending:
            uses[root] = 1
        while pending:
            index = pending.pop()
            node = self.nodes[index]
            if index < len(monomials) and isinstance(node, Sum):
                terms = []
                for coefficient, shift, target in node.terms:
                    c, s, target = monomials[target]
                    terms.append((coefficient * c, shift + s, target))
                node = self.nodes[index] = Sum(tuple(terms))
            for target in operands(node):
                if not uses[target]:
                    pending.append(target)
                uses[target] += 1 if isinstance(node, Sum) else 2
        return uses

    def _inline(self, node: Sum, uses: list[int]) -> list[Summand]:
        """The terms of a sum, opening up the sums that nothing else uses."""
        terms, pending = [], list(reversed(node.terms))
        while pending:
            term = coefficient, shift, target = pending.pop()
            inner = self.nodes[target]
            if target != ONE and uses[target] == 1 and isinstance(inner, Sum):
                pending += [(coefficient * c, shift + s, t) for c, s, t in reversed(inner.terms)]
            else:
                terms.append(term)
        return combined(terms)

    def _factor(self, terms: list[Summand]) -> tuple[Summand, ...]:
        """Takes out the commonest factor first."""
        holders: dict[int, list[tuple[int, int]]] = {}
        for at, (_, _, target) in enumerate(terms):
            node = self.nodes[target]
            if isinstance(node, Product):
                holders.setdefault(node.left, []).append((at, node.right))
                if node.left != node.right:
                    holders.setdefault(node.right, []).append((at, node.left))
        taken: set[int] = set()
        products = []
        for factor in sorted(holders, key=lambda factor: -len(holders[factor])):
            free = [(at, other) for at, other in holders[factor] if at not in taken]
            if len({other for _, other in free}) > 1:
                taken.update(at for at, _ in free)
                cofactor = self._make(Sum(tuple([(*terms[at][:2], other) for at, other in free])))
                products.append((1, 0, self._make(Product(factor, cofactor))))
        return (*[term for at, term in enumerate(terms) if at not in taken], *products)
