"""Extreme constants and weights get their exact answer or a refusal, and never a crash."""

import gmpy2
import pytest
from gmpy2 import mpq, mpz
from hypothesis import assume, given, settings
from oracles import specs, well_founded

import cfgcount
from cfgcount import Error, limits
from cfgcount.counting import rational
from cfgcount.counting.exact import Tables

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def catalan(n):
    return gmpy2.comb(2 * n - 2, n - 1) // n


@pytest.mark.parametrize(
    ("weight", "power", "n"), [("1e-309", 1, 20), ("1e400", 1, 20), ("0.3333333333333333", 20, 101)]
)
def test_weights_beyond_the_range_of_doubles_are_exact(native, weight, power, n):
    grammar = cfgcount.compile(f"mark m; S = Z + m^{power}*S*S").weighted({"m": weight})
    assert grammar.count(n) == catalan(n) * mpq(weight) ** (power * (n - 1))
    assert grammar.sample(n).size == n
    assert grammar.moments(n, "m") == (power * (n - 1), 0)


@pytest.mark.parametrize("weight", ["1/2", "3", f"{10**30 + 1}/{10**30}"])
@pytest.mark.parametrize("rule", ["Z * (m^1000000)^1000000", "MSet(Z * (m^1000000)^1000000)"])
def test_a_power_of_a_weight_that_cannot_be_stored_is_refused(engine, rule, weight):
    grammar = cfgcount.compile(f"mark m; S = {rule}").weighted({"m": weight})
    for ask in (grammar.count, grammar.sample, lambda n: grammar.stats(n, "m")):
        with pytest.raises(Error, match="limit"):
            ask(1)


def test_a_huge_constant_does_not_stall_the_kernel(engine):
    constant = mpz(3) ** 1000000
    assert cfgcount.compile("T = 3^1000000 * 3^1000000 * 3^1000000").count(0) == constant**3
    assert cfgcount.compile("S = Seq(3^1000000 * Z^100)").count(300) == constant**3


@pytest.mark.parametrize(
    ("rule", "n"),
    [("MSet(Seq(Z, min=1), max=400000)", 10**6), ("MSet(Z)", 10**8), ("Cycle(Z)", 10**8)],
)
def test_equations_that_would_not_fit_in_memory_are_refused_before_they_are_written(
    monkeypatch, rule, n
):
    monkeypatch.setattr(limits, "memory", lambda: 2**33)
    with pytest.raises(Error, match="writing out the sets and cycles"):
        cfgcount.compile(f"S = {rule}").count(n)


@settings(max_examples=60)
@given(specs())
def test_a_coefficient_of_a_linear_system_agrees_with_its_table(spec):
    system = well_founded(spec).weighted({"m": "2/3"})._pipeline.counter.system(0)
    assume(rational.coefficient(system, 0, 1) is not None)
    row = Tables(system).extend(37).rows[system.root]
    assert [rational.coefficient(system, n, 100) for n in (0, 1, 2, 36, 37)] == row[:3] + row[-2:]


def test_one_count_of_a_linear_spec_needs_no_table(engine):
    assert cfgcount.compile("S = Seq(Z + Z*Z)").count(3_000_000) == gmpy2.fib(3_000_001)
    assert cfgcount.compile("S = Seq(Z) * Seq(Z)").count(10**8) == 10**8 + 1
    assert cfgcount.compile("labelled; S = Seq(Z)").count(200_000) == gmpy2.fac(200_000)
