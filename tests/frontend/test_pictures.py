"""The pictures, measured: text by the metrics of a real font, and lines by their coordinates."""

import io
import itertools
import re
from functools import cache
from typing import NamedTuple
from xml.etree import ElementTree

import pytest
from conftest import ROOT

import cfgcount
from species_to_spec import History, read_tree, to_spec
from species_to_spec.families.branches import COLUMNS
from species_to_spec.families.picture import branch_picture
from species_to_spec.histories.formats import drawing
from species_to_spec.histories.formats.symbols import Symbols

pytestmark = pytest.mark.filterwarnings("ignore:.*(ranking|dates)")
APES = str(ROOT / "specs/apes.nwk")
LONG = (
    "((Candidatus_Pelagibacter_ubique_HTCC1062_substrain_A:1,Wolbachia_of_Drosophila:1)"
    "Alphaproteobacteria_incertae_sedis:2,(WWWMMM:2,b:2):1);"
)


def plants():
    """25 species with dates, and names on some of the inner nodes."""
    clades = [(f"Genus{letter}_speciosissima", 0) for letter in "abcdefghijklmnopqrstuvwxy"]
    for age in range(1, 25):
        at = age * 7 % (len(clades) - 1)
        (left, one), (right, other) = clades[at : at + 2]
        name = f"Family_{age}" if age % 3 else ""
        clades[at : at + 2] = [(f"({left}:{age - one},{right}:{age - other}){name}", age)]
    return clades[0][0] + ";"


class Label(NamedTuple):
    text: str
    left: float
    right: float
    top: float
    bottom: float
    size: float
    italic: bool


@cache
def helvetica(style):
    """From Adobe's metrics, which come with matplotlib: the width of each letter, in ems."""
    import matplotlib

    with open(f"{matplotlib.get_data_path()}/fonts/pdfcorefonts/Helvetica{style}.afm") as file:
        widths = re.findall(r"^C ([0-9]+) ; WX ([0-9]+)", file.read(), re.MULTILINE)
    return {chr(int(code)): int(width) / 1000 for code, width in widths}


def numbers(text):
    return [float(number) for number in re.findall(r"-?[0-9.]+", text)]


class Sheet:
    def __init__(self, text):
        self.root = ElementTree.fromstring(text)
        self.width, self.height = numbers(self.root.get("viewBox"))[2:]
        self.labels, self.arrows, self.symbols = [], [], []
        for group in (self.root, *self.root.findall("{*}g")):
            dx, dy = numbers(group.get("transform", "0 0"))
            self.labels += [self.label(text, dx, dy) for text in group.findall("{*}text")]
            for path in group.findall("{*}path[@class='arrow']"):
                x, y, to_x, to_y = numbers(path.get("d"))
                self.arrows.append((x + dx, y + dy, to_x + dx, to_y + dy))
            for symbol in group.findall("{*}g") if group.get("class") == "history" else ():
                x, y, *_ = numbers(symbol.get("transform"))
                self.symbols.append((x + dx, y + dy))
        self.texts = {label.text: label for label in self.labels}

    @staticmethod
    def label(element, dx, dy):
        size, x, y = (float(element.get(key)) for key in ("font-size", "x", "y"))
        ems = helvetica("-Bold" if element.get("font-weight") else "")
        width = size * sum(ems[letter] for letter in element.text)
        left = x + dx - width / 2 * (element.get("text-anchor") == "middle")
        top, bottom = y + dy - 0.72 * size, y + dy + 0.21 * size
        italic = element.get("font-style") == "italic"
        return Label(element.text, left, left + width, top, bottom, size, italic)

    def check_labels(self):
        for label in self.labels:
            assert label.size * drawing.PAGE_WIDTH / self.width >= 6, label
            assert 0 <= label.left < label.right <= self.width, label
            assert 0 <= label.top < label.bottom <= self.height, label
        for a, b in itertools.combinations(self.labels, 2):
            assert a.bottom <= b.top or b.bottom <= a.top or a.right <= b.left or b.right <= a.left
        for label, (x, y, to_x, to_y) in itertools.product(self.labels, self.arrows):
            if min(y, to_y) < label.bottom and label.top < max(y, to_y):
                heights = (max(label.top, min(y, to_y)), min(label.bottom, max(y, to_y)))
                across = [x + (to_x - x) * (height - y) / (to_y - y) for height in heights]
                assert max(across) < label.left or label.right < min(across), label


