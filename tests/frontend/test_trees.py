import gzip
import json
import random
import warnings
from fractions import Fraction

import dendropy
import pytest
from oracles import looks_uniform

import cfgcount
from cfgcount import Error
from species_to_spec import History, read_tree, to_spec
from species_to_spec.trees import newick

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def count(tree, model, n=10):
    return cfgcount.compile(to_spec(tree, model)).count(n)


def test_every_published_tree_is_read_and_has_its_counts(shared):
    index = json.loads((shared / "trees/index.json").read_text())
    assert len(index) > 20
    for row in index:
        path = shared / "trees" / row["file"]
        if row["polytomies"]:
            with pytest.raises(Error, match="--resolve-polytomies"):
                read_tree(path)
        tree = read_tree(path, resolve_polytomies=True, seed=1)
        assert len(tree.species) == row["species"], row["file"]
        assert {row["first_species"], row["last_species"]} <= set(tree.species)
        for model, expected in row["histories_of_10_genes"].items():
            assert count(tree, model) == int(expected), (row["file"], model)
        for model, expected in row.get("histories_of_10_genes_ranked_by_labels", {}).items():
            assert count(read_tree(path, ranking="labels"), model) == int(expected)
        if row["dated"]:
            with warnings.catch_warnings(record=True, action="always") as notes:
                read_tree(path, ranking="dates")
            # The index counts two nodes of this file as tied, but they lie 0.000001 apart.
            tied = row["tied_dates"] and row["file"] != "mcmctree_plants.nex"
            assert any("equal dates" in str(note.message) for note in notes) == tied, row["file"]
        elif not row["polytomies"]:
            with pytest.raises(Error, match="--ranking labels"):
                read_tree(path, ranking="dates")


PLAIN = "((A:1,B:1):1,C:2);"
PHYLOXML = """<?xml version="1.0" encoding="UTF-16"?><phyloxml xmlns="http://www.phyloxml.org"><phylogeny><name>t</name>
<clade><clade branch_length="1"><clade><name>A</name><branch_length>1</branch_length></clade>
<clade branch_length="1"><taxonomy><scientific_name>B</scientific_name></taxonomy></clade></clade>
<clade branch_length="2"><taxonomy><code>C</code></taxonomy></clade></clade>
</phylogeny></phyloxml>"""
NEXML = """<nex:nexml xmlns:nex="http://www.nexml.org/2009" xmlns="http://www.nexml.org/2009">
<otus><otu id="a" label="A"/><otu id="b" label="B"/></otus><trees><tree id="t">
<node id="1" otu="a"/><node id="2" otu="b"/><node id="3" label="C"/><node id="4"/><node id="5"/>
<edge source="5" target="4" length="1"/><edge source="5" target="3" length="2"/>
<edge source="4" target="1" length="1"/><edge source="4" target="2" length="1.0"/>
</tree></trees></nex:nexml>"""
SAME = [
    "((A:1,B:1):1,C:2)",
    "((A:1.\n0,B:1):1,C:2);",
    "[&R] ((A[&a={1,2},b='x]:1,B:[&r=[1]]1)[x;y]:1,C: 2):0.5;",
    '((A[&s="x]y",t=1]:1,B #1:1) $1:1,C:2);',
    "(('A':1.0E0,\"B\":10e-1)95/0.9:1,C:2)100;",
    " 3  1\n\n((A:1 #1,B:1) '>.06<.08':1,C:2);\n//end of file\n(A,B);",
    "My tree, from last week\ntree1 = ((A:1,B:1):1,C:2);",
    "# made by hand\n(\n  (\n    A:1,\n    B:1\n  ):1,\n  C:2\n);\n",
    "((A:1,B:1):1,C:2)\n((A:1,C:1):1,B:2)\n",
    "((((A:0.5):0.5,B:1):1,C:2));",
    "#NEXUS\nBEGIN TREES;\n UTREE 1 = ((A: 1, B: 1) [&95%={0.3, 0.9}]: 1, C: 2);\nEND;",
    "#nexus\n[begin trees; tree x = (X,Y);]\nbegin trees; title 'a;b';\n"
    "translate 1 A, 2 'B',\n3 C,;\n"
    "tree * 'my tree' [&lnP=-1] = [&R] ((1:1,2:1):1,3:2);\nend;",
    "#NEXUS\nbegin taxa; taxlabels A B [c] C; end;\nbegin trees; tree t=((1:1,2:1):1,3:2)\nend;",
    PHYLOXML,
    PHYLOXML[PHYLOXML.index("<phylogeny>") :].removesuffix("</phyloxml>"),
    NEXML,
    "((A#1:1,'B' #1:1#2)#1:1,C$2:2):NaN;",
    "(('A':1,B:1)'[q1=0.5;pp1=1.0]'/47.0/25.4:1,C:2):-nan(ind);",
    "#NEXUS\nBEGIN NETWORKS;\nNetwork st = ((A:1,B:1):1,C:2);\nEND;",
]


