"""ABNF, lark's grammars and regular expressions, against the parsers that they were written for."""

import gzip
import pickle
import random
import re
import tomllib
from itertools import accumulate, product
from pathlib import Path

import lark
import pytest

import cfgcount
from cfgcount import Error
from cfgcount.importers import regex
from cfgcount.importers.characters import UNICODE, common, single

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*no objects at all", "ignore:the start is the first", "ignore:a rule that you name"
)


def texts(letters, n):
    return ["".join(text) for size in range(n + 1) for text in product(letters, repeat=size)]


def derived(grammar, n):
    """The word of each derivation."""
    return sorted(f"{term:word}" for size in range(n + 1) for term in grammar.enumerate(size))


def drawn(grammar, sizes, count):
    return [f"{term:word}" for n in sizes for term in grammar.samples(n, count, seed=n)]


def abnf(text, **options):
    return cfgcount.compile(text, syntax="abnf", **options)


def refusal(text, syntax, **options):
    with pytest.raises(Error) as caught:
        cfgcount.compile(text, syntax=syntax, **options)
    return str(caught.value)


# Regular expressions

LEAVES = ["a", "b", "[ab]", ".", r"\n", "[^a]", r"\w", r"\W", "", "(?i:A)"]
ANCHORS = ["^", "$", r"\b", r"\B", r"\Z", "(?m:^)", "(?m:$)", "(?<=a)", "(?<!b)", "(?<!a.)"]
FORMS = ["{}{}", "{}{}", "(?:{}|{})", "({})*", "({})+?", "({})?", "({})*?", "({}){{1,2}}"]
LOOKS = ["(?={}){}", "(?!{}){}"]


def random_pattern(rng, depth, leaves, forms):
    if not depth or rng.random() < 0.1:
        return rng.choice(leaves)
    return rng.choice(forms).format(*(random_pattern(rng, depth - 1, leaves, forms) for _ in "ab"))


def test_a_random_expression_has_one_derivation_for_each_text_that_it_matches():
    rng = random.Random(1)
    for _ in range(120):
        pattern = random_pattern(rng, 4, LEAVES * 3 + ANCHORS, FORMS + LOOKS)
        grammar = cfgcount.compile(pattern, syntax="regex", alphabet=r"[ab\n]")
        expected = sorted(text for text in texts("ab\n", 4) if re.fullmatch(pattern, text))
        assert derived(grammar, 4) == expected, pattern


def test_a_token_is_a_text_that_python_matches_first_and_whole():
    rng = random.Random(2)
    for _ in range(150):
        pattern = "a" + random_pattern(rng, 4, [*LEAVES, "(?<!b)", "(?!ab)"], FORMS)
        moves, labels = regex.tokens(pattern, UNICODE)
        for text in texts("ab", 4):
            states = [0]
            for c in "a" + text:
                states = [to for s in states for to in moves[s] if common(moves[s][to], single(c))]
            match = re.match(pattern, "a" + text)
            expected = match is not None and match.end() == 1 + len(text)
            assert any(labels[state] is not None for state in states) == expected, (pattern, text)


def test_an_expression_counts_words():
    assert cfgcount.compile("a?a?a?", syntax="regex").counts(4) == [1, 1, 1, 1, 0]
    assert sum(cfgcount.compile("a|[b-z][a-z]{2}", syntax="regex").counts(3)) == 16_901


def test_wide_classes_are_those_of_python():
    every = "".join(map(chr, [*range(0xD800), *range(0xE000, 0x110000)]))
    for pattern in (r"\w", r"[^\d\s]", "(?i)[k-s]", "(?i)[^ß]", r"(?ai)[\Wk]", r"[\ud000-\ue000]"):
        expected = len(every) - len(re.sub(f"{pattern}+", "", every))
        assert cfgcount.compile(pattern, syntax="regex").count(1) == expected, pattern


