"""A first-order solver for the relaxation.

It is the primal-dual hybrid gradient method with reflection and Halpern anchoring, for

    minimise cost @ x  with  A @ x <= limit,  x >= 0,  and each leading group of x adding up to its total.

It is here because it resumes from any point after rows and columns change. Nothing relies on its accuracy.
"""

import numpy as np

from evrp.engine.kernel import Array, inline, kernel

Entries = tuple[
    Array, Array, Array
]  # where each entry of a matrix adds to, where it reads from, and its value


@inline
def _add_product(entries: Entries, vector: Array, total: Array) -> None:
    """One flat loop: rows are so short that a loop for each would be spent on mispredicted branches."""
    target, source, value = entries
    for entry in range(len(value)):
        total[target[entry]] += value[entry] * vector[source[entry]]


@inline
def _project(x: Array, step: Array, first: int, last: int, total: float) -> None:
    """Move x[first:last] to the nearest point, in the steps' metric, that is not negative and adds up."""
    shift, count = -np.inf, -1
    while True:
        amount, weight, above = -total, 0.0, 0
        for j in range(first, last):
            if x[j] > shift * step[j]:
                amount, weight, above = amount + x[j], weight + step[j], above + 1
        if above == count or above == 0:
            break
        shift, count = max(shift, amount / weight), above
    for j in range(first, last):
        x[j] = max(x[j] - shift * step[j], 0.0)


@kernel
def iterate(
    matrix: Entries,
    transpose: Entries,
    cost: Array,
    limit: Array,
    groups_at: Array,
    totals: Array,
    x_step: Array,
    y_step: Array,
    x_start: Array,
    y_start: Array,
    iterations: int,
) -> tuple[Array, Array]:
    """Values and row prices after some iterations from the given ones."""
    x, y = x_start.copy(), y_start.copy()
    x_new, y_new, mirrored = x.copy(), y.copy(), x.copy()
    for iteration in range(iterations):
        keep = (iteration + 1) / (iteration + 2)
        for j in range(len(x)):
            x_new[j] = cost[j]
        _add_product(transpose, y, x_new)
        for j in range(len(x)):
            x_new[j] = x[j] - x_step[j] * x_new[j]
        for group in range(len(totals)):
            _project(x_new, x_step, groups_at[group], groups_at[group + 1], totals[group])
        for j in range(len(x)):
            x_new[j] = max(x_new[j], 0.0)
            mirrored[j] = 2 * x_new[j] - x[j]
            x[j] = keep * mirrored[j] + (1 - keep) * x_start[j]
        for i in range(len(y)):
            y_new[i] = -limit[i]
        _add_product(matrix, mirrored, y_new)
        for i in range(len(y)):
            y_new[i] = max(y[i] + y_step[i] * y_new[i], 0.0)
            y[i] = keep * (2 * y_new[i] - y[i]) + (1 - keep) * y_start[i]
    return x_new, y_new
