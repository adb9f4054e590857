"""Better tours, a few neighbouring ones at a time, so that the work grows in line with the stops."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evrp.network.distances import Floats
from evrp.tours.cover import WIDEST, covered
from evrp.tours.draft import Dispatch, Errand, Roads, Tour, visit_for
from evrp.tours.routing import Group, log_uniform, pieces_of

# Tuned on the instances of benchmarks/tours.py and pickups.py. A step is one iteration of PyVRP.
_PIECES = 60, 160  # the least and most in a group for PyVRP alone
_PIECES_TO_COVER = 80, 500  # the same for a group that begins afresh from the covering program
_STEPS_A_PIECE = 3, 30  # the least and most
_COVER_STEPS_A_PIECE = 3  # the covering program's work, as steps
_STEPS_TO_COVER = 200  # the least work left for which it is worth starting
_COVER_SHARE = 0.3  # of the groups, where loads are large
_STEPS_TO_RESTART = 60  # a piece. Where loads go both ways and each run can have so many,
_RESTART_SHARE = 0.6  # this share of the runs begins from random tours
_FEWEST_TO_COVER = 6  # tours. PyVRP finds the best of fewer


@dataclass(eq=False)
class TourSearch:
    """`worth` prices a vehicle by (period, hub), so that a tour ends away from home only where that pays."""

    roads: Roads
    max_stops: int
    random: np.random.Generator
    seconds_left: Callable[[], float]
    worth: Floats

    def improve(self, dispatch: Dispatch, steps: float) -> None:
        """Spend about `steps` on one dispatch, spread evenly over its stops. Its cost never rises."""
        waiting: set[int] = set()
        # Large loads gain most from being cut anew, and small ones, which stay whole, from a long run.
        each = 0 if suits_cover(self.roads, dispatch) else steps / len(dispatch.stops()) / 2
        restarts = each >= _STEPS_TO_RESTART and dispatch.goes_both_ways()
        each = _STEPS_TO_RESTART if restarts else min(max(each, _STEPS_A_PIECE[0]), _STEPS_A_PIECE[1])
        while steps > 0 and self.seconds_left() > 0:
            waiting = waiting or dispatch.stops()
            afresh = (
                steps >= _STEPS_TO_COVER
                and suits_cover(self.roads, dispatch)
                and self.random.random() < _COVER_SHARE
            )
            size = log_uniform(self.random, *(_PIECES_TO_COVER if afresh else _PIECES))
            tours, hired = self._take_group(dispatch, int(self.random.choice(sorted(waiting))), size)
            waiting -= {*(stop for stop, _ in hired), *(stop for tour in tours for stop in tour.stops)}
            vehicles = len(tours) + dispatch.idle
            group = Group(self.roads, dispatch.depot, tours, hired, self.worth[dispatch.period + 1])
            start = self._cover(dispatch.depot, tours, vehicles) if afresh else tours
            if restarts and self.random.random() < _RESTART_SHARE:
                start = self._shuffled(dispatch.depot, tours, vehicles)
            pieces = sum(pieces_of(self.roads, dispatch.depot, tour.visits()) for tour in tours) + len(hired)
            spent = math.ceil(min(each * pieces, steps))
            found = group.route(start, hired, vehicles, self.max_stops, self.random, spent, self.seconds_left)
            allowed = len(found[0]) <= vehicles and all(
                len(tour.stops) <= self.max_stops for tour in found[0]
            )
            if allowed and group.price(*found) <= group.price(tours, hired):
                tours, hired = found
            dispatch.tours += tours
            dispatch.hired += hired
            dispatch.idle = vehicles - len(tours)
            steps -= spent + afresh * _COVER_STEPS_A_PIECE * pieces

    def _shuffled(self, depot: int, tours: list[Tour], vehicles: int) -> list[Tour]:
        """The same visits in random order, each on the first tour where it fits, to leave a local optimum."""
        visits, fresh = [visit for tour in tours for visit in tour.visits()], list[Tour]()
        for visit in (visits[at] for at in self.random.permutation(len(visits))):
            for at, tour in enumerate(fresh):
                longer = Tour.of(sorted([*tour.visits(), visit], key=lambda one: one[2] - one[1]), depot)
                if longer.peak() <= self.roads.capacity[depot] and len(longer.stops) <= self.max_stops:
                    fresh[at] = longer
                    break
            else:
                fresh.append(Tour.of([visit], depot))
        return fresh if len(fresh) <= vehicles else tours

    def _cover(self, depot: int, tours: list[Tour], vehicles: int) -> list[Tour]:
        """The tours all deliver, or all pick up."""
        errands = sum((tour.errands() for tour in tours), Counter[Errand]())
        loads = {stop: amount for (stop, _), amount in errands.items()}
        fresh = tours and covered(self.roads, depot, loads, self.max_stops, self.random, self.seconds_left)
        if not fresh or len(fresh) > vehicles:
            return tours
        collect = any(direction for _, direction in errands)
        return [tour._replace(loads=tour.pickups, pickups=tour.loads) for tour in fresh] if collect else fresh

    def _take_group(
        self, dispatch: Dispatch, centre: int, pieces: float
    ) -> tuple[list[Tour], Counter[Errand]]:
        """Remove one vehicle of each of the tours that pass nearest to `centre`, and a load of each hire."""
        capacity = int(self.roads.capacity[dispatch.depot])
        driven = [tour for tour in dispatch.tours if tour.stops]
        hires = (visit_for(errand, min(amount, capacity)) for errand, amount in dispatch.hired.items())
        items = driven + [Tour.of([visit], dispatch.depot) for visit in hires]
        stops = np.array([stop for item in items for stop in item.stops])
        hours = self.roads.hours(np.array([centre]), stops).round(9)
        near = np.minimum.reduceat(hours, np.cumsum([0, *(len(item.stops) for item in items[:-1])]))
        order = np.lexsort((self.random.random(len(items)), near)).tolist()
        if not dispatch.idle and driven:  # a group of hires alone would have no vehicle to use
            order.insert(0, order.pop(next(place for place, at in enumerate(order) if at < len(driven))))
        tours: list[Tour] = []
        hired: Counter[Errand] = Counter()
        for at in order:
            item = items[at]
            if at < len(driven):
                tours.append(item._replace(vehicles=1))
                driven[at] = item._replace(vehicles=item.vehicles - 1)
            else:
                hired.update(item.errands())
            pieces -= pieces_of(self.roads, dispatch.depot, item.visits())
            if pieces <= 0 and len(tours) + len(hired) > 3:
                break
        dispatch.tours = [tour for tour in dispatch.tours if not tour.stops]
        dispatch.tours += [tour for tour in driven if tour.vehicles]
        dispatch.hired -= hired
        return tours, hired


def suits_cover(roads: Roads, dispatch: Dispatch) -> bool:
    """Whether its tours are many and short, so that how the loads are split decides the cost.

    The covering program knows nothing of the order of stops, which matters once loads go both ways.
    """
    if dispatch.goes_both_ways() or roads.is_address[[*dispatch.stops()]].any():
        return False
    sizes = [len(tour.stops) for tour in dispatch.tours if tour.stops]
    return len(sizes) >= _FEWEST_TO_COVER and sum(sizes) < (WIDEST - 0.5) * len(sizes)
