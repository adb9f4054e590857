"""The order of the work, and how much of it each depot gets."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain, islice, permutations, product, starmap

import numpy as np
import pandas as pd

from evrp.methods.contract import Context, Options, share_of
from evrp.methods.recombine import recombine
from evrp.methods.start import first_plan
from evrp.model.decisions import Decisions
from evrp.network.graph import GATEWAY, LOCAL, Network, build_network
from evrp.network.instance import Instance
from evrp.tours.cargo import draft_of, plain_drafts, staffed_suppliers
from evrp.tours.draft import Draft, Roads, Tour, Walk, spell, visit_for
from evrp.tours.first import SAME, first_draft, loads_are_small
from evrp.tours.fleet import Staffing, staff
from evrp.tours.routing import pieces_of
from evrp.tours.search import TourSearch, suits_cover

_MOST_STEPS = 100_000  # iterations of PyVRP in one solve, times the effort
_STEPS_A_PIECE = 150  # the most that one piece of a load earns
_STEPS_TO_SPLIT = 250  # what it earns where loads are large, so that splitting them matters
_TWO_WAY_STEPS = 12  # times as many where loads go both ways, since most orders of the stops then overload
_SHORT = 4  # stops on a tour up to which a step takes about 0.2 ms; beyond, it slows in proportion
_ROUNDS = 4  # at most. The fleet is shared out again after each
_STEPS_A_ROUND = 10_000  # the least that earn a third or fourth round
_OUTCLASSED = 0.6, 4  # tours at this share of the greedy plan's cost, and of more stops, need no guide
_PARCELS = 2000, 8  # more orders than the first, of which a van holds more than the second
_PARCEL_EFFORT = 0.02
_LEAST_SHARE = 0.1  # of the time that is left, so that a distant deadline cuts no small dispatch short
_DEPOT_SHARE = 0.5  # of the time that is left, for the choice of depots
_GAIN = 0.93  # the share of its cost to which the search might bring a draft. Dearer ones are dropped
_EVERY_ROUTE = 250  # a city this small gets all routes of each length that fits in this number


def add_tours(
    instance: Instance,
    network: Network,
    options: Options,
    context: Context,
    guide: Callable[[], Decisions],
    shift: bool = False,
) -> tuple[Instance, Network, Decisions, bool]:
    """The instance with tours among its routes, its network, a plan on that, and whether time ran short.

    `guide` solves the given network. Its plan shows where containers should change vehicles, and the result
    costs no more. `context.start` takes its place, and so does a greedy plan where it would teach little.
    With `shift`, each tour that is built fits in `shift_hours`, after the trunk leg that brings its load.
    Where stops are addresses there is no guide, since its loads may change vehicles at a customer's door.
    """
    roads, max_stops = Roads(instance, network, options.repositioning, shift), instance.parameters.max_stops
    known = first_plan(network, options.cyclic)

    def staffed(draft: Draft) -> tuple[Draft, Staffing]:
        return draft, first_draft(draft, max_stops, options.cyclic, context.seconds_left)

    addresses = instance.parameters.stops_are_addresses
    plain = addresses or loads_are_small(network, known) or _few_full_loads(network)
    named = {name: staffed(draft) for name, draft in plain_drafts(roads, instance.hubs)} if plain else {}
    drafts = list(named.values())
    contenders, hurried = [_cheapest(drafts)] if drafts else [], False
    if drafts and np.count_nonzero(network.fleet[network.tier == LOCAL]) > 1:
        context.notice("choosing a local hub for each stop")
        chosen, hurried = _with_depots(instance, named, options, _for_share(context, _DEPOT_SHARE))
        contenders = [_cheapest([*contenders, staffed(chosen)])] if chosen else contenders
    rivals = [context.start] if context.start else []
    if not addresses:
        if context.start or not any(_outclasses(*draft, known.cost(network)) for draft in drafts):
            known = context.start or (known if _many_parcels(network) else guide())
            contenders.append(staffed(draft_of(roads, known, max_stops)))
        rivals = [known]

    context.notice(f"building tours of up to {max_stops} stops")
    contenders = contenders if _cheapest(contenders) is contenders[0] else contenders[::-1]
    improved, least = [], np.inf
    for number, (draft, staffing) in enumerate(contenders):
        if staffing.cost * _GAIN < least:
            in_time = _for_share(context, 1 / (len(contenders) - number))
            draft, least, late = _improved(draft, staffing, max_stops, options, in_time)
            improved.append(draft)
            hurried |= late

    walks = {walk for draft in improved for walk in draft.walks()}
    walks |= {(*walk[:-1], walk[0]) for walk in walks if len(walk) > 2}  # the same, ending at home
    walks.update(_every_route(network, max_stops))
    stops = pd.Series(sorted(spell(network, walk) for walk in walks), dtype="str")
    routes = pd.concat([instance.routes["stops"], stops]).drop_duplicates(ignore_index=True).to_frame("stops")
    instance = replace(instance, routes=routes)
    wider = build_network(instance, options.repositioning, options.relays)
    plans = [
        draft.decisions(wider) for draft in (*improved, *(Draft.keeping(roads, plan) for plan in rivals))
    ]
    best = plans[_first_cheapest([plan.cost(wider) for plan in plans])]
    if len(improved) > 1 and network.periods > 1:
        best = recombine(wider, best, plans, options, context.seconds_left())
    return instance, wider, best, hurried


def _for_share(context: Context, share: float) -> Context:
    return replace(context, seconds_left=share_of(context.seconds_left, share))


def _few_full_loads(network: Network) -> bool:
    """Whether most stops get less than a van holds, so that nearly every trip could gain as a tour."""
    stops = np.unique(network.demand_period * len(network.hub) + network.demand_leaf, return_inverse=True)[1]
    return len(stops) > 0 and bool(
        np.median(np.bincount(stops, network.demand)) < network.parameters.van_capacity
    )


def _cheapest(drafts: list[tuple[Draft, Staffing]]) -> tuple[Draft, Staffing]:
    return drafts[_first_cheapest([staffing.cost for _, staffing in drafts])]


def _first_cheapest(costs: list[float]) -> int:
    """Its position. Costs that differ by rounding alone count as equal."""
    return next(at for at, cost in enumerate(costs) if cost * SAME <= min(costs))


def _with_depots(
    instance: Instance, plain: dict[str, tuple[Draft, Staffing]], options: Options, context: Context
) -> tuple[Draft | None, bool]:
    """The search for depots, with the trucks going as in the cheaper of the straight and feeder drafts."""
    from evrp.tours.depots import choose_depots  # Numba is slow to import

    feeders = "feeder" in plain and plain["feeder"][1].cost < plain["straight"][1].cost
    draft, staffing = plain["feeder" if feeders else "straight"]
    above, max_stops = staffed_suppliers(draft.roads, instance.hubs), instance.parameters.max_stops
    return choose_depots(draft.roads, above, feeders, staffing.worth, max_stops, options, context)


def method_effort(network: Network, effort: float) -> float:
    """For the method that follows. On many parcels its bound is slow to rise, and the tours do the work."""
    return effort * _PARCEL_EFFORT if _many_parcels(network) else effort


def _many_parcels(network: Network) -> bool:
    """Two stops are then the slowest to solve, and their plan is the least like a good one."""
    orders, drops = _PARCELS
    return len(network.demand) > orders and drops * network.demand.mean() < network.parameters.van_capacity


def _outclasses(draft: Draft, staffing: Staffing, greedy_cost: float) -> bool:
    sizes = [len(tour.stops) for dispatch in draft.dispatches for tour in dispatch.tours]
    return staffing.cost < _OUTCLASSED[0] * greedy_cost and sum(sizes) > _OUTCLASSED[1] * len(sizes)


def _improved(
    draft: Draft, staffing: Staffing, max_stops: int, options: Options, context: Context
) -> tuple[Draft, float, bool]:
    """The more of the cost lies in kept routes and full loads, which cannot gain, the less work is done."""
    wanted = []
    for dispatch in draft.dispatches:
        visits = chain(starmap(visit_for, dispatch.hired.items()), *map(Tour.visits, dispatch.tours))
        pieces = pieces_of(draft.roads, dispatch.depot, visits)
        promising = any(tour.stops for tour in dispatch.tours)  # else hiring is cheap, or vehicles are short
        each = _STEPS_TO_SPLIT if suits_cover(draft.roads, dispatch) else min(pieces, _STEPS_A_PIECE)
        each *= _TWO_WAY_STEPS if dispatch.goes_both_ways() else 1
        wanted.append(pieces * (each if promising else 1) * (len(dispatch.stops()) > 1))
    tours = [tour for dispatch in draft.dispatches for tour in dispatch.tours]
    trips = sum(tour.vehicles for tour in tours) + sum(kept.vehicles for kept in draft.kept)
    open_share = len(tours) / trips if trips else 1
    slowness = max(sum(len(tour.stops) for tour in tours) / max(len(tours), 1) / _SHORT, 1)
    steps = options.effort * min(sum(wanted), _MOST_STEPS * open_share**3 / slowness)
    rounds = min(max(int(steps // _STEPS_A_ROUND), 2), _ROUNDS)

    random = np.random.default_rng(options.seed)
    best, least, hurried = draft.copy(), staffing.cost, False
    for number in range(rounds):
        jobs = [(dispatch, want) for dispatch, want in zip(draft.dispatches, wanted, strict=True) if want]
        waiting = (rounds - number) * sum(wanted)
        for dispatch, want in jobs:
            left = context.seconds_left()  # near a deadline, each dispatch keeps to its share of the time
            share = max(want / waiting, _LEAST_SHARE)
            seconds_left = _until(context, left * (1 - share) if left < np.inf else 0)
            search = TourSearch(draft.roads, max_stops, random, seconds_left, staffing.worth)
            search.improve(dispatch, steps * want / sum(wanted) / rounds)
            waiting -= want
            hurried |= seconds_left() <= 0
        staffing = staff(draft, options.cyclic)
        if staffing.cost < least * SAME:
            best, least = draft.copy(), staffing.cost
        if context.seconds_left() <= 0:
            break
    return best, least, hurried


def _until(context: Context, reserve: float) -> Callable[[], float]:
    return lambda: context.seconds_left() - max(reserve, 0)


def _every_route(network: Network, max_stops: int) -> Iterator[Walk]:
    """No pruning, and so no harm from a hub with no demand, which moves the thresholds."""
    gateways, local_hubs = (np.flatnonzero(network.tier == tier).tolist() for tier in (GATEWAY, LOCAL))
    served = np.unique(network.demand_leaf).tolist()
    echelons = [(gateways, local_hubs), (local_hubs, served)] if local_hubs else [(gateways, served)]
    room = _EVERY_ROUTE
    for size in range(1, min(max_stops, len(network.hub)) + 1):
        walks = (
            (start, *stops, end)
            for depots, below in echelons
            for stops in permutations(below, size)
            for start, end in product(depots, repeat=2)
        )
        found = list(islice(walks, room + 1))
        if (room := room - len(found)) < 0:
            return
        yield from found
