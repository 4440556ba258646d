"""What a caller asks of sampling, checked, and the sampler that serves it."""

from __future__ import annotations

import copy
import hashlib
import math
import os
from collections.abc import Callable, Iterator
from itertools import islice
from typing import TYPE_CHECKING

from cfgcount import arithmetic, limits
from cfgcount.compiler.erase import Erased, Weights
from cfgcount.compiler.lower import Lowered
from cfgcount.compiler.weights import rational
from cfgcount.counting import choose
from cfgcount.errors import Error
from cfgcount.formats.custom import Format
from cfgcount.formats.term import Term
from cfgcount.ir.system import Number
from cfgcount.randomness import key_of
from cfgcount.sampling import output
from cfgcount.sampling.native import NativeSampler, Phrasebook
from cfgcount.sampling.productions import Productions, Trace
from cfgcount.sampling.sampler import ExactSampler, Sampler, sampler_for, stream
from cfgcount.sampling.sizes import MixedSampler, Sizes
from cfgcount.sampling.tablemap import TableMap

if TYPE_CHECKING:
    from cfgcount.analysis.asymptotics.formula import Analysis

MAX_SAMPLES = 2**62
_BYTES_A_DIGEST = 150


class Request:
    """`n` is the largest of the `sizes`, and `end` follows each object in a format of tokens."""

    end = b"\n"

    def __init__(
        self, n: int | range, count: int, seed: int | None, distinct: bool, tolerance: object
    ) -> None:
        self.sizes = limits.sizes(n)
        self.n = self.sizes[-1]
        self.count = limits.whole(count, "the number of samples")
        self.distinct = distinct
        self.key = os.urandom(32) if seed is None else key_of(limits.whole(seed, "the seed"))
        share = 0 if tolerance is None else rational(tolerance, "the tolerance")
        if self.count > MAX_SAMPLES:
            raise Error("the number of samples is past the limit of 2^62")
        if share >= 1:
            raise Error("the tolerance is a share of the size, so it must be below 1: 0.05 is 5%")
        if share and distinct:
            raise Error("drawing without replacement does not go with a tolerance")
        if share and self.sizes[1:]:
            raise Error("a range of sizes does not go with a tolerance")
        self.window: range | None = None
        if share:
            self.window = range(
                math.ceil(self.n * (1 - share)), math.floor(self.n * (1 + share)) + 1
            )

    def ending(self, end: bytes) -> Request:
        """The same, with another end after each object."""
        other = copy.copy(self)
        other.end = end
        return other

    def endless(self) -> Request:
        """The stream of which this takes the first objects, with any repeats."""
        other = copy.copy(self)
        other.count, other.distinct = MAX_SAMPLES, False
        return other

    def at_size(self, n: int) -> Request:
        """Enough objects of one size, independent of those of the other sizes."""
        other = self.endless() if self.distinct else copy.copy(self)
        other.n, other.sizes = n, range(n, n + 1)
        other.key = hashlib.sha256(self.key + f"size {n}".encode()).digest()
        return other

    def require_memory(self) -> None:
        """For drawing without replacement."""
        limits.require_memory(_BYTES_A_DIGEST * self.count, "remembering so many objects")

    def require_enough(self, found: Number, what: str = "objects", but: str = "") -> None:
        """Raises an Error if so many are too few to draw without replacement."""
        if found < self.count:
            sizes = limits.sizes_text(self.sizes)
            raise Error(f"there are only {found} {what} of {sizes}{but}, fewer than {self.count}")


class Samplers:
    """Serves the requests on one weighted program, and keeps the last sampler.

    A method finds its sampler at once, so any error comes then. What it returns touches nothing
    that is shared, so it may be read without the grammar's lock.
    """

    def __init__(
        self,
        productions: Productions,
        weights: Weights,
        unlowered: Erased,
        threads: int,
        counts: Callable[[range], list[Number]],
        analysis: Callable[[], Analysis],
    ) -> None:
        self._productions, self._weights, self._unlowered = productions, weights, unlowered
        self._threads, self._counts, self._analysis = threads, counts, analysis
        self._table_map: TableMap | None = None
        self._last: dict[tuple[range, range | None], Sampler] = {}

    def table_map(self, n: int) -> TableMap:
        """No larger one serves, since an object must not depend on what was asked before."""
        known = self._table_map
        if known is None or known.lowered.horizon not in (n, limits.MAX_SIZE):
            program = self._productions.program
            lowered = Lowered(program, self._weights, n, self._unlowered, "samples")
            known = self._table_map = TableMap(self._productions, lowered)
        return known

    def traces(self, request: Request, sampler: Sampler | None = None) -> Iterator[Trace]:
        """A caller who brings a sampler has seen to it that there are enough distinct objects."""
        if request.distinct and sampler is None:
            self._require_enough(request)
        count = MAX_SAMPLES if request.distinct else request.count
        book = output.numbered(self._productions)
        drawn = output.traces(self._batches(request, sampler, count, book, bytes))
        if request.distinct:
            return islice(output.without_repeats(drawn, output.packed), request.count)
        return drawn

    def terms(self, request: Request) -> Iterator[Term]:
        return map(self._productions.term, self.traces(request))

    def text(
        self, request: Request, format: str | Format, sampler: Sampler | None = None
    ) -> Iterator[bytes]:
        """Where it can, the threads that draw the objects write their text too."""
        productions = self._productions
        if not request.distinct and not productions.program.labelled:
            if isinstance(format, str):
                book = output.spelt(productions, format, request.end)
                return self._batches(request, sampler, request.count, book, bytes)
            coded = choose.on_kernel() and not productions.has_bytes  # A byte is no terminal.
            if coded and (finish := format.batch_writer()):
                book = output.coded(productions)
                batches = self._batches(request, sampler, request.count, book, finish)
                return output.framed(format, batches)
        return output.text(productions, self.traces(request, sampler), format, request.end)

    def _batches(
        self,
        request: Request,
        sampler: Sampler | None,
        count: int,
        book: Phrasebook,
        finish: Callable[[bytes], bytes],
    ) -> Iterator[bytes]:
        sampler = sampler or self._sampler(request)
        batches = stream(sampler, book, request.key, count, self._threads, finish)
        return arithmetic.in_standard(batches)

    def _sampler(self, request: Request) -> Sampler:
        n, sizes, window = request.n, request.sizes, request.window
        sampler = self._last.get((sizes, window))
        if sampler is None and sizes[1:]:
            mixture = Sizes(self._productions.program.name, sizes, self._counts(sizes))
            largest = mixture.present[-1]
            sampler = MixedSampler(mixture, sampler_for(self.table_map(largest), largest))
        if sampler is None and window:
            from cfgcount.sampling.boltzmann import BoltzmannSampler

            sampler = BoltzmannSampler(
                self._productions, self._weights, self._analysis(), n, window
            )
        sampler = sampler or sampler_for(self.table_map(n), n)
        self._last = {(sizes, window): sampler}
        return sampler

    def has_plenty(self, request: Request) -> bool:
        """Whether the tables show more objects than are asked for, without an exact count."""
        sampler = self._sampler(request)
        if not isinstance(sampler, ExactSampler | NativeSampler):
            return False
        return sampler.log2(request.n) >= math.log2(request.count + 1) + 1

    def _require_enough(self, request: Request) -> None:
        request.require_memory()
        if not self.has_plenty(request):
            request.require_enough(sum(self._counts(request.sizes)))
