from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.start import first_plan
from evrp.network.graph import Network


def solve(network: Network, options: Options, context: Context) -> Outcome:
    decisions = first_plan(network, options.cyclic)
    return Outcome(decisions, lower_bound=None, status="finished")
