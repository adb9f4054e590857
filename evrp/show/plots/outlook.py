"""The distribution of cost over scenarios, and where the services run short."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from evrp.show.outlook import OutlookView, shortages, title
from evrp.show.plots.canvas import INK, VEHICLE_COLOURS, as_typed, shown_once

_BARS = 8
_USUAL, _BAD = VEHICLE_COLOURS["truck"], "#d1495b"


def plot_outlook(outlook: OutlookView, ax: Axes | None = None) -> Figure:
    """A histogram with its dearest tenth marked. Without `ax`, also the hubs and arcs that run short."""
    if ax is not None:
        _histogram(ax, outlook)
        return ax.get_figure(root=True)  # type: ignore[return-value]
    figure, (left, *others) = plt.subplots(
        1, 3, figsize=(11, 3.4), width_ratios=[4, 3, 3], layout="constrained"
    )
    _histogram(left, outlook)
    for bars, (kind, rows) in zip(others, shortages(outlook, _BARS).items(), strict=True):
        bars.barh(range(len(rows)), rows["share"], color=_BAD, alpha=0.4, linewidth=0)
        bars.set_yticks([])
        names = (f"{name}, for {outlook.units.money(cost)}" for name, cost in rows["cost"].items())
        as_typed([bars.text(0.02, at, name, va="center", fontsize=9) for at, name in enumerate(names)])
        bars.set(xlim=(0, 1), ylim=(_BARS - 0.5, -0.5), xlabel="Share of scenarios", ylabel="With mean cost")
        bars.set_title(f"{kind}s that run short" if len(rows) else f"No {kind.lower()} runs short")
        bars.xaxis.set_major_formatter(PercentFormatter(1))
        bars.grid(False)
    return shown_once(figure)


def _histogram(ax: Axes, outlook: OutlookView) -> None:
    costs, money = np.sort(outlook.table["cost"]), outlook.units.money
    usual, bad = np.split(costs, [len(costs) * 9 // 10])
    labels = ["_usual", f"Dearest tenth: {money(outlook.tail_cost())}"]
    bins = min(max(len(costs) // 3, 5), 30)
    ax.hist([usual, bad], bins, stacked=True, color=[_USUAL, _BAD], label=labels, edgecolor="white")
    ax.axvline(
        outlook.expected_cost, color=INK, linestyle="--", label=f"Mean: {money(outlook.expected_cost)}"
    )
    ax.set(title=title(outlook), xlabel=f"Cost ({outlook.units.currency})", ylabel="Scenarios")
    ax.margins(y=0.3)
    ax.xaxis.set_major_formatter("{x:,.10g}")
    ax.xaxis.set_major_locator(MaxNLocator(5))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.grid(False, axis="x")
    as_typed([ax.xaxis.label, *ax.legend(loc="upper right", fontsize=9, reverse=True).get_texts()])
