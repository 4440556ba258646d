"""Reconciliations against published figures, and against histories that are listed one by one."""

import csv
import itertools
import json
from collections import Counter, defaultdict
from fractions import Fraction
from functools import cache

import pytest
from conftest import ROOT
from scipy.stats import chisquare

import cfgcount
from species_to_spec import History, read_tree, reconcile, to_spec
from species_to_spec.models.model import built_in, load_model

pytestmark = pytest.mark.filterwarnings("ignore:the species is at")

SPECIES = "((A:1,B:1)P:1,C:2)R;"
TRIPLICATION = str(ROOT / "specs/models/triplication.yaml")
COSTS = {"duplication": 2, "transfer": 3, "loss": 1}


def test_real_families_have_the_expected_costs_counts_and_means(shared):
    folder, checked = shared / "families", 0
    for family in json.loads((folder / "index.json").read_text()):
        species, genes, map_file = (
            folder / family[key]["file"] if key in family else None
            for key in ("species_file", "gene_file", "map_file")
        )
        for row in family.get("expected", ()):
            costs = {k: v for k, v in row["costs"].items() if k in load_model(row["model"]).marks}
            options = {"model": row["model"], "origin": row.get("origin", "anywhere")}
            [found] = reconcile(species, genes or (), map=map_file, costs=costs, **options)
            assert (found.cost, str(found.count)) == (row["cost"], row["count"]), family["name"]
            assert found.genes == family["genes"]
            assert ("unrooted" in found.note) == family["unrooted"]
            for event, mean in row.get("means", {}).items():
                assert found.means.get(event, 0) == pytest.approx(mean, abs=6e-7)
            checked += 1
    assert checked >= 48


def test_all_wheat_families_have_the_costs_and_counts_of_ranger_dtl(shared):
    folder = shared / "families"
    with open(folder / "wheat_expected.tsv") as file:
        expected = [tuple(row.values()) for row in csv.DictReader(file, dialect="excel-tab")]
    found = reconcile(folder / "wheat_species.nwk", folder / "wheat.nwk")
    assert len(expected) == 1000
    assert [(f.name, str(f.cost), str(f.count)) for f in found] == [
        (f"wheat.nwk:{line}", cost, count) for line, cost, count in expected
    ]


def test_a_history_may_begin_below_the_root_only_if_asked():
    [found] = reconcile(SPECIES, "(A_1,B_1);")
    history = next(found.samples(1, seed=1))
    assert history.events[0].species == "P"
    history.check(origin="anywhere")
    with pytest.raises(cfgcount.Error, match="begins with a gene in the root"):
        history.check()


# Brute force. A tree is a name or a frozenset of trees, and so is a reconciliation, with events.


def shape_of(tree):
    return tree if isinstance(tree, str) else frozenset(map(shape_of, tree))


def newick(tree):
    return tree if isinstance(tree, str) else f"({','.join(map(newick, tree))})"


def leaves(tree):
    return frozenset([tree]) if isinstance(tree, str) else frozenset().union(*map(leaves, tree))


def clades(tree):
    return set() if isinstance(tree, str) else {leaves(tree)}.union(*map(clades, tree))


def splits(tree):
    everything = leaves(tree)
    sides = (frozenset([clade, everything - clade]) for clade in clades(tree))
    return {pair for pair in sides if min(map(len, pair)) > 1}


def unordered(history, at=0):
    """The same for two histories that differ only in the order of copies."""
    event = history.events[at]
    genes = [index for index, other in enumerate(history.events) if other.survives]
    name = history.names[genes.index(at)] if event.survives else None
    below = frozenset(unordered(history, child) for child in history.children[at])
    return event.name, event.species, event.slice, name, below


def pruned(node):
    kept = [tree for tree in map(pruned, node[-1]) if tree]
    return node[3] or (kept[0] if len(kept) == 1 else frozenset(kept))


def events(node):
    return [node, *(event for child in node[-1] for event in events(child))]


