"""From an invented list of orders to a checked plan, in the three commands that a user would type."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

EVRP = Path(sys.executable).with_name("evrp")
DEPOTS = pd.DataFrame({"depot": ["North", "South"], "lat": [45.56, 45.39], "lon": [9.12, 9.28]})


def order_list(count: int, days: int, seed: int = 0) -> pd.DataFrame:
    """Orders around a dozen districts, from 06:00 to 22:00, with a median weight of 12 kg."""
    random = np.random.default_rng(seed)
    districts = random.normal([45.47, 9.19], [0.045, 0.065], (12, 2))
    places = districts[random.integers(12, size=count)] + random.normal(0, [0.015, 0.02], (count, 2))
    seconds = 86_400 * random.integers(days, size=count) + random.integers(6 * 3600, 22 * 3600, count)
    return pd.DataFrame(
        {
            "order_id": np.arange(1, count + 1),
            "delivery_time": pd.Timestamp("2026-03-02") + pd.to_timedelta(seconds, unit="s"),
            "latitude": places[:, 0].round(5),
            "longitude": places[:, 1].round(5),
            "weight_kg": np.maximum(random.lognormal(np.log(12), 1.1, count).round(1), 0.1),
        }
    )


def orders(count: int = 20_000, horizons: tuple[int, ...] = (5, 30)) -> Iterator[dict[str, Any]]:
    """One row for each horizon, in days: the wall time of each command, and what came of them."""
    for days in horizons:
        with tempfile.TemporaryDirectory() as scratch:
            order_list(count, days).to_csv(Path(scratch, "orders.csv"), index=False)
            DEPOTS.to_csv(Path(scratch, "depots.csv"), index=False)
            seconds = {
                command.split()[0]: _timed(command, scratch)
                for command in (
                    "from-orders orders.csv depots.csv --out city",
                    "solve city --out plan",
                    "check city plan",
                )
            }
            summary = json.loads(Path(scratch, "plan", "summary.json").read_text(encoding="utf-8"))
        yield {
            "orders": count,
            "days": days,
            "cost": round(summary["cost"]),
            "gap %": None if summary["gap"] is None else round(100 * summary["gap"], 2),
            **{f"{name} s": round(taken, 1) for name, taken in seconds.items()},
            "seconds": round(sum(seconds.values()), 1),
        }


def _timed(command: str, folder: str) -> float:
    began = time.perf_counter()
    run = subprocess.run([EVRP, *command.split()], cwd=folder, capture_output=True, text=True)
    if run.returncode:
        raise RuntimeError(f"evrp {command} failed:\n{run.stdout}{run.stderr}")
    return time.perf_counter() - began


if __name__ == "__main__":
    for row in orders():
        print(row)
