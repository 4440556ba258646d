"""Transfer with loss, the ghost and whole-genome duplication, against their definitions."""

import io
import itertools
from collections import Counter
from functools import cache
from xml.etree import ElementTree

import pytest

import cfgcount
from species_to_spec import Event, History, events_graph, read_tree, to_spec
from species_to_spec.histories.formats import writers
from species_to_spec.models.expand import spec_text
from species_to_spec.models.model import built_in, load_model
from species_to_spec.models.wgd import with_wgd

SPECIES = "((A:1,B:1)P:1,C:2)R:1;"
CHECKS = {"rDLT-TL": {"transfer_loss": True}, "rDLT-ghost": {"ghost": True}}


@cache
def grammar_of(model, wgd=(), origin="root", tree=SPECIES):
    return cfgcount.compile(to_spec(read_tree(tree), model, wgd=wgd, origin=origin))


def written(grammar, format, n=4, count=100):
    out = io.BytesIO()
    grammar.write_samples(out, n, count, seed=1, format=format)
    return out.getvalue().decode()


def test_the_reference_counts_are_matched(reference):
    rows = reference("model_counts")
    assert len(rows) >= 36
    for row in rows:
        tree, origin, wgd = read_tree(row["tree"]), row.get("origin", "root"), row.get("wgd", ())
        spec = to_spec(tree, row["model"], origin=origin, wgd=wgd)
        model = with_wgd(load_model(row["model"]), tree, wgd)
        assert "".join(spec_text(tree, model, origin == "anywhere")) == str(spec)
        counts = cfgcount.compile(spec).counts(12)
        assert {n: str(counts[int(n)]) for n in row["counts"]} == row["counts"]


def all_histories(tree, model, wgd, origin, size):
    """The terms of one size, straight from the definition. The ghost is the node None."""
    names, ranks, last = (
        {None: "ghost", **dict(enumerate(tree.names))},
        tree.ranks,
        len(tree.species),
    )
    doubled = Counter(tree.numbers[name] for name in wgd)

    def first_slice(u):
        return ranks[tree.parents[u]] + 1 if u else 1

    def targets(u, s):
        alive = [v for v in range(len(ranks)) if v != u and first_slice(v) <= s <= ranks[v]]
        ghost = [("escape", None)] * (model == "rDLT-ghost" and u is not None)
        return [("transfer", v) for v in alive] + ghost

    def pairs(left, right, n):
        return [f"{a}, {b}" for k in range(1, n) for a in left(k) for b in right(n - k)]

    def top(u, n, rounds=None):
        rounds = doubled[u] if rounds is None else rounds
        if not rounds:
            return listed(u, first_slice(u), n)
        after, loss = lambda k: top(u, k, rounds - 1), f"loss[{names[u]}]"
        children = pairs(after, after, n)
        children += [text for a in after(n) for text in (f"{a}, {loss}", f"{loss}, {a}")]
        return [f"wgd[{names[u]}]({text})" for text in children]

    @cache
    def listed(u, s, n, may_move=model != "rDLT"):
        where, found = f"[{names[u]}, {s}]", []
        for event, v in [("divergence" if u is None else "duplication", u), *targets(u, s)]:
            both = pairs(lambda k: listed(u, s, k), lambda k, v=v: listed(v, s, k), n)
            found += [f"{event}{where}({text})" for text in both]
        for event, v in targets(u, s) if may_move else ():
            loss = "" if u is None else f"loss[{names[u]}], "
            found += [f"{event}{where}({loss}{a})" for a in listed(v, s, n, False)]
        if s < (last if u is None else ranks[u]):
            return found + listed(u, s + 1, n)
        if u is None or not tree.children[u]:
            return found + [f"gene[{names[u]}]"] * (n == 1 and u is not None)
        left, right = tree.children[u]
        children = pairs(lambda k: top(left, k), lambda k: top(right, k), n)
        children += [f"{a}, loss[{names[right]}]" for a in top(left, n)]
        children += [f"loss[{names[left]}], {b}" for b in top(right, n)]
        return found + [f"speciation[{names[u]}]({text})" for text in children]

    return [term for u in range(len(ranks) if origin == "anywhere" else 1) for term in top(u, size)]


