"""One routing problem for PyVRP, whose numbers are whole and whose clients are each visited once."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise, zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from evrp.network.distances import Floats, Ints
from evrp.network.portable import settle
from evrp.tours.draft import Errand, Roads, Tour, Visit, visit_for
from evrp.tours.split import versions

if TYPE_CHECKING:
    from pyvrp import ProblemData

_DEAREST_LEG = 10**6  # every group is scaled to this, so the unit of cost changes nothing
_MOST_CUTS = 3  # of one load
_SHIFT = 10**4  # PyVRP's units of time in a shift
_TIGHT = 0.7  # the share of a shift from which the search must heed it
_TOLL = 0.5, 2  # the range for what one more stop adds to handling, in mean loads between two stops
# PyVRP's own settings suit runs of many thousands of iterations from a random start. These suit a few
# hundred from a good one, which is lost if overloading begins cheap.
_NEIGHBOURS = 20  # of a client, that the local search tries
_MOST_PERTURBATIONS = 15  # in one iteration
_HISTORIES = 20  # a run is this many times as long as its late acceptance history, which is at least as long
_PENALTY_UPDATE = 20  # iterations between two changes of the penalties
_FIRST_PENALTY = 1.5, 10  # the range for overloading by a seat, as a multiple of that seat's cost


def log_uniform(random: np.random.Generator, least: float, most: float) -> float:
    """A draw whose logarithm is uniform."""
    return least * settle((most / least) ** random.random())


def piece_count(roads: Roads, depot: int, stop: int, load: int) -> int:
    """A load is cut once for each fifth of a vehicle, so a small one stays whole. So does a customer's."""
    if roads.is_address[stop]:
        return 1
    return min(load, 1 + min(5 * load // int(roads.capacity[depot]), _MOST_CUTS))


def pieces_of(roads: Roads, depot: int, visits: Iterable[Visit]) -> int:
    return sum(piece_count(roads, depot, stop, max(amounts)) for stop, *amounts in visits)


class Group:
    """The stops of some tours and hires from one depot. `worth` is that of a vehicle left at each hub.

    Place 0 is the depot, place 1 stands for whichever end suits a tour best, and the stops follow.
    With any pickups among them, that end is the depot.
    """

    def __init__(
        self, roads: Roads, depot: int, tours: list[Tour], hired: Counter[Errand], worth: Floats
    ) -> None:
        stops = np.array(
            sorted({*(stop for stop, _ in hired), *(stop for tour in tours for stop in tour.stops)})
        )
        collects = any(direction for _, direction in hired) or any(any(tour.pickups) for tour in tours)
        hubs = np.concatenate([[depot, depot], stops])
        hours = roads.hours(hubs[:, None], hubs)
        ends = roads.ends(np.full(len(stops), depot), stops, collects)
        closing = roads.closing(hubs[:1], stops[:, None], ends) + np.maximum(worth[depot] - worth[ends], 0)
        cost = roads.rate[depot] * hours
        cost[2:, 1] = closing.min(axis=1)
        scale = _DEAREST_LEG / (cost.max() or roads.on_demand * hours.max() or 1)
        self.roads, self.depot, self.handling = roads, depot, roads.network.handling_cost * scale
        self.capacity = int(roads.capacity[depot])
        self.place = {stop: at for at, stop in enumerate(stops.tolist(), 2)}
        self.end = dict(
            zip(self.place, ends[range(len(stops)), closing.argmin(axis=1)].tolist(), strict=True)
        )
        self.cost = np.rint(cost * scale).astype(np.int64)
        self.share = self._share_of_shift(hubs, hours, tours) if roads.shift else None
        self.round_trip = self.cost[0] + self.cost[:, 1]
        fare = roads.on_demand * np.column_stack([hours[0], hours[:, 0]]) * scale  # by (place, direction)
        self.fare = np.minimum(fare, 100 * _DEAREST_LEG).round(3)  # dear enough, and far from overflow

    def _share_of_shift(self, hubs: Ints, hours: Floats, tours: list[Tour]) -> Floats | None:
        """What each leg and the stop after it take of a tour's time, or None if no tour nears its limit."""
        stop, longest = self.roads.network.stop_hours[hubs], self.roads.longest[self.depot]
        share = np.minimum((hours + stop) / max(longest + stop[1], 1e-9), 1) * (1 - np.eye(len(hours)))
        tight = any(sum(share[leg] for leg in self._legs(tour)) > _TIGHT for tour in tours)
        return share if tight else None

    def _legs(self, tour: Tour) -> Iterator[tuple[int, int]]:
        return pairwise([0, *(self.place[stop] for stop in tour.stops), 1])

    def price(self, tours: list[Tour], hired: Counter[Errand]) -> float:
        legs = (leg for tour in tours for leg in self._legs(tour))
        fares = (self.fare[self.place[stop], way] * amount for (stop, way), amount in hired.items())
        handling = self.handling and self.handling * sum(tour.moves() for tour in tours)
        return sum(self.cost[leg] for leg in legs) + math.fsum(fares) + handling

    def route(
        self,
        tours: list[Tour],
        hired: Counter[Errand],
        vehicles: int,
        max_stops: int,
        random: np.random.Generator,
        steps: int,
        seconds_left: Callable[[], float],
    ) -> tuple[list[Tour], Counter[Errand]]:
        """The best tours and hires that PyVRP finds from these, with each load cut into pieces at random."""
        if not vehicles:
            return tours, hired
        scarce = bool(hired) and vehicles < len(tours) + len(hired)
        pieces, visits = _cut(self.roads, self.depot, tours, hired, scarce, random)
        firm = 0 if scarce else sum(map(len, visits))
        data = self._problem(pieces, firm, min(vehicles, len(tours) + len(hired) + 2), max_stops)
        if self.handling:  # PyVRP cannot price what is aboard, so a leg between stops pays for a likely load
            aboard = sum(tour.moves() for tour in tours) / max(sum(len(tour.stops) - 1 for tour in tours), 1)
            toll = min(self.handling * max(aboard, 1) * random.uniform(*_TOLL), 100 * _DEAREST_LEG)
            between = np.pad(1 - np.eye(len(self.place), dtype=np.int64), (2, 0))
            data = data.replace(distance_matrices=[self.cost + round(toll) * between])
        seat = max(self.round_trip[2:].mean() / self.capacity, scarce * self.fare[:, 0].max(), 1e-3)
        penalty = seat * log_uniform(random, *_FIRST_PENALTY)
        penalties = (
            penalty,
            penalty * max(self.capacity / max_stops, 1) * (1 if self.share is None else max_stops / _SHIFT),
        )
        visits = _search(data, visits, penalties, random, steps, seconds_left)
        found = [self._tour([pieces[at] for at in chosen]) for chosen in visits]
        ways = versions(self.roads, self.depot, found)
        found = next((way for way in ways if len(way) <= vehicles), ways[-1])
        found = [tour._replace(end=self.end[tour.stops[-1]]) for tour in found]
        left = [pieces[at] for at in sorted(set(range(len(pieces))).difference(*visits))]
        return found, Tour.of(left, self.depot).errands()

    def _tour(self, pieces: list[Visit]) -> Tour:
        """One visit to each stop, unless the load then fails to fit because pickups come aboard too soon."""
        first = {stop: at for at, (stop, _, _) in reversed(list(enumerate(pieces)))}
        once = Tour.of(sorted(pieces, key=lambda piece: first[piece[0]]), self.depot)
        return once if once.peak() <= self.capacity else Tour.of(pieces, self.depot)

    def _problem(self, pieces: list[Visit], firm: int, vehicles: int, max_stops: int) -> "ProblemData":
        """A piece may go on demand, unless it is among the first `firm` and a trip of its own costs less."""
        import pyvrp

        clients = []
        for at, (stop, load, pickup) in enumerate(pieces):
            place = self.place[stop]
            fare = round(min(load * self.fare[place, 0] + pickup * self.fare[place, 1], 1e12))
            required = at < firm and bool(fare >= self.round_trip[place])
            clients.append(
                pyvrp.Client(place, [load], [pickup], prize=0 if required else fare, required=required)
            )
        size = len(self.cost)
        fleet = pyvrp.VehicleType(vehicles, [self.capacity], start_depot=0, end_depot=1)
        time: Any = np.zeros((size, size), np.int64)
        most = (1 + any(pickup for *_, pickup in pieces)) * min(size - 2, self.capacity)
        if max_stops < most:  # each leg takes a unit of time, and the shift is short
            fleet, time = fleet.replace(shift_duration=max_stops + 1), 1 - np.eye(size, dtype=np.int64)
        if self.share is not None:  # a leg takes its share of the hours or of the stops, whichever is more
            time = np.maximum(self.share * _SHIFT, time * (_SHIFT // (max_stops + 1))).astype(np.int64)
            fleet = fleet.replace(shift_duration=_SHIFT)
        places, depots = [pyvrp.Location(0, 0)] * size, [pyvrp.Depot(0), pyvrp.Depot(1)]
        return pyvrp.ProblemData(places, clients, depots, [fleet], [self.cost], [time])


def _cut(
    roads: Roads,
    depot: int,
    tours: list[Tour],
    hired: Counter[Errand],
    scarce: bool,
    random: np.random.Generator,
) -> tuple[list[Visit], list[list[int]]]:
    """The pieces, those of tours first, and each tour's. Some are cut to fill another vehicle exactly."""
    capacity = int(roads.capacity[depot])
    spare = [capacity - tour.peak() for tour in tours] or [0]
    grain = math.gcd(capacity, *hired.values(), *(n for tour in tours for n in tour.loads + tour.pickups))

    def parts(load: int, count: int) -> list[int]:
        cuts = {0, load}
        for _ in range(count - 1 if load else 0):
            if (room := spare[random.integers(len(spare))]) < load and room not in cuts:
                cuts.add(room)
            elif load > grain:
                cuts.add(grain * int(random.integers(1, load // grain)))
        return [high - low for low, high in pairwise(sorted(cuts))]

    pieces: list[Visit] = []
    firsts = []
    for visits in [*(tour.visits() for tour in tours), [visit_for(*hire) for hire in hired.items()]]:
        firsts.append(len(pieces))
        squeeze = scarce and len(firsts) > len(tours)  # even a small hire is cut, to fit in spare room
        for stop, *amounts in visits:
            cut = (
                parts(n, _MOST_CUTS + 1 if squeeze else piece_count(roads, depot, stop, n)) for n in amounts
            )
            both = [(stop, load, pickup) for load, pickup in zip_longest(*cut, fillvalue=0)]
            # Those that make most room go first, so that the tour still fits between its pieces.
            pieces += sorted(both, key=lambda piece: piece[2] - piece[1]) if all(amounts) else both
    return pieces, [list(range(first, last)) for first, last in pairwise(firsts)]


def _search(
    data: "ProblemData",
    visits: list[list[int]],
    penalties: tuple[float, float],
    random: np.random.Generator,
    steps: int,
    seconds_left: Callable[[], float],
) -> list[list[int]]:
    """`penalties` are the first penalties for a container and for a stop too many. The result has neither."""
    import pyvrp
    from pyvrp import search
    from pyvrp.exceptions import PenaltyBoundWarning

    moves = search.LocalSearch(
        data,
        pyvrp.RandomNumberGenerator(seed=int(random.integers(2**31))),
        search.compute_neighbours(data, search.NeighbourhoodParams(num_neighbours=_NEIGHBOURS)),
        search.PerturbationManager(search.PerturbationParams(1, _MOST_PERTURBATIONS)),
    )
    for operator in search.OPERATORS:
        if operator.supports(data):
            moves.add_operator(operator(data))
    steering = pyvrp.PenaltyParams(
        _PENALTY_UPDATE, penalty_increase=1.3, min_penalty=0, max_penalty=100 * max(penalties)
    )
    run = pyvrp.IteratedLocalSearch(
        data,
        pyvrp.PenaltyManager(([penalties[0]], penalties[1], 1.0), steering),
        moves,
        pyvrp.Solution(data, visits),
        pyvrp.IteratedLocalSearchParams(history_length=max(steps // _HISTORIES, _HISTORIES)),
    )
    turns = iter(range(steps, -1, -1))
    with warnings.catch_warnings(action="ignore", category=PenaltyBoundWarning):
        best = run.run(lambda cost: not next(turns) or seconds_left() <= 0, collect_stats=False).best
    return [[visit.idx for visit in route if visit.is_client()] for route in best.routes()]
