"""A process that runs one task at a time and can be ended at any moment. Both ends of its pipes are here.

It is a fresh interpreter: never a fork, and never a second run of the user's script.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")
_LINGER_SECONDS = 0.2

_tell: Callable[[str, Any], None] | None = None


class WorkerLost(Exception):
    """The process died or ran out of memory. The message says which."""


class Worker:
    """The parent's end."""

    def __init__(self) -> None:
        settings = {f"{library}_NUM_THREADS": "1" for library in _THREAD_COUNTS}
        settings["PYTHONPATH"] = os.pathsep.join(entry or os.curdir for entry in sys.path)
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", "from evrp.run.worker import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | settings,
            start_new_session=True,  # Ctrl-C goes to the parent alone, which then ends its workers
        )
        self.reusable = True

    def call(self, task: bytes, on_report: Callable[[Any], None] | None) -> Any:
        """Run a pickled (function, arguments), and return its result or raise its error."""
        process, self.reusable = self._process, False
        assert process.stdin and process.stdout
        while True:
            try:
                if task:
                    pickle.dump(task, process.stdin)
                    process.stdin.flush()
                    task = b""
                kind, value = pickle.load(process.stdout)
            except (EOFError, OSError, pickle.UnpicklingError):
                with suppress(subprocess.TimeoutExpired):
                    process.wait(1)
                raise WorkerLost(_cause(process.returncode)) from None
            if kind == "idle":
                self.reusable = True
            elif kind == "result":
                return value
            elif kind == "error":
                raise WorkerLost("ran out of memory") if isinstance(value, MemoryError) else value
            elif on_report:
                on_report(value)

    def kill(self) -> None:
        """End the process, from any thread."""
        self._process.kill()
        self._process.wait()

    def close(self) -> None:
        """End the process and close its pipes, once no call is using them."""
        self.kill()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe.close()  # type: ignore[union-attr]


def _cause(code: int | None) -> str:
    if code == -9:
        return "was killed, which usually means that memory ran out"
    return f"crashed with signal {-code}" if code and code < 0 else f"ended with exit code {code}"


def in_worker() -> bool:
    """Whether this process is a worker, which its parent can end."""
    return _tell is not None


def report(news: Any) -> None:
    """Pass something from the running task to the parent's `on_report`."""
    if _tell:
        _tell("report", news)


def serve() -> None:
    """The child's end. It exits when the parent's pipe closes, however the parent died."""
    global _tell
    inbox, outbox = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a task prints stays out of the pipe
    tasks: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(inbox))
        finally:
            os._exit(0)

    def tell(kind: str, value: Any) -> None:
        message = pickle.dumps((kind, value))
        try:
            outbox.write(message)
            outbox.flush()
        except OSError:
            os._exit(0)

    _tell = tell
    threading.Thread(target=listen, daemon=True).start()
    while True:
        try:
            function, arguments = pickle.loads(tasks.get())
            result = function(*arguments)
            if not _solver_lingers():
                tell("idle", None)
            tell("result", result)
        except Exception as error:
            error.add_note(f"In the worker:\n{''.join(traceback.format_tb(error.__traceback__)).rstrip()}")
            tell("error", error)


def _solver_lingers() -> bool:
    """Whether a solver that overran its time still runs here, so that the process must be replaced."""
    from evrp.model.program import SOLVER_THREAD

    solvers = [thread for thread in threading.enumerate() if thread.name == SOLVER_THREAD]
    for thread in solvers:
        thread.join(_LINGER_SECONDS)
    return any(thread.is_alive() for thread in solvers)
