"""The benchmark's cities, all generated stand-ins over three periods. Atlanta is release 1's even one."""

from dataclasses import replace

import evrp
from evrp.cities.generate import EVEN_ATLANTA, TEN_TIMES, atlanta, generate_city
from evrp.cities.spec import CitySpec
from evrp.network.variants import market_share, two_tier

Cities = dict[str, evrp.Instance]


def region(number: int, periods: int = 3, share: float = 1, seed: int = 0) -> evrp.Instance:
    return market_share(atlanta(number, seed, even=True), share).first_periods(periods)


def town(
    hubs: tuple[int, int, int], daily: int, centre: str = "30303", seed: int = 0, slack: float = 2
) -> evrp.Instance:
    gateways, local, access = hubs
    spec = CitySpec(
        centre=centre, gateways=gateways, local_hubs=local, access_hubs=access, daily_containers=daily
    )
    return generate_city(spec, seed, periods=3, slack=slack)


def small_towns() -> Cities:
    return {
        "21 hubs": town((2, 4, 15), 600),
        "45 hubs": town((3, 6, 36), 1500),
        "72 hubs": town((3, 9, 60), 2500),
    }


def scarce(rate: int, seed: int = 0) -> evrp.Instance:
    """With 60% of the vehicles that its busiest period needs."""
    return town((3, 12, 90), 4000, seed=seed, slack=0.6).with_parameters(on_demand_cost_per_hour=rate)


def tuned_on() -> Cities:
    return {
        "Region 2": region(2),
        "Region 2, 9 periods": region(2, 9),
        "Region 1": region(1),
        **small_towns(),
        "Region 2 at 1%": region(2, share=0.01),
        "Region 2 at 0.1%": region(2, share=0.001),
        "105 scarce hubs, $500": scarce(500),
        "105 scarce hubs, $5,000": scarce(5000),
    }


def not_tuned_on() -> Cities:
    return {
        "Region 2, seed 7": region(2, seed=7),
        "Region 1, seed 7": region(1, seed=7),
        "Region 2 at 1%, seed 11": region(2, share=0.01, seed=11),
        "Region 2 at 0.1%, seed 11": region(2, share=0.001, seed=11),
        "Two tiers at 1%": two_tier(region(2, share=0.01)),
        "Chicago: 16, 60 and 900 hubs": town((16, 60, 900), 40_000, "60607", 3),
        "Denver: 1, 25 and 400 hubs": town((1, 25, 400), 6000, "80202", 3),
        "Miami: 4, 80 and 250 hubs": town((4, 80, 250), 2000, "33130", 3),
        "105 scarce hubs, $5,000, seed 11": scarce(5000, seed=11),
    }


def ten_times() -> evrp.Instance:
    """Ten times Region 2's local hubs, access hubs, demand rows and volume, with its ten gateways."""
    return generate_city(replace(TEN_TIMES, gateways=EVEN_ATLANTA.gateways), periods=3)
