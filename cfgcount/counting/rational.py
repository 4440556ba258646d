"""One coefficient of a linear system, with no table.

If no product has two factors on one cycle, every series is a rational function P/Q. Elimination
finds it, and the method of Bostan and Mori gives coefficient n in log n products of polynomials.
"""

from __future__ import annotations

from dataclasses import dataclass

from flint import fmpz_poly
from gmpy2 import mpz, qdiv

from cfgcount import limits, progress
from cfgcount.counting.annihilator import TooLarge
from cfgcount.ir.system import ONE, Number, Product, Sum, System

_MAX_DEGREE = 500  # Up to here, elimination in a small system takes well under a second.
_CONSTANT = -1  # the key of the part of a linear form that holds no unknown


@dataclass(frozen=True)
class _Fraction:
    above: fmpz_poly
    below: fmpz_poly

    @staticmethod
    def reduced(above: fmpz_poly, below: fmpz_poly) -> _Fraction:
        common = above.gcd(below)
        if max(above.degree(), below.degree()) - common.degree() > _MAX_DEGREE:
            raise TooLarge
        return _Fraction(above // common, below // common)

    def __add__(self, other: _Fraction) -> _Fraction:
        above = self.above * other.below + other.above * self.below
        return _Fraction.reduced(above, self.below * other.below)

    def __mul__(self, other: _Fraction) -> _Fraction:
        return _Fraction.reduced(self.above * other.above, self.below * other.below)

    def geometric_sum(self) -> _Fraction:
        """1 / (1 − self)."""
        return _Fraction(self.below, self.below - self.above)


_Form = dict[int, _Fraction]  # from an unknown node to its factor


def _monomial(coefficient: Number, shift: int) -> _Fraction:
    if shift > _MAX_DEGREE:
        raise TooLarge
    above = fmpz_poly([0] * shift + [int(coefficient.numerator)])
    return _Fraction(above, fmpz_poly([int(coefficient.denominator)]))


def _add_to(form: _Form, other: _Form, factor: _Fraction) -> None:
    for key, value in other.items():
        form[key] = form[key] + factor * value if key in form else factor * value


def _equation(system: System, index: int, known: dict[int, _Fraction]) -> _Form:
    def operand(node: int) -> _Form:
        return {_CONSTANT: known[node]} if node in known else {node: known[ONE]}

    node, form = system.nodes[index], {_CONSTANT: _monomial(0, 0)}
    if isinstance(node, Sum):
        for coefficient, shift, target in node.terms:
            _add_to(form, operand(target), _monomial(coefficient, shift))
        return form
    assert isinstance(node, Product)
    earlier, later = sorted(node)
    if earlier not in known:
        raise TooLarge
    _add_to(form, operand(later), known[earlier])
    return form


def _solved(system: System) -> _Fraction:
    """By Gauss and Jordan's elimination, block by block."""
    known = {ONE: _monomial(1, 0)}
    for block in system.blocks[ONE + 1 :]:
        forms = {index: _equation(system, index, known) for index in block}
        for index, form in forms.items():
            if loop := form.pop(index, None):
                form.update({key: value * loop.geometric_sum() for key, value in form.items()})
            for other in forms.values():
                if factor := other.pop(index, None):
                    _add_to(other, form, factor)
        known.update({index: form[_CONSTANT] for index, form in forms.items()})
    return known[system.root]


def coefficient(system: System, n: int, bits: float) -> Number | None:
    """The root's, which has about so many bits. None if the system is not linear, or too large.

    P(z)/Q(z) is P(z)·Q(−z) over an even polynomial, so every second term of that has the answer.
    """
    try:
        fraction = _solved(system)
    except TooLarge:
        return None
    above, below = fraction.above, fraction.below
    limits.require_memory(2 * bits * (below.degree() + 1), f"the count of size {n:,}")
    with progress.task("counting") as report:
        while n:
            report(1 / n)
            mirrored = fmpz_poly([-c if i % 2 else c for i, c in enumerate(below.coeffs())])
            above = fmpz_poly(above.mul_low(mirrored, n + 1).coeffs()[n % 2 :: 2])
            below = fmpz_poly(below.mul_low(mirrored, n + 1).coeffs()[::2])
            n //= 2
    return qdiv(mpz(int(above[0])), mpz(int(below[0])))
