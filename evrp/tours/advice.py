"""A warning where longer tours would clearly beat a plan, whatever its gap on its own routes."""

import math
from collections.abc import Callable, Iterator

from evrp.methods.contract import Options, Outcome
from evrp.network.graph import Network
from evrp.network.instance import Instance
from evrp.network.parameters import PAPER_STOPS
from evrp.tours.cargo import draft_of, plain_drafts
from evrp.tours.draft import Draft, Roads
from evrp.tours.first import first_draft, loads_are_small

_CLEARLY = 0.05  # of the cost
_BY_FAR = 0.5  # tours at this share of the cost need no more evidence
_LONGEST = 100  # stops on a tour that is advised


def advise(
    instance: Instance,
    network: Network,
    outcome: Outcome,
    options: Options,
    seconds_left: Callable[[], float],
) -> list[str]:
    """The evidence is a feasible plan on greedy tours, so the saving that it names can be had."""
    allowed = instance.parameters.max_stops
    if allowed >= _LONGEST or not loads_are_small(network, outcome.decisions):
        return []
    roads, cost = Roads(instance, network, options.repositioning), outcome.decisions.cost(network)

    def drafts(max_stops: int) -> Iterator[Draft]:
        yield from (draft for _, draft in plain_drafts(roads, instance.hubs))
        yield draft_of(roads, outcome.decisions, max_stops)

    def greedy(max_stops: int) -> tuple[float, int]:
        """The cost, and the most stops on a tour."""
        found = []
        for draft in drafts(max_stops):
            price = first_draft(draft, max_stops, options.cyclic, seconds_left).cost
            sizes = (len(tour.stops) for dispatch in draft.dispatches for tour in dispatch.tours)
            found.append((price, max(sizes, default=0)))
            if price < _BY_FAR * cost:
                break
        return min(found)

    better, stops = greedy(_LONGEST)
    stops = max(stops, PAPER_STOPS + 1)  # short tours too can win, on legs that pruning left out
    if stops <= allowed or better >= (1 - _CLEARLY) * cost:
        return []
    out_of_reach = better < max(outcome.lower_bound or 0, _BY_FAR * cost)
    if not out_of_reach and better >= (1 - _CLEARLY) * greedy(allowed)[0]:
        return []  # the plan is merely unfinished
    saving = math.floor(100 * (1 - better / cost))
    return [
        f"Loads are small for routes of up to {allowed} stop{'s' * (allowed > 1)}: tours built for "
        f"the demand would cost at least {saving}% less, which no gap or bound on these routes shows. "
        f"Set max_stops = {stops} in the parameters, or solve with --max-stops {stops}."
    ]
