"""A spec must have finitely many objects of each size."""

from __future__ import annotations

from cfgcount import constructors
from cfgcount.compiler.erase import Erased, erase
from cfgcount.compiler.translate import Translation
from cfgcount.errors import Error
from cfgcount.ir.graphs import CycleFound
from cfgcount.ir.system import least_sizes, ordered
from cfgcount.limits import MAX_EMPTY_ITEMS

_NAMED = 8  # A message names at most so many rules.


def checked(translation: Translation) -> Erased:
    """The program's equations. It gets a note of the rules that have no objects."""
    program, source = translation.program, translation.spec._source
    nodes, summands = erase(program, {})
    least = least_sizes(nodes)
    for item, expr in translation.collections.items():
        constructor, _, high = expr.value
        if least[item] == 0 and (
            fault := _fault_of_empty_items(constructor, high, program.labelled)
        ):
            message = f"in {translation.owners[item]}, the items of this {constructor} can have size 0{fault}"
            raise source.error(message, expr._offset)
    try:
        equations = ordered(nodes, least)
    except CycleFound as found:
        raise _cycle_error(translation, found.cycle) from None
    empty = sorted(name for index, name in enumerate(program.rules, 1) if least[index] is None)
    if empty:
        listed = ", ".join(empty[:_NAMED]) + (
            f" and {len(empty) - _NAMED} more" if empty[_NAMED:] else ""
        )
        program.notes.append(
            f"{listed} {'have' if empty[1:] else 'has'} no objects at all, at any size"
        )
    return Erased(equations, summands)


def _fault_of_empty_items(constructor: str, high: int | None, labelled: bool) -> str:
    if high is None and (constructor == "Seq" or constructors.find(constructor, labelled).repeats):
        return ", so there are infinitely many objects of one size. Give it a max, or make every item hold an atom"
    if constructor != "Seq" and labelled:
        return ". In a labelled spec its items are told apart by their labels, so each must hold an atom"
    if constructor != "Seq" and (high or 0) > MAX_EMPTY_ITEMS:
        return f", and then max has the limit {MAX_EMPTY_ITEMS:,}"
    return ""


def _cycle_error(translation: Translation, cycle: list[int]) -> Error:
    owners, spec = translation.owners, translation.spec
    rules = list(dict.fromkeys(owners[node] for node in cycle if node < len(owners)))
    first = rules.index(min(rules))
    rules = rules[first:] + rules[:first]
    path = " → ".join([*rules[:_NAMED], *["…"] * bool(rules[_NAMED:]), rules[0]])
    message = f"{rules[0]} has infinitely many objects of one size: the cycle {path} can repeat and add no atom"
    return spec._source.error(message, spec._offsets.get(rules[0]))
