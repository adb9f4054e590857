"""One piece of a study's work, described but not yet run."""

import inspect
import os
from collections.abc import Callable
from dataclasses import fields
from typing import Any

from evrp.errors import InputError
from evrp.methods.contract import Options
from evrp.network.instance import Instance
from evrp.results.plan import Plan

_OPTIONS = [item.name for item in fields(Options)]


class Scenario:
    """An instance and the options of `evrp.solve`. Options left out are the study's.

    `start` is the name of another scenario of the same call, a Scenario or a Plan. A tuple of them means
    the one that costs least at this scenario's prices.
    """

    def __init__(self, instance: Instance, start: "Start | tuple[Start, ...] | None" = None, **options: Any):
        if unknown := [name for name in options if name not in _OPTIONS]:
            raise InputError(*(f"unknown option {name!r}: use {', '.join(_OPTIONS)}" for name in unknown))
        self.instance = instance
        self.start = start
        self.options = options


class Call:
    """Any other work, such as `Call(evrp.timetable, city, cyclic=True)`, or a function of your own.

    An argument that is a Scenario or a Call is run first, and its result takes its place. The study gives
    `workers`, and its `method`, `solver` and `seed` where the function takes them and they are left out.
    """

    def __init__(self, function: Callable[..., Any], /, *arguments: Any, **options: Any) -> None:
        if not callable(function):
            raise InputError(f"a Call takes a function, such as evrp.timetable or your own, not {function!r}")
        problems = [f"{name} is the study's to set" for name in ("workers", "scheduler") if name in options]
        for name, value in [*enumerate(arguments), *options.items()]:
            if isinstance(value, str | os.PathLike) and name not in _OPTIONS and os.path.lexists(value):
                problems.append(f"{value} is a file, which may change: read it, and give its content")
        try:
            inspect.signature(function).bind(*arguments, **options)
        except TypeError as error:
            problems.append(f"{getattr(function, '__name__', function)}: {error}")
        if problems:
            raise InputError(*problems)
        self.function, self.arguments, self.options = function, arguments, options

    def left_out(self, **offers: Any) -> dict[str, Any]:
        """Those of the offered options that the function takes and has not been given."""
        signature = inspect.signature(self.function)
        given = {*signature.bind(*self.arguments, **self.options).arguments, *self.options}
        any_name = any(one.kind is one.VAR_KEYWORD for one in signature.parameters.values())
        taken = offers if any_name else signature.parameters
        return {name: value for name, value in offers.items() if name in taken and name not in given}


Start = str | Scenario | Plan
