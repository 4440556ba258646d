"""Tables of genes per species, as people have them."""

import gzip
import warnings
import zipfile

import openpyxl
import pytest

from cfgcount import Error
from species_to_spec.families.profiles.family import read_profiles
from species_to_spec.families.study import Study
from species_to_spec.models.model import load_model
from species_to_spec.trees.read import read_tree

MODEL = load_model("uDL")
PLAIN = "family\tcat\tdog\tE_coli\nf1\t1\t0\t3\nfé\t12\t2\t0\n"
EXPECTED = [("f1", (1, 0, 3), ""), ("fé", (12, 2, 0), "")]


@pytest.fixture
def read(tmp_path):
    """The families of a file's content. `read.notes` are those of the last call."""

    def read(content=None, species="((cat,dog),E_coli);", wanted=None):
        path = tmp_path / "table"
        if content is not None:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        study = Study(read_tree(species), MODEL, True, {}, {})
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            families = read_profiles(study, str(path), wanted)
        read.notes = [str(warning.message) for warning in caught]
        return list(families.each)

    return read


FORMS = {
    "tabs": PLAIN,
    "commas": PLAIN.replace("\t", ","),
    "semicolons and decimal commas": "family;cat;dog;E_coli\nf1;1,0;0,0;3,00\nfé;12;2;0",
    "spaces": PLAIN.replace("\t", "   "),
    "padded": PLAIN.replace("\t", " , "),
    "trailing separators": PLAIN.replace("\n", "\t\t\n"),
    "trailing separators below the header": PLAIN.replace("\n", "\t\n").replace("i\t", "i"),
    "an empty first column": "".join(f"\t{line}\n" for line in PLAIN.splitlines()),
    "a title that names the species": "Genes of,cat,dog,E_coli\n" + PLAIN.replace("\t", ","),
    "comments": '# a "note\nTable 1; of cat\n\n' + PLAIN.replace("fé", "# more\nfé"),
    "a commented header": "#" + PLAIN,
    "a fence": f"```\n{PLAIN}```\n",
    "empty rows": PLAIN.replace("\n", "\n\t\t\t\n\n"),
    "decimals": "family\tcat\tdog\tE_coli\nf1\t1.000\t0.000\t3.0\nfé\t1.2e+01\t2.\t0.0\n",
    "another order": "E_coli,cat,family,dog\n3,1,f1,0\n0,12,fé,2\n",
    "CAFE": "Desc\tFamily ID\tcat\tdog\tE_coli\n(null)\tf1\t1\t0\t3\nx, y; z\tfé\t12\t2\t0\n",
    "stray quotes": 'Desc\tFamily ID\tcat\tdog\tE_coli\n"a\tf1\t1\t0\t3\nb"\tfé\t12\t2\t0\n',
    "a cell of two lines": 'family,about,cat,dog,E_coli\nf1,"a\nb, c",1,0,3\nfé,,12,2,0\n',
    "OrthoFinder": "\tcat\tdog\tE_coli\tTotal\r\nf1\t1\t0\t3\t4\r\nfé\t12\t2\t0\t14\r\n",
    "R's row names": '"cat" "dog" "E_coli"\n"f1" 1 0 3\n"fé" 12 2 0\n',
    "R's row numbers": "family\tcat\tdog\tE_coli\n1\tf1\t1\t0\t3\n2\tfé\t12\t2\t0\n",
    "pandas' index": ",family,cat,dog,E_coli\n0,f1,1,0,3\n1,fé,12,2,0\n",
    "two tables joined": PLAIN.replace("fé", "family\tcat\tdog\tE_coli\nfé"),
    "gzip": gzip.compress(PLAIN.encode()),
    **{name: PLAIN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_families(read, form):
    assert read(FORMS[form]) == EXPECTED
    noted = "cp1252", "R's row numbers", "pandas' index"  # An index is a column with no species.
    assert len(read.notes) == (form in noted)


def test_a_workbook_is_read_from_the_sheet_that_has_the_species(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["About cat", 3])
    sheet = book.create_sheet("counts")
    header = ["family", "cat", "dog", "E_coli"]
    for row in (["Table 1"], [], header, ["f1", 1.0, 0, "3"], ["fé", 12, 2, 0], [7, 1, 1]):
        sheet.append(row)
    sheet.append(["sum", "=B4+B5", 1, 1])  # No value is saved with this formula.
    book.copy_worksheet(sheet).title = "old"
    book.save(tmp_path / "table")
    assert read() == [
        *EXPECTED,
        ("7", (), "line 6: the cell of E_coli is empty"),
        ("sum", (), "line 7: the cell of cat is empty"),
    ]
    assert read.notes == [f"{tmp_path / 'table'}: the sheet counts is read, and not old"]


def test_a_zip_file_that_is_no_workbook_is_explained(read, tmp_path):
    with zipfile.ZipFile(tmp_path / "table", "w") as archive:
        archive.writestr("table.tsv", PLAIN)
    with pytest.raises(Error, match=r"cannot be read as an \.xlsx workbook"):
        read()


def test_loose_matches_and_unused_numbers_get_notes(read):
    table = "id,CAT,dog.faa,e coli,cattle,Total,about\nf1,1,0,3,9,13,x\nfé,12,2,0,9,23,y\n"
    assert read(table) == EXPECTED
    assert read.notes == [
        "headings are matched to species apart from letter case, spaces and underscores: "
        "CAT is cat, e coli is E_coli",
        "headings are matched to species by how they begin: dog.faa is dog",
        "columns of numbers with no species are left out: cattle",
    ]


def test_a_closer_match_wins_and_no_number_is_cut(read):
    assert read("id,t1_old,T1,t1,t10_x\nf,1,2,3,4\n", "(t1,t10);") == [("f", (3, 4), "")]


def test_a_row_of_totals_is_no_family(read):
    assert read(PLAIN + "Total\t13\t2\t3\n") == EXPECTED
    assert read.notes == ["the last row sums the others, and is left out"]
    assert read(FORMS["CAFE"] + "Total\t\t13\t2\t3\n") == EXPECTED
    assert len(read(PLAIN + "Total\t1\t2\t3\n")) == 3


def test_families_with_no_name_go_by_their_lines(read):
    assert [own.name for own in read("cat,dog,E_coli,cow\n1,0,3,1\n1,1,1,2\n")] == [
        "line 2",
        "line 3",
    ]


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("-1", "is -1, which is negative"),
        ("2.5", "is 2.5, which is not whole"),
        ("1e-999999", "is 1e-999999, which is not whole"),
        ("", "is empty"),
        ("NA", "is NA, which is not a number"),
        ("nan", "is nan, which is not a number"),
        ("1_0", "is 1_0, which is not a number"),
        ("1e999999", "is 1e999999, which is too large"),
        ("1.000", "is 1.000, which may have decimals or thousands; write digits alone"),
    ],
)
def test_a_bad_cell_is_never_taken_for_a_number(read, cell, cause):
    *good, bad = read(f"{PLAIN}f3\t1\t{cell}\t1\n")
    assert good == EXPECTED
    assert bad == ("f3", (), f"line 4: the cell of dog {cause}")


