"""Timetables against a time-indexed program that shares no code with them, and on random cities."""

import math

import pandas as pd
import pytest
from cities import random_city
from hypothesis import given, settings
from hypothesis import strategies as st
from plans import line_city
from time_indexed import best_timetable, on_the_grid, tiny_city

import evrp
from evrp.clock import tuning

SLOW = (5, 10, 13)  # seeds whose programs take seconds
WITH_PICKUPS = (0, 1, 2, 3, 4, 6)


@pytest.mark.parametrize(
    ("changes", "cost"),
    [
        ({}, 160 + 96 + 60),  # one truck goes twice, and one van four times
        ({"handling_cost": 1}, 316 + 13),
        ({"van_cost_per_day": 900}, 160 + 40 + 13 * 25),  # a third of a van's day costs more than it saves
        (
            {"shift_hours": 4.5},
            160 + 72 + 25 + 60,
        ),  # the van has time for three trips, and one container is hired
        ({"shift_hours": 3.5}, 160 + 96 + 120),  # two trucks go once, and two vans twice
        (
            {"shift_hours": 3, "stop_minutes": 30},
            160 + 80 + 72 + 60 + 25,
        ),  # two trucks and three vans go once
        ({"shift_hours": 1.5}, 13 * 75),  # no truck can return
        ({"shift_hours": 1.5, "stop_minutes": 30}, math.inf),
    ],
)
def test_the_program_by_hand(changes, cost):
    """13 containers go an hour by truck, at $80 a round trip, and half an hour by van, at $24."""
    city = line_city([(0, "A", 13)], trucks=2, vans=5, routes=("G>L>G", "L>A>L"))
    city = on_the_grid(city, lambda leg: 1 if "G" in leg else 0.5).with_parameters(
        **{"stop_minutes": 0} | changes
    )
    assert best_timetable(city) == pytest.approx(cost)


@pytest.mark.parametrize(
    ("seed", "pickups"),
    [(seed, False) for seed in range(19) if seed not in SLOW] + [(seed, True) for seed in WITH_PICKUPS],
)
def test_the_optimum_lies_between_bound_and_cost_and_near_the_cost(seed, pickups):
    city, options = tiny_city(seed, pickups)
    best = best_timetable(city, **options)
    if best == math.inf:
        with pytest.raises(evrp.InputError, match="shift"):
            evrp.timetable(city, workers=1, **options)
    else:
        timetable = evrp.timetable(city, workers=1, **options)
        assert timetable.lower_bound - 1e-5 <= best <= timetable.cost + 1e-5 <= 1.1 * best + 1e-4


def test_a_city_that_is_too_large_to_reroute_is_branched_on_as_a_last_resort(monkeypatch):
    """The earlier stages leave this city's timetable 13% above the optimum."""
    for limit in ("REROUTE_ROUTES", "TINY_COLUMNS", "BRANCHING_COLUMNS"):
        monkeypatch.setattr(tuning, limit, 0)
    city, options = tiny_city(39, pickups=False)
    timetable, best = evrp.timetable(city, workers=1, **options), best_timetable(city, **options)
    assert timetable.lower_bound <= best <= timetable.cost + 1e-5 <= 1.05 * best


@settings(max_examples=4, derandomize=True, deadline=None, database=None)
@given(
    st.builds(
        random_city,
        st.integers(0, 10**6),
        local_hubs=st.sampled_from([0, 1, 3]),
        most=st.sampled_from([7, 40]),
        pickups=st.sampled_from([0.5, 0]),
    ),
    st.fixed_dictionaries(
        {
            "shift_hours": st.sampled_from([8, 4]),
            "stop_minutes": st.sampled_from([5, 0, 20]),
            "handling_cost": st.sampled_from([0, 1.5]),
            "van_cost_per_day": st.sampled_from([60, 0, 1]),
            "max_stops": st.sampled_from([2, 2, 2, 4]),
        }
    ),
    st.fixed_dictionaries({name: st.booleans() for name in ("cyclic", "relays", "repositioning")}),
)
def test_timetables_of_random_cities_are_valid_and_repeat_for_any_workers(city, parameters, options):
    city = city.with_parameters(**parameters)
    one, other = (evrp.timetable(city, effort=0.1, workers=workers, **options) for workers in (1, 3))
    assert evrp.check(city, one) == []
    assert 0 <= one.lower_bound == other.lower_bound <= one.cost == other.cost
    for table in ("vehicles", "legs", "loads", "routes"):
        pd.testing.assert_frame_equal(getattr(one, table), getattr(other, table))
