"""A first-order solver for the relaxation.

It is the primal-dual hybrid gradient method with reflection and Halpern anchoring, for

    minimise cost @ x  with  A @ x <= limit,  x >= 0,  and each trailing group of x adding up to its total.

It is here because it resumes from any point after rows and columns change. Nothing relies on its accuracy.

A is a product of two matrices. Some entries of x are only subtotals of others, which the first matrix works
out: many routes drive an arc and many rows count its trips, so this saves most of the nonzeros.
"""

from typing import NamedTuple

import numpy as np

from evrp.engine.kernel import Array, borrow, inner, kernel


class Matrix(NamedTuple):
    """Rows in blocks of four entries. They are so short that a loop for each would mostly mispredict."""

    blocks: int
    row: Array  # by block
    column: Array
    value: Array


def both_ways(row: Array, column: Array, value: Array) -> tuple[Matrix, Matrix]:
    """A matrix and its transpose, from its entries."""
    return _in_blocks(row, column, value), _in_blocks(column, row, value)


def _in_blocks(row: Array, column: Array, value: Array) -> Matrix:
    blocks = (np.bincount(row) + 3) // 4
    count = int(blocks.sum())
    rows = np.arange(len(blocks), dtype=np.uint32).repeat(blocks)
    matrix = Matrix(count, rows, np.zeros(4 * count, np.uint32), np.zeros(4 * count, np.float32))
    _fill(matrix, 4 * (blocks.cumsum() - blocks), row, column, value)
    return matrix


@kernel
def _fill(matrix: Matrix, free: Array, row: Array, column: Array, value: Array) -> None:
    for entry in range(len(row)):
        at = free[row[entry]]
        matrix.column[at], matrix.value[at], free[row[entry]] = column[entry], value[entry], at + 1


@kernel
def add_product(blocks: Matrix, vector: Array, total: Array) -> None:
    """total += matrix @ vector."""
    matrix = borrow(blocks)
    for block in range(matrix.blocks):
        at, column, value = 4 * block, matrix.column, matrix.value
        first = value[at] * vector[column[at]] + value[at + 1] * vector[column[at + 1]]
        second = value[at + 2] * vector[column[at + 2]] + value[at + 3] * vector[column[at + 3]]
        total[matrix.row[block]] += first + second


class Problem(NamedTuple):
    cost: Array
    limit: Array
    groups_at: Array
    totals: Array
    x_step: Array  # zero for a subtotal
    y_step: Array


@inner
def _project(problem: Problem, x: Array, shifts: Array) -> None:
    """Shift each group, in the steps' metric, until its positive part adds up (by Newton's method)."""
    step = problem.x_step
    for group in range(len(shifts)):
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


@kernel
def iterate(
    subtotals: tuple[Matrix, Matrix],
    rows: tuple[Matrix, Matrix],
    problem: Problem,
    x_start: Array,
    y_start: Array,
    iterations: int,
) -> tuple[Array, Array]:
    """Values and row prices after some iterations from the given ones, in which subtotals are zero."""
    cost, limit, _, totals, x_step, y_step = problem
    x, y, shifts = x_start.copy(), y_start.copy(), np.zeros(len(totals))
    x_new, y_new = x.copy(), y.copy()  # each holds a gradient, then the next point, then its reflection
    for iteration in range(iterations):
        keep, last = (iteration + 1) / (iteration + 2), iteration == iterations - 1
        for j in range(len(x)):
            x_new[j] = cost[j]
        add_product(rows[1], y, x_new)
        add_product(subtotals[1], x_new, x_new)
        for j in range(len(x)):
            x_new[j] = x[j] - x_step[j] * x_new[j]
        _project(borrow(problem), x_new, shifts)
        for j in range(len(x)):
            point = x_new[j] if x_new[j] > 0 else 0.0
            x_new[j] = reflected = 2 * point - x[j]
            x[j] = point if last else keep * reflected + (1 - keep) * x_start[j]
        for i in range(len(y)):
            y_new[i] = -limit[i]
        add_product(subtotals[0], x_new, x_new)
        add_product(rows[0], x_new, y_new)
        for i in range(len(y)):
            point = y[i] + y_step[i] * y_new[i]
            point = point if point > 0 else 0.0
            y[i] = point if last else keep * (2 * point - y[i]) + (1 - keep) * y_start[i]
    return x, y
