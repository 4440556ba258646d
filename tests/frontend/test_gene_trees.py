"""Gene trees and maps as people have them."""

import gzip
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cfgcount import Error
from species_to_spec import reconcile
from species_to_spec.families.genetrees.shapes import from_clade, from_plain_newick
from species_to_spec.trees import newick

pytestmark = pytest.mark.filterwarnings("ignore:the species is at")

SPECIES = "((A,B),C);"


def species_of(species, genes, **options):
    [found] = reconcile(species, genes, **options)
    history = next(found.samples(1, seed=1))
    return dict(zip(history.names, history.genes, strict=True))


LABELS = st.sampled_from(["a", "b.1", "7", "x|y", "'q r'", "é", "a#1", "B*LOST"])
TAILS = st.sampled_from(["", "", ":1", ":1e-3", ":0,5", "[&&NHX:S=a:D=N]", ":2[&&NHX:B=(1)]", ":x"])
TREES = st.recursive(
    st.builds("{}{}".format, LABELS, TAILS),
    lambda trees: st.builds(
        "({}){}{}".format,
        st.lists(trees, min_size=1, max_size=3).map(",".join),
        st.sampled_from(["", "", "", "95/100", ")", "),(a"]),
        TAILS,
    ),
    max_leaves=5,
)


@settings(max_examples=200)
@given(TREES)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_fast_reader_gives_what_the_full_one_does_or_nothing(text):
    if fast := from_plain_newick("f", text + ";", 0):
        assert fast == from_clade("f", newick.read(text + ";"))


def test_the_fast_reader_takes_lengths_supports_and_nhx():
    tree = from_plain_newick("f", "((a:1[&&NHX:S=x],b:2e-1)95/100:1,c)r;", 0)
    assert (tree.shape, tree.genes) == ("((..).)", ["a", "b", "c"])


@pytest.mark.parametrize(
    "text",
    [
        "((A_1:0.1,C_1:1e-3)95/100:0.2,(A_2:1,B_1:1)0.9:1):0;",
        "[&R] (('A_1', \"C_1\"),\n ((A_2),B_1))",
        "((A_1[&&NHX:S=A],C_1[&&NHX:S=C:H=Y@A@C])n1[&&NHX:D=N],(A_2,B_1));",
        "((A_1,C_1),((A_2,B_1),(C*LOST[&&NHX:S=C],n5*LOST)));\n[&&NOTUNG-SPECIES-TREE((A,B),C)]",
        "#NEXUS\nbegin trees; translate 1 A_1, 2 C_1, 3 A_2, 4 B_1; tree t = ((1,2),(3,4)); end;",
        "OG0000001: ((A_1,C_1),(A_2,B_1));",
        "((A,C),(A,B));",
    ],
)
@pytest.mark.filterwarnings("ignore:the text before")
def test_one_gene_tree_in_many_spellings(text, tmp_path):
    (tmp_path / "family").write_bytes(gzip.compress(text.encode()))
    [found] = reconcile(SPECIES, tmp_path)
    assert (found.name, found.genes, found.cost, found.count) == ("family", 4, 3, 1)


def test_a_bad_family_keeps_its_place_and_the_others_go_on(tmp_path):
    wide = f"({','.join(f'A_{n}' for n in range(13))});"
    trees = ["A_1;", "(A_1,B_1);", "B_7:0.1;", "(A_1,Cc_1);", "(A_1,,B_1);", wide, "((A_1,B_1);"]
    (tmp_path / "all.nwk").write_text("\n".join([*trees, "(C_1,C_2);"]))
    found = reconcile(SPECIES, tmp_path / "all.nwk")
    assert [family.name for family in found] == [f"all.nwk:{n}" for n in range(1, 9)]
    assert [family.cost for family in found] == [0, 0, 0, None, None, None, None, 2]
    assert [family.failed for family in found] == [False] * 3 + [True] * 4 + [False]
    assert re.search("Cc_1.*nearest is C.*--map", found[3].note)
    assert found[4].note.startswith("line 5, column 6: a leaf has no name")
    assert "12" in found[5].note
    assert "never closed" in found[6].note


@pytest.mark.parametrize("broken", ["(A_1,B_1", "(A_1[x,B_1);", "(A_1,'B_1);", "((A_1,B_1),"])
def test_a_broken_tree_hides_no_other(broken):
    found = reconcile(SPECIES, f"(A_1,B_1);\n{broken}\n(A_1,C_1);\n(\n(A_1,A_2),\nB_1);")
    assert [family.cost for family in found] == [0, None, 1, 2]


def test_a_family_with_no_reconciliation_counts_0():
    [found] = reconcile(SPECIES, "(A_1,A_2);", model="uDL", weights={"duplication": 0})
    assert (found.count, found.cost, found.failed, found.supports()) == (0, None, False, [])


def test_a_folder_may_hold_other_files(tmp_path):
    files = {
        "species.nwk": SPECIES,
        "b.tre": "(A_1,B_1);",
        "a.txt": "A_1;",
        "empty.nwk": "",
        "0012": "(A_1,B_1);",
        "more/b.tre": "(A_1,C_1);",
        "README": "Trees (made by us); see the log.",
        "genes.link": "A:A_1;A_2\n",
        "genes.fasta": ">A_1 (partial)\nACGT\n",
        "old.svg": "<svg></svg>",
        "core": "\1\2\0",
        ".hidden.nwk": "(",
    }
    (tmp_path / "more").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    with pytest.warns(UserWarning, match="README, core, genes.fasta, genes.link, old.svg"):
        found = reconcile(tmp_path / "species.nwk", tmp_path)
    names = ["./0012", "a.txt", f"{tmp_path}/b.tre", "empty.nwk", f"{tmp_path}/more/b.tre"]
    assert [family.name for family in found] == names
    assert [family.cost for family in found] == [0, 0, 0, None, 1]


