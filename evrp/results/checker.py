"""The rules of a plan, judged from the tables alone.

Nothing here uses the formulation, its numbered network or its distances, so a slip there shows here.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.network.instance import TIERS, Instance

_SHOWN = 10  # cases of one broken rule
_ARC = ["origin", "destination"]
_COLUMNS = {
    "services": ["period", "stops", "vehicles"],
    "shipments": ["period", "path", "containers"],
    "on_demand": ["period", *_ARC, "containers"],
    "fleet": ["period", "hub", "vehicles"],
}


class Tables(Protocol):
    """A Plan, or a plan folder's tables. `fleet`, `routes` and `summary` are checked if they are there."""

    @property
    def services(self) -> pd.DataFrame: ...
    @property
    def shipments(self) -> pd.DataFrame: ...
    @property
    def on_demand(self) -> pd.DataFrame: ...


def check(instance: Instance, plan: Tables) -> list[str]:
    """The rules that `plan` breaks on `instance`, in words. An empty list means that it is valid."""
    return audit(instance, plan)[0]


def audit(instance: Instance, plan: Tables) -> tuple[list[str], float]:
    """The broken rules, and the cost recomputed from the rows that make sense."""
    if not isinstance(instance, Instance) or not hasattr(plan, "services"):
        raise InputError("check takes an Instance and then a Plan: see evrp.read and evrp.read_plan")
    summary = getattr(plan, "summary", None) or {}
    options = summary.get("options")
    options = options if isinstance(options, Mapping) else {}
    judge = Judge(instance, plan, options.get("max_stops"))
    services = judge.services(repositioning=options.get("repositioning", True))
    on_demand = judge.on_arcs(judge.rows("on_demand"), "on_demand")
    load, handling = judge.shipments(relays=options.get("relays", True))
    if not options.get("relays", True):
        # In a period with pickups, such a hire may be for them. The shipments show any delivery on it.
        collecting = on_demand["period"].isin(instance.demand["period"][judge.climbs(instance.demand)])
        hired = on_demand[judge.climbs(on_demand) & ~collecting & (on_demand["amount"] > 0)]
        judge.note(hired, "relays are off, but {origin}>{destination} is hired in period {period}")
    judge.capacity(load, services, on_demand)
    judge.fleet(services, cyclic=options.get("cyclic", False))
    cost = judge.cost(services, on_demand) + handling["handling_cost"]
    return judge.broken + list(false_claims(summary, cost, handling) if summary else ()), cost


