"""The user's depots, and the local and access hubs that the user already has."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.grid import Grid
from evrp.files.cells.headers import looks_like_figure, match_header
from evrp.files.cells.numbers import is_number
from evrp.files.cells.table import Report, as_text, each, is_missing, quoted, some
from evrp.files.cells.words import squeeze, words
from evrp.files.orders import marks
from evrp.files.orders.lexicon import DEPOT, DEPOT_TYPES, ID, KIND, NAME, PLATE, STOP_TYPES, VEHICLE, is_id
from evrp.files.orders.places import cast_places, decimal_mark, drop_totals, read_places
from evrp.files.orders.roles import PARTIAL, PLACES, Answers, Offer, Roles
from evrp.files.tables.hubs import read_extras, read_ids, read_vehicles, tier_named
from evrp.network.instance import TIERS

_FLEETS = ("vehicles", "trucks", "vans")
_PLAIN = ("tier", *_FLEETS, "area", "cell", "stop_minutes", "cost_per_day")  # roles that a header alone gives
_SITE = DEPOT | {"site", "location", "store", "branch", "node", "stop"}


class Sites:
    """`hubs` has `hub, tier` and coordinates, and `area` and `cell`, which may be blank.

    `names` leads from every id, code and name that the user gave a depot to its id, open or not.
    """

    def __init__(self, grids: dict[str, Grid], answers: Answers, unit: str | None, report: Report) -> None:
        self.lists = [
            _List(Roles(name, grids[name], answers, report), unit)
            for name in ("depots", "hubs")
            if name in grids
        ]
        report.raise_problems()
        if self.lists[0].hubs.empty:
            raise InputError(f"{grids['depots'].source}: there are no depots that are open: add at least one")
        if len({"lat" in part.hubs for part in self.lists}) > 1:
            raise InputError("the depots and the hubs must both have lat and lon, or both have x and y")
        self.names: dict[str, str] = {}
        for part in self.lists:
            self.names = dict(part.names()) | self.names

    def settle(self, named: Collection[str]) -> None:
        """Decide which rows are hubs, given the depots that some order names."""
        hubs = pd.concat([part.settled(named) for part in self.lists], ignore_index=True)
        places = [axis for axis in PLACES if axis in hubs]
        self._kept = ~hubs.duplicated(["hub", "tier", *places])  # a list of all hubs has the depots too
        self.hubs = hubs = hubs[self._kept]
        if len(twice := hubs["hub"][hubs["hub"].duplicated()]):
            raise InputError(f"{some(twice)}: both a depot and another hub: give each its own id")
        if not (hubs["tier"] == "gateway").any():
            raise InputError(
                f"{self.lists[0].table.source}: there are no depots that are open: add at least one"
            )

    @property
    def has_vans_alone(self) -> bool:
        """Whether the depots list vans and no trucks, as in a network with two tiers."""
        return "vans" in self.lists[0].table and "trucks" not in self.lists[0].table

    def vehicles(self, two_tier: bool) -> pd.Series:
        """The fleet of each of `hubs`, or NaN."""
        fleets = [read_vehicles(part.table, part.hubs["tier"], two_tier) for part in self.lists]
        depots = self.lists[0].hubs.query("tier == 'gateway'")["hub"]
        if 0 < (blank := fleets[0][depots.index].isna()).sum() < len(depots):
            self.lists[0].table.warn(
                f"{quoted(depots[blank])} has a blank for its vehicles, and gets as many as it needs: "
                "write 0 if it has none"
            )
        return pd.concat(fleets, ignore_index=True)[self._kept]


class _List:
    """One table of sites. `hubs` and `table` have a row for each, though the user's may be for vehicles."""

    def __init__(self, roles: Roles, unit: str | None) -> None:
        self.roles, self.usual = roles, "gateway" if roles.name == "depots" else "access"
        self._ids = _cast(roles, unit)
        self._closed = marks.left_out(roles)
        self._closed_names = {name for at in self._ids for name in roles.text(at)[self._closed]} - {""}
        roles.keep(~self._closed)
        whole = roles.whole(roles.report, roles.rows)
        whole.mark = decimal_mark(roles)
        places = read_places(roles, whole, unit)
        self.table = table = roles.table(
            whole, hub=roles.one("id"), **{role: roles.one(role) for role in ("name", *_PLAIN)}
        )
        if (at := roles.one("vehicle")) is not None and not places.empty:
            counts = (
                places.assign(vehicle=roles.text(at)).groupby(list(places))["vehicle"].transform("nunique")
            )
            places = places.drop_duplicates()
            fleet = "vehicles" if {"truck", "lorry", "lkw"} & {*roles.words[at]} else "vans"
            table.cells = table.cells.assign(**{fleet: counts}).loc[places.index]
            table.note(
                f"each row is a vehicle: there are {counts[places.index].sum():,.0f}, at {len(places):,} "
                "place(s)"
            )
        elif roles.name == "depots" and "vehicle" not in roles.named and places.dropna().duplicated().any():
            table.warn(
                f"row(s) {some(places.index[places.duplicated()])} repeat an earlier depot's place: if each "
                f"row is a vehicle, say {roles.flag('vehicle')}"
            )
        if "hub" not in table and "name" not in table:
            table.cells["hub"] = [
                f"{roles.name[0].upper()}{number + 1}" for number in range(len(table.cells))
            ]
            table.note(f"there are no ids, so the rows are named {some(table.cells['hub'])}")
        texts = {name: table.text(name) for name in ("area", "cell")}
        self.hubs = places.assign(hub=read_ids(table), tier=each(table.text("tier"), self._tier), **texts)

    def _tier(self, text: str) -> str | None:
        """A tier, "skip", or None for a type that we do not know."""
        if said := self.roles.answers.meaning(text, *TIERS, "skip"):
            return said
        with suppress(ValueError):
            return tier_named(text)
        parts = {*words(text), squeeze(text)}
        if is_missing(text) or (
            parts & (STOP_TYPES if self.usual == "access" else DEPOT_TYPES) and not parts & {"micro"}
        ):
            return self.usual if self.usual == "access" or not parts & STOP_TYPES else None
        return None

    def names(self) -> Iterator[tuple[str, str]]:
        """The names that only one depot has, and last the ids. Those that we made up are none of these."""
        yield from ((name, name) for name in self._closed_names)
        depots = self.hubs["hub"][
            self.hubs["tier"].isin(["gateway", "skip"])
            | (self.hubs["tier"].isna() & (self.usual == "gateway"))
        ]
        for at in reversed(self._ids):
            texts = self.roles.text(at).loc[depots.index]
            distinct = ~texts.duplicated(keep=False) & (texts != "")
            yield from zip(texts[distinct], depots[distinct], strict=True)

    def settled(self, named: Collection[str]) -> pd.DataFrame:
        """A site of an unknown type is a depot only if an order names it, or if none is known to be one."""
        hubs, types, at = self.hubs, self.table.text("tier"), self.roles.one("tier")
        unknown = hubs["tier"].isna()
        is_stop = each(types, lambda text: bool(STOP_TYPES & {*words(text), squeeze(text)}), bool)
        has_depots = self.usual == "gateway" and (hubs["tier"] == "gateway").any()
        is_usual = hubs["hub"].isin(named) | (not has_depots and (~is_stop | is_stop.all()))
        hubs["tier"] = hubs["tier"].fillna(is_usual.map({True: self.usual, False: "skip"})).astype("str")
        for tier, outcome in ((self.usual, f"taken for {self.roles.name}"), ("skip", "left out")):
            if at is not None and (rows := unknown & (hubs["tier"] == tier)).any():
                outcome = f"{quoted(hubs['hub'][rows])} is {outcome}"
                marks.warn_of_values(self.roles, at, list(types[rows].unique()), outcome, (*TIERS, "skip"))
        self.hubs = hubs[hubs["tier"] != "skip"]
        self.table.cells = self.table.cells.loc[self.hubs.index]
        if "cost_per_day" in self.table and not (self.hubs["tier"] == "local").any():  # it may be a vehicle's
            self.table.warn(
                f"{self.table.headers['cost_per_day']!r} is not used: only a local hub has a rent"
            )
            del self.table.cells["cost_per_day"]
        return self.hubs.assign(**read_extras(self.table, self.hubs["tier"]))


