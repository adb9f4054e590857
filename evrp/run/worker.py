"""A loky process that runs one task at a time, reports as it goes, and can be ended at any moment.

It is a fresh interpreter: never a fork, and never a second run of the user's script.
"""

import multiprocessing
import os
import pickle
import re
import signal
import threading
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

import loky

from evrp.run.code import Loaded

_ENVIRONMENT = {
    **{f"{library}_NUM_THREADS": "1" for library in ("OMP", "OPENBLAS", "MKL", "NUMBA", "NUMEXPR")},
    "PYTHONSAFEPATH": "1",  # a user's random.py must not stand in for Python's
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e18",  # a large city is no leak, and loky must not replace its worker
}
_LINGER_SECONDS = 0.2
_STARTING = threading.Lock()

_parent: Connection | None = None
_loaded: Loaded | None = None
_SENDING = threading.Lock()


class WorkerLost(Exception):
    """The process died or ran out of memory. The message says which."""


class Worker:
    """The parent's end. Each has its own executor, since one death fails every task of an executor."""

    def __init__(self) -> None:
        self._reports, childs_end = multiprocessing.Pipe()
        self._executor = loky.ProcessPoolExecutor(
            1, initializer=_begin, initargs=(childs_end,), env=_ENVIRONMENT
        )
        # A daemon, such as a Dask worker, may have no children lest they outlive it. Ours cannot.
        with _STARTING, childs_end:
            this = multiprocessing.current_process()
            daemon, this.daemon = this.daemon, False
            try:
                self._executor.submit(int)  # starts the process
            finally:
                this.daemon = daemon
        self.reusable = True

    def call(self, task: bytes, on_report: Callable[[Any], None] | None) -> Any:
        """Run a pickled (function, arguments), and return its result or raise its error."""
        self.reusable = False
        try:
            future = self._executor.submit(_run, task)
            while (news := self._hear()) is not None:
                if on_report:
                    on_report(news)
            result, self.reusable = future.result()
        except MemoryError:
            raise WorkerLost("ran out of memory") from None
        except (loky.BrokenProcessPool, loky.process_executor.ShutdownExecutorError) as error:
            raise WorkerLost(_cause(str(error))) from None
        return result

    def _hear(self) -> Any:
        """The next report, or None once the task or the process has ended."""
        with suppress(EOFError, OSError):
            return self._reports.recv()
        return None

    def kill(self) -> None:
        """End the process, from any thread."""
        self._executor.shutdown(kill_workers=True)

    def close(self) -> None:
        """End the process and close its pipe, once no call is using it."""
        self.kill()
        self._reports.close()


def _cause(lokys_message: str) -> str:
    if "SIGKILL" in lokys_message:
        return "was killed, which usually means that memory ran out"
    code = re.search(r"\{(\w+\(-?\d+\))\}", lokys_message)
    return f"ended with {code[1]}" if code else "ended without a result"


def in_worker() -> bool:
    """Whether this process is a worker, which its parent can end."""
    return _parent is not None


def report(news: Any) -> None:
    """Pass something other than None from the running task to the parent's `on_report`."""
    if _parent:
        with _SENDING:
            _parent.send(news)


def loaded_software() -> str | None:
    """What this worker has run, as `code.software` words it. None if it was edited since the worker began."""
    return _loaded.software() if _loaded else None


def _begin(parent: Connection) -> None:
    global _parent, _loaded
    _parent, _loaded = parent, Loaded()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends its workers
    os.dup2(2, 1)  # whatever a task prints stays out of the caller's output

    def end_with_parent() -> None:
        with suppress(OSError):
            parent.poll(None)  # the parent never writes, so this returns when it dies, however it does
        os._exit(0)

    threading.Thread(target=end_with_parent, daemon=True).start()


def _run(task: bytes) -> tuple[Any, bool]:
    """The task's result, and whether this process may take another."""
    try:
        function, arguments = pickle.loads(task)
        return function(*arguments), not _solver_lingers()
    finally:
        report(None)


def _solver_lingers() -> bool:
    """Whether a solver that overran its time still runs here, so that the process must be replaced."""
    from evrp.model.program import SOLVER_THREAD

    solvers = [thread for thread in threading.enumerate() if thread.name == SOLVER_THREAD]
    for thread in solvers:
        thread.join(_LINGER_SECONDS)
    return any(thread.is_alive() for thread in solvers)
