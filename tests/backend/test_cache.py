import os
import random
from array import array
from concurrent.futures import ThreadPoolExecutor

import pytest

import cfgcount
from cfgcount import cache, loading
from cfgcount.compiler import extension
from cfgcount.counting.counter import Counter

SPEC = 'atom a[t]\nB = a[x] + 10^5000 * "y"^40 + B*B'


def answers():
    grammar = cfgcount.compile(SPEC, cache=True)
    return grammar.counts(45), list(grammar.samples(45, 3, seed=1))


def test_a_stored_spec_is_neither_parsed_nor_counted_again(monkeypatch):
    first = answers()
    monkeypatch.setattr(loading, "parse", None)
    monkeypatch.setattr(Counter, "counts", None)
    assert answers() == first


@pytest.mark.filterwarnings("ignore:.*never reaches")
def test_the_key_holds_the_text_and_the_start():
    assert cfgcount.compile("A = Z\nB = Z + Z", cache=True).count(1) == 1
    assert cfgcount.compile("A = Z\nB = Z + Z", cache=True, start="B").count(1) == 2
    assert cfgcount.compile("A = 3*Z\nB = Z + Z", cache=True).count(1) == 3


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: data[:65] + data[65:].replace(b"1", b"2"),
        lambda data: os.urandom(len(data)),
        lambda data: data[:-1] + bytes([data[-1] ^ 1]),
        lambda data: data[:65] + b"[0,[1000000000000000]]\n",
        lambda data: data[:65] + b"[" * 100_000,
    ],
)
def test_a_damaged_entry_costs_only_time(cache_folder, damage):
    first = answers()
    assert len(list(cache_folder.iterdir())) == 2
    for path in cache_folder.iterdir():
        path.write_bytes(damage(path.read_bytes()))
    assert answers() == first


@pytest.mark.parametrize("text", [SPEC, 'labelled; S = Set(Cycle("é\\n"), max=3); meta k = "v"'])
def test_a_stored_program_is_the_same_program(text):
    given = loading.Given(text, None, False, None)
    fresh, stored = loading.load(given, True), loading.load(given, True)
    assert stored.erased is None
    assert stored.program == fresh.program


@pytest.mark.parametrize("field", ["nodes", "alternatives", "parts"])
def test_an_index_out_of_range_is_a_miss_even_under_a_right_digest(native, field):
    program = loading.load(loading.Given(SPEC, None, False, None), False).program
    entry, rng = cache.Entry("forged"), random.Random(1)
    for at in range(len(getattr(program.arrays, field)) // 4):
        numbers = array("i", getattr(program.arrays, field))
        numbers[at] = rng.choice([2**31 - 1, -(2**31), 10_000, -10_000])
        arrays = program.arrays._replace(**{field: numbers.tobytes()})
        entry.store_program(program._replace(arrays=arrays))
        assert entry.program() is None
        assert extension.native.erase(arrays, program.start) is None
    entry.store_program(program)
    assert entry.program() == program


def test_an_entry_of_another_spec_is_not_believed(cache_folder):
    first = answers()
    ours = sorted(cache_folder.iterdir())
    cfgcount.compile("S = Seq(Z)", cache=True).counts(50)
    for path, other in zip(ours, sorted(set(cache_folder.iterdir()) - set(ours)), strict=True):
        other.replace(path)
    assert answers() == first


def test_a_folder_that_cannot_be_written_costs_only_time(cache_folder):
    cache_folder.write_text("a file in the folder's place")
    assert answers()[0][:4] == [0, 1, 1, 2]


def test_the_cache_is_bounded_and_removes_only_its_own_files(cache_folder, monkeypatch):
    monkeypatch.setattr(cache, "MAX_BYTES", 5000)
    cache_folder.mkdir()
    (cache_folder / "mine.txt").write_text("x")
    abandoned = cache_folder / ".cfgcount-00.partial"
    abandoned.write_text("half")
    os.utime(abandoned, (0, 0))
    for k in range(40):
        cfgcount.compile(f"S = Z + {k + 1}*S*S", cache=True).count(10)
    assert 2500 < sum(path.stat().st_size for path in cache_folder.iterdir()) <= 5001
    assert (cache_folder / "mine.txt").exists()
    assert not abandoned.exists()


def test_processes_at_once_agree(run):
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(
            lambda n: run("count", "-", "-n", n, stdin="S = Seq(Z + Z)").stdout, [90, 80, 90, 70]
        )
    assert list(map(int, results)) == [2**90, 2**80, 2**90, 2**70]
