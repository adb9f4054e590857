"""Lists of lists in flat arrays, and a heap. Item i's entries are `at[i]:at[i + 1]` of another array."""

import numpy as np

from evrp.engine.kernel import Array, inline, kernel


def grouped(keys: Array, count: int) -> tuple[Array, Array]:
    """Offsets for each key below `count`, and the positions of `keys` in that order."""
    at = offsets(np.bincount(keys, minlength=count))
    order = np.empty(len(keys), np.int64)
    _deal(keys.astype(np.int64), at.copy(), order)
    return at, order


@kernel
def _deal(keys: Array, free: Array, order: Array) -> None:
    for position in range(len(keys)):
        order[free[keys[position]]] = position
        free[keys[position]] += 1


def offsets(lengths: Array) -> Array:
    at = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=at[1:])
    return at


def owners(at: Array) -> Array:
    """The item of each entry."""
    return np.arange(len(at) - 1).repeat(at[1:] - at[:-1])


def spans(at: Array, chosen: Array) -> tuple[Array, Array]:
    """New offsets for the chosen items, and where their entries were."""
    first = at[chosen]
    lengths = at[chosen + 1] - first
    new_at = offsets(lengths)
    return new_at, (first - new_at[:-1]).repeat(lengths) + np.arange(new_at[-1])


@inline
def heap_push(keys: Array, items: Array, size: int, key: float, item: int) -> int:
    """Add an item to a min-heap of `size` entries and return the new size."""
    at = size
    while at > 0 and keys[(at - 1) >> 1] >= key:
        parent = (at - 1) >> 1
        keys[at], items[at] = keys[parent], items[parent]
        at = parent
    keys[at], items[at] = key, item
    return size + 1


@inline
def heap_drop(keys: Array, items: Array, size: int) -> int:
    """Remove entry 0, the least, and return the new size."""
    size -= 1
    key, item, at = keys[size], items[size], 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        child += keys[child + 1] < keys[child]  # one past the end still holds `key`, which ends the loop
        if keys[child] >= key:
            break
        keys[at], items[at] = keys[child], items[child]
        at = child
    keys[at], items[at] = key, item
    return size