@pytest.mark.parametrize("text", SAME, ids=range(len(SAME)))
def test_one_tree_reads_alike_however_it_is_written(tmp_path, text):
    (tmp_path / "tree").write_text(text)
    tree, plain = read_tree(tmp_path / "tree", ranking="dates"), read_tree(PLAIN, ranking="dates")
    assert (tree.species, tree.children, tree.ranks) == (plain.species, plain.children, plain.ranks)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize(("newline", "zipped"), [("\r\n", False), ("\r", True)])
def test_any_encoding_and_line_end_is_read(tmp_path, encoding, newline, zipped):
    data = "(Ñandú,\n'l’été');\n".replace("\n", newline).encode(encoding)
    (tmp_path / "tree").write_bytes(gzip.compress(data) if zipped else data)
    assert read_tree(tmp_path / "tree").species == ("Ñandú", "l’été")


def test_labels_are_kept_as_written():
    tree = read_tree("((Homo sapiens,O'Brien),(('it''s','d'Or'),(\"a (b):c\",Gink\ngo)));")
    assert tree.species == ("Homo sapiens", "O'Brien", "it's", "d'Or", "a (b):c", "Ginkgo")
    assert read_tree(str(tree)) == tree


def test_several_trees_get_a_note_and_a_choice():
    with pytest.warns(UserWarning, match="holds 2 trees"):
        assert read_tree("(A,'x;y');(C,D);").species == ("A", "x;y")
    assert read_tree("(A,'x;y');(C,D);", tree=2).species == ("C", "D")
    with pytest.raises(Error, match="from 1 to 2"):
        read_tree("(A,B);(C,D);", tree=3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("((A,B),(A,C));", "more than one leaf is named A"),
        ("((A,),C);", "1:5: a leaf has no name, after A"),
        ("((A: 4.25, B: .4.25) : 1.5, C: 5.75);", "'.4.25' is not a number, above B"),
        ("((A;x,B),C);", "1:4: this ; ends the tree too early"),
        ("((A,B)f__X; g__Y:1,\n(C,D));", "1:11: this ; ends the tree too early"),
        ("((A,B),C;\n(A,(B,C));", "1:1: this bracket is never closed"),
        ("(A:1:2,B);", "a second branch length"),
        ("(A:1e999999999,B:1);", "is not a number"),
        ("((A,B),C;", "1:1: this bracket is never closed"),
        ("(('A' 'B',D),C);", "expected a comma"),
        ("((A:1,5,B:1,6):1,C:2);", "1:7: this looks like a decimal comma"),
        ("atom a\nS = a(S, S) + a", "this is a spec"),
        ("(A,B));", "closes nothing"),
        ("(A,'B);", "quote is never closed"),
        ("(A,B[x);", "comment is never closed"),
        ("(A,B),(C,D);", "outside all brackets"),
        ("A,(B,C));", "outside all brackets"),
        ("(A,B\x01);", "control character"),
        ("(((A,B,C),D),E);", "a node has 3 children: A, B, C"),
        ("((A,B),(C,D),E);", r"the root has 3 children: \(A, B\), \(C, D\), E\n.*--outgroup"),
        (">seq1\nACGT\n", "no tree is found"),
        ("", "no tree is found"),
        ("<phyloxml><a></phyloxml>", "not valid XML"),
        (
            NEXML.replace('source="5" target="3"', 'source="3" target="5"').replace(
                'source="5"', 'source="1"'
            ),
            "one tree",
        ),
        (PHYLOXML.replace("<name>A</name>", ""), "leaf 1 has no name"),
    ],
)
def test_a_fault_is_named(tmp_path, text, words):
    (tmp_path / "tree").write_text(text)
    with pytest.raises(Error, match=words):
        read_tree(tmp_path / "tree")


