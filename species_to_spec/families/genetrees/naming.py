"""The names of all genes → the one rule that finds a species in them.

A rule takes the longest species that begins, or ends, a name and is set off from the rest. The rule
that fits the most genes is chosen, so that a few genes of unknown species fail only their families.
Our own samples are known by their numbering, since a species may be named 1, or A_1 beside A.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from difflib import SequenceMatcher
from itertools import islice

from cfgcount import Error
from species_to_spec.families.genetrees.shapes import LEAF, GeneTree

_GLANCE = 200  # genes that tell which rule to try first. The other can then stop early.
_ADVICE = "--map FILE can give each gene's species"


def _by_a_sign(inside: str, outside: str) -> bool:
    return not outside.isalnum()


def _by_a_digit(inside: str, outside: str) -> bool:
    """As in HUMAN1, but s12 is no gene of s1."""
    return not outside.isalnum() or inside.isdigit() != outside.isdigit()


class NameRule:
    """Finds species at one end of genes' names. `set_off` judges the two letters at the border."""

    def __init__(
        self, species: Collection[str], at_start: bool, set_off: Callable[[str, str], bool]
    ) -> None:
        self.where = "start" if at_start else "end"
        self._species = {name: name for name in species}
        self._set_off = set_off
        lengths = sorted(set(map(len, species)), reverse=True)
        # For each length, where a name has the species, and the letter beside that.
        self._cuts = [
            (slice(n), slice(n, n + 1)) if at_start else (slice(-n, None), slice(-n - 1, -n))
            for n in lengths
        ]
        self._border = -1 if at_start else 0
        self._found: dict[str, list[str | None]] = {}  # by the names of a tree's genes

    def find(self, gene: str) -> str | None:
        """The species, or None."""
        for part, beside in self._cuts:
            species = self._species.get(gene[part])
            if species and self._set_off(species[self._border], gene[beside]):
                return species
        return None

    def find_all(self, tree: GeneTree) -> list[str | None]:
        """`find` for each gene. It is kept: a tree is asked to choose the rule, and to use it."""
        if tree.joined_genes not in self._found:
            self._found[tree.joined_genes] = list(map(self.find, tree.genes))
        return self._found[tree.joined_genes]

    def species_of(self, tree: GeneTree) -> list[str]:
        """Of each gene. Raises an Error that names the first with none."""
        found = self.find_all(tree)
        if None in found:
            raise _no_species(tree.genes[found.index(None)], f"the {self.where}", self._species)
        return list(filter(None, found))


class _NumberedRule(NameRule):
    """For genes named species_1, species_2…."""

    def find(self, gene: str) -> str | None:
        return self._species.get(gene.rpartition("_")[0])


def _are_numbered(genes: Collection[str], species: Collection[str]) -> bool:
    """Whether the genes of each species are species_1, species_2…, with no gap."""
    tally = Counter(gene.rpartition("_")[0] for gene in genes)
    numbered = {f"{name}_{n + 1}" for name in tally if name in species for n in range(tally[name])}
    return numbered == set(genes)


def _are_our_samples(trees: Sequence[GeneTree], species: Collection[str]) -> bool:
    """Not if they may as well be named 1_species, 2_species…, and that reads otherwise."""
    if not all(_are_numbered(tree.genes, species) for tree in trees):
        return False
    turned = [[_number_last(gene) for gene in tree.genes] for tree in trees]
    alike = all(genes == tree.genes for genes, tree in zip(turned, trees, strict=True))
    return alike or not all(_are_numbered(genes, species) for genes in turned)


def _number_last(gene: str) -> str:
    number, _, rest = gene.partition("_")
    return f"{rest}_{number}"


def nearest(name: str, species: Collection[str]) -> str:
    """The species that is most like the name, or its start or its end, in any letter case."""
    name = name.lower()

    def likeness(candidate: str) -> float:
        candidate = candidate.lower()
        parts = {name, name[: len(candidate)], name[-len(candidate) :]}
        return max(SequenceMatcher(None, part, candidate).ratio() for part in parts)

    def shared_pairs(candidate: str) -> float:
        return sum(map(candidate.lower().__contains__, pairs)) / len(candidate)

    # Every family of a run may ask, so only the likeliest few are compared in full.
    pairs = {name[at : at + 2] for at in range(len(name))}
    return max(sorted(species, key=shared_pairs, reverse=True)[:5], key=likeness)


def _no_species(gene: str, where: str, species: Collection[str]) -> Error:
    fault = f"the gene {gene} has no species of the tree at {where} of its name"
    return Error(f"{fault}; the nearest is {nearest(gene, species)}. {_ADVICE}")


def _genes(trees: Sequence[GeneTree]) -> Iterator[str]:
    for tree in trees:
        yield from tree.genes


def choose_rule(trees: Sequence[GeneTree], species: Collection[str]) -> NameRule:
    """Raises an Error if no rule fits any gene, or if two fit as many and disagree."""
    names = set(species)
    ends_in_number = any(name.rpartition("_")[2].isdigit() for name in species)
    if ends_in_number and _are_our_samples(trees, names):
        return _NumberedRule(species, True, _by_a_sign)
    rules = [NameRule(species, at_start, _by_a_sign) for at_start in (True, False)]
    longer = (gene for gene in _genes(trees) if gene not in names)
    if not any(rule.find(gene) for gene in longer for rule in rules):
        rules = [NameRule(species, at_start, _by_a_digit) for at_start in (True, False)]
    glance = list(islice(_genes(trees), _GLANCE))
    first, second = sorted(rules, key=lambda rule: list(map(rule.find, glance)).count(None))
    total = sum(tree.shape.count(LEAF) for tree in trees)
    misses = _misses(first, trees, total)
    other_misses = _misses(second, trees, misses)
    if glance and misses == other_misses == total:
        raise _no_species(glance[0], "the start or the end", species)
    if misses == other_misses:
        _require_agreement(rules, trees, species)
    return second if other_misses < misses else first


def _misses(rule: NameRule, trees: Sequence[GeneTree], most: int) -> int:
    """The number of genes that the rule does not fit. The count stops once it is past `most`."""
    misses = 0
    for tree in trees:
        misses += rule.find_all(tree).count(None)
        if misses > most:
            break
    return misses


def _require_agreement(
    rules: Sequence[NameRule], trees: Sequence[GeneTree], species: Collection[str]
) -> None:
    for gene in _genes(trees):
        start, end = (rule.find(gene) for rule in rules)
        if start != end:
            fault = "species fit the starts of the genes' names as well as their ends"
            readings = f"{start or 'no species'} by its start and {end or 'no species'} by its end"
            raise Error(f"{fault}, and the gene {gene} is of {readings}. {_ADVICE}")
