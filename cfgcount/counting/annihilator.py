"""The polynomial equation P(z, y) = 0 of a small system's root, by elimination.

Each resultant vanishes on the true series, so one of its irreducible factors does. A factor that is
not zero on the first coefficients, modulo a prime, is not that one. Where just one factor is left,
it is proven.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import Any

from flint import fmpz_mpoly_ctx, nmod_poly

from cfgcount.ir import graphs
from cfgcount.ir.system import ONE, Number, Product, Sum, System, operands

Polynomial = Any  # in z, y and the other unknowns
MAX_UNKNOWNS = 8
_PRIME = 2**61 - 1
_MAX_ORDER = 300  # The recurrence has about (degree in z) · (degree in y) terms.
_MAX_TERMS = 3000
# The terms that a resultant might have, for each degree allowed. FLINT cannot be interrupted.
_MAX_RESULTANT = 2000


class TooLarge(Exception):
    """The derivation is given up; another engine will do."""


def _unknowns(system: System) -> tuple[list[int], list[int]]:
    """The root and a node of each cycle; and an order that makes the rest polynomials in them."""
    graph, unknowns = list(map(operands, system.nodes)), [system.root]
    while len(unknowns) <= MAX_UNKNOWNS:
        cut = [[target for target in targets if target not in unknowns] for targets in graph]
        try:
            return unknowns, graphs.successors_first(cut, unknowns)
        except graphs.CycleFound as found:
            unknowns.append(
                min(node for node in found.cycle if isinstance(system.nodes[node], Sum))
            )
    raise TooLarge


def _equations(
    system: System, unknowns: list[int], order: list[int], degree: int
) -> list[Polynomial]:
    z, *variables = fmpz_mpoly_ctx.get(("x", len(unknowns) + 1), "lex").gens()
    known: dict[int, Polynomial] = {ONE: z**0, **dict(zip(unknowns, variables, strict=True))}
    equations = []
    for index in filter(None, order):
        node = system.nodes[index]
        if isinstance(node, Product):
            value = known[node.left] * known[node.right]
        else:
            assert isinstance(node, Sum)
            value = sum(
                (int(c) * z**shift * known[target] for c, shift, target in node.terms), 0 * z
            )
        _require_small(value, degree)
        if index in unknowns:
            equations.append(known[index] - value)
        else:
            known[index] = value
    return equations


def _require_small(polynomial: Polynomial, degree: int) -> None:
    in_z, *in_unknowns = polynomial.degrees()
    if (
        in_z * max(1, *in_unknowns) > _MAX_ORDER
        or max(in_unknowns) > degree
        or len(polynomial) > _MAX_TERMS
    ):
        raise TooLarge


def _true_factor(polynomial: Polynomial, series: list[nmod_poly], length: int) -> Polynomial:
    def vanishes(factor: Polynomial) -> bool:
        total = nmod_poly([], _PRIME)
        for (shift, *powers), coefficient in factor.terms():
            term = nmod_poly([0] * int(shift) + [int(coefficient) % _PRIME], _PRIME)
            for base, power in zip(series, powers, strict=True):
                if power:
                    term = term.mul_low(base.pow_trunc(int(power), length), length)
            total += term
        return bool(total.truncate(length).is_zero())

    factors = [factor for factor, _ in polynomial.factor()[1]]
    candidates = factors if len(factors) == 1 else list(filter(vanishes, factors))
    if len(candidates) != 1:
        raise TooLarge
    return candidates[0]


def annihilator(
    system: System, rows: Sequence[Sequence[Number]], degree: int
) -> dict[tuple[int, int], int]:
    """The coefficient of each z^i · y^j in an irreducible P of at most this degree in y.

    `rows` has the first coefficients of every node. All coefficients of the system are integers.
    """
    unknowns, order = _unknowns(system)
    length = len(rows[ONE])
    series = [nmod_poly([int(count % _PRIME) for count in rows[node]], _PRIME) for node in unknowns]
    equations = [
        _true_factor(e, series, length) for e in _equations(system, unknowns, order, degree)
    ]
    for variable in range(len(unknowns), 1, -1):  # Variable 0 is z, and 1 the root.
        holding = sorted(
            (e for e in equations if e.degrees()[variable]), key=lambda e: e.degrees()[variable]
        )
        equations = [e for e in equations if not e.degrees()[variable]]
        for other in holding[1:]:
            mine, theirs = holding[0].degrees(), other.degrees()
            ceilings = [
                a * theirs[variable] + b * mine[variable] for a, b in zip(mine, theirs, strict=True)
            ]
            if prod(1 + ceiling for ceiling in ceilings[:variable]) > _MAX_RESULTANT * degree:
                raise TooLarge
            resultant = holding[0].resultant(other, variable)
            equations.append(_true_factor(resultant, series, length))
            _require_small(equations[-1], degree)
    if not equations or not equations[0].degrees()[1]:
        raise TooLarge
    return {
        (int(powers[0]), int(powers[1])): int(coefficient)
        for powers, coefficient in equations[0].terms()
    }
