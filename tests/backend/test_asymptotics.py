import json
import math
from decimal import Decimal
from fractions import Fraction

import gmpy2
import pytest
from gmpy2 import mpfr, sqrt
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from oracles import collection_specs, specs, well_founded

import cfgcount
from cfgcount.analysis.asymptotics import formula, levels
from cfgcount.counting.estimates import log2_counts
from cfgcount.grammar import pipeline_of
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
        value = (
            mpfr(str(found.constant))
            * mpfr(str(found.growth)) ** n
            * mpfr(n) ** float(found.exponent)
        )
        return abs(gmpy2.log(value / grammar.count(n)))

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


# Sets, cycles and labels


def weighted(text, weight):
    return cfgcount.compile("mark m; " + text).weighted({"m": weight})


def errors(grammar, found, *sizes):
    """The largest |log2(formula / count)| over the last few sizes up to each of these."""
    stages = pipeline_of(grammar)
    counts = log2_counts(stages.program, stages.weights, max(sizes))
    constant, growth = (
        float(number.ln()) / math.log(2) for number in (found.constant, found.growth)
    )

    def error(n):
        return abs(constant + n * growth + float(found.exponent) * math.log2(n) - counts[n])

    ends = [n - (n - found.residue) % found.period for n in sizes]
    return [max(map(error, range(n, 0, -found.period)[:4])) for n in ends]


