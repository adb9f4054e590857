"""The map of one period of a plan."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from evrp.errors import InputError
from evrp.network.instance import Period
from evrp.show.display import counted
from evrp.show.plots.basemap import Basemap
from evrp.show.plots.canvas import VEHICLE_COLOURS
from evrp.show.usage import described_services, with_closed_hubs

if TYPE_CHECKING:
    from evrp.results.plan import Plan

_MOVE_COLOURS = {"truck": "#e07b00", "van": "#8e44ad"}
_ON_DEMAND = "#d62839"
_CLOSED = "#7d8791"
_MOST_ARROWS = 15  # for each kind of vehicle; more would hide the routes


def plot_period(plan: "Plan", period: Period | None = None, ax: Axes | None = None) -> Figure:
    """Legs as lines that widen with traffic, and the net repositioning between hubs as curved arrows."""
    period = _label(plan.instance.periods, period)
    city = Basemap(with_closed_hubs(plan), ax)
    city.shade_areas(dict.fromkeys(plan.instance.hubs["area"], "#8a97a3"), alpha=0.12)
    services, hired = described_services(plan), plan.on_demand[plan.on_demand["period"] == period]
    services = services[(services["period"] == period) & (services["vehicles"] > 0)]
    _draw(city, services, hired)
    if ax is None and (centre := city.close_up()):
        _draw(centre, services, hired)
    busy = len(services) or len(hired)
    return city.finish(f"Period {period}: " + ("wider lines carry more" if busy else "nothing moves"))


def _draw(city: Basemap, services: pd.DataFrame, hired: pd.DataFrame) -> None:
    city.mark("gateway")
    city.mark("local")
    if len(closed := city.hubs["hub"][city.hubs["tier"] == "closed"]):
        x, y = city.at(closed).T
        city.ax.scatter(x, y, 22 * city.zoom**1.4, _CLOSED, marker="x", linewidths=1.3, zorder=6)
        city.key(f"Closed hub ({len(closed):,})", marker="x", color=_CLOSED, linestyle="", markersize=6)
    access = city.hubs["hub"][city.hubs["tier"] == "access"]
    x, y = city.at(access).T
    city.ax.scatter(x, y, 3 * city.zoom**2.8, "#55616c", linewidths=0, zorder=5)
    city.key(f"Access hub ({len(access):,})", marker="o", color="#55616c", linestyle="", markersize=3.5)

    for vehicle, rows in services.groupby("vehicle"):
        truck = vehicle == "truck"
        stops = rows["stops"].str.split(">")
        legs = rows.assign(start=stops.str[:-1], end=stops.str[1:]).explode(["start", "end"])
        traffic = _between(legs, net=False)
        width = np.maximum(_widths(traffic["vehicles"], city.zoom * (2.4 if truck else 1.4)), 0.55)
        colour = VEHICLE_COLOURS[vehicle]
        alpha = 0.4 if truck else 0.75
        city.lines(traffic["start"], traffic["end"], colors=colour, lw=width, alpha=alpha, zorder=3 - truck)
        city.key(counted(rows["vehicles"].sum(), f"{vehicle} trip"), color=colour, linewidth=1.5 + truck)
        if len(moves := _between(rows[rows["repositions"]], net=True)):
            _arrows(
                city, moves.nlargest(_MOST_ARROWS, "vehicles"), _MOVE_COLOURS[vehicle], 2.6 if truck else 1.3
            )
            label = f"{counted(moves['vehicles'].sum(), vehicle)} repositioned, net"
            if len(moves) > _MOST_ARROWS:
                label += f"\n(the {_MOST_ARROWS} largest of {len(moves):,} moves)"
            city.key(label, color=_MOVE_COLOURS[vehicle], marker=">", markersize=5)

    if len(hired):
        style: dict[str, Any] = {"color": _ON_DEMAND, "linestyle": (0, (2, 1.5))}
        width = _widths(hired["containers"], 1.3 * city.zoom)
        city.lines(hired["origin"], hired["destination"], lw=np.maximum(width, 0.7), zorder=4, **style)
        city.key(f"{counted(hired['containers'].sum(), 'container-leg')} on demand", **style)


def _label(periods: tuple[Period, ...], period: Any) -> Period:
    """The instance's own label. Where periods are dates, a number counts them from 0."""
    if period is None:
        return periods[0]
    if period in periods:
        return periods[periods.index(period)]
    if isinstance(periods[0], str) and period in range(len(periods)):
        return periods[int(period)]
    raise InputError(f"there is no period {period!r}: the plan runs from {periods[0]!r} to {periods[-1]!r}")


def _between(rows: pd.DataFrame, net: bool) -> pd.DataFrame:
    """Vehicles between each two hubs: both ways together, or what is left one way after the other."""
    start, end, vehicles = (rows[column].to_numpy() for column in ("start", "end", "vehicles"))
    both = pd.Series(np.r_[vehicles, -vehicles if net else vehicles])
    total = both.groupby([np.r_[start, end], np.r_[end, start]]).sum()
    pairs = total.rename_axis(["start", "end"]).reset_index(name="vehicles")
    return pairs[pairs["vehicles"] > 0 if net else pairs["start"] < pairs["end"]]


def _widths(amounts: pd.Series, widest: float) -> np.ndarray:
    return widest * (0.15 + 0.85 * amounts.to_numpy(float) / max(amounts.max(), 4))


def _arrows(city: Basemap, moves: pd.DataFrame, colour: str, widest: float) -> None:
    """Bowed to the right, to stand clear of the straight legs, and stopping short of the hubs."""
    start, end = (city.at(moves[side]) @ np.array([1, 1j]) for side in ("start", "end"))
    apart = start != end
    start, end = start[apart, None], end[apart, None]
    width = np.maximum(_widths(moves["vehicles"], widest * city.zoom**0.6), 0.5)[apart]
    length = np.abs(end - start)
    clear = np.minimum(0.011 * city.span * city.zoom**0.7 / length, 0.15)
    head = np.minimum(city.span * (0.005 * city.zoom + 0.004 * width[:, None]) / length, 0.35)

    def along(share: np.ndarray) -> np.ndarray:
        return start + (end - start) * (share - 0.55j * share * (1 - share))

    curve, tip = along(clear + (1 - 2 * clear - head) * np.linspace(0, 1, 16)), along(1 - clear)
    base = curve[:, -1:]
    corners = np.hstack([tip, base + 0.4j * (tip - base), base - 0.4j * (tip - base)])
    shafts, heads = (list(np.dstack([shape.real, shape.imag])) for shape in (curve, corners))
    city.ax.add_collection(LineCollection(shafts, colors=colour, linewidths=width, zorder=6))
    city.ax.add_collection(PolyCollection(heads, facecolors=colour, linewidths=0, zorder=6))
