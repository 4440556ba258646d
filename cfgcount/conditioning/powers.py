"""Moves → the tables of powers: recurrences that hold for any numbers of atoms.

A cell is a monomial of symbols, such as H^m, that must make *all* of the given atoms in its scope.
So it needs no vector, and a table of such cells has one index for each symbol. If the symbols fall
into groups that share no atom, the cell is the product of theirs. Otherwise its highest symbol X is
expanded, in whichever way has fewer indices:

- By *steps*, one copy at a time, in a table that has the operands of X as well. A recursion always
  goes so: H^p·S^d is H^(p+1)·S^d + H^(p-1)·S^(d+1).
- By a *jump*: (A + B)^m is the sum of C(m, a)·A^a·B^(m-a). The binomials are a table too, Pascal's
  triangle, whose edges are the moves. So they carry the costs and weights, and draw the subset.

Nothing is subtracted, so the same tables serve least costs, counts and samples.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from cfgcount.conditioning.grids import Form, Stencil
from cfgcount.conditioning.moves import MAX_SYMBOLS, NO_MOVE, Entangled, Moves
from cfgcount.conditioning.rules import NONE
from cfgcount.ir import graphs

# The order in which the cells of a table are filled, as in kernel/forest.h.
DOWNWARD, UPWARD, LAST_ONLY = range(3)
_TABLES_A_MOVE = 50  # The built-in models need under 3. Far more is a sign of exponential growth.

Monomial = Mapping[int, Form]  # from a symbol to its exponent
Bound = tuple[int, ...]  # scopes: the numbers of their atoms add up to the most that a degree is


class Sum(NamedTuple):
    """The edges of one stencil. They count only if no atom of the scope `absent` is given."""

    stencil: Stencil
    move: int = NO_MOVE
    left: int = NONE  # a table
    right: int = NONE
    absent: int = 0


class Table(NamedTuple):
    bound: Bound
    order: int
    sums: list[Sum]


class _Cell(NamedTuple):
    table: int
    exponents: tuple[Form, ...] = ()


def tables(moves: Moves) -> list[Table]:
    """Each after those that it reads. The last has one cell, the start. Raises Entangled."""
    found = _Builder(moves).build()
    graph = [
        [other for own in table.sums for other in (own.left, own.right) if other not in (NONE, at)]
        for at, table in enumerate(found)
    ]
    order = graphs.successors_first(graph, [0])
    new = {NONE: NONE} | {old: at for at, old in enumerate(order)}

    def renumbered(table: Table) -> Table:
        sums = [own._replace(left=new[own.left], right=new[own.right]) for own in table.sums]
        return table._replace(sums=sums)

    return [renumbered(found[old]) for old in order]


class _Builder:
    def __init__(self, moves: Moves) -> None:
        self._moves, self._symbols = moves, moves.symbols
        self._numbers: dict[tuple[object, ...], int] = {}
        self._makers: list[Callable[[], Table]] = []

    def build(self) -> list[Table]:
        self._table(self._single, self._moves.start)
        made: list[Table] = []
        while len(made) < len(self._makers):
            made.append(self._makers[len(made)]())
            if len(self._makers) > _TABLES_A_MOVE * len(self._moves.moves):
                raise Entangled
        return made

    def _table(self, maker: Callable[..., Table], *arguments: object) -> int:
        """The number of a table, which is made later: so nothing recurses."""
        key = maker.__name__, *arguments
        if key not in self._numbers:
            self._numbers[key] = len(self._makers)
            self._makers.append(partial(maker, *arguments))
        return self._numbers[key]

    def _operands(self, move: int, constant: bool = False) -> list[int]:
        operands = self._moves.moves[move].operands
        return [symbol for symbol in operands if bool(self._symbols[symbol].scope) != constant]

    def _bound(self, symbols: Sequence[int]) -> Bound:
        """Each copy holds an atom of its own, or else came with partners that do."""
        partners = {self._symbols[symbol].partners for symbol in symbols} - {()}
        return tuple(sorted(map(self._moves.scope, [symbols, *partners])))

    def _cell(self, monomial: Monomial, variables: int, bound: Bound) -> _Cell:
        """Where a monomial stands. `bound` is that of the sum of its variables."""
        if not monomial:
            return _Cell(NONE)
        if len(self._moves.disjoint(monomial)) > 1:
            factors = tuple(sorted(monomial.items()))
            table = self._table(self._product, factors, variables, bound if variables else ())
            return _Cell(table, _variables(variables))
        top = max(monomial, key=self._precedence)
        symbol = self._symbols[top]
        if symbol.moves and not symbol.recursion and monomial == {top: (1,)}:
            return _Cell(self._table(self._single, top))
        table, symbols = self._expansion(top, sorted(set(monomial) - {top}))
        zero = (0,) * (variables + 1)
        return _Cell(table, tuple(monomial.get(symbol, zero) for symbol in symbols))

    def _precedence(self, symbol: int) -> tuple[int, float]:
        """The widest goes first, so that the others wait for all that will join them."""
        return self._symbols[symbol].scope.bit_count(), self._symbols[symbol].height

    def _expansion(self, top: int, others: list[int]) -> tuple[int, tuple[int, ...]]:
        """The table that expands `top`, and its symbols."""
        symbol = self._symbols[top]
        if not symbol.moves:
            return self._table(self._atom, top), (top,)
        active = symbol.recursion or (top,)
        operands = [self._operands(move) for own in active for move in self._symbols[own].moves]
        waiting = tuple(sorted(set(others).union(*operands) - set(active)))
        by_steps, by_jump = len(active) + len(waiting), len(others) + len(symbol.moves)
        # Steps that both raise and lower the degree would leave no order to fill the cells in.
        lowers, raises = not all(operands), any(len(own) > 1 for own in operands)
        jumps = not symbol.recursion and (by_jump < by_steps or (lowers and raises))
        if (by_jump if jumps else by_steps) > MAX_SYMBOLS:
            raise Entangled
        if jumps:
            return self._table(self._jump, top, tuple(others)), (top, *others)
        symbols = waiting + active if lowers else active + waiting
        return self._table(self._steps, symbols, active, UPWARD if lowers else DOWNWARD), symbols

    def _constants(self, symbols: Sequence[int]) -> _Cell:
        if len(symbols) > 1:
            return _Cell(self._table(self._product_of_constants, tuple(symbols)))
        return _Cell(self._table(self._single, symbols[0]) if symbols else NONE)

    def _moved(self, move: int, variables: int, cell: tuple[Form, ...], rest: _Cell) -> Sum:
        return _sum(variables, cell, self._constants(self._operands(move, True)), rest, move)

    # The kinds of tables

    def _atom(self, symbol: int) -> Table:
        return Table(self._bound([symbol]), LAST_ONLY, [Sum(Stencil(1, _variables(1)))])

    def _single(self, symbol: int) -> Table:
        """One copy needs no index, however many moves it has."""
        sums = []
        for move in self._symbols[symbol].moves:
            operands = self._operands(move)
            rest = self._cell(_times({}, operands, (1,)), 0, ())
            absent = self._symbols[symbol].scope & ~self._moves.scope(operands)
            sums.append(self._moved(move, 0, (), rest)._replace(absent=absent))
        return Table((), DOWNWARD, sums)

    def _product_of_constants(self, symbols: tuple[int, ...]) -> Table:
        half = len(symbols) // 2
        halves = self._constants(symbols[:half]), self._constants(symbols[half:])
        return Table((), DOWNWARD, [_sum(0, (), *halves)])

    def _product(
        self, factors: tuple[tuple[int, Form], ...], variables: int, bound: Bound
    ) -> Table:
        monomial = dict(factors)
        groups = self._moves.disjoint(monomial)
        left, right = (
            self._cell({s: monomial[s] for group in half for s in group}, variables, bound)
            for half in (groups[: len(groups) // 2], groups[len(groups) // 2 :])
        )
        return Table(bound, DOWNWARD, [_sum(variables, _variables(variables), left, right)])

    def _steps(self, symbols: tuple[int, ...], active: tuple[int, ...], order: int) -> Table:
        """A copy of the first active symbol that has one moves. With none, the table is left."""
        table, bound = self._table(self._steps, symbols, active, order), self._bound(symbols)
        sums, left = [], list(symbols)

        def exponents(monomial: Monomial) -> tuple[Form, ...]:
            return tuple(monomial.get(symbol, (0,) * (len(left) + 1)) for symbol in symbols)

        for symbol in active:
            others, one = dict(zip(left, _variables(len(left)), strict=True)), _one(len(left))
            cell = exponents(_times(others, [symbol], one))
            for move in self._symbols[symbol].moves:
                rest = _Cell(table, exponents(_times(others, self._operands(move), one)))
                sums.append(self._moved(move, len(left), cell, rest))
            left.remove(symbol)
        others = dict(zip(left, _variables(len(left)), strict=True))
        sums.append(_sum(len(left), exponents(others), self._cell(others, len(left), bound)))
        return Table(bound, order, sums)

    def _jump(self, top: int, others: tuple[int, ...]) -> Table:
        """The variables are how many copies make each move, and the other exponents."""
        moves, bound = self._symbols[top].moves, self._bound([top, *others])
        count = len(moves) + len(others)
        taken, kept = _variables(count)[: len(moves)], _variables(count)[len(moves) :]
        monomial: Monomial = dict(zip(others, kept, strict=True))
        for move, copies in zip(moves, taken, strict=True):
            monomial = _times(monomial, self._operands(move), copies)
        choices = _Cell(self._table(self._multinomials, top, bound), taken)
        rest = self._cell(monomial, count, bound)
        return Table(bound, DOWNWARD, [_sum(count, (_added(taken), *kept), choices, rest)])

    def _multinomials(self, symbol: int, bound: Bound) -> Table:
        """The ways for copies in a row to make each move so many times."""
        table, moves = self._table(self._multinomials, symbol, bound), self._symbols[symbol].moves
        count = len(moves)
        fewer = _variables(count)
        sums = [Sum(Stencil(0, ((0,),) * count))]
        for at, move in enumerate(moves):
            cell = (*fewer[:at], _added([fewer[at], _one(count)]), *fewer[at + 1 :])
            sums.append(self._moved(move, count, cell, _Cell(table, fewer)))
        return Table(bound, UPWARD, sums)


def _sum(
    variables: int,
    cell: tuple[Form, ...],
    left: _Cell,
    right: _Cell = _Cell(NONE),  # noqa: B008, as it cannot change
    move: int = NO_MOVE,
) -> Sum:
    if left.table == NONE:
        left, right = right, left
    stencil = Stencil(variables, cell, left.exponents, right.exponents)
    return Sum(stencil, move, left.table, right.table)


def _variables(count: int) -> tuple[Form, ...]:
    return tuple(tuple(int(at == own) for at in range(count + 1)) for own in range(count))


def _one(variables: int) -> Form:
    return (0,) * variables + (1,)


def _added(forms: Iterable[Form]) -> Form:
    return tuple(map(sum, zip(*forms, strict=True)))


def _times(monomial: Monomial, symbols: Iterable[int], exponent: Form) -> Monomial:
    found = dict(monomial)
    for symbol in symbols:
        found[symbol] = _added([found[symbol], exponent]) if symbol in found else exponent
    return found
