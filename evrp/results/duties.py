"""A valid timetable as its drivers and its docks see it."""

import numpy as np
import pandas as pd

from evrp.network.distances import Distances, Ints
from evrp.network.instance import Instance
from evrp.network.origins import ORDER_FIGURES, ORDER_KEYS, WINDOW_COLUMNS
from evrp.results.timetable_checker import in_driving_order, rides_of
from evrp.results.tracking import ON_DEMAND, Tracking, beside
from evrp.results.trips import Trips, in_users_units

_TRIP = ["vehicle", "period", "trip"]
_WHOLE = 1 - 1e-9  # of an order


def track(instance: Instance, vehicles: pd.DataFrame, legs: pd.DataFrame, loads: pd.DataFrame) -> Tracking:
    """Each load is a lot. The legs gain their `kind` of vehicle, its `capacity`, and what is `aboard`."""
    legs, loads, rates = in_driving_order(legs, vehicles), loads[loads["containers"] > 0], instance.parameters
    lot, _, leg = rides_of(loads, legs)
    containers = loads["containers"].to_numpy(np.int64)
    kind = legs["vehicle"].map(
        dict(zip(vehicles["vehicle"], vehicles["kind"], strict=True)) | {"": ON_DEMAND}
    )
    holds = {"truck": rates.truck_capacity, "van": rates.van_capacity, ON_DEMAND: rates.on_demand_capacity}
    legs = legs.assign(
        vehicle=legs["vehicle"].replace("", ON_DEMAND),
        kind=kind,
        capacity=kind.map(holds).astype("int64"),
        aboard=np.bincount(leg, containers[lot], len(legs)).astype(np.int64),
    )
    spare = (legs["capacity"] - legs["aboard"]) * (kind != ON_DEMAND)
    return Tracking(instance, legs.assign(spare=spare), containers, lot, leg)


def list_duties(tracking: Tracking) -> pd.DataFrame:
    """A container stays aboard if its next leg is its vehicle's next leg. On-demand legs come last."""
    legs, rides = tracking.legs, tracking.rides

    def count(side: str) -> Ints:
        return np.bincount(rides[side], tracking.containers[rides["lot"]], len(legs)).astype(np.int64)

    return legs.drop(columns=["capacity", "aboard", "spare"]).assign(
        vehicle=legs["vehicle"].mask(legs["kind"] == ON_DEMAND, ""),
        loaded=count("on"),
        aboard=legs["aboard"],
        dropped=count("off"),
        load=_manifests(tracking, "on"),
        unload=_manifests(tracking, "off"),
    )


def _manifests(tracking: Tracking, side: str) -> pd.Series:
    """For each leg, such as "2 for A7, 1 for A9", or with orders "O1 + O4 for A7, O2 (40%) for A9"."""
    orders, parts = tracking.orders, [list[str]() for _ in range(len(tracking.legs))]
    rides = tracking.rides if orders is None else tracking.order_rides
    rides = rides.assign(hub=tracking.lots["destination"].array[rides["lot"]])
    if orders is None:
        rides["what"] = tracking.containers[rides["lot"]]
        totals = rides.groupby([side, "hub"])["what"].sum()
    else:
        rides = rides.assign(
            order=orders["order"].array[rides["part"]], row=tracking.parts["row"].array[rides["part"]]
        )
        rides["share"] = orders["share"].array[rides["part"]]
        shares = rides.groupby([side, "hub", "order", "row"])["share"].sum().groupby(level=[0, 1, 2]).mean()
        words = [order + f" ({share:.0%})" * (share < _WHOLE) for (*_, order), share in shares.items()]
        totals = pd.Series(words, shares.index, object).groupby(level=[0, 1]).agg(" + ".join)
    for (leg, hub), what in zip(totals.index.tolist(), totals.tolist(), strict=True):
        parts[leg].append(f"{what} for {hub}")
    return pd.Series(map(", ".join, parts), dtype="str")


