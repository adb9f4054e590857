"""A container that suits the orders, and the parameters that keep vehicles and prices what they were."""

import math
import re
from dataclasses import replace

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.numbers import parse_number
from evrp.files.cells.table import Report
from evrp.files.cells.units import DIMENSION, LOADS, SIZE, unit_named
from evrp.files.orders.reading import Orders
from evrp.files.tables.settings import Settings
from evrp.network import limits
from evrp.network.parameters import PAPER_STOPS, Parameters

_FIGURE_AND_UNIT = re.compile(r"(.*?)\s*([^\W\d]\D*3?)?")

Load = float | str | None  # a figure in the orders' unit, or text such as "800 kg"

# The paper's vehicles have a weight alone. These are our assumptions for a large van.
_VAN_CUBIC_METRES = 15.0
_VAN_PIECES = 200

_ROOM = 0.05  # that rounding up may add to the load
_MOST_IN_A_VAN = 100_000  # containers
_MOST_STOPS = 20  # on a tour, unless the user's vans are too few for that
_MOST_DOORS = 100  # the same, where stops are addresses
_DEARER = 2.5  # than a vehicle, is hiring one container: the vehicle has to come back too
_SHORTEST_HOURS = 0.05  # of a drive, for the rate of hiring


def containers_for(loads: pd.Series, size: float) -> pd.Series:
    """Whole containers, rounded up. A load that is a whole number but for float error stays so."""
    return np.ceil(loads / size * (1 - 1e-12)).astype("int64")


def choose_container(
    loads: pd.Series,
    orders: Orders,
    van_load: Load,
    truck_load: Load,
    settings: Settings,
    has_rate: bool,
    report: Report,
) -> tuple[float, Parameters]:
    """A container's size in the orders' unit, for these loads of each period, depot and hub."""
    given = settings.parameters
    if (
        not orders.roles.at.get("load")
        and DIMENSION[unit_of(van_load) or unit_of(truck_load) or "pieces"] != "count"
    ):
        report.warn(
            f"no column gives a load, so {van_load or truck_load!r} is not used and each order is one piece: "
            "name one with --column load=HEADER, or give --van-load in pieces"
        )
        van_load = truck_load = None
    van = _stated("van_load", van_load, orders.unit) or _usual_van(orders.unit, given)
    usual = van / given.van_capacity
    truck = _stated("truck_load", truck_load, orders.unit) or usual * given.truck_capacity
    total = loads.sum()
    sizes = _sizes(
        usual, van, truck, orders.unit, max(van / _MOST_IN_A_VAN, 2 * total / limits.MAX_CONTAINERS)
    )
    size = next(
        (size for size in sizes if containers_for(loads, size).sum() * size <= total * (1 + _ROOM)), sizes[-1]
    )
    is_weight = DIMENSION[orders.unit] == "weight"
    parameters = replace(
        given,
        van_capacity=_fitting(van, size),
        on_demand_capacity=_fitting(van, size),
        truck_capacity=_fitting(truck, size),
        container_tons=_short(size * SIZE[orders.unit] if is_weight else given.container_tons * size / usual),
        on_demand_cost_per_hour=_short(given.on_demand_cost_per_hour * size / usual),
        handling_cost=_short(given.handling_cost * size / usual),
    )

    amount, money = orders.amount, settings.units.money
    whose = "as stated" if van_load else "as in the parameters" if is_weight else "which is an assumption"
    report.notes.append(
        f"a van holds {amount(van)}, {whose} (--van-load), and a truck {amount(truck)} (--truck-load)"
    )
    count = containers_for(loads, size).sum()
    room = count * size / total - 1
    (report.warn if room > 2 * _ROOM else report.notes.append)(
        f"a container holds {amount(size)}, so van_capacity is {parameters.van_capacity:,} and "
        "truck_capacity "
        f"{parameters.truck_capacity:,}. {amount(total)} became {count:,} containers: rounding up for each "
        f"period, depot and hub added {max(room, 0):.1%} of room"
    )
    if has_rate and given.on_demand_cost_per_hour:
        even = usual * given.van_cost_per_hour / given.on_demand_cost_per_hour
        report.notes.append(
            f"on_demand_cost_per_hour is {parameters.on_demand_cost_per_hour:.4g} a container, which "
            "is still "
            f"{money(given.on_demand_cost_per_hour)} for {amount(usual)}. At that rate a load under "
            f"{amount(even)} "
            "is cheaper to hire out than to drive: raise it if no carrier offers that"
        )
    if parameters.handling_cost != given.handling_cost:
        report.notes.append(
            f"handling_cost is {parameters.handling_cost:.4g} a container, which is still "
            f"{money(given.handling_cost)} for {amount(usual)}"
        )
    if heavy := (orders.rows["load"] > van * (1 + 1e-9)).sum():
        report.warn(
            f"{heavy:,} order(s) exceed a van, and are split among several: the largest has "
            f"{amount(orders.rows['load'].max())}, in row {orders.rows['row'][orders.rows['load'].idxmax()]}"
        )
    return size, parameters