@pytest.mark.parametrize(
    "pattern", [r"[\w.+-]+@\w+(\.\w+)+", r"(?x) ^ (?=.*\d) (?!.*aa) [a-c\d]{8,} $"]
)
def test_samples_of_an_expression_match_it(pattern):
    for word in drawn(cfgcount.compile(pattern, syntax="regex"), [8, 40], 30):
        assert re.fullmatch(pattern, word)


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        (r"[\1](a)b\1", "1:9: a back-reference"),
        (r"(?P<x>a)(?=(?P=x))a", "1:12: a back-reference"),
        (r"(a)?(?(1)b|c)", "1:5: a condition"),
        (r"\*+a*+", "1:5: a possessive repeat"),
        (r"x(?>a|ab)", "1:2: an atomic group"),
        (r"a(?<=\ba)", "1:2: a look-behind cannot hold"),
        ("ab(c", "1:3: missing )"),
        ("(?<=a*)b", "look-behind requires fixed-width"),
        ("a{99999999999}", "too large"),
        ("a{10001}", "past the limit of 10,000 states"),
        ("(" * 2000 + ")" * 2000, "nests too deeply"),
    ],
    ids=lambda text: text[:20],
)
def test_an_expression_is_refused_with_its_place(pattern, message):
    assert message in refusal(pattern, "regex")


def test_a_posix_class_gets_a_note():
    with pytest.warns(UserWarning, match=r"Python has no class \[:alpha:\]"):
        assert cfgcount.compile("[[:alpha:]]", syntax="regex").count(2) == len("[:alph")


def test_a_file_of_an_expression_ends_with_its_last_line_that_is_not_blank():
    assert derived(cfgcount.compile("a|b\r\n  \r\n", file="x.regex"), 4) == ["a", "b"]
    assert derived(cfgcount.compile("(?x) a |\n b \n", file="x.regex"), 4) == ["a", "b"]
    with pytest.warns(UserWarning, match="spaces at an end"):
        assert derived(cfgcount.compile("a|b \n", file="x.regex"), 4) == ["a", "b "]
    assert "no regular expression" in refusal("\n", "regex", file="x.regex")


def test_what_no_word_uses_is_not_refused():
    assert derived(cfgcount.compile(r"(a)\1{0}|é\1", syntax="regex", alphabet="ascii"), 3) == ["a"]
    assert derived(abnf('s = %s"a" 0<prose> / %xD800 missing\nidle = <more>'), 3) == ["a"]
    text = 'start: "a" | "é" INDENT\nidle: /(a)\\1/\n%declare INDENT'
    assert derived(cfgcount.compile(text, syntax="lark", alphabet="ascii"), 3) == ["a"]


# ABNF


@pytest.mark.parametrize(
    ("text", "pattern"),
    [
        ('s = "a" / %s"b" / %i"b1"', "[aA]|b|[bB]1"),
        ('s = 2*3%x61 *1%d98 2%b110001 / ""', "a{2,3}b?11|"),
        ("s = %x61.62 [%X61-62] *(%x31)", "ab[ab]?1*"),
        ('S = t\ns =/ "1" T\nt = %x61\nT =/ %x62', "1?[ab]"),
        ("s = 1*ALPHA DIGIT", "[abAB]+1"),
        ("s = DIGIT / HEXDIG %x31\ndigit = %x61", "a|[1abAB]1"),
        ("s = BIT\nBIT =/ %x61", "[1a]"),
        ("s = *(*%x61 [%x62]) *%x61", "[ab]*"),
        ("Seq = Z a-b a_b\nZ = %x61\na-b = %x62\na_b = %x31", "ab1"),
        ("s = s %x61 / s %x61 %x61 / s / %x62", "ba*"),
    ],
)
def test_abnf_has_each_of_its_words_once(text, pattern):
    expected = sorted(word for word in texts("abAB1", 4) if re.fullmatch(pattern, word))
    assert derived(abnf(text, alphabet="[abAB1]"), 4) == expected


def test_abnf_may_be_pasted_from_an_rfc():
    text = (
        "   pair   = item  ; a comment = not a rule\r\n"
        '            ";" item\r\n\r\n'
        "Writer & Other              Standards Track                    [Page 7]\r\n"
        "\f\r\n"
        "RFC 9999                      Pairs                      January 2031\r\n\r\n"
        "   item\r\n          = BIT\r\n"
    )
    assert derived(abnf(text), 3) == ["0;0", "0;1", "1;0", "1;1"]


@pytest.mark.parametrize(
    "text", ['s = *(t / ["a"] ["b"])\nt = ["(" s ")"]', 's = "" / s t\nt = ["(" s ")" / "a" / "b"]']
)
def test_a_repeat_of_what_can_be_empty_keeps_its_words(text):
    def balanced(word):
        while (shorter := re.sub(r"[ab]|\(\)", "", word)) != word:
            word = shorter
        return not word

    found = derived(abnf(text, alphabet="[ab()]"), 4)
    assert set(found) == set(filter(balanced, texts("ab()", 4)))


