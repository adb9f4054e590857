"""What an instance remembers of how it was made: what was derived, and how its orders were read."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

# Our columns of `Instance.orders`, in their order. Any other is the user's own.
ORDER_KEYS = ("order", "period", "origin", "destination")
WINDOW_COLUMNS = ("window_opens_hour", "window_closes_hour")
ORDER_FIGURES = ("order_load", "order_lat", "order_lon", "order_x", "order_y", *WINDOW_COLUMNS)

DERIVABLE = ("area", "cell", "vehicles")


@dataclass(frozen=True)
class Derived:
    """What evrp filled in. It keeps the values, so that one which is changed later counts as given.

    routes: a digest of the candidate routes if they were generated, and else "".
    hubs: for each of `DERIVABLE`, the derived values by hub.
    """

    routes: str = ""
    hubs: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, hubs: pd.DataFrame, routes: pd.DataFrame | None, **which: pd.Series) -> "Derived":
        """`routes` if they were generated, and for each column of `hubs` a mask of its derived rows."""
        values = {
            column: dict(zip(hubs["hub"][mask].tolist(), hubs[column][mask].tolist(), strict=True))
            for column, mask in which.items()
            if mask.any()
        }
        return cls("" if routes is None else _digest(routes), values)

    def has_routes(self, routes: pd.DataFrame) -> bool:
        """Whether these are the routes that were generated."""
        return bool(self.routes) and self.routes == _digest(routes)

    def mask(self, hubs: pd.DataFrame, column: str) -> pd.Series:
        """Which of `hubs` still have their derived value in `column`."""
        values = self.hubs.get(column, {})
        pairs = zip(hubs["hub"].tolist(), hubs[column].tolist(), strict=True)
        return pd.Series([values.get(hub) == value for hub, value in pairs], hubs.index, bool)


def _digest(routes: pd.DataFrame) -> str:
    return hashlib.sha256("\n".join(sorted(routes["stops"].tolist())).encode()).hexdigest()


class Column(NamedTuple):
    """One column of the `table` "orders", "depots" or "hubs". Its `role` is "" if it is not used."""

    table: str
    header: str
    role: str
    evidence: str


@dataclass(frozen=True, repr=False, kw_only=True)
class Reading:
    """How a list of orders became an instance, so that another list can be read in the same way.

    container_size, load_unit: what one container holds, such as 2.5 and "kg".
    columns: every column of the user's tables, with its role and the evidence for it.
    options: the answers that the reading needed, such as `date_order`.
    """

    container_size: float
    load_unit: str
    columns: tuple[Column, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def table(self) -> pd.DataFrame:
        """`columns` as a DataFrame."""
        return pd.DataFrame(self.columns, columns=list(Column._fields))

    def __repr__(self) -> str:
        rows = [Column("table", "column", "role", "evidence")]
        rows += [column._replace(role=column.role or "-") for column in self.columns]
        widths = [min(max(map(len, cells)), 40) for cells in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
