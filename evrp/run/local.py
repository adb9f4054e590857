"""The pool on this computer: a queue of tasks over loky workers, with one retry when a worker is lost."""

import pickle
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from threading import Lock
from typing import Any, Self

from evrp.errors import SolveError
from evrp.run.worker import Worker, WorkerLost

Listener = Callable[[Any], None] | None


class Pool:
    """Workers start when first needed. Leaving the `with` ends them at once, finished or not."""

    def __init__(self, workers: int) -> None:
        self.workers = workers
        self._threads = ThreadPoolExecutor(workers, "evrp pool")
        self._lock = Lock()
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._closed = False

    def submit(
        self, name: str, function: Callable[..., Any], *args: Any, on_report: Listener = None
    ) -> Future:
        """Queue an importable function. If its worker is lost twice, the future's SolveError gives `name`."""
        return self._threads.submit(self.run, name, pickle.dumps((function, args)), on_report)

    def run(self, name: str, task: bytes, on_report: Listener = None) -> Any:
        """Run a pickled (function, arguments) and wait for it."""
        for _ in range(2):
            with self._lock:
                if self._closed:
                    raise CancelledError
                worker = self._idle.pop() if self._idle else Worker()
                self._busy.add(worker)
            try:
                return worker.call(task, on_report)
            except WorkerLost as lost:
                cause = str(lost)
            finally:
                with self._lock:
                    self._busy.remove(worker)
                    if worker.reusable and not self._closed:
                        self._idle.append(worker)
                    else:
                        worker.close()
        raise SolveError(
            f"{name} failed twice: its worker process {cause}. "
            "If memory is short, use fewer workers or fewer periods."
        )

    def close(self) -> None:
        """End every worker, and drop the tasks that have not finished."""
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
            while self._idle:
                self._idle.pop().close()
        self._threads.shutdown(wait=False, cancel_futures=True)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()
