"""Improving a small timetable as a whole: containers' paths, trips, vehicles and times change together."""

import math
from collections.abc import Callable

import numpy as np

from evrp.clock import tuning
from evrp.clock.deadheads import Deadheads
from evrp.clock.reroute.anneal import Settings, anneal
from evrp.clock.reroute.paths import new_labels
from evrp.clock.reroute.schedules import to_board, to_schedule
from evrp.clock.reroute.tables import NEVER, tables_for
from evrp.engine.pacing import paced
from evrp.engine.tuning import between
from evrp.model.schedule import Schedule


class Rerouter:
    def __init__(self, deadheads: Deadheads, cyclic: bool) -> None:
        self.deadheads = deadheads
        self.tables, self.number = tables_for(deadheads, cyclic)

    def improve(
        self,
        start: Schedule,
        moves: float,
        style: tuning.Rerouting,
        random: np.random.Generator,
        seconds_left: Callable[[], float],
    ) -> tuple[Schedule, bool]:
        """The best timetable of one cooling, and whether the time limit cut that short."""
        network, span = self.deadheads.network, self.deadheads.durations.span
        board, decisions = to_board(self.deadheads, self.tables, self.number, start)
        board.random[:] = random.integers(1, 2**63, 1, np.uint64)
        labels, best, least = new_labels(board.hubs, board.most_rides), decisions.copy(), NEVER
        hourly = float(self.deadheads.hourly[network.start].mean())
        trip = float(self.deadheads.route_weight.mean())
        if len(start.trip_route):
            trip = max(float(self.deadheads.route_weight[start.trip_route].mean()), 0.0)
            trip *= (start.cost(network) / (trip * len(start.trip_route) or 1)) ** 0.5
        trip = trip or float(network.on_demand_cost.mean()) or 1.0

        def settings(done: float) -> Settings:
            return Settings(
                temperature=trip * between(style.temperatures, done),
                concentration_reward=tuning.REROUTE_CONCENTRATION * hourly / span * (1 - done),
                noise=tuning.REROUTE_NOISE * trip,
                delay_cost=tuning.DELAY_COST * trip / span,
                relocate_odds=tuning.RELOCATE_ODDS,
                swap_odds=tuning.SWAP_ODDS,
                withdraw_odds=tuning.WITHDRAW_ODDS,
                park_odds=tuning.PARK_ODDS,
                most_legs=style.most_legs,
                blind_odds=style.blind_odds,
                blind_noise=tuning.BLIND_NOISE * trip,
                access_detour=tuning.ACCESS_DETOUR,
            )

        epochs = max(round(moves / tuning.EPOCH_MOVES), 5)
        hurried = False
        for done, pushed in paced(epochs, seconds_left):
            hurried |= pushed
            periods = np.sort(random.choice(network.demand_period, math.ceil(moves / epochs)))
            least = anneal(board, labels, settings(done), decisions, best, least, periods)
            if least == NEVER:  # the start's deadheads are dearer than the board's, but quicker
                return start, hurried
        decisions[:] = best
        anneal(board, labels, settings(1), decisions, best, least, periods[:0])
        return to_schedule(self.deadheads, board), hurried