def sides(tree):
    first = tree.children[0][1]
    return {
        frozenset(n for u, n in enumerate(tree.names) if n in tree.species and (u < first) == left)
        for left in (0, 1)
    }


@pytest.mark.parametrize("text", ["((A,B),(C,D),E);", "((A,B),((C,D),E));", "(A,B,((C,D),E));"])
@pytest.mark.parametrize("outgroup", ["E", "A", "AB", "CD", "CDE", "ABE", "ABCD"])
def test_an_outgroup_moves_the_root_and_nothing_else(text, outgroup):
    tree = read_tree(text, outgroup=list(outgroup))
    assert sides(tree) == {frozenset(outgroup), frozenset("ABCDE") - set(outgroup)}
    taxa = dendropy.TaxonNamespace()
    pair = [
        dendropy.Tree.get(data=t, schema="newick", taxon_namespace=taxa, rooting="force-unrooted")
        for t in (text, str(tree))
    ]
    assert dendropy.calculate.treecompare.symmetric_difference(*pair) == 0


def test_an_outgroup_keeps_distances_and_must_be_one_side():
    assert (
        read_tree("((A:1,B:1):2,(C:2,D:2):1,E:5);", outgroup="E", ranking="dates").species[-1]
        == "E"
    )
    assert frozenset("AB") in sides(read_tree("(A,B,C,D);", outgroup=["A,B"]))
    with pytest.raises(Error, match="no branch parts"):
        read_tree("((A,B),(C,D),E);", outgroup=["A", "C"])
    with pytest.raises(Error, match="did you mean mouse"):
        read_tree("(rat,mouse,cat);", outgroup=["mous"])


def test_polytomies_are_resolved_uniformly_and_repeatably():
    drawn = [read_tree("(A,B,C,D);", resolve_polytomies=True, seed=seed) for seed in range(600)]

    def clades(t):
        return frozenset(
            frozenset(s for s in t.species if t.holds(u, t.numbers[s])) for u in range(7)
        )

    assert looks_uniform(map(clades, drawn), 15)
    assert drawn[5] == read_tree("(A,B,C,D);", resolve_polytomies=True, seed=5)


def test_the_rankings_are_as_documented():
    ranks = lambda text, method: read_tree(text, ranking=method, seed=1).ranks[:5]  # noqa: E731
    assert ranks("((A:1,B:1):2,(C:2,D:2.029):1);", "dates") == (1, 3, 4, 4, 2)
    with pytest.raises(Error, match=r"uneven by 1\.3%.*--ranking depth"):
        ranks("((A:1,B:1):2,(C:2,D:2.04):1);", "dates")
    assert ranks("((A:1,B:1):2,(C:2,D:9):1);", "depth") == (1, 3, 4, 4, 2)
    assert ranks("((A,B)2,(C,D)10)11;", "labels") == (1, 3, 4, 4, 2)
    with pytest.raises(Error, match="more than its parent's"):
        ranks("((A,B)2,(C,D)10)3;", "labels")


def test_only_equal_dates_are_ties():
    with pytest.warns(
        UserWarning, match=r"n3 \(the ancestor of A and B\) = n4"
    ):  # 0.1 + 0.2 is 0.3
        assert (
            read_tree("(((A:1,B:1):0.2,E:1.2):0.1,(C:1,D:1):0.3);", ranking="dates").ranks[2] == 3
        )
    with warnings.catch_warnings(action="error"):
        assert (
            read_tree("((A:1,B:1):1.00000000000000000001,(C:1,D:1):1);", ranking="dates").ranks[1]
            == 3
        )


def test_a_sliced_tree_carries_its_ranking():
    assert count(read_tree("(((0)1)2,((3,4)5,(6)7)8)9"), "rDLT", 5) == 821804
    with pytest.warns(UserWarning, match="2 redundant pairs"):
        assert read_tree("((A,B),(((C,D)),(E)));").ranks is None


def test_a_caterpillar_of_5000_works(tmp_path):
    tree = read_tree("caterpillar:5000")
    (tmp_path / "tree").write_text(str(tree))
    assert read_tree(tmp_path / "tree") == tree
    assert count(tree, "uDL", 1) == 5000


def test_a_tree_past_a_limit_is_refused():
    with pytest.raises(Error, match="100,000 species"):
        read_tree("balanced:1000000000000")
    with pytest.raises(Error, match="1,000 species"):
        to_spec(read_tree("balanced:1001"), "rDL")


