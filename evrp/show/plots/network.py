"""The map of a city: its tiers, areas and demand."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from evrp.errors import InputError
from evrp.network.instance import Instance
from evrp.show.display import counted
from evrp.show.plots.basemap import Basemap
from evrp.show.plots.canvas import palette


def plot_network(instance: Instance, ax: Axes | None = None) -> Figure:
    """Hubs coloured by area and joined to the tier above, with access hubs sized by their demand."""
    if not isinstance(instance, Instance):
        raise InputError(
            f"plot_network takes an Instance, such as plan.instance, not {type(instance).__name__}"
        )
    city, hubs = Basemap(instance, ax), instance.hubs
    areas = hubs["area"].unique().tolist()
    colours = dict(zip(areas, palette(len(areas)), strict=True))
    city.shade_areas(colours, alpha=0.14)
    hubs = hubs.assign(colour=[colours[area] for area in hubs["area"]])
    gateways, local, access = (hubs[hubs["tier"] == tier] for tier in ("gateway", "local", "access"))

    trunks = local.merge(
        gateways[["area", "hub"]].drop_duplicates("area"), on="area", suffixes=("", "_above")
    )
    spokes = access[access["cell"].isin(city.names)]
    for rows, above, width in ((spokes, "cell", 0.4), (trunks, "hub_above", 0.9)):
        city.lines(rows["hub"], rows[above], colors=list(rows["colour"]), lw=width * city.zoom, alpha=0.6)
    city.mark("gateway", list(gateways["colour"]))
    city.mark("local", list(local["colour"]))

    ends = instance.demand.melt(
        "containers", ["origin", "destination"], value_name="hub"
    )  # pickups count too
    demand = ends.groupby("hub")["containers"].sum().reindex(access["hub"], fill_value=0)
    rate = demand.to_numpy() / len(instance.periods)
    most = float(rate.max(initial=0))
    largest = 55 * city.zoom**1.8
    x, y = city.at(access["hub"]).T
    size = np.maximum(largest * rate / (most or 1), 2.5 * city.zoom)
    city.ax.scatter(x, y, size, list(access["colour"]) or None, edgecolors="white", linewidths=0.3, zorder=4)
    dot = {"marker": "o", "color": "#7d8791", "linestyle": "", "markeredgewidth": 0}
    city.key(f"Access hub ({len(access):,})", markersize=5, **dot)
    if len(trunks) or len(spokes):
        city.key("Link to its hub in the tier above", color="#7d8791", linewidth=1)
    for amount in (float(f"{most / 5:.1g}"), float(f"{most:.2g}")) if most else ():
        city.key(f"Demand of {amount:,g} a period", markersize=(largest * amount / most) ** 0.5, **dot)
    sent = ends.groupby("hub")["containers"].sum().reindex(gateways["hub"], fill_value=0)
    if len(sent) > 1 and sent.any():  # the map shows where the freight goes, but not where it comes from
        busiest = f"{sent.idxmax()} has {sent.max() / sent.sum():.0%} of the freight"
        x, y = city.at(pd.Series([sent.idxmax()])).T
        city.ax.scatter(x, y, 700, "none", edgecolors="0.15", zorder=5)
        city.key(busiest, marker="o", markersize=12, markerfacecolor="none", color="0.15", linestyle="")
    return city.finish(
        f"{'Two' if instance.two_tier else 'Three'}-tier network: {counted(len(areas), 'area')}, "
        f"{counted(demand.sum(), 'container')} over {counted(len(instance.periods), 'period')}"
    )
