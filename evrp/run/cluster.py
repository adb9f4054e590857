"""The pool on a Dask cluster. Each task runs in a child of its Dask worker, where it can be ended."""

import asyncio
import pickle
import time
import uuid
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from distributed import Client, Future, KilledWorker, Security, get_worker
from distributed.comm import connect

from evrp.errors import InputError, SolveError
from evrp.run.code import code_digest
from evrp.run.local import Listener, Pool

ANSWER_SECONDS = 5.0  # for a scheduler to accept a connection
SILENCE_SECONDS = 30.0  # for a scheduler that has answered before, and may be busy
NO_WORKER_SECONDS = 60.0
_IN_FLIGHT = 256


class ClusterPool(Pool):
    """Tasks and results travel through Dask, so workers need no shared disk. A user's Client stays open."""

    def __init__(self, scheduler: str | Client) -> None:
        if not isinstance(scheduler, str | Client):
            raise InputError(
                f"scheduler is {scheduler!r}: give an address such as tcp://host:8786, or a Client"
            )
        super().__init__(_IN_FLIGHT)
        self._owned = isinstance(scheduler, str)
        self._client = _connect(scheduler) if isinstance(scheduler, str) else scheduler
        self._where = scheduler if self._owned else getattr(self._client.scheduler, "address", "the Client")
        self._digest = code_digest()
        self._running: set[Future] = set()
        try:
            self.workers = max(self._slots(ANSWER_SECONDS), 1)
        except SolveError:
            self.close()
            raise

    def run(self, name: str, task: bytes, on_report: Listener = None) -> Any:
        """Dask moves a task on when a worker goes. Reports are not passed back."""
        with self._lock:
            if self._closed:
                raise CancelledError
            if self._client.status != "running":
                raise self._silent()
            future = self._client.submit(_on_worker, name, task, self._digest, key=f"evrp-{uuid.uuid4().hex}")
            self._running.add(future)
        try:
            return self._wait(future)
        except KilledWorker:
            raise SolveError(
                f"{name} failed: each Dask worker that tried it died, perhaps for memory"
            ) from None
        except CancelledError:
            raise SolveError(f"{name} was cancelled, or the scheduler at {self._where} has gone") from None
        except (InputError, SolveError):
            raise
        except Exception as error:
            raise SolveError(
                f"{name} failed on the cluster with {error!r}: check that the scheduler and every worker "
                "have the same evrp and packages as this machine"
            ) from error
        finally:
            with self._lock:
                self._running.discard(future)

    def _wait(self, future: Future) -> Any:
        staffed = asked = time.monotonic()
        while not future.done():
            if self._closed:
                raise CancelledError
            time.sleep(0.05)
            if time.monotonic() - asked > 2:
                asked = time.monotonic()
                if self._slots(SILENCE_SECONDS):
                    staffed = asked
                elif asked - staffed > NO_WORKER_SECONDS:
                    raise SolveError(
                        f"the Dask scheduler at {self._where} had no workers for {NO_WORKER_SECONDS:.0f} s: "
                        f"start some with `dask worker {self._where}`"
                    )
        done, value = pickle.loads(future.result())
        if not done:
            raise value
        return value

    def _slots(self, seconds: float) -> int:
        """How many tasks the cluster runs at once."""
        try:
            threads = self._client.sync(self._client.scheduler.ncores, callback_timeout=seconds)
        except (OSError, RuntimeError, AttributeError):
            raise self._silent() from None
        return sum(threads.values())

    def _silent(self) -> SolveError:
        return _no_answer(str(self._where))

    def close(self) -> None:
        super().close()
        with self._lock:
            running = list(self._running)
        for future in running:
            future.release()
        if self._owned:
            with suppress(OSError):
                self._client.close(timeout=2)


def _connect(address: str) -> Client:
    async def greet() -> None:  # a Client waits for ever on a port that accepts and then says nothing
        greeting = connect(address, ANSWER_SECONDS, **Security().get_connection_args("client"))
        await (await asyncio.wait_for(greeting, ANSWER_SECONDS)).close()

    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already has an event loop
            thread.submit(asyncio.run, greet()).result()
        return Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"scheduler {address!r} is not an address such as tcp://host:8786 ({error})"
        ) from None
    except OSError:
        raise _no_answer(address) from None


def _no_answer(address: str) -> SolveError:
    return SolveError(
        f"the Dask scheduler at {address} does not answer: check the address and that `dask scheduler` "
        "runs there, or leave the scheduler out to solve on this machine"
    )


def _on_worker(name: str, task: bytes, digest: str) -> bytes:
    """(True, result) or (False, our error), pickled. Stops the child once nobody wants its result."""
    worker = get_worker()
    key = worker.get_current_task()
    try:
        if digest != code_digest():
            raise SolveError(
                f"{name} was refused: the Dask worker at {worker.address} has other evrp code than the "
                "machine that sent it. Install the same version on both."
            )
        with ThreadPoolExecutor(1) as thread, Pool(1) as pool:
            running = thread.submit(pool.run, name, task)
            while not wait([running], 0.2).done:
                state = worker.state.tasks.get(key)
                if state is None or state.state == "cancelled" or worker.status.name in ("closing", "closed"):
                    raise CancelledError
            return pickle.dumps((True, running.result()))
    except (InputError, SolveError) as error:
        return pickle.dumps((False, error))
