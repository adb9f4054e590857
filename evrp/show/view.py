"""What this package needs of a plan. A Plan calls on it to show itself, so nothing here imports Plan."""

from typing import Any, Protocol

import pandas as pd

from evrp.network.instance import Instance


class PlanView(Protocol):
    """The part of `evrp.Plan` that is shown."""

    @property
    def instance(self) -> Instance: ...
    @property
    def summary(self) -> dict[str, Any]: ...
    @property
    def routes(self) -> pd.DataFrame: ...
    @property
    def services(self) -> pd.DataFrame: ...
    @property
    def fleet(self) -> pd.DataFrame: ...
    @property
    def on_demand(self) -> pd.DataFrame: ...
    @property
    def on_demand_reasons(self) -> pd.DataFrame: ...
    @property
    def trips(self) -> pd.DataFrame: ...
    @property
    def trip_legs(self) -> pd.DataFrame: ...
