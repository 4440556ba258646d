import itertools
import math

import gmpy2
import pytest
from conftest import ROOT
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracles import collection_specs, listed_by_brute_force, specs, well_founded

import cfgcount
from cfgcount import Spec
from cfgcount.compiler.merging import merged
from cfgcount.counting import choose, exact, modular, primes, recurrence
from cfgcount.counting.bounds import SLACK, Bounds
from cfgcount.counting.exact import Tables
from cfgcount.ir.system import Product, Sum, arrange
from species_to_spec import read_tree, to_spec

pytestmark = pytest.mark.filterwarnings("ignore:.*no objects at all", "ignore:this job is slow")


def unoptimised(grammar):
    return arrange(grammar._pipeline.erased.equations, [grammar._pipeline.program.start])[0]


def plain_counts(system, n):
    return Tables(system).extend(n).rows[system.root]


def by_primes(system, sizes, threads):
    table = Bounds(system, sizes[-1])
    bits = max(0, *(table.log2(system.root, n) for n in sizes))
    return modular.counts(system, sizes, modular.Scale(), bits, threads)


def catalan(n):
    return gmpy2.comb(2 * n - 2, n - 1) // n


@settings(max_examples=150)
@given(specs())
def test_the_plain_engine_agrees_with_brute_force(spec):
    grammar = well_founded(spec)
    listed = listed_by_brute_force(spec)
    assert plain_counts(unoptimised(grammar), 3) == [len(objects) for objects in listed]


@given(specs())
def test_every_engine_agrees_with_the_plain_one_in_any_order_of_rules(engine, spec):
    expected = plain_counts(unoptimised(well_founded(spec)), 75)
    backwards = Spec(dict(reversed(spec.rules.items())), atoms="a", marks="m", start="A")
    assert plain_counts(cfgcount.compile(spec)._pipeline.counter.system(0), 75) == expected
    assert cfgcount.compile(spec).counts(75) == cfgcount.compile(backwards).counts(75) == expected


@given(specs())
def test_merging_changes_no_series(spec):
    system = unoptimised(well_founded(spec))
    rows = Tables(system).extend(12).rows
    for through_unions in (False, True):
        smaller, new = merged(system, [0] * len(rows), math.inf, through_unions=through_unions)
        kept = Tables(smaller).extend(12).rows
        assert all(kept[new[node]] == row for node, row in enumerate(rows) if new[node] >= 0)


def products_after_merging(spec):
    system = cfgcount.compile(spec)._pipeline.counter.system(0)
    system = merged(system, [0] * len(system.nodes), math.inf, through_unions=True)[0]
    return sum(isinstance(node, Product) for node in system.nodes)


def test_a_complete_tree_collapses_to_one_rule_a_level():
    assert (
        products_after_merging(to_spec(read_tree("balanced:64"), "uDL")) == 7
    )  # one square a level
    assert (
        products_after_merging(to_spec(read_tree("caterpillar:20"), "rDLT")) <= 3 * 20
    )  # of 210 nodes


def test_the_papers_grammar_costs_at_most_two_products_a_node():
    text = (ROOT / "specs/paper_grammar.grm").read_text()
    assert cfgcount.compile(text)._pipeline.counter.system(0).convolutions <= 5 + 2
    assert cfgcount.compile(text).counts(20) == cfgcount.compile(
        to_spec(read_tree("((A,B),C);"), "uDLT")
    ).counts(20)


FIRST_PRIMES = math.prod(itertools.islice(primes.descending(), 8))
HARD = {
    "zero": ("S = Z + Z*S*S", 40, 0),
    "a multiple of the primes": (
        f"S = {FIRST_PRIMES} * B\nB = Z + B*B",
        40,
        FIRST_PRIMES * catalan(40),
    ),
    "finite": ("S = (1 + Z)^90", 45, math.comb(90, 45)),
    "past a finite language": ("S = (1 + Z)^90", 91, 0),
    "every third size": ("B = Z^3 + B*B", 300, catalan(100)),
    "between the thirds": ("B = Z^3 + B*B", 301, 0),
    "a large constant": ("B = 10^40*Z + B*B", 70, 10**2800 * catalan(70)),
    "beyond doubles": ("atom a, b\nS = Seq(1000*a) + 1000^400 * b^400", 400, 2 * 1000**400),
    "a large power": ("S = Seq(Z)^1000000", 3, math.comb(1000002, 3)),
    "a large bound": ("S = Seq(1 + Z, max=1000000)", 2, math.comb(1000001, 3)),
    "a long sum": (
        "S = " + " + ".join(f"{8388000 + i}*Z^{i}*T" for i in range(400)) + "\nT = Seq(8388000*Z)",
        400,
        sum((8388000 + i) * 8388000 ** (400 - i) for i in range(400)),
    ),
    "a chain of unit rules": (
        "\n".join(f"A{i} = A{i + 1}" for i in range(5000)) + "\nA5000 = Z + A0*A0",
        9,
        1430,
    ),
}


