import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from conftest import ROOT

import cfgcount
from species_to_spec import Event, History, events_graph, read_tree, to_spec, workers

TREE = read_tree("((A:1,B:1):1,C:2);")


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_numpy_does_wherever_python_does():
    assert read_tree("random:9", seed=np.int64(1), ranking="random") == read_tree(
        "random:9", seed=1, ranking="random"
    )
    text = "(A,B);(A,B,C,D,E,F);"
    assert read_tree(
        np.str_(text),
        tree=np.uint8(2),
        outgroup=np.array(["A", "B"]),
        resolve_polytomies=np.True_,
        seed=np.int32(3),
    ) == read_tree(text, tree=2, outgroup=["A", "B"], resolve_polytomies=True, seed=3)
    grown = History.grow(TREE, np.array([2, 0, 0]), np.array(["A", "C"]))
    assert repr(grown.events) == repr(History.grow(TREE, [2, 0, 0], ["A", "C"]).events)
    events = [event._replace(parent=np.int8(event.parent)) for event in grown.events]
    assert repr(History(grown.tree, events).events) == repr(grown.events)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: read_tree(5), "a path, or the text of a tree, not this int"),
        (lambda: read_tree(None), "not None"),
        (lambda: read_tree("(A,B);", tree="1"), "must be a whole number"),
        (lambda: read_tree("(A,B);", seed=1.5), "the seed must be a whole number"),
        (lambda: read_tree("(A,B);", outgroup=[1]), "list of names"),
        (lambda: read_tree("(A,B);", ranking=["dates"]), "name of a method"),
        (lambda: to_spec("(A,B);", "uDL"), "what read_tree returns"),
        (lambda: to_spec(TREE, None), "a name such as uDL"),
        (lambda: events_graph(TREE, 5), "a name such as uDL"),
        (lambda: History(None, []), "what read_tree returns"),
        (lambda: History(TREE, [5]), "list of Events"),
        (lambda: History(TREE, [Event("gene", "A", "-1")]), "parent of an event"),
        (lambda: History.from_term("gene[A]", None), "takes a Term"),
        (lambda: History.grow(TREE, 0, ["A"]), "list of whole numbers"),
        (lambda: History.grow(TREE, [0], None), "list of names"),
        (lambda: History.grow(TREE, [0], ["A"]).transplant("(A,B);"), "what read_tree returns"),
    ],
)
def test_a_wrong_type_is_told_what_was_expected(call, words):
    with pytest.raises(cfgcount.Error, match=words):
        call()


def test_threads_get_what_one_thread_gets_and_leave_the_warning_filters_alone(monkeypatch):
    def job(seed):
        tree = read_tree(f"random:{3 + seed % 4}", seed=seed)
        grammar = cfgcount.compile(to_spec(tree, ROOT / "specs/models/triplication.yaml"))
        return History.from_term(grammar.sample(5, seed=seed), grammar)

    expected = list(map(job, range(12)))
    interval = sys.getswitchinterval()
    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.delattr(warnings, "catch_warnings")  # It swaps the filters of all threads.
        sys.setswitchinterval(1e-5)
        try:
            assert list(pool.map(job, range(12))) == expected
        finally:
            sys.setswitchinterval(interval)


def test_windows_is_asked_for_no_more_workers_than_it_allows(monkeypatch):
    monkeypatch.setattr(workers, "ProcessPoolExecutor", lambda count, *_: ThreadPoolExecutor(count))
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        with workers.process_pool(128) as (pool, size):
            assert (pool._max_workers, size()) == (61, 61)
