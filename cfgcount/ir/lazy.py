"""Lists whose items are made only if someone reads one. A count of a long spec reads none."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import TypeVar, overload

T = TypeVar("T")
INT_BYTES = 4


class Lazy(Sequence[T]):
    """The list that `make` returns, of a length that is known beforehand."""

    def __init__(self, length: int, make: Callable[[], list[T]]) -> None:
        self._length = length
        self._make = make

    @cached_property
    def _items(self) -> list[T]:
        return self._make()

    def __len__(self) -> int:
        return self._length

    @overload
    def __getitem__(self, index: int) -> T: ...

    @overload
    def __getitem__(self, index: slice) -> list[T]: ...

    def __getitem__(self, index: int | slice) -> T | list[T]:
        return self._items[index]

    def __iter__(self) -> Iterator[T]:
        return iter(self._items)

    def __reversed__(self) -> Iterator[T]:
        return reversed(self._items)

    def __contains__(self, item: object) -> bool:
        return item in self._items

    def __eq__(self, other: object) -> bool:
        return isinstance(other, list | Lazy) and self._items == list(other)

    def __repr__(self) -> str:
        return repr(self._items)


def ints(data: bytes) -> Sequence[int]:
    """A view of native 32-bit integers."""
    return memoryview(data).cast("i")


def rows(data: bytes, width: int) -> Iterator[tuple[int, ...]]:
    """The integers of `data`, so many at a time: the fields of each C struct."""
    return zip(*[iter(ints(data))] * width, strict=True)
