"""Pipeline + patterns with their numbers → counts and samples of the objects that hold so many.

A number of 0 is a weight of 0. For the others, a count is a digit of a count with large weights,
and a sample comes by rejection. Conditioning on the vector of the atoms' numbers takes their place
where it is cheaper. The choice does not depend on the threads, the seed or the number of samples.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import islice
from warnings import warn

import gmpy2
from gmpy2 import mpz, qdiv

from cfgcount import arithmetic, limits
from cfgcount.analysis.statistics import digits
from cfgcount.analysis.statistics.population import Population
from cfgcount.analysis.statistics.quotas import Demand, Quota, at_size, simplified
from cfgcount.analysis.statistics.uses import marks_of_rules
from cfgcount.compiler.erase import Weights, only_zeros
from cfgcount.compiler.lower import Lowered
from cfgcount.compiler.weights import Selector
from cfgcount.conditioning.conditioner import Conditioned, Conditioner
from cfgcount.conditioning.parts import vector_size
from cfgcount.conditioning.rules import Rules
from cfgcount.counting import choose
from cfgcount.counting.estimates import log2_counts
from cfgcount.counting.support import no_objects
from cfgcount.errors import Error
from cfgcount.formats.custom import Format
from cfgcount.formats.term import Term
from cfgcount.ir.system import Number
from cfgcount.pipeline import Pipeline
from cfgcount.sampling import output
from cfgcount.sampling.native import NativeSampler
from cfgcount.sampling.rejection import RejectionSampler, Tally, tilted
from cfgcount.sampling.requests import MAX_SAMPLES, Request
from cfgcount.sampling.sampler import ExactSampler, sampler_for
from cfgcount.sampling.sizes import Sizes
from cfgcount.sampling.tablemap import TableMap

Source = Pipeline | RejectionSampler | Conditioned  # what objects are drawn from

_JOINT_QUOTAS = 2  # With more, the sizes are counted one by one, as each may have its own engine.
_EDGE_SECONDS = 1e-7  # for a vector's forest, from its chart to its count
_BITS_A_FOREST = 1000  # So many bits of a count take as long as building its forest.
_USUAL_OBJECTS = 100  # The engine must not depend on how many are asked for.
_ATOM_SECONDS = 3e-7  # of one draw on the kernel, for each atom
_FEW_DRAWS = 100  # So many small draws on the kernel cost as much as one from a forest, in Python.
_SLOW_OBJECT = 1.0  # seconds; a slower object gets a note
_OBJECT_SECONDS = choose.CONDITIONING_SECONDS  # the limit for one object
_LISTED = 4  # patterns in one message
_LOG_MOST_DRAWS = 600  # to fit in a float
_SURELY_MORE = 40  # Trials overrate a count by e^40 with a probability below 10⁻¹⁰.


class Exactly:
    """Keeps its last sampler. As with a Pipeline, the caller holds the lock.

    A method raises an Error at once if its job is past a limit, or if there is nothing to draw.
    """

    def __init__(self, whole: Pipeline, quotas: Mapping[str, Quota]) -> None:
        self.quotas = quotas
        self._whole, self._program = whole, whole.program
        tokens = enumerate(self._program.tokens)
        self._atoms = frozenset(index for index, token in tokens if token.size)
        # Long literals and the bytes of ranges do not share out the size as atoms do.
        sized = (self._program.tokens[index] for index in self._atoms)
        self._unit_atoms = all(token.size == 1 and token.is_terminal for token in sized)
        weightless = frozenset(only_zeros(whole.weights))
        self._demand = simplified(quotas.values(), weightless)
        self._named = _listed([f"{name}={quota.number}" for name, quota in quotas.items()])
        self._stages = whole
        self._last: tuple[int, Source] | None = None

    def only_forbidding(self, job: str) -> Pipeline:
        """The stages without the terminals, for a job that needs every number to be 0."""
        if any(quota.number for quota in self.quotas.values()):
            raise Error(f"{job} does not go with exactly {self._named}: every number must be 0")
        assert self._demand is not None
        return self._without(self._demand)

    def _without(self, demand: Demand) -> Pipeline:
        if self._stages.forbidden != demand.forbidden:
            self._stages = self._whole.without(demand.forbidden)
        return self._stages

    def _at_size(self, demand: Demand | None, n: int) -> Demand | None:
        return at_size(demand, self._atoms, n) if self._unit_atoms else demand

    # Counts

    def counts(self, sizes: range) -> list[Number]:
        """Of these sizes, as a Pipeline gives them."""
        demand = self._demand
        if demand is None:
            return [mpz(0)] * len(sizes)
        if not demand.others:
            return self._without(demand).counts(sizes)
        if len(sizes) > 1 and len(demand.others) <= _JOINT_QUOTAS:
            return self._counts(demand, sizes, digits.MOST_SECONDS)
        demands = {n: own for n in sizes if (own := self._at_size(demand, n))}
        found = {
            n: self._counts(demands[n], range(n, n + 1), digits.MOST_SECONDS / len(demands))[0]
            for n in reversed(demands)  # The largest is the first to be refused.
        }
        return [found.get(n, mpz(0)) for n in sizes]

    def _count(self, n: int) -> Number:
        return self.counts(range(n, n + 1))[0]

    def _counts(self, demand: Demand, sizes: range, most_seconds: float) -> list[Number]:
        stages, n = self._without(demand), sizes[-1]
        if not demand.quotas:
            return stages.counts(sizes)
        if not self._has_objects(stages, sizes):
            return [mpz(0)] * len(sizes)
        population = Population(self._program, stages.weights, n, stages.threads, sizes[0])
        digit = digits.Digit(population, demand.quotas)
        job = f"counting to size {n:,} with exactly {self._named}"
        if (count := self._count_by_vector(demand, population, digit.seconds, job)) is not None:
            return [count]
        return digit.counts(job, most_seconds)

    def _has_objects(self, stages: Pipeline, sizes: range) -> bool:
        allowed = only_zeros(stages.weights)
        logarithms = log2_counts(self._program, allowed, sizes[-1], stages.threads)
        return max(logarithms[sizes[0] :]) > -math.inf

    # Conditioning on a vector

    def _vector_seconds(self, demand: Demand) -> float:
        """Infinite if the demand does not part the atoms."""
        if not demand.atoms[1:]:
            return math.inf
        _, splits = vector_size([quota.number for quota in demand.atoms])
        edges = min(splits, 10**100) * len(self._program.nodes)
        # Tables of powers need the number of each atom, and take a while to derive.
        apart = all(len(self._selectors(quota.tokens)) == 1 for quota in demand.atoms)
        if apart and self._rules is not None:
            conditioner = Conditioner(self._rules, {}, {}, weighted=False)
            if sizes := conditioner.tables_of_powers(self._numbers(demand)):
                edges = min(edges, sizes.edges)
        return float(edges * _EDGE_SECONDS)

    def _numbers(self, demand: Demand) -> dict[str, int]:
        return {"+".join(self._selectors(tokens)): number for tokens, number in demand.atoms}

    def _vector(self, demand: Demand, weights: Weights) -> Conditioned:
        """The objects with the demand's `atoms`. Raises an Error if that is past a limit."""
        assert self._rules is not None
        conditioner = Conditioner(self._rules, weights, {}, weighted=False)
        return conditioner.given_atoms(self._numbers(demand))

    def _vector_if_allowed(self, demand: Demand) -> Conditioned | None:
        if self._rules is not None:
            with suppress(Error):  # Rejection then serves, or gives its own forecast.
                return self._vector(demand, self._without(demand).weights)
        return None

    @cached_property
    def _rules(self) -> Rules | None:
        """None for a spec with labels, sets or cycles, or marks of rules, which a forest shows."""
        if marks_of_rules(self._program):
            return None
        with suppress(Error):
            return Rules(self._program, for_trees=False)
        return None

    def _count_by_vector(
        self, demand: Demand, population: Population, rival_seconds: float, job: str
    ) -> Number | None:
        """The other quotas are read off as a digit. None if this is not the cheaper way."""
        seconds = self._vector_seconds(demand)
        if seconds > rival_seconds or self._rules is None:
            return None
        digit = digits.Digit(population, demand.others) if demand.others else None
        if digit:
            seconds *= 1 + digit.bits / _BITS_A_FOREST
            if seconds > rival_seconds or not digit.possible:
                return None
            limits.require_time(seconds, digits.MOST_SECONDS, job)
            limits.require_bits(digit.bits)
        try:
            total = self._vector(demand, digit.weights() if digit else population.weights).count
        except Error as error:
            if rival_seconds <= digits.MOST_SECONDS:
                return None
            raise Error(f"{job} is out of reach: {error.message}") from None
        return digit.read(total) if digit else qdiv(total)

    def _selectors(self, indices: frozenset[int]) -> list[str]:
        tokens = (self._program.tokens[index] for index in indices)
        selectors = {
            Selector(token.label, tuple(tag for _, tag in token.tags), token.kind == "literal")
            for token in tokens
        }
        return sorted(map(str, selectors))

    # Samples

    def terms(self, request: Request) -> Iterator[Term]:
        """What is returned may be read without the lock."""
        if self._mixes(request):
            return self._of_several_sizes(request)
        source, term = self._source(request), self._whole.productions.term
        if isinstance(source, Pipeline):
            return map(term, source.samplers.traces(request))
        if isinstance(source, RejectionSampler):
            return map(term, self._whole.samplers.traces(request, source))
        return _from_forest(source, request)

    def text(self, request: Request, format: str | Format) -> Iterator[bytes]:
        """The objects of `terms`, written."""
        if self._mixes(request):
            return output.text_of_terms(self._of_several_sizes(request), format, request.end)
        source = self._source(request)
        if isinstance(source, Pipeline):
            return source.samplers.text(request, format)
        if isinstance(source, RejectionSampler):
            return self._whole.samplers.text(request, format, source)
        return output.text_of_terms(_from_forest(source, request), format, request.end)

    def _mixes(self, request: Request) -> bool:
        """Whether the request has several sizes, and each needs a source of its own."""
        return bool(request.sizes[1:]) and any(quota.number for quota in self.quotas.values())

    def _of_several_sizes(self, request: Request) -> Iterator[Term]:
        """A size gets its source when it is first drawn, on stages that nothing else shares."""
        counts, but = self.counts(request.sizes), f" with exactly {self._named}"
        sizes = Sizes(self._program.name, request.sizes, counts, but)
        own = Exactly(self._whole.without(frozenset()), self.quotas)
        streams: dict[int, Iterator[Term]] = {}

        def term(index: int) -> Term:
            n = sizes.of_object(request.key, index)
            if n not in streams:
                streams[n] = own.terms(request.at_size(n))
            return next(streams[n])

        drawn = arithmetic.in_standard(map(term, range(MAX_SAMPLES)))
        if request.distinct:
            request.require_memory()
            request.require_enough(sum(counts), but=but)
            drawn = output.without_repeats(drawn, _derivation)
        return islice(drawn, request.count)

    def _source(self, request: Request) -> Source:
        if request.window or request.sizes[1:]:
            return self.only_forbidding("a tolerance")
        n = request.n
        if self._last is None or self._last[0] != n:
            self._last = n, self._chosen(n)
        source = self._last[1]
        if request.distinct:
            self._require_enough(source, request)
        return source

    def _chosen(self, n: int) -> Source:
        demand = self._at_size(self._demand, n)
        if demand is None or not self._has_objects(self._without(demand), range(n, n + 1)):
            raise self._no_objects(n)
        stages = self._without(demand)
        if not demand.quotas:
            return stages
        # As if each number were a Poisson variable.
        draws = math.prod(math.sqrt(2 * math.pi * quota.number) for quota in demand.quotas)
        rejection_seconds = _USUAL_OBJECTS * (draws - _FEW_DRAWS) * n * _ATOM_SECONDS
        vector_seconds = math.inf if demand.others else self._vector_seconds(demand)
        vector = None
        if vector_seconds < rejection_seconds:
            vector = self._vector_if_allowed(demand)
        if vector is None:
            sampler = self._rejecting(stages, demand, n)
            if rejection_seconds <= vector_seconds < _USUAL_OBJECTS * sampler.seconds:
                vector = self._vector_if_allowed(demand)
            if vector is None:
                self._forecast(sampler)
                return sampler
        if vector.cost is None:
            raise self._no_objects(n)
        return vector

    def _rejecting(self, stages: Pipeline, demand: Demand, n: int) -> RejectionSampler:
        productions = self._whole.productions

        def sampler_with(weights: Weights) -> ExactSampler | NativeSampler:
            lowered = Lowered(self._program, weights, n, use="samples")
            return sampler_for(TableMap(productions, lowered), n, advice="")

        sampler = tilted(stages.population(n), Tally(productions, demand.quotas), sampler_with)
        if sampler is None:
            raise self._no_objects(n)
        return sampler

    def _forecast(self, sampler: RejectionSampler) -> None:
        """If no trial was a hit, only the exact count tells how rare they are."""
        job = f"drawing one object of size {sampler.n:,} with exactly {self._named}"
        if sampler.draws == math.inf:
            try:
                count = self._count(sampler.n)
            except Error as error:
                cause = error.message.replace(f" with exactly {self._named}", "")
                raise Error(f"{job} failed in all trials, and {cause}") from None
            if not count:
                raise self._no_objects(sampler.n)
            log_draws = sampler.height - float(gmpy2.log(count))
            sampler.draws = math.exp(min(max(0, log_draws), _LOG_MOST_DRAWS))
            rarity = f": one draw in 10^{log_draws / math.log(10):.0f} is such an object"
        else:
            rarity = ""
        limits.require_time(sampler.seconds, _OBJECT_SECONDS, job, rarity)
        if sampler.seconds > _SLOW_OBJECT:
            warn(f"{job} takes about {limits.duration(sampler.seconds)}", stacklevel=2)

    def _require_enough(self, source: Source, request: Request) -> None:
        n, count = request.n, request.count
        request.require_memory()
        if isinstance(source, RejectionSampler):
            if source.height - math.log(source.draws) > math.log(count + 1) + _SURELY_MORE:
                return
        elif isinstance(source, Pipeline) and source.samplers.has_plenty(request):
            return
        request.require_enough(self._count(n), but=f" with exactly {self._named}")

    def _no_objects(self, n: int) -> Error:
        """With the range of each pattern, among the objects that have none of those with 0."""
        whole = self._whole
        if not self._has_objects(whole, range(n, n + 1)):
            return no_objects(self._program, whole.weights, n)
        zeros = {name: quota.tokens for name, quota in self.quotas.items() if not quota.number}
        stages = whole.without(frozenset[int]().union(*zeros.values()))
        if not self._has_objects(stages, range(n, n + 1)):
            stages, zeros = whole, {}
        population = stages.population(n)
        ranges, missed = [], []
        for name, (tokens, number) in self.quotas.items():
            if name not in zeros:
                fewest, most = population.extent(tokens)
                span = f"always {most}" if fewest == most else f"from {fewest} to {most}"
                ranges.append(f"{name} is {span}")
                if not fewest <= number <= most:
                    missed.append(ranges[-1])
        given = f" and without {_listed(list(zeros))}," if zeros else ""
        gaps = "not in every combination" if ranges[1:] else "not every number between"
        return Error(
            f"{self._program.name} has no objects of size {n} with exactly {self._named}: "
            f"at this size{given} {_listed(missed or ranges)}" + ("" if missed else f", but {gaps}")
        )


def _listed(items: list[str]) -> str:
    more = len(items) - _LISTED
    return ", ".join(items[:_LISTED]) + (f" and {more} more" if more > 0 else "")


def _from_forest(vector: Conditioned, request: Request) -> Iterator[Term]:
    seed = int.from_bytes(request.key)
    if not request.distinct:
        return vector.samples(request.count, seed=seed)
    drawn = vector.samples(MAX_SAMPLES, seed=seed)
    return islice(output.without_repeats(drawn, _derivation), request.count)


def _derivation(term: Term) -> bytes:
    return f"{term:derivation}".encode()
