"""All counts of B or R, in process.

Usage: series.py TOOL B|R N. Prints the seconds and a checksum.
"""

import json
import sys
import time

tool, name, top = sys.argv[1], sys.argv[2], int(sys.argv[3])


def with_cfgcount(n: int) -> list:
    import cfgcount

    rules = {"B": "B = Z + B*B", "R": "R = A*B + A + B + R*R; A = Z + A*A; B = Z + B*B"}
    return cfgcount.compile(rules[name]).counts(n)


def with_newton(n: int) -> list:
    """As an expert would: A is B, and the inverse of the derivative is updated too."""
    from flint import fmpz_poly

    def solve(source: fmpz_poly) -> fmpz_poly:  # y = source + y²
        lengths = [n + 1]
        while lengths[-1] > 1:
            lengths.append((lengths[-1] + 1) // 2)
        y, inverse, known = fmpz_poly([]), fmpz_poly([1]), 1
        for length in reversed(lengths[:-1]):
            residual = (source.truncate(length) + y.mul_low(y, length) - y).right_shift(known)
            y += residual.mul_low(inverse, length - known).left_shift(known)
            if length <= n:
                error = (1 - inverse.mul_low(1 - 2 * y, length)).right_shift(known)
                inverse += inverse.mul_low(error, length - known).left_shift(known)
            known = length
        return y

    z = fmpz_poly([0, 1])
    b = solve(z)
    return (b if name == "B" else solve(3 * b - z)).coeffs()  # A·B + A + B is (B − z) + 2B.


def with_sage(n: int) -> list:
    import passagemath_combinat  # noqa: F401
    import passagemath_flint  # noqa: F401
    from sage.rings.integer_ring import ZZ
    from sage.rings.lazy_series_ring import LazyPowerSeriesRing

    ring = LazyPowerSeriesRing(ZZ, "z", sparse=False)
    a, b, r = (ring.undefined(valuation=1) for _ in range(3))
    a.define(ring.gen() + a * a)
    b.define(ring.gen() + b * b)
    r.define(a * b + a + b + r * r)
    return [(b if name == "B" else r)[size] for size in range(n + 1)]


def with_combstruct(n: int) -> list:
    from combstruct import compute_terms

    more = ", A = Union(Z, Prod(A, A)), R = Union(Prod(A, B), A, B, Prod(R, R))" * (name == "R")
    return compute_terms(
        f"{{B = Union(Z, Prod(B, B)){more}}}", labelled=False, term_count=n + 1, symbol=name
    )


compute = globals()[f"with_{tool}"]
compute(20)  # Imports are not timed, and the best of several runs leaves out any that come late.
times: list[float] = []
while not times or (len(times) < 20 and sum(times) < 3):
    began = time.perf_counter()
    counts = compute(top)
    times.append(time.perf_counter() - began)
print(
    json.dumps(
        [min(times), sum(size * int(count) for size, count in enumerate(counts)) % (2**61 - 1)]
    )
)
