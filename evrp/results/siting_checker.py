"""What a plan from `evrp site` claims of its hubs and their rent, judged from the hubs' table alone."""

import math
from collections.abc import Mapping
from typing import Any

from evrp.network.instance import Instance


def audit_siting(instance: Instance, summary: Mapping[str, Any]) -> tuple[list[str], list[str]]:
    """The false claims, and the candidates of `instance` that the plan has closed."""
    if (names := summary.get("open_hubs")) is None:
        return [], []
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        return [f"open_hubs: the summary says {names!r}, which is not a list of ids"], []
    local = instance.hubs[instance.hubs["tier"] == "local"]
    daily = dict(zip(local["hub"], local.get("cost_per_day", [math.nan] * len(local)), strict=True))
    shut = [name for name in daily if name not in names]
    broken = [f"open_hubs: {name} is not a local hub of the instance" for name in names if name not in daily]
    broken += [
        f"open_hubs: {name} is left out, but it has no cost_per_day and so stays open"
        for name in shut
        if math.isnan(daily[name])
    ]
    days = len(instance.periods) / instance.parameters.periods_per_day
    rent = days * sum(cost for name, cost in daily.items() if name in names and not math.isnan(cost))
    cost = summary.get("cost")
    truths = {"hub_cost": rent} | ({"cost_with_hubs": cost + rent} if isinstance(cost, int | float) else {})
    for key, truth in truths.items():
        claim = summary.get(key, truth)
        if not isinstance(claim, int | float) or not math.isclose(claim, truth, rel_tol=1e-6, abs_tol=1e-9):
            broken.append(f"{key}: the summary says {claim!r}, and the hubs' rents make it {truth:.4f}")
    return broken, [name for name in shut if not math.isnan(daily[name])]
