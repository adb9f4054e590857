"""Fleet levels over time."""

import math
from typing import TYPE_CHECKING

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from evrp.show.plots.canvas import VEHICLE_COLOURS, as_typed, palette, shown_once
from evrp.show.usage import fleet_use

if TYPE_CHECKING:
    from evrp.results.plan import Plan

_MOST_LINES = 10


def plot_fleet(plan: "Plan") -> Figure:
    """For trucks and for vans: how many drive in each period, and where they stand as it starts."""
    kinds = fleet_use(plan).groupby("vehicle")
    labels = [str(period).replace("T", "\n") for period in plan.instance.periods]
    figure, axes = plt.subplots(
        len(kinds),
        2,
        figsize=(11, 3.4 * len(kinds)),
        width_ratios=[2, 3],
        squeeze=False,
        layout="constrained",
    )
    for (left, right), (vehicle, rows) in zip(axes, kinds, strict=True):
        name, total = (
            f"{vehicle}s".capitalize(),
            rows.groupby("period", sort=False)[["on_hand", "used"]].sum(),
        )
        left.bar(range(len(total)), total["on_hand"], color="#d9dee3", linewidth=0, label="Idle")
        left.bar(
            range(len(total)), total["used"], color=VEHICLE_COLOURS[vehicle], linewidth=0, label="Driving"
        )
        left.set(title=f"{name} in use", ylabel=name, ylim=(0, 1.2 * max(total["on_hand"].max(), 1)))
        left.legend(ncols=2, loc="upper center", framealpha=1, edgecolor="none", fontsize=9, reverse=True)
        left.grid(False, axis="x")
        left.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        _period_axis(left, labels, 34)

        last = rows[rows["period"] == plan.instance.periods[-1]].set_index("hub")
        on_hand = rows["on_hand"].to_numpy().reshape(len(labels), -1)
        final = last["on_hand"] + last["arrived"] - last["sent_away"]
        levels = pd.DataFrame(np.vstack([on_hand, final]), columns=last.index)
        (_lines if len(last) <= _MOST_LINES else _heat)(right, levels, name)
        _period_axis(right, [*labels, "end"], 55)
    return shown_once(figure)


def _lines(ax: Axes, levels: pd.DataFrame, name: str) -> None:
    lines = [
        ax.plot(levels[hub], color=colour, marker=marker, markersize=5)[0]
        for hub, colour, marker in zip(levels, palette(levels.shape[1]), "osD^v<>PXh", strict=False)
    ]
    legend = ax.legend(
        lines, levels.columns, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=9
    )
    as_typed(legend.get_texts())
    top = max(levels.to_numpy().max(), 1)
    ax.set(title=f"{name} at each hub as the period starts", ylabel=name, ylim=(-0.05 * top, 1.08 * top))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True))


def _heat(ax: Axes, levels: pd.DataFrame, name: str) -> None:
    change = (levels - levels.iloc[0]).T.sort_values(len(levels) - 1, ascending=False, kind="stable")
    most = max(np.abs(change.to_numpy()).max(), 1)
    image = ax.imshow(change, cmap="RdBu", vmin=-most, vmax=most, aspect="auto", interpolation="nearest")
    beside = ax.inset_axes((1.03, 0, 0.03, 1))
    ax.figure.colorbar(
        image, cax=beside, label="Change from the first fleet", ticks=MaxNLocator(5, integer=True)
    )
    rows = np.unique(np.linspace(0, len(change) - 1, 14).round().astype(int))
    ax.set_yticks(rows, change.index[rows], fontsize=8)
    as_typed(labels := ax.get_yticklabels())
    ax.set_yticks(rows, [label.get_text() for label in labels])  # an axis rewrites its labels at each draw
    ax.set(title=f"{name} gained and lost at {len(change):,} hubs", ylabel="Hubs, by final gain")
    ax.grid(False)


def _period_axis(ax: Axes, labels: list[str], letters: int) -> None:
    """As many labels as fit in a width of so many letters, always with the last."""
    widest = max(len(line) for line in labels[0].split("\n")) + 1
    step = math.ceil(len(labels) / max(letters // widest, 2))
    ticks = [*range(0, len(labels) - step, step), len(labels) - 1]
    ax.set_xticks(ticks, [labels[tick] for tick in ticks], fontsize=9)
    ax.set_xlabel("Period")
    ax.spines[["top", "right"]].set_visible(False)
