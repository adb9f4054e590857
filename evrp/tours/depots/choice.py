"""From a city to two-echelon problems that the search can take, and from their solutions to a draft."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from evrp.engine.crew import Crew
from evrp.engine.kernel import announcing
from evrp.methods.contract import Context, Options, share_of
from evrp.network.distances import Floats, Ints
from evrp.network.graph import LOCAL
from evrp.tours.cargo import along
from evrp.tours.depots.problem import Places, Problem, Solution, pose
from evrp.tours.depots.race import Race
from evrp.tours.depots.trucks import truck_tours
from evrp.tours.draft import Dispatch, Draft, Roads, Tour
from evrp.tours.split import versions

_MOST_STOPS = 1200  # in one problem, whose table of distances grows with their square
_STEPS_A_PAIR = 500_000  # of stops, that a small problem earns
_STEPS_A_STOP = 30_000_000  # that a large one earns
_MOST_STEPS = 3_000_000_000  # in one solve, times the effort
_LEAST_STEPS = 10_000  # for each stop. Less work would not beat the greedy tours
_COMPILING = "compiling the search for depots, once: about ten seconds"

Calls = list[tuple[int, int]]  # one vehicle's stops, with the room that it has for each


def choose_depots(
    roads: Roads,
    above: Ints,
    feeders: bool,
    worth: Floats,
    max_stops: int,
    options: Options,
    context: Context,
) -> tuple[Draft | None, bool]:
    """A draft with its tours, or None if the effort is too little for the city; and whether time ran short.

    `above` is each hub's supplier by the plain rule. With `feeders`, a local hub gets all its containers by
    way of its own gateway. `worth` prices a vehicle by (period, hub).
    """
    net = roads.network
    depot, depots = above[net.demand_leaf], np.flatnonzero(net.tier == LOCAL)
    parts = [
        (period, *part)
        for period in np.unique(net.demand_period).tolist()
        for part in _parts(roads, depot, np.flatnonzero(net.demand_period == period), depots)
    ]
    sizes = np.array([len(np.unique(net.demand_leaf[entries])) for _, entries, _ in parts])
    wanted = sizes * np.minimum(sizes * _STEPS_A_PAIR, _STEPS_A_STOP)
    steps = options.effort * wanted * min(_MOST_STEPS / wanted.sum(), 1)
    if steps.sum() < _LEAST_STEPS * sizes.sum() or sizes.max() > _MOST_STOPS:
        return None, False
    calls: dict[tuple[int, int], list[Calls]] = defaultdict(list)
    random, hurried = np.random.default_rng(options.seed), False
    with Crew(context.threads) as crew, announcing(lambda: context.notice(_COMPILING)):
        for number, (period, entries, near) in enumerate(parts):
            if context.seconds_left() <= 0:
                return None, True
            problem, places = pose(
                roads, entries, near, above[near] if feeders else None, worth[period + 1], max_stops
            )
            stop = np.searchsorted(places.stops, net.demand_leaf[entries])
            race = Race(problem, crew, share_of(context.seconds_left, steps[number] / steps[number:].sum()))
            plan = race.run(np.searchsorted(near, above[places.stops]), steps[number], random)
            hurried |= race.hurried
            depot[entries] = near[plan.depot_of[stop]]
            for home, vehicle in _vehicles(problem, places, plan):
                calls[period, home].append(vehicle)
    draft = along(roads, [net.demand_root, *[above[depot]] * feeders, depot, net.demand_leaf])
    for dispatch in draft.dispatches:
        _load(dispatch, calls[dispatch.period, dispatch.depot])
        ways = versions(roads, dispatch.depot, dispatch.tours)
        dispatch.tours = next((way for way in ways if len(way) <= net.fleet[dispatch.depot]), ways[-1])
    return draft, hurried


def _parts(roads: Roads, depot: Ints, entries: Ints, depots: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Entries of the demand with their local hubs, halved across their longest side until few enough."""
    if len(np.unique(roads.network.demand_leaf[entries])) <= _MOST_STOPS or len(depots) == 1:
        if len(entries):
            yield entries, depots
        return
    points = roads.distances.points[depots]
    order = np.argsort(points[:, np.ptp(points, axis=0).argmax()], kind="stable")
    for half in np.array_split(depots[order], 2):
        yield from _parts(roads, depot, entries[np.isin(depot[entries], half)], np.sort(half))


def _vehicles(problem: Problem, places: Places, plan: Solution) -> Iterator[tuple[int, Calls]]:
    """Each van and truck of a solution, with the hub that it leaves from."""
    stops, depots, rest = places.stops.tolist(), places.depots.tolist(), problem.rest.tolist()
    for stop in np.flatnonzero(plan.tour_of >= 0):
        yield from [(depots[plan.depot_of[stop]], [(stops[stop], problem.van)])] * problem.full_vans[stop]
    for visits, length, base in zip(
        plan.visits.reshape(-1, problem.most_stops), plan.length, plan.base, strict=True
    ):
        if length:
            yield depots[base], [(stops[stop], rest[stop]) for stop in visits[:length]]
    for gateway, hub in enumerate(places.gateways.tolist()):
        for truck in truck_tours(problem, plan, gateway):
            yield hub, [(depots[depot], load) for depot, load in truck]


def _load(dispatch: Dispatch, vehicles: list[Calls]) -> None:
    """Move the dispatch's hires onto these vehicles, as far as they have room each way."""
    for calls in vehicles:
        visits = [
            (stop, min(room, dispatch.hired[stop, 0]), min(room, dispatch.hired[stop, 1]))
            for stop, room in calls
        ]
        if visits := [visit for visit in visits if any(visit[1:])]:
            dispatch.tours.append(Tour.of(visits, dispatch.depot))
            dispatch.hired.subtract(dispatch.tours[-1].errands())
    dispatch.hired = +dispatch.hired
