"""From any tree to a rooted binary one. Only redundant brackets go without the user's word."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from random import Random

from cfgcount import Error
from species_to_spec.trees.branches import suggestion
from species_to_spec.trees.raw import UNKNOWN, Clade, Length, listed


def slicing_order(root: Clade) -> list[Clade] | None:
    """The two-child nodes from the top, if the tree is sliced already: one in each inner level."""
    level, order = [root], []
    while any(clade.children for clade in level):
        splits = [clade for clade in level if len(clade.children) != 1]
        if len(splits) != 1 or len(splits[0].children) != 2:
            return None
        order += splits
        level = [child for clade in level for child in clade.children]
    return order


def _total(upper: Clade, lower: Clade) -> Length:
    if UNKNOWN in (upper.written, lower.written):
        return UNKNOWN
    return lower.written if upper.length is None else upper.length + (lower.length or 0)


def without_single_children(root: Clade) -> tuple[Clade, int]:
    """The tree, and how many one-child nodes it had."""
    holder, dropped = Clade(children=[root]), 0
    for clade in holder.preorder():
        for at, child in enumerate(clade.children):
            while len(child.children) == 1:
                above, child = child, child.children[0]
                child.written = _total(above, child)
                child.label = child.label or above.label
                dropped += 1
            clade.children[at] = child
    return holder.children[0], dropped


def rooted_on(root: Clade, outgroup: Sequence[str]) -> Clade:
    """The root goes on the branch that parts the outgroup from the rest."""
    species = set(root.leaves())
    wanted = {
        part for name in outgroup for part in ([name] if name in species else name.split(","))
    }
    for name in sorted(wanted - species):
        near = suggestion(name, species)
        raise Error(f"the outgroup {name} is not a species of the tree{near}")
    if wanted == species:
        raise Error("the outgroup is the whole tree")
    if len(root.children) == 2 and any(set(child.leaves()) == wanted for child in root.children):
        return root
    before = {clade: set(clade.children) for clade in root.preorder()}
    inside = next(
        clade for clade in root.preorder() if not clade.children and clade.label not in wanted
    )
    # Seen from there, an outgroup that is a side of the tree lies below one node.
    top = _hung_from(root, inside)
    clades = list(top.preorder())
    # How many leaves below each node are in the outgroup, and how many are not.
    chosen: dict[Clade, tuple[int, int]] = {}
    for clade in reversed(clades):
        below = [chosen[child] for child in clade.children] or [
            (clade.label in wanted, clade.label not in wanted)
        ]
        chosen[clade] = sum(pair[0] for pair in below), sum(pair[1] for pair in below)
    group = next(clade for clade in reversed(clades) if chosen[clade][0] == len(wanted))
    if chosen[group][1]:
        parts = [child for child in group.children if chosen[child][0]]
        if strays := [name for part in parts for name in part.leaves() if name not in wanted]:
            fault = "no branch parts the outgroup from the other species"
            raise Error(f"{fault}: {listed(strays)} would be in it")
        joined = Clade("", None if group.length is None else Fraction(0), parts)
        group.children = [child for child in group.children if not chosen[child][0]] + [joined]
        group = joined
    root = _levelled(_hung_from(top, group))
    same: set[Clade] = set()
    # A name holds only for the species that it was given to.
    for clade in reversed(list(root.preorder())):
        if before.get(clade) == set(clade.children) and same.issuperset(clade.children):
            same.add(clade)
        else:
            clade.label = ""
    return root


def _levelled(root: Clade) -> Clade:
    """Slides the root to where its sides are most nearly level, so a dated tree stays dated."""
    left, right = root.children
    if left.length is not None and right.length is not None:
        heights: dict[Clade, Fraction] = {}
        for clade in reversed(list(root.preorder())):
            heights[clade] = max((heights[child] for child in clade.children), default=Fraction(0))
            heights[clade] += clade.length or 0
        slide = max(-left.length, min(right.length, (heights[right] - heights[left]) / 2))
        left.written, right.written = left.length + slide, right.length - slide
    return root


def _hung_from(root: Clade, target: Clade) -> Clade:
    """The same unrooted tree, with a new root in the middle of the branch above `target`."""
    parents = {child: clade for clade in root.preorder() for child in clade.children}
    if target.length is not None:
        target.written = target.length / 2
    length = target.written
    top = holder = Clade(children=[target])
    below = target
    while below is not root:
        above = parents[below]
        above.children.remove(below)
        holder.children.insert(0, above)
        above.written, length = length, above.written
        holder = below = above
    return without_single_children(top)[0]


def polytomies(root: Clade) -> list[Clade]:
    """The nodes of over two children, in preorder."""
    return [clade for clade in root.preorder() if len(clade.children) > 2]


def polytomy_error(root: Clade, found: list[Clade]) -> Error:
    """Names the first few polytomies, and the options that mend them."""

    def where(clade: Clade) -> str:
        groups = [
            f"({listed(child.leaves(), 3)})" if child.children else child.label
            for child in clade.children
        ]
        node = "the root" if clade is root else "a node"
        return f"{node} has {len(groups)} children: {listed(groups)}"

    lines = ["the tree is not binary:", *(f"  {where(clade)}" for clade in found[:3])]
    if found[3:]:
        lines.append(f"  and {len(found) - 3:,} more nodes have over two children")
    if found[0] is root:
        lines.append("If the tree is unrooted, root it with --outgroup NAME…")
    return Error(
        "\n".join([*lines, "--resolve-polytomies splits such nodes at random (see --seed)"])
    )


def resolve(clade: Clade, random: Random) -> None:
    """Uniformly among the binary trees on its children: each is grafted above a uniform node.

    The new branches have length 0, so the dates stay as they were.
    """
    length = None if all(child.length is None for child in clade.children) else Fraction(0)
    holder = Clade(children=clade.children[:1])
    places = [(holder, 0)]
    for child in clade.children[1:]:
        parent, at = random.choice(places)
        joint = parent.children[at] = Clade("", length, [parent.children[at], child])
        places += [(joint, 0), (joint, 1)]
    clade.children = holder.children[0].children
