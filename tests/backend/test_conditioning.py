"""Conditioning on trees and on numbers of atoms, against the objects that `enumerate` lists."""

import itertools
from collections import Counter

import pytest
from conditioning_oracles import check, probabilities
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import looks_uniform, specs, well_founded

import cfgcount
from cfgcount import Error
from cfgcount.conditioning.inside import Exact, Floats
from species_to_spec import read_tree, to_spec

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HEAD = "atom a, b; mark m, k, x; "
SPECS = [
    "S = a + b + m(S, S) + k(S, T); T = b + x(T, S, x)",
    "S = a + b + m(S, S) + k(S, S, S) + x(S, b, S)",
    "S = a + b + m(S, k(S, S)) + m(k(S, x), k(S, x)) + x(S * b, x)",
    "S = a + b + m(MSet(S, min=2, max=2)) + k(S, a + b * S)",
    "S = a + b + k(MSet(S, min=2, max=3)) + S * T; T = b + a * b",
    "S = m(E, E) + k(E, a, E); E = x + k + a + b + x(a, S)",
    "S = a + 2 * b + m(S, Seq(S, min=1, max=2))",
]
TREES = ["a", ("a", "b"), (("a", "b"), "b"), ("a", "b", "b"), (("a", "b"), ("b", "a"))]
TREES += [(("a", "b", "b"), "a"), ("b", "a", "b", "a"), (("a", "b"), "b", "a")]
COSTS = [{}, {"m": 1, "k": "0.5", "x": 2}]
WEIGHTS = [{}, {"m": "2/3", "x": 3, "b": "1/2"}]


def numbered(tree):
    """The names of the leaves, and the tree as nested sets of their numbers."""
    names = []

    def visit(node):
        if isinstance(node, str):
            names.append(node)
            return len(names)
        return frozenset(map(visit, node))

    return names, visit(tree)


def clades(tree):
    if isinstance(tree, int):
        return {frozenset([tree])}
    below = set().union(*map(clades, tree))
    return below | {frozenset().union(*below)}


def fits(shape, tree, unrooted):
    """A resolution has all the clades of the tree; a rooting has one side of each edge."""
    own, wanted = clades(shape), clades(tree)
    everything = max(wanted, key=len)
    if not unrooted:
        return wanted <= own
    two_at_the_top = isinstance(shape, int) or len(shape) == 2
    return two_at_the_top and all(c in own or everything - c in own for c in wanted)


def parsed(text):
    """A derivation as (choice, name, children), with `#` numbers left on the atoms."""
    stack, word = [[]], ""
    for letter in text.replace(" * ", ",").replace(" ", ""):
        if letter == "(":
            stack += [word, []]
        elif letter in ",)":
            stack[-1] += [(word, [])] * bool(word)
            if letter == ")":
                children, name = stack.pop(), stack.pop()
                stack[-1].append((name, children))
        word = "" if letter in "(,)" else word + letter
    return stack[0][0] if stack[0] else (word, [])


def name_of(node):
    return node[0].rpartition(":")[2]


def pruned(node, in_terminal=False):
    """The subtrees with atoms that this hands to the node around it, and the events on them."""
    name = name_of(node)
    if "#" in name:
        return [int(name.partition("#")[2])], []
    terminal = name in "mkx" and name != ""
    apart = name == "MSet"  # An item is a node by itself.
    below = [
        pruned(child, (terminal or in_terminal) and not apart and not is_rule(child))
        for child in node[1]
    ]
    trees, events = ([x for part in below for x in part[i]] for i in (0, 1))
    if len(trees) < 2 or (in_terminal and not terminal):
        return trees, events
    leaves = tuple(sorted(max(clades(frozenset(trees)), key=len)))
    return [frozenset(trees)], [*events, (leaves, name or "*")]


def is_rule(node):
    """In SPECS, the one product that a rule makes is the fourth alternative of S, or T's second."""
    return node[0] in ("3:", "1:") and node[1][-1:] != [] and is_rule.active


def unordered(node, alike):
    """The same for all orders of the children that are alike."""
    children = [unordered(child, alike) for child in node[1]]
    for places in alike(node):
        for place, child in zip(places, sorted(children[p] for p in places), strict=True):
            children[place] = child
    return f"{node[0]}({','.join(children)})"


ALIKE = [  # for each spec: from how a node begins to the places of its children that are alike
    {"2:m": (0, 1)},
    {"2:m": (0, 1), "3:k": (0, 1, 2), "4:x": (0, 2)},
    {"3:m": (0, 1), "k": "both"},
    {"MSet": "all"},
    {"MSet": "all"},
    {"0:m": (0, 1), "1:k": (0, 2)},
    {},
]


