"""The functions on the page of notebook 16, against hand calculation and brute force."""

import ast
from functools import cache
from itertools import product
from pathlib import Path
from types import SimpleNamespace

import highspy
import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

HUBS, DAY = ["P", "Q", "R"], 24
FUEL = {"range": {"van": 100}, "rate": {"van": 20}, "hub_price": 3, "charger_price": 2}


@pytest.fixture(scope="module")
def page():
    names = {"highspy": highspy, "np": np, "pd": pd}
    for cell in nbformat.read(Path(__file__).parents[1] / "notebooks" / "16_chargers.ipynb", 4).cells:
        if cell.cell_type == "code":
            functions = [node for node in ast.parse(cell.source).body if isinstance(node, ast.FunctionDef)]
            exec(compile(ast.Module(functions, []), "notebook 16", "exec"), names)
    return SimpleNamespace(**names)


def legs_of(duties):
    """From each vehicle's visits, as (hub, hour of leaving, miles to the next). A leg takes an hour."""
    rows = [
        (vehicle, "van", hub, visits[(at + 1) % len(visits)][0], hour, hour + 1, miles)
        for vehicle, visits in duties.items()
        for at, (hub, hour, miles) in enumerate(visits)
    ]
    columns = ["vehicle", "kind", "origin", "destination", "depart", "arrive", "miles"]
    return pd.DataFrame(rows, columns=columns)


def electric_miles(phase):
    return phase[1].drop_duplicates("vehicle")["duty_miles"].sum()


def test_by_hand(page):
    """Near needs a charger at P alone. Far is 140 miles there and back, so it needs one at each end."""
    legs = legs_of({"near": [("P", 8, 30), ("R", 9, 30)], "far": [("P", 6, 70), ("Q", 12, 70)]})
    waits = page.waits_of(legs, DAY, HUBS, 0)
    assert waits.sort_values("hours")[["hub", "hours", "miles"]].to_numpy().tolist() == [
        ["Q", 5, 70],
        ["P", 17, 70],
        ["P", 22, 60],
    ]
    none, one, two = page.equip(waits, DAY, FUEL | {"budgets": [4, 9, 99]}, 0, 100)
    assert [electric_miles(phase) for phase in (none, one, two)] == [0, 60, 200]
    assert (one[0].to_dict(), two[0].to_dict()) == ({"P": 1}, {"P": 1, "Q": 1})
    assert page.lowest_level(legs, DAY, FUEL, *two[:2], 0) >= -1e-6
    assert page.lowest_level(legs, DAY, FUEL, one[0], two[1], 0) < 0  # Q has no charger yet
    assert page.lowest_level(legs, DAY, FUEL, two[0], two[1].assign(hub="P"), 0) < 0
    assert page.waits_of(legs.iloc[:1], DAY, HUBS, 0).empty  # it does not come home


def can_drive(duties, chargers, usable):
    """Whether steady powers exist that keep every battery in range, with the day cut into hours."""
    stays = [
        (
            vehicle,
            visits[at][0],
            {hour % DAY for hour in range(visits[at - 1][1] + 1 - DAY * (at == 0), leaves)},
        )
        for vehicle, visits in duties.items()
        for at, (_, leaves, _) in enumerate(visits)
    ]
    size, rows, limits = len(stays) + len(duties), [], []
    for hub, hour in product(HUBS, range(DAY)):
        rows.append([at == hub and hour in hours for _, at, hours in stays] + [0] * len(duties))
        limits.append(chargers[hub])
    for number, (vehicle, visits) in enumerate(duties.items()):
        level, driven = np.eye(size)[len(stays) + number], 0
        own = [at for at, stay in enumerate(stays) if stay[0] == vehicle]
        for at, (_, _, miles) in zip(own, visits, strict=True):
            level = level + np.eye(size)[at] * 20 * len(stays[at][2])
            rows += [level, -level]
            limits += [usable + driven, -driven - miles]
            driven += miles
        rows.append(np.eye(size)[len(stays) + number] - level)
        limits.append(-driven)
    bounds = [(0, 1)] * len(stays) + [(0, usable)] * len(duties)
    return linprog(np.zeros(size), np.array(rows, float), limits, bounds=bounds).status == 0


@pytest.mark.parametrize("seed", range(3))
def test_phases_against_brute_force(page, seed):
    random = np.random.default_rng(seed)
    duties = {}
    for name in "abc":
        hours, miles = np.sort(random.choice(range(0, 22, 2), 4, replace=False)), random.integers(25, 75, 4)
        duties[name] = list(zip(random.choice(HUBS, 4).tolist(), hours.tolist(), miles.tolist(), strict=True))
    legs, budgets = legs_of(duties), [7, 10, 15, 21]
    phases = page.equip(page.waits_of(legs, DAY, HUBS, 0), DAY, FUEL | {"budgets": budgets}, 0.1, 1000)

    @cache
    def possible(chosen, counts):
        return can_drive({name: duties[name] for name in chosen}, dict(zip(HUBS, counts, strict=True)), 90)

    def price(counts):
        return sum(3 + 2 * count for count in counts if count)

    built, electric = np.zeros(3), set()
    for budget, phase in zip(budgets, phases, strict=True):
        best = max(
            (legs["miles"][legs["vehicle"].isin(list(chosen))].sum(), -price(counts))
            for counts in product(range(4), repeat=3)
            if price(counts) <= budget and (counts >= built).all()
            for chosen in ("", "a", "b", "c", "ab", "ac", "bc", "abc")
            if electric <= set(chosen) and all(possible(part, counts) for part in [*chosen, chosen] if part)
        )
        counts = phase[0].reindex(HUBS, fill_value=0).to_numpy()
        assert (electric_miles(phase), -price(counts)) == best
        assert (counts >= built).all() and electric <= set(phase[1]["vehicle"])
        assert page.lowest_level(legs, DAY, FUEL, *phase[:2], 0) >= 0.1 - 1e-6
        built, electric = counts, set(phase[1]["vehicle"])
    assert electric