def random_rule(rng, depth):
    """Its text, and a function from the words of each rule to its own, of up to 4 letters."""
    if not depth or rng.random() < 0.2:
        leaf = rng.choice(["s", "t", "u", '"0"', '"1"', '""'])
        return leaf, lambda known: known.get(leaf, {leaf.strip('"')})
    (a, first), (b, second) = random_rule(rng, depth - 1), random_rule(rng, depth - 1)

    def joined(left, right):
        return {x + y for x in left for y in right if len(x + y) <= 4}

    def repeated(words, counts):
        powers = list(accumulate([words] * 4, joined, initial={""}))
        return set().union(*(powers[k] for k in counts))

    return rng.choice(
        [
            (f"({a} / {b})", lambda known: first(known) | second(known)),
            (f"({a} {b})", lambda known: joined(first(known), second(known))),
            (f"({a} {b})", lambda known: joined(first(known), second(known))),
            (f"[{a}]", lambda known: first(known) | {""}),
            (f"(1*{a})", lambda known: repeated(first(known), [1, 2, 3, 4])),
            (f"(2*3{a})", lambda known: repeated(first(known), [2, 3])),
        ]
    )


def test_a_random_grammar_keeps_its_words_whatever_it_repeats():
    rng = random.Random(3)
    for _ in range(60):
        rules = {name: random_rule(rng, 2) for name in "stu"}
        known = dict.fromkeys(rules, frozenset())
        while known != (known := {name: words(known) for name, (_, words) in rules.items()}):
            pass
        text = "\n".join(f"{name} = {body}" for name, (body, _) in rules.items())
        grammar = abnf(text)
        assert {word for word in texts("01", 4) if grammar.words.parses(word)} == known["s"], text


def test_only_an_ambiguous_rule_loses_the_rules_within_it():
    text = "s = twice-over once\ntwice-over = *x *x\nonce = 1*y\nx = %x78\ny = %x79"
    assert {"s", "twice_over", "once", "x", "y"} - set(
        cfgcount.parse(text, syntax="abnf").rules
    ) == {"x"}
    assert derived(abnf(text, start="Twice-Over"), 2) == ["", "x", "xx"]


HOST = 's = pair "/" host\nhost = pair / *(pair / %x61)\npair = %x61.62'


def test_a_rule_within_an_automaton_has_all_of_its_uses_once_it_is_named():
    grammar = abnf(HOST)
    assert grammar.count(5) == len(["ab/ab", "ab/aa"])
    with pytest.warns(UserWarning, match="in several ways: host"):
        assert grammar.stats(5, "pair").distribution == {1: 1, 2: 2}
    weighted = grammar.weighted({"pair": 10})
    assert weighted.count(5) == pickle.loads(pickle.dumps(weighted)).count(5) == 210
    assert weighted.weighted({"host": 3}).count(5) == 6
    assert grammar.weighted({"host": 3}).count(5, exactly={"pair": 2}) == 6


@pytest.mark.parametrize("text", ['s = *t\nt = ["(" s ")"]', 's = t / "(" s ")"\nt = s / "0"'])
def test_a_rule_that_a_word_can_use_any_number_of_times_takes_no_weight(text):
    with pytest.raises(Error, match="the uses of t cannot be counted"):
        abnf(text).weighted({"t": 0})


def test_each_rule_has_its_own_exact_number():
    grammar = abnf("s = 1*(one-a / two-b)\none-a = %x61\ntwo-b = %x62.62")
    assert [grammar.count(4, exactly={rule: 2}) for rule in ("one-a", "two-b")] == [3, 1]


def test_a_first_rule_that_leaves_out_most_others_gets_a_note():
    with pytest.warns(UserWarning, match="--start full-date"):
        abnf('year = 4DIGIT\nmonth = 2DIGIT\nday = 2DIGIT\nfull-date = year "-" month "-" day')


def test_ambiguity_is_shown_by_the_names_of_the_rules():
    found = abnf('a-list = "(" gap *a-list gap ")"\ngap = *SP').words.ambiguity(5)
    assert set(found.outlines) == {'a-list("(" gap(" ") ")")'}
    found = abnf('sum = sum "+" sum / "10"').words.ambiguity(9)
    assert set(found.outlines) == {
        'sum(sum("10") "+" sum(sum("10") "+" sum("10")))',
        'sum(sum(sum("10") "+" sum("10")) "+" sum("10"))',
    }


def test_an_ignored_terminal_goes_by_its_name():
    grammar = cfgcount.compile('start: "a"+\nGAP: " "+\n%ignore GAP', syntax="lark")
    assert (grammar.count(3), grammar.weighted({"GAP": 0}).count(3)) == (7, 1)


