"""The scenarios that several notebooks share. Equal ones have equal cache keys, so each is solved once."""

from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any

from evrp.errors import InputError, SolveError
from evrp.network.fleets import SLACK, spread_evenly
from evrp.network.instance import Instance
from evrp.network.routes import DEFAULT_PRUNING, Pruning
from evrp.network.variants import market_share, scale_costs, two_tier
from evrp.results.plan import Plan
from evrp.study.session import Scenario, Study

Prices = tuple[float, float]  # multipliers of the scheduled cost and of the on-demand penalty

FULL_EFFORT, SMALL_EFFORT = 1.0, 0.03
LOOSE_GAP = 0.2
REGION_SECONDS = (20, 60)  # for three periods of Regions 1 and 2
SHARES = (0.001, 0.01, 0.1, 1)
CASES = {"Case 1": ("trucks", "vans"), "Case 2": ("trucks",), "Case 3": ("vans",), "Case 4": ()}
MULTIPLIERS = ((1, 1), (2, 1), (1 / 2, 1), (1, 1 / 2), (1, 1 / 4), (1, 1 / 8), (1, 1 / 16))


def usual_effort(paper_scale: bool) -> float:
    """The work limit of a notebook that is given none."""
    return FULL_EFFORT if paper_scale else SMALL_EFFORT


def method_run(city: Instance, method: str, effort: float, seconds: float | None) -> Scenario:
    """One method from a cold start. Ours stops on its work limit.

    The paper's get `seconds` for each three periods. With None they stop at `LOOSE_GAP`, which is repeatable.
    """
    if method == "certified":
        return Scenario(city, method=method, effort=effort)
    if not seconds:
        return Scenario(city, method=method, effort=effort, gap=LOOSE_GAP)
    return Scenario(city, method=method, effort=effort, time_limit=seconds * max(len(city.periods) / 3, 1))


def solve_or_explain(
    study: Study, scenarios: Mapping[Any, Scenario]
) -> tuple[dict[Any, Plan], dict[Any, str]]:
    """The plans, and the reason for each run of a paper's method that gave none: that is a result too."""
    with suppress(InputError, SolveError):
        return study.solve(scenarios), {}
    plans: dict[Any, Plan] = {}
    reasons = {}
    for name, scenario in scenarios.items():
        try:
            plans |= study.solve({name: scenario})
        except (InputError, SolveError) as error:
            if scenario.options.get("method", "certified") == "certified":
                raise
            reasons[name] = str(error)
    return plans, reasons


def share_label(share: float, tiers: int) -> str:
    """A column of the network table, such as "0.1% 3-tier"."""
    return f"{100 * share:g}% {tiers}-tier"


def price_label(prices: Prices) -> str:
    """A column of the sensitivity table, such as "service x1, penalty x1/16"."""
    service, penalty = (Fraction(factor).limit_denominator(10_000) for factor in prices)
    return f"service x{service}, penalty x{penalty}"


class Experiments:
    """The paper's what-ifs on the first `periods` of a city, around one base case.

    A scenario starts from those that are more restricted or dearer, so it never costs more than they do:
    `base` starts from `cyclic`, which starts from `home` (no repositioning), from every dearer set of
    `multipliers`, and from a cold solve. For sweeps, `lean` keeps only the start from `home`.
    """

    def __init__(
        self,
        city: Instance,
        effort: float,
        periods: int = 3,
        multipliers: Iterable[Prices] = MULTIPLIERS,
        lean: bool = False,
    ) -> None:
        self._whole, self._effort = city, effort
        self.city = city = city.first_periods(min(periods, len(city.periods)))
        self.home = Scenario(city, repositioning=False, effort=effort)
        self.cyclic = Scenario(city, start=self.home, cyclic=True, effort=effort)
        base_starts = (self.home,) if lean else (Scenario(city, effort=effort), self.cyclic)

        wanted = [(service, penalty) for service, penalty in multipliers]
        priced: dict[Prices, Scenario] = {}
        for prices in sorted({(1, 1), *wanted}, reverse=True):
            dearer = tuple(scenario for other, scenario in priced.items() if other[1] >= prices[1])
            starts = (*dearer, *base_starts) if prices == (1, 1) else dearer
            priced[prices] = Scenario(scale_costs(city, *prices), start=starts or None, effort=effort)
        self.base = priced[1, 1]
        self.prices = {price_label(prices): priced[prices] for prices in wanted}

    def networks(
        self,
        shares: Iterable[float] = SHARES,
        vehicle: str = "van",
        seed: int = 0,
        slack: float = SLACK,
        pruning: Pruning = DEFAULT_PRUNING,
    ) -> dict[str, Scenario]:
        """Two and three tiers at each share that leaves a container. A two-tier city has no rival."""
        scenarios, periods = {}, len(self.city.periods)
        for share in sorted(shares):
            whole = market_share(self._whole, share, seed, slack)
            city = whole.first_periods(periods)
            if city.demand.empty:
                continue
            if not city.two_tier:
                rival = two_tier(whole, vehicle, pruning, slack).first_periods(periods)
                scenarios[share_label(share, 2)] = Scenario(rival, effort=self._effort)
            own = self.base if share == 1 else Scenario(city, effort=self._effort)
            scenarios[share_label(share, 2 if city.two_tier else 3)] = own
        return scenarios

    def fleets(self, cases: Mapping[str, Collection[str]] = CASES) -> dict[str, Scenario]:
        """Each case without (N) and with (Y) repositioning. A case lists the evenly spread fleets."""
        scenarios: dict[str, Scenario] = {}
        for case, fleets in cases.items():
            home, free = self.home, self.base
            city = spread_evenly(self.city, fleets)
            if not city.hubs.equals(self.city.hubs):
                home = Scenario(city, repositioning=False, effort=self._effort)
                free = Scenario(city, start=home, effort=self._effort)
            scenarios |= {f"{case} N": home, f"{case} Y": free}
        return scenarios
