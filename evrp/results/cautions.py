"""What a dispatcher must be told about a plan or a timetable, whichever method made it."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np
import pandas as pd

from evrp.network.origins import WINDOW_COLUMNS
from evrp.results.answer import Answer
from evrp.results.plan import Plan
from evrp.results.tracking import ON_DEMAND, Tracking

_MOST = 0.5  # of the containers
_NAMED = 3  # orders or hubs in one sentence

Checked = TypeVar("Checked", bound=Answer)


def with_cautions(answer: Checked) -> Checked:
    """Complete the summary of an answer that has just passed the checker."""
    if answer.instance.parameters.stops_are_addresses and answer.status != "optimal" and answer.gap:
        answer.summary["gap_for"] += ", against a bound that lets loads change vehicles at addresses"
    sentences = [*_hiring(answer), *_handovers(answer), *_split_orders(answer), *_windows(answer)]
    answer.summary["warnings"] += [text for text in sentences if text not in answer.summary["warnings"]]
    return answer


def _hiring(answer: Answer) -> Iterator[str]:
    total = answer.instance.demand["containers"].sum()
    hired_legs = answer.metrics["outsourcing_pct"] / 100 * (total + answer.metrics["handling_moves"])
    if hired_legs <= _MOST * total:  # which spares most answers the tracing
        return
    if answer.tracking:
        hired = _hired_lots(answer.tracking)
    else:
        assert isinstance(answer, Plan)
        hired = _hired_shipments(answer)
    if hired > _MOST * total:
        yield (
            f"Most of the load is hired out: {hired / total:.0%} of it goes on demand for some or all of "
            "its way. Unless you want that, raise on_demand_cost_per_hour or give the hubs more vehicles."
        )


def _hired_lots(tracking: Tracking) -> float:
    hired = (tracking.legs["vehicle"] == ON_DEMAND).to_numpy()[tracking.leg]
    return tracking.containers[np.unique(tracking.lot[hired])].sum()


def _hired_shipments(plan: Plan) -> float:
    """An arc's hired room is shared among the shipments on it, and each counts at its most hired arc."""
    arc, hubs = ["period", "origin", "destination"], plan.shipments["path"].str.split(">")
    legs = plan.shipments.assign(origin=hubs.str[:-1], destination=hubs.str[1:])
    legs = legs.explode(arc[1:]).astype(dict.fromkeys(arc[1:], "str"))
    legs = legs.join(plan.on_demand.groupby(arc)["containers"].sum().rename("hired"), on=arc)
    share = legs["hired"].fillna(0) / legs.groupby(arc)["containers"].transform("sum")
    return (share * legs["containers"]).groupby(level=0).max().sum()


def _handovers(answer: Answer) -> Iterator[str]:
    tracking = answer.tracking if answer.instance.parameters.stops_are_addresses else None
    if tracking and len(moved := tracking.handovers):
        yield (
            f"Loads change vehicles at {len(moved):,} of the addresses ({_some(moved.index)}), where "
            "nobody may be there to hold them. solve and timetable avoid that wherever the routes allow."
        )


def _split_orders(answer: Answer) -> Iterator[str]:
    """An order that no van holds must be split, as its reading has said."""
    instance, orders = answer.instance, answer.orders
    if orders is None or instance.reading is None:
        return
    van = instance.parameters.van_capacity * instance.reading.container_size
    load = (
        (orders["order_load"] * orders["share"]).groupby([orders["order"], orders["period"]]).transform("sum")
    )
    if len(split := orders["order"][(orders["share"] < 1) & (load <= van)].unique()):
        yield (
            f"{len(split):,} order(s) would fit in a van, but are split among vehicles: {_some(split)}. "
            "The table of orders gives each part's share."
        )


def _windows(answer: Answer) -> Iterator[str]:
    """A timetable's metrics also gain the count."""
    orders = answer.orders
    if orders is None or WINDOW_COLUMNS[0] not in orders:
        return
    stated = orders["order"][orders[list(WINDOW_COLUMNS)].notna().any(axis=1)].nunique()
    if isinstance(answer, Plan):
        yield f"Time windows are not planned for: {stated:,} order(s) have one. A timetable counts misses."
        return
    missed = orders["order"][orders["window"].str.startswith("too")].unique()
    answer.metrics["windows_missed"] = len(missed)
    named = f" ({_some(missed)})" if len(missed) else ""
    yield f"Time windows are not planned for: {len(missed):,} of {stated:,} are missed{named}."


def _some(names: Iterable[str]) -> str:
    listed = pd.Index(names).tolist()
    return ", ".join(listed[:_NAMED]) + f" and {len(listed) - _NAMED:,} more" * (len(listed) > _NAMED)