def test_a_row_whose_cells_may_have_slipped_is_a_fault(read):
    assert read("id,cat,dog,E_coli,Total\na,1,1,1,3\nb,1,1,2\nc,1,5,1,1,3\n")[1:] == [
        ("b", (), "line 3 has 4 cells, but the header has 5"),
        ("c", (), "line 4 has 6 cells, but the header has 5"),
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("id,cat,dgo,E_coli\nf,1,1,1", "no column for the species dog; the nearest .* is dgo"),
        ("id,cattle,dog,E_coli\nf,1,1,1", "no column for the species cat"),
        ("id,cat,dog,E_coli,cat\nf,1,1,1,1", r"cat has more than one column: cat \(column 2\)"),
        ("id,cat_1,cat_2,dog,E_coli\nf,1,1,1,1", "cat has more than one column"),
        ("id,a,b\nf,1,1", "no heading is any of the species cat, dog, E_coli"),
        ("id,f1,f2\ncat,1,1\ndog,1,1\nE_coli,1,1", "each species needs a column"),
        ("id,cat,dog,E_coli\n", "no family below its header"),
        ("\n\n", "the table is empty"),
        (b"\xd0\xcf\x11\xe0\0\0", r"save it as \.xlsx"),
        (None, "cannot read it"),
    ],
)
def test_a_table_that_cannot_serve_is_explained(read, content, words):
    with pytest.raises(Error, match=words):
        read(content)


def test_a_heading_that_begins_with_two_species_is_not_guessed(read):
    with pytest.raises(Error, match="the heading E_coli_K12_v1 may be any of E_coli, E_coli_K12"):
        read("id,E_coli,E_coli_K12_v1\nf,1,1", "(E_coli,E_coli_K12);")


def test_families_are_chosen_by_name(read):
    assert read(PLAIN, wanted=["fé"]) == EXPECTED[1:]
    with pytest.raises(Error, match="there is no family f11; the nearest is f1"):
        read(PLAIN, wanted=["f11", "f1"])
