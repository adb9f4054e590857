"""Timing one `evrp` command from outside, as a user would see it."""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import psutil

import evrp

ROOT = Path(__file__).parents[1]
EVRP = Path(sys.executable).with_name("evrp")
LAST_RELEASE = "3e20ba6"

Rows = Iterator[dict[str, Any]]


def outside() -> Path | None:
    """The folder of public instances that `make bench OUTSIDE=...` names."""
    return Path(folder) if (folder := os.environ.get("EVRP_OUTSIDE")) else None


@cache
def _last_release() -> dict[str, str]:
    """The environment in which the `evrp` command is the last release's, taken from git."""
    folder = ROOT / ".cache" / f"evrp-{LAST_RELEASE}"
    if not folder.is_dir():
        archive = subprocess.check_output(["git", "archive", "--format=zip", LAST_RELEASE, "evrp"], cwd=ROOT)
        zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return os.environ | {"PYTHONPATH": str(folder)}


def _memory(process: psutil.Process) -> int:
    total = 0
    with suppress(psutil.Error):
        for member in [process, *process.children(recursive=True)]:
            with suppress(psutil.Error):
                total += member.memory_info().rss
    return total


def timed(*words: str | Path, out: Path, released: bool = False) -> tuple[dict[str, Any], dict[str, float]]:
    """The summary that an `evrp` command writes to `out`, then its wall time and peak memory."""
    usage = watched(*words, out=out, released=released)
    return json.loads((out / "summary.json").read_text()), usage


def watched(*words: str | Path, out: Path, released: bool = False) -> dict[str, float]:
    """The wall time and peak memory of an `evrp` command."""
    command = [str(word) for word in (EVRP, *words, "--out", out)]
    with tempfile.TemporaryFile("w+") as log:
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(
            command, stdout=subprocess.DEVNULL, stderr=log, env=_last_release() if released else None
        )
        while process.poll() is None:
            peak = max(peak, _memory(process))
            with suppress(psutil.TimeoutExpired):
                process.wait(0.2)
        seconds = time.perf_counter() - began
        if process.returncode:
            log.seek(0)
            raise RuntimeError(f"{' '.join(command)} failed:\n{log.read()}")
    return {"seconds": round(seconds, 1), "peak GB": round(peak / 1e9, 2)}


def measure(
    city: evrp.Instance,
    *options: str,
    released: bool = False,
    verb: str = "solve",
    metrics: Sequence[str] = (),
) -> dict[str, Any]:
    """Cost, bound, `metrics`, wall time and the peak memory of all processes, from reading to writing."""
    with tempfile.TemporaryDirectory() as scratch:
        instance, plan = Path(scratch, "instance"), Path(scratch, "plan")
        evrp.write(city, instance)
        summary, usage = timed(verb, instance, *options, out=plan, released=released)
    bound, gap = summary["lower_bound"], summary["gap"]
    return {
        "method": summary["method"],
        "cost": round(summary["cost"]),
        "bound": None if bound is None else round(bound),
        "gap %": None if gap is None else round(100 * gap, 2),
        "status": summary["status"],
        **usage,
        **{name: summary["metrics"][name] for name in metrics},
    }
