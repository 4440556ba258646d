"""Words, each taken once: counts, samples, parses and ambiguity, against brute force."""

import json
import random
from collections import Counter, defaultdict
from contextlib import suppress
from math import comb

import pytest
from oracles import looks_uniform

import cfgcount
from cfgcount import Error, cli
from cfgcount.words import ambiguity, drawing, language
from cfgcount.words.budget import Budget

BALANCED = 'S = "a"*B + "b"*A; A = "a"*S + "b"*A*A + "a"; B = "b"*S + "a"*B*B + "b"'
SUMS = 'size length\nE = "a".."c" + E * "+" * E + "(" * E * ")"'
PALINDROMES = 'P = 1 + "a" + "b" + "a"*P*"a" + "b"*P*"b"'
LISTS = """size length
value = "[" * (1 + value * Seq("," * value)) * "]" + Seq("0".."9", min=1) + "'" * Seq(c) * "'"
c = "(".."\\udbff\\udfff"
"""
TOP = 4


def random_grammar(seed):
    """With ranges that overlap, empty words, constants, marks and long literals."""
    draw = random.Random(seed)
    leaves = ['"a"', '"a"', '"b"', '"ab"', '"a".."b"', '"é".."ê"', '"é"', "1", "2", "m", "Z"]

    def factor():
        leaf = draw.choice([*leaves, *"AABBS"])
        return draw.choice([leaf] * 6 + [f"Seq({leaf})", f"{leaf}^2", f"m({leaf})"])

    def body():
        products = (
            [factor() for _ in range(draw.randint(1, 3))] for _ in range(draw.randint(1, 3))
        )
        return " + ".join(map("*".join, products))

    while True:
        head = draw.choice(["", "size length\n"])
        with suppress(Error):
            text = head + "mark m\n" + "\n".join(f"{name} = {body()}" for name in "SAB")
            grammar = cfgcount.compile(text)
            if 2 < sum(grammar.counts(TOP)) < 200:
                return grammar


def objects_by_word(grammar, sizes):
    found = defaultdict(list)
    for n in sizes:
        for term in grammar.enumerate(n):
            found[f"{term:word}"].append(term)
    return found


@pytest.mark.filterwarnings("ignore:.* no objects at all")
@pytest.mark.parametrize("seed", range(60))
def test_words_agree_with_the_list_of_all_objects(seed):
    grammar = random_grammar(seed)
    words, sizes = grammar.words, range(TOP + 1)
    inner, objects = words._language, objects_by_word(grammar, sizes)
    expected = [len(objects_by_word(grammar, [n])) for n in sizes]
    assert words.counts(TOP) == expected == [words.count(n) for n in sizes]
    assert words.count(sizes) == len(objects)
    diagrams, all_words = inner.diagram(sizes, 10**6)
    listed = [diagrams.word(all_words, index) for index in range(diagrams.count(all_words))]
    assert sorted(listed) == sorted(objects)
    for word in {*objects, *(word[1:] for word in objects), *(word + "a" for word in objects)}:
        assert inner.parses(word, sizes) == len(objects.get(word, ()))
    for word, terms in objects.items():
        shown = set(inner.derivations(word, sizes))
        assert shown <= set(terms)
        assert len(shown) == min(2, len(terms))
    seconds = [sorted(term.size for term in terms)[1] for terms in objects.values() if terms[1:]]
    found = words.ambiguity(TOP)
    assert found.checked == min(seconds, default=TOP + 1) - 1
    assert len(set(found.derivations) & set(objects.get(found.word, ()))) == 2 * bool(seconds)


@pytest.fixture(params=["diagram", "rejection"])
def way(request, monkeypatch):
    if request.param == "rejection":
        monkeypatch.setattr(language.Language, "diagram", lambda *_: None)


