"""The rules of a timetable, judged from the tables alone. docs/timetables.md lists them.

Like the plans' checker, on which it builds, this uses nothing of the numbered network or of any method.
"""

import math
from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from evrp.network.instance import Instance
from evrp.results.checker import Judge, compare, false_claims, total

_SLACK = 2e-5  # hours: two times, each cut off after five decimals
_COLUMNS = {
    "vehicles": ["vehicle", "kind", "hub"],
    "legs": ["leg", "period", "vehicle", "trip", "origin", "destination", "depart", "arrive"],
    "loads": ["period", "legs", "containers"],
}
_FIGURES = ("depart", "arrive", "containers")
_LEG = "leg {leg} ({origin}>{destination}) in period {period}"
_TRIP = "trip {trip} of {vehicle} in period {period}"
_LOAD = "the load on {legs} in period {period}"


def check_timetable(instance: Instance, timetable: Any) -> list[str]:
    """The rules that a Timetable, or anything with its three tables, breaks on `instance`."""
    return audit_timetable(instance, timetable)[0]


def audit_timetable(instance: Instance, timetable: Any) -> tuple[list[str], float]:
    """The broken rules, and the cost recomputed. Tables that make no sense are not judged further."""
    if lacking := [
        f"{name}: there is no column {', '.join(missing)}"
        for name, columns in _COLUMNS.items()
        if (missing := [column for column in columns if column not in getattr(timetable, name, ())])
    ]:
        return lacking, math.nan
    vehicles, legs, loads = (_plain(getattr(timetable, name)[columns]) for name, columns in _COLUMNS.items())
    summary = getattr(timetable, "summary", None) or {}
    options = summary.get("options")
    options = options if isinstance(options, Mapping) else {}

    legs = in_driving_order(legs, vehicles)
    driven = legs[legs["vehicle"] != ""]
    trips = _trips(driven)
    listed = SimpleNamespace(routes=getattr(timetable, "routes", None), services=trips)
    judge = _Judge(instance, listed, options.get("max_stops"))
    if not judge.makes_sense(vehicles, legs, loads):
        return judge.broken, math.nan
    legs["hours"], legs["kind"] = (
        judge.hours(legs),
        legs["vehicle"].map(vehicles.set_index("vehicle")["kind"]),
    )
    judge.starts(vehicles)
    judge.trips(trips, vehicles, options.get("repositioning", True))
    judge.drives(driven, vehicles, options.get("cyclic", False))
    judge.times(legs)
    legs["aboard"], figures = judge.loads(loads, legs, options.get("relays", True))
    judge.room(legs)
    cost = judge.price(vehicles, legs, trips) + figures["handling_cost"]
    figures |= {f"{kind}s": int((vehicles["kind"] == kind).sum()) for kind in ("truck", "van")}
    claims = (claim.replace(" plan ", " timetable ") for claim in false_claims(summary, cost, figures))
    return [*judge.broken, *claims], cost


def in_driving_order(legs: pd.DataFrame, vehicles: pd.DataFrame) -> pd.DataFrame:
    """By vehicle, period and time, and then those on demand. Legs that take no time go by their numbers."""
    names = pd.Index(pd.concat([vehicles["vehicle"], legs["vehicle"]]).unique())
    vehicle = np.where(legs["vehicle"] == "", len(names), names.get_indexer(pd.Index(legs["vehicle"])))
    period = pd.factorize(legs["period"], sort=True)[0]
    number = pd.to_numeric(legs["leg"], errors="coerce")
    order = np.lexsort((number, legs["arrive"], legs["depart"], period, vehicle))
    return legs.iloc[order].reset_index(drop=True)


