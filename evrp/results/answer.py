"""What a plan and a timetable have in common."""

from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from evrp.network.instance import Instance
from evrp.results.tracking import Tracking
from evrp.results.trips import Trips


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Answer:
    """An instance, the candidate routes that were chosen from, and the content of `summary.json`."""

    instance: Instance
    routes: pd.DataFrame
    summary: dict[str, Any]

    @property
    def cost(self) -> float:
        """The whole cost over the horizon, in the currency of the rates."""
        return self.summary["cost"]

    @property
    def lower_bound(self) -> float | None:
        """No answer of this kind on these routes and options costs less. None if no bound was proved."""
        return self.summary["lower_bound"]

    @property
    def gap(self) -> float | None:
        """(cost - lower_bound) / cost."""
        return self.summary["gap"]

    @property
    def status(self) -> str:
        """Why the method stopped."""
        return self.summary["status"]

    @property
    def metrics(self) -> dict[str, Any]:
        """Totals over the horizon; see docs/usage.md, and docs/timetables.md for a timetable's own."""
        return self.summary["metrics"]

    @property
    def driving(self) -> Trips:
        """The trips and their legs."""
        raise NotImplementedError

    @property
    def tracking(self) -> Tracking | None:
        """The legs that each load rides."""
        raise NotImplementedError

    @property
    def orders(self) -> pd.DataFrame | None:
        """Each order with its hub, period and vehicle, or None if the instance was not made from orders.

        The columns are `order, period, origin, destination, kind, hub, vehicle, trip, share, carried_by`, and
        then the rest of `Instance.orders`. A timetable adds `time` and, if the list has windows, `window`.
        An order that is split has a row for each part. docs/usage.md explains the columns.
        """
        return self.tracking.orders if self.instance.orders is not None and self.tracking else None

    def with_units(self, display_unit: str | None = None, currency: str | None = None) -> Self:
        """The same, shown in "miles" or "km" and with a currency's label. No amount is converted."""
        return replace(self, instance=self.instance.with_units(display_unit, currency))
