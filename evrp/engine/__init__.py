"""The default method, `certified`: a plan from local search, and a proof of how far from the best it can be.

docs/method.md explains both.
"""

from evrp.engine.stages import solve

__all__ = ["solve"]