@pytest.mark.parametrize("case", HARD)
def test_hard_cases_are_exact(engine, case):
    text, n, expected = HARD[case]
    assert cfgcount.compile(text).count(n) == expected


@pytest.mark.parametrize("name", ["avx2", "portable"])
@pytest.mark.parametrize("threads", [1, 3])
def test_sizes_of_thousands_are_exact(native, monkeypatch, name, threads):
    monkeypatch.setenv("CFGCOUNT_KERNEL", name)
    system = unoptimised(cfgcount.compile("S = B*(1 + B)\nB = Z + B*B"))
    assert by_primes(system, range(2, 3001), threads) == [2 * catalan(n) for n in range(2, 3001)]


@pytest.mark.parametrize("by_blocks", [False, True])
def test_the_largest_residues_do_not_overflow(native, monkeypatch, by_blocks):
    """Each coefficient of A is the first prime's largest residue, so each product is the worst."""
    monkeypatch.setattr(choose, "LONG_PRODUCT", 64 if by_blocks else math.inf)
    half = next(primes.descending_with_roots() if by_blocks else primes.descending()) // 2
    text = f"S = A*A + A*B\nA = {half}*Seq(Z)\nB = {half}*Seq(Z)"
    expected = [2 * (n + 1) * half**2 for n in range(9001)]
    assert by_primes(unoptimised(cfgcount.compile(text)), range(9001), 2) == expected


@settings(max_examples=25)
@given(spec=specs() | collection_specs(labelled=False), n=st.integers(64, 1100))
@pytest.mark.parametrize("name", ["avx2", "portable"])
def test_products_by_blocks_agree_with_the_schoolbook(native, monkeypatch, name, spec, n):
    monkeypatch.setenv("CFGCOUNT_KERNEL", name)
    system = well_founded(spec)._pipeline.counter.system(n)
    found = []
    for long_from in (64, math.inf):
        monkeypatch.setattr(choose, "LONG_PRODUCT", long_from)
        found.append(by_primes(system, range(n + 1), 1))
    assert found[0] == found[1]


def test_the_primes_with_roots_of_unity_have_them_and_cover_their_capacity():
    found = list(primes.descending_with_roots())
    assert found == [p for p in primes.descending() if p % 128 == 1]
    assert sum(map(math.log2, found)) > primes.CAPACITY_WITH_ROOTS


def test_rules_of_wildly_different_growth_are_exact(native):
    grammar = cfgcount.compile(to_spec(read_tree("caterpillar:200"), "uDL"))
    assert grammar.counts(70) == plain_counts(unoptimised(grammar), 70)


def test_the_plain_engine_takes_over_where_the_primes_end(native, monkeypatch):
    monkeypatch.setattr(primes, "CAPACITY", 100)
    grammar = cfgcount.compile("B = Z + B*B")
    assert by_primes(unoptimised(grammar), range(100), 1) is None
    assert grammar.count(99) == catalan(99)


def test_the_primes_are_prime_and_cover_their_capacity():
    found = list(primes.descending())
    assert all(map(gmpy2.is_prime, found[::97]))
    assert len(set(found)) == len(found)
    assert sum(map(math.log2, found)) > primes.CAPACITY


