"""Compiling with Numba. A `kernel` is called from Python; `inner` and `inline` code only from kernels."""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event, serialize
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

Array = NDArray[Any]


@cache
def sources_key(folder: str = "engine") -> str:
    """A hash of every file that a folder's kernels can draw on: its own, the engine's, and the tiers'."""
    package = Path(__file__).parents[1]
    files = sorted({file for name in (folder, "engine") for file in (package / name).rglob("[!.]*.py")})
    files.append(package / "network" / "graph.py")
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:10]


class _Sealed(caching.CompileResultCacheImpl):
    """Machine code is stored with its hash, since running a damaged copy could crash or give wrong plans."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        code = serialize.dumps(super().reduce(compiled))
        return hashlib.sha256(code).digest(), code

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        digest, code = stored
        if hashlib.sha256(code).digest() != digest:
            raise ValueError("the stored machine code is damaged")
        return super().rebuild(context, pickle.loads(code))


class _Cache(caching.FunctionCache):
    """A cache that never stops a solve: what cannot be read is compiled again."""

    _impl_class = _Sealed

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise almost anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # the disk is full, or a damaged index could not be replaced
            super().save_overload(signature, compiled)


def kernel(function: Any) -> Any:
    """Compile on first use, keep the result on disk if there is anywhere to, and run without the GIL."""
    folder = function.__module__.removeprefix("evrp.").partition(".")[0]
    function.__qualname__ += f"_{sources_key(folder)}"  # Numba's own key misses a callee in another file
    compiled: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder can be written to
        compiled._cache = _Cache(function)  # as `cache=True` does with Numba's own
    return compiled


inner = register_jitable(error_model="numpy")
inline = register_jitable(error_model="numpy", forceinline=True)


def _borrow(typing: Any, arrays: Any) -> Any:
    """A named tuple with each array replaced by a bare pointer to its first entry.

    Numba counts references to every array in a tuple at every call, which makes a search several times
    slower. A pointer takes one plain index, and holds only while the kernel's caller keeps the tuple.
    A list comprehension in a kernel makes Numba drop writes through such pointers as dead code.
    """
    types = numba.types
    assert all(kind.layout == "C" for kind in arrays if isinstance(kind, types.Array))
    kinds = [types.CPointer(kind.dtype) if isinstance(kind, types.Array) else kind for kind in arrays]
    borrowed = types.NamedTuple(kinds, arrays.instance_class)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = [builder.extract_value(arguments[0], position) for position in range(len(kinds))]
        for position, kind in enumerate(arrays):
            if isinstance(kind, types.Array):
                values[position] = context.make_array(kind)(context, builder, values[position]).data
        return context.make_tuple(builder, borrowed, values)

    return borrowed(arrays), emit


borrow: Any = intrinsic(_borrow)


def _fetch_add(typing: Any, counts: Any, index: Any, amount: Any) -> Any:
    """Add to an entry of an int64 array in one step that no other thread can split, and give its old value.

    Whatever a thread wrote before this is seen by any thread that reads the entry in the same way after it.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(counts)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "seq_cst")

    whole = numba.types.int64
    return whole(counts, whole, whole), emit


fetch_add: Any = intrinsic(_fetch_add)


@contextmanager
def announcing(tell: Callable[[], None]) -> Iterator[None]:
    """Call `tell` whenever compiling begins."""

    class Announcer(event.Listener):
        def on_start(self, _: Any) -> None:
            tell()

        def on_end(self, _: Any) -> None:
            """The next figures replace the notice."""

    with event.install_listener("numba:compile", Announcer()):
        yield
