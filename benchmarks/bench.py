"""`make bench`: run each section, write outputs/benchmarks/SECTION.csv and its table in docs/benchmarks.md.

Name sections to run only those: `python benchmarks/bench.py scaling`. Keep the machine otherwise idle.
"""

import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pandas as pd
from measure import measure

import evrp
from evrp.cities.generate import TEN_TIMES, CitySpec, atlanta, generate_city, small_city
from evrp.files.atomic import write_file
from evrp.network.variants import market_share, two_tier
from evrp.study.provenance import hardware

ROOT = Path(__file__).parents[1]
Rows = Iterator[dict[str, Any]]


def region(number: int, periods: int = 3, share: float = 1, tiers: int = 3) -> evrp.Instance:
    """The instances of the study's tables."""
    city = market_share(evrp.read(ROOT / f"data/atlanta/region{number}"), share)
    return (two_tier(city) if tiers == 2 else city).first_periods(periods)


def rivals() -> Rows:
    """Ours, then `enhanced` and `exact` with ten times its wall time."""
    cities = {
        "Region 2": region(2),
        "Region 1": region(1),
        "Region 2 at 10%": region(2, share=0.1),
        "Region 2 at 1%": region(2, share=0.01),
    }
    ours = {name: measure(city) for name, city in cities.items()}

    def run(name: str, method: str) -> dict[str, Any]:
        limit = f"{10 * ours[name]['seconds']:.0f}"
        return measure(
            cities[name], "--method", method, "--time-limit", limit, "--gap", "0", "--effort", "1000"
        )

    enhanced = {name: run(name, "enhanced") for name in cities}  # it uses both cores
    longest_first = sorted(cities, key=lambda name: -ours[name]["seconds"])
    with ThreadPoolExecutor(2) as cores:  # `exact` uses one
        exact = dict(
            zip(longest_first, cores.map(lambda name: run(name, "exact"), longest_first), strict=True)
        )
    for name in cities:
        yield from ({"instance": name} | runs[name] for runs in (ours, enhanced, exact))


def others() -> Rows:
    """Ours on the study's other instances."""
    yield {"instance": "Region 2, 9 periods"} | measure(region(2, 9))
    yield {"instance": "Region 2 at 0.1%"} | measure(region(2, share=0.001))
    for share in (1, 0.1, 0.01, 0.001):
        yield {"instance": f"Two tiers at {100 * share:g}%"} | measure(region(2, share=share, tiers=2))


def effort() -> Rows:
    """Ours with four times the work, where its gap is widest."""
    for name, tiers in (("Region 2 at 0.1%", 3), ("Two tiers at 0.1%", 2)):
        yield {"instance": name} | measure(region(2, share=0.001, tiers=tiers), "--effort", "4")


def cities() -> Rows:
    """Ours on seeds and shapes that it was not tuned on."""

    def city(centre: str, gateways: int, local: int, access: int, daily: int) -> evrp.Instance:
        spec = CitySpec(
            centre=centre, gateways=gateways, local_hubs=local, access_hubs=access, daily_containers=daily
        )
        return generate_city(spec, seed=3, periods=3)

    yield {"instance": "Region 2, seed 7"} | measure(atlanta(2, seed=7, periods=3))
    yield {"instance": "Region 1, seed 7"} | measure(atlanta(1, seed=7, periods=3))
    yield {"instance": "Region 2, scarce fleet (slack 0.6)"} | measure(atlanta(periods=3, slack=0.6))
    yield {"instance": "Region 2, cyclic"} | measure(region(2), "--cyclic")
    yield {"instance": "Chicago: 16, 60 and 900 hubs"} | measure(city("60607", 16, 60, 900, 40_000))
    yield {"instance": "Denver: 1, 25 and 400 hubs"} | measure(city("80202", 1, 25, 400, 6000))
    yield {"instance": "Miami: 4, 80 and 250 hubs"} | measure(city("33130", 4, 80, 250, 2000))


def scaling() -> Rows:
    """Ours on larger inputs, with the routes generated as the files are read."""
    for name, city in (
        ("Region 2, 3 periods", region(2)),
        ("Region 2, 21 periods", atlanta(periods=21)),
        ("Ten times, 3 periods", generate_city(TEN_TIMES, periods=3)),
    ):
        yield {"instance": name} | measure(city, generate_routes=True)


def deadlines() -> Rows:
    """Short time limits on Region 2."""
    for periods, limit in ((3, 5), (9, 1)):
        for method in ("certified", "exact", "enhanced", "decomp"):
            row = {"instance": f"{periods} periods", "limit": limit, "allowed": round(1.1 * limit + 5, 1)}
            yield row | measure(region(2, periods), "--method", method, "--time-limit", str(limit))


SECTIONS = {section.__name__: section for section in (others, effort, cities, deadlines, scaling, rivals)}


def markdown(table: pd.DataFrame) -> str:
    def cell(value: Any) -> str:
        return "" if pd.isna(value) else value if isinstance(value, str) else f"{value:,.10g}"

    lines = [list(table), ["---"] * table.shape[1], *(map(cell, row) for row in table.to_numpy())]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def show(name: str, table: pd.DataFrame) -> None:
    """Put a section's table between its markers in the docs."""
    page = ROOT / "docs" / "benchmarks.md"
    shown = table if name == "scaling" else table.drop(columns=["routes", "demand rows"])
    before, rest = page.read_text().split(f"<!-- {name} -->")
    after = rest.split("<!-- end -->", 1)[1]
    write_file(page, f"{before}<!-- {name} -->\n\n{markdown(shown)}\n\n<!-- end -->{after}")


def main(names: list[str]) -> None:
    if unknown := [name for name in names if name not in SECTIONS]:
        sys.exit(f"no section is called {unknown[0]!r}: use {', '.join(SECTIONS)}")
    evrp.solve(small_city(periods=1), effort=0.02)  # compiling is set-up, not solving
    machine = ", ".join(f"{key}: {value}" for key, value in hardware().items())
    for name in names or SECTIONS:
        rows = []
        for row in SECTIONS[name]():
            print(name, *row.values(), sep=" | ", flush=True)
            rows.append(row)
        table = pd.DataFrame(rows)
        labelled = table.assign(data="generated stand-in cities", hardware=machine)
        write_file(ROOT / "outputs" / "benchmarks" / f"{name}.csv", labelled.to_csv(index=False))
        show(name, table)


if __name__ == "__main__":
    main(sys.argv[1:])
