"""Scenarios from a table, from a history and from the sampler."""

import numpy as np
import pandas as pd
import pytest
from cities import random_city
from lockers import demand, lockers

import evrp
from evrp.files.store.scenarios import with_demand

SHIFTS = ("2026-03-02 06:00", "2026-03-02 14:00", "2026-03-02 22:00")
LONG = "scenario,period,origin,destination,containers\n"
WANTED = {"calm": [(1, "A", 1)], "none": [], "rush": [(1, "007", 8), (2, "A", 3)]}


def rows(table):
    return list(table[["period", "destination", "containers"]].itertuples(index=False, name=None))


def content(scenarios):
    return {name: rows(scenarios[name]) for name in scenarios.names}


def read(tmp_path, text, city=None, **options):
    (tmp_path / "s.csv").write_text(text, encoding="utf-8")
    return evrp.read_scenarios(tmp_path / "s.csv", city or lockers((1, 2)), **options)


@pytest.mark.parametrize(
    "text",
    [
        LONG + "rush,2,G,A,3\nnone,1,G,A,0\ncalm,1,G,A,1\nrush,1,G,007,5\nrush,1,G,007,3\n",
        LONG + "calm,1,G,A,1\nnone,2,G,007,0\n" + LONG + "rush,1,G,007,8\nrush,2,G,A,3\nrush total,,,,11\n",
        "Week 10\n\nZiel;Periode;kg;Szenario\nA;1;700,5;calm\nA;1;0;none\n007;1;12000;rush\nA;2;3001;rush\n",
        "scenario,origin,destination,1,2\ncalm,G,A,1,\nnone,G,A,0,0\nrush,G,007,8,-\nrush,G,A,,3\n",
        "Scenario ID,period,A,007,Total\ncalm,1,1,0,1\nnone,1,0,0,0\nrush,1,0,8,8\nrush,2,3,0,3\n",
    ],
    ids=["repeats", "joined files", "German weights", "by period", "by destination"],
)
def test_every_layout_gives_the_same_scenarios(tmp_path, text):
    assert content(read(tmp_path, text)) == WANTED


def test_a_workbook_and_an_indexed_frame_are_read(tmp_path):
    scenarios = read(tmp_path, LONG + "calm,1,G,A,1\nnone,1,G,A,0\nrush,1,G,007,8\nrush,2,G,A,3\n")
    with pd.ExcelWriter(tmp_path / "city.xlsx") as book:
        lockers().demand.to_excel(book, sheet_name="Demand", index=False)
        scenarios.table.to_excel(book, sheet_name="Cases", index=False)
    for source in (tmp_path / "city.xlsx", scenarios.table.set_index(["scenario", "period"])):
        assert content(evrp.read_scenarios(source, lockers((1, 2)))) == WANTED


def test_names_stay_text_in_natural_order_and_are_saved_as_they_are(tmp_path):
    names = ["007", "7", "10", "NA", 'a "b", c', "é"]
    table = demand(*((name, 1, "A", at) for at, name in enumerate(names)), columns="scenario period to qty")
    scenarios = evrp.read_scenarios(table[::-1], lockers())
    evrp.write(scenarios, tmp_path / "s.csv")
    evrp.write(scenarios, tmp_path / "s.csv")
    again = evrp.read_scenarios(tmp_path / "s.csv", lockers())
    assert again.sizes() == {"scenario": names, "containers": [0, 1, 2, 3, 4, 5]}
    assert again.fingerprint() == scenarios.fingerprint()
    assert again[1:3].names == ("7", "10") and again[["NA"]].names == ("NA",)


def test_saving_spares_another_table(tmp_path):
    (tmp_path / "demand.csv").write_text("period,origin\n")
    with pytest.raises(evrp.InputError, match="would be lost"):
        evrp.write(evrp.sample_scenarios(lockers(), 2), tmp_path / "demand.csv")
    assert (tmp_path / "demand.csv").read_text() == "period,origin\n"


