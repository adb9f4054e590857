"""`make bench`: run each section, write outputs/benchmarks/SECTION.csv and its table in docs/benchmarks.md.

Name sections to run only those: `python benchmarks/bench.py peers`. Keep the machine otherwise idle.
"""

import argparse
import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
import towns
from hedging import hedging, out_of_sample
from loops import loops
from measure import ROOT, Rows, measure
from orders import orders
from peers import peers
from timetables import timetables
from tours import split_deliveries, tours

import evrp
from evrp.files.atomic import write_file
from evrp.study.provenance import hardware

_SCRIPTS = ("bench", "peer")  # the second runs in an environment of its own


def _beside_release_1(cities: towns.Cities) -> Rows:
    for release_1 in (False, True):  # compiling is set-up, not solving
        measure(towns.small_towns()["72 hubs"], "--effort", "0.02", release_1=release_1)
    for name, city in cities.items():
        now, then = measure(city), measure(city, release_1=True)
        row = {"instance": name} | {key: now[key] for key in ("cost", "bound", "gap %", "seconds", "peak GB")}
        row |= {f"release 1 {key}": then[key] for key in ("cost", "gap %", "seconds")}
        yield row | {"time against release 1": round(now["seconds"] / then["seconds"], 2)}


def release() -> Rows:
    return _beside_release_1(towns.tuned_on())


def cities() -> Rows:
    return _beside_release_1(towns.not_tuned_on())


def scaling() -> Rows:
    region = towns.region(2)
    yield {"instance": "Region 2, one core"} | measure(region, "--workers", "1")
    yield {"instance": "Region 2"} | measure(region)
    yield {"instance": "Ten times Region 2"} | measure(towns.ten_times())


def methods() -> Rows:
    """The paper's heuristic beside the default, on the calibrated stand-in of the study's tables."""
    for number in (1, 2):
        city = evrp.read(ROOT / f"data/atlanta/region{number}").first_periods(3)
        for method in ("certified", "enhanced"):
            yield {"instance": f"Region {number}"} | measure(city, "--method", method)


def deadlines() -> Rows:
    for periods, limit in ((3, 3), (9, 1)):
        city = towns.region(2, periods)
        for method in ("certified", "exact", "enhanced"):
            row = {"instance": f"{periods} periods", "limit": limit, "allowed": round(1.1 * limit + 5, 1)}
            yield row | measure(city, "--method", method, "--time-limit", str(limit))


SECTIONS = [release, scaling, methods, cities, deadlines, loops, peers, tours, split_deliveries, orders]
SECTIONS += [timetables, hedging, out_of_sample]


def sections() -> dict[str, Callable[[], Rows]]:
    """Those above, and those that the other modules of this folder list as their `SECTIONS`."""
    names = sorted(path.stem for path in Path(__file__).parent.glob("*.py") if path.stem not in _SCRIPTS)
    listed = [section for name in names for section in getattr(import_module(name), "SECTIONS", ())]
    return {section.__name__: section for section in [*SECTIONS, *listed]}


def markdown(table: pd.DataFrame) -> str:
    def cell(value: Any) -> str:
        return "" if pd.isna(value) else value if isinstance(value, str) else f"{value:,.10g}"

    lines = [list(table), ["---"] * table.shape[1], *(map(cell, row) for row in table.to_numpy())]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def show(name: str, table: pd.DataFrame) -> None:
    """Put a section's table between its markers in the docs."""
    page = ROOT / "docs" / "benchmarks.md"
    before, _, rest = page.read_text().partition(f"<!-- {name} -->")
    if not rest:
        print(f"docs/benchmarks.md has no place for {name}: add <!-- {name} --> and <!-- end --> to it")
        return
    after = rest.split("<!-- end -->", 1)[1]
    write_file(page, f"{before}<!-- {name} -->\n\n{markdown(table)}\n\n<!-- end -->{after}")


def main() -> None:
    known = sections()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="SECTION", help=", ".join(known))
    parser.add_argument("--outside", help="the folder of public instances that docs/benchmarks.md describes")
    parser.add_argument("--dry", action="store_true", help="print the rows, and write nothing")
    chosen = parser.parse_args()
    if unknown := [name for name in chosen.names if name not in known]:
        parser.error(f"no section is called {unknown[0]!r}: use {', '.join(known)}")
    if chosen.outside:
        if not Path(chosen.outside).is_dir():
            parser.error(f"{chosen.outside} is not a folder")
        os.environ["EVRP_OUTSIDE"] = str(Path(chosen.outside).resolve())
    machine = ", ".join(f"{key}: {value}" for key, value in hardware().items())
    for name in chosen.names or known:
        rows = []
        for row in known[name]():
            print(name, *(f"{key}: {value}" for key, value in row.items()), sep=" | ", flush=True)
            rows.append(row)
        if not rows:
            print(f"{name} is skipped: it needs public instances, in the folder that OUTSIDE names")
        elif not chosen.dry:
            table = pd.DataFrame(rows)
            labelled = table.assign(data=table.get("data", "generated stand-in cities"), hardware=machine)
            write_file(ROOT / "outputs" / "benchmarks" / f"{name}.csv", labelled.to_csv(index=False))
            show(name, table.drop(columns="data", errors="ignore"))


if __name__ == "__main__":
    main()
