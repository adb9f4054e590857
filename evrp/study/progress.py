"""Talking to the reader: prose that stays in a notebook, and progress that does not."""

import contextlib
import os
import sys
import time
from typing import Any


def _kernel() -> Any:
    """The Jupyter kernel that runs this code, if one does."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return getattr(shell, "kernel", None)


def say(markdown: str) -> None:
    """Show prose. Its plain-text twin is what nbval compares."""
    if _kernel() is None:
        print(markdown)
    else:
        from IPython.display import display

        display({"text/markdown": markdown, "text/plain": markdown}, raw=True)


class Progress:
    """A line that comes and goes in JupyterLab, and a log on the terminal everywhere else."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._began = time.monotonic()
        self._handle: Any = None
        kernel = _kernel()  # a person's front end takes input; papermill and nbval do not
        self._watched = kernel is not None and kernel.get_parent().get("content", {}).get("allow_stdin")

    def show(self, done: int, news: str) -> None:
        line = f"[{done}/{self._total}, {time.monotonic() - self._began:.0f} s] {news}"
        if not self._watched:
            # In a kernel this is the descriptor of the terminal that started it, not the cell's output.
            with contextlib.suppress(OSError):
                os.write(sys.stderr.fileno(), f"  {line}\n".encode())
        elif self._handle is None:
            from IPython.display import display

            self._handle = display({"text/plain": line}, raw=True, display_id=True)
        else:
            self._handle.update({"text/plain": line}, raw=True)

    def close(self) -> None:
        if self._handle is not None:
            self._handle.update({"text/html": ""}, raw=True)
