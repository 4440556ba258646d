"""A user's program, written against release 2e42ad2. It must print expected.txt for ever."""

import io
import pickle
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import cfgcount
from cfgcount import Error, Expr, Format, Grammar, Spec, Term
from species_to_spec import Event, History, SpeciesTree, events_graph, read_tree, to_spec


def command(*words):
    line = [sys.executable, "-m", "cfgcount", *words]
    print(subprocess.run(line, capture_output=True, text=True, check=True).stdout, end="")


tree, leaf, node = Expr.symbol("T"), Expr.symbol("Z"), Expr.symbol("m", "x")
body = leaf + node(tree, tree) + Expr.literal("a") * Expr.collection("Seq", tree, min=1, max=2)
spec = Spec({"T": body}, atoms=(), marks={"m": ["t"]}, start="T", meta={"k": "v"}, comment="c")
print(spec, spec.rules, spec.marks, [(e.kind, e.value, e.tags) for e in body.walk()])
print(cfgcount.parse(str(spec), file="f", labelled=False) == spec)

grammar = cfgcount.compile(spec, start="T", labelled=False, threads=1, file="f", cache=False)
print(isinstance(grammar, Grammar), grammar.start, grammar.meta, grammar.terminals)
print(grammar.count(n=30), grammar.counts(5))
term = grammar.sample(6, seed=1, tolerance=None)
print(isinstance(term, Term), term.kind, term.label, term.tags, term.number, term.size)
print(len(term.children), len(list(term.walk())), f"{term:json} {term:word} {term:derivation}")
print(list(grammar.samples(4, 3, seed=2, distinct=True)))
out = io.BytesIO()
grammar.write_samples(out, 3, 2, seed=1, distinct=False, tolerance=None, format="dot")
print(out.getvalue())
print(list(grammar.enumerate(3)), grammar.unrank(9, index=100), grammar.rank(term=term))
weighted = grammar.weighted(weights={"m": Fraction(1, 3), '"a"': "0.5"})
print(repr(weighted.count(5)), tuple(weighted.stats(4, of="m[x]")))
print([round(value, 4) for value in grammar.moments(20, of="m")])
print({name: round(float(w), 5) for name, w in grammar.tune(10, targets={"m": 3}).items()})
found = grammar.asymptotics(digits=12)
print(found.growth, found.constant, found.exponent, found.period, found.residue, found.rules)
print(round(grammar.growth()[0], 8), Format(grammar, 1).header())
print(cfgcount.compile("{S = Set(Cycle(Z, card > 1))}", labelled=True).counts(6))
print(cfgcount.compile("S = MSet(Z + Z*Z, max=3) + PSet(Seq(Z)) + Cycle(Z + Z)").counts(8))
try:
    cfgcount.compile("S = T", file="f")
except Error as error:
    print(error.file, error.line, error.column)

species = read_tree("random:12", seed=3, tree=None, outgroup=(), ranking="random")
print(isinstance(species, SpeciesTree), species, species.parents, species.holds(0, 3))
small = read_tree("((A,B),C,D);", outgroup=["D"], resolve_polytomies=False, ranking="random")
print(len(events_graph(small, "uDL").splitlines()), to_spec(small, model="uDLT"))
stored = cfgcount.compile(cfgcount.read_text("spec.grm"))
history = History.from_term(stored.sample(5, seed=1), stored)
history.check(transfers=True, always_loss=False)
print(history.genes, history.gene_tree(), history.time_consistent, history.datable)
print(History.grow(small, [2, 0, 0], ["A", "D"]).shape, tuple(Event("gene", "A", -1))[:5])
print(cfgcount.compile(to_spec(small, "model.yaml")).counts(6))

if not Path("objects.pickle").exists():
    with cfgcount.open_output("objects.pickle") as file:
        pickle.dump((spec, body, term, species, history), file)
loaded = pickle.loads(Path("objects.pickle").read_bytes())
print(loaded == (spec, body, term, species, history), cfgcount.compile(loaded[0]).count(9))
print(cfgcount.compile(to_spec(loaded[3], "rDL")).count(3), loaded[4].gene_tree())

command("species", "balanced:3", "--model", "model.yaml", "--seed", "1")
command("count", "spec.grm", "--upto", "4", "--weight", "loss=1/2", "--threads", "1")
for name in ("term", "newick", "nhx", "events", "recphyloxml"):
    command("sample", "spec.grm", "-n", "3", "--seed", "1", "--format", name)
command("stats", "spec.grm", "-n", "3", "--of", "loss", "--json")
command("unrank", "spec.grm", "-n", "2", "7")
