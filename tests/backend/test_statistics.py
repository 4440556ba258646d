import json
import math
import re
import shlex
from collections import Counter
from fractions import Fraction

import pytest
from gmpy2 import mpq
from hypothesis import given, settings
from oracles import listed_by_brute_force, specs, well_founded
from scipy.stats import chisquare

import cfgcount
from cfgcount import Error
from species_to_spec import read_tree, to_spec

pytestmark = pytest.mark.filterwarnings("ignore:.*no objects at all", "ignore:this job is slow")


def of_tree(tree, model):
    return cfgcount.compile(to_spec(read_tree(tree, seed=1), model))


def test_the_reference_distributions_are_matched(engine, reference):
    for row in reference("event_distributions")[: 3 if engine == "python" else None]:
        grammar = of_tree(row["tree"], row["model"])
        found = grammar.stats(row["n"], row["of"])
        assert {str(k): str(count) for k, count in found.distribution.items()} == row[
            "distribution"
        ]
        assert (float(found.mean), float(found.variance)) == pytest.approx(
            (row["mean"], row["variance"]), rel=1e-14
        )
        assert grammar.moments(row["n"], row["of"]) == pytest.approx(
            (row["mean"], row["variance"]), rel=1e-7
        )


@settings(max_examples=40)
@given(specs())
def test_weighted_counts_and_distributions_agree_with_brute_force(engine, spec):
    grammar = well_founded(spec).weighted({"m": "2/3", "a": 0.1, "Z": 5})
    listed = listed_by_brute_force(spec)
    for n, objects in enumerate(listed):
        expected = Counter()
        for text in objects:
            m, a, z = map(text.count, "maZ")
            expected[m + a] += Fraction(2, 3) ** m * Fraction(1, 10) ** a * 5**z
        assert grammar.count(n) == expected.total()
        if objects:
            found = grammar.stats(n, "m + a")
            assert found.distribution == expected
            assert grammar.moments(n, "m+a") == pytest.approx(
                (float(found.mean), float(found.variance)), rel=1e-5
            )


def test_weighted_counts_agree_between_engines_at_size_100(native, monkeypatch):
    found = []
    for name in ("avx2", "python"):
        monkeypatch.setenv("CFGCOUNT_KERNEL", name)
        weights = {
            "loss": "1/16776899",
            "transfer[s1]": "1e-3",
            "duplication": "7/2",
        }  # The first is a prime of ours.
        found.append(of_tree("balanced:3", "uDLT").weighted(weights).counts(100))
    assert found[0] == found[1]
    assert isinstance(found[0][100], mpq)


def test_objects_are_drawn_in_proportion_to_their_weights(engine):
    plain = of_tree("balanced:3", "uDLT")
    grammar = plain.weighted({"loss": "1/3", "transfer": 0, "transfer[s1]": 2.5})

    def weigh(text):
        allowed = not re.search(r"transfer\[(?!s1)", text)
        return allowed * 2.5 ** text.count("transfer[s1]") / 3 ** text.count("loss")

    weights = {text: weigh(text) for text in map(str, plain.enumerate(2)) if weigh(text)}
    tally = Counter(map(str, grammar.samples(2, 5000, seed=1)))
    assert tally.keys() == weights.keys()
    assert float(grammar.count(2)) == pytest.approx(sum(weights.values()))
    assert (
        chisquare(
            [tally[t] for t in weights],
            [5000 * w / sum(weights.values()) for w in weights.values()],
        ).pvalue
        > 1e-3
    )


def test_a_tag_narrows_a_terminal():
    grammar = of_tree("caterpillar:3", "rDLT")
    slices = [grammar.stats(4, f"transfer[s3, {number}]").mean for number in (2, 3)]
    assert sum(slices) == grammar.stats(4, "transfer[s3]").mean < grammar.stats(4, "transfer").mean
    assert grammar.stats(4, "gene[s1] + gene").distribution == {4: grammar.count(4)}


def test_moments_are_right_when_floats_cannot_tell(native):
    grammar = cfgcount.compile("mark m; S = 10^30 * B + m * B; B = Z + m(B, B)")
    assert grammar.moments(200, "m") == pytest.approx((199, 1e-30), rel=1e-12, abs=0)
    assert grammar.moments(200, "Z") == (200, 0)
    assert cfgcount.compile("atom a, b; S = Seq(a + b)").moments(3000, "a") == pytest.approx(
        (1500, 750), rel=1e-6
    )


