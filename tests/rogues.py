"""Methods and tasks that misbehave, in a module that workers can import."""

import os
import signal
import time
from pathlib import Path

import evrp
from evrp.methods import exact
from evrp.run import worker
from evrp.run.pool import open_pool


def solve(network, options, context):
    """Report the optimum, if the seed is 0, and then never return."""
    if options.seed == 0:
        context.report(exact.solve(network, options, type(context)()))
    time.sleep(600)


def die(tally, times, memory=False):
    with Path(tally).open("a") as file:
        file.write("x")
    if len(Path(tally).read_text()) > times:
        return "survived"
    if memory:
        raise MemoryError
    return os.kill(os.getpid(), signal.SIGKILL)


def wait_for(started, release):
    """Write this process's id to one file, and wait for another file."""
    Path(f"{started}.part").write_text(str(os.getpid()))
    Path(f"{started}.part").replace(started)
    while not Path(release).exists():
        time.sleep(0.05)
    return "released"


def chatter(count):
    print("noise")
    for number in range(count):
        worker.report(number)
    return os.environ["OMP_NUM_THREADS"]


def use_a_pool():
    with open_pool(1) as pool:
        return pool.submit("a sum", sum, [1, 2]).result()


def solve_by(instance, method):
    return evrp.solve(instance, method=method, workers=1)
