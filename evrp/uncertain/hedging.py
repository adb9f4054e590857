"""The first stage: the order in which services are proposed, how they are judged, and when to stop."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evrp import engine
from evrp.engine import tuning as engine_tuning
from evrp.engine.crew import Crew
from evrp.engine.kernel import Array, announcing
from evrp.engine.layout import in_own_units, lay_out
from evrp.engine.pacing import paced
from evrp.errors import SolveError
from evrp.methods import exact
from evrp.methods.contract import Context, Options, Outcome, share_of
from evrp.methods.start import all_on_demand, first_plan
from evrp.model.decisions import Decisions
from evrp.model.formulation import column_count
from evrp.network.graph import Network
from evrp.uncertain import tuning
from evrp.uncertain.demands import Demands, orders_of, with_demand
from evrp.uncertain.extensive import solve_extensive
from evrp.uncertain.relaxation import Relaxation
from evrp.uncertain.routing import COMPILING, reroute, status


@dataclass(frozen=True, eq=False)
class Hedged:
    """`outcome` is the services with the network's own demand on them. The rest is over the scenarios."""

    outcome: Outcome
    costs: Array  # by scenario
    on_demand: Array  # by (scenario, period, arc)
    lower_bound: float  # on the expected cost of any services

    @property
    def expected_cost(self) -> float:
        return float(self.costs.mean())


@dataclass(frozen=True, eq=False)
class _Services:
    """Vehicles, and what each scenario costs with them."""

    vehicles: Array
    costs: Array
    on_demand: Array

    @classmethod
    def of(cls, plans: Sequence[Decisions], scenarios: Sequence[Network]) -> "_Services":
        costs, hired = zip(*map(_figures, plans, scenarios), strict=True)
        return cls(plans[0].vehicles, np.array(costs), np.array(hired))

    @property
    def cost(self) -> float:
        return float(self.costs.mean())


def _figures(plan: Decisions, network: Network) -> tuple[float, Array]:
    return plan.cost(network), plan.on_demand(network)


@dataclass(frozen=True, eq=False)
class _Routing:
    """One scenario's task, which may run in another process."""

    number: int
    network: Network
    vehicles: Array
    deadline: float

    def __str__(self) -> str:
        return f"scenario {self.number + 1}"

    def run(self) -> tuple[float, Array] | None:
        context = Context(seconds_left=lambda: self.deadline - time.time())
        outcome = reroute(self.network, self.vehicles, Options(), context)
        return None if outcome.status == "time limit" else _figures(outcome.decisions, self.network)


def hedge(network: Network, scenarios: Sequence[Network], options: Options, context: Context) -> Hedged:
    """Services for equally likely scenarios, each of which is `network` with another demand."""
    demands = Demands(network, scenarios)
    if (demands.table == demands.table[0]).all():
        return _certain(demands, scenarios, options, context)
    hedger = _Hedger(demands, scenarios, options, context)
    with Crew(context.threads) as crew, announcing(lambda: context.notice(COMPILING)):
        try:
            best = hedger.run(crew)
        finally:
            hedger.over = True  # after Ctrl-C, a thread is still at its rounds
    bound = min(hedger.bound, best.cost)
    ending = status(best.cost, bound, options, hedger.late)
    return Hedged(_on_forecast(network, best.vehicles, ending, context), best.costs, best.on_demand, bound)


def _certain(demands: Demands, scenarios: Sequence[Network], options: Options, context: Context) -> Hedged:
    """With one demand only, this is the paper's model."""
    own = np.array_equal(demands.table[0], demands.forecast)
    start = context.start
    if start is not None and not own:
        start = reroute(scenarios[0], start.vehicles, Options(), replace(context, start=None)).decisions
    method = exact.solve if options.method == "exact" else engine.solve
    outcome = method(scenarios[0], options, replace(context, start=start, report=lambda _: None))
    best = _Services.of([outcome.decisions] * len(scenarios), scenarios)
    bound = min(outcome.lower_bound or 0.0, best.cost)
    if not own:
        outcome = _on_forecast(demands.network, best.vehicles, outcome.status, context)
    return Hedged(outcome, best.costs, best.on_demand, bound)