@pytest.mark.parametrize(
    ("species", "where", "expected"),
    [
        ("(Nandina,Nandina_domestica);", "start",
         {"Nandina_domestica_13764": "Nandina_domestica", "Nandina_7": "Nandina"}),
        ("(mays,Zea_mays);", "end", {"g1_Zea_mays": "Zea_mays", "g2|mays": "mays"}),
        ("(s1,s12);", "start", {"s12.a": "s12", "s1": "s1"}),
        ("(a,b);", "start", {"a1": "a", "b22": "b"}),
        ("(a,b);", "end", {"a_1_b": "b", "x_a": "a"}),
    ],
)  # fmt: skip
def test_one_rule_finds_the_species_in_the_names(species, where, expected):
    with pytest.warns(UserWarning, match=f"the species is at the {where} of"):
        assert species_of(species, f"({','.join(expected)});") == expected


@pytest.mark.parametrize(
    ("genes", "words"),
    [
        ("(ant_1_ant,ant_2_bee);", "ant_2_bee is of ant by its start and bee by its end. --map"),
        ("(Bee_1,x);", "the gene Bee_1 has no species .* the nearest is bee. --map"),
    ],
)
def test_names_that_no_one_rule_explains_are_refused(genes, words):
    with pytest.raises(Error, match=words):
        reconcile("(ant,bee);", genes)


@pytest.mark.parametrize(
    "text",
    [
        "x:1\tH sapiens\ny\tB\nz\tB\n",
        "# genes\nx:1   H sapiens\n\ny B\nz\tB\nother D\n",
        'gene,species\n"x:1","H sapiens"\ny, B\nz,B,\n',
        "x:1;H sapiens\ny;B\nz;B\n",
        "x:1:H sapiens\ny:B\nz : B\n",
        "H sapiens:x:1\nB:y;z;\n",
        "H sapiens\tx:1\nB\ty\nB\tz\n",
    ],
)
def test_the_form_of_a_map_is_told_from_the_names(text, tmp_path):
    (tmp_path / "map").write_text(text)
    found = species_of("('H sapiens',B);", "(('x:1',y),z);", map=tmp_path / "map")
    assert found == {"x:1": "H sapiens", "y": "B", "z": "B"}


def test_a_map_that_fails_a_gene_fails_its_family(tmp_path):
    (tmp_path / "map").write_text("a A 0.9\na A best\nb B\nb C\nc Cc\ne A B\n")
    found = reconcile(SPECIES, "(a,a);(a,b);(a,c);(a,d);(a,e);", map=tmp_path / "map")
    assert [family.note for family in found] == [
        "",
        "the map gives b more than one species or host: B, C",
        "the map puts c in Cc, which is no leaf of the species tree; the nearest is C",
        "the map gives no species for the gene d",
        "the map gives e more than one species or host: A, B",
    ]
    assert species_of(SPECIES, "(a,b);", map={"a": "C", "b": "A"}) == {"a": "C", "b": "A"}
    with pytest.raises(Error, match="no line names a gene or a species"):
        reconcile("(X,Y);", "(x,y);", map=tmp_path / "map")


JANE = """#nexus
begin host; tree host = ((1,2)[1],'h 3'); endblock;
begin parasite; tree * p = ((p,'q:r'),s); endblock;
begin distribution; range {}; endblock;
"""


@pytest.mark.parametrize("hosts", ["p:1, 'q:r' : 2, s:'h 3'", "p: 1\n'q:r': 2 [sic]\ns: 'h 3',\n"])
def test_janes_nexus_stands_alone(hosts, tmp_path):
    (tmp_path / "j.nex").write_text(JANE.format(hosts))
    assert species_of(tmp_path / "j.nex", ()) == {"p": "1", "q:r": "2", "s": "h 3"}


def test_a_parasite_with_two_hosts_is_refused_by_name(shared, tmp_path):
    [found] = reconcile(shared / "families/several_hosts.nex")
    assert found.failed
    assert "Phengaris_atroguttata more than one species or host: formosae, arisana" in found.note
    (tmp_path / "j.nex").write_text(JANE.format("p: 1 2, 'q:r': 2, s: 1"))
    assert "p more than one species or host: 1, 2" in reconcile(tmp_path / "j.nex")[0].note


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"genes": ()}, "give files or folders of gene trees"),
        ({"genes": "missing.nwk"}, "missing.nwk: there is no such file"),
        ({"genes": 5}, "not this int"),
        ({"map": {"A_1": 1}}, "not this int"),
        ({"costs": [1]}, "the costs are a mapping"),
        ({"costs": {"loss": -1}}, "at least 0"),
        ({"origin": "top"}, "anywhere or root, not top"),
        ({"threads": 0}, "at least 1"),
    ],
)
def test_a_bad_argument_is_an_error(arguments, words):
    with pytest.raises(Error, match=words):
        reconcile(SPECIES, **({"genes": "(A_1,B_1);"} | arguments))


@pytest.mark.parametrize("text", ["(A_1,B_1)\nC_1\n(A_2,C_2)\n", "(A_1,B_1);\n(A_2,C_2);\nC_1\n"])
def test_a_lone_gene_with_no_semicolon_does_not_go_unseen(tmp_path, text):
    (tmp_path / "genes").write_text(text)
    with pytest.warns(UserWarning, match="not read as a tree: C_1$"):
        assert [family.genes for family in reconcile(SPECIES, tmp_path / "genes")] == [2, 2]