def test_a_rule_past_the_limit_on_states_stays_and_gets_a_note(monkeypatch):
    monkeypatch.setattr("cfgcount.limits.MAX_STATES", 20)
    with pytest.warns(UserWarning, match="t cannot be made deterministic"):
        assert abnf('s = t\nt = *BIT "1" 5BIT').count(7) == 64


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('s = "a" t\nt = <any text>', "2:5: prose"),
        ("s = DIGT", "1:5: DIGT is not defined; did you mean DIGIT?"),
        ('s = "a"\nS = "b"', "2:1: S is defined twice"),
        ('s = "a"\nt =/ "b"', "2:1: =/ adds to t"),
        ('s = "a" | "b"', "1:9: ABNF parts its alternatives with /"),
        ('s = ("a"\nt = "b"', "2:1: expected"),
        ("s = %x39-30", "1:5: this range is empty"),
        ("s = %x110000", "1:5: this is past"),
        ("s = %d1F", "1:5: a value is written"),
        ('s = 3*2"a"', "1:5: min=3 is more than max=2"),
        ("s = " + "(" * 999, "brackets nest deeper"),
        ("; nothing", "at least one rule"),
    ],
    ids=lambda text: text[:20],
)
def test_abnf_is_refused_with_its_place(text, message):
    assert message in refusal(text, "abnf")


# lark


def parses(parser, text):
    try:
        parser.parse(text)
    except lark.UnexpectedInput:
        return False
    return True


@pytest.mark.parametrize(
    ("text", "letters", "n"),
    [
        ("start: ESCAPED_STRING+\n%import common.ESCAPED_STRING", '"\\a', 5),
        ("start: C_COMMENT\n%import common.C_COMMENT", "/*", 7),
        ('start: NUMBER ("e" | "." | NUMBER)\n%import common.NUMBER', "1e.", 4),
        ('start: list{item, ","}\nlist{x, s}: x (s x)*\nitem: "a"i~1..2', "aA,", 4),
        ('start: (x y)*\nx: A?\ny: ["(" start ")"]\nA: /a+/', "a()", 4),
        ('start: W W | "(" start ")"\nW: /a+/\n%ignore " "\n%ignore /#[^ ]*/', "a #(", 4),
        ('start: "a" "b" | "abb" | /b(?!a)/ /[ab]/', "ab", 4),
    ],
)
def test_a_lark_grammar_has_the_words_that_lark_parses(text, letters, n):
    parser = lark.Lark(text)
    grammar = cfgcount.compile(text, syntax="lark", alphabet=f"[{re.escape(letters)}]")
    expected = {word for word in texts(letters, n) if parses(parser, word)}
    assert expected
    assert set(derived(grammar, n)) == expected


KEYWORDS = """
start: item+
item: "1" NAME | NAME "<" "<" NAME | "<<" | "(" start ")"
NAME: /[a1]*a/
%ignore /[ ]+/
"""


def test_tokens_are_kept_apart_for_a_lexer_and_a_gap_is_filled_in_one_way():
    words = derived(cfgcount.compile(KEYWORDS, syntax="lark"), 6)
    assert len(set(words)) == len(words)
    assert {"1 a", " 1  a ", "a< <a", "1 a<<", "(<<)"} <= set(words)
    assert not {"1a", "a<<a"} & set(words)
    parser = lark.Lark(KEYWORDS, parser="lalr", lexer="basic")
    assert all(parses(parser, word) for word in words)


def test_a_rule_that_is_split_keeps_its_name_as_a_mark():
    grammar = cfgcount.compile(KEYWORDS, syntax="lark")
    assert grammar.stats(4, "item").distribution[2] == len(["<<<<", "(<<)"])


