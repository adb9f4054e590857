"""The first stage: the order in which services are proposed, how they are judged, and when to stop."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from evrp import engine
from evrp.engine import tuning as engine_tuning
from evrp.engine.crew import Crew
from evrp.engine.kernel import Array
from evrp.engine.layout import in_own_units, lay_out
from evrp.engine.pacing import paced
from evrp.errors import SolveError
from evrp.methods import exact
from evrp.methods.contract import Context, Options, Outcome, share_of
from evrp.methods.start import all_on_demand, first_plan
from evrp.model.decisions import Decisions
from evrp.network.graph import Network
from evrp.uncertain import tuning
from evrp.uncertain.antithetic import Mirror, effective_size
from evrp.uncertain.bounds import hedging_bound
from evrp.uncertain.demands import Demands, entries_of, same_demand, with_demand
from evrp.uncertain.extensive import solve_extensive
from evrp.uncertain.recourse import Recourse, route_plainly, route_scenarios
from evrp.uncertain.relaxation import TwoStageRelaxation
from evrp.uncertain.routing import reroute, status, working


@dataclass(frozen=True, eq=False)
class Hedged:
    """`outcome` is the services with the network's own demand on them. The rest is over the scenarios."""

    outcome: Outcome
    recourse: Recourse
    expected_cost: float
    lower_bound: float  # on the expected cost of any services

    def cost(self, network: Network) -> float:
        """A run keeps the cheapest of the decisions that it hears of, and takes this for such decisions."""
        return self.expected_cost

    def for_a_run(self) -> Outcome:
        decisions: Any = self
        return Outcome(decisions, self.lower_bound, self.outcome.status)


@dataclass(frozen=True, eq=False)
class _Candidate:
    """Vehicles by (period, route), what each scenario costs with them, and the expected cost."""

    vehicles: Array
    recourse: Recourse
    cost: float

    @classmethod
    def of(cls, vehicles: Array, recourse: Recourse, demands: Demands) -> "_Candidate":
        return cls(vehicles, recourse, float(np.average(recourse.costs, weights=demands.weights)))

    def hedged(self, outcome: Outcome, bound: float) -> Hedged:
        return Hedged(outcome, self.recourse, self.cost, min(bound, self.cost))

    def so_far(self, network: Network, bound: float) -> Hedged:
        """In case nothing better comes in time. The network's own demand is routed plainly."""
        plain = Decisions(self.vehicles, all_on_demand(network).flow)
        return self.hedged(Outcome(plain, None, "time limit"), bound)


def hedge(network: Network, demands: Demands, options: Options, context: Context, workers: int = 0) -> Hedged:
    """The services of least expected cost. `workers` is as for `route_scenarios`."""
    if demands.alike:
        return _hedge_one_demand(network, demands, options, context)
    choosing = replace(context, seconds_left=share_of(context.seconds_left, tuning.CHOOSING_SHARE))
    with working(choosing) as (choosing, crew):
        hedger = _Hedger(network, demands, options, choosing, workers)
        best = hedger.run(crew)
    ending = status(best.cost, min(hedger.bound, best.cost), options, hedger.late)
    return best.hedged(_on_forecast(network, best.vehicles, ending, context), hedger.bound)


def hedge_plainly(network: Network, demands: Demands, options: Options) -> Hedged:
    """What stands if the method has nothing by its deadline: a greedy plan for the expected demand."""
    vehicles = first_plan(demands.mean(), options.cyclic).vehicles
    return _Candidate.of(vehicles, route_plainly(demands, vehicles), demands).so_far(network, 0.0)


