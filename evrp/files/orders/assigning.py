"""Each order's hub and depot, and the table in which an instance keeps its orders."""

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.table import Report, quoted, some
from evrp.files.orders import placing
from evrp.files.orders.reading import Orders
from evrp.files.tables.doubts import outliers
from evrp.network.origins import ORDER_FIGURES, ORDER_KEYS
from evrp.network.units import Units


def refuse_other_axes(orders: Orders, hubs: pd.DataFrame) -> None:
    if placing.axes(orders.rows) != placing.axes(hubs):
        raise InputError("the orders and the depots must both have lat and lon, or both have x and y")


def assign(orders: Orders, network: pd.DataFrame, units: Units, report: Report) -> pd.DataFrame:
    """Each order's `origin` and `destination`, which of them is its `stop`, and its `miles` from there."""
    rows = orders.rows
    depots, access = (network[network["tier"] == tier].sort_values("hub") for tier in ("gateway", "access"))
    hub, miles = placing.nearest(rows, access)
    if miles.max() > 0:
        report.notes.append(
            f"each order goes to its nearest access hub, {units.distance(miles.mean(), ',.2f')} away on "
            f"average and {units.distance(miles.max(), ',.2f')} at most. That last stretch is not planned or "
            "costed"
        )
    if len(far := outliers(placing.located(rows))[0]):
        report.warn(
            f"orders far from all the others, so check the coordinates: row(s) {some(rows['row'].iloc[far])}"
        )
    depot = _named_depots(orders, depots, report)
    if (idle := depots["vehicles"] == 0).any() and not idle.all():
        report.notes.append(
            f"{quoted(depots['hub'][idle])} has no vehicles, and gets only the orders that name it"
        )
        depots = depots[~idle]

    names = depots["hub"].to_numpy()
    starts = rows["row"][depot.isna() & rows["row"].isin(orders.origins.index)]
    if len(starts) and placing.axes(orders.origins) == placing.axes(depots):
        found, away = placing.nearest(orders.origins.loc[starts], depots)
        depot[starts.index] = names[found]
        report.notes.append(
            f"{len(starts):,} order(s) leave from the depot nearest the point where they start, "
            f"{units.distance(away.mean())} away on average. Collecting them there is not planned"
        )
    if (unknown := depot.isna().sum()) and len(depots) > 1:
        report.notes.append(f"{unknown:,} order(s) name no depot, and leave from the one nearest their hub")
    depot = depot.fillna(pd.Series(names[placing.nearest(access, depots)[0]][hub], rows.index))
    stop = pd.Series(access["hub"].to_numpy()[hub], rows.index, "str")
    ends = {"origin": depot.mask(rows["pickup"], stop), "destination": stop.mask(rows["pickup"], depot)}
    return pd.DataFrame(ends, dtype="str").assign(stop=stop, depot=depot, miles=miles)


def _named_depots(orders: Orders, depots: pd.DataFrame, report: Report) -> pd.Series:
    """The open depot that each order names, or NaN."""
    named = orders.rows["depot"]
    if (closed := (named != "") & ~named.isin(depots["hub"])).any():
        report.warn(
            f"{closed.sum():,} order(s) name {quoted(named[closed].unique())}, which is closed or left out, "
            "and leave from another depot. To keep it, say --column depots.status="
        )
    if (idle := named.isin(depots["hub"][depots["vehicles"] == 0])).any():
        report.warn(
            f"{idle.sum():,} order(s) name {quoted(named[idle].unique())}, which has no vehicles. To send "
            "them from the nearest depot that has some, say --column depot="
        )
    return named.where(named.isin(depots["hub"]))


def order_table(orders: Orders, periods: pd.DataFrame, ends: pd.DataFrame) -> pd.DataFrame:
    """`Instance.orders`. `periods` has each order's `period`, and its window if the list has some."""
    rows, roles = orders.rows, orders.roles
    ids = rows["order"].mask(rows["order"] == "", "row " + rows["row"].astype("str"))
    figures = rows[["load", *placing.axes(rows)]].add_prefix("order_")
    table = pd.concat(
        [ids, periods["period"], ends[["origin", "destination"]], figures, periods.iloc[:, 1:]], axis=1
    )
    own: dict[str, pd.Series] = {}
    for at in roles.shown():
        name = roles.labels[at]
        if name == "order" and at == roles.one("order"):
            continue
        while name in (*ORDER_KEYS, *ORDER_FIGURES, *own):
            name = f"your {name}"
        own[name] = roles.text(at).loc[rows["row"]].set_axis(rows.index)
    return pd.concat([table, pd.DataFrame(own, rows.index)], axis=1)
