"""Scenarios that are not equally likely, and their dates as people write them."""

import math
from pathlib import Path

import pandas as pd
import pytest
from lockers import demand, lockers

import evrp
from evrp.cli import main

RELEASE_2 = Path(__file__).parent / "data" / "hedge2"
COLUMNS = "scenario probability period destination containers"

# 007 gets 4, 8 or 12. One van costs 48, and leaves 0, 4 or 8 containers to go on demand at 100 each.
DAYS = demand(
    ("usual", 0.8, 1, "007", 4), ("busy", 0.15, 1, "007", 8), ("peak", 0.05, 1, "007", 12), columns=COLUMNS
)


def read(tmp_path, header, cells, separator=",", **options):
    rows = [("a", cells[0], "A", 1), ("a", cells[1], "007", 1), ("b", cells[2], "A", 9)]
    lines = [("scenario", header, "destination", "containers"), *rows]
    (tmp_path / "s.csv").write_text("".join(separator.join(map(str, line)) + "\n" for line in lines), "utf-8")
    return evrp.read_scenarios(tmp_path / "s.csv", lockers(), **options)


@pytest.mark.parametrize(
    "header, cells",
    [
        ("probability", [0.875, 0.875, 0.125]),
        ("Prob.", [0.875, "", 0.125]),
        ("Wahrscheinlichkeit", ["0,875", "0,875", "0,125"]),
        ("Scenario probability", ["87.5%", "87.5 %", "12.5%"]),
        ("Probabilité (%)", ["87,5", "87,5", "12,5"]),
        ("probability_pct", [0.875, 0.875, 0.125]),
        ("likelihood", [87.5, 87.5, 12.5]),
        ("scenario weight", ["7/8", "7/8", "1/8"]),
    ],
)
def test_probabilities_are_read_however_they_are_written(tmp_path, header, cells):
    scenarios = read(tmp_path, header, cells, ";")
    assert scenarios.probabilities.to_dict() == pytest.approx({"a": 0.875, "b": 0.125})
    assert "2.9 on average" in repr(scenarios) and "warning" not in repr(scenarios)


@pytest.mark.parametrize(
    "cells, message",
    [
        ([0.5, 0.5, 0.4], r"add up to 0\.9 \(a: 0\.5, b: 0\.4\)"),
        ([0, 0, 0], "add up to 0 "),
        ([3, 3, 1], "add up to 4 "),
        ([1.2, 1.2, -0.2], "row 4, column probability: -0.2 is negative"),
        ([0.5, 0.25, 0.5], "row 3, column probability: scenario 'a' has 0.25 here and 0.5"),
        ([1, 1, ""], r"none for the scenario\(s\) b"),
        (["high", "high", "1/0"], "(?s)row 2, column probability: 'high' is not a probability.*'1/0' is not"),
        (["inf", "inf", 0], "'inf' is not a probability"),
    ],
)
def test_bad_probabilities_are_refused_by_name(tmp_path, cells, message):
    with pytest.raises(evrp.InputError, match=message):
        read(tmp_path, "probability", cells)


def test_a_doubtful_column_is_never_silent(tmp_path):
    rounded = read(tmp_path, "probability", [0.66, 0.66, 0.33])
    assert rounded.probabilities.tolist() == pytest.approx([2 / 3, 1 / 3]) and "warning" in repr(rounded)
    assert "warning: the column 'probability' is empty" in repr(read(tmp_path, "probability", [""] * 3))
    for header in ("p", "weight", "Anteil"):
        assert f"--column 'probability={header}'" in repr(read(tmp_path, header, [0.9, 0.9, 0.1]))
        named = read(tmp_path, header, [0.9, 0.9, 0.1], columns={"probability": header})
        assert named.probabilities.tolist() == [0.9, 0.1] and "warning" not in repr(named)
    unused = read(tmp_path, "probability", [0.9, 0.9, 0.1], columns={"probability": ""})
    assert unused.probabilities.tolist() == [0.5, 0.5] and "warning" not in repr(unused)


