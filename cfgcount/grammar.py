"""The public face of a compiled spec.

A method checks its arguments, takes the grammar's lock, sets the arithmetic to its defaults, and
asks a stage of the Pipeline.
"""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from threading import RLock
from typing import TYPE_CHECKING, Any, BinaryIO
from warnings import warn

from gmpy2 import mpq

from cfgcount import arithmetic, limits
from cfgcount.errors import Error, require_type
from cfgcount.formats.term import Term
from cfgcount.ir.system import Number
from cfgcount.loading import Given, imported, load
from cfgcount.pipeline import Pipeline
from cfgcount.spec.spec import Spec

if TYPE_CHECKING:
    from cfgcount.analysis.asymptotics.formula import Asymptotics
    from cfgcount.analysis.statistics.population import Stats
    from cfgcount.conditioning.conditioner import Conditioned, Conditioner
    from cfgcount.conditioning.parts import Tree
    from cfgcount.exactly import Exactly
    from cfgcount.sampling.requests import Request
    from cfgcount.words.public import Words

_TERMINALS = 'terminals as text, such as "duplication+loss"'


def compile(
    spec: Spec | str,
    *,
    start: str | None = None,
    labelled: bool = False,
    threads: int | None = None,
    file: str | os.PathLike[str] | None = None,
    cache: bool = False,
    syntax: str | None = None,
    alphabet: str | None = None,
) -> Grammar:
    """Checks a Spec, or its text, and returns a Grammar that is ready to count and sample.

    `start` and `labelled` override the spec's own lines. `threads` is all cores by default. `file`
    is the name that errors give to a text. With `cache`, the program and its counts are kept on
    disk, as the commands do. `syntax` and `alphabet` are as in `parse`. Raises an Error, with its
    place, for a fault in the spec.
    """
    require_type(spec, Spec | str, "compile takes a Spec or its text")
    require_type(start, str | None, "start is the name of a rule")
    cores = limits.threads(threads)
    with arithmetic.standard():
        given = Given(spec, start, bool(labelled), None if file is None else str(file))
        loaded = load(imported(given, syntax, alphabet), cache)
    for note in loaded.program.notes:
        warn(note, stacklevel=2)
    return Grammar(Pipeline(loaded, {}, cores), threads)


def pipeline_of(grammar: Grammar) -> Pipeline:
    """For the commands of this package, which run in one thread."""
    return grammar._pipeline  # noqa: SLF001 (This module owns it.)


