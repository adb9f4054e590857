"""Static maps and charts. They need no network connection."""

from evrp.show.plots.fleet import plot_fleet
from evrp.show.plots.network import plot_network
from evrp.show.plots.period import plot_period

__all__ = ["plot_fleet", "plot_network", "plot_period"]
