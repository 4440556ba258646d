import csv
import io
import itertools
import pickle
import re
from collections import Counter
from urllib.parse import unquote
from xml.etree import ElementTree

import dendropy
import pytest
from conftest import ROOT

import cfgcount
from cfgcount import Error
from cfgcount.formats import custom
from species_to_spec import Event, History, events_graph, read_tree, to_spec
from species_to_spec.models.model import built_in
from species_to_spec.trees.newick import quoted

NAMES = ["<HY7>_100", "O'Brien's toad", 'a"b]', "=SUM(A1)", "Ñandú", "a%22b%5D", "x:y=z@w;&"]
AWKWARD = "((({}:1,{}:1)'in]ner':3,({}:2,{}:2):2):2,(({}:3,{}:3):2,{}:5):1);".format(
    *map(quoted, NAMES)
)


def grammar_of(tree, model):
    return cfgcount.compile(to_spec(read_tree(tree, seed=1), model))


def histories(grammar, n, count):
    return [History.from_term(term, grammar) for term in grammar.samples(n, count, seed=1)]


def written(grammar, n, count, format):
    out = io.BytesIO()
    grammar.write_samples(out, n, count, seed=1, format=format)
    return out.getvalue().decode()


def read_back(text):
    return dendropy.TreeList.get(
        data=text, schema="newick", preserve_underscores=True, suppress_leaf_node_taxa=True
    )


def clades(root, children, name):
    below = {}
    for node in root.postorder_iter():
        below[node] = frozenset().union(*(below[c] for c in children(node))) or frozenset(
            filter(None, [name(node)])
        )
    return set(below.values()) - {frozenset()}


@pytest.mark.parametrize("model", built_in())
def test_samples_are_histories_by_the_definition(model):
    for history in histories(grammar_of("random:7", model), 12, 150):
        history.check(
            transfers="T" in model,
            always_loss="SL" in model,
            transfer_loss="-TL" in model,
            ghost="ghost" in model,
        )
        assert len(history.genes) == 12
        assert history.datable <= history.time_consistent
        assert history.datable or model.startswith("uDLT")


def test_the_checker_notices_any_changed_event():
    history = next(
        h for h in histories(grammar_of("balanced:5", "rDLT"), 6, 50) if "transfer" in str(h.events)
    )
    for at, event in enumerate(history.events):
        other = next(
            name
            for name in history.tree.names
            if history.tree.holds(0, history.tree.numbers[name]) and name != event.species
        )
        changes = [{"slice": 9}, {"name": "loss" if event.name != "loss" else "duplication"}]
        for change in [*changes, *[{"species": other}] * (event.name != "gene")]:
            with pytest.raises(Error):
                History(
                    history.tree,
                    [*history.events[:at], event._replace(**change), *history.events[at + 1 :]],
                ).check()
    with pytest.raises(Error, match="no such event"):
        history.check(transfers=False)


def from_text(tree, text):
    """From `name[species](…)`, in which a bare species is a gene."""
    events, path = [], [-1]
    for name, species, mark in re.findall(r"(?:(\w+)\[)?(\w*)\]?([(),]|$)", text.replace(" ", "")):
        if species:
            events.append(Event(name or "gene", species, path[-1], survives=not name))
        path = [*path, len(events) - 1] if mark == "(" else path[:-1] if mark == ")" else path
    history = History(read_tree(tree), events)
    history.check()
    return history


def test_time_consistent_is_weaker_than_datable():
    tree, to_q, to_p = (
        "((a,b)P,(c,d)Q)R;",
        "transfer[a](a, speciation[Q](c, d))",
        "transfer[c](c, speciation[P](a, b))",
    )
    one = from_text(tree, f"speciation[R](speciation[P]({to_q}, b), speciation[Q](c, d))")
    both = from_text(tree, f"speciation[R](speciation[P]({to_q}, b), speciation[Q]({to_p}, d))")
    back = from_text(tree, f"speciation[R](speciation[P](transfer[a](a, {to_p}), b), loss[Q])")
    assert [(h.time_consistent, h.datable) for h in (one, both, back)] == [
        (True, True),
        (True, False),
        (False, False),
    ]


