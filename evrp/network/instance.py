"""One planning problem, complete and clean."""

import hashlib
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import pandas as pd

from evrp.errors import InputError
from evrp.network.origins import Derived, Reading
from evrp.network.parameters import BEYOND_THE_PAPER, Parameters
from evrp.network.units import Units

TIERS = ("gateway", "local", "access")

Period = int | str


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """A city to plan for. Get one from `evrp.read` or `evrp.from_frames`, which check and complete it.

    hubs: `hub, tier, lat, lon, area, cell, vehicles`. A planar city has `x, y` in miles for `lat, lon`.
        `cell` is "" and `vehicles` is 0 where they do not apply. `stop_minutes` and `cost_per_day` follow
        if some hub has one, and are NaN for the others.
    demand: `period, origin, destination, containers`, with positive amounts and no repeated key.
        A delivery runs from a gateway to an access hub, and a pickup the other way.
    routes: `stops`, the candidate routes, such as `G1>L2>G1`.
    periods: the horizon in order, empty periods included: whole numbers, or ISO dates and times.
    arcs: `origin, destination, miles, hours` where roads replace the estimate; NaN is a figure left out.
    notes: what was derived or looks odd, for the user to read.
    units: how distances and money are shown. They shape no plan.
    derived: which routes, areas, cells and fleets evrp filled in.
    road_source: whom exports credit for `arcs`, such as "OpenStreetMap", or "".

    A city that `from_orders` made also has these:

    orders: `order, period, origin, destination`, then `order_load` in `reading.load_unit`, and the order's
        own place as `order_lat, order_lon` or `order_x, order_y`. If the list has time windows,
        `window_opens_hour` and `window_closes_hour` follow, in hours since the order's period began, or NaN.
        The rest are the user's own columns, as text. The lines of one order share its id.
    reading: the role of each of the user's columns, and the size of a container.
    """

    hubs: pd.DataFrame
    demand: pd.DataFrame
    routes: pd.DataFrame
    periods: tuple[Period, ...]
    arcs: pd.DataFrame | None = None
    parameters: Parameters = field(default_factory=Parameters)
    notes: tuple[str, ...] = ()
    units: Units = field(default_factory=Units)
    derived: Derived = field(default_factory=Derived)
    orders: pd.DataFrame | None = None
    reading: Reading | None = None
    road_source: str = ""

    @property
    def two_tier(self) -> bool:
        """Whether there are no local hubs, so that the gateways hold vans."""
        return not (self.hubs["tier"] == "local").any()

    def with_parameters(self, **changes: float) -> "Instance":
        """The same hubs, routes and fleets under other parameters."""
        known = [item.name for item in fields(Parameters)]
        if unknown := [name for name in changes if name not in known]:
            raise InputError(*(f"unknown parameter {name!r}: use {', '.join(known)}" for name in unknown))
        values: dict[str, Any] = asdict(self.parameters) | changes
        return replace(self, parameters=Parameters(**values))

    def with_units(self, display_unit: str | None = None, currency: str | None = None) -> "Instance":
        """The same city, shown in "miles" or "km" and with a currency's label. No amount is converted."""
        return replace(self, units=self.units.changed(display_unit, currency))

    def first_periods(self, count: int) -> "Instance":
        """The same city, with the same fleet, over the start of its horizon."""
        if not 1 <= count <= len(self.periods):
            raise InputError(f"cannot take {count} periods: the instance has {len(self.periods)}")
        periods = self.periods[:count]
        demand = self.demand[self.demand["period"].isin(periods)].reset_index(drop=True)
        orders = self.orders
        if orders is not None:
            orders = orders[orders["period"].isin(periods)].reset_index(drop=True)
        return replace(self, demand=demand, periods=periods, orders=orders)

    def fingerprint(self) -> str:
        """A SHA-256 of everything that shapes a plan."""
        parameters = asdict(self.parameters)
        for name in BEYOND_THE_PAPER:
            if parameters[name] == getattr(Parameters, name):
                del parameters[name]
        digest = hashlib.sha256(repr((self.periods, parameters)).encode())
        for table in (self.hubs, self.demand, self.routes, self.arcs):
            if table is not None and not table.empty:
                digest.update(table.to_csv(index=False, lineterminator="\n").encode())
        return digest.hexdigest()

    def __repr__(self) -> str:
        counts = ", ".join(f"{(self.hubs['tier'] == tier).sum():,} {tier}" for tier in TIERS)
        size = (
            f"Instance: {counts} hubs; {len(self.routes):,} candidate routes; "
            f"{self.demand['containers'].sum():,} containers over {len(self.periods)} period"
            + "s"
            * (len(self.periods) != 1)
        )
        lines = [size, *(f"- {note}" for note in self.notes)]
        return "\n".join([*lines, "", repr(self.reading)] if self.reading else lines)
