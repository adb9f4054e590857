"""A timetable's legs against the clock, a page of rows at a time."""

import math
from collections.abc import Sequence
from numbers import Integral
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from evrp.errors import InputError
from evrp.network.instance import Instance, Period
from evrp.show.credit import road_credit
from evrp.show.display import counted
from evrp.show.plots.canvas import INK, VEHICLE_COLOURS, as_typed, shown_once
from evrp.show.timetable import one_of

if TYPE_CHECKING:
    from evrp.results.timetable import Timetable

_COLOURS = VEHICLE_COLOURS | {"on demand": "#d9662b"}
_ELSEWHERE = "#d9dee3"
_PLAIN_ROWS, _LABELLED_ROWS = 40, 9  # on a page
_BINS = 32  # of the shift: quarters of an hour in eight hours
_LABELS_ACROSS = 95  # the most names of stops that fit side by side
_LONGEST_NAME, _LONGEST_STOP = 30, 16  # letters
_BAR = 0.27  # inches, in a labelled row


def plot_gantt(
    timetable: "Timetable", vehicle: str | None, hub: str | None, period: Period | None, page: int
) -> Figure:
    """See `Timetable.plot`."""
    instance, legs = timetable.instance, timetable.duties
    periods = instance.periods if period is None else (one_of(period, instance.periods, "period"),)
    shift = instance.parameters.shift_hours
    if vehicle is not None:
        if hub is not None:
            raise InputError("a chart shows one vehicle or one hub: leave one of them out")
        vehicle = one_of(vehicle, timetable.vehicles["vehicle"].tolist(), "vehicle")
        return _credited(
            _one_vehicle(legs[legs["vehicle"] == vehicle], vehicle, periods, page, shift), instance
        )
    if hub is not None:
        hub = one_of(hub, instance.hubs["hub"].tolist(), "hub")
    legs = legs.assign(here=(legs["origin"] == hub) | (legs["destination"] == hub) | (hub is None))
    busy = set(legs.loc[legs["here"], "period"].unique())
    period = next((each for each in periods if each in busy), periods[0])
    return _credited(_one_period(legs[legs["period"] == period], hub, period, page, shift), instance)


def _credited(figure: Figure, instance: Instance) -> Figure:
    if credit := road_credit(instance):
        as_typed(
            [
                figure.text(
                    0.997, 0.5, credit.replace(", ", "\n"), rotation=90, ha="right", va="center", size=5
                )
            ]
        )
        figure.set_layout_engine("constrained", rect=(0, 0, 0.98, 1))
    return shown_once(figure)


def _page(rows: Sequence[Any], page: int, size: int) -> tuple[Sequence[Any], str]:
    """One page of rows, and words for it if there are others."""
    pages = max(math.ceil(len(rows) / size), 1)
    if not isinstance(page, Integral) or not 1 <= page <= pages:
        raise InputError(f"page is {page!r}: this chart has {counted(pages, 'page')}")
    return rows[(page - 1) * size : page * size], f", page {page} of {pages}" * (pages > 1)


def _one_vehicle(
    legs: pd.DataFrame, vehicle: str, periods: Sequence[Period], page: int, shift: float
) -> Figure:
    """A labelled row for each period."""
    periods, which = _page(periods, page, _LABELLED_ROWS)
    legs = legs[legs["period"].isin(periods)]
    pitch = _pitch(legs)
    figure, ax = plt.subplots(figsize=(11, 1.2 + pitch * len(periods)), layout="constrained")
    rows = pd.Index(periods).get_indexer(pd.Index(legs["period"]))
    keys = _bars(ax, legs, rows, _BAR / pitch)
    _labels(ax, legs, rows, shift)
    _rows(ax, [str(period).replace("T", "\n") for period in periods], shift, 9)
    ax.set(ylim=(len(periods) - 0.3 / pitch, -0.35 / pitch), ylabel="Period")
    trips = counted(legs["trip"].nunique(), "trip")
    _finish(
        figure, ax, f"{vehicle}: {trips}{which}. Containers aboard are above a leg, and stops below", keys
    )
    return figure


def _one_period(legs: pd.DataFrame, hub: str | None, period: Period, page: int, shift: float) -> Figure:
    """A row for each vehicle of this page, trucks first, under counts of the traffic if they add to that."""
    calls = legs[legs["here"]]
    callers = calls[calls["vehicle"] != ""].sort_values(["kind", "depart"], kind="stable")["vehicle"].unique()
    names, which = _page(callers.tolist(), page, _PLAIN_ROWS)
    legs = legs[legs["vehicle"].isin(names)]
    few, pitch = 0 < len(callers) <= _LABELLED_ROWS, _pitch(legs)
    heights = [pitch * len(names) if few else 0.17 * max(len(names), 3)]
    if not few or (calls["vehicle"] == "").any():
        heights.insert(0, 1.6)
    figure = plt.figure(figsize=(11, 1.3 + sum(heights)), layout="constrained")
    figure.subplots(len(heights), sharex=True, height_ratios=heights)
    top, ax, thickness = figure.axes[0], figure.axes[-1], _BAR / pitch if few else 0.7
    if top is not ax:
        _counts(top, calls, hub, shift)

    rows, here = pd.Index(names).get_indexer(pd.Index(legs["vehicle"])), legs["here"].to_numpy()
    keys = _bars(ax, legs[here], rows[here], thickness)
    if not here.all():
        away = legs[~here]
        ax.barh(
            rows[~here], away["arrive"] - away["depart"], thickness, away["depart"], color=_ELSEWHERE, lw=0
        )
        keys.append(Patch(color=_ELSEWHERE, label="Between other hubs"))
    if few:
        _labels(ax, legs, rows, shift)
    unseen = sorted(set(calls["kind"]) - set(legs["kind"]))
    keys += [Patch(color=_COLOURS[kind], label=kind.capitalize()) for kind in unseen]
    _rows(ax, [_short(name, _LONGEST_NAME) for name in names], shift, 8)
    ax.set_ylim(max(len(names), 1) - 0.3 / pitch, -0.35 / pitch if few else -0.7)
    place = "The whole city" if hub is None else hub
    _finish(figure, top, f"{place} in period {period}: {counted(len(callers), 'vehicle')}{which}", keys)
    return figure


