"""What this package needs of a plan. A Plan calls on it to show itself, so nothing here imports Plan."""

from typing import Any, Protocol

import pandas as pd

from evrp.network.instance import Instance


class AnswerView(Protocol):
    """What a plan and a timetable have in common."""

    @property
    def instance(self) -> Instance: ...
    @property
    def summary(self) -> dict[str, Any]: ...
    @property
    def routes(self) -> pd.DataFrame: ...


class TimetableView(AnswerView, Protocol):
    """The part of `evrp.Timetable` that is shown."""

    @property
    def vehicles(self) -> pd.DataFrame: ...
    @property
    def legs(self) -> pd.DataFrame: ...
    @property
    def duties(self) -> pd.DataFrame: ...


class PlanView(AnswerView, Protocol):
    """The part of `evrp.Plan` that is shown."""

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
