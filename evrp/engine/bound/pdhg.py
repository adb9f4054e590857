"""A first-order solver for the relaxation.

It is the primal-dual hybrid gradient method with reflection and Halpern anchoring, for

    minimise cost @ x  with  A @ x <= limit,  x >= 0,  and each trailing group of x adding up to its total.

It is here because it resumes from any point after rows and columns change. Nothing relies on its accuracy.

A is a product of two matrices. Some entries of x are only subtotals of others, which the first matrix works
out: many routes drive an arc and many rows count its trips, so this saves most of the nonzeros.
"""

from typing import NamedTuple

import numpy as np

from evrp.engine import tuning
from evrp.engine.crew import Crew
from evrp.engine.kernel import Array, borrow, fetch_add, inner, kernel


class Matrix(NamedTuple):
    """Rows in blocks of four entries. They are so short that a loop for each would mostly mispredict."""

    blocks: int
    row: Array  # by block
    column: Array
    value: Array


def both_ways(row: Array, column: Array, value: Array, crew: Crew | None = None) -> tuple[Matrix, Matrix]:
    """A matrix and its transpose, from its entries."""
    row, column, value = (
        np.asarray(*part) for part in ((row, np.int32), (column, np.int32), (value, np.float32))
    )
    crew = crew if crew and len(row) > tuning.LEAST_PIECE * 4 else Crew()
    matrix, transpose = crew.share(
        lambda way: _in_blocks(way[0], way[1], value), [(row, column), (column, row)]
    )
    return matrix, transpose


def _in_blocks(row: Array, column: Array, value: Array) -> Matrix:
    blocks = np.full(row.max(initial=-1) + 1, 3)
    _count(row, blocks)
    blocks //= 4
    count = int(blocks.sum())
    rows = np.arange(len(blocks), dtype=np.uint32).repeat(blocks)
    matrix = Matrix(count, rows, np.zeros(4 * count, np.uint32), np.zeros(4 * count, np.float32))
    _fill(matrix, 4 * (blocks.cumsum() - blocks), row, column, value)
    return matrix


@kernel
def _count(row: Array, counts: Array) -> None:
    for entry in range(len(row)):
        counts[row[entry]] += 1


@kernel
def _fill(matrix: Matrix, free: Array, row: Array, column: Array, value: Array) -> None:
    for entry in range(len(row)):
        at = free[row[entry]]
        matrix.column[at], matrix.value[at], free[row[entry]] = column[entry], value[entry], at + 1


@inner
def _add_blocks(matrix: Matrix, first: int, last: int, vector: Array, total: Array) -> None:
    for block in range(first, last):
        at, column, value = 4 * block, matrix.column, matrix.value
        one = value[at] * vector[column[at]] + value[at + 1] * vector[column[at + 1]]
        other = value[at + 2] * vector[column[at + 2]] + value[at + 3] * vector[column[at + 3]]
        total[matrix.row[block]] += one + other


@kernel
def add_product(matrix: Matrix, vector: Array, total: Array) -> None:
    """total += matrix @ vector."""
    _add_blocks(borrow(matrix), 0, matrix.blocks, vector, total)


class Problem(NamedTuple):
    cost: Array
    limit: Array
    groups_at: Array
    totals: Array
    x_step: Array  # zero for a subtotal
    y_step: Array


class _Side(NamedTuple):
    """The values or the prices, in pieces that threads can step apart."""

    start: Array
    now: Array
    new: Array  # a gradient, then the next point, then its reflection
    pieces_at: Array
    blocks_at: Array  # by piece: its rows of the matrix that gives the gradient


