"""Every figure in the README's two tables is the one in `outputs/tables`, to the digits that it shows."""

import re
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
FIGURE = re.compile(r"(?<![\w.,])-?\d+(?:,\d{3})*(?:\.\d+)?")


def table(name, keys=1):
    return pd.read_csv(ROOT / f"outputs/tables/{name}.csv", index_col=list(range(keys))).sort_index()


def rows_under(header):
    lines = README[README.index(f"| {header} |") :].split("\n\n")[0].splitlines()[2:]
    rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines)
    return {first: rest for first, *rest in rows}


def assert_shows(text, values):
    shown = [figure.replace(",", "") for figure in FIGURE.findall(re.sub(r"\]\(.*?\)|Region \d", "", text))]
    assert len(shown) == len(values), text
    rounded = [
        f"{value:.{len(figure.partition('.')[2])}f}" for figure, value in zip(shown, values, strict=True)
    ]
    assert shown == rounded, text


def ends(values):
    return [values.min(), values.max()]


CLAIMS = rows_under("claim")


@pytest.mark.parametrize("claim", CLAIMS)
def test_the_scoreboard(claim):
    claims = table("claims").reset_index().set_index("claim")
    row, (paper, *methods) = claims.loc[claim.replace("`", "").removesuffix(" †")], CLAIMS[claim]
    assert claim.endswith("†") == str(row["mark"]).startswith("shares")
    assert_shows(paper, [row["published"]])
    for suffix, cell in zip(("", "_enhanced", "_direct"), methods, strict=True):
        if pd.isna(row[f"ours{suffix}"]):
            assert not cell
        else:
            assert row[f"cities{suffix}"] == 6
            assert_shows(cell, [row[f"{name}{suffix}"] for name in ("ours", "spread_low", "spread_high")])
            assert cell.partition("<br>")[2] == row[f"verdict{suffix}"]


def test_the_scoreboard_leaves_out_only_the_arithmetic():
    assert len(CLAIMS) == (table("claims")["mark"] != "arithmetic").sum()


def repositioning():
    horizons, variants = table("audit_horizons", 2)["value"], table("audit_assumptions", 2)["value"]
    changed = (variants[name, "repositioning"] for name in ("dominant gateways send 20%", "fleet slack 1"))
    return [horizons[3, "open"], horizons[3, "cyclic"], horizons[21, "open"], 21, *changed]


def rival():
    rivals = table("rivals")
    cost, co2 = rivals["cost saved (%)"], rivals.loc["van"].filter(like="CO2")
    return [cost["truck and van"], cost["van"], co2.iloc[0], co2["CO2-eq saved (%), k = 2.0"]]


def tours():
    saved = table("tours")["saved (%)"]
    return [saved["100%"], *ends(saved.drop("100%"))]


def handling():
    saved, prices = table("timetable_savings", 2)["saved (%)"]["vans"], table("handling_break_even")
    return [saved["no relays"], saved["handling"], 1, *prices["stops paying at"][["vans", "trucks and vans"]]]


def clock():
    saved, fleet = table("timetable_savings", 2)["saved (%)"]["vans"], table("timetable_fleet")["this city"]
    peak = fleet["Vehicles at the peak, in the paper's model"]
    return [*saved[["a cycle", "a clock", "daily costs"]], fleet["Trucks"] + fleet["Vans"], peak]


def forecast():
    overrun = table("uncertainty_overrun").loc["corrected for the sample's surge"]
    saved = table("uncertainty_values", 2).loc["Region 1", "saved (%)"]
    rivals = "value of the stochastic solution", "hedging against the best padding"
    return [20, *overrun.iloc[:2], *saved[[*rivals, "hedging against padding in hindsight"]]]


def cap():
    deepest = table("emissions_cap", 2).loc[1, 0]
    return [deepest["CO2-eq cut (%)"], deepest["cost added (%)"]]


def delays():
    delays, outages = table("delays", 2), table("outages").filter(like="extra")
    late, cost = delays["late at 0.2 (%)"], delays["cost"]["3 tiers"]
    buffered = [late["3 tiers", 60], 100 * (cost[60] / cost[0] - 1)]
    return [20, late["3 tiers", 0], late["2 tiers", 0], *buffered, outages.max(axis=None)]


def pickups():
    pickups = table("pickups", 2)
    none, half = pickups.loc["no returns", 0], pickups.xs(50, level=1)
    fill = [none["Fill rate (%)"], *ends(half["Fill rate (%)"])]
    fewer_empty = 100 * (1 - half["Empty miles"] / none["Empty miles"])
    shared, saved = (
        table("pickups_shared_fleet")["saved (%)"],
        table("pickups_repositioning", 2)["open, saved (%)"],
    )
    falls = [saved["no returns", 0], saved["to the sender", 100]]
    return [*fill, *ends(fewer_empty), *ends(half["Extra cost (%)"]), *ends(shared), *falls]


def hubs():
    sited, most = table("hub_siting", 2), table("hub_siting_break_even").iloc[:, 0]
    worth = [sited.loc[(100, 100), "hubs open"], 100, sited.loc[(100, 1000), "hubs open"], 1000]
    return [*worth, most[100], most[1], 1, sited.loc[sited["hubs open"] > 0, "below siting first (%)"].max()]


def chargers():
    last, luck = table("chargers", 2).groupby("fuel").last(), table("chargers_by_timetable")["miles (%)"]
    figures = [[row["miles (%)"], row["spent"] / 1e6, row["cost of a ton"]] for _, row in last.iterrows()]
    return [*figures[0], *figures[1], *ends(luck)]


FINDINGS = rows_under("question")
SOURCES = [repositioning, rival, tours, handling, clock, forecast, cap, delays, pickups, hubs, chargers]


@pytest.mark.parametrize(("question", "source"), list(zip(FINDINGS, SOURCES, strict=True)))
def test_the_findings(question, source):
    assert (ROOT / re.fullmatch(r"\[.*\]\((outputs/notebooks/.*)\)", question)[1]).is_file()
    assert_shows(FINDINGS[question][0], source())


def sentence(start):
    return re.search(rf"{start}.*?\.(?=\s|\*)", README, re.S)[0]


def test_the_figures_in_its_prose():
    readings = table("enhanced_readings").loc["dispatches at a 1% share"]
    assert_shows(
        sentence("At a 1% share, the paper"), [1, *readings[["published", "enhanced", "enhanced-direct"]]]
    )
    study = table("computational_study", 3).loc["Region 2"]
    assert_shows(sentence("The paper's heuristic takes"), ends(study["Runtime (h) (paper)"]))
    assert_shows(sentence("with a proven gap of"), [study.loc[(3, "certified"), "Certified gap (%)"]])
    gaps = table("network_effectiveness").loc["Certified gap (%)"].drop("data").astype(float)
    assert_shows(sentence("Gaps widen"), [gaps["1% 3-tier"], 1, gaps["0.1% 3-tier"], 0.1])