class Grammar:
    """Made by `compile`. It keeps its tables, so a second question is cheaper than the first.

    Threads may share one, and it pickles, without its tables. A method raises an Error for a bad
    argument, or for a job that is past a limit.
    """

    def __init__(self, _pipeline: Pipeline, _threads: int | None) -> None:
        self._pipeline = _pipeline
        self._threads = _threads  # as asked for: another machine may have other cores
        self._lock = RLock()
        self._exactly: Exactly | None = None
        self._demand = ""  # which that meets

    @contextmanager
    def _stages(self) -> Iterator[Pipeline]:
        with self._lock, arithmetic.standard():
            yield self._pipeline

    def __reduce__(self) -> tuple[Any, ...]:
        """As its text, which every later release can read."""
        given = self._pipeline.loaded.given
        weights = {str(selector): w for selector, w in self._pipeline.given.items()}
        options = {"start": given.start, "labelled": given.labelled, "file": given.file}
        return _unpickled, (str(given.spec), options | {"threads": self._threads}, weights)

    def __repr__(self) -> str:
        return f"<Grammar of {self.start}, {len(self._pipeline.program.rules)} rules>"

    @property
    def start(self) -> str:
        """The name of the start rule."""
        return self._pipeline.program.name

    @property
    def meta(self) -> dict[str, str]:
        """The spec's `meta` lines."""
        return dict(self._pipeline.program.meta)

    @property
    def terminals(self) -> tuple[Term, ...]:
        """Each atom, mark and literal that the rules use, once for each way that it is tagged."""
        with self._lock:
            return self._pipeline.terminals

    @cached_property
    def words(self) -> Words:
        """Counts and samples of the objects' texts, each taken once; parses; and ambiguity."""
        from cfgcount.words.public import Words

        return Words(self, self._stages)

    def weighted(self, weights: Mapping[str, object]) -> Grammar:
        """The grammar with these weights and no others: `{"loss": "1/2", "transfer[A]": 0.1}`.

        Here and in all patterns, the name of a rule stands for each use of that rule.
        """
        _require_settings(weights, "weights")
        with self._stages() as stages:
            return Grammar(stages.weighted(weights), self._threads)

    # Counts

    def count(self, n: int | range, *, exactly: Mapping[str, int] | None = None) -> Number:
        """The number of objects of size n, a `gmpy2.mpz`. With weights, their total as an `mpq`.

        With `exactly`, as `{"loss": 3}`, of only those that hold so many of these terminals.
        Here, in samples and in statistics, n may be a `range`, for the objects of all its sizes.
        """
        return sum(self._counts(limits.sizes(n), exactly))

    def counts(self, n: int, *, exactly: Mapping[str, int] | None = None) -> list[Number]:
        """The counts of sizes 0 to n, each as `count` gives it."""
        return self._counts(range(limits.size(n) + 1), exactly)

    def _counts(self, sizes: range, exactly: Mapping[str, int] | None) -> list[Number]:
        with self._stages() as stages:
            found = (self._restricted(exactly) or stages).counts(sizes)
            return list(map(mpq, found)) if stages.given else found

    def _restricted(self, exactly: Mapping[str, int] | None) -> Exactly | None:
        """None if nothing is demanded. The last one is kept, with its tables."""
        if exactly is not None:
            require_type(exactly, Mapping, 'exactly is a mapping, such as {"loss": 3}')
        if not exactly:
            return None
        from cfgcount.analysis.statistics import quotas
        from cfgcount.exactly import Exactly

        _require_settings(exactly, "numbers")
        demand = repr(dict(exactly))
        if self._exactly is None or self._demand != demand:
            stages, numbers = self._pipeline.naming(exactly)
            self._exactly = Exactly(stages, quotas.parsed(stages.program, numbers))
            self._demand = demand
        return self._exactly

    # Samples

    def sample(
        self,
        n: int | range,
        *,
        seed: int | None = None,
        tolerance: float | None = None,
        exactly: Mapping[str, int] | None = None,
    ) -> Term:
        """One object of size n: the first of `samples` with that seed."""
        return next(self.samples(n, 1, seed=seed, tolerance=tolerance, exactly=exactly))

    def samples(
        self,
        n: int | range,
        count: int,
        *,
        seed: int | None = None,
        distinct: bool = False,
        tolerance: float | None = None,
        exactly: Mapping[str, int] | None = None,
    ) -> Iterator[Term]:
        """So many objects of size n, exactly uniform, or in proportion to their weights.

        Object i depends on the seed and on i, not on `count`. With `distinct`, none comes twice.
        With a `tolerance` such as 0.05, the size is within that share of n, and the time is linear.
        `exactly` is as in `count`. Raises an Error if there are no such objects.
        """
        with self._stages() as stages:
            request = self._request(n, count, seed, distinct, tolerance)
            return (self._restricted(exactly) or stages.samplers).terms(request)

    def write_samples(
        self,
        file: BinaryIO,
        n: int | range,
        count: int,
        *,
        seed: int | None = None,
        distinct: bool = False,
        tolerance: float | None = None,
        exactly: Mapping[str, int] | None = None,
        format: str = "term",
        end: bytes = b"\n",
    ) -> None:
        """Writes the objects of `samples` to a binary file, in UTF-8, many times faster.

        `end` follows each object.
        """
        from cfgcount.sampling import records

        records.require_writable(file, format, end)
        with self._stages() as stages:
            request = self._request(n, count, seed, distinct, tolerance)
            source = self._restricted(exactly) or stages.samplers
            pieces = records.written(source, request, format, self, end)
        file.writelines(pieces)

    def _request(
        self, n: int | range, count: int, seed: int | None, distinct: bool, tolerance: float | None
    ) -> Request:
        from cfgcount.sampling.requests import Request

        if distinct:
            self._pipeline.require_unweighted("drawing without replacement")
        return Request(n, count, seed, bool(distinct), tolerance)

    # Conditioning on data

    def given_tree(
        self, tree: Tree, *, costs: Mapping[str, object] | None = None, unrooted: bool = False
    ) -> Conditioned:
        """The objects of least cost that are this tree of atoms, once all else is pruned away.

        `tree` is nested tuples whose leaves name atoms, as `(("a[x]", "b"), "b")`. The order of
        children does not matter, and a node of over two stands for all of its resolutions. With
        `unrooted`, so does the tree for all of its rootings. `costs` are like weights, but add up,
        and without them every object that fits is taken in. Threads can do many trees at once.
        """
        with arithmetic.standard():
            return self._conditioner(costs, for_trees=True).given_tree(tree, bool(unrooted))

    def given_atoms(
        self, counts: Mapping[str, int], *, costs: Mapping[str, object] | None = None
    ) -> Conditioned:
        """The objects of least cost that hold so many of each atom, as `{"a[x]": 2}`, and no other.

        `costs` are as in `given_tree`.
        """
        _require_settings(counts, "counts")
        with arithmetic.standard():
            return self._conditioner(costs, for_trees=False).given_atoms(counts)

    def _conditioner(self, costs: Mapping[str, object] | None, for_trees: bool) -> Conditioner:
        if costs is not None:
            _require_settings(costs, "costs")
        with self._lock:
            return self._pipeline.conditioner(costs or {}, for_trees)

    # The order of objects

    def enumerate(self, n: int) -> Iterator[Term]:
        """All objects of size n, in order."""
        with self._stages() as stages:
            traces = stages.order.all(limits.size(n))
        return map(stages.order.productions.term, self._in_turns(traces))

    def _in_turns(self, traces: Iterator[list[int]]) -> Iterator[list[int]]:
        """Other threads may use the order between two objects."""
        while True:
            with self._stages():
                trace = next(traces, None)
            if trace is None:
                return
            yield trace

    def unrank(self, n: int, index: int) -> Term:
        """The object of size n at this index, from 0. Raises an Error if there is none."""
        with self._stages() as stages:
            trace = stages.order.at(limits.size(n), limits.whole(index, "the index"))
            return stages.order.productions.term(trace)

    def rank(self, term: Term | str) -> Number:
        """The index of an object among those of its size.

        A text is in the format `derivation` or `term`. Raises an Error if it is no object of the
        spec, or if several objects share it.
        """
        require_type(term, Term | str, "rank takes a Term or its text")
        with self._stages() as stages:
            return stages.ranker.rank(term if isinstance(term, str) else f"{term:derivation}")

    # Analysis

    def stats(self, n: int | range, of: str) -> Stats:
        """How many of the terminals `of` the objects of size n hold.

        The result has the exact `distribution`, `mean` and `variance`.
        """
        require_type(of, str, f"`of` names {_TERMINALS}")
        with self._stages() as stages:
            population, chosen = stages.measuring(n, of)
            return population.stats(chosen)

    def moments(self, n: int | range, of: str) -> tuple[float, float]:
        """The mean and variance of `stats`, to at least 4 digits: far cheaper at large n."""
        require_type(of, str, f"`of` names {_TERMINALS}")
        with self._stages() as stages:
            population, chosen = stages.measuring(n, of)
            return population.moments(chosen)

    def tune(self, n: int | range, targets: Mapping[str, object]) -> dict[str, Number]:
        """The weights, for `weighted`, at which these terminals have these means at size n.

        Raises an Error, with the range that can be reached, if no weights give the means.
        """
        from cfgcount.analysis.statistics.tuning import tune

        _require_settings(targets, "targets")
        with self._stages() as stages:
            marked, means = stages.naming(targets)
            return tune(marked.population(n), stages.given, means)

    def asymptotics(self, digits: int = 15) -> Asymptotics:
        """count(n) ~ `constant` · `growth`ⁿ · n^`exponent`, to so many significant digits.

        In a labelled spec the formula is that of count(n) / n!. What is unknown is None, and the
        `note` says why.
        """
        digits = limits.whole(digits, "the number of digits", 1)
        if digits > limits.MAX_DIGITS:
            raise Error(f"the number of digits is past the limit of {limits.MAX_DIGITS:,}")
        with self._stages() as stages:
            return stages.analysis.asymptotics(digits)

    def growth(self) -> tuple[float, tuple[str, ...]]:
        """The growth alone, to 10 digits and faster, and the rules that it comes from."""
        with self._stages() as stages:
            return stages.analysis.growth()


def _unpickled(text: str, options: dict[str, Any], weights: Mapping[str, object]) -> Grammar:
    """Users' pickles name this function, so it keeps its name and its arguments."""
    grammar = compile(text, syntax="grm", **options)
    return grammar.weighted(weights) if weights else grammar


def _require_settings(settings: Mapping[str, object], what: str) -> None:
    require_type(settings, Mapping, f'the {what} are a mapping, such as {{"loss": 0.5}}')
    for key in settings:
        require_type(key, str, f"a key of the {what} names {_TERMINALS}")