@pytest.mark.parametrize(
    ("tree", "model", "wgd", "origin", "size"),
    [
        (SPECIES, "rDLT-TL", (), "anywhere", 2),
        (SPECIES, "rDLT-ghost", ("R", "P", "C"), "anywhere", 1),
        (SPECIES, "rDLT", ("P", "P", "C"), "anywhere", 2),
        ("(A:1,B:1)R;", "rDLT-ghost", ("A",), "anywhere", 2),
        ("(A:1,B:1)R;", "rDLT-TL", (), "root", 3),
    ],
)
def test_the_histories_are_those_of_the_definition(tree, model, wgd, origin, size):
    expected = all_histories(read_tree(tree, ranking="dates"), model, wgd, origin, size)
    assert len(set(expected)) == len(expected) > 100
    assert sorted(map(str, grammar_of(model, wgd, origin, tree).enumerate(size))) == sorted(
        expected
    )


def passes(history, **options):
    try:
        history.check(**options)
    except cfgcount.Error:
        return False
    return True


def histories(grammar, size):
    return [History.from_term(term, grammar) for term in grammar.enumerate(size)]


def test_check_accepts_the_histories_of_one_model_and_no_others():
    models = list(itertools.product(["rDLT", *CHECKS], [(), ("A",), ("A", "A")]))
    grammars = {key: grammar_of(*key, "anywhere", "(A:1,B:1)R;") for key in models}
    own = {key: set(histories(grammar, 1)) for key, grammar in grammars.items()}
    for key in models[::3]:
        own[key] |= set(histories(grammars[key], 2))
    everything = set().union(*own.values())
    for model, wgd in models:
        tried = [history for history in everything if not wgd or len(history.genes) == 1]
        options = {"origin": "anywhere", "wgd": wgd, **CHECKS.get(model, {})}
        assert {history for history in tried if passes(history, **options)} == own[model, wgd]


def test_check_refuses_every_small_change_that_leaves_the_model():
    grammar = grammar_of("rDLT-ghost", (), "root", "(A:1,B:1)R;")
    valid = {*histories(grammar, 1), *histories(grammar, 2)}
    changes = [{"name": name} for name in ("transfer", "escape", "divergence", "duplication")]
    changes += [{"species": name} for name in ("A", "B", "R", "ghost")]
    changes += [{"slice": number} for number in (None, 1, 2, 3)]
    verdicts = Counter()
    for history in sorted(valid, key=lambda history: repr(history.events))[::7]:
        for (at, event), change in itertools.product(enumerate(history.events), changes):
            events = [*history.events[:at], event._replace(**change), *history.events[at + 1 :]]
            try:
                changed = History(history.tree, events)
            except cfgcount.Error:
                continue
            verdicts[passes(changed, ghost=True), changed in valid] += 1
    assert set(verdicts) == {(True, True), (False, False)}


def test_a_gene_may_not_move_twice_in_a_row_within_a_slice():
    def moving(first_slice):
        return History(
            read_tree(SPECIES, ranking="dates"),
            [
                Event("escape", "C", -1, first_slice),
                Event("loss", "C", 0),
                Event("transfer", "ghost", 0, 3),
                Event("gene", "A", 2, survives=True),
            ],
        )

    moving(2).check(origin="anywhere", ghost=True)
    with pytest.raises(cfgcount.Error, match="event 0, escape in C: its gene moves twice in a row"):
        moving(3).check(origin="anywhere", ghost=True)


@pytest.mark.parametrize("model", ["rDLT-TL", "rDLT-ghost", "uDLT"])
def test_the_c_writers_agree_with_their_twins(native, monkeypatch, model):
    grammar = grammar_of(model, ("P", "C"), "anywhere")
    fast = [written(grammar, format) for format in ("newick", "events")]
    monkeypatch.setattr(writers, "batch_writer", lambda *_, **__: None)
    assert [written(grammar, format) for format in ("newick", "events")] == fast
    assert "events:wgd" in fast[1]
    assert model == "uDLT" or "false" not in fast[1]


