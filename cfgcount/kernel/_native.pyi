from array import array

_Ints = array[int]
_Floats = array[float]
_Equations = tuple[_Ints, _Ints, _Ints, int]  # nodes, terms, ends of blocks, n
_ExactPlan = tuple[
    _Ints, _Ints, bytes, int, _Floats, _Floats, _Floats, int, float, _Ints, _Ints, int
]
_WindowPlan = tuple[_Ints, _Ints, bytes, int, _Ints, int, int, int]
_Request = tuple[tuple[bytes, _Ints], bytes, int, int, int, _Ints]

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
def combine_residues(
    residues: _Floats, primes: _Floats, scales: _Floats, basis: bytes, out: bytearray, /
) -> None: ...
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
def draw_exact_size(plan: _ExactPlan, request: _Request | None, /) -> tuple[bytes, int]: ...
def draw_in_window(plan: _WindowPlan, request: _Request, /) -> tuple[bytes, int]: ...