def rides_of(loads: pd.DataFrame, legs: pd.DataFrame) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each leg of each load: the load's position, the leg's id, and its position in `legs` or -1."""
    chains = loads["legs"].tolist()
    load = np.repeat(np.arange(len(chains)), [chain.count(">") + 1 for chain in chains])
    ids = np.array(">".join(chains).split(">") if chains else [], object)
    name = pd.factorize(np.r_[legs["leg"].astype("str").to_numpy(object), ids])[0]
    period = pd.factorize(pd.concat([legs["period"], loads["period"].iloc[load]]))[0]
    key = period * len(name) + name
    return load, ids, pd.Index(key[: len(legs)]).get_indexer(pd.Index(key[len(legs) :]))


def _plain(table: pd.DataFrame) -> pd.DataFrame:
    """Figures as floats, and ids as text with "" for none."""

    def plain(column: pd.Series) -> pd.Series:
        if column.name in _FIGURES:
            return pd.to_numeric(column, errors="coerce").astype(float)
        if column.dtype.kind == "f" and (column.dropna() % 1 == 0).all():  # as pandas reads ids with blanks
            column = column.astype("Int64")
        return column if column.name == "period" else column.astype("str").fillna("")

    return pd.DataFrame({name: plain(column) for name, column in table.reset_index(drop=True).items()})


def _follows(rows: pd.DataFrame, *keys: str) -> np.ndarray:
    """Which rows agree in `keys` with the row above."""
    same = np.arange(len(rows)) > 0
    for key in keys:
        values = pd.factorize(rows[key])[0]
        same[1:] &= values[1:] == values[:-1]
    return same


def _trips(driven: pd.DataFrame) -> pd.DataFrame:
    """Each unbroken run of a vehicle's legs that share a trip, with its `stops`."""
    begins = ~_follows(driven, "vehicle", "period", "trip")
    origin, destination = (driven[side].to_numpy(object) for side in ("origin", "destination"))
    steps = np.where(begins, origin, "") + ">" + destination
    return driven.loc[begins, ["vehicle", "period", "trip", "origin"]].assign(
        stops=pd.array(np.add.reduceat(steps, np.flatnonzero(begins)), "str"),
        destination=pd.array(destination[np.roll(begins, -1)], "str"),
    )


