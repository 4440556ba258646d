"""Slow and plain ways to the right answer, which share nothing with the compiler."""

import itertools
import json
from collections import Counter

import hypothesis
from hypothesis import strategies as st
from scipy.stats import chisquare

import cfgcount
from cfgcount import Expr, Spec


class TooMany(Exception):
    pass


def brute_force(spec, top, most=3000):
    """For each size up to `top`, the set of derivations, by applying the rules until nothing is new."""
    found = {name: set() for name in spec.rules}

    def tuples(classes):
        rows = [(0, ())]
        for objects in classes:
            rows = [(n + m, (*row, text)) for n, row in rows for m, text in objects if n + m <= top]
            if len(rows) > most:
                raise TooMany
        return rows

    def joined(head, glue, classes):
        return {(n, f"{head}({glue.join(row)})") for n, row in tuples(classes)}

    def objects(expr, parts):
        if expr.kind == "constant":
            return {(0, "1")} if expr.value == 1 else {(0, f"{i}:1") for i in range(expr.value)}
        if expr.kind == "literal":
            return {(1, json.dumps(expr.value))}
        if expr.kind == "union":
            return {(n, f"{i}:{text}") for i, part in enumerate(parts) for n, text in part}
        if expr.kind == "product":
            return joined("", " * ", parts)
        if expr.kind == "power":
            return (
                joined("", " * ", parts * expr.value)
                if expr.value > 1
                else parts[0]
                if expr.value
                else {(0, "1")}
            )
        if expr.kind == "collection":
            return collection(*expr.value, parts[0])
        if expr.value in found:
            return found[expr.value]
        size, name = int(expr.value not in spec.marks), str(Expr.symbol(expr.value, *expr.tags))
        return (
            {(n + size, text) for n, text in joined(name, ", ", parts) if n + size <= top}
            if parts
            else {(size, name)}
        )

    def collection(constructor, low, high, items):
        lengths = range(low, (max(top, 1) if high is None else high) + 1)
        rows = itertools.chain.from_iterable(tuples([items] * k) for k in lengths)
        return {(n, f"{constructor}({', '.join(row)})") for n, row in rows}

    for _ in range(40 * (top + 1)):
        grown = {name: body.fold(objects) for name, body in spec.rules.items()}
        if grown == found:
            return [{text for n, text in found[spec.start] if n == size} for size in range(top + 1)]
        if any(
            len(part) > most or max((len(text) for _, text in part), default=0) > 2000
            for part in grown.values()
        ):
            break
        found = grown
    raise TooMany


def looks_uniform(samples, classes):
    tally = Counter(samples)
    assert len(tally) <= classes
    return chisquare([*tally.values(), *[0] * (classes - len(tally))]).pvalue > 1e-4


def specs(rules="ABC"):
    """Random specs of unions, products and sequences, well-founded or not."""
    z, a, m = map(Expr.symbol, "Zam")
    names = list(map(Expr.symbol, rules))
    terminals = st.sampled_from(
        [z, z, z, a, m, Expr.literal("x"), *map(Expr.union, [[], [1], [2]])]
    )

    def larger(smaller):
        several = st.lists(smaller, min_size=2, max_size=3)
        return st.one_of(
            several.map(Expr.union),
            several.map(Expr.product),
            smaller.map(lambda e: z * e),
            several.map(lambda children: m(*children)),
            smaller.map(a),
            st.builds(lambda e, k: Expr.product([e, z]) ** k, smaller, st.integers(0, 3)),
            st.builds(
                lambda e, low, more: Expr.collection("Seq", e, low, None if more is None else low + more),
                smaller, st.integers(0, 2), st.sampled_from([None, None, 0, 1, 5]),
            ),
        )  # fmt: skip

    part = st.recursive(terminals | st.sampled_from(names), larger, max_leaves=4)
    recursive = st.tuples(
        st.sampled_from([z, m, a]), st.sampled_from(names), st.sampled_from(names)
    ).map(Expr.product)
    body = st.tuples(terminals, st.lists(part | recursive, max_size=3)).map(
        lambda row: Expr.union([row[0], *row[1]])
    )
    return st.fixed_dictionaries(dict.fromkeys(rules, body)).map(
        lambda bodies: Spec(bodies, atoms="a", marks="m", start=rules[0])
    )


def well_founded(spec, **options):
    """The grammar, or else hypothesis drops the example."""
    try:
        return cfgcount.compile(spec, **options)
    except cfgcount.Error as error:
        assert "infinitely many" in error.message
        hypothesis.reject()


def listed_by_brute_force(spec, most=3000):
    """The derivations of sizes 0 to 3, or else hypothesis drops the example."""
    try:
        return brute_force(spec, 3, most)
    except TooMany:
        hypothesis.reject()