@pytest.mark.parametrize(
    ("spec", "sizes"),
    [
        (BALANCED, range(6, 7)),
        (SUMS.replace('"c"', '"a"'), range(1, 8)),
        ('S = "a" + "ab" + "b" + S*S', range(1, 3)),  # "ab" has two sizes
    ],
)
def test_words_are_uniform(spec, sizes, way):
    grammar = cfgcount.compile(spec)
    objects = objects_by_word(grammar, sizes)
    classes = len(objects)
    drawn = list(grammar.words.samples(sizes, 40 * classes, seed=1))
    assert set(drawn) == set(objects)
    assert looks_uniform(drawn, classes)
    assert list(grammar.words.samples(sizes, 7, seed=1)) == drawn[:7]
    assert sorted(grammar.words.samples(sizes, classes, seed=1, distinct=True)) == sorted(objects)
    with pytest.raises(Error, match=f"(only|first) {classes}"):
        list(grammar.words.samples(sizes, classes + 1, seed=1, distinct=True))
    derivations = [f"{term:word}" for term in grammar.samples(sizes, 200 * classes, seed=1)]
    assert not looks_uniform(derivations, classes)


def test_a_word_weighs_the_mean_of_its_derivations_that_are_allowed():
    grammar = cfgcount.compile('mark m, no\nS = A + "a" + "b" + no("b") + no("c")\nA = "a"')
    drawn = Counter(grammar.weighted({"A": 5, "no": 0}).words.samples(1, 2000, seed=1))
    assert set(drawn) == {"a", "b"}
    assert drawn["a"] / 2000 == pytest.approx(3 / 4, abs=0.04)
    assert grammar.weighted({"A": 0}).words.parses("a") == 1
    assert cfgcount.compile(SUMS).weighted({'"b"': 0}).words.count(5) == 2 + 3 * 4 + 8
    with pytest.raises(Error, match="no weight but 0"):
        grammar.weighted({"A": 5}).words.count(1)


def test_a_regular_grammar_has_exact_words_at_any_size():
    grammar = cfgcount.compile('S = Seq("a" + "b" + "a"*"b" + "b"*"a"*"a")')
    assert grammar.words.count(5000) == 2**5000
    assert looks_uniform(grammar.words.samples(4, 800, seed=1), 16)
    assert [len(word) for word in grammar.words.samples(2000, 1, seed=1)] == [2000]
    with pytest.raises(Error, match="only 16 words"):
        grammar.words.samples(4, 17, distinct=True)
    optional = cfgcount.compile('S = (1 + "a")^3')
    assert (optional.count(range(9)), optional.words.count(range(9))) == (8, 4)


def test_many_derivations_do_not_hide_few_words():
    assert cfgcount.compile(BALANCED).words.count(20) == comb(20, 10)
    words = cfgcount.compile('S = "a" + S*S').words
    assert words.count(60) == 1
    assert list(words.samples(20, 2, seed=1)) == ["a" * 20] * 2
    assert words.parses("a" * 30) == comb(58, 29) // 30


def test_what_is_out_of_reach_is_refused_with_the_reason(monkeypatch):
    for module in (language, drawing):
        monkeypatch.setattr(module, "DIAGRAM_STEPS", 1000)
    monkeypatch.setattr(drawing, "_TRIAL_STEPS", 20_000)
    monkeypatch.setattr(language, "PARSE_STEPS", 1000)
    words = cfgcount.compile(BALANCED).words
    with pytest.raises(
        Error, match="size 100 cannot be counted exactly: the grammar is not regular"
    ):
        words.count(100)
    with pytest.raises(Error, match=r"too ambiguous .* one derivation in 10\^"):
        words.samples(100, 1)
    with pytest.raises(Error, match=r"too ambiguous .* parses of one word"):
        words.samples(600, 1)
    with pytest.raises(Error, match="past the limit of 1,000 steps"):
        words.parses("ab" * 500)
    with pytest.raises(Error, match="S has no objects of size 5"):
        words.samples(5, 1)


@pytest.mark.parametrize(
    ("spec", "reason"),
    [("S = MSet(Z)", "MSet"), ("labelled\nS = Z", "labelled"), ('S = "a" + "" * S', "no text")],
)
def test_a_spec_whose_objects_are_no_texts_has_no_words(spec, reason):
    with pytest.raises(Error, match=reason):
        cfgcount.compile(spec).words.count(1)


def test_a_parse_takes_steps_in_proportion_to_the_length():
    counter = cfgcount.compile(LISTS).words._language.counter
    for word in ("[" * 1000 + "]" * 1000, f"'{'é' * 2000}'", f"[{'1,' * 1000}1]", "7" * 2000):
        assert counter.parse(word, Budget(30 * len(word))).by_size == {len(word): 1}


