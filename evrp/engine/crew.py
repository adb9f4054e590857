"""The threads of one solve. A task never sees another's work, so results do not depend on their number."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any, Self


class Crew:
    def __init__(self, threads: int = 1) -> None:
        self.threads = threads
        self._pool = ThreadPoolExecutor(threads, "evrp engine") if threads > 1 else None

    def run(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """Apply a function to each item, from outside the crew. The caller only waits, and hears Ctrl-C."""
        if not self._pool:
            return [function(item) for item in items]
        futures = [self._pool.submit(function, item) for item in items]
        while wait(futures, 0.5).not_done:  # an endless wait would ignore Ctrl-C on Windows
            pass
        return [future.result() for future in futures]

    def share(self, function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        """The same from within a task. The caller takes whatever no idle thread has taken."""
        if not self._pool or len(items) < 2:
            return [function(item) for item in items]
        futures = [self._pool.submit(function, item) for item in items]
        own = {future: function(item) for future, item in zip(futures, items, strict=True) if future.cancel()}
        return [own[future] if future in own else future.result() for future in futures]

    def take_turns(self, tasks: Sequence[Iterator[Any]]) -> None:
        """Like `share`, for tasks that run a step at a time, so that three keep two threads busy."""
        waiting = deque(tasks)

        def work(_: int) -> None:
            while True:
                try:
                    task = waiting.popleft()
                except IndexError:
                    return
                if next(task, self) is not self:
                    waiting.append(task)

        self.share(work, range(min(self.threads, len(tasks))))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._pool:
            self._pool.shutdown(wait=False, cancel_futures=True)
