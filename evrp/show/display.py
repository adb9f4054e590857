"""A plan in a few lines, for a terminal and for a notebook. There are no timings, so reruns read alike."""

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from evrp.network.parameters import PAPER_STOPS
from evrp.show.usage import fleet_use

if TYPE_CHECKING:
    from evrp.results.answer import Answer
    from evrp.results.plan import Plan

_SHOWN = 8
_TABLE = '<table style="margin-left:0">'
_HEADINGS = ["Period", "Where", "Containers", "Cost", "Why"]


def counted(number: int, noun: str) -> str:
    """Such as "1 van" or "1,200 vans"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def title(plan: "Answer", noun: str = "Plan") -> str:
    """What was solved."""
    options, instance = plan.summary["options"], plan.instance
    load = counted(instance.demand["containers"].sum(), "container")
    if instance.orders is not None:
        load = f"{counted(instance.orders['order'].nunique(), 'order')} in {load}"
    return (
        f"{noun} for {load} over {counted(len(instance.periods), 'period')}"
        + ("" if options.get("repositioning", True) else ", without repositioning")
        + ("" if options.get("relays", True) else ", without relays")
        + (", cyclic" if options.get("cyclic") else "")
    )


def gap_for(plan: "Answer") -> str:
    """The routes on which the lower bound holds."""
    return plan.summary.get("gap_for") or f"its {counted(len(plan.routes), 'candidate route')}"


def has_tours(plan: "Answer") -> bool:
    """Whether routes were built for the demand, so that the bound leaves out others that were allowed."""
    allowed = plan.summary["options"].get("max_stops") or plan.instance.parameters.max_stops
    return allowed > PAPER_STOPS and len(plan.routes) > len(plan.instance.routes)


def cautions(plan: "Answer") -> list[str]:
    """The warnings that belong beside the gap. Older plans have none."""
    return list(plan.summary.get("warnings") or ())


def proof(plan: "Answer") -> dict[str, str]:
    """The cost, and how far from the best it can be, in words."""
    summary, units = plan.summary, plan.instance.units
    bound, gap = summary["lower_bound"], summary["gap"]
    status = "optimal on these routes" if summary["status"] == "optimal" else summary["status"]
    lines = {
        "Cost": units.money(summary["cost"]),
        "Lower bound": "none from this solve" if bound is None else units.money(bound),
        "Gap": "unknown" if gap is None else f"{gap:.2%} for {gap_for(plan)}",
        "Status": f"{status} (method {summary['method']})",
    }
    if has_tours(plan):
        lines = {
            "Cost": lines["Cost"],
            "Tours": "the best that were found, which nothing proves to be the best there are",
        } | lines
        lines["Lower bound"] = "none for all tours" + (
            "" if bound is None else f"; {units.money(bound)} on the routes tried"
        )
        lines["Gap"] = "unknown for all tours" + ("" if gap is None else f"; {gap:.2%} for {gap_for(plan)}")
        if summary["status"] == "optimal":
            lines["Status"] = f"no better use of the routes tried (method {summary['method']})"
    if "routing_gap" in summary:
        lines["Lower bound"] = f"{units.money(summary['routing_lower_bound'])} with these services"
        lines["Gap"] = f"{summary['routing_gap']:.2%} for the routing alone"
    elif changed := summary.get("model"):  # an `evrp.Model` that its user changed
        figure = units.money if changed["objective_is_cost"] else "{:,.6g}".format
        what = "the changed model" + ("" if changed["objective_is_cost"] else "'s own objective")
        lines["Status"] += f", for {what}"
        if not changed["objective_is_cost"]:
            lines["Objective"] = figure(changed["objective"])
        if changed["gap"] is not None:
            lines["Gap"] = f"{changed['gap']:.2%} for {what} (bound {figure(changed['bound'])})"
            del lines["Lower bound"]
    elif "expected_gap" in summary:
        lines["Cost"] += f" for this demand, and {units.money(summary['expected_cost'])} expected"
        lines["Lower bound"] = f"{units.money(summary['expected_lower_bound'])} on the expected cost"
        lines["Gap"] = f"{summary['expected_gap']:.2%} of the expected cost, for {gap_for(plan)}"
    return lines


def facts(plan: "Plan") -> dict[str, str]:
    """Cost, proof and vehicles, in words."""
    lines, metrics, units = proof(plan), plan.summary["metrics"], plan.instance.units
    lines |= _siting(plan)
    lines["Driving"] = distance_driven(plan)
    lines |= running_empty(plan)
    for vehicle, rows in fleet_use(plan).groupby("vehicle"):
        total = rows.groupby("period")[["on_hand", "used", "sent_away"]].sum()
        lines[f"{vehicle}s".capitalize()] = (
            f"{total['used'].max():,} of {total['on_hand'].max():,} used at the peak; "
            f"{counted(total['used'].sum(), 'trip')}, {total['sent_away'].sum():,} repositioning"
        )
    legs = plan.on_demand["containers"].sum()
    lines["On demand"] = (
        f"{counted(legs, 'container-leg')} ({metrics['outsourcing_pct']:.2f}% of all) "
        f"for {units.money(metrics['on_demand_cost'])}"
        if legs
        else "none"
    )
    return lines | handling(plan)


def _siting(plan: "Plan") -> dict[str, str]:
    summary, money = plan.summary, plan.instance.units.money
    if "open_hubs" not in summary:
        return {}
    return {
        "Local hubs": f"{len(summary['open_hubs']):,} open and {len(summary['closed_hubs']):,} closed, "
        f"the best of {counted(summary['sets_tried'], 'set')} tried; the bound is for these hubs alone",
        "With rent": f"{money(summary['cost_with_hubs'])}, of which {money(summary['hub_cost'])} is rent",
    }


def distance_driven(plan: "Answer") -> str:
    """And how on-demand transport is counted in it."""
    metrics, instance = plan.metrics, plan.instance
    words = f"{instance.units.distance(metrics['travel_miles'])} in {metrics['travel_hours']:,.1f} hours"
    if not metrics["outsourcing_pct"]:
        return words
    if instance.parameters.on_demand_capacity > 1:
        return f"{words}, with the trips on demand counted one way"
    return f"{words}, with a trip for each container-leg on demand"


def running_empty(plan: "Answer") -> dict[str, str]:
    """A line on the empty miles, unless the plan was saved without them or drives no vehicle."""
    metrics, distance = plan.metrics, plan.instance.units.distance
    if "empty_miles" not in metrics or not metrics["services"]:
        return {}
    return {"Empty": f"{distance(metrics['empty_miles'])}, {metrics['empty_miles_pct']:.0f}% of own driving"}


def handling(plan: "Answer") -> dict[str, str]:
    """A line on the moves and relays. Older plans have none, and free moves past addresses mean nothing."""
    metrics, money = plan.summary["metrics"], plan.instance.units.money
    if "relay_pct" not in metrics or (
        plan.instance.parameters.stops_are_addresses and not metrics["handling_cost"]
    ):
        return {}
    price = f" for {money(metrics['handling_cost'])}" if metrics["handling_cost"] else ""
    relayed = f"{metrics['relay_pct']:.2f}% of containers go" if metrics["relay_pct"] else "no container goes"
    hubs, senders = plan.instance.hubs, plan.instance.demand["origin"]
    way = "back a tier" if hubs["hub"][hubs["tier"] == "access"].isin(senders.unique()).any() else "up a tier"
    return {"Handling": f"{counted(metrics['handling_moves'], 'move')}{price}; {relayed} {way}"}


def _causes(plan: "Plan") -> tuple[list[list[str]], str]:
    """The costliest causes of on-demand transport in order of time, and a line on those left out."""
    if plan.on_demand.empty:
        return [], ""
    rows, money = plan.on_demand_reasons, plan.instance.units.money
    causes = (
        rows.assign(leg=rows["origin"] + ">" + rows["destination"])
        .sort_values("cost", ascending=False, kind="stable")
        .groupby(["period", "hub", "reason"], as_index=False)
        .agg(
            leg=("leg", "first"), legs=("leg", "size"), containers=("containers", "sum"), cost=("cost", "sum")
        )
    )
    shown = causes.nlargest(_SHOWN, "cost").sort_values("period", kind="stable")
    lines = [
        [
            str(cause.period),
            cause.leg + (f" and {counted(cause.legs - 1, 'more leg')}" if cause.legs > 1 else ""),
            f"{cause.containers:,}",
            money(cause.cost),
            f"{cause.hub} {cause.reason}".strip(),
        ]
        for cause in shown.itertuples()
    ]
    rest: pd.DataFrame = causes.drop(shown.index)
    more = f"and {counted(len(rest), 'smaller cause')} for {money(rest['cost'].sum())}: see on_demand_reasons"
    return lines, more if len(rest) else ""


def _rows(plan: "Plan") -> list[tuple[str, str]]:
    return [*facts(plan).items(), *(("Warning", sentence) for sentence in cautions(plan))]


def text_block(heading: str, rows: Iterable[tuple[str, str]]) -> str:
    """A heading over aligned names and sentences."""
    return "\n".join([heading, *(f"  {name:<12} {value}" for name, value in rows)])


def as_text(plan: "Plan") -> str:
    """Aligned plain text."""
    lines = [text_block(title(plan), _rows(plan))]
    causes, more = _causes(plan)
    if causes:
        table = [_HEADINGS, *causes]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines += ["", "Where on-demand transport was needed"]
        for row in table:
            cells = (f"{cell:{side}{width}}" for cell, side, width in zip(row, "<<>><", widths, strict=True))
            lines.append("  " + "  ".join(cells).rstrip())
    return "\n".join([*lines, f"  {more}"] if more else lines)


def _tag(name: str, text: str, side: str = "<") -> str:
    inert = escape(text).replace("$", "<span>$</span>")
    return f'<{name} style="text-align:{"left" if side == "<" else "right"}">{inert}</{name}>'


def html_block(heading: str, rows: Iterable[tuple[str, str]], below: Iterable[str] = ()) -> str:
    """`text_block`, then markup. The classes, and a span round each dollar sign, keep MathJax away."""
    parts = ['<div class="tex2jax_ignore mathjax_ignore">', f"<p>{_tag('strong', heading)}</p>", _TABLE]
    parts += [f"<tr>{_tag('th', name)}{_tag('td', value)}</tr>" for name, value in rows]
    return "\n".join([*parts, "</table>", *below, "</div>"])


def as_html(plan: "Plan") -> str:
    """Two small tables."""

    def line(name: str, cells: list[str]) -> str:
        return f"<tr>{''.join(_tag(name, *cell) for cell in zip(cells, '<<>><', strict=True))}</tr>"

    (causes, more), parts = _causes(plan), []
    if causes:
        parts += ["<p><strong>Where on-demand transport was needed</strong></p>", _TABLE]
        parts += [f"<thead>{line('th', _HEADINGS)}</thead>", *(line("td", row) for row in causes), "</table>"]
    return html_block(title(plan), _rows(plan), [*parts, *([_tag("p", more)] if more else [])])
