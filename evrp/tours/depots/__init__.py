"""Which local hub serves each stop, chosen with the vans' tours and with the trucks' cost in view."""

from evrp.tours.depots.choice import choose_depots

__all__ = ["choose_depots"]