def test_imports_are_read_beside_the_file_and_a_pickle_needs_them_no_more(tmp_path):
    other = tmp_path / "other.lark"
    for letter in "ab":  # The cache must see the change.
        other.write_text(f'pair: "{letter}" "c"', encoding="utf-16")
        text = "top: pair+\n%import .other.pair"
        grammar = cfgcount.compile(text, file=tmp_path / "main.lark", cache=True)
        other.unlink()
        assert derived(pickle.loads(pickle.dumps(grammar)), 2) == [f"{letter}c"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('start: "a" T\nT: /(a)\\1/', "2:1: the terminal T: a back-reference"),
        ('start: "a" /b(?=c)/ "c"', "1:12: the terminal /b(?=c)/: it needs certain text after"),
        ('start: "a" /(?<!x)b/', "1:12: the terminal /(?<!x)b/: it looks at the text before"),
        ("start: " + '"a"? "b"* ' * 9, "1:1: lark would write start out as over"),
        ('start: x\nx: (("a" | "b" | x)~1..3)~2..3', "2:1: lark would write x out as over"),
        ("start: T\nT: /a*/", "2:1: the terminal T: it matches the empty text"),
        ("start: INDENT\n%declare INDENT", "1:8: the terminal INDENT: it is only declared"),
        ('start: "a"\n%ignore T\nT: /(a)\\1/', "3:1: the terminal T: a back-reference"),
        ('start: "a" other', "1:12: Rule 'other' used but not defined"),
        ('start: "a"\nb: ("c"', "2:8: Unexpected input"),
        ("start: X\n%import nowhere.X", "2:9: cannot find nowhere.lark"),
        ("start: T\nT: /(/", "2:1: the terminal T: missing )"),
        ('start: t{"a"}\nt{x}: x | t{u{x}}\nu{x}: x x', "2:1: the template t uses itself"),
        ("// nothing", "at least one rule"),
    ],
)
def test_a_lark_grammar_is_refused_with_its_place(text, message):
    assert message in refusal(text, "lark")


# Public grammars


def public(shared, name, **options):
    path = shared / "grammars" / name
    return cfgcount.compile(cfgcount.read_text(path), file=path, **options)


@pytest.mark.parametrize(
    ("name", "alphabet"),
    [("json.lark", None), ("json.lark", r'[][{}:,"\\ 1e.truefalsn-]'), ("csv.lark", None)],
)
def test_lark_parses_the_samples_of_its_examples(shared, name, alphabet):
    parser = lark.Lark((shared / "grammars" / name).read_text())
    grammar = public(shared, name, alphabet=alphabet)
    if name == "json.lark" and alphabet:
        grammar = grammar.weighted({"value": 30, "pair": 30})
    for word in drawn(grammar, [6, 25], 12):
        parser.parse(word)


def test_tomllib_reads_the_samples_of_toml(shared):
    # The grammar is that of TOML 1.1. This leaves out what Python 3.11 cannot read of it.
    weights = dict.fromkeys(["escaped", "inline_table", "date_time"], 0)
    weights |= {"comment": "1e-40", "val": 10**5, "keyval": 100}
    grammar = public(shared, "toml.abnf", alphabet="ascii").weighted(weights)
    read = 0
    for word in drawn(grammar, [12, 40], 100):
        try:
            read += bool(tomllib.loads(word))
        except tomllib.TOMLDecodeError as error:
            assert re.match("Cannot (overwrite|declare|redefine|mutate)", str(error)), word
    assert read > 150


# The options


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parents[2].glob("specs/grammars/*")), ids=str
)
def test_what_is_printed_reads_back_with_the_same_words(path):
    spec = cfgcount.parse(cfgcount.read_text(path), file=path)
    assert cfgcount.parse(str(spec)) == spec
    assert cfgcount.compile(str(spec)).count(20) == cfgcount.compile(spec).count(20) > 0


def test_the_commands_go_by_the_suffix_and_print_words(run, tmp_path):
    path = tmp_path / "letter.REGEX.gz"
    path.write_bytes(gzip.compress("[x-zé] \r\n".encode("utf-8-sig")))
    assert run("enumerate", path, "-n", 2).stdout == "x \ny \nz \né \n"
    assert run("enumerate", path, "-n", 2, "--alphabet", "ascii").stdout == "x \ny \nz \n"


def test_an_alphabet_narrows_our_own_specs_too():
    assert cfgcount.compile('S = "a".."ÿ" + "é" + Z', alphabet="ascii").count(1) == 31 + 1


@pytest.mark.parametrize(
    ("syntax", "options", "message"),
    [
        ("ebnf", {}, "there is no syntax ebnf"),
        ("regex", {"alphabet": "asci"}, "did you mean ascii"),
        ("regex", {"alphabet": "[z-a]"}, "the alphabet [z-a]: bad character range"),
        ("regex", {"start": "s"}, "no rules to start from"),
        ("abnf", {"start": "t"}, "the start t is not a rule"),
        ("abnf", {"labelled": True}, "cannot be labelled"),
        (None, {}, "read it with --syntax abnf"),
    ],
)
def test_bad_options_are_refused(syntax, options, message):
    assert message in refusal("s = %x61", syntax, **options)
