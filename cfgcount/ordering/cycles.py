"""The order of an unlabelled Cycle: lexicographic, each cycle taken from its least rotation.

An item is a letter (size, index), so a cycle is a necklace. Its index follows from the number of
necklaces after it, and the necklace at an index is found letter by letter, by searching on that
number. The next necklace after a known one is mostly much cheaper: a few steps through the tree
of prenecklaces, as in the algorithm of Fredricksen, Kessler and Maiorana.
"""

from __future__ import annotations

from bisect import bisect_left
from collections import OrderedDict
from collections.abc import Callable, Sequence
from functools import cache, partial
from math import isqrt

from cfgcount.ir.program import Group
from cfgcount.ir.system import Number
from cfgcount.ordering import parts
from cfgcount.ordering.necklaces import Letter, Necklaces, period
from cfgcount.ordering.parts import Cost, Part
from cfgcount.rotations import least_rotation

# A listing asks one node for many cycles an object, each as before or the next. So many are kept.
_REMEMBERED = 1024
# Sizes and bounds can leave long dead ends among the prenecklaces. After so many steps for each
# letter, the search by index is about as cheap as going on.
_STEPS_PER_LETTER = 50

_Word = tuple[Letter, ...]


class Cycles:
    """A GroupOrder. `counts` are the group's by size, and `item_counts` those of its item."""

    def __init__(self, group: Group, counts: list[Number], item_counts: list[Number]) -> None:
        self._group = group
        self._counts = counts
        self._item_counts = item_counts
        self._sizes = parts.sizes_of(item_counts)
        self._low = max(group.low, 1)
        self._by_size: dict[int, Necklaces] = {}
        self._recent: OrderedDict[tuple[int, Number], list[Letter]] = OrderedDict()

    def cost(self, n: int) -> Cost:
        least, high = self._sizes[0], self._high(n)
        letters = self._most_letters(n)
        bits = parts.bits_of(self._counts[: n + 1])
        lengths = min(self._low - 1, letters) if high is None else high
        polynomial_bits = bits * (n - lengths * least // 2 + 1)
        one_count = parts.seconds(lengths**2 / 2, polynomial_bits)
        one_count += parts.seconds(n * n / 2, bits)
        searches = 2 * letters + 2 * isqrt(letters * bits)
        memory = parts.memory(2 * lengths, polynomial_bits) + parts.memory(2 * n, bits)
        return Cost(memory, one_count, searches * one_count)

    def items(self, whole: Part) -> list[Part]:
        n, index = whole.size, whole.rank
        word = self._recent.get((n, index))
        if word is None:
            previous = self._recent.get((n, index - 1))
            word = (previous and self._successor(previous, n)) or self._search(n, index)
            self._recent[n, index] = word
            if len(self._recent) > _REMEMBERED:
                self._recent.popitem(last=False)
        self._recent.move_to_end((n, index))
        return [Part(self._group.item, size, rank) for size, rank in word]

    def rank(self, items: Sequence[Part]) -> Number:
        n = sum(item.size for item in items)
        begin = least_rotation(items)
        word = [(item.size, item.rank) for item in (*items[begin:], *items[:begin])]
        longest = self._most_letters(n)
        later = self._necklaces(n).after(_repeated(word, longest))
        if n == 0:  # Higher powers of the same word have this size too.
            later += (longest - len(word)) // period(word)
        return self._counts[n] - 1 - later

    def _high(self, n: int) -> int | None:
        return parts.binding_max(self._group, self._sizes[0], n)

    def _most_letters(self, n: int) -> int:
        """So many letters tell any two necklaces apart when they repeat for ever.

        The exception is at size 0, where several can be powers of one word.
        """
        high = self._high(n)
        return n // self._sizes[0] if high is None else high

    def _necklaces(self, n: int) -> Necklaces:
        if n not in self._by_size:
            self._by_size[n] = Necklaces(self._item_counts, n, self._low, self._high(n))
        return self._by_size[n]

    # The necklace at an index

    def _search(self, n: int, index: Number) -> list[Letter]:
        necklaces, longest = self._necklaces(n), self._most_letters(n)
        later = self._counts[n] - 1 - index

        @cache
        def surplus(prefix: _Word) -> Number:
            """Positive if the necklace, repeated for ever, comes after this prefix."""
            return necklaces.after(prefix) - later

        word: _Word = ()
        while len(word) < longest:
            word += (self._raised_letter(word, necklaces.sizes, surplus),)
            word = _with_longest_repeat(word, longest, surplus)
        root = list(word[: period(word)])
        if n == 0:
            return root * int(longest // len(root) + surplus(word))
        return root * (n // sum(size for size, _ in root))

    def _raised_letter(
        self, word: _Word, sizes: list[int], surplus: Callable[[_Word], Number]
    ) -> Letter:
        """The letter after `word`: the least with no surplus. It does not keep the period."""

        def surplus_with(size: int, index: Number) -> Number:
            return surplus((*word, (size, index)))

        def reaches(at: int) -> bool:
            return bool(surplus_with(sizes[at], self._item_counts[sizes[at]] - 1) <= 0)

        low_size, low_index = word[-period(word)] if word else (sizes[0], -1)
        size = sizes[_first_true(reaches, bisect_left(sizes, low_size), len(sizes) - 1)]
        too_low = low_index if size == low_size else -1
        return size, _first_root(partial(surplus_with, size), too_low, self._item_counts[size] - 1)

    # The necklace after another

    def _successor(self, necklace: list[Letter], n: int) -> list[Letter] | None:
        """The next necklace, or None if it is not near."""
        word, free, repeat = list(necklace), 0, period(necklace)
        least: Letter = word[-repeat]  # that the next place can hold
        raised = False  # whether that is past the letter that would keep the period
        for _ in range(_STEPS_PER_LETTER * (len(necklace) + n)):
            letter = self._fitting(word, least, free)
            if letter is None:
                size, index = word.pop()
                free += size
                least, raised = (size, index + 1), True
                continue
            word.append(letter)
            free -= letter[0]
            if raised or letter != least:
                repeat = len(word)
            if free == 0 and len(word) % repeat == 0 and len(word) >= self._low:
                return word
            least, raised = word[-repeat], False
        return None

    def _fitting(self, word: list[Letter], least: Letter, free: int) -> Letter | None:
        """The first letter from `least` on that is no plain dead end, when size `free` is left."""
        high, length = self._group.high, len(word) + 1
        if len(word) == high:
            return None
        size, index = least
        smallest = size + 1 if index == self._item_counts[size] else size
        if high is not None:  # The places after it must be able to hold the rest.
            smallest = max(smallest, free - (high - length) * self._sizes[-1])
        at = bisect_left(self._sizes, smallest)
        if at == len(self._sizes):
            return None
        found = self._sizes[at]
        # It must leave room for more letters, each as large as the first, or else be the last.
        first = word[0][0] if word else found
        if length == high or found + max(self._low - length, 1) * first > free:
            if found > free or length < self._low or not self._item_counts[free]:
                return None
            found = free
        return found, index if found == size else 0


def _repeated(prenecklace: Sequence[Letter], length: int) -> _Word:
    """It goes on in its period up to this length, which is the least way to go on."""
    root = tuple(prenecklace[: period(prenecklace)])
    return (root * (length // len(root) + 1))[:length]


def _with_longest_repeat(word: _Word, longest: int, surplus: Callable[[_Word], Number]) -> _Word:
    """The word, gone on in its period for as long as it has no surplus."""
    whole = _repeated(word, longest)
    length = _first_true(lambda at: surplus(whole[: at + 1]) > 0, len(word), longest)
    return whole[:length]


def _first_true(holds: Callable[[int], bool], start: int, stop: int) -> int:
    """Where a predicate turns true, or else `stop`. That is mostly near, so the steps double."""
    low = high = start
    while high < stop and not holds(high):
        low = high + 1
        high = min(2 * high - start + 1, stop)
    return bisect_left(range(stop), True, low, high, key=holds)


def _first_root(function: Callable[[Number], Number], low: Number, high: Number) -> Number:
    """The first integer at which a falling function is at most 0. It is past `low`, up to `high`.

    The function is a polynomial, mostly of low degree, so a secant lands near. Every other step
    halves the range, which bounds the worst case.
    """
    secant = True
    while high - low > 1:
        if secant:
            step = (high - low) * function(low) // (function(low) - function(high))
            guess = min(low + step + 1, high - 1)
        else:
            guess = (low + high) // 2
        if function(guess) > 0:
            low = guess
        else:
            high = guess
        secant = not secant
    return high