def test_recphyloxml_leaves_the_tree_and_comes_back_in_its_own_words():
    grammar = grammar_of("rDLT-ghost", ("P",))
    root = ElementTree.fromstring(written(grammar, "recphyloxml"))
    trees = root.findall("{*}recGeneTree")
    for tree, term in zip(trees, grammar.samples(4, 100, seed=1), strict=True):
        events = History.from_term(term, grammar).events
        tally = Counter((event.name, event.species == "ghost") for event in events)
        children = Counter(event.parent for event in events)
        splits = sum(e.species == "ghost" and children[at] == 2 for at, e in enumerate(events))
        elements = Counter(element.tag.partition("}")[2] for element in tree.iter())
        assert elements["branchingOut"] == tally["transfer", False] + tally["escape", False]
        assert elements["transferBack"] == tally["transfer", False] + tally["transfer", True]
        assert elements["duplication"] == tally["duplication", False] + tally["wgd", False]
        assert elements["bifurcationOut"] == splits
        for clade in tree.findall(".//{*}clade"):
            below = clade.findall("{*}clade")
            *back, end = clade.find("{*}eventsRec")
            assert len(below) == (0 if end.tag.endswith(("leaf", "loss")) else 2)
            assert all(b.get("destinationSpecies") == end.get("speciesLocation") for b in back)
            assert (end.get("speciesLocation") is None) == end.tag.endswith("bifurcationOut")
            times = [int(e.get("timeSlice")) for c in below for e in c.find("{*}eventsRec")]
            assert all(int(end.get("timeSlice")) <= time for time in times)


def test_nhx_shows_the_ghost_and_takes_a_wgd_for_a_duplication():
    text = written(grammar_of("rDLT-ghost", ("P",)), "nhx")
    for piece in ("S=P:D=Y:EVENT=wgd", "S=ghost:D=N:EVENT=divergence", "@C@ghost", "H=Y@ghost@A"):
        assert piece in text


def test_a_species_may_be_named_ghost():
    grammar = grammar_of("rDLT-ghost", tree="((ghost:1,'ghost ':1)P:1,C:2)R;")
    assert grammar.counts(5) == grammar_of("rDLT-ghost").counts(5)
    drawn = [History.from_term(term, grammar) for term in grammar.samples(3, 30, seed=1)]
    assert all(passes(history, ghost=True) for history in drawn)
    assert {e.species for h in drawn for e in h.events if e.name == "divergence"} == {"ghost_"}


def test_the_events_graph_has_the_ghost_and_the_wgd():
    graph = events_graph(read_tree("(A:1,B:1)R;"), "rDLT-ghost", wgd="A")
    edges = {line.strip() for line in graph.splitlines() if "->" in line}
    expected = [
        ("H_R_1", "Wgd1_H_A_2", "speciation"), ("H_R_1", "H_B_2", "speciation"),
        ("Wgd1_H_A_2", "H_A_2", "wgd"), ("H_ghost_1", "H_ghost_2", ""),
        ("H_A_2", "H_B_2", "transfer"), ("H_B_2", "H_A_2", "transfer"),
    ]  # fmt: skip
    for node, ghost in [("H_R_1", "H_ghost_1"), ("H_A_2", "H_ghost_2"), ("H_B_2", "H_ghost_2")]:
        expected += [(node, node, "duplication"), (node, ghost, "escape")]
        expected += [(ghost, ghost, "divergence"), (ghost, node, "transfer")]
    assert edges == {f'"{a}" -> "{b}" [label="{event}"];' for a, b, event in expected}


