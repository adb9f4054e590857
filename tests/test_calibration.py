"""The fit of the stand-in, and the what-ifs that it rests on."""

from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import evrp
from evrp.cities import calibrate
from evrp.cities.generate import ATLANTA, CALIBRATED, small_city
from evrp.cities.plain import PlainPlan
from evrp.network.variants import market_share, two_tier

PUBLISHED = Path(__file__).parents[1] / "data" / "published"
SMALL = small_city(periods=3)


def line(demand, **tables):
    """G1 --10-- G2 --2-- L --1-- A, in miles."""
    hubs = pd.DataFrame(
        {
            "hub": ["G1", "G2", "L", "A"],
            "tier": ["gateway", "gateway", "local", "access"],
            "x_miles": [0, 10, 12, 13],
        }
    ).assign(y_miles=0)
    demand = pd.DataFrame(
        [(0, *row) for row in demand], columns=["period", "origin", "destination", "containers"]
    )
    return evrp.from_frames(hubs=hubs, demand=demand, **tables).with_parameters(circuity=1, speed_mph=1)


def test_the_targets_are_the_papers():
    wanted = calibrate.targets(PUBLISHED)
    assert list(wanted["paper"]) == pytest.approx(
        [55.38, 22_870, 27_686, 902_311, -0.01, 624, 67, 3.115], abs=0.001
    )
    off = wanted["paper"].to_dict() | {calibrate.FILL: 55.38 + 6, calibrate.MILES: 0.95 * 902_311}
    assert calibrate.misfit(off, wanted) == pytest.approx(2**2 + 0.5**2)
    assert calibrate.missed(off, wanted) == [calibrate.FILL]


def test_a_plain_plan_by_hand():
    routes = pd.DataFrame({"stops": ["G1>G2>G1", "G2>G1>G2", "G2>L>G2", "L>A>L"]})
    city = line([("G1", "A", 15), ("G2", "A", 6)], routes=routes)
    offered = 2 * 20 * 10 + 3 * 4 * 10 + 6 * 2 * 4  # two trucks across, three out, and six vans
    expected = {"fill": 100 * (15 * 10 + 21 * 3) / offered, "trucks": 5, "vans": 6, "miles": 64, "lost": 0}
    assert PlainPlan(city).figures(city.demand) == pytest.approx(expected)


def test_the_main_city_is_the_best_fit_for_its_gateways():
    fit = calibrate.best_fit(0, [ATLANTA.dominant], calibrate.targets(PUBLISHED))
    assert (fit["dominance"], fit["destination_spread"]) == (ATLANTA.dominance, ATLANTA.destination_spread)


def test_the_calibrated_cities_differ_in_their_dominant_gateways():
    groups = [spec.dominant for spec in CALIBRATED]
    assert len(set(groups)) == calibrate.CITIES >= 6
    assert max(Counter(gateway for group in groups for gateway in group).values()) <= 2


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.floats(0.002, 0.99), st.integers(0, 99))
def test_a_share_of_whole_flows_has_its_volume_and_cuts_one_flow_at_most(share, seed):
    won = market_share(SMALL, share, seed, whole_flows=True).demand
    both = SMALL.demand.merge(won, "left", ["period", "origin", "destination"], suffixes=("", "_won")).fillna(
        0
    )
    for _, period in both.groupby("period"):
        assert period["containers_won"].sum() == pytest.approx(share * period["containers"].sum(), abs=1)
        assert (
            (period["containers_won"] > 0) & (period["containers_won"] != period["containers"])
        ).sum() <= 1


@pytest.mark.parametrize(
    ("vehicle", "cost"), [("van", 5 * 26 * 24), ("truck and van", 2 * 20 * 40 + 5 * 6 * 24)]
)
def test_the_natural_rival_crosses_by_truck_and_delivers_by_van(vehicle, cost, tmp_path):
    rival = two_tier(line([("G1", "A", 20)]), vehicle)
    evrp.write(rival, tmp_path / "rival")
    plan = evrp.solve(evrp.read(tmp_path / "rival"), method="exact", repositioning=False, gap=0, workers=1)
    assert plan.cost == pytest.approx(cost)
    assert plan.metrics["truck_miles"] == (0 if vehicle == "van" else 40)


def test_the_natural_rival_keeps_the_users_roads():
    arcs = pd.DataFrame({"origin": ["G2", "A"], "destination": ["A", "G2"], "miles": 4})
    rival = two_tier(line([("G2", "A", 4)], arcs=arcs), "truck and van")
    assert evrp.solve(rival, method="exact", repositioning=False, gap=0, workers=1).cost == pytest.approx(
        8 * 24
    )
