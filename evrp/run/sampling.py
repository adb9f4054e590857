"""Scenarios drawn round an instance's demand."""

import math
from numbers import Integral, Real

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.network import limits
from evrp.network.distances import Floats, Ints
from evrp.network.instance import Instance
from evrp.network.variants import round_fairly
from evrp.results.scenarios import MAX_ROWS, MAX_SCENARIOS, Scenarios

_WIDEST = 3  # a larger swing is a percentage typed for a fraction


def sample_scenarios(
    instance: Instance,
    count: int,
    *,
    seed: int = 0,
    gateway: float = 0.2,
    cell: float = 0.2,
    day: float = 0.0,
    poisson: bool = True,
) -> Scenarios:
    """`count` scenarios whose mean is the instance's demand. More of them with one seed begin with the same.

    gateway, cell, day: how much the demand of each gateway, of each cell and of the whole city swings from
        day to day, as a standard deviation over the mean (0.2 is 20%). The three are independent and
        log-normal, and multiply. Without local hubs, an area stands for a cell. Pickups swing with the
        deliveries of their gateway and of their cell.
    poisson: whether each row is then a Poisson count. If not, it is rounded up or down without bias.
    """
    swings = {"gateway": gateway, "cell": cell, "day": day}
    _refuse_bad_options(instance, count, seed, swings, poisson)
    demand, hubs = instance.demand, instance.hubs.set_index("hub")
    limits.refuse_above(count * len(demand), MAX_ROWS, "rows of scenarios", "draw fewer, or cut the horizon")
    days = _days(instance)[pd.Index(instance.periods).get_indexer(pd.Index(demand["period"]))]
    cells = hubs["area" if instance.two_tier else "cell"]
    origin, destination = demand["origin"], demand["destination"]
    pickup = origin.map(hubs["tier"]) == "access"
    gateways, access_hubs = origin.mask(pickup, destination), destination.mask(pickup, origin)
    groups = [gateways, access_hubs.map(cells), pd.Series("", demand.index)]
    members = [group.groupby([days, group]).ngroup().to_numpy() for group in groups]

    def draw(number: int) -> Ints:
        random, mean = np.random.default_rng([seed, number]), demand["containers"].to_numpy(float)
        for swing, member in zip(swings.values(), members, strict=True):
            mean = mean * _factors(random, swing, member.max(initial=0) + 1)[member]
        return random.poisson(mean) if poisson else round_fairly(mean, random)

    names = [str(number) for number in range(1, count + 1)]
    containers = np.array([draw(number) for number in range(count)])
    scenario, row = containers.nonzero()
    rows = demand.iloc[row].assign(containers=containers[scenario, row])
    rows.insert(0, "scenario", pd.array(names, "str")[scenario])
    sizes = ", ".join(f"{100 * swing:g}% by {name}" for name, swing in swings.items() if swing) or "none"
    note = f"drawn with seed {seed}: {'Poisson' if poisson else 'rounded'} counts; swings: {sizes}"
    return Scenarios.of(instance, names, rows, [note])


def _days(instance: Instance) -> Ints:
    """Each period's day, from 0."""
    if isinstance(instance.periods[0], str):
        return pd.factorize(pd.Index(instance.periods).str[:10])[0]
    return np.arange(len(instance.periods)) // instance.parameters.periods_per_day


def _factors(random: np.random.Generator, swing: float, count: int) -> Floats:
    """Log-normal with a mean of 1. They are rounded, so no processor's own last bit changes a count."""
    sigma = math.sqrt(math.log1p(swing**2))
    return np.exp(sigma * random.standard_normal(count) - sigma**2 / 2).round(6)


def _refuse_bad_options(
    instance: Instance, count: int, seed: int, swings: dict[str, float], poisson: bool
) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"scenarios are drawn round an Instance, not a {type(instance).__name__}")
    rules = [
        ("count", count, Integral, 1, MAX_SCENARIOS, f"a whole number from 1 to {MAX_SCENARIOS:,}"),
        ("seed", seed, Integral, 0, math.inf, "a whole number of 0 or more"),
        *(
            (f"the swing by {name}", swing, Real, 0, _WIDEST, f"a fraction from 0 to {_WIDEST} (0.2 is 20%)")
            for name, swing in swings.items()
        ),
    ]
    problems = [
        f"{name} is {value!r}: it must be {need}"
        for name, value, kind, least, most, need in rules
        if isinstance(value, bool) or not isinstance(value, kind) or not least <= value <= most
    ]
    if not isinstance(poisson, bool | np.bool_):
        problems.append(f"poisson is {poisson!r}: it must be True or False")
    if problems:
        raise InputError(*problems)
