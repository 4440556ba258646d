"""A spec must have finitely many objects of each size, and should have no idle rule.

Takes a translated spec, and gives its equations or an Error at the guilty place. The test is that
the equations have an order, and that no collection repeats an item of size 0 without end.
"""

from __future__ import annotations

from collections.abc import Iterable

from cfgcount.compiler import constructors
from cfgcount.compiler.erase import Erased, erase, erased_with_idle_rules
from cfgcount.compiler.flat import IdleRules
from cfgcount.compiler.translate import Translation
from cfgcount.errors import Error
from cfgcount.ir.graphs import CycleFound
from cfgcount.ir.packing import has_groups
from cfgcount.ir.program import Group, Program
from cfgcount.ir.system import Least, least_sizes
from cfgcount.limits import MAX_EMPTY_ITEMS
from cfgcount.spec.expr import offset_of

_NAMED = 8  # A message names at most so many rules.


def checked(translation: Translation) -> Erased:
    """The program's equations. It gets a note of its idle rules."""
    try:
        erased = _noted(translation.program)
    except CycleFound as found:
        _require_items_with_atoms(translation, least_sizes(erase(translation.program, {})[0]))
        raise _cycle_error(translation, found.cycle) from None
    _require_items_with_atoms(translation, erased.equations.least)
    return erased


def plainly_sound(program: Program) -> Erased | None:
    """As `checked`, for a program with no sequence. None means that it takes a closer look."""
    try:
        erased = _noted(program)
    except CycleFound:
        return None
    if has_groups(program.arrays):
        least = erased.equations.least
        if any(isinstance(node, Group) and least[node.item] == 0 for node in program.nodes):
            return None
    return erased


def _noted(program: Program) -> Erased:
    erased, idle = erased_with_idle_rules(program)
    program.notes.extend(_notes(program, idle))
    return erased


def _notes(program: Program, idle: IdleRules) -> list[str]:
    notes = []
    if idle.empty:
        verb = "have" if len(idle.empty) > 1 else "has"
        notes.append(f"{_listed(program, idle.empty)} {verb} no objects at all, at any size")
    if idle.unreached:
        start = program.spelled(program.name)
        notes.append(f"the start {start} never reaches {_listed(program, idle.unreached)}")
    return notes


def _listed(program: Program, rules: Iterable[int]) -> str:
    names = sorted(program.spelled(program.rules[rule - 1]) for rule in rules)
    rest = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return ", ".join(names[:_NAMED]) + rest


def _require_items_with_atoms(translation: Translation, least: Least) -> None:
    program = translation.program
    for item, expr in translation.collections.items():
        constructor, _, high = expr.value
        if least[item] == 0 and (fault := _fault_of_empty_items(program, constructor, high)):
            rule, written = program.spelled(translation.owners[item]), program.spelled(constructor)
            message = f"in {rule}, the items of this {written} can have size 0{fault}"
            raise translation.origin.source.error(message, offset_of(expr))


def _fault_of_empty_items(program: Program, constructor: str, high: int | None) -> str:
    """The end of the message, or nothing if such items may stand here."""
    bound = "bound on card" if program.spellings else "max"
    if high is None and constructors.repeats_items(constructor):
        return (
            ", so there are infinitely many objects of one size. "
            f"Give it a {bound}, or make every item hold an atom"
        )
    if constructor != "Seq" and program.labelled:
        return (
            ". In a labelled spec its items are told apart by their labels, "
            "so each must hold an atom"
        )
    if constructor != "Seq" and (high or 0) > MAX_EMPTY_ITEMS:
        return f", and then its {bound} has the limit {MAX_EMPTY_ITEMS:,}"
    return ""


def _cycle_error(translation: Translation, cycle: list[int]) -> Error:
    owners, origin = translation.owners, translation.origin
    rules = list(dict.fromkeys(owners[node] for node in cycle if node < len(owners)))
    first = rules.index(min(rules))
    names = list(map(origin.spelled, rules[first:] + rules[:first]))
    shown = names if len(names) <= _NAMED else [*names[:_NAMED], "…"]
    message = (
        f"{names[0]} has infinitely many objects of one size: "
        f"the cycle {' → '.join([*shown, names[0]])} can repeat and add no atom"
    )
    return origin.source.error(message, origin.offsets.get(rules[first]))
