"""The distribution of cost over scenarios, and where the services run short."""

from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from evrp.show.outlook import chance, shortages, title
from evrp.show.plots.canvas import INK, VEHICLE_COLOURS, as_typed, shown_once

if TYPE_CHECKING:
    from evrp.results.outlook import Outlook

_BARS = 8
_USUAL, _BAD = VEHICLE_COLOURS["truck"], "#d1495b"


def plot_outlook(outlook: "Outlook", ax: Axes | None = None) -> Figure:
    """A histogram with its dearest tenth marked. Without `ax`, also the hubs and arcs that run short."""
    if ax is not None:
        _histogram(ax, outlook)
        return ax.get_figure(root=True)  # type: ignore[return-value]
    figure, (left, *others) = plt.subplots(
        1, 3, figsize=(11, 3.4), width_ratios=[4, 3, 3], layout="constrained"
    )
    _histogram(left, outlook)
    for bars, (kind, rows) in zip(others, shortages(outlook, _BARS).items(), strict=True):
        money, dearest = outlook.units.money, rows["cost"].to_numpy(float).max(initial=0) or 1
        bars.barh(range(len(rows)), rows["cost"], color=_BAD, alpha=0.4, linewidth=0)
        names = (f"{row.Index}, for {money(row.cost)} ({chance(row.share)})" for row in rows.itertuples())
        texts = [
            bars.text(0.02 * dearest, at, name, va="center", fontsize=9) for at, name in enumerate(names)
        ]
        bars.set(xlim=(0, 1.05 * dearest), ylim=(_BARS - 0.5, -0.5), yticks=[])
        bars.set(xlabel=f"Mean cost on demand ({outlook.units.currency})", ylabel="How often, in brackets")
        bars.set_title(f"{kind}s that run short" if len(rows) else f"No {kind.lower()} runs short")
        bars.xaxis.set_major_formatter("{x:,.10g}")
        bars.xaxis.set_major_locator(MaxNLocator(3))
        bars.grid(False)
        as_typed([bars.xaxis.label, *texts])
    return shown_once(figure)


def _histogram(ax: Axes, outlook: "Outlook") -> None:
    """A bar's height is a number of scenarios, or their probability if they have one."""
    table, money = outlook.table.sort_values("cost", kind="stable"), outlook.units.money
    weighted = "probability" in table
    costs, heights = (
        table["cost"].to_numpy(),
        np.array(table["probability"] if weighted else [1.0] * len(table)),
    )
    bad = (heights.cumsum() - 0.9 * heights.sum()).clip(0, heights)
    labels = ["_usual", f"Dearest tenth: {money(outlook.tail_cost())}"]
    ax.hist(
        [costs, costs],
        min(max(len(costs) // 3, 20 if weighted else 5), 30),
        weights=[heights - bad, bad],
        stacked=True,
        color=[_USUAL, _BAD],
        label=labels,
        edgecolor="white",
    )
    ax.axvline(
        outlook.expected_cost, color=INK, linestyle="--", label=f"Mean: {money(outlook.expected_cost)}"
    )
    ax.set(
        title=title(outlook),
        xlabel=f"Cost ({outlook.units.currency})",
        ylabel="Probability" if weighted else "Scenarios",
    )
    ax.margins(y=0.3)
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=not weighted))
    if weighted:
        ax.yaxis.set_major_formatter(PercentFormatter(1))
        ax.set_yticks([tick for tick in ax.get_yticks() if tick <= min(1, ax.get_ylim()[1])])
    ax.grid(False, axis="x")
    as_typed([ax.xaxis.label, *ax.legend(loc="upper right", fontsize=9, reverse=True).get_texts()])