class Judge:
    """Each step notes what is broken, and hands on only the rows that the next step can use."""

    def __init__(self, instance: Instance, plan: Tables, max_stops: Any) -> None:
        self.instance, self.plan = instance, plan
        self.hubs = instance.hubs.set_index("hub")
        self.broken: list[str] = []
        if max_stops is not None and not (_is_number(max_stops) and max_stops >= 1 and max_stops % 1 == 0):
            self.broken.append(f"max_stops: the summary says {max_stops!r}, not a whole number of 1 or more")
            max_stops = None
        self.candidates, allowed = self.routes(max_stops or instance.parameters.max_stops)
        self.route_legs = _legs(allowed)
        self.arcs = pd.MultiIndex.from_frame(self.route_legs[_ARC].drop_duplicates())

    def note(self, cases: pd.DataFrame, message: str) -> None:
        self.broken += [message.format(**case) for case in cases.head(_SHOWN).to_dict("records")]
        if len(cases) > _SHOWN:
            self.broken[-1] += f" (and {len(cases) - _SHOWN:,} more like it)"

    def keep(self, rows: pd.DataFrame, good: Any, message: str) -> pd.DataFrame:
        self.note(rows[~good], message)
        return rows[good]

    def rows(self, name: str) -> pd.DataFrame:
        """A table's rows with a known period and a whole amount, which is renamed `amount`."""
        columns, table = _COLUMNS[name], getattr(self.plan, name)
        if missing := [column for column in columns if column not in table]:
            self.broken.append(f"{name}: there is no column {', '.join(missing)}")
            table = pd.DataFrame(columns=columns)
        *keys, unit = columns
        rows = table[keys].reset_index(drop=True).fillna("").astype(dict.fromkeys(keys[1:], "str"))
        rows["amount"] = pd.to_numeric(table[unit], errors="coerce").astype(float).to_numpy()
        where = ">".join(f"{{{key}}}" for key in keys[1:])
        known = rows["period"].isin(self.instance.periods)
        rows = self.keep(
            rows, known, f"{name}: period {{period}} of {where} is not in the instance's horizon"
        )
        rows = self.keep(
            rows,
            rows["amount"].between(0, 2**53) & (rows["amount"] % 1 == 0),
            f"{name}: {where} has {{amount:.12g}} {unit} in period {{period}}, "
            "not a whole number of 0 or more",
        )
        return rows.astype({"period": pd.Index(self.instance.periods).dtype})

    def on_arcs(self, legs: pd.DataFrame, name: str) -> pd.DataFrame:
        real = pd.MultiIndex.from_frame(legs[_ARC]).isin(self.arcs)
        return self.keep(legs, real, name + ": {origin}>{destination} is not a leg of any candidate route")

    def routes(self, max_stops: int) -> tuple[pd.Series, pd.Series]:
        """The plan's candidates, and the routes whose legs are arcs: those and the instance's.

        Above two stops a plan may bring routes of its own. If it lists none, they are those that it drives.
        """
        own = self.instance.routes["stops"]
        if max_stops == 1:
            own = own[own.str.count(">") <= 2]
        listed = getattr(self.plan, "routes", None)
        if listed is not None and "stops" not in listed:
            self.broken.append("routes: there is no column stops")
            listed = None
        if listed is None and (max_stops <= 2 or "stops" not in self.plan.services):
            return own, own
        name, table = ("services", self.plan.services) if listed is None else ("routes", listed)
        stops = table["stops"].fillna("").astype("str").drop_duplicates()
        extra, tier = stops[~_among(stops, own)].tolist(), self.hubs["tier"].to_dict()
        two_tier = "local" not in tier.values()
        faults = [_tour_fault(route.split(">"), tier, two_tier, max_stops) for route in extra]
        judged = pd.DataFrame({"stops": extra, "fault": faults}, dtype="str")
        tours = self.keep(
            judged, judged["fault"] == "", name + ": {stops} is not a route of the instance{fault}"
        )
        allowed = pd.concat([own, tours["stops"]])
        return allowed if listed is None else stops[_among(stops, allowed)], allowed

    def services(self, repositioning: bool) -> pd.DataFrame:
        rows = self.rows("services")
        known = _among(rows["stops"], self.candidates)
        rows = self.keep(rows, known, "services: {stops} in period {period} is not a candidate route")
        rows = _with_ends(rows[rows["amount"] > 0], "stops")
        if not repositioning:
            away = rows[rows["origin"] != rows["destination"]]
            self.note(away, "repositioning is off, but {stops} in period {period} ends away from its start")
        tier = self.hubs["tier"]
        return rows.assign(truck=(rows["origin"].map(tier) == "gateway") & (tier == "local").any())

    def climbs(self, legs: pd.DataFrame) -> np.ndarray:
        """Which legs, or whole paths, lead up a tier."""
        return self.descent(legs) < 0

    def descent(self, legs: pd.DataFrame) -> np.ndarray:
        """How many tiers each leg or whole path leads down. NaN if one of its ends is no hub."""
        depth = self.hubs["tier"].map(TIERS.index)
        coded = (pd.factorize(legs[side], use_na_sentinel=False) for side in _ARC)
        start, end = (depth.reindex(hubs).to_numpy(float)[codes] for codes, hubs in coded)
        return end - start

    def shipments(self, relays: bool) -> tuple[pd.Series, dict[str, float]]:
        """Constraint (2). Gives the containers on each arc in each period, and the metrics of handling."""
        rows = _with_ends(self.rows("shipments"), "path")
        rows = self.keep(
            rows,
            abs(self.descent(rows)) == len(TIERS) - 1,
            "shipments: {path} does not lead from a gateway to an access hub, or back",
        )
        both = compare(total(rows), total(self.instance.demand, "containers"))
        self.note(
            both[both["found"] != both["due"]],
            "demand: {origin} sends {found:.0f} containers to {destination} in period {period}, "
            "but the demand is {due:.0f}",
        )
        legs = _legs(rows["path"])
        self.on_arcs(legs.drop_duplicates(_ARC), "shipments")
        load = total(rows[["period", "path", "amount"]].merge(legs, left_on="path", right_on="walk"))
        pickup, descent = self.climbs(rows), self.descent(legs)
        up, down = (_among(rows["path"], legs["walk"][against]) for against in (descent < 0, descent > 0))
        relayed = rows.assign(way=np.where(pickup, "down", "up"))
        relayed = relayed[np.where(pickup, down, up) & (rows["amount"] > 0)]
        if not relays:
            self.note(relayed, "relays are off, but {path} in period {period} goes {way} a tier")
        moves = float(load.sum() - rows["amount"].sum())
        handling = {
            "handling_moves": moves,
            "handling_cost": self.instance.parameters.handling_cost * moves,
            "relay_pct": 100 * relayed["amount"].sum() / (rows["amount"].sum() or 1),
        }
        return load[load.index.droplevel("period").isin(self.arcs)], handling

    def capacity(self, load: pd.Series, services: pd.DataFrame, on_demand: pd.DataFrame) -> None:
        """Constraints (3) and (4). A route offers its room once on an arc, however often it drives it."""
        rates = self.instance.parameters
        room = services["amount"] * np.where(services["truck"], rates.truck_capacity, rates.van_capacity)
        offered = services[["period", "stops"]].assign(amount=room)
        offered = offered.merge(self.route_legs.drop_duplicates(), left_on="stops", right_on="walk")
        both = compare(load, total(pd.concat([offered, on_demand])))
        self.note(
            both[both["found"] > both["due"]],
            "capacity: {origin}>{destination} carries {found:.0f} containers in period {period}, "
            "but its vehicles and on-demand transport take {due:.0f}",
        )

    def fleet(self, services: pd.DataFrame, cyclic: bool) -> None:
        """Constraints (5) to (10)."""
        first = self.hubs.loc[self.hubs["tier"] != "access", "vehicles"]
        grid = pd.MultiIndex.from_product([self.instance.periods, first.index], names=["period", "hub"])
        leaving, arriving = (
            services.groupby(["period", side])["amount"].sum().reindex(grid, fill_value=0) for side in _ARC
        )
        change = (arriving - leaving).to_numpy().reshape(-1, len(first))
        levels = np.vstack([first.to_numpy(float), change]).cumsum(axis=0)
        on_hand = pd.Series(levels[:-1].ravel(), grid)
        both = compare(leaving, on_hand)
        self.note(
            both[both["found"] > both["due"].clip(lower=0)],
            "fleet: {hub} sends out {found:.0f} vehicles in period {period}, but has {due:.0f}",
        )
        if cyclic:
            ends = first.reset_index().assign(last=levels[-1])
            self.note(
                ends[ends["last"] != ends["vehicles"]],
                "cyclic: {hub} begins with {vehicles} vehicles and ends with {last:.0f}",
            )
        if getattr(self.plan, "fleet", None) is not None:
            rows = self.rows("fleet")
            known = rows["hub"].isin(self.hubs.index)
            rows = self.keep(rows, known, "fleet: {hub} in period {period} is not a hub of the instance")
            both = compare(rows.groupby(["period", "hub"])["amount"].sum(), on_hand)
            self.note(
                both[both["found"] != both["due"]],
                "fleet: the table gives {hub} {found:.0f} vehicles in period {period}, "
                "but the services leave it {due:.0f}",
            )

    def cost(self, services: pd.DataFrame, on_demand: pd.DataFrame) -> float:
        """Objective (1)."""
        rates = self.instance.parameters
        hours = pd.Series(self.hours(self.route_legs)).groupby(self.route_legs["walk"]).sum()
        rate = np.where(services["truck"], rates.truck_cost_per_hour, rates.van_cost_per_hour)
        away = (services["origin"] != services["destination"]).to_numpy(bool)
        each = rate * hours[services["stops"]].to_numpy() + rates.reposition_cost * away
        hired = rates.on_demand_cost_per_hour * self.hours(on_demand)
        return math.fsum(each * services["amount"]) + math.fsum(hired * on_demand["amount"])

    def hours(self, legs: pd.DataFrame) -> np.ndarray:
        planar = "x" in self.hubs
        place = self.hubs[["x", "y"] if planar else ["lat", "lon"]]
        one, other = (place.loc[legs[side]].to_numpy(float).T for side in _ARC)
        if planar:
            straight = np.hypot(*(one - other))
        else:
            north, east = np.sin(np.radians(other - one) / 2) ** 2
            haversine = north + np.cos(np.radians(one[0])) * np.cos(np.radians(other[0])) * east
            straight = 2 * 3958.8 * np.arcsin(np.sqrt(haversine.clip(0, 1)))
        rates, roads = self.instance.parameters, self.instance.arcs
        if roads is None or roads.empty or legs.empty:
            return straight * rates.circuity / rates.speed_mph
        given = legs[_ARC].merge(roads, how="left", on=_ARC)[["miles", "hours"]].to_numpy(float).T
        miles = np.where(np.isnan(given[0]), straight * rates.circuity, given[0])
        return np.where(np.isnan(given[1]), miles / rates.speed_mph, given[1])


