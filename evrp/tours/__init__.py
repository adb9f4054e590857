"""Routes with more stops than the paper's two, built for the demand. docs/tours.md explains how."""

from evrp.tours.advice import advise
from evrp.tours.stages import add_tours, method_effort

__all__ = ["add_tours", "advise", "method_effort"]
