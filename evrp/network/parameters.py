"""Rates and capacities. The defaults are those of the paper's Appendix A, plus a circuity factor."""

import math
from dataclasses import dataclass, fields
from numbers import Real

from evrp.errors import InputError

PAPER_STOPS = 2  # the most stops on a route of Appendix B

# Release 1 had none of these. A hash leaves them out at their defaults, so that its plans keep theirs.
BEYOND_THE_PAPER = (
    "max_stops",
    "handling_cost",
    "shift_hours",
    "stop_minutes",
    "truck_cost_per_day",
    "van_cost_per_day",
    "on_demand_capacity",
    "stops_are_addresses",
)

_LEAST_WHOLE = {
    "truck_capacity": 1,
    "van_capacity": 1,
    "periods_per_day": 1,
    "window": 3,
    "max_stops": 1,
    "on_demand_capacity": 1,
}
_MOST_WHOLE, _MOST = 2**31 - 1, 1e15  # beyond these, room on an arc or a sum of costs could overflow


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """The keys of `parameters.toml`."""

    truck_capacity: int = 10
    van_capacity: int = 4
    truck_cost_per_hour: float = 40.0
    van_cost_per_hour: float = 24.0
    on_demand_cost_per_hour: float = 50.0
    reposition_cost: float = 0.1
    speed_mph: float = 33.0
    circuity: float = 1.3
    container_tons: float = 1.5
    periods_per_day: int = 3
    window: int = 3
    max_stops: int = PAPER_STOPS  # not counting a route's ends; above the paper's, tours are built
    handling_cost: float = 0.0  # for one container at each hub between its gateway and its access hub
    on_demand_capacity: int = 1  # containers on one hired trip; it counts miles and hours, and shapes no cost
    stops_are_addresses: bool = False  # the access hubs are customers' doors, where no load changes vehicles

    # Only timetables use these. The daily costs are our assumptions.
    shift_hours: float = 8.0
    stop_minutes: float = 5.0
    truck_cost_per_day: float = 120.0
    van_cost_per_day: float = 60.0

    def __post_init__(self) -> None:
        problems = []
        for field in fields(self):
            value = getattr(self, field.name)
            if need := _unmet_need(field.name, value):
                problems.append(f"parameter {field.name} is {value!r}: it must be {need}")
            else:  # 40 and 40.0 must hash alike
                object.__setattr__(self, field.name, type(field.default)(value))  # type: ignore[misc]
        if problems:
            raise InputError(*problems)


def _unmet_need(name: str, value: object) -> str | None:
    if name == "stops_are_addresses":
        return None if value in (True, False) else "true or false"
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or value != value
        or value in (math.inf, -math.inf)
    ):
        return "a finite number"
    number = (
        -1.0 if value < -1 else float(value) if value < 2 * _MOST else 2 * _MOST
    )  # a huge int would overflow
    if name in _LEAST_WHOLE:
        least = _LEAST_WHOLE[name]
        if number > _MOST_WHOLE:
            return f"at most {_MOST_WHOLE:,}"
        return None if number.is_integer() and number >= least else f"a whole number of {least} or more"
    if number > _MOST:
        return f"at most {_MOST:g}"
    if "cost" in name or name == "stop_minutes":
        return None if number >= 0 else "zero or more"
    return None if number > 0 else "more than zero"