def _hedge_one_demand(network: Network, demands: Demands, options: Options, context: Context) -> Hedged:
    """If all the scenarios are alike, this is the paper's model."""
    scenario, start = demands.network, context.start
    own = same_demand(scenario, network)
    if start is not None and not own:
        start = reroute(scenario, start.vehicles, Options(), replace(context, start=None)).decisions

    def judged(outcome: Outcome) -> _Candidate:
        one, rows = Recourse.of(0, scenario, outcome.decisions, 0.0, True), np.zeros(len(demands), np.int64)
        every = Recourse(np.arange(len(rows)), one.costs[rows], one.bounds[rows], rows == 0, one.hired[rows])
        return _Candidate(outcome.decisions.vehicles, every, float(one.costs[0]))

    def report(outcome: Outcome) -> None:
        if context.seconds_left() < math.inf:
            so_far = judged(outcome).so_far(network, outcome.lower_bound or 0.0)
            context.report((replace(so_far, outcome=outcome) if own else so_far).for_a_run())

    method = exact.solve if options.method == "exact" else engine.solve
    left = share_of(context.seconds_left, 1.0 if own else tuning.CHOOSING_SHARE)
    outcome = method(scenario, options, replace(context, start=start, report=report, seconds_left=left))
    best = judged(outcome)
    on_forecast = outcome if own else _on_forecast(network, best.vehicles, outcome.status, context)
    return best.hedged(on_forecast, outcome.lower_bound or 0.0)


def _on_forecast(network: Network, vehicles: Array, ending: str, context: Context) -> Outcome:
    routed = reroute(network, vehicles, Options(), replace(context, start=None))
    return Outcome(routed.decisions, None, "time limit" if routed.status == "time limit" else ending)


def _column_counts(demands: Demands) -> Array:
    """`column_count` of each scenario."""
    network, rows = demands.network, demands.table.tocoo()
    present = np.zeros((len(demands), len(network.roots)), bool)
    present[rows.row, network.demand_commodity[rows.col]] = True
    return network.periods * (len(network.stops) + (present.sum(axis=1) + 1) * len(network.tail))


def _refuse_oversized(count: int, columns: int) -> None:
    if (need := columns * tuning.BYTES_PER_COLUMN) > (free := exact.free_memory()):
        raise SolveError(
            f"{count:,} scenarios need about {need / 1e9:,.1f} GB, but {free / 1e9:,.1f} GB of memory is "
            "free: use fewer scenarios, or fewer periods"
        )