def drawn(tree, model, n, seed=1, **options):
    grammar = cfgcount.compile(to_spec(read_tree(tree, seed=1), model, **options))
    out = io.BytesIO()
    grammar.write_samples(out, n, 1, seed=seed, format="svg")
    return Sheet(out.getvalue()), History.from_term(grammar.sample(n, seed=seed), grammar)


@pytest.mark.parametrize(
    ("tree", "model", "n", "options"),
    [
        *(pytest.param(plants(), model, 60, {}, id=model) for model in ("uDL", "uDLT", "rDLT")),
        (APES, "rDLT-ghost", 8, {"wgd": ["Hominoidea", "Homininae", "Homininae"]}),
        (LONG, "rDLT-TL", 6, {"origin": "anywhere"}),
        ("random:9", "rDT-SL", 12, {}),
        ("random:9", "uDLT", 12, {"wgd": ["s1"]}),
        ("(A,B);", "uDL", 1, {}),
    ],
)
def test_a_history_can_be_read_at_the_width_of_a_page(tree, model, n, options):
    sheet, history = drawn(tree, model, n, **options)
    sheet.check_labels()
    assert all(sheet.texts[name.replace("_", " ")].italic for name in history.tree.species)
    assert not any(re.fullmatch("n[0-9]+", text) for text in sheet.texts)
    places = [place for place, e in zip(sheet.symbols, history.events, strict=True) if e.survives]
    for name, (x, y) in zip(re.findall(r"[^(),;]+", history.gene_tree()), places, strict=True):
        assert sheet.texts[name].top < y < sheet.texts[name].bottom
        assert 0 < sheet.texts[name].left - x < 8
    assert len(sheet.arrows) == sum(e.name in ("transfer", "escape") for e in history.events)
    if history.tree.ranks or not sheet.arrows:
        assert all(x == to_x for x, _, to_x, _ in sheet.arrows)
        assert len({x for x, *_ in sheet.arrows}) == len(sheet.arrows)
        for event, (x, _) in list(zip(history.events, sheet.symbols, strict=True))[1:]:
            assert sheet.symbols[event.parent][0] <= x


@pytest.mark.parametrize("model", ["uDL", "rDLT"])
def test_speciations_stand_above_their_dates(model):
    sheet, history = drawn(APES, model, 4)
    assert "time before the present" in sheet.texts
    now, then = ((sheet.texts[age].left + sheet.texts[age].right) / 2 for age in ("0", "20"))
    dates = {"Hominoidea": 20, "Hominidae": 16, "Homininae": 9, "Hominini": 7}
    for event, (x, _) in zip(history.events, sheet.symbols, strict=True):
        if event.name in ("speciation", "gene"):
            age = 20 * (now - x) / (now - then)
            assert age == pytest.approx(dates.get(event.species, 0), abs=0.3)


@pytest.mark.parametrize(
    ("tree", "model", "titles"),
    [
        ("((A:999,B:999):1,C:1000);", "rDL", {"time before the present (not to scale)"}),
        ("balanced:3", "rDL", {"time slice"}),
        ("balanced:3", "uDL", set()),
    ],
)
def test_the_axis_says_what_it_shows(tree, model, titles):
    assert {text for text in drawn(tree, model, 5)[0].texts if text.startswith("time")} == titles


def test_a_picture_that_no_page_can_hold_comes_with_a_note():
    with pytest.warns(UserWarning, match="points high"):
        drawn(f"({'A' * 150},B);", "uDL", 1)


def test_no_two_symbols_differ_only_in_colour():
    names = ["speciation", "duplication", "transfer", "loss", "gene", "wgd", "escape", "divergence"]
    symbols = Symbols([*names, *"abcdefgh"])
    shapes = {re.sub(r'#\w{6}|class="\w+"', "", symbols.at(name, 0, 0)) for name in symbols.names}
    assert len(shapes) == 16


@pytest.mark.parametrize("source", [pytest.param(plants(), id="plants"), LONG, "caterpillar:30"])
def test_the_branches_can_be_read_at_the_width_of_a_page(source):
    tree = read_tree(source)
    rows = {
        name: {key: 0.37 * node * at for at, key in enumerate(COLUMNS)}
        for node, name in enumerate(tree.names)
    }
    sheet = Sheet("".join(branch_picture(tree, rows, 1000)))
    sheet.check_labels()
    assert all(sheet.texts[name.replace("_", " ")].italic for name in tree.species)
    assert not any(re.fullmatch("n[0-9]+", text) for text in sheet.texts)
    assert ("time before the present" in sheet.texts) == source.startswith("(")
