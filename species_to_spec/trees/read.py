"""From what the user names to a SpeciesTree."""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from warnings import warn

from cfgcount import Error, read_text
from species_to_spec import arguments
from species_to_spec.trees import labels, pruning, reshape, seeds, textfiles
from species_to_spec.trees.generate import KINDS, generate
from species_to_spec.trees.ranking import ranked, with_order
from species_to_spec.trees.raw import Clade, listed, require_species
from species_to_spec.trees.tree import SpeciesTree, from_clade

UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")


def read_tree(
    source: str | os.PathLike[str],
    *,
    tree: int | None = None,
    outgroup: Sequence[str] = (),
    resolve_polytomies: bool = False,
    ranking: str | None = None,
    seed: int | None = None,
    keep: pruning.Keep | None = None,
) -> SpeciesTree:
    """The tree of a file, `-`, a Newick string, or `caterpillar:K`, `balanced:K` or `random:K`.

    The arguments are the options of `cfgcount species`; `tree` counts from 1. With `ranking` the
    tree comes back ranked. Without it, a ranked model takes the ranking from the dates when it
    needs one. `keep` is a list of the only species to keep, or a file of them. Raises an Error,
    with its place, if there is no rooted binary tree to be had.
    """
    return tree_and_file(source, tree, outgroup, resolve_polytomies, ranking, seed, keep)[0]


def tree_and_file(
    source: str | os.PathLike[str],
    tree: int | None = None,
    outgroup: Sequence[str] = (),
    resolve_polytomies: bool = False,
    ranking: str | None = None,
    seed: int | None = None,
    keep: pruning.Keep | None = None,
) -> tuple[SpeciesTree, TreeFile | None]:
    """`read_tree`, and the file, which may hold more. A generated tree has none."""
    file = None
    name = arguments.path_text(source, "read_tree takes a path, or the text of a tree")
    tree = None if tree is None else arguments.whole(tree, "the number of the tree")
    seed = None if seed is None else arguments.whole(seed, "the seed")
    if outgroup is None or isinstance(outgroup, str):
        outgroup = [] if outgroup is None else [outgroup]
    outgroup = arguments.names(outgroup, "the outgroup is a list of names of species")
    kept = () if keep is None else pruning.entries(keep)
    if ranking is not None:
        arguments.of_type(ranking, str, "the ranking is the name of a method, such as dates")
    if made := re.fullmatch(rf"({'|'.join(KINDS)}):(.*)", name):
        if not re.fullmatch("[0-9]{1,100}", made[2]) or outgroup or tree not in (None, 1):
            raise Error(f"{made[1]}:K makes one rooted tree, of a whole number K of species")
        if kept:
            raise Error(f"--keep prunes the tree of a file; for a smaller {made[1]}:K, lower K")
        found = generate(made[1], int(made[2]), seed)
    else:
        file = TreeFile(source)
        number = 1 if tree is None else tree
        found = file.tree(number, outgroup, bool(resolve_polytomies), seed, kept)
        if tree is None and len(file) > 1:
            advice = "this is the first, and --tree N picks another"
            warn(f"{file.name} holds {len(file):,} trees; {advice}", stacklevel=3)
    if found.ranks and not ranking:
        warn("the tree is sliced already, so it carries its own ranking", stacklevel=3)
    return ranked(found, ranking) if ranking else found, file


def is_written_out(source: str | os.PathLike[str]) -> bool:
    """Whether this is the text of a tree, and not the name of a file."""
    if not isinstance(source, str):
        return False
    return bool(re.search(r"^\s*[(\[]|[;)]\s*$", source)) and not os.path.exists(source)