def list_timed_trips(tracking: Tracking, duties: pd.DataFrame) -> Trips:
    """As a plan's trips, in driving order. An on-demand leg is one row, however many `vehicles` it takes."""
    instance, legs, rates = tracking.instance, tracking.legs, tracking.instance.parameters
    roads, hubs = Distances(instance.hubs, instance.arcs, rates), pd.Index(instance.hubs["hub"])
    ends = [hubs.get_indexer(pd.Index(legs[side])) for side in ("origin", "destination")]
    hired = legs["kind"] == ON_DEMAND
    sets_out = hired | ~legs.duplicated(_TRIP)
    number = sets_out.cumsum()
    hourly = legs["kind"].map({"truck": rates.truck_cost_per_hour, "van": rates.van_cost_per_hour})
    moves = sets_out & ~hired & (legs.groupby(number)["destination"].transform("last") != legs["origin"])
    legs = duties.assign(sets_out=sets_out, miles=roads.miles(*ends), hours=roads.hours(*ends))
    legs["cost"] = hourly.astype(float).fillna(rates.on_demand_cost_per_hour * legs["aboard"]) * legs["hours"]
    legs["cost"] += rates.reposition_cost * moves
    first, by_trip = legs[sets_out].set_axis(number[sets_out]), legs.groupby(number)
    capacity = tracking.legs["capacity"][sets_out].to_numpy()
    trips = first[["trip", "period"]].assign(
        vehicle=first["kind"],
        stops=first["origin"] + (">" + legs["destination"]).astype(object).groupby(number).sum(),
        vehicles=np.where(hired[sets_out], -(-first["aboard"] // capacity), 1),
        load=by_trip["loaded"].sum(),
        peak_load=by_trip["aboard"].max(),
        capacity=capacity,
        miles=by_trip["miles"].sum(),
        hours=by_trip["hours"].sum(),
        total_cost=by_trip["cost"].sum(),
    )
    return Trips(
        in_users_units(trips.reset_index(drop=True), instance), in_users_units(legs, instance), tracking
    )


def list_docks(hubs: pd.DataFrame, duties: pd.DataFrame) -> pd.DataFrame:
    """At one time, arrivals come first."""
    sides = {
        "arrives": ["destination", "period", "arrive", "vehicle", "origin", "dropped", "unload", "leg"],
        "departs": ["origin", "period", "depart", "vehicle", "destination", "loaded", "load", "leg"],
    }
    names = ["hub", "period", "time", "vehicle", "other_hub", "containers", "bound_for", "leg"]
    docks = pd.concat(duties[columns].set_axis(names, axis=1) for columns in sides.values())
    docks.insert(3, "event", pd.Index(list(sides)).repeat(len(duties)))
    hub = pd.Index(hubs["hub"]).get_indexer(pd.Index(docks["hub"]))
    order = np.lexsort((docks["time"], pd.factorize(docks["period"], sort=True)[0], hub))
    return docks.iloc[order].reset_index(drop=True)


def list_stops(tracking: Tracking, legs: list[int]) -> pd.DataFrame:
    """What a driver does with each order on the `legs` at these positions, with the user's own columns.

    The `action` is to "load" or "unload" it at a depot, or to "deliver" or "collect" it. The index gives
    the row of `Tracking.orders`.
    """
    orders, rides, listed = tracking.orders, tracking.order_rides, tracking.instance.orders
    assert orders is not None and listed is not None
    rides = rides[rides["on"].isin(legs)]
    pickup = orders["kind"].to_numpy(object)[rides["part"]] == "pickup"
    sides = (
        ("on", "depart", "origin", np.where(pickup & rides["initial"], "collect", "load")),
        ("off", "arrive", "destination", np.where(~pickup & rides["final"], "deliver", "unload")),
    )
    stops = pd.concat(
        tracking.legs.iloc[rides[side]][[*_TRIP, time, hub]]
        .set_axis([*_TRIP, "time", "hub"], axis=1)
        .assign(
            action=action,
            part=rides["part"].array,
            leg=rides[side].array,
            side=side == "off",
            off=rides["off"].array,
        )
        for side, time, hub, action in sides
    ).sort_values(["leg", "side", "off", "part"], ignore_index=True)
    part = stops["part"].to_numpy()
    own = (
        orders[["order", "share", *["window"] * (WINDOW_COLUMNS[0] in listed)]]
        .iloc[part]
        .reset_index(drop=True)
    )
    theirs = listed.drop(columns=[*ORDER_KEYS, *ORDER_FIGURES[1:]], errors="ignore")  # the load stays
    theirs = theirs.iloc[tracking.parts["row"].to_numpy()[part]].reset_index(drop=True)
    return beside(stops[[*_TRIP, "time", "hub", "action"]].join(own), theirs).set_axis(part)