def canonical(text, number):
    def alike(node):
        places = ALIKE[number].get(node[0])
        if not node[1] or places is None or (places == "both" and node[1][1][0] == "x"):
            return []
        return [range(len(node[1])) if isinstance(places, str) else places]

    return unordered(parsed(text), alike)


def by_brute_force(number, tree, unrooted):
    """From each object that fits, up to the order of children, to its events."""
    names, wanted = numbered(tree)
    is_rule.active = number == 4
    found = {}
    for term in cfgcount.compile(HEAD + SPECS[number]).enumerate(len(names)):
        text = f"{term:derivation}"
        atoms = [at for at, letter in enumerate(text) if letter in "ab"]
        for order in itertools.permutations(range(len(names))):
            if [text[at] for at in atoms] == [names[leaf] for leaf in order]:
                marked = list(text)
                for at, leaf in zip(atoms, order, strict=True):
                    marked[at] += f"#{leaf + 1}"
                (shape,), events = pruned(parsed("".join(marked)))
                if fits(shape, wanted, unrooted):
                    found[canonical("".join(marked), number)] = events
    return found


@pytest.mark.parametrize("number", range(len(SPECS)))
@pytest.mark.parametrize("unrooted", [False, True])
def test_given_a_tree_everything_agrees_with_brute_force(native, number, unrooted):
    grammar, fitted = cfgcount.compile(HEAD + SPECS[number]), 0
    for tree in TREES[: 4 if number > 4 else None]:
        objects = by_brute_force(number, tree, unrooted)
        fitted += len(objects)
        for costs, weights in zip([*COSTS, {}], [*WEIGHTS, WEIGHTS[1]], strict=True):
            found = grammar.weighted(weights).given_tree(tree, costs=costs, unrooted=unrooted)
            shares = check(found, objects, costs, weights)
            supports = Counter()
            for text, share in shares.items():
                supports.update(dict.fromkeys(objects[text], float(share)))
            rows = Counter()
            for row in found.supports():
                rows[row.leaves, row.terminal] += row.share
            assert rows == pytest.approx(supports)
            if 0 < len(shares) < 150:
                bounds = Floats(found._forest, found._weighing, 2**-10)
                drawn = probabilities(found, bounds)
                assert len(drawn) == len(shares)
                assert {canonical(text, number): p for text, p in drawn.items()} == shares
    assert fitted > 5


PAIRS = [
    HEAD + "S = a + b + m(MSet(S, min=2, max=2)) + k(S, a)",
    HEAD + "S = x + m * m + a * MSet(S, min=2, max=2) + b * S",
]


@settings(max_examples=40)
@given(
    specs() | st.sampled_from(PAIRS).map(cfgcount.parse),
    st.sampled_from([{}, {"m": "2/3", "a": 3}]),
    st.sampled_from([{}, {"m": "1.5", "a": 1}]),
)
def test_given_atoms_everything_agrees_with_brute_force(native, spec, weights, costs):
    grammar = well_founded(spec)
    names = sorted({str(atom) for atom in grammar.terminals if atom.size} - {'"x"'})
    for n in range(5):
        if grammar.count(n) > 400:
            break
        listed = [f"{term:derivation}" for term in grammar.enumerate(n)]
        for counts in itertools.product(range(n + 1), repeat=len(names)):
            if sum(counts) != n:
                continue
            objects = [t for t in listed if tuple(map(t.count, names)) == counts]
            found = grammar.weighted(weights).given_atoms(
                dict(zip(names, counts, strict=True)), costs=costs
            )
            shares = check(found, objects, costs, weights)
            if shares:
                assert probabilities(found, Exact(found._forest, found._weighing)) == shares


@pytest.mark.parametrize("name", ["avx2", "portable"])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_the_kernel_agrees_with_its_twin(native, monkeypatch, name, weights):
    ladder = "a"
    for at in range(40):
        ladder = (ladder, "b", ("a", "b"))[: 2 + (at % 9 == 0)]
    questions = [
        (text, lambda g, c: g.given_tree(ladder, costs=c, unrooted=True)) for text in SPECS[:2]
    ]
    questions += [
        (text[len(HEAD) :], lambda g, c: g.given_atoms({"a": 12, "b": 8}, costs=c))
        for text in PAIRS
    ]
    for (text, ask), costs in itertools.product(questions, COSTS):
        answers = []
        for engine in (name, "python"):
            monkeypatch.setenv("CFGCOUNT_KERNEL", engine)
            found = ask(cfgcount.compile(HEAD + text).weighted(weights), costs)
            answers.append((found.cost, list(found._forest.edges), found.count, found.means))
        assert answers[0][:3] == answers[1][:3]
        assert answers[0][3] == pytest.approx(answers[1][3], rel=1e-11)