def test_the_search_for_ambiguity_says_how_far_and_how_surely():
    assert cfgcount.compile(LISTS).words.ambiguity(5).proven
    found = ambiguity.search(cfgcount.compile(PALINDROMES).words._language, 60, steps=5000)
    assert (found.word, found.proven) == (None, False)
    assert 4 < found.checked < min(found.trials) < max(found.trials) == 60
    late = cfgcount.compile(f'S = P + P * "c"^40 * 10^9\n{PALINDROMES}')
    found = ambiguity.search(late.words._language, 90, steps=5000)
    assert found.checked < 39
    assert [f"{term:word}" for term in set(found.derivations)] == [found.word] * 2


@pytest.fixture
def command(capfd, tmp_path):
    def call(name, spec, *arguments, status=0):
        (tmp_path / "spec.grm").write_text(spec)
        found = cli._run([name, str(tmp_path / "spec.grm"), *map(str, arguments)])
        out, err = capfd.readouterr()
        assert found == status, err
        return out + err

    return call


def test_the_commands_count_and_draw_words(command):
    assert command("count", BALANCED, "-n", 10) == "600\n"
    assert command("count", BALANCED, "-n", 10, "--words") == "252\n"
    assert command("count", BALANCED, "--upto", 2, "--words") == "0\t0\n1\t0\n2\t2\n"
    assert command("count", BALANCED, "--word", "aababb") == "2\n"
    assert command("count", BALANCED, "--word", "") == "0\n"
    assert "note" not in command("count", SUMS, "-n", 4)
    assert '"a+a+a" has several derivations' in command("count", SUMS, "-n", 5)
    sample = ["sample", BALANCED, "--words", "-n", 10, "--seed", 1]
    assert len(set(command(*sample, "--distinct", "-m", 252).split())) == 252
    assert "only 252 words" in command(*sample, "--distinct", "-m", 253, status=1)
    term = command(*sample, "--format", "term")
    assert "".join(filter(str.isalpha, term)) == json.loads(
        command(*sample, "--format", "json-string")
    )
    assert "--tolerance" in command(*sample, "--tolerance", 0.1, status=2)
    found = json.loads(command("ambiguity", SUMS, "-n", 9, "--json"))
    assert (found["word"], found["checked"], len(found["derivations"])) == ("a+a+a", 4, 2)


def test_rank_reads_a_word(command):
    lists = cfgcount.compile(LISTS)
    for index in (0, 12345, lists.count(5) - 1):
        term = lists.unrank(5, index)
        assert lists.words.rank(f"{term:word}") == index
    assert command("rank", LISTS, f"{term:word}") == f"{index}\n"
    assert command("rank", LISTS, f"{term:derivation}") == f"{index}\n"
    assert command("rank", LISTS, '"[]"', "--format", "json-string") == "0\n"
    assert (
        command("rank", PALINDROMES, "bab")
        == command("rank", PALINDROMES, "--word", "bab")
        == "2\n"
    )
    assert "1:4: this is not a word" in command("rank", LISTS, "[1,]", status=1)
    assert "ends too soon" in command("rank", LISTS, "[1", status=1)
    assert "2 objects share this word" in command("rank", SUMS, "a+b+c", status=1)


@pytest.mark.parametrize(
    ("spec", "proven"),
    [
        ('S = S * "+" * T + T; T = "(" * S * ")" + "a".."c" + "b" * "!"', True),
        ('S = "a"*E*"c" + "a"*F*"d" + "b"*F*"c" + "b"*E*"d"; E = "e"; F = "e"', True),  # not LALR
        ('S = 1 + "a" * S * "a" + "b" * S * "b"', False),  # unambiguous, but not LR
        ('S = "x" + "i" * S + "i" * S * "e" * S', False),
        ('S = "a".."c" * S * "!" + "c".."e" * S * "!" + 1', False),
        ('S = "a" + S * "a" * (1 + 1)', False),
    ],
)
def test_a_grammar_is_proven_unambiguous_if_it_is_lr(spec, proven):
    grammar = cfgcount.compile(spec)
    assert grammar.words.ambiguity(6).proven == proven
    listed = [len({f"{term:word}" for term in grammar.enumerate(n)}) for n in range(7)]
    assert grammar.words.counts(6) == listed


def test_the_words_of_json_are_counted_at_any_size(shared):
    path = shared / "grammars/json.lark"
    grammar = cfgcount.compile(path.read_text(), file=path)
    assert grammar.words.count(200) == grammar.count(200)
