"""Fitting the stand-in's demand to the paper's descriptive figures: `python -m evrp.cities.calibrate`.

No cost, no saving and no two-tier figure enters. City k has the hubs of seed k, and the settings on the grid
below with the least `misfit`. Its dominant gateways differ from those of every earlier city, and no gateway
dominates more than two cities. City 0 is the main one.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path
from typing import Any

import pandas as pd

from evrp.cities.demand import draw_demand
from evrp.cities.generate import EVEN_ATLANTA, generate_city
from evrp.cities.plain import PlainPlan
from evrp.network.instance import Instance
from evrp.network.variants import demand_at_share
from evrp.results.plan import Plan

CITIES = 6
PERIODS = 3  # the paper does not say, but its dispatches suit one day's volume
# Region 1 keeps 3% of the flow, so none of its gateways, 1 to 3, can dominate.
DOMINANT = [group for size in (1, 2) for group in combinations(range(4, 11), size)]
DOMINANCES = (0.6, 0.65, 0.7, 0.75, 0.8)
DESTINATION_SPREADS = (0.4, 0.8)  # beyond these, an even fleet lacks vans
# `enhanced` loads more legs than a plain plan does. These are the mean differences on two trial cities.
FILL_GAIN = 3.2  # percentage points of fill rate
MILES_KEPT = 0.97  # share of the plain plan's miles

FILL, TRUCKS, VANS, MILES = "Fill rate (%)", "Truck dispatches", "Van dispatches", "Miles"
AT_SHARE = {0.01: "Dispatches at a 1% share", 0.001: "Dispatches at a 0.1% share"}
LOST = "Dispatches lost to even fleets (%)"
REGION_1 = "Region 1's share of the flow (%)"


def targets(published: Path) -> pd.DataFrame:
    """Each figure's value in the `paper`, and the `tolerance` within which it counts as met.

    The first five are Region 2's without repositioning. A 0.1% share is a few dozen flows, so it weighs less.
    """
    home, shares, sizes = (
        pd.read_csv(published / f"{name}.csv", index_col=0)
        for name in ("repositioning", "network_effectiveness", "instances")
    )
    run, hubs, tons = home["Case 1 N"], sizes.loc["Region 2"], sizes["daily_tons"]

    def within(part: float, value: float) -> tuple[float, float]:
        return value, part * value

    rows = {
        FILL: (run["fill_rate_pct"], 3.0),
        TRUCKS: within(0.1, run["services_per_gateway"] * hubs["gateways"]),
        VANS: within(0.1, run["services_per_local_hub"] * hubs["local_hubs"]),
        MILES: within(0.1, run["travel_miles"]),
        LOST: (100 * (1 - run["services"] / home["Case 4 N"]["services"]), 1.0),
        AT_SHARE[0.01]: within(0.3, shares["1% 3-tier"]["services"]),
        AT_SHARE[0.001]: within(0.6, shares["0.1% 3-tier"]["services"]),
        REGION_1: within(0.3, 100 * tons["Region 1"] / tons["Region 2"]),
    }
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="figure"), ["paper", "tolerance"])


def misfit(figures: Mapping[str, float], wanted: pd.DataFrame) -> float:
    """The objective: the sum of the squared errors, each in units of its tolerance."""
    return sum(((figures[name] - paper) / tolerance) ** 2 for name, paper, tolerance in wanted.itertuples())


def region_1_share(city: Instance) -> float:
    """The percentage of Region 2's containers that both start and end in its first three areas."""
    hubs, demand = city.hubs, city.demand
    inside = hubs["hub"][hubs["area"].isin(hubs["area"].iloc[:3])]
    within = demand["origin"].isin(inside) & demand["destination"].isin(inside)
    return 100 * demand["containers"][within].sum() / demand["containers"].sum()


def describe(city: Instance, plain: PlainPlan) -> dict[str, float]:
    """The figures of `targets` under a plain plan. A market share is won as whole flows."""
    figures = plain.figures(city.demand)
    found = {FILL: figures["fill"], TRUCKS: figures["trucks"], VANS: figures["vans"], MILES: figures["miles"]}
    found[LOST] = figures["lost"]
    for share, name in AT_SHARE.items():
        figures = plain.figures(demand_at_share(city, share, 0, whole_flows=True))
        found[name] = figures["trucks"] + figures["vans"]
    return found | {REGION_1: region_1_share(city)}


def describe_plans(home: Plan, even: Plan, at_share: Mapping[float, Plan]) -> dict[str, float]:
    """The same figures from real plans.

    `home` and `even` have no repositioning, and their fleets start by demand and evenly spread.
    """
    metrics, hubs = home.metrics, home.instance.hubs["tier"].value_counts()
    return {
        FILL: metrics["fill_rate_pct"],
        TRUCKS: round(metrics["services_per_gateway"] * hubs["gateway"]),
        VANS: round(metrics["services_per_local_hub"] * hubs["local"]),
        MILES: metrics["travel_miles"],
        LOST: 100 * (1 - even.metrics["services"] / metrics["services"]),
        **{name: at_share[share].metrics["services"] for share, name in AT_SHARE.items()},
        REGION_1: region_1_share(home.instance),
    }


def missed(figures: Mapping[str, float], wanted: pd.DataFrame) -> list[str]:
    """The figures that lie outside their tolerance."""
    return [name for name, paper, tolerance in wanted.itertuples() if abs(figures[name] - paper) > tolerance]


def best_fit(seed: int, groups: Iterable[tuple[int, ...]], wanted: pd.DataFrame) -> dict[str, Any]:
    """The best settings for the hubs of one seed, their misfit, and the figures expected of `enhanced`."""
    city = generate_city(EVEN_ATLANTA, seed, periods=PERIODS)
    plain, everywhere = PlainPlan(city), city.hubs["hub"].notna()
    trials = []
    for group, dominance, spread in product(groups, DOMINANCES, DESTINATION_SPREADS):
        settings: dict[str, Any] = {"dominant": group, "dominance": dominance, "destination_spread": spread}
        demand = draw_demand(
            city.hubs, replace(EVEN_ATLANTA, crossing=None, **settings), PERIODS, seed, everywhere
        )
        figures = describe(replace(city, demand=demand), plain)
        figures |= {FILL: figures[FILL] + FILL_GAIN, MILES: figures[MILES] * MILES_KEPT}
        trials.append(settings | {"misfit": misfit(figures, wanted)} | figures)
    return min(trials, key=lambda trial: trial["misfit"])


def calibrate(wanted: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """The `best_fit` of each city in turn."""
    taken: list[tuple[int, ...]] = []
    for seed in range(CITIES):
        uses = Counter(gateway for group in taken for gateway in group)
        free = [group for group in DOMINANT if group not in taken and all(uses[g] < 2 for g in group)]
        fit = best_fit(seed, free, wanted)
        taken.append(fit["dominant"])
        yield fit


if __name__ == "__main__":
    print(pd.DataFrame(calibrate(targets(Path("data/published")))).rename_axis("city").round(2).to_string())
