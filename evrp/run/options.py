"""The methods on offer, and the check of a solve's options."""

import math
from dataclasses import dataclass, field, fields, replace
from functools import partial
from importlib import import_module
from numbers import Integral, Real
from typing import Any

import numpy as np

from evrp.errors import InputError
from evrp.methods.contract import Context, Options, Outcome
from evrp.model.program import SOLVERS, require_solver
from evrp.network.graph import Network
from evrp.run.own import OwnMethod


@dataclass(frozen=True)
class Listing:
    """Where a method lives, what it cannot honour, and how it must be run."""

    module: str
    refuses: tuple[str, ...] = ()
    spreads: bool = False  # its long work goes through `Context.map`
    interruptible: bool = False  # it returns to Python often enough for Ctrl-C
    extras: dict[str, Any] = field(default_factory=dict)  # what its `solve` takes after the context

    def load(self) -> Any:
        return partial(import_module(self.module).solve, **self.extras)

    def solve(self, network: Network, options: Options, context: Context) -> Outcome:
        """For one method to lend to another. Only the process that calls it pays for the import."""
        return self.load()(network, options, context)


_ENGINE = Listing("evrp.engine", refuses=("subproblems",), interruptible=True)
_PAPER = Listing(
    "evrp.methods.paper.horizon", refuses=("cyclic", "start"), spreads=True, extras={"engine": _ENGINE.solve}
)
METHODS = {
    "certified": _ENGINE,
    "exact": Listing("evrp.methods.exact", refuses=("subproblems",)),
    "decomp": _PAPER,
    "decomp-rh": _PAPER,
    "enhanced": _PAPER,
    "enhanced-direct": _PAPER,
}
_OWN = Listing("evrp.run.own", refuses=("start", "subproblems"))


def with_own_method(options: Options) -> Options:
    """With a function in the method's place turned into a name that carries it."""
    method: Any = options.method
    return replace(options, method=OwnMethod.of(method, METHODS)) if callable(method) else options


def listing_of(method: object) -> Listing | None:
    return _OWN if isinstance(method, OwnMethod) else METHODS.get(method) if isinstance(method, str) else None


def unknown_method(method: object) -> str:
    return f"unknown method {method!r}: use {', '.join(METHODS)}, or in Python a function of your own"


def options_among(arguments: dict[str, Any]) -> Options:
    """From the arguments of a function that takes every option by name."""
    return Options(**{option.name: arguments[option.name] for option in fields(Options)})


def checked(options: Options, has_start: bool) -> Options:
    """The options as plain Python values, or an InputError that lists every problem."""
    problems, options = [], with_own_method(options)
    if (listing := listing_of(options.method)) is None:
        problems.append(unknown_method(options.method))
    if options.solver not in SOLVERS:
        problems.append(f"unknown solver {options.solver!r}: use {', '.join(SOLVERS)}")
    gap, limit, seed, effort = options.gap, options.time_limit, options.seed, options.effort
    for name, good, need in (
        ("repositioning", isinstance(options.repositioning, bool | np.bool_), "True or False"),
        ("relays", isinstance(options.relays, bool | np.bool_), "True or False"),
        ("cyclic", isinstance(options.cyclic, bool | np.bool_), "True or False"),
        (
            "gap",
            gap is None or (_is(gap, Real) and 0 <= gap < 1),
            "a fraction from 0 to below 1 (0.01 is 1%)",
        ),
        ("time_limit", limit is None or (_is(limit, Real) and limit > 0), "more than zero seconds"),
        ("seed", _is(seed, Integral) and 0 <= seed < 2**32, "a whole number from 0 to 4294967295"),
        ("subproblems", options.subproblems in (None, "engine", "solver"), "'engine' or 'solver'"),
        ("effort", _is(effort, Real) and 0 < effort < math.inf, "a finite number above zero"),
    ):
        if not good:
            problems.append(f"{name} is {getattr(options, name)!r}: it must be {need}")
    if listing:
        wishes = {"cyclic": options.cyclic, "start": has_start, "subproblems": options.subproblems}
        for name, asked in wishes.items():
            if asked and name in listing.refuses:
                able = " or ".join(method for method, one in METHODS.items() if name not in one.refuses)
                problems.append(f"method {options.method!r} cannot honour {name}: use {able}")
    if problems:
        raise InputError(*problems)
    require_solver(options.solver)
    return replace(
        options,
        repositioning=bool(options.repositioning),
        relays=bool(options.relays),
        cyclic=bool(options.cyclic),
        gap=None if gap is None else float(gap),
        time_limit=None if limit is None or limit == math.inf else float(limit),
        seed=int(seed),
        effort=float(effort),
    )


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)
