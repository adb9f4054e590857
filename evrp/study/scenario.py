"""One solve of a study, described but not yet run."""

from dataclasses import fields
from typing import Any

from evrp.errors import InputError
from evrp.methods.contract import Options
from evrp.network.instance import Instance
from evrp.results.plan import Plan


class Scenario:
    """An instance and the options of `evrp.solve`. Options left out are the study's.

    `start` is the name of another scenario of the same call, a Scenario or a Plan. A tuple of them means
    the one that costs least at this scenario's prices.
    """

    def __init__(self, instance: Instance, start: "Start | tuple[Start, ...] | None" = None, **options: Any):
        known = [item.name for item in fields(Options)]
        if unknown := [name for name in options if name not in known]:
            raise InputError(*(f"unknown option {name!r}: use {', '.join(known)}" for name in unknown))
        self.instance = instance
        self.start = start
        self.options = options


Start = str | Scenario | Plan
