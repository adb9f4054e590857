"""Following each order to its vehicles, in a plan or a timetable.

A *lot* is containers with the same ends that ride the same legs. A *ride* is a lot's stay in one vehicle.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from evrp.network.distances import Floats, Ints
from evrp.network.instance import Instance
from evrp.network.origins import ORDER_KEYS, WINDOW_COLUMNS

ON_DEMAND = "on demand"  # the kind of vehicle that is not ours

_ENDS = list(ORDER_KEYS[1:])
_ROUNDING = 1e-9  # of a load
_ON_TIME = 1 / 120  # hours: half a minute off a window is on time, as a sheet shows whole minutes


def tells_loads_apart(instance: Instance) -> bool:
    """Whether it matters which containers a vehicle has, and not only how many."""
    return instance.orders is not None or instance.parameters.stops_are_addresses


@dataclass(frozen=True, eq=False)
class Tracking:
    """Which legs each lot rides.

    legs: `period, vehicle, trip, origin, destination, spare`, in driving order, and on a clock also `depart`
        and `arrive`. `vehicle` is a name or ON_DEMAND, and `spare` is the room that is left.
    containers: by lot.
    lot, leg: for each leg of each lot, in order, the lot and the leg's position in `legs`.
    """

    instance: Instance
    legs: pd.DataFrame
    containers: Ints
    lot: Ints
    leg: Ints

    @cached_property
    def rides(self) -> pd.DataFrame:
        """`lot`, the positions of the legs `on` which it boards and `off` which it is taken, and `final`."""
        vehicle = self.legs["vehicle"].to_numpy(object)[self.leg]
        stays = (np.diff(self.lot) == 0) & (np.diff(self.leg) == 1)
        stays &= (vehicle[1:] == vehicle[:-1]) & (vehicle[1:] != ON_DEMAND)
        boards, alights = (~np.r_[ends][: len(self.lot)] for ends in ((False, stays), (stays, False)))
        rides = pd.DataFrame({"lot": self.lot[boards], "on": self.leg[boards], "off": self.leg[alights]})
        return rides.assign(final=~rides.duplicated("lot", keep="last"))

    @cached_property
    def lots(self) -> pd.DataFrame:
        """`period, origin, destination`, whether it is a `pickup`, and its legs `first` and `last`."""
        rides, legs = self.rides, self.legs
        first, last = rides.drop_duplicates("lot")["on"].to_numpy(), rides["off"][rides["final"]].to_numpy()
        lots = legs.iloc[first][["period", "origin"]].reset_index(drop=True)
        lots = lots.assign(destination=legs["destination"].array[last], first=first, last=last)
        return lots.assign(pickup=lots["origin"].isin(self._access_hubs))

    @property
    def _access_hubs(self) -> pd.Series:
        return self.instance.hubs["hub"][self.instance.hubs["tier"] == "access"]

    @property
    def handovers(self) -> pd.Series:
        """By access hub, the containers that change vehicles there."""
        changes = self.rides[~self.rides["final"]]
        hubs = self.legs["destination"].to_numpy(object)[changes["off"]]
        moved = pd.Series(self.containers[changes["lot"]]).groupby(hubs).sum()
        return moved[moved.index.isin(self._access_hubs)]

    @cached_property
    def parts(self) -> pd.DataFrame:
        """`row` of `Instance.orders`, `lot`, and the `share` of the order that is in the lot."""
        orders, reading = self.instance.orders, self.instance.reading
        if orders is None:
            return pd.DataFrame({"row": [], "lot": [], "share": []}).astype({"row": int, "lot": int})
        parts = orders[_ENDS].reset_index(drop=True).reset_index(names="row")
        parts = parts.merge(self.lots[_ENDS].reset_index(names="lot"), on=_ENDS).assign(share=1.0)
        choosing = parts.duplicated("row", keep=False)
        load = orders["order_load"].to_numpy(float) / (reading.container_size if reading else 1)
        number, packed = pd.factorize(orders["order"])[0], []
        packer = _Packer(self)
        for _, choice in parts[choosing].groupby(_ENDS, sort=False):
            rows, lots = choice["row"].unique(), choice["lot"].unique()
            order = pd.factorize(number[rows])[0]  # the lines of one order stay together
            shares = packer.pack(np.bincount(order, load[rows]).astype(float), lots)[order]
            packed += [(rows[row], lots[lot], shares[row, lot]) for row, lot in np.argwhere(shares)]
        columns = parts.loc[~choosing, ["row", "lot", "share"]]
        columns = pd.concat([columns, pd.DataFrame(packed, columns=columns.columns).astype(columns.dtypes)])
        return columns.sort_values(["row", "lot"], ignore_index=True)

    @cached_property
    def orders(self) -> pd.DataFrame | None:
        """The table that `Answer.orders` describes, with a row for each of `parts`."""
        if self.instance.orders is None:
            return None
        listed = self.instance.orders.iloc[self.parts["row"]].reset_index(drop=True)
        lots, legs = self.lots.iloc[self.parts["lot"]], self.legs
        pickup = lots["pickup"].to_numpy()
        at_hub = legs.iloc[np.where(pickup, lots["first"], lots["last"])].reset_index(drop=True)
        ours = listed[list(ORDER_KEYS)].assign(
            kind=pd.array(np.where(pickup, "pickup", "delivery"), "str"),
            hub=listed["origin"].where(pickup, listed["destination"]),
            vehicle=at_hub["vehicle"],
            trip=at_hub["trip"],
        )
        if "arrive" in legs:
            ours["time"] = time = at_hub["depart"].where(pickup, at_hub["arrive"])
            if WINDOW_COLUMNS[0] in listed:
                opens, closes = (listed[name] for name in WINDOW_COLUMNS)
                verdicts = [time < opens - _ON_TIME, time > closes + _ON_TIME, opens.notna() | closes.notna()]
                ours["window"] = pd.array(np.select(verdicts, ["too early", "too late", "met"], ""), "str")
        ours["share"] = self.parts["share"]
        ours["carried_by"] = pd.array(self._carriers()[self.parts["lot"]], "str")
        return beside(ours, listed.drop(columns=list(ORDER_KEYS)))

    def _carriers(self) -> np.ndarray:
        """By lot, such as "G truck 1 to L, L van 2 to A"."""
        vehicle, hub = (
            self.legs[name].to_numpy(object)[self.rides["off"]] for name in ("vehicle", "destination")
        )
        words = vehicle + " to " + hub + np.where(self.rides["final"], "", ", ").astype(object)
        return np.add.reduceat(words, np.flatnonzero(~self.rides.duplicated("lot")))

    @cached_property
    def order_rides(self) -> pd.DataFrame:
        """`rides` for each `part`, which is a row of `orders`, with whether the ride is its `initial` one."""
        rides = self.rides.assign(initial=~self.rides.duplicated("lot"))
        return self.parts[["lot"]].reset_index(names="part").merge(rides, on="lot")


def beside(ours: pd.DataFrame, theirs: pd.DataFrame) -> pd.DataFrame:
    """Our columns and then the user's, any of which that has one of our names gains " (yours)"."""
    names: list[str] = []
    for header in theirs:
        name = header
        while name in ours or name in names or (name != header and name in theirs):
            name += " (yours)"
        names.append(name)
    return pd.concat([ours, theirs.set_axis(names, axis=1)], axis=1)


