"""A city laid flat in miles, with its areas, hubs, scale bar and legend."""

import copy
import math
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.transforms import Bbox
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

from evrp.network.distances import Floats
from evrp.network.instance import TIERS, Instance
from evrp.show.credit import road_credit
from evrp.show.plots.canvas import INK, as_typed, shown_once
from evrp.show.projection import project

_MOST_NAMED = 25  # a lower tier with more hubs than this goes unnamed
_GRID = 320
_CLOSE_UP = 0.2  # its width, as a share of the city's
_CROWD = 250  # hubs within that width that call for one


class Basemap:
    """`zoom` scales marks and lines: about 1 for a thousand hubs on a page, and more for fewer."""

    def __init__(self, instance: Instance, ax: Axes | None) -> None:
        self.hubs, self.points = instance.hubs, project(instance)
        self.units, self.credit = instance.units, road_credit(instance)
        self.names = pd.Index(self.hubs["hub"])
        low, high = self.points.min(axis=0), self.points.max(axis=0)
        self.span = float((high - low).max()) or 1.0
        self.reach = self.span * float(np.clip(1.3 / math.sqrt(len(self.hubs)), 0.02, 0.1))
        half = np.maximum((high - low) / 2, 0.15 * self.span) + self.reach + 0.02 * self.span
        self.low, self.high = (low + high) / 2 - half, (low + high) / 2 + half
        self.low[1] -= 0.04 * self.span  # room for the scale bar
        if ax is None:
            width, height = 8.5 * (self.high - self.low) / (self.high - self.low).max()
            ax = plt.figure(figsize=(max(width, 7), height + 1.1), layout="constrained").add_subplot()
        self.ax = ax
        box = np.array(ax.get_position().size) * ax.figure.bbox.size / ax.figure.dpi
        self.inches_a_mile = float((box / (self.high - self.low)).min())
        room = min(self.inches_a_mile * self.span / 6, 1.2)
        self.zoom = max(room, 0.5) * float(np.clip((1200 / len(self.hubs)) ** 0.25, 0.5, 2.4))
        self.keys: list[Artist] = []

    def close_up(self) -> "Basemap | None":
        """If some part is crowded, widen the figure and give a map of that part, beside this one."""
        half = _CLOSE_UP * self.span / 2
        sample = self.points[:: math.ceil(len(self.points) / 2000)]
        around = KDTree(self.points).query_ball_point(sample, half, p=np.inf, return_length=True)
        if around.max() < _CROWD:
            return None
        part, middle, figure = copy.copy(self), sample[around.argmax()], self.ax.figure
        assert isinstance(figure, Figure)
        figure.set_size_inches(1.6 * figure.get_figwidth(), figure.get_figheight() + 0.5)
        grid = figure.add_gridspec(1, 2, width_ratios=[5, 3])
        self.ax.set_subplotspec(grid[0])
        self.ax.set_anchor("N")  # any spare height goes to the legend
        part.ax, part.keys, part.zoom = figure.add_subplot(grid[1]), [], 1.4 * self.zoom
        part.low, part.high, part.span = middle - half, middle + half, 1.6 * 2 * half
        part.ax.set(xlim=(part.low[0], part.high[0]), ylim=(part.low[1], part.high[1]), aspect="equal")
        part.ax.set(xticks=[], yticks=[])
        part.ax.spines[:].set(visible=True, color=INK, linewidth=0.8)
        part.ax.set_title(f"The box enlarged: {self.units.distance(2 * half, ',.3g')} across", size=10)
        self.ax.add_patch(
            Rectangle(tuple(part.low), 2 * half, 2 * half, fill=False, color=INK, lw=0.8, zorder=8)
        )
        return part

    def at(self, names: Any) -> Floats:
        return self.points[self.names.get_indexer(pd.Index(names))]

    def shade_areas(self, colours: dict[str, Any], alpha: float) -> None:
        """Shade the land near hubs and between each hub and its area's middle, by the nearest hub's area."""
        x, y = np.meshgrid(*np.linspace(self.low, self.high, _GRID).T)
        spots = np.dstack([x, y])
        middle = pd.DataFrame(self.points).groupby(self.hubs["area"].to_numpy()).transform("mean").to_numpy()
        land = KDTree(np.linspace(self.points, middle, 12).reshape(-1, 2))
        near = np.isfinite(land.query(spots, distance_upper_bound=self.reach, eps=0.05)[0])
        area = pd.Index(list(colours)).get_indexer(pd.Index(self.hubs["area"]))
        owner = np.full(near.shape, -1)
        owner[near] = area[area >= 0][KDTree(self.points[area >= 0]).query(spots[near])[1]]
        for number, colour in enumerate(colours.values()):
            share = gaussian_filter((owner == number).astype(float), 2.2)
            if share.max() > 0.56:
                self.ax.contourf(x, y, share, [0.56, 2], colors=[colour], alpha=alpha, antialiased=True)

    def lines(self, tails: Any, heads: Any, **style: Any) -> None:
        segments = np.stack([self.at(tails), self.at(heads)], axis=1)
        self.ax.add_collection(LineCollection(list(segments), **style))

    def key(self, label: str, **style: Any) -> None:
        """Add a line to the legend."""
        self.keys.append(Line2D([], [], label=label, **style))

    def mark(self, tier: str, colours: Any = INK) -> None:
        """Draw the gateways or the local hubs."""
        chosen = (self.hubs["tier"] == tier).to_numpy()
        if not chosen.any():
            return
        marker, size, name = ("s", 80, "Gateway") if tier == "gateway" else ("^", 30, "Local hub")
        size *= self.zoom ** (0.6 if tier == "gateway" else 1.4)
        edge = "white" if isinstance(colours, str) else INK
        x, y = self.points[chosen].T
        self.ax.scatter(x, y, size, colours, marker=marker, edgecolors=edge, linewidths=0.7, zorder=7)
        self.key(f"{name} ({chosen.sum():,})", marker=marker, color=INK, linestyle="", markersize=7)

    def finish(self, title: str) -> Figure:
        ax = self.ax
        ax.set(xlim=(self.low[0], self.high[0]), ylim=(self.low[1], self.high[1]), aspect="equal")
        ax.set_axis_off()
        self._name_hubs()
        self._scale_bar()
        if self.credit:
            as_typed(
                [ax.text(1, 0, self.credit.replace(", ", "\n"), ha="right", size=6, transform=ax.transAxes)]
            )
        as_typed([ax.set_title(title, fontsize=12, color=INK)])
        ax.legend(
            handles=self.keys,
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            ncols=2 if ax.get_position().width * ax.figure.bbox.width < 5 * ax.figure.dpi else 3,
            frameon=False,
            fontsize=8.5
            * max(ax.figure.bbox.width / ax.figure.dpi / 10.5, 1),  # a wide figure is shown reduced
            columnspacing=1.2,
        )
        figure = ax.figure.figure
        assert isinstance(figure, Figure)
        return shown_once(figure)

    def _name_hubs(self) -> None:
        """From the top tier down, each name goes above or below its hub. One with no room is left out."""
        halo = [withStroke(linewidth=2.5, foreground="white")]
        taken: list[Bbox] = []
        for tier, size in zip(TIERS, (9, 8, 7), strict=True):
            names = self.names[self.hubs["tier"] == tier]
            if tier != "gateway" and len(names) > _MOST_NAMED:
                break
            for name, place in zip(names, self.at(names), strict=True):
                (x, y), width = 72 * self.inches_a_mile * place, 0.55 * size * len(name)
                for rise in (size + 2, -size - 2):
                    box = Bbox.from_bounds(x - width / 2, y + rise, width, size)
                    if not box.count_overlaps(taken):
                        taken.append(box)
                        label = self.ax.annotate(name, place, (0, rise), textcoords="offset points")
                        label.set(ha="center", va="center", size=size, color=INK, path_effects=halo, zorder=9)
                        as_typed([label])
                        break

    def _scale_bar(self) -> None:
        most = self.units.per_mile * (self.high[0] - self.low[0]) / 4
        power = 10.0 ** math.floor(math.log10(most))
        length = max(step * power for step in (1, 2, 5) if step == 1 or step * power <= most)
        miles = length / self.units.per_mile
        x, y = self.low + 0.015 * self.span
        self.ax.plot([x, x + miles], [y, y], color=INK, linewidth=1.2, marker="|", markersize=6)
        label = self.units.distance(miles, ",g")
        self.ax.annotate(label, (x + miles / 2, y), (0, 4), textcoords="offset points", ha="center", size=8.5)
