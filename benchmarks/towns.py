"""The benchmark's cities, all generated stand-ins over three periods. Region 2 is the shipped one."""

from dataclasses import replace
from pathlib import Path

import evrp
from evrp.cities.generate import EVEN_ATLANTA, TEN_TIMES, atlanta, generate_city
from evrp.cities.spec import CitySpec
from evrp.network.variants import market_share, two_tier

Cities = dict[str, evrp.Instance]


def region(number: int, periods: int = 3, share: float = 1, seed: int = 0) -> evrp.Instance:
    """Atlanta with its demand spread evenly, unlike the shipped city's."""
    return market_share(atlanta(number, seed, even=True), share).first_periods(periods)


def shipped(number: int, periods: int = 3) -> evrp.Instance:
    return evrp.read(Path(__file__).parents[1] / f"data/atlanta/region{number}").first_periods(periods)


def shuffled(city: evrp.Instance) -> evrp.Instance:
    """The same city with its rows in another order."""
    tables = {name: getattr(city, name) for name in ("hubs", "demand", "routes")}
    return replace(
        city,
        **{name: table.sample(frac=1, random_state=0, ignore_index=True) for name, table in tables.items()},
    )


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
        "Even Atlanta": region(2),
        "Even Atlanta, 9 periods": region(2, 9),
        "Its first region": region(1),
        **small_towns(),
        "Even Atlanta at 1%": region(2, share=0.01),
        "Even Atlanta at 0.1%": region(2, share=0.001),
        "105 scarce hubs, $500": scarce(500),
        "105 scarce hubs, $5,000": scarce(5000),
    }


def not_tuned_on() -> Cities:
    return {
        "Even Atlanta, seed 7": region(2, seed=7),
        "Its first region, seed 7": region(1, seed=7),
        "Even Atlanta at 1%, seed 11": region(2, share=0.01, seed=11),
        "Even Atlanta at 0.1%, seed 11": region(2, share=0.001, seed=11),
        "Two tiers at 1%": two_tier(region(2, share=0.01)),
        "Chicago: 16, 60 and 900 hubs": town((16, 60, 900), 40_000, "60607", 3),
        "Denver: 1, 25 and 400 hubs": town((1, 25, 400), 6000, "80202", 3),
        "Miami: 4, 80 and 250 hubs": town((4, 80, 250), 2000, "33130", 3),
        "105 scarce hubs, $5,000, seed 11": scarce(5000, seed=11),
    }


def watched() -> Cities:
    """Region 2, and three fresh seeds of each of four shapes."""
    shapes = ((2, 4, 15), 600), ((3, 9, 60), 2500), ((4, 32, 300), 3260), ((10, 109, 1122), 1051)
    fresh = {
        f"{sum(hubs):,} hubs, {daily:,} a day, seed {seed}": shuffled(town(hubs, daily, seed=seed))
        for hubs, daily in shapes
        for seed in (101, 102, 103)
    }
    return {"Region 2": shipped(2)} | fresh


def dozen() -> Cities:
    """Fresh cities of nine to twelve hubs."""
    shapes = (
        ((2, 2, 5), 200),
        ((2, 2, 6), 300),
        ((2, 3, 5), 150),
        ((1, 3, 7), 400),
        ((2, 3, 7), 500),
        ((3, 3, 6), 800),
    )
    return {
        f"{', '.join(map(str, hubs))}, seed {seed}": town(hubs, daily, seed=seed)
        for hubs, daily in shapes
        for seed in (101, 102)
    }


def ten_times() -> evrp.Instance:
    """Ten times even Atlanta's local hubs, access hubs, demand rows and volume, with its ten gateways."""
    return generate_city(replace(TEN_TIMES, gateways=EVEN_ATLANTA.gateways), periods=3)
