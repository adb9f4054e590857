"""A method of the user's own: a function from a city to its services and shipments."""

import inspect
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

import pandas as pd

from evrp.errors import InputError, SolveError
from evrp.methods.contract import Options, Outcome
from evrp.network.graph import build_network
from evrp.network.instance import Instance
from evrp.network.parameters import PAPER_STOPS
from evrp.results.build import build_plan, decisions_of
from evrp.results.checker import check
from evrp.results.plan import Plan
from evrp.run.foreign import Foreign

_OFFERED = ("repositioning", "relays", "cyclic", "seed", "effort")  # to a function that takes them by name
_TABLES = {"services": ["period", "stops", "vehicles"], "shipments": ["period", "path", "containers"]}
_ARC = ["period", "origin", "destination"]


class OwnMethod(str):
    """A method's name, as options and summaries hold it, with the user's function behind it."""

    function: Foreign

    @classmethod
    def of(cls, function: Callable[..., Any], taken: Any) -> "OwnMethod":
        """A name that is `taken` by one of our methods is marked as the user's."""
        foreign = Foreign(function)
        method = cls(f"your {foreign.__name__}" if foreign.__name__ in taken else foreign.__name__)
        method.function = foreign
        return method

    def offers(self, options: Options) -> dict[str, Any]:
        """The options that the function takes."""
        signature = inspect.signature(self.function)
        offers = {name: getattr(options, name) for name in _OFFERED if name in signature.parameters}
        try:
            signature.bind(None, **offers)
        except TypeError as error:
            raise InputError(
                f"method {self!r} must take a city, and may take {', '.join(_OFFERED)} by name: {error}"
            ) from None
        return offers


def answer_of(function: Foreign, city: Instance, offers: dict[str, Any]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The function's two tables. It works on a copy of the city."""
    answer = function(deepcopy(city), **offers)
    if isinstance(answer, Plan):
        answer = answer.services, answer.shipments
    if not isinstance(answer, tuple | list) or [isinstance(x, pd.DataFrame) for x in answer] != [True, True]:
        kinds = [type(x).__name__ for x in (answer if isinstance(answer, tuple | list) else [answer])[:3]]
        raise SolveError(
            f"your method {function.__name__} must return two DataFrames, services and shipments, "
            f"but it returned {', '.join(kinds) or 'nothing'}"
        )
    tables = []
    for table, (name, columns) in zip(answer, _TABLES.items(), strict=True):
        table = table.reset_index() if set(columns) & set(table.index.names) - set(table) else table
        if not table.empty and (missing := [column for column in columns if column not in table]):
            raise SolveError(
                f"the {name} of your method {function.__name__} have no column {', '.join(missing)}: "
                f"they need {', '.join(columns)}"
            )
        tables.append(table.reindex(columns=columns).reset_index(drop=True))
    return tables[0], tables[1]


def plan_from(
    tables: tuple[pd.DataFrame, pd.DataFrame],
    instance: Instance,
    city: Instance,
    options: Options,
    elapsed: Callable[[], float],
    max_stops: int | None,
) -> Plan:
    """Send on demand what the services have no room for, and check the whole. The paths stay as given."""
    services, shipments = tables
    if city.parameters.max_stops > PAPER_STOPS:  # the method may bring tours, which the checker judges
        routes = pd.concat([city.routes["stops"], services["stops"].dropna().astype("str")])
        city = replace(city, routes=routes.drop_duplicates().to_frame().reset_index(drop=True))
    draft: Any = SimpleNamespace(
        instance=instance,
        services=services,
        shipments=shipments,
        on_demand=_overflow(city, services, shipments),
        routes=city.routes,
        summary={"options": vars(options) | {"max_stops": max_stops}},
    )
    if broken := check(instance, draft):
        raise SolveError(
            "\n- ".join([f"your method {options.method} gave a plan that breaks the rules:", *broken])
        )
    draft.services, draft.shipments = (_tidy(table, instance) for table in tables)
    network = build_network(city, options.repositioning, options.relays)
    outcome = Outcome(decisions_of(draft, network), None, "finished")
    extras: dict[str, Any] = {"routes": city.routes, "max_stops": max_stops, "shipments": draft.shipments}
    return build_plan(instance, network, outcome, options, elapsed(), **extras)


def _overflow(city: Instance, services: pd.DataFrame, shipments: pd.DataFrame) -> pd.DataFrame:
    """By period and arc. Rows that make no sense count for nothing here, and are left to the checker."""
    rates, periods = city.parameters, set(city.periods)
    trucks = set() if city.two_tier else set(city.hubs["hub"][city.hubs["tier"] == "gateway"])
    arcs = {leg for stops in city.routes["stops"] for leg in pairwise(stops.split(">"))}
    short: dict[tuple[Any, ...], float] = {}
    for table in (shipments, services):
        amounts = pd.to_numeric(table.iloc[:, 2], errors="coerce").clip(0, 2**53).fillna(0)
        for period, walk, amount in zip(table["period"], table.iloc[:, 1], amounts, strict=True):
            hubs = str(walk).split(">")
            seats = rates.truck_capacity if hubs[0] in trucks else rates.van_capacity
            legs, sign = (list(pairwise(hubs)), 1) if table is shipments else (set(pairwise(hubs)), -seats)
            for leg in legs if period in periods else ():
                if leg in arcs:
                    short[period, *leg] = short.get((period, *leg), 0) + sign * int(amount)
    return pd.DataFrame([(*key, n) for key, n in short.items() if n > 0], columns=[*_ARC, "containers"])


def _tidy(table: pd.DataFrame, instance: Instance) -> pd.DataFrame:
    """Checked rows with the types of a plan's, added up, and without those of zero."""
    period, walk, amount = table.columns
    table = table.assign(**{amount: pd.to_numeric(table[amount])})
    table = table.astype({period: pd.Index(instance.periods).dtype, walk: "str", amount: "int64"})
    return table[table[amount] > 0].groupby([period, walk], as_index=False).sum()