@cache
def all_histories(model, origin, size):
    grammar = cfgcount.compile(to_spec(read_tree(SPECIES), model, origin=origin))
    by_genes = defaultdict(list)
    for term in grammar.enumerate(size):
        history = History.from_term(term, grammar)
        by_genes[tuple(sorted(history.genes))].append(history)
    return by_genes


def listed(model, origin, tree, unrooted):
    """Every naming of every history with the right genes, if it prunes to a resolution."""
    genes, found = sorted(leaves(tree)), set()
    required = splits if unrooted else clades
    for history in all_histories(model, origin, len(genes))[tuple(gene[0] for gene in genes)]:
        for names in itertools.permutations(genes):
            if tuple(name[0] for name in names) == history.genes:
                named = unordered(History(history.tree, history.events, names))
                if required(pruned(named)) >= required(shape_of(tree)):
                    found.add(named)
    return found


def cost_of(node, costs):
    return sum(Fraction(costs.get(event[0], 0)) for event in events(node))


def receiver(node):
    return next((c[1] for c in node[-1] if c[1] != node[1]), "") if node[0] == "transfer" else ""


def cheapest(nodes, costs):
    least = min(cost_of(node, costs) for node in nodes)
    return least, [node for node in nodes if cost_of(node, costs) == least]


CASES = [
    ("uDLT", "anywhere", "A_1", False),
    ("uDLT", "root", ("A_1", "A_2"), False),
    ("uDLT", "anywhere", (("A_1", "C_1"), "B_1"), False),
    ("uDLT", "anywhere", (("A_1", "A_2"), "C_1"), True),
    ("uDLT-unordered", "root", (("A_1", "C_1"), "A_2"), False),
    ("rDLT", "anywhere", (("A_1", "C_1"), "A_2"), False),
    ("uDL", "anywhere", (("A_1", "C_1"), ("A_2", "B_1")), True),
    ("uDL", "anywhere", (("A_1", "B_1", "A_2"), "C_1"), False),
    ("uDL", "anywhere", ("A_1", "B_1", "A_2", "C_1"), False),
    (TRIPLICATION, "root", (("A_1", "A_2", "B_1"), "C_1"), False),
    (TRIPLICATION, "root", ((("A_1", "A_2"), "B_1"), "C_1"), False),
]


@pytest.mark.parametrize(("model", "origin", "tree", "unrooted"), CASES)
@pytest.mark.parametrize("costs", [None, {}, {"duplication": "0.5", "loss": "0.25"}])
def test_every_figure_is_that_of_the_listed_reconciliations(model, origin, tree, unrooted, costs):
    options = {"model": model, "origin": origin, "unrooted": unrooted}
    [found] = reconcile(SPECIES, newick(tree) + ";", all=costs is None, costs=costs, **options)
    least, best = cheapest(
        listed(model, origin, tree, unrooted), {} if costs is None else COSTS | costs
    )
    assert (found.cost, found.count) == (least, len(best))

    means, branches, supports = Counter(), Counter(), Counter()
    columns = {"gene": "genes", "speciation": "genes", "duplication": "duplications"}
    columns |= {"transfer": "transfers_out", "loss": "losses", "triplication": "triplication"}
    for node in best:
        branches[node[1], "origins"] += 1 / len(best)
        for event in events(node):
            means[event[0]] += 1 / len(best)
            branches[event[1], columns[event[0]]] += 1 / len(best)
            if receiver(event):
                branches[receiver(event), "transfers_in"] += 1 / len(best)
            if sum(bool(pruned(child)) for child in event[-1]) > 1:
                supports[leaves(pruned(event)), *event[:2], receiver(event)] += 1 / len(best)
    del means["gene"]
    assert {mark: mean for mark, mean in found.means.items() if mean} == pytest.approx(means)
    cells = {(b, c): v for b, row in found.branches().items() for c, v in row.items() if v}
    assert cells == pytest.approx(branches)
    assert list(found.branches()) == ["R", "P", "A", "B", "C"]
    shares = {
        (frozenset(s.genes), s.event, s.species, s.receiver): s.share for s in found.supports()
    }
    assert shares == pytest.approx(supports)

    for history in found.samples(10, seed=1):
        assert unordered(history) in best
        if model != TRIPLICATION:
            history.check(origin=origin)