def approaches(grammar, found, n):
    early, late = errors(grammar, found, n // 4, n)
    return late < max(0.8 * early, 0.01)


@pytest.fixture
def small_checks(monkeypatch):
    monkeypatch.setattr(formula, "_CHECK_SIZES", (30,))


@pytest.mark.parametrize(
    ("text", "growth", "constant"),
    [  # the constants of Otter, of Wedderburn and Etherington, and of identity trees
        ("T = Z * MSet(T)", "2.95576528565199", "0.4399240126"),
        ("B = Z + MSet(B, min=2, max=2)", "2.48325353617264", "0.3187766259"),
        ("T = Z * PSet(T)", "2.51754035263200", "0.3625364234"),
    ],
)
def test_unordered_trees_have_their_known_constants(text, growth, constant):
    grammar = cfgcount.compile(text)
    found = grammar.asymptotics()
    assert (found.growth, found.exponent) == (Decimal(growth), Fraction(-3, 2))
    assert round(found.constant, 10) == Decimal(constant)
    assert (found.labelled, found.note) == (False, "")
    assert found.check_ratio == pytest.approx(1, abs=0.02)
    assert grammar.growth() == (pytest.approx(float(growth), rel=1e-11), (grammar.start,))


def euler_product(q):
    return math.prod(1 / (1 - q**k) for k in range(1, 400))


E, CAYLEY = gmpy2.exp, "; T = Z * Set(T)"
COLLECTIONS = {  # growth, constant, exponent, period
    "labelled; T = Z * Set(T)": lambda pi: (E(1), 1 / sqrt(2 * pi), -1.5, 1),
    "labelled; D = Set(Cycle(Z, min=2))": lambda pi: (1, E(-1), 0, 1),
    "labelled; S = Set(Cycle(Z, min=3))": lambda pi: (1, E(-1.5), 0, 1),
    "labelled; S = Cycle(Z*Z)": lambda pi: (1, 2, -1, 2),
    "labelled; S = Set(Cycle(Z*Z))": lambda pi: (1, 1, 0, 2),
    "labelled; S = Seq(Set(Z, min=1))": lambda pi: (
        1 / gmpy2.log(2), 1 / (2 * gmpy2.log(2)), 0, 1,
    ),
    "labelled; F = Set(Cycle(T))" + CAYLEY: lambda pi: (E(1), 1 / sqrt(2 * pi), -0.5, 1),
    "labelled; C = Cycle(T)" + CAYLEY: lambda pi: (E(1), 0.5, -1, 1),
    "labelled; B = Z + B*B": lambda pi: (4, 1 / (4 * sqrt(pi)), -1.5, 1),
    "labelled; S = Set(Seq(Z, min=1), max=3)": lambda pi: (1, 1 / mpfr(12), 2, 1),
    "S = Cycle(Z + Z)": lambda pi: (2, 1, -1, 1),
    "S = Cycle(Z^3)": lambda pi: (1, 1, 0, 3),
    "S = MSet(Cycle(Z + Z))": lambda pi: (2, euler_product(mpfr(0.5)), 0, 1),
    "S = MSet(Z + Z*Z)": lambda pi: (1, 0.5, 1, 1),
    "S = MSet(3*Z, min=5)": lambda pi: (1, 0.5, 2, 1),
    "S = MSet(Seq(Z, min=1), max=3)": lambda pi: (1, 1 / mpfr(12), 2, 1),
    "S = Cycle(Seq(Z, min=1), max=4)": lambda pi: (1, 1 / mpfr(24), 3, 1),
    "S = PSet(4*Z, min=2) * Seq(Z)": lambda pi: (1, 11, 0, 1),
}  # fmt: skip


@pytest.mark.parametrize("text", COLLECTIONS)
def test_collections_have_their_closed_forms(text, small_checks):
    growth, constant, exponent, period = COLLECTIONS[text](gmpy2.const_pi())
    found = cfgcount.compile(text).asymptotics(30)
    assert is_rounding_of(found.growth, growth, 30)
    assert is_rounding_of(found.constant, constant, 30)
    assert (found.exponent, found.period) == (exponent, period)
    assert isinstance(found.exponent, Fraction)
    assert found.labelled == text.startswith("labelled")


def test_the_exponential_of_a_logarithm_has_any_real_exponent(small_checks):
    ewens = weighted("labelled; S = Set(m * Cycle(Z))", "1/3").asymptotics(30)
    assert ewens.exponent == Fraction(-2, 3)
    assert is_rounding_of(ewens.constant, 1 / gmpy2.gamma(1 / mpfr(3)), 30)
    irrational = cfgcount.compile("labelled; S = Set(Cycle(Z) * Set(Z))").asymptotics(30)
    assert is_rounding_of(irrational.exponent, E(1) - 1, 30)


def test_a_heavy_item_is_singular_before_the_class_that_holds_it(small_checks):
    partitions = weighted("S = MSet(m * Seq(Z, min=1))", 3).asymptotics(30)
    assert (partitions.growth, partitions.exponent) == (3, 0)
    assert is_rounding_of(partitions.constant, euler_product(1 / mpfr(3)), 30)
    heavy, light = (weighted("S = MSet(m*Z + B)" + B, w).asymptotics() for w in (10, 2))
    assert (heavy.growth, heavy.exponent, heavy.rules) == (10, 0, ("S",))
    assert (light.growth, light.exponent, light.rules) == (4, -1.5, ("B",))


@pytest.mark.parametrize(
    ("text", "weight"),
    [
        ("T = Z*m + Z * MSet(T, min=1)", 5),
        ("T = Z*m + Z*Z * PSet(T + Z*Z, min=1)", 3),
        ("T = Z + m * MSet(T, min=2, max=2)", 7),
        ("T = Z * MSet(T + m, max=3)", 2),
        ("T = Z * Cycle(T + m, max=4)", "1/2"),
        ("T = Z * PSet(T + m)", 3),
        ("T = Z + m * Cycle(T, min=2)", 2),
        ("T = Z + m*Z + Z * PSet(MSet(T, max=2))", 2),
        ("T = Z + PSet(PSet(MSet(T, min=2), min=1), min=3)", 1),
        ("T = Z + Z * MSet(T, min=4)", 1),
        ("T = Z*Z*m * MSet(T, max=1000000)", 3),
        ("T = Z + MSet(T, min=3, max=3)", 1),
        ("S = Cycle(Z + m*Z*Z, min=3)", 2),
    ],
)
def test_weights_bounds_and_empty_items_give_the_constant_of_the_counts(text, weight, small_checks):
    grammar = weighted(text, weight)
    early, late = errors(grammar, grammar.asymptotics(10), 40, 160)
    assert late < min(0.1, max(0.3 * early, 1e-6))  # The error falls as 1/n.


@pytest.mark.parametrize(
    ("text", "growth", "reason"),
    [
        ("S = MSet(Seq(Z, min=1))", 1, "partitions"),
        ("S = PSet(Seq(Z, min=1))", 1, "partitions"),
        ("labelled; S = Set(Seq(Z, min=1))", 1, "essential"),
        ("S = MSet(Seq(2*Z, min=1))", 2, "essential"),
        ("labelled; S = Z*S + Set(Seq(Z, min=1)^4)", 1, "essential"),
        ("labelled; S = Set(Z)", 0, "converges everywhere"),
        ("labelled; S = Cycle(Z) * Cycle(Z)", 1, "2.0 · growth^n · n^-1 · log n"),
        ("S = MSet(Seq(Z*Z, min=1), max=2) + Seq(Z) * Seq(Z)", 1, "swing"),
        ("S = PSet(3*Z)", 0, "over 3"),
        ("B = Z + Z * PSet(B, min=2)", 0, "over 1"),
        ("S = Seq(2*Z) * PSet(Cycle(Z + Z, min=3, max=3), min=5)", 0, "no objects"),
        ("S = PSet(3*Z, min=4)", 0, "no objects"),
    ],
)
def test_a_singularity_of_another_kind_gives_the_growth_and_a_reason(text, growth, reason):
    grammar = cfgcount.compile(text)
    found = grammar.asymptotics()
    assert (found.growth, found.constant, found.exponent) == (growth, None, None)
    assert reason in found.note
    assert grammar.growth()[0] == pytest.approx(growth)


def test_a_singularity_out_of_reach_is_an_error(monkeypatch):
    monkeypatch.setattr(levels, "_MAX_LEVELS_A_BIT", 4)
    with pytest.raises(cfgcount.Error, match="item of great weight"):
        weighted("T = Z*m + Z * MSet(T, min=1)", "1e300").asymptotics()
    with pytest.raises(cfgcount.Error, match="lower its min"):
        cfgcount.compile("labelled; T = Z + Set(T, min=100000)").asymptotics()


@pytest.mark.parametrize("model", ["uDL", "uDLT", "rDL", "rDLT"])
def test_the_unordered_models_have_formulas(model):
    grammar = of_tree("((A:2,B:2):1,(C:1,D:1):2);", f"{model}-unordered")
    found = grammar.asymptotics()
    assert found.exponent == Fraction(-3, 2)
    assert approaches(grammar, found, 400)
    assert grammar.growth() == (pytest.approx(float(found.growth), rel=1e-11), found.rules)


def test_the_formula_approaches_the_counts_of_the_encyclopedia(native, reference, small_checks):
    entries = [e for e in reference("ecs") if "Set" in e["spec"] or "Cycle" in e["spec"]]
    formulas = 0
    for entry in entries[::7]:
        grammar = cfgcount.compile(entry["spec"], start=entry["start"], labelled=entry["labelled"])
        found = grammar.asymptotics(8)
        assert found.constant or found.note, entry["id"]
        if found.constant:
            assert approaches(grammar, found, 400), entry["id"]
            formulas += 1
    assert formulas > 15


@pytest.mark.parametrize("labelled", [False, True])
@settings(max_examples=25)
@given(data=st.data(), weight=st.sampled_from([1, 2, "1/3"]))
def test_the_counts_of_random_collections_approach_the_formula(native, labelled, data, weight):
    grammar = well_founded(data.draw(collection_specs(labelled))).weighted({"a": weight})
    try:
        found = grammar.asymptotics(8)
    except cfgcount.Error as error:
        assert "symmetries" in error.message
        return
    assert grammar.growth()[0] == pytest.approx(float(found.growth), rel=1e-7)
    if found.constant and "second singularity" not in found.note:
        assert approaches(grammar, found, 400)


@pytest.mark.parametrize("weight", ["1e-309", "1e300"])
@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("T = m*Z + T*T", 4),
        ("T = m*Z + MSet(T, min=2, max=2)", 2.48325353617264),
        ("S = Cycle(9*m*Z)", 9),
    ],
)
def test_an_extreme_weight_on_every_atom_only_scales_the_growth(text, plain, weight, small_checks):
    found = weighted(text, weight).asymptotics()
    assert float(found.growth / Decimal(weight)) == pytest.approx(plain, rel=1e-13)