def ancestors(history, at):
    while (at := history.events[at].parent) >= 0:
        yield at


def can_be_dated(history):
    """Tries every order of the speciations, with each event in the earliest slice that it fits."""
    tree = history.tree
    inner = [u for u, below in enumerate(tree.children) if below]
    for order in itertools.permutations(inner):
        end = [
            order.index(u) + 1 if u in inner else len(tree.species) for u in range(len(tree.names))
        ]
        begin = [end[parent] + 1 if parent >= 0 else 1 for parent in tree.parents]
        slices, fits = [], all(b <= e for b, e in zip(begin, end, strict=True))
        for at, event in enumerate(history.events):
            on = [
                event,
                *([history.events[history.children[at][1]]] if event.name == "transfer" else []),
            ]
            branches = [tree.numbers[e.species] for e in on]
            slices.append(max(slices[event.parent] if at else 1, *(begin[u] for u in branches)))
            fits &= all(slices[-1] <= end[u] for u in branches)
        if fits:
            return True
    return False


def test_the_checks_of_time_agree_with_their_definitions():
    seen = Counter()
    for history in histories(grammar_of("balanced:5", "uDLT"), 7, 600):
        tree = history.tree
        places = [tree.numbers[event.species] for event in history.events]
        pairs = [
            (places[at], places[up]) for at in range(len(places)) for up in ancestors(history, at)
        ]
        assert history.time_consistent == all(
            low == high or not tree.holds(low, high) for low, high in pairs
        )
        assert history.datable == can_be_dated(history)
        seen[history.time_consistent, history.datable] += 1
    assert len(seen) == 3


def shapes(n, first, last):
    if n == 1:
        return [(0,)]
    return [
        (s, *left, *right)
        for s in range(first, last + 1)
        for k in range(1, n)
        for left in shapes(k, s, last)
        for right in shapes(n - k, s, last)
    ]


@pytest.mark.parametrize("n", [1, 2, 3])
def test_growing_and_transplanting_are_bijections(n):
    trees = [
        read_tree(name, ranking="random", seed=1) for name in ("caterpillar:4", "((D,C),(B,A));")
    ]
    grown = [
        {
            History.grow(tree, shape, genes)
            for shape in shapes(n, 1, 4)
            for genes in itertools.product(tree.species, repeat=n)
        }
        for tree in trees
    ]
    for tree, found in zip(trees, grown, strict=True):
        grammar = cfgcount.compile(to_spec(tree, "rDT-SL"))
        assert len(found) == grammar.count(n) == len(shapes(n, 1, 4)) * 4**n
        assert set(histories(grammar, n, 300)) <= found
    assert {history.transplant(trees[1]) for history in grown[0]} == grown[1]
    assert all(history.transplant(trees[1]).transplant(trees[0]) == history for history in grown[0])


@pytest.mark.parametrize("shape", [[], [1, 0], [0, 0], [2, 1, 0, 0, 0], [9, 0, 0], [-1, 0, 0]])
def test_a_wrong_shape_is_refused(shape):
    with pytest.raises(Error, match="shape"):
        History.grow(read_tree("caterpillar:3"), shape, ["s1"] * shape.count(0))


def test_the_events_graph_has_an_edge_for_each_event():
    edges = re.findall(
        r'"H_(\w+)" -> "H_(\w+)" \[label="(\w*)"',
        events_graph(read_tree("caterpillar:3"), "rDT-SL"),
    )
    assert Counter(event for _, _, event in edges) == {
        "duplication": 6,
        "transfer": 2 + 6,
        "speciation": 4,
        "": 1,
    }
    assert {
        ("s3_2", "s3_3", ""),
        ("s1_3", "s3_3", "transfer"),
        ("n1_1", "n1_1", "duplication"),
    } <= set(edges)


