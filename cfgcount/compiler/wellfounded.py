"""A spec must have finitely many objects of each size."""

from __future__ import annotations

from cfgcount.compiler.erase import erase
from cfgcount.compiler.graphs import CycleFound
from cfgcount.compiler.program import Program
from cfgcount.compiler.system import least_sizes, pruned, same_size_order
from cfgcount.compiler.translate import Translation
from cfgcount.errors import Error

_NAMED = 8  # A message names at most so many rules.


def checked(translation: Translation) -> Program:
    """The program, with a note of the rules that have no objects."""
    program, source = translation.program, translation.spec._source
    nodes, _ = erase(program, {})
    least = least_sizes(nodes)
    for item, expr in translation.unbounded.items():
        if least[item] == 0 and expr.value[0] != "PSet":
            raise source.error(
                f"{translation.owners[item]} has infinitely many objects of one size: the items of this "
                f"{expr.value[0]} can have size 0. Give it a max, or make every item hold an atom",
                expr._offset,
            )
    try:
        same_size_order(pruned(nodes, least), least)
    except CycleFound as found:
        raise _cycle_error(translation, found.cycle) from None
    empty = sorted(name for index, name in enumerate(program.rules, 1) if least[index] is None)
    if empty:
        listed = ", ".join(empty[:_NAMED]) + (f" and {len(empty) - _NAMED} more" if empty[_NAMED:] else "")
        program.notes.append(f"{listed} {'have' if empty[1:] else 'has'} no objects at all, at any size")
    return program


def _cycle_error(translation: Translation, cycle: list[int]) -> Error:
    owners, spec = translation.owners, translation.spec
    rules = list(dict.fromkeys(owners[node] for node in cycle if node < len(owners)))
    first = rules.index(min(rules))
    rules = rules[first:] + rules[:first]
    path = " → ".join([*rules[:_NAMED], *["…"] * bool(rules[_NAMED:]), rules[0]])
    message = f"{rules[0]} has infinitely many objects of one size: the cycle {path} can repeat and add no atom"
    return spec._source.error(message, spec._offsets.get(rules[0]))