def _counts(top: Axes, calls: pd.DataFrame, hub: str | None, shift: float) -> None:
    """Departures upwards and, at a hub, arrivals downwards."""
    sides = [(1, calls["depart"])]
    if hub is not None:
        sides = [
            (1, calls["depart"][calls["origin"] == hub]),
            (-1, calls["arrive"][calls["destination"] == hub]),
        ]
    edges = np.linspace(0, shift, _BINS + 1)
    for sign, times in sides:
        level = np.zeros(_BINS)
        for kind, own in times.groupby(calls["kind"]):
            count = sign * np.histogram(own.clip(0, shift), edges)[0]
            top.bar(edges[:-1], count, 0.94 * edges[1], level, align="edge", color=_COLOURS[kind], lw=0)
            level += count
    top.axhline(0, color=INK, linewidth=1)
    top.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    top.yaxis.set_major_formatter(lambda count, _: f"{abs(count):,.0f}")
    top.set_ylabel(
        f"{'Departures' if hub is None else 'Arriving | leaving'}\nin {60 * edges[1]:.3g} minutes", size=9
    )
    top.spines[["top", "right"]].set_visible(False)
    top.grid(False)


def _pitch(legs: pd.DataFrame) -> float:
    """The inches that a labelled row needs for its longest name."""
    return 0.6 + 0.064 * min(max(map(len, {*legs["origin"], *legs["destination"], "hub"})), _LONGEST_STOP)


def _labels(ax: Axes, legs: pd.DataFrame, rows: np.ndarray, shift: float) -> None:
    """The stop under the end of each leg, and the containers aboard over it."""
    room, clear, names = shift / _LABELS_ACROSS, 0.6 * _BAR / _pitch(legs), []
    for row in np.unique(rows):
        own, free = legs[rows == row], -math.inf
        first = min(own["depart"].iloc[0], own["arrive"].iloc[0] - room)
        stops = [(first, own["origin"].iloc[0]), *own[["arrive", "destination"]].to_numpy()]
        letters = max(len(stop) for _, stop in stops)
        turn = 0 if np.diff([time for time, _ in stops]).min() > 0.7 * room * (letters + 1) else 90
        for time, stop in stops:
            if (at := max(time, free)) - time <= room / 2:  # a name may slip a little, or else is left out
                names.append(
                    ax.text(
                        at, row + clear, _short(stop, _LONGEST_STOP), rotation=turn, ha="center", va="top"
                    )
                )
                free = at + room
        free = -math.inf
        for begin, end, aboard in own.loc[own["aboard"] > 0, ["depart", "arrive", "aboard"]].to_numpy():
            at, count = (begin + end) / 2, f"{aboard:.0f}"
            if at - (half := 0.45 * room * len(count)) >= free:
                names.append(ax.text(at, row - clear, count, ha="center", va="bottom"))
                free = at + half
    plt.setp(names, fontsize=7.5, color=INK)
    as_typed(names)


def _bars(ax: Axes, legs: pd.DataFrame, rows: np.ndarray, height: float) -> list[Patch]:
    """Draw legs, pale where they are empty, and give the legend's keys."""
    keys = []
    for (kind, empty), at in legs.groupby(["kind", legs["aboard"] == 0]).indices.items():
        own, colour = legs.iloc[at], _COLOURS[kind]
        style: dict[str, Any] = {
            "facecolor": to_rgba(colour, 0.2 if empty else 1),
            "edgecolor": colour,
            "lw": 0.4,
        }
        ax.barh(rows[at], own["arrive"] - own["depart"], height, own["depart"], **style)
        keys.append(Patch(**style, label=f"{kind.capitalize()}, {'empty' if empty else 'loaded'}"))
    return keys


def _rows(ax: Axes, names: list[str], shift: float, size: float) -> None:
    ax.set_yticks(range(len(names)), names, fontsize=size)
    as_typed(labels := ax.get_yticklabels())
    ax.set_yticks(range(len(names)), [label.get_text() for label in labels])  # rewritten at each draw
    ax.set(xlim=(-0.01 * shift, 1.01 * shift), xlabel="Hours since the period began", axisbelow=True)
    ax.tick_params(axis="y", length=0)
    ax.grid(False)
    ax.grid(True, axis="x", color="#eceff2")
    ax.spines[["top", "right", "left"]].set_visible(False)


def _finish(figure: Figure, ax: Axes, title: str, keys: list[Patch]) -> None:
    as_typed([ax.set_title(title, loc="left", fontsize=11)])
    if keys:
        figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=9)


def _short(name: str, letters: int) -> str:
    """Names differ most at their ends."""
    head = (letters - 1) // 2
    return name if len(name) <= letters else f"{name[:head]}…{name[head + 1 - letters :]}"
