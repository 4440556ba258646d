from array import array

def write(
    as_events: bool,
    terminals: array[int],
    species: array[int],
    text: bytes,
    columns: int,
    codes: bytes,
    /,
) -> bytes | None: ...