def _refuse_oversized(scenarios: Sequence[Network]) -> None:
    count, widest = len(scenarios), max(map(column_count, scenarios))
    need = count * widest * tuning.BYTES_PER_COLUMN * (3 if count <= tuning.STEADIED[1] else 1)
    if need > (free := exact.free_memory()):
        raise SolveError(
            f"{count:,} scenarios need about {need / 1e9:,.1f} GB, but {free / 1e9:,.1f} GB of memory is "
            "free: use fewer scenarios, or fewer periods"
        )


def _on_forecast(network: Network, vehicles: Array, ending: str, context: Context) -> Outcome:
    lenient = replace(context, start=None, seconds_left=lambda: context.seconds_left() + tuning.GRACE)
    routed = reroute(network, vehicles, Options(), lenient)
    return Outcome(routed.decisions, None, "time limit" if routed.status == "time limit" else ending)


class _Hedger:
    """`bound` is proven, on the scenarios as they are given. `late` is whether the clock changed anything."""

    def __init__(
        self, demands: Demands, scenarios: Sequence[Network], options: Options, context: Context
    ) -> None:
        self.demands, self.scenarios, self.options, self.context = demands, scenarios, options, context
        self.bound, self.late, self.over = 0.0, False, False
        self.given: Relaxation | None = None

    def run(self, crew: Crew) -> _Services:
        """The first services that are proven good enough, or else the first that are near the cheapest."""
        options, start = self.options, self.context.start
        found, begun = list[_Services](), [] if start is None else [self._judge(start.vehicles)]
        most = min((each.cost for each in begun), default=np.inf)
        for services, enough in self._proposals(crew):
            found.append(services)
            self.context.notice(f"expected cost {services.cost:,.0f}, gap {self._gap(services):.1%}")
            if (
                self._gap(services) <= (enough if options.gap is None else options.gap)
                and services.cost <= most
            ):
                return services
            if self.context.seconds_left() <= 0:
                self.late = True
                break
        cheapest = min(found + begun, key=lambda each: each.cost)
        slack = np.clip(self._gap(cheapest), *tuning.SLACK) if options.gap is None else 0
        return next(each for each in found + begun if each.cost <= min(most, (1 + slack) * cheapest.cost))

    def _gap(self, services: _Services) -> float:
        return 1 - self.bound / services.cost if services.cost else 0.0

    def _proposals(self, crew: Crew) -> Iterator[tuple[_Services, float]]:
        """Judged services, each with the gap at which it needs no rival."""
        options, count = self.options, len(self.scenarios)
        columns, close = (
            sum(map(column_count, self.scenarios)),
            engine_tuning.WORTH_MORE_WORK / options.effort,
        )
        if options.method == "exact":
            widest = max(self.scenarios, key=column_count)
            exact.refuse_oversized(replace(widest, periods=widest.periods * count))
            yield self._ask_solver(None), close
            return
        if columns <= tuning.TINY_COLUMNS:
            yield self._ask_solver(max(round(engine_tuning.NODES * options.effort), 1)), close

        _refuse_oversized(self.scenarios)
        # The unit and the useful capacities must suit every demand, so they come from one that exceeds all.
        ceiling = 2 * np.maximum(self.demands.table.max(axis=0), self.demands.forecast).astype(np.int64) + 1
        self.own, self.unit = in_own_units(with_demand(self.demands.network, [*self.demands.orders, ceiling]))
        self.layout = lay_out(self.own)
        self.given = self._relax(self.scenarios)
        steady = tuning.STEADIED[0] <= count <= tuning.STEADIED[1] and options.gap != 0
        trust = self.demands.trust() if steady else 0.0
        self.context.notice("choosing services")
        if trust < tuning.LEAST_TRUST:
            self._prove()
        else:
            _, vehicles = crew.run(lambda task: task(), [self._prove, lambda: self._steadied(trust)])
            yield (first := self._judge(vehicles)), tuning.GAP
            if self._gap(first) < tuning.NEAR_GAP:
                yield self._judge(self._steadied(trust / 2)), tuning.GAP
        yield self._judge(self._made_whole(self.given)), close
        # Where fractions of vehicles are a poor guide and the scenarios are alike, the engine does better.
        self.context.notice("planning for the mean demand")
        left = share_of(self.context.seconds_left, tuning.TIME_SHARE)
        context = Context(threads=self.context.threads, seconds_left=left)
        outcome = engine.solve(self.demands.mean(), replace(options, gap=None), context)
        self.late |= outcome.status == "time limit"
        yield self._judge(outcome.decisions.vehicles), close

    def _ask_solver(self, nodes: int | None) -> _Services:
        start = first_plan(self.demands.mean(), self.options.cyclic).vehicles
        plans, result = solve_extensive(
            self.scenarios, self.options, start, self.context.seconds_left(), nodes
        )
        self.bound, self.late = max(result.bound or 0.0, 0.0), result.status == "time limit"
        return _Services.of(plans, self.scenarios)

    def _relax(self, scenarios: Sequence[Network]) -> Relaxation:
        return Relaxation(
            [with_demand(self.own, orders_of(each)) for each in scenarios], self.layout, self.options.cyclic
        )

    def _rounds(self, count: float, ends: tuple[float, float], share: float) -> Iterator[float]:
        """From one end to the other in so many rounds, or in fewer if they outlast a share of the time."""
        count = max(round(count * self.options.effort), 2)
        for done, ahead in paced(count, share_of(self.context.seconds_left, share)):
            if self.over or self.context.seconds_left() <= 0:
                self.late = True
                return
            self.late |= ahead
            yield engine_tuning.between(ends, done)

    def _settle(self, relaxation: Relaxation, rounds: int) -> None:
        for pace in self._rounds(rounds, tuning.PACE, tuning.TIME_SHARE / 2):
            relaxation.advance(pace)

    def _prove(self) -> None:
        assert self.given
        self._settle(self.given, tuning.PROVING_ROUNDS)
        self.bound = max(self.bound, self.given.bound() * self.unit)

    def _steadied(self, trust: float) -> Array:
        relaxation = self._relax(self.demands.steadied(trust, self.options.seed))
        self._settle(relaxation, tuning.SETTLING_ROUNDS)
        return self._made_whole(relaxation)

    def _made_whole(self, relaxation: Relaxation) -> Array:
        rounds = 0
        for pull in self._rounds(tuning.PULLING_ROUNDS, tuning.PULL, tuning.TIME_SHARE):
            relaxation.draw_to_whole(pull)
            relaxation.advance(tuning.PULLING_PACE)
            rounds += 1
        return relaxation.whole_vehicles(
            self.options, tuning.LAST_TURN if rounds >= tuning.FIRM_ROUNDS else 0.5
        )

    def _judge(self, vehicles: Array) -> _Services:
        """Route every scenario on these services, as a replay would."""
        self.context.notice("routing the scenarios")
        left = self.context.seconds_left
        deadline = time.time() + left()
        tasks = [_Routing(number, each, vehicles, deadline) for number, each in enumerate(self.scenarios)]
        results = list(self.context.map(_Routing.run, tasks))
        costs, hired = zip(
            *(result or self._hurry(task) for result, task in zip(results, tasks, strict=True)), strict=True
        )
        return _Services(vehicles, np.array(costs), np.array(hired))

    def _hurry(self, task: _Routing) -> tuple[float, Array]:
        """For a task that missed the deadline: the relaxation's flows made whole, or else the plainest."""
        self.late, network = True, task.network
        flow = all_on_demand(network).flow
        if self.given and self.context.seconds_left() > -tuning.GRACE:
            seats, mine = (
                (task.vehicles * self.own.capacity) @ network.legs,
                np.isin(self.given.origins, network.origins),
            )
            flow = np.array(
                [self.given.whole_flows(period, task.number, row)[mine] for period, row in enumerate(seats)]
            )
        return _figures(Decisions(task.vehicles, flow), network)
