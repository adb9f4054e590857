"""Demand that moves by place, by time of day and by day. Every figure here is an assumption."""

import numpy as np
import pandas as pd

from evrp.cities.spec import CitySpec
from evrp.network.areas import by_tier
from evrp.network.distances import Floats
from evrp.network.variants import round_fairly

WEEK = (1.06, 1.0, 0.94, 0.98, 1.04, 0.75, 0.6)  # from Monday; the first three average 1
BUSINESS_DAY = (0.46, 0.36, 0.18)  # morning, afternoon and evening at the centre
HOME_DAY = (0.28, 0.32, 0.40)  # and at the edge
GATEWAY_SPREAD = 0.3  # log-normal sigma of a gateway's size
DAILY_SPREAD = 0.15  # of a gateway's or a cell's swing from day to day


def draw_demand(hubs: pd.DataFrame, spec: CitySpec, periods: int, seed: int, kept: pd.Series) -> pd.DataFrame:
    """The demand table among the `kept` hubs. A period's demand does not depend on how many follow it."""
    gateways, _, access_hubs = by_tier(hubs)
    name, area = hubs["hub"].to_numpy(object), hubs["area"].to_numpy(object)
    cell = pd.factorize(hubs["cell"].iloc[access_hubs])[0]
    own = area[gateways, None] == area[access_hubs]
    wanted = kept.to_numpy()[gateways, None] & kept.to_numpy()[access_hubs]

    random = np.random.default_rng([seed, 1])
    sends = _sizes(random, GATEWAY_SPREAD, len(gateways))
    if spec.dominant:
        leads = np.isin(np.arange(len(gateways)) + 1, spec.dominant)
        sends = np.where(
            leads, spec.dominance / leads.sum(), (1 - spec.dominance) * sends / sends[~leads].sum()
        )
    takes = _sizes(random, spec.destination_spread, len(access_hubs))
    homely = _outwardness(hubs.iloc[access_hubs])
    time_of_day = np.outer(BUSINESS_DAY, 1 - homely) + np.outer(HOME_DAY, homely)

    tables = []
    for period in range(periods):
        day, part = divmod(period, len(BUSINESS_DAY))
        if part == 0:
            random = np.random.default_rng([seed, 2, day])
            source = _sources(sends * _sizes(random, DAILY_SPREAD, len(gateways)), own, spec.crossing)
            flows = source * takes * _sizes(random, DAILY_SPREAD, cell.max() + 1)[cell] * wanted
            flows *= spec.daily_containers * WEEK[day % len(WEEK)] / flows.sum()
        containers = round_fairly((flows * time_of_day[part]).round(6).ravel(), random).reshape(own.shape)
        origin, destination = containers.nonzero()
        table = {
            "period": period,
            "origin": name[gateways[origin]],
            "destination": name[access_hubs[destination]],
            "containers": containers[origin, destination],
        }
        tables.append(pd.DataFrame(table))
    return pd.concat(tables, ignore_index=True).astype({"origin": "str", "destination": "str"})


def _sources(sends: Floats, own: np.ndarray, crossing: float | None) -> Floats:
    """The share of each access hub's demand that each gateway supplies."""
    if crossing is None or len(sends) == 1:
        return sends[:, None] / sends.sum()
    others = sends[:, None] * ~own
    return (1 - crossing) * own + crossing * others / others.sum(0)


def _sizes(random: np.random.Generator, sigma: float, count: int) -> Floats:
    return np.exp(sigma * random.standard_normal(count)).round(4)


def _outwardness(hubs: pd.DataFrame) -> Floats:
    """Each hub's rank by distance from the middle of them all, up to 1 for the farthest."""
    lat, lon = hubs["lat"], hubs["lon"]
    away = np.hypot(lat - lat.median(), (lon - lon.median()) * np.cos(np.radians(lat.median())))
    return away.round(6).rank(pct=True).to_numpy()
