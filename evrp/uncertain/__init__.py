"""Services that are booked before demand is known. docs/hedging-method.md explains the method."""

from evrp.uncertain.hedging import Hedged, hedge
from evrp.uncertain.routing import reroute

__all__ = ["Hedged", "hedge", "reroute"]
