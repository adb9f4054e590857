"""One kind of vehicle: its jobs, and how many vehicles it tries to do them with."""

from collections.abc import Callable, Iterator

import numpy as np

from evrp.clock import search, tuning
from evrp.clock.deadheads import Deadheads
from evrp.clock.duties import NEVER, new_roster
from evrp.clock.jobs import Jobs
from evrp.clock.timing import Waits
from evrp.engine.lists import grouped, offsets
from evrp.engine.tuning import between
from evrp.model.schedule import vehicle_cost
from evrp.network.distances import Floats, Ints


class Fleet:
    """`own` are its jobs among all, and `hire` what each of all would cost on demand."""

    def __init__(
        self,
        deadheads: Deadheads,
        jobs: Jobs,
        own: Ints,
        hire: Floats,
        cyclic: bool,
        random: np.random.Generator,
        seconds_left: Callable[[], float],
    ) -> None:
        network, durations, size = deadheads.network, deadheads.durations, len(deadheads.network.depots)
        self.deadheads, self.own, self.random = deadheads, own, random
        self.seconds_left = seconds_left
        start = network.start[jobs.route[own]]
        self.hourly, price = deadheads.hourly[start[0]], vehicle_cost(network)[start[0]]

        # An opening is what jobs share that drive the same legs. An ending is a route, or -1 for staying put.
        most = jobs.legs.max() + 1
        keys, opening = np.unique(jobs.route[own] * most + jobs.legs[own], return_inverse=True)
        choices = [[-1]] * size + [deadheads.endings(*divmod(key, most)) for key in keys.tolist()]
        self.ending_route = route = np.concatenate(choices)
        endings_at = offsets(np.array([len(routes) for routes in choices]))
        weight, time = (np.append(each, 0)[route] for each in (deadheads.route_weight, durations.time))
        self.least_cost = np.minimum.reduceat(weight, endings_at[:-1])[size + opening]
        least_time = np.minimum.reduceat(time, endings_at[:-1])[size + opening]
        stock = (network.fleet * (network.by_truck == network.by_truck[start[0]]))[network.depots]
        columns = {
            "deadhead_weight": deadheads.weight,
            "deadhead_time": deadheads.time,
            "due": deadheads.due,
            "endings_at": endings_at,
            "ending_place": np.append(np.arange(size), deadheads.place[network.end[route[size:]]]),
            "ending_weight": weight,
            "ending_time": time,
            "period": jobs.period[own],
            "hire": hire[own] + self.hourly * least_time,
            "opening": size + opening,
            "place": deadheads.place[start],
            "least_time": least_time,
            "spare": stock,
            "random": random.integers(1, 2**63, 1, np.uint64),
        }
        vehicles = int(min(stock.sum(), np.bincount(jobs.period[own]).max()))
        self.roster = new_roster(
            columns,
            vehicles,
            periods=network.periods,
            depots=size,
            cyclic=cyclic,
            vehicle_cost=price,
            concentration=tuning.CONCENTRATION * price / network.periods / durations.span**2,
        )
        self.hire = hire[own]
        apart = deadheads.weight[:, :-1]
        nearest = np.argsort(apart, axis=1, kind="stable")[:, : tuning.NEIGHBOURS + 1]
        self.neighbour = np.where(np.take_along_axis(apart, nearest, 1) < np.inf, nearest, nearest[:, :1])
        self.begin(tuning.FIRST_COOLING)
        self.settled = 0.0  # the surcharge that no further vehicle would pay for

    def begin(self, cooling: tuning.Cooling) -> None:
        self.cooling, self.withdrawn_share, self.stuck = cooling, cooling.withdrawn_share, 0
        self.came_back = np.zeros(len(self.roster.busy), bool)

    @property
    def cost(self) -> float:
        """Of its vehicles, their trips and those of its jobs that go on demand."""
        roster = self.roster
        return float(self._spent()[roster.busy > 0].sum() + self.hire[roster.duty[: roster.jobs] < 0].sum())

    def _spent(self) -> Floats:
        """By vehicle in use: its true cost, without the search's charges and rewards."""
        roster = self.roster
        driving = roster.value + (roster.concentration * roster.work - self.hourly) * roster.work
        return driving.reshape(-1, roster.periods).sum(axis=1) + roster.vehicle_cost

    def waits(self, first: Floats, last: Floats) -> Waits:
        """Of jobs for their vehicles. `first` and `last` are starts, which are narrowed to fit the duties."""
        roster = self.roster
        job = np.flatnonzero(roster.duty[: roster.jobs] >= 0)
        opening, closing = job[roster.before[job] >= roster.jobs], job[roster.after[job] >= roster.jobs]
        first[self.own[opening]] = roster.time[roster.before[opening]]
        last[self.own[closing]] = np.minimum(
            last[self.own[closing]], roster.closes[roster.after[closing]] - roster.time[closing]
        )
        job = job[roster.after[job] < roster.jobs]
        return Waits(self.own[job], self.own[roster.after[job]], roster.time[job])

    def set_windows(self, opens: Floats, closes: Floats) -> None:
        roster = self.roster
        roster.opens[: roster.jobs], roster.closes[: roster.jobs] = opens[self.own], closes[self.own]
        search.retime_all(roster)

    def work(self, done: float, effort: float) -> None:
        """One round, within the windows. `done` is the share of the rounds before it, the cool ones aside."""
        if 0 < done < tuning.LAST_WITHDRAWAL:
            self._shrink()
        moves = max(min(each * len(self.own), most) for each, most in self.cooling.moves)
        self._improve(round(moves * effort**0.5), between(self.cooling.temperatures, done) * (done < 1))
        if done >= tuning.LAST_WITHDRAWAL:
            self.restaff()

    def restaff(self) -> None:
        """Bring in vehicles for the jobs that wait, busiest period first. Withdraw those that do not pay."""
        roster, job = self.roster, self._waiting()
        period, work = roster.period[job], np.bincount(roster.period, roster.least_time[: roster.jobs])
        order = np.lexsort((roster.opens[job] + roster.closes[job], period, -work[period]))
        self._insert(job[order], tuning.NEW_VEHICLE_SHARE * roster.vehicle_cost)
        done = np.flatnonzero(roster.duty[: roster.jobs] >= 0)
        saved = np.bincount(roster.duty[done] // roster.periods, self.hire[done], len(roster.busy))
        search.withdraw(roster, np.flatnonzero((roster.busy > 0) & (saved < self._spent())))
        self.settled = self._surcharge()

    def _waiting(self) -> Ints:
        """The jobs on demand that a vehicle would do for less."""
        roster = self.roster
        return np.flatnonzero((roster.duty[: roster.jobs] < 0) & (roster.hire > self.least_cost))

    def _surcharge(self) -> float:
        return float((self.roster.hire - self.least_cost)[self._waiting()].sum())

    def _shrink(self) -> None:
        """Withdraw the idlest vehicles once the last are no longer missed, or in the end bring some back.

        Those that come back are idle but needed, as at a remote hub, so they are the last to go again.
        """
        roster, used = self.roster, np.flatnonzero(self.roster.busy)
        count = int(np.ceil(self.withdrawn_share * len(used)))
        if self._surcharge() - self.settled < tuning.SURCHARGE_TOLERANCE * roster.vehicle_cost * count:
            work = roster.work.reshape(-1, roster.periods)[used]
            idlest = used[np.lexsort((work.max(axis=1) + 0.1 * work.sum(axis=1), self.came_back[used]))]
            search.withdraw(roster, idlest[:count])
            self.stuck = 0
        elif self.stuck >= self.cooling.patience:
            self.restaff()
            back = np.setdiff1d(np.flatnonzero(roster.busy), used)
            self.came_back[back], self.stuck = True, 0
            if len(back) > count / 2:
                self.withdrawn_share /= 2
        else:
            self.stuck += 1

    def _improve(self, moves: int, temperature: float) -> None:
        roster = self.roster
        waiting = self._waiting()
        self._insert(
            waiting[np.argsort(self.least_cost[waiting] - roster.hire[waiting], kind="stable")], NEVER
        )
        duties = np.flatnonzero((roster.busy > 0).repeat(roster.periods))
        nodes = np.append(np.arange(roster.jobs), roster.jobs + 2 * duties)
        period = np.append(roster.period, duties % roster.periods)
        at, order = grouped(period * roster.depots + roster.place[nodes], roster.periods * roster.depots)
        scratch = np.zeros((3, roster.jobs + roster.periods + 16), np.int64)
        neighbours = self.neighbour.shape[1], self.neighbour.ravel()
        nearby = search.Nearby._make([at, nodes[order], *neighbours, self._waiting(), *scratch])
        seeds = self.random.integers(roster.jobs, size=moves)
        for batch in self._batches(seeds):
            search.anneal(roster, nearby, batch, temperature * self.least_cost.mean())

    def _insert(self, jobs: Ints, new_cost: float) -> None:
        for batch in self._batches(jobs):
            search.insert(self.roster, batch, new_cost, tuning.VEHICLES_TRIED, tuning.MOST_TRIED)

    def _batches(self, items: Ints) -> Iterator[Ints]:
        """Compiled code hears neither Ctrl-C nor the time limit, so it gets its work a little at a time."""
        for first in range(0, len(items), tuning.BATCH):
            if self.seconds_left() > 0:
                yield items[first : first + tuning.BATCH]