@pytest.mark.parametrize(
    ("weights", "words"),
    [
        ({"los": 1}, "did you mean loss"),
        ({"loss[s9]": 1}, r"no rule of the spec has loss\[s9\]"),
        ({"loss": -1}, "at least 0"),
        ({"loss": "1/0"}, "at least 0"),
        ({"loss": math.nan}, "at least 0"),
        ({"loss*gene": 1}, "joined by"),
        ({"loss": 1, "loss+gene": 2}, "two weights"),
    ],
)
def test_a_wrong_weight_is_named(weights, words):
    with pytest.raises(Error, match=words):
        of_tree("balanced:3", "uDL").weighted(weights)


def test_a_weight_of_zero_can_empty_a_size(engine):
    grammar = of_tree("balanced:4", "uDL").weighted({"loss": 0})
    assert grammar.counts(4) == [0, 0, 0, 0, 1]
    for ask in (lambda: grammar.sample(3), lambda: grammar.stats(3, "loss")):
        with pytest.raises(Error, match="nearest size that has some is 4"):
            ask()


@pytest.mark.parametrize(
    ("given_weights", "targets"),
    [
        ({}, {"loss": 5, "transfer": 3}),
        ({}, {"loss": 0.01, "duplication+transfer": 6.5}),
        (
            {"transfer[s1]": 0, "gene[s2]": 3},
            {"transfer": 5, "transfer[s3]": 0.5, "duplication": 0},
        ),
        ({}, {"gene": 12, "duplication": 4, "transfer": 4, "speciation": 9, "loss": 6}),
    ],
)
def test_tuned_weights_give_the_targets(native, given_weights, targets):
    grammar = of_tree("balanced:5", "uDLT")
    tuned = grammar.weighted(grammar.weighted(given_weights).tune(12, targets))
    assert {of: tuned.moments(12, of)[0] for of in targets} == pytest.approx(targets, rel=1e-6)
    assert tuned.moments(12, "transfer[s1]")[0] > 0 or given_weights


@pytest.mark.parametrize("given_weights", [{"m": "1e4000"}, {"m": "1e-4000"}, {"k": "1e300"}])
def test_a_target_undoes_an_extreme_weight(given_weights):
    grammar = cfgcount.compile("mark m, k; S = 1 + Z*S + m*Z*S + k*Z*S")
    tuned = grammar.weighted(grammar.weighted(given_weights).tune(29, {"m": 3}))
    assert tuned.moments(29, "m")[0] == pytest.approx(3, rel=1e-6)


def test_a_target_out_of_reach_is_refused_with_the_range(native):
    grammar = of_tree("balanced:4", "uDLT")
    with pytest.raises(Error, match="strictly between 0 and 9"):
        grammar.tune(10, {"transfer": 9})
    with pytest.raises(Error, match="is always 10"):
        grammar.tune(10, {"gene": 9})
    with pytest.raises(Error, match=r"the mean of transfer can be from .* to 4$"):
        grammar.tune(10, {"duplication": 5, "transfer": 6})


def test_the_commands_print_exact_answers_and_replayable_weights(run, tmp_path):
    run("species", "balanced:4", "--model", "uDL", "-o", "s.grm")
    found = json.loads(
        run("stats", "-", "-n", 2, "--of", "a", "--json", stdin="atom a; S = Seq(a + Z)").stdout
    )
    assert found == {"mean": 1.0, "variance": 0.5, "distribution": {"0": "1", "1": "2", "2": "1"}}
    assert run("count", "s.grm", "-n", 1, "--weight", "loss=1/3").stdout == "4/9\n"
    assert list(json.loads(run("stats", "s.grm", "-n", 9, "--json").stdout)) == [
        "speciation",
        "duplication",
        "loss",
    ]
    run("stats", "s.grm", "-n", 9, "--of", "loss", "--plot", "loss.png")
    assert (tmp_path / "loss.png").read_bytes().startswith(b"\x89PNG")
    common = ["sample", "s.grm", "-n", 9, "-m", 20, "--seed", 1]
    tuned = run(*common, "--target", "loss=2", "--weight", "loss[s1]=1/3")
    assert run(*common, *shlex.split(tuned.stderr.partition("met by")[2])).stdout == tuned.stdout
    run(*common, "--weight", "loss", status=2)