@pytest.mark.parametrize(("case", "weight"), [(CASES[2], 1), (CASES[3], 1), (CASES[9], "1/2")])
def test_samples_are_uniform_or_by_weight_and_equal_ones_are_equal(case, weight):
    model, origin, tree, unrooted = case
    options = {"model": model, "origin": origin, "unrooted": unrooted, "weights": {"loss": weight}}
    [found] = reconcile(SPECIES, newick(tree) + ";", all=True, **options)
    weights = {node: Fraction(weight) ** cost_of(node, {"loss": 1}) for node in listed(*case)}
    assert found.count == sum(weights.values())
    drawn = Counter(found.samples(1000, seed=5))
    tally = {unordered(history): times for history, times in drawn.items()}
    assert len(tally) == len(drawn)
    assert tally.keys() <= weights.keys()
    expected = [float(1000 * w / sum(weights.values())) for w in weights.values()]
    assert chisquare([tally.get(node, 0) for node in weights], expected).pvalue > 0.001


@pytest.mark.parametrize("model", ["uDLT", "rDLT"])
def test_samples_of_a_real_family_are_histories_of_its_cost_and_its_tree(shared, model):
    import dendropy

    def of(node):
        return node.taxon.label if node.is_leaf() else frozenset(map(of, node.child_nodes()))

    genes = shared / "families/HBG284008.nwk"
    tree = dendropy.Tree.get(path=genes, schema="newick", preserve_underscores=True)
    with pytest.warns(UserWarning, match="the species is at the start"):
        [found] = reconcile(shared / "families/cyano_species.nwk", genes, model=model)
    for history in found.samples(10, seed=2):
        history.check(origin="anywhere")
        assert cost_of(unordered(history), COSTS) == found.cost
        assert pruned(unordered(history)) == of(tree.seed_node)
        assert [name.split("_")[0] for name in history.names] == list(history.genes)


def test_a_gene_tree_may_be_10000_deep():
    depth = 10_000
    tree = "(" * depth + "A_0" + "".join(f",A_{n + 1})" for n in range(depth)) + ";"
    [found] = reconcile("(A,B);", tree, model="uDL")
    assert (found.cost, found.count) == (2 * depth, 1)
    assert sorted(next(found.samples(1, seed=1)).names) == sorted(
        f"A_{n}" for n in range(depth + 1)
    )


def test_the_users_costs_replace_the_defaults_that_they_name():
    def cost(costs, **options):
        return reconcile(SPECIES, "((A_1,A_2),C_1);", costs=costs, **options)[0].cost

    assert cost({}) == 3
    assert cost({"duplication+loss": "0.1"}) == Fraction("0.2")
    assert cost({"duplication[A]": 1}) == 2
    assert cost({"duplication[B]": 0}) == 3
    assert cost({}, model="uDL") == 3
    with pytest.raises(cfgcount.Error, match="transfer is not a terminal"):
        cost({"transfer": 1}, model="uDL")
    with pytest.raises(cfgcount.Error, match="goes with no --cost"):
        cost({"loss": 1}, all=True)


def test_a_model_may_name_its_events_as_it_likes(tmp_path):
    text = built_in()["uDLT"].read_text()
    for ours, theirs in [("speciation", "origin"), ("duplication", "arrival"), ("gene[", "copy[")]:
        text = text.replace(ours, theirs)
    (tmp_path / "mine.yaml").write_text(text)
    genes = "((A_1,C_1),(A_2,A_3));"
    usual = reconcile(SPECIES, genes, all=True).branches()
    for row in usual.values():
        row |= {"arrival": row["duplications"], "duplications": 0}
    found = reconcile(SPECIES, genes, all=True, model=tmp_path / "mine.yaml").branches()
    for branch, row in found.items():
        del row["origin"]
        assert row == pytest.approx(usual[branch])
