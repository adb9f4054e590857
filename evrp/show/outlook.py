"""An outlook in a few lines, for a terminal and for a notebook."""

from typing import Protocol

import pandas as pd

from evrp.network.units import Units
from evrp.show.display import counted, html_block, text_block

_SHOWN = 5


class OutlookView(Protocol):
    """The part of `evrp.Outlook` that is shown."""

    @property
    def record(self) -> dict: ...
    @property
    def units(self) -> Units: ...
    @property
    def table(self) -> pd.DataFrame: ...
    @property
    def expected_cost(self) -> float: ...
    @property
    def short_hubs(self) -> pd.DataFrame: ...
    @property
    def short_arcs(self) -> pd.DataFrame: ...
    def tail_cost(self, share: float = ...) -> float: ...
    def margin(self) -> float: ...


def shortages(outlook: OutlookView, most: int) -> dict[str, pd.DataFrame]:
    """The hubs and the arcs that run short most often, each indexed by its name."""
    arcs = outlook.short_arcs.head(most)
    names = [f"{one}>{other}" for one, other in zip(arcs["origin"], arcs["destination"], strict=True)]
    return {"Hub": outlook.short_hubs.head(most).set_index("hub"), "Arc": arcs.set_axis(names)}


def title(outlook: OutlookView) -> str:
    """Only `judge` bounds each scenario, and only it may have scenarios that the plan has not seen."""
    scenarios = counted(len(outlook.table), "scenario")
    judged = "routing_lower_bound" in outlook.table
    return f"Cost over {scenarios}" if judged else f"Cost over the {scenarios} that it was made for"


def _facts(outlook: OutlookView) -> list[tuple[str, str]]:
    table, money = outlook.table, outlook.units.money
    costs, mean = table["cost"], outlook.expected_cost
    low, middle, high = map(money, costs.quantile([0.1, 0.5, 0.9]))
    lines = {
        "Expected": money(mean),
        "Spread": f"least {money(costs.min())}, 10% {low}, median {middle}, 90% {high}",
        "Bad tail": f"{money(outlook.tail_cost())} in the dearest tenth; "
        f"at worst {money(costs.max())}, in scenario {table['scenario'][costs.idxmax()]}",
        "On demand": f"{table['on_demand_containers'].mean():,.1f} container-legs for "
        f"{money(table['on_demand_cost'].mean())} on average",
    }
    if "routing_lower_bound" in table:
        if len(table) > 1:
            lines["Expected"] += f", give or take {money(outlook.margin())} at 95% confidence"
        gap = max(1 - table["routing_lower_bound"].mean() / mean, 0) if mean else 0
        lines["Routing gap"] = f"{gap:.2%}: the most that better routing on these services could save"
    return [*lines.items(), *(("Warning", sentence) for sentence in outlook.record.get("warnings", ()))]


def _tables(outlook: OutlookView) -> list[pd.DataFrame]:
    return [
        pd.DataFrame(
            {
                f"{kind} that runs short": rows.index,
                "Scenarios": [f"{share:.0%}" for share in rows["share"]],
                "Mean containers": [f"{containers:,.1f}" for containers in rows["containers"]],
                "Mean cost": list(map(outlook.units.money, rows["cost"])),
            }
        )
        for kind, rows in shortages(outlook, _SHOWN).items()
        if len(rows)
    ]


def as_text(outlook: OutlookView) -> str:
    """Aligned plain text."""
    tables = ("  " + table.to_string(index=False).replace("\n", "\n  ") for table in _tables(outlook))
    return "\n\n".join([text_block(title(outlook), _facts(outlook)), *tables])


def as_html(outlook: OutlookView) -> str:
    """Three small tables."""
    tables = (
        table.to_html(index=False, border=0).replace("$", "<span>$</span>") for table in _tables(outlook)
    )
    left = (table.replace("<table", '<table style="margin-left:0"', 1) for table in tables)
    return html_block(title(outlook), _facts(outlook), left)