def test_the_command_takes_several_outgroup_names(run):
    before, after = (
        ["((A,B),(C,D),E);", "--outgroup", "A", "B"],
        ["--outgroup", "A", "B", "((A,B),(C,D),E);"],
    )
    specs = {run("species", *words, "--model", "uDL").stdout for words in (before, after)}
    assert len(specs) == 1
    assert '"(((C,D)n3,E)n2,(A,B)n4)n1;"' in specs.pop()


@pytest.mark.parametrize(
    ("text", "words", "first"),
    [
        ("([Clostridium] innocuum,B);", "needs quotes", "innocuum"),
        ("(Pan\n troglodytes,B);", "over a line end", "Pan troglodytes"),
        ("(A #1,B);", "PAML", "A"),
        ("(A,B)f__X; g__Y;", "after the ; is skipped: g__Y", "A"),
        (
            "#NEXUS\nbegin trees; translate 2 B; tree t = (1,2); end;",
            "no translate table or taxa block names 1",
            "1",
        ),
    ],
)
def test_a_name_that_may_not_be_the_one_meant_gets_a_note(text, words, first):
    with pytest.warns(UserWarning, match=words):
        assert read_tree(text).species[0] == first


def test_rerooting_keeps_only_the_names_of_clades_that_it_keeps():
    assert set(read_tree("((A,B)AB,(C,D)CD,E)R;", outgroup="A").names) & {"AB", "CD", "R"} == {"CD"}
    assert set(read_tree("((A,B)AB,(C,D)CD,E)R;", outgroup="E").names) & {"AB", "CD", "R"} == {
        "AB",
        "CD",
    }


def test_a_sliced_tree_says_so_only_if_its_slices_give_the_ranking():
    with warnings.catch_warnings(action="error"):
        assert (
            read_tree("(((A:3,B:3):0.5):0.5,((C:0.5):0.5,(D:0.5):0.5):3);", ranking="dates").ranks[
                1
            ]
            == 2
        )


@pytest.mark.parametrize(
    "text",
    [
        "((A:2,(B:1)#H1:1):1,(#H1:1,C:2):1);",
        "((A:2,(B:1)#H1:1::0.7):1,(#H1:1::0.3,C:2):1);",
        "((A:2:95,B#H1),(#H1,C));",
        "((A,(B)x#1),(x#1,C));",
        "((A,(B)#1),(#1,C));",
        "((A,(B)##LGT2),(#LGT2,C));",
        "((A,(B)'#R1'),('#R1',C));",
        "#NEXUS\nBEGIN NETWORKS;\nNetwork n = ((A,(B)#H1),(#H1,C));\nEND;",
        "#NEXUS\nbegin taxa; taxlabels A B; end;\nBEGIN Splits;\nMATRIX 1.0 1,;\nEND;",
        NEXML.replace("</tree>", '<edge source="5" target="2"/></tree>'),
        NEXML.replace("</tree>", '<edge source="5" target="2"/></network>').replace(
            "<tree ", "<network "
        ),
        PHYLOXML.replace("</phylogeny>", '<clade_relation type="network_connection"/></phylogeny>'),
    ],
)
def test_a_network_is_refused_as_one(tmp_path, text):
    (tmp_path / "tree").write_text(text)
    with pytest.raises(Error, match="this is a network, not a tree"):
        read_tree(tmp_path / "tree")


@pytest.mark.parametrize(
    ("text", "species"),
    [
        ("((Homo#1,Pan#1)#1,(Mus,Rattus));", ("Homo", "Pan", "Mus", "Rattus")),
        ("((Homo$1,Pan #0.25)$2,'Mus#1');", ("Homo", "Pan", "Mus#1")),
        ("((lane#1,lane#2)#1,C #1);", ("lane#1", "lane#2", "C")),
        ("((A#B1,C#B1),(D)#H1);", ("A#B1", "C#B1", "D")),
        ("(A#1,B)\n((A,(B)#1),(#1,C))", ("A", "B")),
    ],
)
def test_marks_go_and_names_that_hold_their_signs_stay(text, species):
    tree = read_tree(text)
    assert tree.species == species
    assert not any("#" in name for name in set(tree.names) - set(species))