def with_stops(
    parameters: Parameters, containers: pd.Series, for_each_van: float, report: Report
) -> Parameters:
    """Allow tours if a van holds the `containers` of more visits than the paper's routes make.

    `for_each_van` is the most visits that fall to one of the user's vans in a period.
    """
    visits = parameters.van_capacity / containers.mean()
    if visits <= PAPER_STOPS:
        return parameters
    most = _MOST_DOORS if parameters.stops_are_addresses else _MOST_STOPS
    stops = min(math.ceil(1.5 * visits), max(most, math.ceil(1.25 * for_each_van)))
    report.notes.append(f"a van holds the loads of {visits:,.0f} hubs on average, so max_stops is {stops}")
    return replace(parameters, max_stops=stops)


def with_last_resort(
    parameters: Parameters, containers: pd.Series, hours: pd.Series, report: Report
) -> Parameters:
    """Make hiring dearer than driving: for one container, and for a usual visit that takes another van."""
    hourly = max(parameters.van_cost_per_hour, parameters.truck_cost_per_hour)
    van = 2 * parameters.van_cost_per_hour + parameters.van_cost_per_day / max(
        hours.median(), _SHORTEST_HOURS
    )
    rate = 10.0 * math.ceil(max(_DEARER * hourly, 1.1 * van / containers.median(), 1) / 10)
    report.notes.append(
        f"hiring is a last resort: on_demand_cost_per_hour is {rate:,.0f} a container, which is a penalty "
        "and no carrier's price. If you have a carrier, give its rate (--hire-rate)"
    )
    return replace(parameters, on_demand_cost_per_hour=rate)


def unit_of(load: Load) -> str | None:
    """The unit in a text such as "800 kg"."""
    parts = _FIGURE_AND_UNIT.fullmatch(load.strip()) if isinstance(load, str) else None
    return unit_named(parts[2], LOADS) if parts and parts[2] else None


def _usual_van(unit: str, parameters: Parameters) -> float:
    if DIMENSION[unit] == "count":
        return _VAN_PIECES if unit == "pieces" else parameters.van_capacity
    tons = parameters.van_capacity * parameters.container_tons
    return (tons if DIMENSION[unit] == "weight" else _VAN_CUBIC_METRES) / SIZE[unit]


def _stated(name: str, load: Load, unit: str) -> float | None:
    if load is None:
        return None
    parts = _FIGURE_AND_UNIT.fullmatch(load.strip()) if isinstance(load, str) else None
    figure, own = (parts[1], unit_named(parts[2] or unit, [DIMENSION[unit]])) if parts else (load, unit)
    is_alike = own and (own in ("pieces", "totes")) == (unit == "pieces")  # a pallet is no piece
    try:
        if own and is_alike and (number := parse_number(figure, None)) > 0:
            return number if own == unit else number * SIZE[own] / SIZE[unit]
    except ValueError:
        pass
    raise InputError(
        f"{name} is {load!r}: the orders are in {unit}, so give a {DIMENSION[unit]}, such as '800 {unit}'"
    )


def _sizes(usual: float, van: float, truck: float, unit: str, least: float) -> list[float]:
    """From the usual container down, the sizes that fill both vehicles: round ones first, else even parts."""
    top = math.ceil(math.log10(usual))
    step = 1e-3 / SIZE[unit] if DIMENSION[unit] != "count" else 1  # round in kilograms or litres
    rounds = [
        first * 10.0**power * step for power in range(top + 4, top - 10, -1) for first in (5, 2.5, 2, 1)
    ]
    parts = [usual / (first * 10**power) for power in range(6) for first in (1, 2, 4)]
    for sizes in ([usual, *(size for size in rounds if size < usual)], parts):
        if DIMENSION[unit] == "count":
            sizes = [size for size in sizes if size >= 1 and float(size).is_integer()] + [1]
        fit = [size for size in sizes if size >= least and all(_fills(load, size) for load in (van, truck))]
        if len(fit) > 3 or (fit and DIMENSION[unit] == "count"):
            return fit
    return [max(min(usual, truck), least) if DIMENSION[unit] != "count" else 1]


def _fitting(load: float, size: float) -> int:
    return max(math.floor(load / size + 1e-9), 1)


def _fills(load: float, size: float) -> bool:
    return abs(_fitting(load, size) * size / load - 1) < 0.002


def _short(figure: float) -> float:
    return float(f"{figure:.15g}")