class _Packer:
    """Shares out the orders between two hubs among their lots, by best fit decreasing.

    An order that fits in no lot may use its vehicles' spare room, and is split only if there is none.
    """

    def __init__(self, tracking: Tracking) -> None:
        self.tracking, self.spare = tracking, tracking.legs["spare"].to_numpy(float, copy=True)
        self.starts = np.searchsorted(tracking.lot, np.arange(len(tracking.containers) + 1))

    def pack(self, loads: Floats, lots: Ints) -> Floats:
        """Shares by (order, lot), of loads that are in containers."""
        room = self.tracking.containers[lots].astype(float)
        loads = loads * min(room.sum() / (loads.sum() or 1), 1)  # the demand may have been cut by hand
        shares, left_over = np.zeros((len(loads), len(lots))), []
        for order in np.argsort(-loads, kind="stable").tolist():
            if (fits := room >= loads[order] * (1 - _ROUNDING)).any():
                lot = np.where(fits, room, np.inf).argmin()
                shares[order, lot], room[lot] = 1, max(room[lot] - loads[order], 0)
            else:
                left_over.append(order)
        for order in left_over:
            if (roomy := self._with_spare_room(lots, loads[order] - room)) is not None:
                shares[order, roomy], room[roomy] = 1, 0
                continue
            roomiest = np.argsort(-room, kind="stable")
            taken = np.diff(np.minimum(room[roomiest].cumsum(), loads[order]), prepend=0)
            taken *= taken > loads[order] * _ROUNDING
            shares[order, roomiest], room[roomiest] = taken / taken.sum(), room[roomiest] - taken
        return shares

    def _with_spare_room(self, lots: Ints, lacking: Floats) -> int | None:
        """The position of a lot that has so much more room on all its legs, which is then taken."""
        for at in np.argsort(lacking, kind="stable").tolist():
            legs = self.tracking.leg[self.starts[lots[at]] : self.starts[lots[at] + 1]]
            if self.spare[legs].min() >= lacking[at]:
                self.spare[legs] -= lacking[at]
                return at
        return None