def test_named_columns_and_a_named_sheet_settle_a_demand_table(tmp_path):
    table = pd.DataFrame({"Case": ["x", "y"], "Locker": "A", "containers": 1, "Outlook": [5, 7], "When": 2})
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        DAYS.to_excel(book, sheet_name="scenarios", index=False)
        table.to_excel(book, sheet_name="Q3", index=False)
    columns = {"scenario": "case", "destination": "Locker", "load": "Outlook", "time": "When"}
    scenarios = evrp.read_scenarios(tmp_path / "book.xlsx", lockers((1, 2)), sheet="Q3", columns=columns)
    assert scenarios.table.to_numpy().tolist() == [["x", 2, "G", "A", 5], ["y", 2, "G", "A", 7]]
    for columns, message in (
        ({"scenario": "Fall"}, "'Fall'.*among"),
        ({"colour": "origin"}, "no role 'colour'"),
    ):
        with pytest.raises(evrp.InputError, match=message):
            evrp.read_scenarios(DAYS, lockers(), columns=columns)


def test_probabilities_are_saved_and_picked_with_their_scenarios(tmp_path):
    wide = pd.DataFrame(
        {"scenario": ["a", "b", "c"], "prob": ["1/3", "1/6", "1/2"], "A": [1, 2, 0], "007": 0}
    )
    scenarios = evrp.read_scenarios(wide, lockers())
    for saved in (evrp.sample_scenarios(lockers(), 2), scenarios):
        evrp.write(saved, tmp_path / "s.csv")
    assert evrp.read_scenarios(tmp_path / "s.csv", lockers()).fingerprint() == scenarios.fingerprint()
    assert scenarios[1:].probabilities.to_dict() == pytest.approx({"b": 0.25, "c": 0.75})
    assert list(scenarios["a"]) == list(lockers().demand) and scenarios["c"].empty


def test_an_outlook_with_probabilities_by_hand():
    plan = evrp.hedge(lockers(), DAYS.assign(probability=[0.99, 0.01, 0]), workers=1)
    assert plan.outlook.costs.to_dict() == pytest.approx({"usual": 48, "busy": 448, "peak": 848})
    assert plan.summary["expected_cost"] == pytest.approx(52) == plan.summary["expected_lower_bound"]
    assert "at worst $448.00" in repr(plan.outlook)  # the peak never comes

    outlook = evrp.judge(plan, DAYS)
    assert outlook.expected_cost == pytest.approx(48 + 0.15 * 400 + 0.05 * 800)
    assert [outlook.quantile(share) for share in (0.5, 0.8, 0.9, 0.96)] == pytest.approx([48, 48, 448, 848])
    assert outlook.tail_cost() == pytest.approx((448 + 848) / 2)
    assert outlook.tail_cost(0.4) == pytest.approx((0.05 * 848 + 0.15 * 448 + 0.2 * 48) / 0.4)
    short = outlook.short_arcs.iloc[0]
    assert [short["share"], short["containers"], short["cost"]] == pytest.approx([0.2, 1, 100])
    assert outlook.margin() == math.inf and "give or take" not in repr(outlook)  # worth 1.5 scenarios
    usual, tail = outlook.plot().axes[0].containers
    assert [sum(bar.get_height() for bar in bars) for bars in (usual, tail)] == pytest.approx([0.9, 0.1])
    with pytest.raises(evrp.InputError, match="same scenarios"):
        outlook.margin(plan.outlook)

    # The squares of these add up to 1/2, so they are worth two scenarios. The mean is 248.
    spread = evrp.judge(plan, DAYS.assign(probability=["2/3", "1/6", "1/6"]))
    assert spread.margin() == pytest.approx(12.7062 * math.sqrt(2) * math.hypot(400 / 3, 200 / 6, 100), 1e-5)
    equal, unstated = (
        evrp.judge(plan, days) for days in (DAYS.assign(probability="1/3"), DAYS.drop(columns="probability"))
    )
    assert (equal.margin(), equal.quantile(0.25)) == (unstated.margin(), pytest.approx(248))


def test_the_command_books_for_the_likely_day(tmp_path):
    """A second van saves 400 with a chance of 0.2, and a third with 0.05. Each costs 48."""
    evrp.write(lockers(), tmp_path / "city")
    DAYS.to_csv(tmp_path / "days.csv", index=False)
    city, days, plan, costs = (str(tmp_path / name) for name in ("city", "days.csv", "plan", "costs.csv"))
    assert main(["hedge", city, days, "--out", plan]) == 0 == main(["judge", plan, days, "--out", costs])
    hedged = evrp.read_plan(plan)
    assert hedged.services["vehicles"].tolist() == [2]
    scenarios = evrp.read_scenarios(days, hedged.instance)
    assert hedged.summary["scenarios_hash"] == scenarios.fingerprint()
    scenarios.table.loc[0, "probability"] = 0.5
    with pytest.raises(evrp.InputError, match="add up to 1.35"):
        evrp.judge(hedged, scenarios)
    assert hedged.outlook.expected_cost == pytest.approx(96 + 20) == hedged.summary["expected_cost"]
    assert pd.read_csv(costs)["probability"].tolist() == [0.15, 0.05, 0.8]


