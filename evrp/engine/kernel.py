"""Compiling with numba, and the binary heap that the compiled path searches share."""

import hashlib
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numpy.typing import NDArray

Array = NDArray[Any]


@cache
def _source_hash(folder: Path) -> str:
    """Of the files that a folder's compiled code can draw on: those that compile, or define its tuples."""
    texts = [
        file.read_bytes() for place in (Path(__file__).parent, folder) for file in sorted(place.glob("*.py"))
    ]
    compiled = [text for text in texts if re.search(rb"@(kernel|lean|inner|inline)|NamedTuple", text)]
    return hashlib.sha256(b"".join(compiled)).hexdigest()[:10]


def _compiler(**options: bool) -> Callable[[Any], Any]:
    def compile_(function: Any) -> Any:
        # numba's disk cache does not notice an edit to a callee in another file, so the name carries a hash.
        function.__qualname__ += "_" + _source_hash(Path(function.__code__.co_filename).parent)
        njit: Any = numba.njit  # its stubs lack the options used here
        return njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)

    return compile_


kernel = _compiler()
# Code that allocates nothing runs several times faster without reference counts on its arrays.
lean = _compiler(_nrt=False)
inner = _compiler(_nrt=False, no_cpython_wrapper=True)
inline = _compiler(_nrt=False, no_cpython_wrapper=True, forceinline=True)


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
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[at], items[at] = keys[child], items[child]
        at = child
    keys[at], items[at] = key, item
    return size
