"""Equations → a System of the same series with fewer products: A·B + A·C becomes A·(B + C).

First each node that is only coefficient · z^shift · (another node) is put into its users. Then each
sum takes in the sums that nothing else uses, and its common factors are taken out.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from cfgcount.ir.system import (
    ONE,
    ZERO,
    Dilate,
    Equations,
    Node,
    Number,
    Point,
    Product,
    Sum,
    Summand,
    System,
    arrange,
    height,
    operands,
    ordered,
)

_SHORT = 8  # A product with a polynomial of at most so many terms is written out as a sum.
_FOLDED_BITS = 2**16  # Larger coefficients are not multiplied here, where no limit watches them.
_SHARED = 2  # uses, at which a sum stays a node of its own


def factored(equations: Equations, roots: Sequence[int]) -> System:
    """Each root keeps its series."""
    factoring = _Factoring(equations.nodes)
    factoring.find_monomials(equations)
    uses = factoring.substitute(roots)
    return arrange(ordered(factoring.take_out_factors(roots, uses)), roots)[0]


def _combined(terms: Iterable[Summand]) -> list[Summand]:
    """With like terms added up."""
    totals: dict[tuple[int, int], Number] = {}
    for coefficient, shift, target in terms:
        totals[shift, target] = totals.get((shift, target), 0) + coefficient
    return [(total, shift, target) for (shift, target), total in totals.items() if total]


class _Factoring:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self._nodes = list(nodes)
        self._made: dict[Sum | Product, int] = {}
        self._monomials: list[Summand] = [(1, 0, index) for index in range(len(nodes))]

    def _make(self, node: Sum | Product) -> int:
        index = self._made.setdefault(node, len(self._nodes))
        if index == len(self._nodes):
            self._nodes.append(node)
        return index

    def find_monomials(self, equations: Equations) -> None:
        # A monomial's parts are smaller than it, or else of its size and earlier in the order.
        for index in sorted(equations.order, key=lambda index: equations.least[index] or 0):
            self._fold_polynomial(index)
            self._monomials[index] = self._monomial(index)

    def _polynomial(self, index: int) -> list[Summand] | None:
        """The terms of a node that is a short polynomial."""
        scale, offset, target = self._monomials[index]
        node = self._nodes[target]
        if target == ONE:
            return [(scale, offset, ONE)]
        if not isinstance(node, Sum) or not _is_short_polynomial(node):
            return None
        return [(scale * c, offset + shift, ONE) for c, shift, _ in node.terms]

    def _fold_polynomial(self, index: int) -> None:
        """A linear map of a short polynomial is one too."""
        node = self._nodes[index]
        if isinstance(node, Point) and (terms := self._polynomial(node.of)):
            pointed = [(c * shift, shift, ONE) for c, shift, _ in terms]
            self._nodes[index] = Sum(tuple(_combined(pointed)))
        elif isinstance(node, Dilate) and len(node.terms) == 1:
            scale, k, target = node.terms[0]
            if terms := self._polynomial(target):
                self._nodes[index] = Sum(tuple([(scale * c, k * s, ONE) for c, s, _ in terms]))

    def _monomial(self, index: int) -> Summand:
        """The node as coefficient · z^shift · (another node), where it is that simple."""
        node = self._nodes[index]
        if isinstance(node, Sum) and len(node.terms) == 1:
            coefficient, shift, target = node.terms[0]
            c, s, target = self._monomials[target]
        elif isinstance(node, Product):
            coefficient, shift, left = self._monomials[node.left]
            c, s, right = self._monomials[node.right]
            target = self._product(left, right)
        else:
            return 1, 0, index
        coefficient *= c
        if height(coefficient) > _FOLDED_BITS:
            return 1, 0, index
        return coefficient, shift + s, target

    def _product(self, left: int, right: int) -> int:
        if ONE in (left, right):
            return left + right
        for factor, other in ((left, right), (right, left)):
            node = self._nodes[factor]
            if isinstance(node, Sum) and _is_short_polynomial(node):
                return self._make(Sum(tuple([(c, shift, other) for c, shift, _ in node.terms])))
        return self._make(Product(min(left, right), max(left, right)))

    def substitute(self, roots: Sequence[int]) -> list[int]:
        """Puts the monomials into the sums, and counts each node's uses."""
        for index, (_, _, target) in enumerate(self._monomials):
            if target != index and isinstance(self._nodes[index], Product):
                self._nodes[index] = Sum(((1, 0, index),))  # It becomes its monomial below.
        monomials, uses = self._monomials, [0] * len(self._nodes)
        pending = list(dict.fromkeys(roots))
        for root in pending:
            uses[root] = _SHARED
        while pending:
            index = pending.pop()
            node = self._nodes[index]
            if index < len(monomials) and isinstance(node, Sum):
                terms = []
                for coefficient, shift, target in node.terms:
                    c, s, target = monomials[target]
                    terms.append((coefficient * c, shift + s, target))
                node = self._nodes[index] = Sum(tuple(terms))
            for target in operands(node):
                if not uses[target]:
                    pending.append(target)
                uses[target] += 1 if isinstance(node, Sum) else _SHARED
        return uses

    def take_out_factors(self, roots: Sequence[int], uses: list[int]) -> list[Node]:
        """The nodes, with those that the roots no longer reach set to zero."""
        self._made.clear()  # A node that was reused from here on would have uncounted uses.
        pending = list(dict.fromkeys(roots))
        seen = set(pending)
        while pending:
            index = pending.pop()
            node = self._nodes[index]
            if index < len(uses) and isinstance(node, Sum):
                node = self._nodes[index] = Sum(self._factor(self._inline(node, uses)))
            for target in operands(node):
                if target not in seen:
                    seen.add(target)
                    pending.append(target)
        return [node if index in seen else ZERO for index, node in enumerate(self._nodes)]

    def _inline(self, node: Sum, uses: list[int]) -> list[Summand]:
        """The terms of a sum, opening up the sums that nothing else uses."""
        terms, pending = [], list(reversed(node.terms))
        while pending:
            term = coefficient, shift, target = pending.pop()
            inner = self._nodes[target]
            alone = target != ONE and uses[target] == 1
            if alone and isinstance(inner, Sum) and height(coefficient) <= _FOLDED_BITS:
                pending += [(coefficient * c, shift + s, t) for c, s, t in reversed(inner.terms)]
            else:
                terms.append(term)
        return _combined(terms)

    def _factor(self, terms: list[Summand]) -> tuple[Summand, ...]:
        """Takes out the commonest factor first."""
        holders: dict[int, list[tuple[int, int]]] = {}  # from a factor to (term, cofactor)
        for at, (_, _, target) in enumerate(terms):
            node = self._nodes[target]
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


def _is_short_polynomial(node: Sum) -> bool:
    return len(node.terms) <= _SHORT and all(target == ONE for _, _, target in node.terms)