# The ghost's events have other words, which test_fuller_models.py reads back.
WITHOUT_A_GHOST = [model for model in built_in() if model != "rDLT-ghost"]


@pytest.mark.parametrize("model", WITHOUT_A_GHOST)
def test_newick_nhx_and_events_read_back_as_the_history(model):
    grammar = grammar_of(AWKWARD, model)
    drawn = histories(grammar, 9, 40)
    plain, annotated = (read_back(written(grammar, 9, 40, name)) for name in ("newick", "nhx"))
    rows = list(csv.DictReader(io.StringIO(written(grammar, 9, 40, "events")), dialect="excel-tab"))
    for history, tree, nhx, row in zip(drawn, plain, annotated, rows, strict=True):
        leaves = [leaf.label for leaf in tree.leaf_nodes()]
        assert len(set(leaves)) == 9
        assert tuple(leaf.rpartition("_")[0] for leaf in leaves) == history.genes
        assert {len(node.child_nodes()) for node in tree.nodes()} == {0, 2}
        kept = lambda node: node.label if node.label and not node.label.endswith("*LOST") else None  # noqa: E731
        assert clades(tree.seed_node, dendropy.Node.child_nodes, kept) == clades(
            nhx.seed_node, dendropy.Node.child_nodes, kept
        )
        for at, (event, node) in enumerate(
            zip(history.events, nhx.preorder_node_iter(), strict=True)
        ):
            fields, parent = node.annotations.values_as_dict(), history.events[event.parent]
            assert (unquote(fields["S"]), fields.get("D") == "Y") == (
                event.species,
                event.name == "duplication",
            )
            assert (node.label == f"{event.species}*LOST") == (event.name == "loss")
            moved = at and parent.name == "transfer" and history.children[event.parent][1] == at
            assert [*map(unquote, fields.get("H", "").split("@"))] == (
                ["Y", parent.species, event.species] if moved else [""]
            )
        tally = [
            sum(e.name == name for e in history.events)
            for name in ("duplication", "loss", "transfer")
        ]
        checks = [str(history.time_consistent).lower(), str(history.datable).lower()]
        assert list(row.values())[:6] == [*map(str, tally), str(sum(tally)), *checks]
        assert dict(list(row.items())[6:]) == {
            f"genes:{name}": str(history.genes.count(name)) for name in NAMES
        }


@pytest.mark.parametrize("model", WITHOUT_A_GHOST)
def test_recphyloxml_and_svg_read_back_as_the_history(model):
    grammar, space = grammar_of(AWKWARD, model), "{http://www.recg.org}"
    drawn = histories(grammar, 9, 10)
    species, *genes = ElementTree.fromstring(written(grammar, 9, 10, "recphyloxml").encode())
    assert (species.tag, {tree.tag for tree in genes}) == (
        f"{space}spTree",
        {f"{space}recGeneTree"},
    )
    assert tuple(name.text for name in species.iter(f"{space}name")) == drawn[0].tree.names
    for history, tree in zip(drawn, genes, strict=True):
        for at, (event, clade) in enumerate(
            zip(history.events, tree.iter(f"{space}clade"), strict=True)
        ):
            name, (*arrival, last), *children = clade
            assert name.text
            assert len(children) == len(history.children[at])
            assert last.tag == space + {"gene": "leaf", "transfer": "branchingOut"}.get(
                event.name, event.name
            )
            assert list(last.attrib) == ["speciesLocation", *["timeSlice"] * model.startswith("r")]
            assert last.get("speciesLocation") == event.species
            assert event.slice is None or last.get("timeSlice") == str(event.slice)
            moved = (
                history.events[event.parent].name == "transfer"
                and history.children[event.parent][1] == at
            )
            assert [back.get("destinationSpecies") for back in arrival] == [event.species] * moved
    sheet = ElementTree.fromstring(written(grammar, 9, 10, "svg").encode())
    assert {name.replace("_", " ") for name in NAMES} <= set(sheet.itertext())
    for history, picture in zip(drawn, sheet.findall("{*}g[@class='history']"), strict=True):
        assert [g.get("class") for g in picture.findall("{*}g[@class]")] == [
            event.name for event in history.events
        ]