def _cast(roles: Roles, unit: str | None) -> list[int]:
    """Give the roles, and return the columns by which an order may name a site, the id's first."""
    for role in (*PLACES, "depot"):  # what was named for the orders holds here too, if the header is here
        header, own = roles.answers.columns.get(f"orders.{role}", ""), "id" if role == "depot" else role
        found = roles.find(header)
        if own not in roles.at and found and (own != "id" or roles.text(found[0]).is_unique):
            roles.settle(own, header)
    cast_places(roles, unit)
    drop_totals(roles)
    marks.cast_statuses(roles)
    offers: dict[str, list[Offer]] = {role: [] for role in ("vehicle", "id", "name", *_PLAIN)}
    for at, parts in roles.free():
        match = match_header("depots", roles.labels[at])
        name, rank = (match.name, match.rank) if match else ("", 9)
        if (guess := _vehicle_evidence(roles, at, parts)) is not None:
            offers["vehicle"].append(Offer(bool(guess), (at,), guess))
        elif name == "hub" or (parts & ID and parts <= ID | _SITE):
            offers["id"].append(Offer((not roles.text(at).is_unique, rank if name == "hub" else 9), (at,)))
        elif name == "name" or (parts and parts <= NAME | _SITE):
            offers["name"].append(Offer(rank, (at,)))
        elif name in _PLAIN or (parts & KIND and parts <= KIND | _SITE):
            offers[name or "tier"].append(
                Offer(rank, (at,), PARTIAL * (name in _FLEETS and is_id(roles.words[at])))
            )
    has_fleet = any(offers[role] or roles.at.get(role) for role in _FLEETS)
    if roles.give("vehicle", [] if has_fleet else offers.pop("vehicle")):  # a type or a name is the vehicle's
        offers["tier"] = []
        for role in ("id", "name"):
            offers[role] = [offer for offer in offers[role] if _SITE & {*roles.words[offer.columns[0]]}]
    elif not (offers["id"] or offers["name"] or "id" in roles.at or roles.at.get("name")):
        taken = {offer.columns[0] for found in offers.values() for offer in found}
        offers["id"] = [
            Offer(not parts & (ID | NAME), (at,), "its cells, which all differ")
            for at, parts in roles.free()
            if at not in taken
            and roles.text(at).is_unique
            and (parts & ID or not roles.mostly(at, is_number))
            and not roles.text(at).str.contains(r"^$|[>\x00-\x1f]").any()
        ]
    for role in ("id", "name", *_PLAIN):
        roles.give(role, offers[role], matters=role in _PLAIN)
    if len(offers["id"]) > 1 and "id" not in roles.named:
        roles.note(
            f"the id is taken from {roles.quote(roles.at['id'])}, and orders may also use the other ids"
        )
    roles.doubt(
        "tier",
        lambda _, parts: parts & KIND and not parts & VEHICLE and not roles.at.get("vehicle"),
        "a kind of site",
    )
    roles.doubt(
        "vans",
        lambda at, _: looks_like_figure("depots", roles.labels[at]) and roles.mostly(at, is_number),
        "a fleet (a van's capacity is --van-load)",
    )
    others = [offer.columns[0] for role in ("id", "name") for offer in offers[role]]
    return list(dict.fromkeys([*roles.at.get("id", ()), *roles.at.get("name", ()), *others]))


def _vehicle_evidence(roles: Roles, at: int, parts: frozenset[str]) -> str | None:
    """None unless the column names one vehicle a row. "" if its header says so."""
    if not (
        parts & PLATE or (parts & VEHICLE and parts <= VEHICLE | ID | NAME and roles.words[at][0] in VEHICLE)
    ):
        return None
    if parts - VEHICLE - {"number", "num"} and "driver" not in parts:
        return ""
    place = pd.concat([roles.text(at) for role in PLACES for at in roles.at.get(role, ())], axis=1)
    is_count = roles.mostly(at, lambda cell: re.fullmatch(r"\d\d?", as_text(cell)))
    return "its cells" if place.duplicated().any() or not (is_count or "driver" in parts) else None
