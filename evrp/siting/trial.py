"""The method that judges a set of hubs: the default one, without the solver that it asks on a tiny model."""

from dataclasses import replace

from evrp import engine
from evrp.methods.contract import Context, Options, Outcome
from evrp.network.graph import Network


def solve(network: Network, options: Options, context: Context) -> Outcome:
    return engine.solve(network, options, replace(context, engine_alone=True))