@settings(max_examples=25)
@given(spec=specs())
@pytest.mark.parametrize("name", ["avx2", "portable"])
def test_each_float_entry_bounds_the_exact_sum_of_its_products(native, monkeypatch, name, spec):
    monkeypatch.setenv("CFGCOUNT_KERNEL", name)
    system = unoptimised(well_founded(spec))
    for sign in (1, -1):
        entry = Bounds(system, 100, sign * SLACK).exactly
        for (index, node), n in itertools.product(
            list(enumerate(system.nodes))[1:], (0, 1, 7, 63, 64, 79, 100)
        ):
            if isinstance(node, Sum):
                total = sum(c * entry(t, n - shift) for c, shift, t in node.terms if shift <= n)
            else:
                total = sum(entry(node.left, k) * entry(node.right, n - k) for k in range(n + 1))
            assert 0 <= sign * (entry(index, n) - total) <= total / 10**13


@pytest.mark.parametrize("text", ["B = Z + B*B", "B = Z^3 + 7*B*B", "T = Z * MSet(T)"])
def test_the_largest_bound_is_the_largest_of_those_read_one_by_one(native, text):
    system = cfgcount.compile(text)._pipeline.counter.system(12)
    table, every = Bounds(system, 12), range(len(system))
    for nodes in (every, *([node] for node in every)):
        for sizes in (range(1), range(4, 6), range(5, 13), range(12, 13)):
            expected = max(table.log2(node, n) for node in nodes for n in sizes)
            assert table.log2_of_largest(nodes, sizes) == expected


def test_an_interrupted_count_leaves_the_tables_right(monkeypatch):
    tables = Tables(unoptimised(cfgcount.compile("B = Z + B*B")))
    calls, original = itertools.count(), Tables._coefficient

    def interrupted(self, index, n):
        if next(calls) == 41:
            raise KeyboardInterrupt
        return original(self, index, n)

    monkeypatch.setattr(exact.Tables, "_coefficient", interrupted)
    with pytest.raises(KeyboardInterrupt):
        tables.extend(30)
    assert tables.extend(30).rows[tables.system.root][1:] == list(map(catalan, range(1, 31)))


def test_sizes_asked_one_by_one_are_right(engine):
    grammar = cfgcount.compile("B = Z + B*B")
    assert [grammar.count(n) for n in range(1, 200)] == list(map(catalan, range(1, 200)))
    assert isinstance(grammar.count(5), gmpy2.mpz)


@pytest.mark.parametrize(
    ("text", "n", "words"),
    [
        ("B = Z + B*B", 10**9, "limit"),
        ("B = Z + B*B", 10**8, "memory|would take"),
        ("B = Z + B*B", -1, "at least 0"),
        ("B = Z + B*B", 1.5, "whole number"),
        ("\n".join(f"A{i} = A{i + 1} * A{i + 1}" for i in range(80)) + "\nA80 = 2", 0, "limit"),
    ],
    ids=range(5),
)
def test_a_job_past_a_limit_is_refused(engine, text, n, words):
    with pytest.raises(cfgcount.Error, match=words):
        cfgcount.compile(text).count(n)


@settings(max_examples=150)
@given(specs())
def test_a_derived_recurrence_agrees_with_the_plain_engine(spec):
    system = well_founded(spec)._pipeline.counter.system(0)
    assume(len(system.nodes) < 30 and (found := recurrence.counts(system, range(121), 6)))
    assert found == plain_counts(system, 120)


@pytest.mark.parametrize(
    "text",
    [
        "R = A*B + A + B + R*R; A = Z + A*A; B = Z + B*B",
        "S = Z^7 + Z*S*S*S",
        "A = Z + Z*A*B; B = 1 + Z*A*A",
        "S = Seq(Z + Z*Z) * Seq(Z^3)",
        "S = (1 + Z)^4",
        (ROOT / "specs/rna_structures.grm").read_text(),
    ],
    ids=range(6),
)
def test_small_systems_get_a_recurrence_that_agrees_with_the_kernel(native, text):
    system = cfgcount.compile(text)._pipeline.counter.system(0)
    for sizes in (range(1501), range(1500, 1501), range(3)):
        assert recurrence.counts(system, sizes, 8) == by_primes(system, sizes, 2)


def test_a_large_system_gets_no_recurrence_and_a_small_one_reaches_a_large_size():
    assert (
        recurrence.counts(
            cfgcount.compile(to_spec(read_tree("caterpillar:9"), "uDL"))._pipeline.counter.system(
                0
            ),
            range(9),
            8,
        )
        is None
    )
    assert cfgcount.compile("B = Z + B*B").count(50_000) == catalan(50_000)
