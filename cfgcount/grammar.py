"""A compiled spec, and all that can be asked of it."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, BinaryIO
from warnings import warn

from gmpy2 import mpq

from cfgcount import limits
from cfgcount.cache import Entry
from cfgcount.compiler import weights as weighting
from cfgcount.compiler.erase import Erased, erased
from cfgcount.compiler.translate import Translation
from cfgcount.compiler.wellfounded import checked
from cfgcount.counting.counter import Counter
from cfgcount.errors import Error
from cfgcount.formats import custom
from cfgcount.formats.term import Term
from cfgcount.importers.syntax import parse
from cfgcount.ir.program import Group, Program
from cfgcount.ir.system import Number
from cfgcount.spec.spec import Spec

if TYPE_CHECKING:  # These are imported when they are used, to keep start-up short.
    from cfgcount.analysis.asymptotics.formula import Analysis, Asymptotics
    from cfgcount.analysis.statistics.population import Population, Stats
    from cfgcount.ordering.order import Order
    from cfgcount.ordering.ranking import Ranker
    from cfgcount.sampling.productions import Productions
    from cfgcount.sampling.requests import Request, Samplers

_AHEAD = 1.25  # A caller who asks for one size after another gets this much more at a time.


def compile(
    spec: Spec | str,
    *,
    start: str | None = None,
    labelled: bool = False,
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

    def parsed() -> Spec:
        return (parse(spec, file=file, labelled=labelled) if isinstance(spec, str) else spec)._with(
            start, labelled
        )

    entry = Entry(str(spec), start, labelled) if cache else None
    program, equations = entry.program() if entry else None, None
    if program is None:
        translation = Translation(parsed())
        program, equations = translation.program, checked(translation)
        if entry:
            entry.store_program(program)
    for note in program.notes:
        warn(note, stacklevel=2)
    grammar = Grammar(program, parsed, limits.threads(threads), entry, {})
    if equations:
        grammar._erased = equations
    return grammar


class Grammar:
    """Made by `compile`. It keeps its tables, so a second question is cheaper than the first."""

    def __init__(
        self,
        _program: Program,
        _spec: Callable[[], Spec],
        _threads: int,
        _entry: Entry | None,
        _given: Mapping[weighting.Selector, Number],
    ) -> None:
        self._program, self._spec, self._threads, self._entry = _program, _spec, _threads, _entry
        self._given = _given
        self._weights = weighting.by_token(_program, _given)
        self._reach = 0  # the largest size that this object has had to compute

    @property
    def start(self) -> str:
        return self._program.name

    @property
    def meta(self) -> dict[str, str]:
        return dict(self._program.meta)

    @cached_property
    def terminals(self) -> tuple[Term, ...]:
        """Each atom, mark and literal that the rules use, once for each way in which it is tagged."""
        return tuple(Term((leaf,)) for leaf in self._program.leaves())

    def __repr__(self) -> str:
        return f"<Grammar of {self.start}, {len(self._program.rules)} rules>"

    def weighted(self, weights: Mapping[str, object]) -> Grammar:
        """The grammar with these weights and no others, such as `{"loss": "1/2", "transfer[A]": 0.1}`."""
        self._require_plain("weights", labelled=True, groups=self._program.labelled)
        given = weighting.parsed(self._program, weights)
        return Grammar(self._program, self._spec, self._threads, None, given)

    # Counts

    def count(self, n: int) -> Number:
        """The number of objects of size n, as a `gmpy2.mpz`; with weights their total, as a `gmpy2.mpq`."""
        n = limits.size(n)
        return self._counts(range(n, n + 1))[0]

    def counts(self, n: int) -> list[Number]:
        """The counts of sizes 0 to n."""
        return self._counts(range(limits.size(n) + 1))

    @cached_property
    def _erased(self) -> Erased:
        return erased(self._program, self._weights)

    @cached_property
    def _counter(self) -> Counter:
        return Counter(self._erased.equations, self._program.start, self._program.labelled)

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
        return [mpq(self._known[n]) if self._given else self._known[n] for n in sizes]

    # Samples

    def sample(self, n: int, *, seed: int | None = None, tolerance: float | None = None) -> Term:
        """One object of size n: the first of `samples` with that seed."""
        return next(self.samples(n, 1, seed=seed, tolerance=tolerance))

    def samples(
        self,
        n: int,
        count: int,
        *,
        seed: int | None = None,
        distinct: bool = False,
        tolerance: float | None = None,
    ) -> Iterator[Term]:
        """Objects of size n, exactly uniform or in proportion to their weights; `distinct` ones if asked.

        Object i depends on the seed and on i, not on `count`. With a `tolerance` such as 0.05, the size is
        within that share of n, and the time is linear.
        """
        return map(
            self._productions.term,
            self._samplers.traces(self._request(n, count, seed, distinct, tolerance)),
        )

    def write_samples(
        self,
        file: BinaryIO,
        n: int,
        count: int,
        *,
        seed: int | None = None,
        distinct: bool = False,
        tolerance: float | None = None,
        format: str = "term",
    ) -> None:
        """Writes the same objects as `samples` in UTF-8, many times faster."""
        request = self._request(n, count, seed, distinct, tolerance)
        self._samplers.write(request, file, custom.make(format, self, count))

    @cached_property
    def _productions(self) -> Productions:
        from cfgcount.sampling.productions import Productions

        return Productions(self._program)

    @cached_property
    def _samplers(self) -> Samplers:
        from cfgcount.sampling.requests import Samplers

        return Samplers(
            self._productions, self._erased, self._threads, self.count, lambda: self._analysis
        )

    def _request(
        self, n: int, count: int, seed: int | None, distinct: bool, tolerance: float | None
    ) -> Request:
        from cfgcount.sampling.requests import Request

        if distinct:
            self._require_unweighted("drawing without replacement")
        return Request(n, count, seed, distinct, tolerance)

    # The order of objects

    def enumerate(self, n: int) -> Iterator[Term]:
        """All objects of size n, in order."""
        return map(self._order.productions.term, self._order.all(n))

    def unrank(self, n: int, index: int) -> Term:
        """The object of size n at this index, from 0."""
        return self._order.productions.term(self._order.at(n, index))

    def rank(self, term: Term | str) -> Number:
        """The index of an object among those of its size. A text is in the format `derivation` or `term`."""
        return self._ranker.rank(term if isinstance(term, str) else f"{term:derivation}")

    @cached_property
    def _order(self) -> Order:
        from cfgcount.ordering.order import Order

        self._require_unweighted("the order of objects")
        self._require_plain("enumerate, rank and unrank")
        return Order(Translation(self._spec(), chains=True).program)

    @cached_property
    def _ranker(self) -> Ranker:
        from cfgcount.ordering.ranking import Ranker

        return Ranker(self._order)

    # Analysis

    def stats(self, n: int, of: str) -> Stats:
        """The exact `distribution`, `mean` and `variance` of how many of the terminals `of` an object holds."""
        chosen = weighting.selected(self._program, of)
        return self._population(n).stats(chosen)

    def moments(self, n: int, of: str) -> tuple[float, float]:
        """The mean and the variance alone, to at least 4 digits, which is far cheaper at large n."""
        chosen = weighting.selected(self._program, of)
        return self._population(n).moments(chosen)

    def tune(self, n: int, targets: Mapping[str, object]) -> dict[str, Number]:
        """The weights, for `weighted`, at which these terminals have these means at size n."""
        from cfgcount.analysis.statistics.tuning import tune

        return tune(self._population(n), self._given, targets)

    def asymptotics(self, digits: int = 15) -> Asymptotics:
        """count(n) ~ `constant` · `growth`ⁿ · n^`exponent`, to so many significant digits."""
        from cfgcount.analysis.asymptotics.formula import MAX_DIGITS

        if limits.whole(digits, "the number of digits", 1) > MAX_DIGITS:
            raise Error(f"the number of digits is past the limit of {MAX_DIGITS:,}")
        return self._analysis.asymptotics(digits)

    def growth(self) -> tuple[float, tuple[str, ...]]:
        """The growth alone, to 10 digits and several times faster, and the rules that it comes from."""
        return self._analysis.growth()

    def _population(self, n: int) -> Population:
        from cfgcount.analysis.statistics.population import Population

        self._require_plain("statistics and targets", labelled=True)
        return Population(self._program, self._weights, limits.size(n), self._threads)

    @cached_property
    def _analysis(self) -> Analysis:
        from cfgcount.analysis.asymptotics.formula import Analysis

        self._require_plain("asymptotics and --tolerance")
        return Analysis(self._program, self._erased.equations)

    # What goes with what

    def _require_plain(self, job: str, *, labelled: bool = False, groups: bool = False) -> None:
        """Refuses labels, and sets and cycles, unless the job covers them."""
        if self._program.labelled and not labelled:
            raise Error(f"{job} do not cover labelled specs")
        if not groups and any(isinstance(node, Group) for node in self._program.nodes):
            for node in self._counter.system.nodes:
                if isinstance(node, Group):
                    raise Error(
                        f"{job} do not cover {node.constructor}, only unions, products and sequences"
                    )

    def _require_unweighted(self, job: str) -> None:
        if self._given:
            raise Error(f"{job} does not go with weights")