class _Hedger:
    """`bound` is proven, on the scenarios as they are given. `late` is whether the clock changed anything."""

    def __init__(
        self, network: Network, demands: Demands, options: Options, context: Context, workers: int
    ) -> None:
        self.network, self.demands, self.options = network, demands, options
        self.context, self.workers = context, workers
        self.bound, self.late = 0.0, False
        self.fractional: TwoStageRelaxation | None = None  # of all the given scenarios, once it is solved
        self.good_gap = tuning.GOOD_GAP / options.effort if options.gap is None else options.gap

    def run(self, crew: Crew) -> _Candidate:
        """The first services that are proven good enough, or else the first that are near the cheapest."""
        start, found = self.context.start, list[_Candidate]()
        begun = [] if start is None else [self._judge(start.vehicles, tuning.STAGE_SHARE)]
        most = min((each.cost for each in begun), default=np.inf)
        for each in begun:
            self._report(each)
        for candidate, enough in self._proposals(crew):
            found.append(candidate)
            self.context.notice(f"expected cost {candidate.cost:,.0f}, gap {self._gap(candidate):.1%}")
            if self._gap(candidate) <= enough and candidate.cost <= most:
                return candidate
            if self._time_is_up():
                self.late = True
                break
            # A run keeps the cheapest that it hears of, so it must hear of none that the answer may exceed.
            if self._gap(fallback := self._choose(found + begun, most)) > max(self.good_gap, enough):
                self._report(fallback)
        return self._choose(found + begun, most)

    def _choose(self, candidates: list[_Candidate], most: float) -> _Candidate:
        """Earlier ones fit less of the sample's noise, so they may cost a little more on it."""
        cheapest, slack = min(candidates, key=lambda each: each.cost), 0.0
        if self.options.gap is None:
            slack = min(max(self._gap(cheapest), tuning.LEAST_SLACK), tuning.MOST_SLACK)
        return next(each for each in candidates if each.cost <= min(most, (1 + slack) * cheapest.cost))

    def _report(self, candidate: _Candidate) -> None:
        if self.context.seconds_left() < math.inf:
            self.context.report(candidate.so_far(self.network, self.bound).for_a_run())

    def _time_is_up(self) -> bool:
        return self.context.seconds_left() <= 0

    def _gap(self, candidate: _Candidate) -> float:
        return 1 - self.bound / candidate.cost if candidate.cost else 0.0

    def _proposals(self, crew: Crew) -> Iterator[tuple[_Candidate, float]]:
        """Judged services, each with the gap at which it needs no rival."""
        options, demands, columns = self.options, self.demands, _column_counts(self.demands)
        if options.method == "exact":
            widest = demands.scenario(int(columns.argmax()))
            exact.refuse_oversized(replace(widest, periods=widest.periods * len(demands)))
            yield self._ask_solver(None, 1.0), self.good_gap
            return
        if columns.sum() <= tuning.TINY_COLUMNS:
            nodes = max(round(engine_tuning.NODES * options.effort), 1)
            yield self._ask_solver(nodes, 2 * tuning.STAGE_SHARE), self.good_gap
        yield from self._from_relaxations(crew, int(columns.max()))
        # Where fractions of vehicles are a poor guide and the scenarios are alike, the engine does better.
        self.context.notice("planning for the mean demand")
        left = share_of(self.context.seconds_left, tuning.STAGE_SHARE)
        context = Context(threads=self.context.threads, seconds_left=left)
        outcome = engine.solve(demands.mean(), replace(options, gap=None), context)
        self.late |= outcome.status == "time limit"
        yield self._judge(outcome.decisions.vehicles), self.good_gap

    def _from_relaxations(self, crew: Crew, columns: int) -> Iterator[tuple[_Candidate, float]]:
        """Services for the scenarios with their mirror images, and then for the scenarios alone."""
        options, demands, count = self.options, self.demands, len(self.demands)
        is_sample = (
            effective_size(demands.weights) >= tuning.FEWEST_MIRRORED and count <= tuning.MOST_MIRRORED
        )
        mirrored = is_sample and options.gap != 0
        searches = self.network.periods * len(demands.network.roots)
        work, left = columns + tuning.COLUMNS_PER_PATH_SEARCH * searches, self.context.seconds_left()
        least_seconds = count * work * tuning.LEAST_SECONDS_PER_COLUMN * min(options.effort, 1)
        if mirrored and 3 * least_seconds > left:
            self.late, mirrored = True, False
        if least_seconds > left:
            self.late = True
            if (count := int(left / work / tuning.SAMPLE_SECONDS_PER_COLUMN)) < 2:
                return
            demands = demands.sample(count)
        _refuse_oversized(len(demands), len(demands) * columns * (3 if mirrored else 1))

        # The unit and the useful capacities must suit every demand, so they come from one that exceeds all.
        largest = Demands.of([self.network, self.demands.network]).network
        ceiling = with_demand(largest, [*entries_of(largest)[:3], 2 * largest.demand + 1])
        self.own, self.unit = in_own_units(ceiling)
        self.layout = lay_out(self.own)
        if not len(demands.network.demand):  # the sample missed the few scenarios that have any
            return
        given = self._relax(demands)
        mirror = Mirror(self.network, demands) if mirrored else None
        shrinkage = mirror.shrinkage() if mirror else 0.0
        self.context.notice("choosing services")

        def prove() -> None:
            whole = None if demands is self.demands else self._in_own_units(self.demands)
            self.bound = max(self.bound, hedging_bound(given, whole) * self.unit)
            self.fractional = None if whole else given

        def with_images(share: float, *meanwhile: Callable[[], None]) -> Array:
            """Only the rounds run on other threads, since only they end soon after Ctrl-C."""
            assert mirror
            relaxation = self._relax(mirror.doubled(share * shrinkage, options.seed))

            def solve() -> int:
                self._warm_up(relaxation, tuning.WARM_UP_ROUNDS)
                return self._penalise(relaxation)

            return self._rounded(relaxation, crew.run(lambda task: task(), [*meanwhile, solve])[-1])

        solve_given = partial(self._warm_up, given, tuning.PROVING_ROUNDS)
        if shrinkage < tuning.LEAST_SHRINKAGE:
            solve_given()
            prove()
        else:
            enough = tuning.MIRRORED_GAP if options.gap is None else options.gap
            vehicles = with_images(1.0, solve_given)
            prove()
            yield (first := self._judge(vehicles)), enough
            if self._gap(first) < tuning.RETRY_GAP:
                yield self._judge(with_images(0.5)), enough
        yield self._judge(self._rounded(given, self._penalise(given))), self.good_gap

    def _ask_solver(self, nodes: int | None, share: float) -> _Candidate:
        demands, left = self.demands, share_of(self.context.seconds_left, share)
        start = first_plan(demands.mean(), self.options.cyclic).vehicles
        if (solved := solve_extensive(demands, self.options, start, left, nodes)) is None:
            self.late = True
            return self._judge(start)
        plans, result = solved
        self.bound, self.late = max(result.bound or 0.0, 0.0), self.late or result.status == "time limit"
        rows = []
        for number, plan in enumerate(plans):
            scenario = demands.scenario(number)
            if demands.weights[number] < tuning.LEAST_SOLVED_WEIGHT:  # the solver may not care how it goes
                plan = reroute(
                    scenario, plan.vehicles, Options(), replace(self.context, start=plan)
                ).decisions
            rows.append(Recourse.of(number, scenario, plan, 0.0, True))
        return _Candidate.of(plans[0].vehicles, Recourse.best_of(rows), demands)

    def _in_own_units(self, demands: Demands) -> Demands:
        return replace(demands, network=with_demand(self.own, entries_of(demands.network)))

    def _relax(self, demands: Demands) -> TwoStageRelaxation:
        return TwoStageRelaxation(self._in_own_units(demands), self.layout, self.options.cyclic)

    def _schedule(self, rounds: float, ends: tuple[float, float], share: float) -> Iterator[float]:
        """From one end to the other in so many rounds, or in fewer if they outlast a share of the time."""
        count = max(round(rounds * self.options.effort), 2)
        for done, ahead in paced(count, share_of(self.context.seconds_left, share)):
            if self._time_is_up():
                self.late = True
                return
            self.late |= ahead
            yield engine_tuning.between(ends, done)

    def _advance(self, relaxation: TwoStageRelaxation, primal_weight: float) -> None:
        if not relaxation.advance(primal_weight, self._time_is_up):
            self.late = True

    def _warm_up(self, relaxation: TwoStageRelaxation, rounds: int) -> None:
        for primal_weight in self._schedule(rounds, tuning.HEDGING_WEIGHTS, tuning.STAGE_SHARE / 2):
            self._advance(relaxation, primal_weight)

    def _penalise(self, relaxation: TwoStageRelaxation) -> int:
        """Draw its vehicles towards whole numbers, and say in how many rounds."""
        rounds = 0
        for penalty in self._schedule(tuning.PENALTY_ROUNDS, tuning.PENALTIES, tuning.STAGE_SHARE):
            relaxation.penalise_fractions(penalty)
            self._advance(relaxation, tuning.PENALTY_WEIGHT)
            rounds += 1
        return rounds

    def _rounded(self, relaxation: TwoStageRelaxation, rounds: int) -> Array:
        threshold = tuning.FINAL_THRESHOLD if rounds >= tuning.LEAST_PENALTY_ROUNDS else 0.5
        return relaxation.whole_vehicles(self.options, threshold)

    def _judge(self, vehicles: Array, share: float = 1.0) -> _Candidate:
        """Route every scenario on these services, as a replay would, within a share of the time left."""
        self.context.notice("routing the scenarios")
        context = replace(self.context, seconds_left=share_of(self.context.seconds_left, share))
        recourse = route_scenarios(
            self.demands, vehicles, Options(), context, self.workers, fractional=self.fractional
        )
        if not recourse.finished.all():
            self.late = True
        return _Candidate.of(vehicles, recourse, self.demands)
