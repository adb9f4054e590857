"""How a plan uses its vehicles."""

from typing import TYPE_CHECKING

import pandas as pd

from evrp.network.instance import Instance

if TYPE_CHECKING:
    from evrp.results.plan import Plan


def vehicle_kinds(instance: Instance) -> pd.Series:
    """For each hub that can hold vehicles, "truck" or "van"."""
    kinds = {"gateway": "van" if instance.two_tier else "truck", "local": "van"}
    return instance.hubs.set_index("hub")["tier"].map(kinds).dropna()


def described_services(plan: "Plan") -> pd.DataFrame:
    """`services` with each route's `start`, `end`, kind of `vehicle`, and whether it `repositions`."""
    stops = plan.services["stops"]
    start, end = stops.str.replace(r"(?s)>.*", "", regex=True), stops.str.replace(r"(?s).*>", "", regex=True)
    vehicle = start.map(vehicle_kinds(plan.instance))
    return plan.services.assign(start=start, end=end, vehicle=vehicle, repositions=start != end)


def fleet_use(plan: "Plan") -> pd.DataFrame:
    """`period, hub, vehicle, on_hand, used, sent_away, arrived` for every period and hub with a fleet."""
    kinds, services = vehicle_kinds(plan.instance), described_services(plan)
    grid = pd.MultiIndex.from_product([plan.instance.periods, kinds.index], names=["period", "hub"])

    def total(rows: pd.DataFrame, hub: str) -> pd.Series:
        return rows.groupby(["period", hub])["vehicles"].sum().reindex(grid, fill_value=0)

    moved = services[services["repositions"]]
    columns = {
        "vehicle": grid.get_level_values("hub").map(kinds),
        "on_hand": total(plan.fleet, "hub"),
        "used": total(services, "start"),
        "sent_away": total(moved, "start"),
        "arrived": total(moved, "end"),
    }
    return pd.DataFrame(columns, grid).reset_index()