def test_samples_are_uniform_and_depend_on_the_seed_alone(engine):
    found = cfgcount.compile(HEAD + SPECS[0]).given_tree((("a", "b"), "b", "b"))
    drawn = list(found.samples(20 * found.count, seed=1))
    assert looks_uniform(drawn, int(found.count))
    assert drawn[:3] == list(found.samples(3, seed=1))
    assert sorted(t.number for t in drawn[0].walk() if t.kind == "atom") == [1, 2, 3, 4]


def test_supports_go_by_what_a_child_begins_with(engine):
    text = "S = a + b + m(S, R) + m(S, x(S)); R = k[p](S) + Q; Q = k[q](S) + k[q](S) + S"
    grammar = cfgcount.compile(f"atom a, b; mark m, x, k[to]; {text}")
    rows = {row.beside: row.share for row in grammar.given_tree(("a", "b")).supports("k+x")}
    assert rows == pytest.approx({"k[p]": 0.2, "k[q]": 0.4, "x": 0.2, "": 0.2})


def test_over_all_vectors_of_a_size_the_counts_add_up_to_its_count(native):
    for model in ("uDLT", "rDL", "uDLT-unordered"):
        grammar = cfgcount.compile(to_spec(read_tree("caterpillar:3"), model))
        vectors = [v for v in itertools.product(range(9), repeat=3) if sum(v) == 8]
        named = [{f"gene[s{i + 1}]": count for i, count in enumerate(v)} for v in vectors]
        assert sum(grammar.given_atoms(counts).count for counts in named) == grammar.count(8)


def test_a_tree_5000_deep_is_counted_and_drawn(native):
    ladder = "a"
    for _ in range(5000):
        ladder = (ladder, "a")
    found = cfgcount.compile(HEAD + "S = a + m(S, S) + k(S, S)").given_tree(ladder)
    assert found.count == 2**5000
    assert next(found.samples(1)).size == 5001


def test_a_weight_of_zero_forbids_before_costs_are_compared(engine):
    grammar = cfgcount.compile(HEAD + "S = a + m(S, S) + k(S, S)")
    assert grammar.weighted({"m": 0}).given_tree(("a", "a"), costs={"k": 5}).cost == 5
    nothing = grammar.weighted({"m": 0, "k": 0}).given_tree(("a", "a"))
    assert (nothing.cost, nothing.count, nothing.means) == (None, 0, {})
    with pytest.raises(Error, match="no object of S fits"):
        nothing.samples(1)


@pytest.mark.parametrize(
    ("text", "ask", "words"),
    [
        (SPECS[0], lambda g: g.given_tree(("a", 2)), "nested tuples"),
        (SPECS[0], lambda g: g.given_tree(("a", ())), "nested tuples"),
        (SPECS[0], lambda g: g.given_tree(("a", "c")), "c is not a terminal"),
        (SPECS[0], lambda g: g.given_tree(("a", "m")), "is a mark"),
        (SPECS[0], lambda g: g.given_tree(("a",) * 13), "limit of 12"),
        (SPECS[0], lambda g: g.given_tree("a", costs={"m": -1}), "the cost of m"),
        (SPECS[0], lambda g: g.given_tree(("a", "a"), costs={"m": "1e17", "a": 1}), "exactly"),
        (SPECS[0], lambda g: g.given_atoms({"a": 1, "a+b": 1}), "the same atom"),
        (SPECS[0], lambda g: g.given_atoms({"a": 10**5, "b": 10**5}), "would take"),
        (SPECS[0], lambda g: g.given_atoms({"a": 1}).supports(), "only a tree"),
        ("S = Cycle(a + b)", lambda g: g.given_tree("a"), "Cycle cannot"),
        ("labelled; S = a", lambda g: g.given_tree("a"), "labelled"),
        ("S = m(E, E, E); E = x + a", lambda g: g.given_tree("a"), "must each hold an atom"),
    ],
)
def test_what_cannot_be_conditioned_on_is_explained(text, ask, words):
    with pytest.raises(Error, match=words):
        ask(cfgcount.compile(HEAD + text))