@pytest.mark.parametrize("model", ["rDLT-TL", "rDLT-ghost"])
@pytest.mark.parametrize("options", [{}, {"origin": "anywhere", "wgd": ["s1", "s2,s30"]}])
def test_a_spec_is_linear_in_the_nodes_of_the_sliced_tree(model, options):
    spec = to_spec(read_tree("random:40", seed=1), model, **options)
    assert sum(1 for body in spec.rules.values() for _ in body.walk()) < 45 * (40 * 41 // 2)


def test_a_branch_is_named_by_its_node_or_by_two_species():
    tree = read_tree("((('a,b',c)X,d)Y,e);")
    for same in (["X", "a,b,c", "c,a,b", ("c", "a,b")], ["Y", "c,d", "d, c", ["d", "a,b"]]):
        specs = {str(to_spec(tree, "uDL", wgd=[branch])) for branch in same}
        assert specs == {str(to_spec(tree, "uDL", wgd=same[0]))}
        assert f"wgd[{same[0]}]" in specs.pop()


@pytest.mark.parametrize(
    ("wgd", "words"),
    [
        ("Apess", "no branch Apess; did you mean Apes"),
        ("man,cow", "no branch cow"),
        ("man,man", "man,man is not a branch"),
        ([("man", "ape", "dog")], "is not a branch"),
        ("", "no branch without a name"),
        (3, "the branches are a list"),
        ([3], "the branches are a list"),
    ],
)
def test_an_unknown_branch_is_refused(wgd, words):
    with pytest.raises(cfgcount.Error, match=words):
        to_spec(read_tree("((man,ape)Apes,dog);"), "uDL", wgd=wgd)


GHOST_RULES = "  self: |\n    K_self\n    + transfer[self, slice](K_receiver)"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("format: 2", "format: 1", GHOST_RULES, "format: 2"),
        ("ranked: true", "ranked: false", GHOST_RULES, "needs ranked: true"),
        ("K_self: |\n    gene", "Kself: |\n    gene", "Kself", "Kself is not a class"),
        ("K_self: |\n    gene", "L_self: |\n    gene", "  self", "leaf needs the key K_self"),
        ("(K_receiver)", "(K_reciever)", "K_reciever", "did you mean K_receiver"),
        ("(K_receiver)", "(K_ghost)", "(K_ghost)", "K_ghost is not defined"),
        ("gene[self]", "gene[ghost]", "gene[ghost]", "ghost cannot be a tag"),
        ("mark escape", "mark K_left, escape", "declare", "K_left is a placeholder"),
        ("loss[self], K_receiver)", "loss[self], receiver)", "], receiver)", "infinitely many"),
        ("gene[self]", "gene[self] + self", "  self", "infinitely many"),
        ("child\n    + div", "child + receiver\n    + div", "  self", "infinitely many"),
    ],
)  # fmt: skip
def test_a_fault_in_format_2_is_reported_at_its_line(tmp_path, old, new, line, words):
    text = built_in()["rDLT-ghost"].read_text().replace(old, new, 1)
    (tmp_path / "mine.yaml").write_text(text)
    with pytest.raises(cfgcount.Error, match=words) as caught:
        load_model(tmp_path / "mine.yaml")
    assert caught.value.line == text.count("\n", 0, text.index(line)) + 1


@pytest.mark.parametrize("first_line", ["", "format: 1", "format: 2"])
def test_a_file_of_format_1_means_the_same_in_format_2(tmp_path, first_line):
    text = built_in()["rDLT"].read_text().replace("format: 1\n", "")
    (tmp_path / "mine.yaml").write_text(f"{first_line}\n{text}")
    assert load_model(tmp_path / "mine.yaml").digest == load_model("rDLT").digest
    tree = read_tree(SPECIES)
    assert to_spec(tree, tmp_path / "mine.yaml") == to_spec(tree, "rDLT")


def test_an_unranked_model_may_have_several_classes(tmp_path):
    """Here a gene that has just arrived may not be sent on, until it has met another event."""
    (tmp_path / "mine.yaml").write_text("""
        format: 2
        declare: atom gene[species]; mark speciation[species], transfer[species]
        leaf:
          self: K_self + transfer[self](self, K_receiver)
          K_self: gene[self]
        two_children:
          self: K_self + transfer[self](self, K_receiver)
          K_self: speciation[self](left, K_right)
    """)
    spec = to_spec(read_tree("(A,B)R;"), tmp_path / "mine.yaml", wgd="B")
    assert (
        spec.rules
        == cfgcount.parse("""
        H_R = K_R
        K_R = speciation[R](H_A, Wgd1_K_B)
        H_A = K_A + transfer[A](H_A, K_B)
        K_A = gene[A]
        Wgd1_K_B = wgd[B](K_B, K_B) + wgd[B](K_B, loss[B]) + wgd[B](loss[B], K_B)
        K_B = gene[B]""").rules
    )