def test_shortages_are_ranked_by_their_cost():
    rows = [(day, 1, "A", 5) for day in "abc"] + [("c", 1, "007", 40)]
    days = demand(*rows, columns="scenario period destination containers")
    short = evrp.judge(evrp.solve(lockers(), method="exact"), days).short_arcs
    assert short[["destination", "cost"]].to_numpy().tolist() == [["007", 1200], ["A", 100]]


def test_release_2s_scenarios_and_hedge_open_whole():
    plan = evrp.read_plan(RELEASE_2 / "plan")
    scenarios = evrp.read_scenarios(RELEASE_2 / "scenarios.csv", plan.instance)
    assert scenarios.fingerprint() == plan.summary["scenarios_hash"]
    assert plan.outlook.expected_cost == plan.summary["expected_cost"] and "Bad tail" in repr(plan)
    judged = evrp.judge(plan, scenarios)
    pd.testing.assert_frame_equal(judged.table[list(plan.outlook.table)], plan.outlook.table)
    pd.testing.assert_frame_equal(judged.short_hubs, plan.outlook.short_hubs)
    pd.testing.assert_frame_equal(judged.short_arcs, plan.outlook.short_arcs)


@pytest.mark.parametrize(
    "days",
    [
        [20260213, 20260214, 20260216],
        ["20260213", "20260214", "20260216"],
        [46066, 46067, 46069],
        [13022026, 14022026, 16022026],
        [2132026, 2142026, 2162026],
        [202602130930, 202602141200, 202602160800],
        [1770975000, 1771070400, 1771228800],
    ],
)
@pytest.mark.parametrize("header", ["date", "period"])
def test_dates_in_digits_are_dates(days, header):
    city = lockers(("2026-03-02",), periods_per_day=1)
    past = demand(*((day, "A", 2) for day in days), columns=f"{header} destination containers")
    scenarios = evrp.read_scenarios(past, city, history=True)
    assert scenarios.names == ("2026-02-13", "2026-02-14", "2026-02-16") and "warning" not in repr(scenarios)


def test_days_in_digits_do_not_pass_for_shifts_and_are_never_guessed_in_silence():
    def past(*days):
        return demand(*((day, "A", 2) for day in days), columns="date destination containers")

    with pytest.raises(evrp.InputError, match="1 period.* a day, but periods_per_day is 3"):
        evrp.read_scenarios(past(20260202, 20260203, 20260204), lockers((1, 2, 3)), history=True)
    city = lockers(periods_per_day=1)
    assert "warning: 'date' has periods such as 260202" in repr(
        evrp.read_scenarios(past(260202, 260203), city, history=True)
    )
    with pytest.raises(evrp.InputError, match="02 March or 03 February"):
        evrp.read_scenarios(past("02032026"), city, history=True)
    picked = evrp.read_scenarios(past(20260202, 20260203).assign(scenario="a"), city, starting=20260203)
    assert picked.sizes()["containers"] == [2]
    numbered = lockers((46066, 46067))  # an instance's own numbers stay numbers
    assert evrp.read_scenarios(numbered.demand.assign(scenario="a"), numbered)["a"].equals(numbered.demand)


@pytest.mark.parametrize(
    "days", [("02.03.2026", "03.03.2026"), ("3/2/26", "3/3/26"), ("02-03-2026 00:00", "03-03-2026 00:00")]
)
def test_the_instances_dates_settle_the_order_of_day_and_month(days):
    city = lockers(("2026-03-02", "2026-03-03"), periods_per_day=1)
    table = demand((days[0], "A", 1), (days[1], "A", 2)).assign(scenario="a")
    assert evrp.read_scenarios(table, city)["a"]["period"].tolist() == list(city.periods)
    with pytest.raises(evrp.InputError, match="unknown hub 'B'"):
        evrp.read_scenarios(table.assign(destination="B"), city)
    both = lockers(("2026-02-03", "2026-03-02", "2026-03-03"), periods_per_day=1)
    for undecided in (both, lockers(("2026-06-01",))):
        with pytest.raises(evrp.InputError, match="date.order"):
            evrp.read_scenarios(table, undecided)
