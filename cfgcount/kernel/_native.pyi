from array import array

_Ints = array[int]
_Floats = array[float]
_Equations = tuple[_Ints, _Ints, _Ints, int]  # nodes, terms, ends of blocks, n
_Plan = tuple[_Ints, _Ints, _Floats, bytes, _Floats, _Floats, int, int, float]

def has_avx2() -> bool: ...
def count_modulo(
    equations: _Equations,
    avx2: bool,
    primes: _Floats,
    coefficients: _Floats,
    root: int,
    first: int,
    residues: _Floats,
    control: _Ints,
    /,
) -> None: ...
def combine_residues(residues: _Floats, primes: _Floats, scales: _Floats, basis: bytes, out: bytearray, /) -> None: ...
def fill_bounds(
    equations: _Equations,
    avx2: bool,
    coefficients: _Floats,
    slack: float,
    mantissas: _Floats,
    exponents: _Floats,
    control: _Ints,
    /,
) -> None: ...
def draw_objects(
    plan: _Plan, phrases: tuple[bytes, _Ints], key: bytes, first: int, end: int, limit: int, control: _Ints, /
) -> tuple[bytes, int]: ...