def test_formats_show_an_event_of_the_users_own_or_say_that_they_cannot():
    grammar = grammar_of("balanced:3", ROOT / "specs/models/triplication.yaml")
    assert "EVENT=triplication" in written(grammar, 20, 5, "nhx")
    assert "events:triplication" in written(grammar, 20, 5, "events")
    assert ">triplication<" in written(grammar, 20, 5, "svg")
    assert 3 in {
        len(node.child_nodes())
        for tree in read_back(written(grammar, 20, 5, "newick"))
        for node in tree
    }
    with pytest.raises(Error, match="no element for the event triplication"):
        written(grammar, 20, 5, "recphyloxml")
    assert grammar_of("balanced:4", ROOT / "specs/models/no_losses.yaml").counts(4) == [
        0,
        0,
        0,
        0,
        1,
    ]


@pytest.mark.parametrize("name", ["newick", "nhx", "events", "recphyloxml", "svg"])
def test_a_spec_that_is_no_history_model_is_told_so(name):
    for text in ("B = Z + B*B", 'meta species_tree = "(A,B);"\nB = Z + B*B'):
        with pytest.raises(Error, match="not a model of gene histories"):
            written(cfgcount.compile(text), 3, 1, name)


@pytest.mark.parametrize("name", ["newick", "nhx", "events", "recphyloxml", "svg", "dot"])
def test_deep_histories_are_written(name):
    grammar = grammar_of("caterpillar:1500", "uDL")
    assert len(written(grammar, 2, 1, name)) > 10
    history = histories(grammar, 2, 1)[0]
    assert pickle.loads(pickle.dumps(history)) == history


def test_dot_escapes_its_labels():
    assert written(cfgcount.compile(r'mark m; S = m("\"", Z)'), 2, 1, "dot") == (
        'digraph object1 { ordering=out; n0 [label="m"]; '
        r'n1 [label="\"\\\"\"", shape=box]; n0 -> n1; n2 [label="Z", shape=box]; n0 -> n2; }' + "\n"
    )


ODD_MODEL = """
declare: "atom gene[species];
  mark speciation[species], jump[species], pause[species], death[species]"
leaf: gene[self] + jump[self](death[self], gene[self], receiver)
  + pause[self](self, Seq(self, min=1, max=2))
two_children: speciation[self](left, right + 1) + speciation[self](self, receiver)
  + jump[self](receiver, left)
"""


@pytest.mark.parametrize("model", [*built_in(), "odd.yaml"])
@pytest.mark.parametrize("name", ["newick", "events"])
def test_the_writers_in_c_agree_with_those_in_python(native, tmp_path, model, name):
    (tmp_path / "odd.yaml").write_text(ODD_MODEL)
    large = 12 if model in ("rDLT-TL", "rDLT-ghost") else 40  # These have many events to a gene.
    for tree, n in ((AWKWARD, 8), (AWKWARD, large), ("balanced:2", 1)):
        grammar = grammar_of(tree, tmp_path / model if model == "odd.yaml" else model)
        writer = custom.make(name, grammar, 100)
        assert writer.batch_writer()
        texts = [writer.text(term, 0) for term in grammar.samples(n, 100, seed=1)]
        assert written(grammar, n, 100, name) == "".join([writer.header(), *texts])


@pytest.mark.parametrize(
    "rule", ["gene[A] * gene[B]", "gene[A](gene[B])", "loss[A](duplication[A] * gene[A]^2)"]
)
@pytest.mark.parametrize("name", ["newick", "events", "nhx"])
def test_an_object_that_is_no_tree_of_events_is_refused(engine, rule, name):
    grammar = cfgcount.compile(
        f'meta species_tree = "(A,B);"\natom gene[species]\n'
        f"mark loss[species], duplication[species]\nS = {rule}"
    )
    with pytest.raises(Error, match="one tree of events"):
        written(grammar, 2, 1, name)