def test_a_growth_that_no_float_holds_is_an_error():
    with pytest.raises(cfgcount.Error, match="range of a float"):
        weighted("S = Seq(m*m*Z)", "1e-300").growth()


def test_a_formula_that_is_still_far_off_says_why():
    # The pole is at the distance (1 − 2/w)² from the branch point, on the other sheet.
    close = weighted("S = Seq(m*B)" + B, "1.99").asymptotics()
    assert (
        "S has a second singularity close by, at a relative distance of about 2.5e-05" in close.note
    )
    assert "lower order" in cfgcount.compile("S = Seq(Z)^20").asymptotics().note
    assert "swing" in cfgcount.compile("S = Seq(Z*Z + Z^501)").asymptotics().note


def test_the_command_says_that_a_labelled_formula_is_over_n_factorial(run):
    assert "count(n) / n! ~" in run("asymptotics", "-", stdin="labelled; T = Z * Set(T)").stdout
    assert "count(n) / n!" in run("asymptotics", "-", stdin="labelled; S = Set(Z)").stdout
    irrational = "labelled; S = Set(Cycle(Z) * Set(Z))"
    found = json.loads(run("asymptotics", "-", "--json", stdin=irrational).stdout)
    assert (found["labelled"], found["exponent"]) == (True, "1.71828182845905")


def test_more_bits_part_a_branch_point_from_a_pole_just_beyond_it():
    """As in JSON, whose strings have a million characters to choose from.

    By the quadratic formula, V is near its radius ρ a constant less √(1 − z/ρ) / (4·ρ^14.5).
    """
    found = cfgcount.compile("V = Z^2 * Seq(1000000 * Z) + Z^9 * V * V").asymptotics()
    assert (found.growth, found.exponent) == (1_000_000, Fraction(-3, 2))
    assert float(found.constant) == pytest.approx(1e87 / (8 * math.sqrt(math.pi)), rel=1e-12)
