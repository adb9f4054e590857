"""A solve's progress: one line that a person sees change, and that leaves nothing in a pipe or a notebook."""

import contextvars
import shutil
import sys
import time
from threading import Event, Thread
from typing import Any, Self

_TICK_SECONDS = 0.5  # a shorter solve shows nothing
_SHOWING = contextvars.ContextVar("showing", default=False)  # if so, a nested solve stays quiet


def kernel() -> Any:
    """The Jupyter kernel that runs this code, if one does."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "kernel", None)


class CellLine:
    """A line under a notebook's cell."""

    def __init__(self) -> None:
        self._handle: Any = None

    @classmethod
    def if_watched(cls) -> Self | None:
        """A person's front end takes input. papermill and nbval do not."""
        running = kernel()
        return cls() if running and running.get_parent().get("content", {}).get("allow_stdin") else None

    def show(self, line: str) -> None:
        from IPython.display import display

        if self._handle is None:
            self._handle = display({"text/plain": line}, raw=True, display_id=True)
        else:
            self._handle.update({"text/plain": line}, raw=True)

    def clear(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/html": ""}, raw=True)


class _TerminalLine:
    def __init__(self) -> None:
        self._width = 0

    def show(self, line: str) -> None:
        line = line[: shutil.get_terminal_size().columns - 1]
        print(f"\r{line:{self._width}}", end="", file=sys.stderr, flush=True)
        self._width = len(line)

    def clear(self) -> None:
        if self._width:
            print(f"\r{'':{self._width}}\r", end="", file=sys.stderr, flush=True)


def _watched_line() -> CellLine | _TerminalLine | None:
    if kernel():
        return CellLine.if_watched()
    return _TerminalLine() if all(stream and stream.isatty() for stream in (sys.stdout, sys.stderr)) else None


class StatusLine:
    """Seconds, cost, bound and gap, for the length of a `with`. A notice stands until the next figures."""

    def __init__(self, method: str, quiet: bool = False) -> None:
        self._method, self._news = method, "starting"
        self._line = None if quiet or _SHOWING.get() else _watched_line()
        self._began, self._over = time.monotonic(), Event()
        self._ticker = Thread(target=contextvars.copy_context().run, args=[self._tick], daemon=True)

    def figures(self, cost: float, bound: float | None) -> None:
        digits = ",.0f" if cost >= 1000 else ".4g"
        self._news = f"cost {cost:{digits}}"
        if bound:
            self._news += f", bound {bound:{digits}}, gap {max(1 - bound / cost, 0):.2%} on these routes"

    def notice(self, sentence: str) -> None:
        self._news = sentence

    def _tick(self) -> None:
        while self._line and not self._over.wait(_TICK_SECONDS):
            self._line.show(f"{self._method}, {time.monotonic() - self._began:.0f} s: {self._news}")

    def __enter__(self) -> Self:
        self._token = _SHOWING.set(True)
        self._ticker.start()
        return self

    def __exit__(self, *error: object) -> None:
        _SHOWING.reset(self._token)
        self._over.set()
        self._ticker.join()
        if self._line:
            self._line.clear()
