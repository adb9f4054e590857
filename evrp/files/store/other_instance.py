"""A second instance as a source of demand. Its containers may be of another size, and its hubs elsewhere."""

from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any, Self

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells import workbooks
from evrp.files.cells.dates import parse_moment
from evrp.files.cells.decoding import read_bytes
from evrp.files.cells.names import files_in
from evrp.files.cells.table import Report, each, some
from evrp.files.orders import placing
from evrp.files.orders.again import containers_in
from evrp.files.store.instances import load_instance
from evrp.files.store.origins import ORDERS, is_own_orders
from evrp.files.tables.settings import Settings
from evrp.network.instance import Instance
from evrp.network.parameters import Parameters


@dataclass(frozen=True)
class Donor:
    """The `instance` whose demand is wanted for the `target`. `sized` is whether it states its container."""

    name: str
    instance: Instance
    target: Instance
    sized: bool
    report: Report

    @classmethod
    def behind(cls, source: Any, target: Instance, settings: Settings, report: Report) -> Self | None:
        """The instance that `source` is, or whose own file of demand or orders it is."""
        if isinstance(source, Instance):
            return cls("the other instance", source, target, True, report)
        if not isinstance(source, str | PathLike) or not (path := _home(Path(source).expanduser())):
            return None
        try:
            options = {name: getattr(settings, name) for name in ("decimal", "date_order", "encoding")}
            other = load_instance(path, options)
        except InputError as error:
            if path.is_dir() or "has no sheet named" not in str(error):
                report.notes.append(
                    f"{path.name} cannot be read as an instance ({error.problems[0]}), so its hubs and its "
                    "containers are taken to be those of the city"
                )
            return None
        if Path(source).name != ORDERS and Path(source).expanduser() != path:  # that very table is meant
            other = replace(other, orders=None)
        stated = (toml := path / "parameters.toml").is_file() and b"container_tons" in read_bytes(toml)
        sized = stated or other.parameters.container_tons != Parameters.container_tons
        return cls(path.resolve().name, other, target, sized, report)

    @property
    def has_orders(self) -> bool:
        """Whether it has orders, and they still make up its demand, which may have been edited."""
        orders, reading, demand = self.instance.orders, self.instance.reading, self.instance.demand
        if orders is None or reading is None:
            return False
        room = demand["containers"].sum() - orders["order_load"].sum() / reading.container_size
        return bool(-1e-6 * len(demand) <= room < len(demand))

    def orders(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """As `orders_for` gives them. Each goes to the target's hub that is nearest to its own place."""
        orders, reading, own = self.instance.orders, self.instance.reading, self.target.reading
        assert orders is not None and reading is not None
        pickup = orders["origin"].map(self.instance.hubs.set_index("hub")["tier"]) == "access"
        axes = placing.axes(self.target.hubs)
        if not all(f"order_{axis}" in orders for axis in axes):
            raise InputError(f"{self.name} and the city must both have lat and lon, or both have x and y")
        hub = self._nearest(orders[[f"order_{axis}" for axis in axes]].set_axis(axes, axis=1))
        ends = {
            "origin": orders["origin"].mask(pickup, hub),
            "destination": hub.mask(pickup, orders["destination"]),
        }
        amount = orders["order_load"] / reading.container_size * containers_in(self.instance, self.target)
        rows = pd.DataFrame(ends).assign(amount=amount, tons=0.0, pickup=pickup)
        self._refuse_unknown_hubs(rows)
        self.report.notes.append(
            f"{self.name}: its {len(orders):,} order(s) each go to the nearest access hub"
        )
        listed = orders.drop(columns="period").assign(**ends)
        if own is not None and own.load_unit != reading.load_unit:
            listed["order_load"] = amount * own.container_size
        return rows.assign(moment=each(orders["period"], lambda label: parse_moment(label, None))), listed

    def converted(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Rows of its demand table, in the target's containers and between the target's hubs."""
        counted, factor = rows["tons"] == 0, containers_in(self.instance, self.target)
        if abs(factor - 1) > 1e-9 and (rows["amount"][counted] > 0).any():
            if self.sized:
                self.report.notes.append(f"{self.name}: one of its containers is {factor:.4g} of the city's")
                rows = rows.assign(amount=rows["amount"].mask(counted, rows["amount"] * factor))
            else:
                self.report.warn(
                    f"{self.name} states no other 'container_tons', so its containers count as the city's, "
                    f"of {self.target.parameters.container_tons:g} tons. If they are not, give weights"
                )
        moved = self._moved_hubs()
        if used := sorted(set(moved) & {*rows["origin"].unique(), *rows["destination"].unique()}):
            self.report.warn(
                f"{self.name} has access hubs that the city lacks or has elsewhere, and their demand goes to "
                f"the nearest: {some(f'{hub!r} to {moved[hub]!r}' for hub in used)}"
            )
            rows = rows.replace({"origin": moved, "destination": moved})
        self._refuse_unknown_hubs(rows)
        return rows

    def _nearest(self, places: pd.DataFrame) -> pd.Series:
        hubs = self.target.hubs[self.target.hubs["tier"] == "access"].sort_values("hub")
        return pd.Series(hubs["hub"].to_numpy()[placing.nearest(places, hubs)[0]], places.index, "str")

    def _moved_hubs(self) -> dict[str, str]:
        """Its access hubs that are not the target's, each with the target's nearest."""
        theirs, ours = (city.hubs[city.hubs["tier"] == "access"] for city in (self.instance, self.target))
        axes = placing.axes(ours)
        if placing.axes(theirs) != axes:
            return {}
        keys = [pd.MultiIndex.from_frame(hubs[["hub", *axes]]) for hubs in (theirs, ours)]
        if (moved := theirs[~keys[0].isin(keys[1])]).empty:
            return {}
        return {
            hub: near for hub, near in zip(moved["hub"], self._nearest(moved), strict=True) if hub != near
        }

    def _refuse_unknown_hubs(self, rows: pd.DataFrame) -> None:
        hubs = self.target.hubs.set_index("hub")["tier"]
        for end, tier in (("origin", "gateway"), ("destination", "access")):
            other = "destination" if end == "origin" else "origin"
            named = rows[end].mask(rows["pickup"], rows[other])[rows["amount"] > 0].unique()
            if lacking := sorted(set(named) - set(hubs.index[hubs == tier])):
                raise InputError(
                    f"{self.name}: unknown hub(s) {some(map(repr, lacking))}: the city has no such {tier}"
                )


def _home(path: Path) -> Path | None:
    """The folder or workbook that may be an instance, and holds this demand."""
    folder = path if path.is_dir() else path.parent
    try:
        files = files_in(folder, ["hubs", "demand"], Report())
    except InputError:
        files = {}
    is_part = (
        path == folder or path in files.get("demand", ()) or (path.name == ORDERS and is_own_orders(path))
    )
    if "hubs" in files and "demand" in files and is_part:
        return folder
    return path if path.is_file() and path.suffix.lower() in workbooks.SUFFIXES else None
