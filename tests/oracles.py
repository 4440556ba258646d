"""Slow and plain ways to the right answer, which share nothing with the compiler."""

import functools
import itertools
import json
import re
from collections import Counter

import hypothesis
from hypothesis import strategies as st
from scipy.stats import chisquare

import cfgcount
from cfgcount import Expr, Spec


class TooMany(Exception):
    pass


# An object is a pair (size, text). In a labelled spec its labels are 1 to size, and until the end
# each stands after a NUL, which no quoted literal or tag can hold.
_LABEL = re.compile("\0([0-9]+)")


def _relabelled(text, labels):
    return _LABEL.sub(lambda match: f"\0{labels[int(match[1]) - 1]}", text)


def _smallest_label(item):
    return min(map(int, _LABEL.findall(item[1])))


def _size_and_bytes(item):
    return item[0], item[1].encode()


def _is_canonical(constructor, keys):
    """Whether items with these keys stand as a collection prints them."""
    if constructor == "Seq":
        return True
    if constructor == "Cycle":
        return bool(keys) and all(keys <= keys[at:] + keys[:at] for at in range(len(keys)))
    if constructor == "PSet" and len(set(keys)) < len(keys):
        return False
    return keys == sorted(keys)


def brute_force(spec, top, most=3000):
    """For each size up to `top`, the set of derivations: applies the rules until nothing is new."""
    found = {name: set() for name in spec.rules}
    key = _smallest_label if spec.labelled else _size_and_bytes

    def shuffled(n, row, m, text):
        """The row of size n with one more item, in each way to share out the labels."""
        if not spec.labelled:
            yield (*row, (m, text))
            return
        labels = range(1, n + m + 1)
        for taken in itertools.combinations(labels, m):
            rest = [label for label in labels if label not in taken]
            old = [(size, _relabelled(item, rest)) for size, item in row]
            yield (*old, (m, _relabelled(text, taken)))

    def longer(rows, objects, keep=lambda row: True):
        grown = (
            (n + m, new)
            for n, row in rows
            for m, text in objects
            if n + m <= top
            for new in shuffled(n, row, m, text)
            if keep(new)
        )
        rows = list(itertools.islice(grown, most + 1))
        if len(rows) > most:
            raise TooMany
        return rows

    def tuples(classes):
        return functools.reduce(longer, classes, [(0, ())])

    def spelled(head, glue, row):
        return f"{head}({glue.join(text for _, text in row)})"

    def product(classes):
        return {(n, spelled("", " * ", row)) for n, row in tuples(classes)}

    def terminal(name, size, children):
        head = {(size, name + "\0001" if size and spec.labelled else name)}
        return {
            (n, spelled(row[0][1], ", ", row[1:]) if children else row[0][1])
            for n, row in tuples([head, *children])
        }

    def collection(constructor, low, high, items):
        def canonical(row):
            return constructor == "Seq" or _is_canonical(constructor, list(map(key, row)))

        def can_begin(row):
            return constructor == "Cycle" or canonical(row)

        made, rows, length = set(), [(0, ())], 0
        while rows:
            if length >= low:
                made |= {(n, spelled(constructor, ", ", row)) for n, row in rows if canonical(row)}
            if len(made) > most:
                raise TooMany
            rows = [] if length == high else longer(rows, items, can_begin)
            length += 1
        return made

    def objects(expr, parts):
        if expr.kind == "constant":
            return {(0, "1")} if expr.value == 1 else {(0, f"{i}:1") for i in range(expr.value)}
        if expr.kind == "literal":
            return terminal(json.dumps(expr.value, ensure_ascii=False), 1, [])
        if expr.kind == "union":
            return {(n, f"{i}:{text}") for i, part in enumerate(parts) for n, text in part}
        if expr.kind == "product":
            return product(parts)
        if expr.kind == "power":
            if expr.value > 1:
                return product(parts * expr.value)
            return parts[0] if expr.value else {(0, "1")}
        if expr.kind == "collection":
            return collection(*expr.value, parts[0])
        if expr.value in found:
            return found[expr.value]
        name = str(Expr.symbol(expr.value, *expr.tags))
        return terminal(name, int(expr.value not in spec.marks), parts)

    for _ in range(40 * (top + 1)):
        grown = {name: body.fold(objects) for name, body in spec.rules.items()}
        if grown == found:
            return [
                {text.replace("\0", "#") for n, text in found[spec.start] if n == size}
                for size in range(top + 1)
            ]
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
                lambda e, low, more: Expr.collection(
                    "Seq", e, low, None if more is None else low + more
                ),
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


def collection_specs(labelled, rules="AB"):
    """Random specs whose start holds a set or a cycle, well-founded or not."""
    z, a, m = map(Expr.symbol, "Zam")
    names = st.sampled_from(list(map(Expr.symbol, rules)))
    atoms = st.sampled_from([z, z, a, Expr.literal("x")])
    empties = st.sampled_from([m, *map(Expr.union, [[], [1], [2]])])
    unordered = ["Set", "Cycle"] if labelled else ["MSet", "PSet", "Cycle"]

    def collections(constructors, items):
        @st.composite
        def drawn(draw):
            constructor, item = draw(st.sampled_from(constructors)), draw(items)
            low = draw(st.sampled_from([0, 0, 1, 2, 2, 3]))
            more = draw(st.sampled_from([2, 3, 1, 0]))
            if draw(st.integers(0, 2)) == 2 and (constructor == "Seq" or not labelled):
                # Only a max, or a PSet, allows items of size 0.
                item = Expr.union([item, draw(empties)])
                bounded = constructor != "PSet" or draw(st.booleans())
            else:
                bounded = draw(st.integers(0, 2)) == 2
            return Expr.collection(constructor, item, low, low + more if bounded else None)

        return drawn()

    def items(parts):
        """Mostly with an atom, so that few specs are refused."""
        filled = st.builds(lambda atom, part: Expr.product([atom, part]), atoms, parts)
        return st.one_of(st.tuples(atoms, atoms | filled).map(Expr.union), atoms, filled, parts)

    def larger(smaller):
        two = st.lists(smaller, min_size=2, max_size=2)
        return st.one_of(
            collections([*unordered, "Seq"], items(smaller)),
            two.map(Expr.union),
            two.map(Expr.product),
            two.map(lambda children: m(*children)),
            smaller.map(a),
        )

    part = st.recursive(atoms | names | empties, larger, max_leaves=3)
    collection = collections(unordered, items(names | part))
    holder = st.one_of(collection, collection.map(lambda e: z * e), collection.map(m))
    start = holder | st.tuples(atoms, holder).map(Expr.union)
    other = st.tuples(atoms, holder | part).map(Expr.union)
    bodies = st.fixed_dictionaries({name: start if name == rules[0] else other for name in rules})
    return bodies.map(
        lambda found: Spec(found, atoms="a", marks="m", start=rules[0], labelled=labelled)
    )


def well_founded(spec, **options):
    """The grammar, or else hypothesis drops the example."""
    try:
        return cfgcount.compile(spec, **options)
    except cfgcount.Error as error:
        assert "infinitely many" in error.message or "each must hold an atom" in error.message
        hypothesis.reject()


def listed_by_brute_force(spec, most=3000, top=3):
    """The derivations of sizes 0 to `top`, or else hypothesis drops the example."""
    try:
        return brute_force(spec, top, most)
    except TooMany:
        hypothesis.reject()
