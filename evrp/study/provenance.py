"""What made a table: inputs, options, versions, hardware and time. Never a host name or a path."""

import contextlib
import os
import platform
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import psutil

from evrp.run.code import LIBRARIES, versions
from evrp.study.tables import title

_OF_A_SOLVE = ("input_hash", "parameters", "options", "versions", "status", "seconds", "cost", "lower_bound")


def hardware() -> dict[str, Any]:
    """The computer that runs the study."""
    processor = platform.processor()
    with contextlib.suppress(OSError):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(
            (x.partition(":")[2].strip() for x in lines if x.startswith("model name")), processor
        )
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": processor,
        "cores": psutil.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
    }


def summary_of(result: Any) -> dict[str, Any]:
    """What a plan, a timetable or the like says of how it was made. A plain table says nothing."""
    summary = getattr(result, "summary", None)
    return summary if isinstance(summary, dict) else {}


def record(plans: Mapping[Any, Any]) -> dict[str, Any]:
    """The notebook, software and hardware that wrote a table, and each solve behind it."""
    return {
        "notebook": os.environ.get("EVRP_NOTEBOOK", ""),
        "versions": {"python": platform.python_version(), **versions("evrp", *LIBRARIES, "zipcodes")},
        "hardware": hardware(),
        "solves": {
            title(name): {key: summary[key] for key in (*_OF_A_SOLVE, "hardware") if key in summary}
            for name, plan in plans.items()
            if (summary := summary_of(plan))
        },
    }