def _tour_fault(hubs: list[str], tier: dict[Any, str], two_tier: bool, max_stops: int) -> str:
    """Why a plan may not add this route to the instance's, or "" if it may."""
    tiers = [tier.get(hub) for hub in hubs]
    served = {"gateway": "access"} if two_tier else {"gateway": "local", "local": "access"}
    if len(hubs) - 2 > max_stops:
        return f": it has {len(hubs) - 2} stops, and max_stops is {max_stops}"
    if max_stops <= 2:
        return ": a plan may add routes only if max_stops is above 2"
    if None in tiers:
        return f": there is no hub {hubs[tiers.index(None)]!r}"
    if len(hubs) < 2 or any(one == other for one, other in pairwise(hubs)):
        return ": each leg must join two hubs"
    if tiers[0] not in served or tiers[-1] != tiers[0]:
        return ": it must start and end at hubs of one tier that holds vehicles"
    if not set(tiers) <= {tiers[0], served[tiers[0]]}:
        return f": from a {tiers[0]} hub it may visit only {tiers[0]} and {served[tiers[0]]} hubs"
    return ""


def _among(texts: pd.Series, known: pd.Series) -> pd.Series:
    """`isin`, which is many times slower on pandas' own type for text."""
    return texts.astype(object).isin(known.astype(object))