class TreeFile:
    """The trees of a file or a string, in any format. Each is read only when it is asked for."""

    def __init__(self, source: str | os.PathLike[str]) -> None:
        given = is_written_out(source)
        self.name = "<tree>" if given else "<stdin>" if source == "-" else os.fsdecode(source)
        self.text = text = os.fspath(source).replace("\r", "") if given else read_text(source)
        with self._located():
            if textfiles.is_xml(text):
                from species_to_spec.trees.xmlfiles import xml_trees

                self._readers = list(xml_trees(text))
            elif textfiles.is_nexus(text):
                self._readers = list(textfiles.nexus_trees(text))
                self._readers = self._readers or list(textfiles.nexus_trees(text, "host"))  # Jane's
            elif re.search(r"(?m)^(?:atom|mark|meta) \w.*\n(?s:.*)^\w+ = ", text):
                raise Error("this is a spec, not a species tree; count and sample take it as it is")
            else:
                self._readers = list(textfiles.newick_trees(text))
            if not self._readers:
                raise Error("no tree is found here; Newick, NEXUS, NeXML and phyloXML are read")

    def __len__(self) -> int:
        return len(self._readers)

    @contextmanager
    def _located(self) -> Iterator[None]:
        try:
            yield
        except Error as error:
            raise Error(
                error.message, file=self.name, text=self.text, offset=error.offset
            ) from None

    def tree(
        self,
        number: int,
        outgroup: Sequence[str],
        resolve_polytomies: bool,
        seed: int | None,
        keep: Sequence[str] = (),
    ) -> SpeciesTree:
        """Tree `number`, from 1, rooted, pruned and binary. An Error names the file and place."""
        with self._located():
            if not 1 <= number <= len(self):
                raise Error(
                    f"there is no tree {number}: the trees are numbered from 1 to {len(self):,}"
                )
            root = self._readers[number - 1]()
        wanted = pruning.species_to_keep(keep, set(root.leaves())) if keep else None
        with self._located():
            if wanted is None or outgroup:
                _check_labels(root)
            return _binary(root, outgroup, wanted, resolve_polytomies, seed)


def _check_labels(root: Clade) -> None:
    leaves = root.leaves()
    require_species(len(leaves))
    for at, name in enumerate(leaves):
        if not name.strip():
            raise Error(f"leaf {at + 1} has no name" + (f", after {leaves[at - 1]}" if at else ""))
    if repeated := [name for name, times in Counter(leaves).items() if times > 1]:
        raise Error(
            f"more than one leaf is named {listed(repeated)}; each species needs a name of its own"
        )
    if unfit := [clade.label for clade in root.preorder() if UNPRINTABLE.search(clade.label)]:
        fault = "holds a control character, or a byte that is no letter in this locale"
        raise Error(f"the name {unfit[0]!r} {fault}")


def _binary(
    root: Clade,
    outgroup: Sequence[str],
    wanted: set[str] | None,
    resolve_polytomies: bool,
    seed: int | None,
) -> SpeciesTree:
    """Rooting comes before pruning, so the outgroup need not be kept."""
    order = None if outgroup else reshape.slicing_order(root)
    unrooted = root.unrooted
    root, dropped = reshape.without_single_children(root)
    if dropped and not order:
        warn(f"{dropped:,} redundant pair{'s' * (dropped > 1)} of brackets dropped", stacklevel=4)
    if outgroup:
        root = reshape.rooted_on(root, outgroup)
    elif unrooted and len(root.children) == 2 and any(side.children for side in root.children):
        warn(
            "the file marks the tree as unrooted, but it has two children at the top and is taken "
            "as rooted there; --outgroup NAME… roots it elsewhere",
            stacklevel=4,
        )
    if wanted:
        root = pruning.pruned(root, wanted)
        _check_labels(root)
    if found := reshape.polytomies(root):
        if not resolve_polytomies:
            raise reshape.polytomy_error(root, found)
        seed = seeds.settled(seed)
        random = seeds.generator(seed, "polytomies")
        for clade in found:
            reshape.resolve(clade, random)
        warn(
            f"{len(found):,} polytom{'ies' if found[1:] else 'y'} resolved at random", stacklevel=4
        )
    tree = from_clade(root, labels.name_in, seed=seed)
    if not (dropped and order):
        return tree
    number = {clade: index for index, clade in enumerate(root.preorder())}
    return with_order(tree, [number[clade] for clade in order if clade in number])
