"""Talking to the reader: prose that stays in a notebook, and progress that does not."""

import contextlib
import os
import sys
import time

from evrp.run.progress import CellLine, kernel


def say(markdown: str) -> None:
    """Show prose. Its plain-text twin is what nbval compares."""
    if kernel() is None:
        print(markdown)
    else:
        from IPython.display import display

        display({"text/markdown": markdown, "text/plain": markdown}, raw=True)


class Progress:
    """A line that comes and goes in JupyterLab, and a log on the terminal everywhere else."""

    def __init__(self, total: int) -> None:
        self._total = total
        self._began = time.monotonic()
        self._cell = CellLine.if_watched()

    def show(self, done: int, news: str) -> None:
        line = f"[{done}/{self._total}, {time.monotonic() - self._began:.0f} s] {news}"
        if self._cell:
            self._cell.show(line)
        else:
            # In a kernel this is the descriptor of the terminal that started it, not the cell's output.
            with contextlib.suppress(OSError):
                os.write(sys.stderr.fileno(), f"{os.environ.get('EVRP_NOTEBOOK', '')}  {line}\n".encode())

    def close(self) -> None:
        if self._cell:
            self._cell.clear()
