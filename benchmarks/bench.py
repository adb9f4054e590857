"""`make bench`: run each section, write outputs/benchmarks/SECTION.csv and its table in docs/benchmarks.md.

Name sections to run only those: `python benchmarks/bench.py peers`. Keep the machine otherwise idle.
"""

import argparse
import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
import towns
from hedging import hedging, out_of_sample
from loops import loops
from measure import ROOT, Rows, measure, timed
from orders import orders
from peers import peers
from timetables import timetables
from tours import split_deliveries, tours

import evrp
from evrp.files.atomic import write_file
from evrp.study.provenance import hardware

_SCRIPTS = ("bench", "peer")  # the second runs in an environment of its own


def _solved(cities: towns.Cities) -> Rows:
    measure(towns.small_towns()["72 hubs"], "--effort", "0.02")  # compiling is set-up, not solving
    for name, city in cities.items():
        run = measure(towns.shuffled(city))
        yield {"instance": name} | {key: run[key] for key in ("cost", "bound", "gap %", "seconds", "peak GB")}


def tuned() -> Rows:
    return _solved(towns.tuned_on())


def cities() -> Rows:
    return _solved(towns.not_tuned_on())


def regression() -> Rows:
    """Today's code and the last release's take turns, so that both meet the same machine."""
    measure(towns.small_towns()["72 hubs"], "--effort", "0.02", released=True)
    for name, city in towns.watched().items():
        turns = range(5 if name == "Region 2" else 1)
        runs = [(measure(city), measure(city, released=True)) for _ in turns]
        now, then = (pd.DataFrame(side).median(numeric_only=True) for side in zip(*runs, strict=True))
        row = {"instance": name} | {key: now[key] for key in ("gap %", "seconds", "peak GB")}
        row |= {f"last release's {key}": then[key] for key in ("gap %", "seconds")}
        yield row | {
            "cost against last release %": round(100 * (now["cost"] / then["cost"] - 1), 2),
            "time against last release": round(now["seconds"] / then["seconds"], 2),
        }


def dozen() -> Rows:
    """Beside the optimum, or else beside the best plan and bound that 20 seconds of `exact` add to ours."""
    for name, city in towns.dozen().items():
        with TemporaryDirectory() as scratch:
            evrp.write(towns.shuffled(city), folder := Path(scratch, "instance"))
            ours, usage = timed("solve", folder, out=(plan := Path(scratch, "plan")))
            more = "--method", "exact", "--time-limit", "20", "--start", str(plan)
            best, _ = timed("solve", folder, *more, out=Path(scratch, "best"))
        yield {
            "instance": name,
            "cost": round(ours["cost"], 2),
            "seconds": usage["seconds"],
            "above exact's plan %": round(100 * (ours["cost"] / best["cost"] - 1), 3),
            "exact's gap %": round(100 * best["gap"], 2),
        }


def scaling() -> Rows:
    """The short run's time is the median of five, around the long one, since the machine's speed drifts."""
    region = towns.region(2)
    yield {"instance": "Even Atlanta, one core"} | measure(region, "--workers", "1")
    before = [measure(region) for _ in range(3)]
    large = measure(towns.ten_times())
    after = [measure(region) for _ in range(2)]
    yield {"instance": "Even Atlanta"} | sorted(before + after, key=lambda run: run["seconds"])[2]
    yield {"instance": "Ten times as large"} | large


def methods() -> Rows:
    """The paper's heuristic beside the default, on the calibrated stand-in of the study's tables."""
    for number in (1, 2):
        city = towns.shipped(number)
        for method in ("certified", "enhanced"):
            yield {"instance": f"Region {number}"} | measure(city, "--method", method)


def deadlines() -> Rows:
    for periods, limit in ((3, 3), (9, 1)):
        city = towns.shipped(2, periods)
        for method in ("certified", "exact", "enhanced"):
            row = {"instance": f"{periods} periods", "limit": limit, "allowed": round(1.1 * limit + 5, 1)}
            yield row | measure(city, "--method", method, "--time-limit", str(limit))


SECTIONS = [
    tuned,
    cities,
    regression,
    dozen,
    scaling,
    methods,
    deadlines,
    loops,
    peers,
    tours,
    split_deliveries,
    orders,
]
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
            show(name, table.filter(regex="^(?!data$|.*last release)"))  # the docs describe today's code


if __name__ == "__main__":
    main()
