"""Ranges of characters, and literals whose size is their length."""

import io
import json
import pickle

import pytest
from oracles import looks_uniform

import cfgcount
from cfgcount import Error, Expr
from cfgcount.kernel.workers import Control
from cfgcount.randomness import Randomness, key_of
from cfgcount.sampling import output
from cfgcount.sampling.native import NativeSampler
from cfgcount.sampling.walk import Walk

EVERY = r'"\u0000".."\udbff\udfff"'
# Each length of UTF-8 ends in one of these, and so do the surrogates and the escaped line breaks.
BORDERS = [(0x70, 0x90), (0x7B0, 0x850), (0x2020, 0x2030), (0xD7F0, 0xE010), (0xFFB0, 0x10050)]


def written(grammar, n, count, format):
    file = io.BytesIO()
    grammar.write_samples(file, n, count, seed=1, format=format)
    return file.getvalue().decode()


@pytest.mark.parametrize(("first", "last"), BORDERS)
def test_a_range_lists_its_characters_in_order_and_ranks_them(first, last):
    grammar = cfgcount.compile(cfgcount.Spec({"S": Expr.range(chr(first), chr(last))}))
    expected = [chr(code) for code in range(first, last + 1) if not 0xD800 <= code < 0xE000]
    terms = list(grammar.enumerate(1))
    assert [(term.kind, term.label, term.size) for term in terms] == [
        ("literal", character, 1) for character in expected
    ]
    assert [grammar.rank(term) for term in terms] == list(range(len(expected)))


def test_the_widest_range_has_every_character_but_the_surrogates():
    grammar = cfgcount.compile(f"S = Seq({EVERY})")
    assert grammar.counts(3) == [1_112_064**n for n in range(4)]
    for code in (0, 0xE9, 0xD7FF, 0xE000, 0x3FFFF, 0x40000, 0x10FFFF):
        index = code - 2048 * (code > 0xD800)
        assert f"{grammar.unrank(1, index):word}" == chr(code)
        assert grammar.rank(f"Seq({json.dumps(chr(code))})") == index


@pytest.mark.kernel
@pytest.mark.parametrize("format", ["word", "term", "json", "derivation"])
def test_every_format_shows_whole_characters(format):
    grammar = cfgcount.compile(f'size length\nS = "ab" * MSet({EVERY}) * Seq("~".."\\u2030")')
    terms = list(grammar.samples(9, 30, seed=1))
    assert written(grammar, 9, 30, format) == "".join(f"{term:{format}}\n" for term in terms)
    assert {(term.size, len(f"{term:word}")) for term in terms} == {(9, 9)}


def test_sets_of_wide_characters_are_ranked_as_they_are_sampled():
    grammar = cfgcount.compile('S = MSet("a" + "\\u07f0".."\\u0810")')
    for term in grammar.samples(4, 10, seed=1):
        assert grammar.unrank(4, grammar.rank(term)) == term


def test_a_weight_on_a_literal_holds_within_a_range():
    grammar = cfgcount.compile('S = "é" + "à".."ï" + "a".."c"')
    assert grammar.weighted({'"é"': 10, '"b"': 100}).count(1) == 10 + (15 + 10) + (2 + 100)


@pytest.mark.parametrize("cache", [False, True, True])
def test_size_length_makes_a_literal_as_large_as_it_is_long(cache):
    rule = f'S = "" + "é" + "true" + "{"x" * 200}" + "{"y" * 600}"'
    counts = cfgcount.compile(f"size length\n{rule}", cache=cache).counts(600)
    assert [n for n, count in enumerate(counts) if count] == [0, 1, 4, 200, 600]
    assert cfgcount.compile(rule, cache=cache).counts(2) == [0, 5, 0]


def test_long_literals_are_ranked_and_counted_exactly():
    grammar = cfgcount.compile('size length\nS = Seq("a" + "bc" + "def")')
    assert [grammar.rank(term) for term in grammar.enumerate(5)] == list(range(13))
    assert grammar.count(5, exactly={'"bc"': 2}) == 3
    assert grammar.count(5, exactly={'"a"+"bc"+"def"': 2}) == 2
    assert grammar.count(5, exactly={'"a"+"bc"+"def"': 5}) == 1
    assert grammar.given_atoms({'"bc"': 1, '"def"': 2}).count == 3


def test_the_new_forms_print_as_they_are_read():
    text = 'size length\n\nsize = "a".."z"^2 * "\\u0080".."é"\n'
    spec = cfgcount.parse(text)
    assert (str(spec), spec.by_length) == (text, True)
    assert pickle.loads(pickle.dumps(spec)) == spec


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('S = "z".."a"', "1:5: this range is empty"),
        ('S = "ab".."z"', "1:5: each end of a range is one character"),
        ('S = "a"..Z', "1:10: expected a string"),
        ('labelled\nS = "a".."z"', "2:5: a labelled spec cannot have a range"),
        ('labelled\nsize length\nS = "a"', "cannot be labelled"),
        ("size bytes\nS = Z", "1:1: this is written size length"),
    ],
)
def test_faults_are_refused(text, message):
    with pytest.raises(Error, match=message):
        cfgcount.compile(text)


def test_exactly_draws_with_long_literals_and_wide_ranges():
    grammar = cfgcount.compile('size length\nS = Seq("a" + "bc" + "à".."á")')
    assert grammar.count(4, exactly={'"bc"': 1, '"a"': 1}) == 12
    drawn = grammar.samples(4, 12, seed=1, distinct=True, exactly={'"bc"': 1, '"a"': 1})
    assert {"".join(sorted(f"{term:word}")) for term in drawn} == {"abcà", "abcá"}


@pytest.mark.parametrize(("slack", "doubt"), [(2**-52, 2**-50), (2**-6, 2**-50), (2**-52, 2**-10)])
@pytest.mark.parametrize("text", ['"a".."t" + "x" + "0".."9"', r'"y".."\u00d0"'])
def test_the_kernel_picks_among_equal_characters_as_its_twin_does(native, text, slack, doubt):
    grammar = cfgcount.compile(f"size length\nS = {text}")
    table_map, key = grammar._pipeline.samplers.table_map(1), key_of(3)
    sampler = NativeSampler(table_map, 1, slack, doubt, shortcuts=False)
    book = output.numbered(table_map.productions)
    drawn = list(output.traces([sampler.draw(book, key, range(2000), Control())]))
    twin = Walk(table_map, sampler.bounds.exactly)
    assert drawn[:400] == [twin.draw(1, Randomness(key, index)) for index in range(400)]
    assert looks_uniform(map(tuple, drawn), int(grammar.count(1)))


@pytest.mark.parametrize("slack", [2**-52, 2**-33, 2**-20])
def test_the_kernel_draws_a_long_text_as_its_twin_does(native, slack):
    grammar = cfgcount.compile('size length\nS = 1 + "<" * "a".."z" * ">" * S + "0".."9" * S * "!"')
    table_map, key = grammar._pipeline.samplers.table_map(900), key_of(4)
    sampler = NativeSampler(table_map, 900, slack)
    book = output.numbered(table_map.productions)
    drawn = list(output.traces([sampler.draw(book, key, range(5), Control())]))
    twin = Walk(table_map, sampler.bounds.exactly)
    assert drawn == [twin.draw(900, Randomness(key, index)) for index in range(5)]