@pytest.mark.parametrize("word", ["NaN", "-nan", "NA", "Inf", "-1.#IND", "None", ""])
@pytest.mark.parametrize(
    "text", ["((A:{},B:1):1,C:2);", "(((A:1):{},B:1):1,C:2);", "(((A:{}):1,B:1):1,C:2);"]
)
def test_a_length_that_is_no_number_is_missed_only_where_it_is_needed(text, word):
    text = text.format(word)
    assert read_tree(text) == read_tree(PLAIN)
    assert read_tree(text, ranking="depth") == read_tree(PLAIN, ranking="depth")
    with pytest.raises(Error, match="above A has no length"):
        to_spec(read_tree(text), "rDL")


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("'[q1=0.65;pp1=1.0]'", "n2"),
        ("'q1=0.5;q2=0.3'", "n2"),
        ("'100.0:f__X; g__Y'", "f__X; g__Y"),
        ("'0.9:g__Y|RED=0.82'", "g__Y"),
        ("'100.0|RED=0.82'", "n2"),
        ("87.5/NA/100", "n2"),
        ("95|0.99", "n2"),
        ("NaN", "n2"),
        ("*", "n2"),
        ("Node7/95/100", "Node7"),
        ("'>.06<.08'", "n2"),
        ("'B(.969,1.509)'", "n2"),
        ("@0.7", "n2"),
        ("'d__Bacteria; p__X'", "d__Bacteria; p__X"),
        ("16S_clade", "16S_clade"),
        ("Nannochloropsis", "Nannochloropsis"),
    ],
)
def test_only_the_name_in_a_label_names_a_node(label, name):
    assert read_tree(f"((A,B){label}:1,C);").names[1] == name


def test_a_spec_keeps_whatever_names_its_tree_has():
    spec = """meta species_tree = "('#H1','a#1')'100:x';"\natom gene[species]\nS = gene["100:x"]"""
    grammar = cfgcount.compile(spec)
    assert History.from_term(grammar.sample(1), grammar).tree.names == ("100:x", "#H1", "a#1")


@pytest.mark.parametrize(
    "text",
    [
        f"[&U] {PLAIN}",
        f"#NEXUS\nbegin trees; tree t = [&W 1][&u]{PLAIN} end;",
        PHYLOXML.replace("<phylogeny>", '<phylogeny rooted="false">'),
        NEXML,
    ],
)
def test_an_unrooted_tree_that_is_taken_as_rooted_gets_a_note(tmp_path, text):
    (tmp_path / "tree").write_text(text)
    with pytest.warns(UserWarning, match="unrooted.*--outgroup"):
        read_tree(tmp_path / "tree")
    with warnings.catch_warnings(action="error"):
        read_tree(tmp_path / "tree", outgroup="C")
        read_tree(f"[&U]{PLAIN}[&R]{PLAIN}", tree=2)


def test_a_note_says_when_depth_and_age_disagree():
    with pytest.warns(UserWarning, match=r"depth and age.*A and B\) ranks before.*D and E"):
        read_tree("(((A:5,B:5):10,C:15):985,(D:9,E:9):999);", ranking="dates")
    with warnings.catch_warnings(action="error"):
        read_tree("(((A:5,B:5):10,C:15):985,(D:4,E:4):999);", ranking="dates")


def test_plain_nodes_are_read_as_spaced_ones_are_and_as_dendropy_reads_them():
    chance = random.Random(1)
    for size in range(2, 40):
        length = lambda: chance.choice(["", ":1", ":0.25", ":-5e-1", ":.5"])  # noqa: E731
        parts = [f"s{number}{length()}" for number in range(size)]
        while len(parts) > 1:
            at, width = chance.randrange(len(parts) - 1), chance.choice([1, 2, 2, 3])
            label = chance.choice(["", "95", "x.y"])
            parts[at : at + width] = [f"({','.join(parts[at : at + width])}){label}{length()}"]
        text = parts[0] + ";"
        theirs = dendropy.Tree.get(data=text, schema="newick", suppress_leaf_node_taxa=True)
        expected = [
            (
                node.label or "",
                node.edge_length and Fraction(node.edge_length),
                len(node.child_nodes()),
            )
            for node in theirs.preorder_node_iter()
        ]
        for spelling in (text, text.replace(",", " , ").replace(")", " ) ")):
            nodes = newick.read(spelling).preorder()
            assert [(node.label, node.length, len(node.children)) for node in nodes] == expected
