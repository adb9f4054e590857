"""`evrp solve`."""

import argparse
import math
import time
import warnings
from collections.abc import Callable
from functools import partial

import evrp
from evrp.cli.common import Command, few_collections, whole
from evrp.cli.reading import add_instance, read_instance

_SOLVER = (
    "method",
    "solver",
    "subproblems",
    "repositioning",
    "relays",
    "cyclic",
    "max_stops",
    "gap",
    "seed",
    "effort",
    "workers",
    "scheduler",
    "local_hubs",  # of `site` alone
)
_METHODS = "certified (the default), exact, decomp, decomp-rh, enhanced or enhanced-direct"
_LEAST_SECONDS = 0.001  # if reading used all the time, the solve still returns its first plan


def register(command: Command) -> None:
    add_options(command("solve", run, "plan a city and save the plan"))


def add_options(parser: argparse.ArgumentParser, noun: str = "plan", methods: str = _METHODS) -> None:
    """The instance, where to save the `noun`, and every option of a solve."""
    add_instance(parser)
    add = parser.add_argument
    add(
        "--out",
        required=True,
        metavar=noun.upper(),
        help=f"a folder that is new, empty or holds an earlier {noun}",
    )
    add("--method", help=methods)
    add("--solver", help="highs (the default) or gurobi")
    add("--subproblems", metavar="WHO", help="engine or solver: who solves those of the paper's heuristics")
    add("--no-repositioning", dest="repositioning", action="store_false", help="allow round trips only")
    add("--no-relays", dest="relays", action="store_false", help="no container moves up a tier")
    add("--cyclic", action="store_true", help="every hub ends with the fleet that it began with")
    add("--max-stops", type=whole(1), metavar="N", help="the most stops on a route; above 2, tours are built")
    add("--gap", type=float, metavar="FRACTION", help="stop at this proven gap, such as 0.01")
    add("--time-limit", type=seconds, metavar="SECONDS", help="wall time for the whole command")
    add("--effort", type=float, metavar="FACTOR", help="scale the method's work limits (default 1)")
    add("--seed", type=whole(0), metavar="N", help="seed of the search (default 0)")
    add("--start", metavar="PLAN", help="a saved plan to improve on")
    add("--workers", type=int, metavar="N", help="cores to use (default: all)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler to send work to")


@few_collections()
def run(chosen: argparse.Namespace, name: str = "solve", noun: str = "plan", *readers: Callable) -> None:
    """Call the package's function `name` on the instance and what `readers` read for it. Save its result."""
    began = time.monotonic()
    from evrp.files.store.plans import refuse_unsafe_target

    refuse_unsafe_target(chosen.out, noun)
    instance = read_instance(chosen)
    print(instance, end="\n\n", flush=True)
    options = {key: value for key in _SOLVER if (value := getattr(chosen, key, None)) is not None}
    if chosen.start is not None:
        options["start"] = evrp.read_plan(chosen.start)
    more = [read(chosen, instance) for read in readers]
    save(chosen, began, partial(getattr(evrp, name), instance, *more, **options))


def save(chosen: argparse.Namespace, began: float, solve: Callable) -> None:
    """Give `solve` what is left of the time limit, then save its result and show it."""
    limit, spent = chosen.time_limit, time.monotonic() - began
    plan = solve(time_limit=None if limit is None else max(limit - spent, _LEAST_SECONDS))
    plan.summary["options"]["time_limit"] = chosen.time_limit
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as outdated:
        evrp.write(plan, chosen.out)
    print(f"{plan}\n\nSaved in {chosen.out} after {time.monotonic() - began:.1f} s.")
    for warning in outdated:
        print(f"Warning: {warning.message}.")


def seconds(text: str) -> float:
    try:
        if 0 < (number := float(text)) < math.inf:
            return number
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds above zero")
