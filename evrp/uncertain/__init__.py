"""Two-stage planning: services are booked before demand is known, and containers are routed after.

docs/hedging-method.md explains the method.
"""

from evrp.uncertain.demands import Demands, same_demand
from evrp.uncertain.hedging import Hedged, hedge, hedge_plainly
from evrp.uncertain.recourse import Recourse, route_scenarios
from evrp.uncertain.routing import is_compiled, reroute

__all__ = [
    "Demands",
    "Hedged",
    "Recourse",
    "hedge",
    "hedge_plainly",
    "is_compiled",
    "reroute",
    "route_scenarios",
    "same_demand",
]
