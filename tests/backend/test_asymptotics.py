import json
from decimal import Decimal
from fractions import Fraction

import gmpy2
import pytest
from gmpy2 import mpfr, sqrt
from hypothesis import assume, given, settings
from oracles import specs, well_founded

import cfgcount
from species_to_spec import read_tree, to_spec

pytestmark = pytest.mark.filterwarnings("ignore:.*no objects at all")


@pytest.fixture(autouse=True)
def precise():
    with gmpy2.context(precision=800):
        yield


def of_tree(tree, model):
    return cfgcount.compile(to_spec(read_tree(tree), model))


def is_rounding_of(printed, true, digits):
    return printed == Decimal(f"{{:.{digits - 1}e}}".format(Decimal(str(mpfr(true)))))


def test_the_reference_values_are_matched(reference):
    for row in reference("asymptotics"):
        grammar = of_tree(row["tree"], row["model"])
        found = grammar.asymptotics(22)
        assert abs(found.growth / Decimal(row["growth"]) - 1) < 1e-20
        assert abs(found.constant / Decimal(row["constant"]) - 1) < 1e-11
        assert (found.exponent, found.period) == (Fraction(-3, 2), 1)
        assert (found.rules == (grammar.start,)) == (row["root_value"] == 0.5)
        assert grammar.growth() == (pytest.approx(float(found.growth), rel=1e-11), found.rules)


def test_the_growth_of_dltcount_is_matched(reference):
    for row in reference("dltcount_growth"):
        found = of_tree(row["tree"], row["model"]).asymptotics()
        assert float(found.growth) == pytest.approx(float(row["growth"]), rel=1e-8)


@pytest.mark.parametrize("height", range(7))
def test_complete_trees_have_their_closed_form_to_100_digits(height):
    q, product = mpfr(0), 1
    for _ in range(height):
        q = (3 - sqrt(5 - q)) ** 2
        product *= 3 / sqrt(q) - 1
    radius, found = (1 - q) / 4, of_tree(f"balanced:{2**height}", "uDL").asymptotics(100)
    assert is_rounding_of(found.growth, 1 / radius, 100)
    assert is_rounding_of(found.constant, sqrt(radius / (4 * gmpy2.const_pi()) * product), 100)


PAPER = {2: 0.1557, 3: 0.1647, 4: 0.1742, 5: 0.1835, 8: 0.2101, 12: 0.2418, 16: 0.2700}


@pytest.mark.parametrize("k", PAPER)
def test_caterpillars_have_the_papers_closed_form_and_constants(k):
    def s(x):
        values = [None, mpfr(0)]
        while len(values) <= k:
            values.append((3 * x - 4 - values[-1] ** 2) / (x - 3))
        return values

    found = of_tree(f"caterpillar:{k}", "uDL").asymptotics(40)
    x = sqrt(1 - 4 / mpfr(str(found.growth)))
    assert abs(s(x)[k] - x) < 1e-36
    terms = [
        (3 - s(x)[i] if i <= k else 2 * x)
        * ((3 - x) / 2) ** (i - 2)
        / gmpy2.exp(sum(map(gmpy2.log, s(x)[2:i])))
        for i in range(2, k + 2)
    ]
    assert (
        abs(
            sqrt((1 - x**2) / 4 / (8 * gmpy2.const_pi() * x) * sum(terms))
            - mpfr(str(found.constant))
        )
        < 1e-35
    )
    assert round(float(found.constant), 4) == PAPER[k]


B = "; B = Z + B*B"
KINDS = {  # growth, constant, exponent, period
    "S = Seq(Z + Z*Z)": lambda pi: ((1 + sqrt(5)) / 2, (5 + sqrt(5)) / 10, 0, 1),
    "S = Seq(Z)*Seq(Z)": lambda pi: (1, 1, 1, 1),
    "S = Seq(Z*Z)*Seq(Z^3)*Seq(Z)": lambda pi: (1, 1 / mpfr(12), 2, 1),
    "S = Z + Z*S*S": lambda pi: (2, sqrt(2 / pi), -1.5, 2),
    "S = Z*Z + T; T = Z + Z*T*T": lambda pi: (2, sqrt(2 / pi), -1.5, 2),
    "S = Seq(B)" + B: lambda pi: (4, 1 / sqrt(pi), -1.5, 1),
    "S = Seq(2*B)" + B: lambda pi: (4, 1 / sqrt(pi), -0.5, 1),
    "S = Seq(3*B)" + B: lambda pi: (4.5, 0.5, 0, 1),
    "S = Seq(2*B) * Seq(4*Z)" + B: lambda pi: (4, 2 / sqrt(pi), 0.5, 1),
    "S = B*B + S*S" + B: lambda pi: (4, 1 / sqrt(2) / -gmpy2.gamma(-0.25), -1.25, 1),
    "S = Seq(10^40*Z) * Seq((10^40 + 1)*Z)": lambda pi: (10**40 + 1, 10**40 + 1, 0, 1),
    "S = Seq(10^400*Z) + 1000^400*Z^400": lambda pi: (10**400, 1, 0, 1),
    "S = Seq(Z^1000)": lambda pi: (1, 1, 0, 1000),
}


@pytest.mark.parametrize("text", KINDS)
def test_each_kind_of_singularity_is_read_off(text):
    growth, constant, exponent, period = KINDS[text](gmpy2.const_pi())
    found = cfgcount.compile(text).asymptotics(50)
    assert is_rounding_of(found.growth, growth, 50)
    assert is_rounding_of(found.constant, constant, 50)
    assert (found.exponent, found.period) == (exponent, period)


def test_the_singularity_of_plane_trees_is_traced_to_their_rule():
    assert cfgcount.compile("S = Z * Seq(T); T = Z * Seq(T)").asymptotics().rules == ("T",)


def test_what_cannot_be_settled_is_not_guessed():
    swinging, finite = (
        cfgcount.compile(text).asymptotics() for text in ("S = Seq(Z*Z) + Seq(Z)", "S = (1 + Z)^7")
    )
    assert (swinging.growth, swinging.constant, swinging.exponent) == (1, None, None)
    assert (finite.growth, finite.constant) == (0, None)
    assert "over 7" in finite.note


@settings(max_examples=150)
@given(specs())
def test_the_counts_of_random_specs_approach_the_formula(native, spec):
    grammar = well_founded(spec)
    found = grammar.asymptotics(20)
    assert grammar.growth()[0] == pytest.approx(float(found.growth), rel=1e-10)
    assert bool(found.rules) == bool(found.growth)
    assume(found.constant)

    def error(n):
        n -= (n - found.residue) % found.period
        formula = (
            mpfr(str(found.constant))
            * mpfr(str(found.growth)) ** n
            * mpfr(n) ** float(found.exponent)
        )
        return abs(gmpy2.log(formula / grammar.count(n)))

    assert error(1200) < max(0.8 * error(300), 0.02)


def test_the_command_prints_the_documented_json(run):
    found = json.loads(run("asymptotics", "-", "--json", stdin="B = Z + B*B").stdout)
    assert (
        found.items()
        >= {"growth": "4.0", "constant": "0.141047395886939", "exponent": -1.5, "period": 1}.items()
    )
    weighted = run(
        "asymptotics", "-", "--json", "--weight", "m=1/3", stdin="mark m; B = Z + m(B, B)"
    )
    assert json.loads(weighted.stdout)["growth"] == "1.33333333333333"