@pytest.mark.parametrize(
    "text, message",
    [
        (LONG + "a,1,G,B,1\n", "row 2, column destination: unknown hub 'B'"),
        (LONG + "a,1,G,A,1\na,5,G,A,1\n", "row 3, column period: unknown period 5"),
        (LONG + "a,2026-03-02,G,A,1\n", "--starting 2026-03-02"),
        (LONG + "a,1,G,A,-1\n", "row 2, column containers"),
        (LONG + "a,1,G,A,1\n,1,G,A,1\n", "row 3, column scenario: the cell is blank"),
        (LONG + "a,1,A,007,1\n", "from a gateway to an access hub"),
        (LONG + "a,1,G,A,1\nSource: ERP,,,,\n", "row 3, column scenario: it stands alone"),
        (LONG, "there are no scenarios"),
        ("period,origin,destination,containers\n1,G,A,1\n", "no column scenario.*--history"),
        ("scenario,origin,destination,containers\na,G,A,1\n", "no column period or date"),
    ],
)
def test_bad_scenarios_are_refused_by_name(tmp_path, text, message):
    with pytest.raises(evrp.InputError, match=message):
        read(tmp_path, text)


def test_one_demand_never_adds_scenarios_up():
    scenarios = evrp.sample_scenarios(lockers(), 3)
    with pytest.raises(evrp.InputError, match="holds 3 scenarios"):
        with_demand(lockers(), scenarios.table)
    assert with_demand(lockers(), scenarios[:1].table).demand.equals(scenarios["1"])


def test_a_period_that_no_scenario_has_gets_a_warning(tmp_path):
    assert "warning: there are no rows for the period(s) 2" in repr(read(tmp_path, LONG + "a,1,G,A,1\n"))


PAST = [("2026-02-23 14:00", "A", 1), ("2026-02-24 06:00", "A", 2), ("2026-02-24 22:00", "007", 3)]


@pytest.mark.parametrize("periods", [SHIFTS, (0, 1, 2)])
def test_each_past_day_is_a_scenario_and_any_can_be_picked(periods):
    city, past = lockers(periods), demand(*PAST, ("2026-02-27 06:00", "A", 0))
    one, two, three = city.periods
    days = {"2026-02-23": [(two, "A", 1)], "2026-02-24": [(one, "A", 2), (three, "007", 3)], "2026-02-27": []}
    assert content(evrp.read_scenarios(past, city, history=True)) == days
    for day, wanted in days.items():
        assert rows(with_demand(city, past, day).demand) == wanted


def test_a_history_may_have_shifts_times_or_numbers_and_be_longer_than_any_horizon():
    city, wanted = lockers((1, 2, 3)), [[(2, "A", 1)], [(1, "A", 2), (3, "A", 3)]]
    shifts = [
        ("2026-02-23", "late", "A", 1),
        ("2026-02-24", "early", "A", 2),
        ("2026-02-24", "night", "A", 3),
    ]
    times = [("2026-02-23 09:12:05", "A", 1), ("2026-02-24 07:59", "A", 2), ("2026-02-24 16:01", "A", 3)]
    for past in (
        demand(*shifts, columns="date shift destination containers"),
        demand(*times, columns="timestamp destination containers"),
        demand((2, "A", 1), (3001, "A", 2), (3003, "A", 3)),
    ):
        assert [rows(one) for one in evrp.read_scenarios(past, city, history=True)] == wanted


def test_a_horizon_of_several_days_starts_on_each_day_that_has_enough_after_it():
    past = demand(*((f"2026-02-{day:02} 09:00", "A", day) for day in (2, 3, 4, 6, 7)))
    scenarios = evrp.read_scenarios(past, lockers(("2026-03-02", "2026-03-03")), history=True)
    assert scenarios.sizes()["containers"] == [2 + 3, 3 + 4, 6 + 7]
    week = lockers([f"2026-03-{day:02}" for day in range(2, 9)])
    february = demand(*((f"2026-02-{day:02}", "A", 1) for day in range(1, 21)))
    assert evrp.read_scenarios(february, week, history=True).names == ("2026-02-02", "2026-02-09")