def _legs(walks: pd.Series) -> pd.DataFrame:
    """`walk, origin, destination` for each leg of each distinct walk."""
    distinct = walks.drop_duplicates()
    texts = distinct.tolist()
    hubs = pd.Series(">".join(texts).split(">") if texts else [], dtype="str").array
    walk = np.repeat(np.arange(len(texts)), [text.count(">") + 1 for text in texts])
    at = np.flatnonzero(walk[:-1] == walk[1:])
    return pd.DataFrame({"walk": distinct.array[walk[at]], "origin": hubs[at], "destination": hubs[at + 1]})


def _with_ends(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    walks = rows[column].tolist()
    return rows.assign(
        origin=pd.array([walk.partition(">")[0] for walk in walks], "str"),
        destination=pd.array([walk.rpartition(">")[2] for walk in walks], "str"),
    )


def total(rows: pd.DataFrame, column: str = "amount") -> pd.Series:
    return rows.groupby(["period", *_ARC])[column].sum()


def compare(found: pd.Series, due: pd.Series) -> pd.DataFrame:
    found, due = found.align(due, fill_value=0)
    return pd.DataFrame({"found": found, "due": due}).reset_index()


def false_claims(
    summary: Mapping[str, Any], cost: float, figures: Mapping[str, float] | None = None
) -> Iterator[str]:
    def near(claim: Any, truth: float) -> bool:
        return _is_number(claim) and math.isclose(claim, truth, rel_tol=1e-7, abs_tol=1e-4)

    if "cost" in summary and not near(summary["cost"], cost):
        yield f"cost: the summary says {summary['cost']!r}, but the plan costs {cost:.4f}"
    metrics = summary.get("metrics")
    if isinstance(metrics, Mapping) and not near(metrics.get("total_cost", cost), cost):
        yield f"cost: the metrics say {metrics['total_cost']!r}, but the plan costs {cost:.4f}"
    for name, truth in (figures or {}).items():
        if isinstance(metrics, Mapping) and not near(metrics.get(name, truth), truth):
            yield f"{name}: the metrics say {metrics[name]!r}, but the shipments give {truth:.10g}"
    bound: Any = summary.get("lower_bound")
    gap = summary.get("gap")
    if bound is None:
        if gap is not None:
            yield f"gap: the summary says {gap!r}, but has no lower bound"
    elif not _is_number(bound) or not (bound <= cost or near(bound, cost)):
        yield f"lower bound: the summary says {bound!r}, but this plan costs only {cost:.4f}"
    elif "gap" in summary and not near(gap, true_gap := (cost - bound) / cost if cost else 0.0):
        yield f"gap: the summary says {gap!r}, but the cost and lower bound give {true_gap:.6f}"


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