def iterate(
    subtotals: tuple[Matrix, Matrix],
    rows: tuple[Matrix, Matrix],
    problem: Problem,
    x: Array,
    y: Array,
    crew: Crew,
) -> tuple[Array, Array]:
    """Values and row prices some iterations on from the given ones, in which subtotals are zero.

    The first piece of x is all that is in no group. How the rest is cut up changes no result.
    """
    pieces = min(crew.threads * tuning.PIECES_PER_THREAD, rows[0].blocks // tuning.LEAST_PIECE) + 1
    groups_at = np.append(0, np.linspace(0, len(problem.totals), pieces + 1).astype(np.int64))
    x_at = np.append(0, problem.groups_at[groups_at[1:]])
    y_at = np.r_[0, rows[0].row[np.arange(1, pieces) * rows[0].blocks // pieces], len(y)].astype(np.int64)
    values, prices = (
        _Side(start, start.copy(), start.copy(), at, matrix.row.searchsorted(at.astype(np.uint32)))
        for start, at, matrix in ((x, x_at, rows[1]), (y, y_at, rows[0]))
    )
    shifts, tally = np.zeros(len(problem.totals)), np.zeros(4 * tuning.ITERATIONS, np.int64)
    patience = tuning.WAITS_PER_COLUMN * len(x)
    crew.share(
        lambda _: _take_steps(subtotals, rows, problem, values, prices, groups_at, shifts, tally, patience),
        range(min(crew.threads, pieces)),
    )
    return values.now, prices.now


@inner
def _project(problem: Problem, x: Array, shifts: Array, groups: range) -> None:
    """Shift each group, in the steps' metric, until its positive part adds up (by Newton's method)."""
    step = problem.x_step
    for group in groups:
        first, last = np.uint64(problem.groups_at[group]), np.uint64(problem.groups_at[group + 1])
        shift, before = shifts[group], -1
        for _ in range(last - first + np.uint64(3)):
            amount, weight, positive = -problem.totals[group], 0.0, 0
            for j in range(first, last):
                counts = x[j] > shift * step[j]
                amount, weight, positive = (
                    amount + counts * x[j],
                    weight + counts * step[j],
                    positive + counts,
                )
            if positive == before:
                break
            shift, before = (amount / weight, positive) if positive else (-np.inf, -1)
        shifts[group] = shift
        for j in range(first, last):
            x[j] -= shift * step[j]


@inner
def _reflect(side: _Side, first: int, last: int, keep: float) -> None:
    """Clip the next point at zero. Go to it if `keep` is 1, or else between its reflection and the start."""
    for at in range(first, last):
        point = side.new[at] if side.new[at] > 0 else 0.0
        side.new[at] = reflected = 2 * point - side.now[at]
        side.now[at] = point if keep == 1 else keep * reflected + (1 - keep) * side.start[at]


@kernel
def _take_steps(
    subtotals: tuple[Matrix, Matrix],
    rows: tuple[Matrix, Matrix],
    given: Problem,
    values: _Side,
    prices: _Side,
    groups_at: Array,
    shifts: Array,
    tally: Array,
    patience: int,
) -> None:
    """Any number of threads may run this at once. Values and prices step in turn, a piece to each comer.

    `tally` counts each turn's pieces as they are taken and as they are done. A thread that waits long for
    another has no core of its own, and leaves: the one that it waited for can finish alone.
    """
    problem, x, y, turns = borrow(given), borrow(values), borrow(prices), len(tally) // 2
    for turn in range(turns):
        keep = 1.0 if turn >= turns - 2 else (turn // 2 + 1) / (turn // 2 + 2)
        side, pieces = (y, len(prices.pieces_at) - 1) if turn % 2 else (x, len(values.pieces_at) - 1)
        piece = fetch_add(tally, 2 * turn, 1)
        while piece < pieces:
            first, last = side.pieces_at[piece], side.pieces_at[piece + 1]
            if turn % 2:
                for i in range(first, last):
                    y.new[i] = -problem.limit[i]
                _add_blocks(borrow(rows[0]), y.blocks_at[piece], y.blocks_at[piece + 1], x.new, y.new)
                for i in range(first, last):
                    y.new[i] = y.now[i] + problem.y_step[i] * y.new[i]
            else:
                for j in range(first, last):
                    x.new[j] = problem.cost[j]
                _add_blocks(borrow(rows[1]), x.blocks_at[piece], x.blocks_at[piece + 1], y.now, x.new)
                if piece == 0:
                    _add_blocks(borrow(subtotals[1]), 0, subtotals[1].blocks, x.new, x.new)
                for j in range(first, last):
                    x.new[j] = x.now[j] - problem.x_step[j] * x.new[j]
                _project(problem, x.new, shifts, range(groups_at[piece], groups_at[piece + 1]))
            _reflect(side, first, last, keep)
            if piece == 0 and not turn % 2:
                _add_blocks(borrow(subtotals[0]), 0, subtotals[0].blocks, x.new, x.new)
            fetch_add(tally, 2 * turn + 1, 1)
            piece = fetch_add(tally, 2 * turn, 1)
        waits = 0
        while fetch_add(tally, 2 * turn + 1, 0) < pieces:
            waits += 1
            if waits > patience:
                return
