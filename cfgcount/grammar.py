"""A compiled spec, and all that can be asked of it."""

from __future__ import annotations

import os
import struct
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import BinaryIO
from warnings import warn

from cfgcount import limits
from cfgcount.compiler.erase import erase
from cfgcount.compiler.program import Program
from cfgcount.compiler.system import Number
from cfgcount.compiler.translate import Translation
from cfgcount.compiler.wellfounded import checked
from cfgcount.counting.cache import Entry
from cfgcount.counting.counter import Counter
from cfgcount.errors import Error
from cfgcount.formats import custom
from cfgcount.formats.term import Term
from cfgcount.formats.tokens import LEAF, SPELLINGS
from cfgcount.sampling.layout import lay_out
from cfgcount.sampling.native import Phrasebook
from cfgcount.sampling.plan import END_OF_OBJECT, Plan
from cfgcount.sampling.randomness import key_of
from cfgcount.sampling.sampler import Sampler, sampler_for, stream
from cfgcount.spec.parser import parse
from cfgcount.spec.spec import Spec

MAX_SAMPLES = 2**62
_AHEAD = 1.25  # A caller who asks for one size after another gets this much more at a time.


def compile(
    spec: Spec | str,
    *,
    start: str | None = None,
    threads: int | None = None,
    file: str | None = None,
    cache: bool = False,
) -> Grammar:
    """Checks a Spec, or its text, and makes it ready to count and sample.

    `threads` is all cores by default. `file` is the name that errors give to a text. With `cache`, the
    program and its counts are kept on disk, as the commands do.
    """
    if not isinstance(spec, Spec | str):
        raise Error(f"compile takes a Spec or its text, not a {type(spec).__name__}")
    entry = Entry(str(spec), start) if cache else None
    program = entry.program() if entry else None
    if program is None:
        parsed = parse(spec, file=file) if isinstance(spec, str) else spec
        program = checked(Translation(parsed, parsed.start if start is None else start))
        if entry:
            entry.store_program(program)
    for note in program.notes:
        warn(note, stacklevel=2)
    return Grammar(program, limits.threads(threads), entry)


class Grammar:
    """Made by `compile`. It keeps its tables, so a second question is cheaper than the first."""

    def __init__(self, _program: Program, _threads: int, _entry: Entry | None) -> None:
        self._program = _program
        self._threads = _threads
        self._entry = _entry
        self._reach = 0  # the largest size that this object has had to compute
        self._sampler: Sampler | None = None

    @property
    def start(self) -> str:
        return self._program.rules[self._program.start - 1]

    @property
    def meta(self) -> dict[str, str]:
        return dict(self._program.meta)

    @cached_property
    def terminals(self) -> tuple[Term, ...]:
        """Each atom, mark and literal that the rules use, once for each way in which it is tagged."""
        leaves = dict.fromkeys(token._replace(role=LEAF) for token in self._program.tokens if token.is_terminal)
        return tuple(Term((leaf,)) for leaf in leaves)

    def __repr__(self) -> str:
        return f"<Grammar of {self.start}, {len(self._program.rules)} rules>"

    def count(self, n: int) -> Number:
        """The number of objects of size n, as a `gmpy2.mpz`."""
        n = limits.size(n)
        return self._counts(range(n, n + 1))[0]

    def counts(self, n: int) -> list[Number]:
        """The numbers of objects of sizes 0 to n."""
        return self._counts(range(limits.size(n) + 1))

    def sample(self, n: int, *, seed: int | None = None) -> Term:
        """One object of size n, exactly uniform: the first of `samples` with that seed."""
        return next(self.samples(n, 1, seed=seed))

    def samples(self, n: int, count: int, *, seed: int | None = None) -> Iterator[Term]:
        """Independent objects of size n. Object i depends on the seed and on i, not on `count`."""
        plan = self._plan
        book = Phrasebook([struct.pack("i", phrase) for phrase in range(len(plan.phrases))])

        def terms(text: bytes) -> Iterator[Term]:
            trace, first = memoryview(text).cast("i").tolist(), 0
            while first < len(trace):
                end = trace.index(END_OF_OBJECT, first)
                yield plan.term(trace[first:end])
                first = end + 1

        return (term for text in self._stream(n, count, seed, book) for term in terms(text))

    def write_samples(
        self, file: BinaryIO, n: int, count: int, *, seed: int | None = None, format: str = "term"
    ) -> None:
        """Writes the same objects as `samples` in UTF-8, many times faster, and in constant memory."""
        if format not in SPELLINGS:
            writer = custom.make(format, self, count)
            self._write(file, writer, self.samples(n, count, seed=seed))
            return
        spelt = {token: SPELLINGS[format](token) for token in set().union(*self._plan.phrases)}
        texts = ["".join(map(spelt.__getitem__, phrase)).encode() for phrase in self._plan.phrases]
        texts[END_OF_OBJECT] = b"\n"
        for text in self._stream(n, count, seed, Phrasebook(texts)):
            file.write(text)

    @staticmethod
    def _write(file: BinaryIO, writer: custom.Format, terms: Iterable[Term]) -> None:
        file.write(writer.header().encode())
        for index, term in enumerate(terms):
            file.write(writer.text(term, index).encode())
        file.write(writer.footer().encode())

    @cached_property
    def _counter(self) -> Counter:
        return Counter(erase(self._program, {})[0], self._program.start, self._program.labelled)

    @cached_property
    def _known(self) -> dict[int, Number]:
        return self._entry.counts() if self._entry else {}

    def _counts(self, sizes: range) -> list[Number]:
        if not all(n in self._known for n in reversed(sizes)):
            ahead = int(_AHEAD * self._reach)
            wanted = range(sizes[0], ahead + 1) if self._reach < sizes[-1] < ahead else sizes
            self._known.update(self._counter.counts(wanted, self._threads))
            self._reach = wanted[-1]
            if self._entry:
                self._entry.store_counts(self._known)
        return [self._known[n] for n in sizes]

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self._program)

    def _stream(self, n: int, count: int, seed: int | None, book: Phrasebook) -> Iterator[bytes]:
        n, count = limits.size(n), limits.whole(count, "the number of samples")
        if count > MAX_SAMPLES:
            raise Error("the number of samples is past the limit of 2^62")
        key = os.urandom(32) if seed is None else key_of(limits.whole(seed, "the seed"))
        sampler = self._sampler
        if sampler is None or sampler.n != n:
            sampler = self._sampler = sampler_for(lay_out(self._plan, {}), n, self.start)
        return stream(sampler, book, key, count, self._threads, lambda text, first: text)