class _Judge(Judge):
    """`legs` and `driven` are in driving order."""

    def makes_sense(self, vehicles: pd.DataFrame, legs: pd.DataFrame, loads: pd.DataFrame) -> bool:
        """Whether every name, time and amount is one that the rules can be applied to."""
        before, periods = len(self.broken), self.instance.periods
        own = legs["vehicle"] != ""
        for rows, wrong, message in (
            (vehicles, vehicles["vehicle"] == "", "vehicles: a {kind} at {hub} has no name"),
            (vehicles, vehicles["vehicle"].duplicated(), "vehicles: {vehicle} is listed twice"),
            (
                vehicles,
                ~vehicles["kind"].isin(["truck", "van"]),
                "vehicles: {vehicle} is a {kind!r}, not a truck or a van",
            ),
            (
                vehicles,
                ~vehicles["hub"].isin(self.hubs.index),
                "vehicles: {vehicle} starts at {hub!r}, which is not a hub of the instance",
            ),
            (legs, legs["leg"] == "", "legs: a leg {origin}>{destination} in period {period} has no id"),
            (legs, legs.duplicated(["period", "leg"]), f"legs: {_LEG} has the id of another"),
            (legs, ~legs["period"].isin(periods), f"legs: {_LEG} is not in the instance's horizon"),
            (
                legs,
                own & ~legs["vehicle"].isin(vehicles["vehicle"]),
                f"legs: {_LEG} is driven by {{vehicle}}, which is not among the vehicles",
            ),
            (legs, own != (legs["trip"] != ""), f"legs: {_LEG} needs both a vehicle and a trip, or neither"),
            (legs, ~np.isfinite(legs["depart"] + legs["arrive"]), f"legs: {_LEG} lacks a time in hours"),
            (loads, ~loads["period"].isin(periods), f"loads: {_LOAD} is not in the instance's horizon"),
            (
                loads,
                ~(loads["containers"].between(0, 2**53) & (loads["containers"] % 1 == 0)),
                f"loads: {_LOAD} has {{containers:.12g}} containers, not a whole number of 0 or more",
            ),
        ):
            self.note(rows[wrong], message)
        self.on_arcs(legs.drop_duplicates(["origin", "destination"]), "legs")
        return len(self.broken) == before

    def kind_at(self, hubs: pd.Series) -> pd.Series:
        """The kind of vehicle that each hub holds."""
        tier = self.hubs["tier"]
        kinds = {
            "gateway": "truck" if (tier == "local").any() else "van",
            "local": "van",
            "access": "vehicle",
        }
        return hubs.map(tier.map(kinds))

    def starts(self, vehicles: pd.DataFrame) -> None:
        """Rule 1: the first fleet."""
        self.note(
            vehicles[vehicles["kind"] != self.kind_at(vehicles["hub"])],
            "fleet: {vehicle} is a {kind}, and {hub} holds no {kind}s",
        )
        both = compare(vehicles.groupby("hub").size(), self.hubs["vehicles"])
        self.note(
            both[both["found"] > both["due"]],
            "fleet: {found:.0f} vehicles start at {hub}, which has {due:.0f}",
        )

    def trips(self, trips: pd.DataFrame, vehicles: pd.DataFrame, repositioning: bool) -> None:
        """Rule 1: each trip is a candidate route for its kind of vehicle."""
        self.note(
            trips[trips.duplicated(["vehicle", "period", "trip"])],
            f"route: {_TRIP} is interrupted by another trip",
        )
        known = trips["stops"].isin(self.candidates)
        trips = self.keep(trips, known, f"route: {_TRIP} drives {{stops}}, which is not a candidate route")
        trips = trips.assign(kind=trips["vehicle"].map(vehicles.set_index("vehicle")["kind"]))
        self.note(
            trips[trips["kind"] != self.kind_at(trips["origin"])],
            f"route: {_TRIP} drives {{stops}}, which is not a route for a {{kind}}",
        )
        if not repositioning:
            away = trips[trips["origin"] != trips["destination"]]
            self.note(away, f"repositioning is off, but {_TRIP} ends away from its start")

    def drives(self, driven: pd.DataFrame, vehicles: pd.DataFrame, cyclic: bool) -> None:
        """Rules 1 and 3: a vehicle sets out from where it stands, once it has stopped for long enough."""
        home, going_on = vehicles.set_index("vehicle")["hub"], _follows(driven, "vehicle")
        driven = driven.assign(
            stands=driven["destination"].shift().where(going_on, driven["vehicle"].map(home)),
            arrived=driven["arrive"].shift(),
        )
        self.note(
            driven[driven["origin"] != driven["stands"]],
            f"place: {{vehicle}} is to drive {_LEG}, but stands at {{stands}}",
        )
        self.stops(driven[_follows(driven, "vehicle", "period")], "stop: {vehicle}")
        if cyclic:
            last = driven[~np.roll(going_on, -1)].set_index("vehicle")["destination"]
            ends = last.reindex(home.index).fillna(home).rename("hub")
            both = compare(ends.value_counts(), home.value_counts())
            self.note(
                both[both["found"] != both["due"]],
                "cyclic: {hub} begins with {due:.0f} vehicles and ends with {found:.0f}",
            )

    def stops(self, legs: pd.DataFrame, who: str) -> None:
        """Rule 3, for legs that set out after having `arrived`."""
        own = legs["origin"].map(self.hubs.get("stop_minutes", {})).astype(float)
        legs = legs.assign(minutes=own.fillna(self.instance.parameters.stop_minutes))
        self.note(
            legs[legs["depart"] - legs["arrived"] < legs["minutes"] / 60 - _SLACK],
            f"{who} arrives at {{arrived:.5f}} and leaves on {_LEG} at {{depart:.5f}}, "
            "but must stay {minutes:g} minutes",
        )

    def times(self, legs: pd.DataFrame) -> None:
        """Rule 2."""
        shift = self.instance.parameters.shift_hours
        runs = f"{_LEG} runs from {{depart:.5f}} to {{arrive:.5f}}"
        self.note(
            legs[(legs["arrive"] - legs["depart"] - legs["hours"]).abs() > _SLACK],
            f"hours: {runs}, but takes {{hours:.5f}} hours",
        )
        self.note(
            legs[(legs["depart"] < -_SLACK) | (legs["arrive"] > shift + _SLACK)],
            f"shift: {runs}, outside the shift of 0 to {shift:g} hours",
        )

    def loads(self, loads: pd.DataFrame, legs: pd.DataFrame, relays: bool) -> tuple[Any, dict[str, float]]:
        """Rules 3 and 4 for containers. Gives how many are on each leg, and the metrics of handling."""
        load, ids, leg = rides_of(loads, legs)
        self.note(
            loads.iloc[load[leg < 0]].assign(leg=ids[leg < 0]),
            f"loads: {_LOAD} rides leg {{leg!r}}, which that period does not have",
        )
        sound = ~np.isin(load, load[leg < 0]) & (loads["containers"].to_numpy()[load] > 0)
        load, leg = load[sound], leg[sound]
        rides = legs[["leg", "period", "origin", "destination", "depart", "arrive"]].iloc[leg]
        rides = rides.assign(
            load=load,
            legs=loads["legs"].array[load],
            amount=loads["containers"].array[load],
            stands=rides["destination"].shift().array,
            arrived=rides["arrive"].shift().array,
        )
        going_on = _follows(rides, "load")
        onward = rides[going_on]
        self.note(
            onward[onward["origin"] != onward["stands"]],
            f"place: {_LOAD} is at {{stands}}, but leg {{leg}} leaves from {{origin}}",
        )
        self.stops(onward, "connection: the load on {legs}")

        paths = rides[~going_on].assign(destination=rides["destination"].array[~np.roll(going_on, -1)])
        both = compare(total(paths), total(self.instance.demand, "containers"))
        self.note(
            both[both["found"] != both["due"]],
            "demand: {origin} sends {found:.0f} containers to {destination} in period {period}, "
            "but the demand is {due:.0f}",
        )
        pickup, descent = self.climbs(paths)[np.cumsum(~going_on) - 1], self.descent(legs)[leg]
        relayed = rides.assign(way=np.where(pickup, "down", "up"))
        relayed = relayed[np.where(pickup, descent > 0, descent < 0)].drop_duplicates("load")
        if not relays:
            self.note(
                relayed, f"relays are off, but {_LOAD} goes {{way}} a tier on {{origin}}>{{destination}}"
            )
        moves = float(onward["amount"].sum())
        return np.bincount(leg, rides["amount"], len(legs)), {
            "handling_moves": moves,
            "handling_cost": self.instance.parameters.handling_cost * moves,
            "relay_pct": 100 * relayed["amount"].sum() / (paths["amount"].sum() or 1),
        }

    def room(self, legs: pd.DataFrame) -> None:
        """Rule 4: capacity."""
        rates = self.instance.parameters
        room = legs["kind"].map({"truck": rates.truck_capacity, "van": rates.van_capacity})
        legs = legs.assign(room=room.astype(float))
        self.note(
            legs[legs["aboard"] > legs["room"]],
            f"capacity: {_LEG} carries {{aboard:.0f}} containers, but {{vehicle}} holds {{room:.0f}}",
        )

    def price(self, vehicles: pd.DataFrame, legs: pd.DataFrame, trips: pd.DataFrame) -> float:
        """Rule 5, but for handling."""
        rates = self.instance.parameters
        hourly = (
            legs["kind"]
            .map({"truck": rates.truck_cost_per_hour, "van": rates.van_cost_per_hour})
            .astype(float)
        )
        hourly = hourly.fillna(rates.on_demand_cost_per_hour * legs["aboard"])
        daily = np.where(vehicles["kind"] == "truck", rates.truck_cost_per_day, rates.van_cost_per_day)
        return float(
            math.fsum(hourly * legs["hours"])
            + rates.reposition_cost * (trips["origin"] != trips["destination"]).sum()
            + daily.sum() * len(self.instance.periods) / rates.periods_per_day
        )
