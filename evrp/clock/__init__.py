"""Timetables: vehicles that drive many trips in a shift, and a lower bound on what any timetable costs.

docs/timetable-method.md explains both.
"""

from evrp.clock.durations import too_long
from evrp.clock.stages import solve
from evrp.clock.timely import on_demand

__all__ = ["on_demand", "solve", "too_long"]
