"""Static maps and charts. They need no network connection."""

from evrp.results.plots.fleet import plot_fleet
from evrp.results.plots.network import plot_network
from evrp.results.plots.period import plot_period

__all__ = ["plot_fleet", "plot_network", "plot_period"]
