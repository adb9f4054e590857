"""An outlook in a few lines, for a terminal and for a notebook."""

import math
from typing import TYPE_CHECKING

import pandas as pd

from evrp.show.display import counted, html_block, text_block

if TYPE_CHECKING:
    from evrp.results.outlook import Outlook

_SHOWN = 5


def shortages(outlook: "Outlook", most: int) -> dict[str, pd.DataFrame]:
    """The hubs and the arcs whose shortages cost most, each indexed by its name."""
    arcs = outlook.short_arcs.head(most)
    names = [f"{one}>{other}" for one, other in zip(arcs["origin"], arcs["destination"], strict=True)]
    return {"Hub": outlook.short_hubs.head(most).set_index("hub"), "Arc": arcs.set_axis(names)}


def chance(share: float) -> str:
    """A percentage that shows a rare event as more than 0%."""
    return f"{share:.0%}" if share >= 0.01 else f"{100 * share:.2g}%"


def title(outlook: "Outlook") -> str:
    """Only `judge` bounds each scenario, and only it may have scenarios that the plan has not seen."""
    scenarios = counted(len(outlook.table), "scenario")
    judged = "routing_lower_bound" in outlook.table
    return f"Cost over {scenarios}" if judged else f"Cost over the {scenarios} that it was made for"


def _facts(outlook: "Outlook") -> list[tuple[str, str]]:
    table, money = outlook.table, outlook.units.money
    mean, possible = outlook.expected_cost, outlook.costs[outlook.probabilities > 0]
    low, middle, high = (money(outlook.quantile(share)) for share in (0.1, 0.5, 0.9))
    lines = {
        "Expected": money(mean),
        "Spread": f"least {money(possible.min())}, 10% {low}, median {middle}, 90% {high}",
        "Bad tail": f"{money(outlook.tail_cost())} in the dearest tenth; "
        f"at worst {money(possible.max())}, in scenario {possible.idxmax()}",
        "On demand": f"{outlook.expected('on_demand_containers'):,.1f} container-legs for "
        f"{money(outlook.expected('on_demand_cost'))} on average",
    }
    if "routing_lower_bound" in table:
        if (margin := outlook.margin()) < math.inf:
            lines["Expected"] += f", give or take {money(margin)} at 95% confidence"
            lines["Expected"] += " if these are a sample" * ("probability" in table)
        gap = max(1 - outlook.expected("routing_lower_bound") / mean, 0) if mean else 0
        lines["Routing gap"] = f"{gap:.2%}: the most that better routing on these services could save"
    if "note" in outlook.record:
        lines["Note"] = outlook.record["note"]
    return [*lines.items(), *(("Warning", sentence) for sentence in outlook.record.get("warnings", ()))]


def _tables(outlook: "Outlook") -> list[pd.DataFrame]:
    often = "Probability" if "probability" in outlook.table else "Scenarios"
    return [
        pd.DataFrame(
            {
                f"{kind} that runs short": rows.index,
                often: list(map(chance, rows["share"])),
                "Mean containers": [f"{containers:,.1f}" for containers in rows["containers"]],
                "Mean cost": list(map(outlook.units.money, rows["cost"])),
            }
        )
        for kind, rows in shortages(outlook, _SHOWN).items()
        if len(rows)
    ]


def as_text(outlook: "Outlook") -> str:
    """Aligned plain text."""
    tables = ("  " + table.to_string(index=False).replace("\n", "\n  ") for table in _tables(outlook))
    return "\n\n".join([text_block(title(outlook), _facts(outlook)), *tables])


def as_html(outlook: "Outlook") -> str:
    """Three small tables."""
    tables = (
        table.to_html(index=False, border=0).replace("$", "<span>$</span>") for table in _tables(outlook)
    )
    left = (table.replace("<table", '<table style="margin-left:0"', 1) for table in tables)
    return html_block(title(outlook), _facts(outlook), left)
