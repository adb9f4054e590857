"""Timing one `evrp solve` command from outside, as a user would see it."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

import evrp

EVRP = Path(sys.executable).with_name("evrp")


def _memory(process: psutil.Process) -> int:
    total = 0
    with suppress(psutil.Error):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.Error):
                total += member.memory_info().rss
    return total


def measure(city: evrp.Instance, *options: str, generate_routes: bool = False) -> dict[str, Any]:
    """Cost, bound, wall time and the peak memory of all processes, from reading to writing the plan."""
    with tempfile.TemporaryDirectory() as scratch:
        instance, plan = Path(scratch, "instance"), Path(scratch, "plan")
        evrp.write(city, instance)
        if generate_routes:
            (instance / "routes.csv").unlink()
        command = [str(EVRP), "solve", str(instance), "--out", str(plan), *options]
        with Path(scratch, "log").open("w+") as log:
            began, peak = time.perf_counter(), 0
            process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=log)
            while process.poll() is None:
                peak = max(peak, _memory(process))
                time.sleep(0.1)
            seconds = time.perf_counter() - began
            if process.returncode:
                log.seek(0)
                raise RuntimeError(f"evrp solve {' '.join(options)} failed:\n{log.read()}")
        summary = json.loads((plan / "summary.json").read_text())
        routes = len((plan / "routes.csv").read_text().splitlines()) - 1
    bound, gap = summary["lower_bound"], summary["gap"]
    return {
        "method": summary["method"],
        "routes": routes,
        "demand rows": len(city.demand),
        "cost": round(summary["cost"]),
        "bound": None if bound is None else round(bound),
        "gap %": None if gap is None else round(100 * gap, 2),
        "status": summary["status"],
        "seconds": round(seconds, 1),
        "peak GB": round(peak / 1e9, 2),
    }