@pytest.mark.parametrize(
    "past, starting, message",
    [
        (PAST, None, "unknown period 2026-02-23T14:00"),
        (PAST, "2026-02-10", "no rows in the 3 period.*2026-02-23T14:00 to 2026-02-24T22:00"),
        (PAST, "9999-12-31", "no real day"),
        (PAST, 2, "name one of those"),
        (PAST, "last week", "starting: 'last week' is not a period"),
        ([*PAST, ("2026-02-24 10:00", "A", 1)], "2026-02-24", "falls between two periods"),
    ],
)
def test_other_dates_are_never_guessed(past, starting, message):
    with pytest.raises(evrp.InputError, match=message):
        with_demand(lockers(SHIFTS), demand(*past), starting)


def test_whole_days_do_not_pass_for_shifts():
    with pytest.raises(evrp.InputError, match="1 period.* a day, but periods_per_day is 3"):
        evrp.read_scenarios(demand(("2026-02-23", "A", 1)), lockers((1, 2, 3)), history=True)


def test_the_sampler_repeats_and_more_scenarios_begin_with_the_same():
    city = random_city(3)
    few, many = evrp.sample_scenarios(city, 4, seed=5), evrp.sample_scenarios(city, 11, seed=5)
    assert few.fingerprint() == many[:4].fingerprint() != evrp.sample_scenarios(city, 4).fingerprint()
    assert evrp.read_scenarios(many.table, city).fingerprint() == many.fingerprint()
    still = evrp.sample_scenarios(city, 2, gateway=0, cell=0, poisson=False)
    assert all(one.equals(city.demand) for one in still)


def draws(city, count, **options):
    table = evrp.sample_scenarios(city, count, **{"gateway": 0, "cell": 0} | options).table
    return table.pivot(index="scenario", columns=["period", "origin", "destination"], values="containers")


def test_counts_are_poisson():
    counts = draws(lockers(), 2000).fillna(0).to_numpy()
    assert (counts.mean(), counts.var()) == pytest.approx((4, 4), rel=0.06)
    assert (counts == 0).mean() == pytest.approx(np.exp(-4), abs=0.007)


@pytest.mark.parametrize("kind", ["gateway", "cell", "day"])
def test_a_swing_has_its_size_and_is_shared_within_its_group_and_day(kind):
    city = random_city(1, access_hubs=6, periods=4)
    city.demand["containers"] = 100_000
    factors = draws(city, 800, **{kind: 0.3}, poisson=False) / 100_000
    assert (factors.mean().mean(), factors.std().mean()) == pytest.approx((1, 0.3), abs=0.025)
    cell = city.hubs.set_index("hub")["cell"]
    group = [(t // 3, {"gateway": g, "cell": cell[a], "day": 0}[kind]) for t, g, a in factors.columns]
    assert (
        np.abs(factors.corr().to_numpy() - [[one == other for one in group] for other in group]).max() < 0.15
    )


@pytest.mark.parametrize(
    "options", [{"count": 0}, {"count": 2.5}, {"cell": 20}, {"day": np.nan}, {"seed": -1}]
)
def test_the_sampler_refuses_bad_options(options):
    with pytest.raises(evrp.InputError, match=f"{next(iter(options))} is"):
        evrp.sample_scenarios(lockers(), **{"count": 3} | options)


def test_the_first_of_a_column_for_each_destination_is_no_period(tmp_path):
    assert content(read(tmp_path, "scenario,A,007\na,1,4\n", lockers())) == {
        "a": [(1, "007", 4), (1, "A", 1)]
    }
