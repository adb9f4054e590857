"""Demands that may come, all equally likely."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, overload

import pandas as pd

from evrp.errors import InputError
from evrp.network.instance import Instance
from evrp.show.display import counted

MAX_SCENARIOS = 10_000
MAX_ROWS = 20_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios:
    """Get them from `evrp.sample_scenarios` or `evrp.read_scenarios`, and save them with `evrp.write`.

    table: `scenario, period, origin, destination, containers`. A scenario with no demand has one row of 0.
    notes: what was assumed or looks odd, for the user to read.

    `scenarios["7"]` is one demand table, a slice or a list of names picks some, and a loop gives each table.
    """

    table: pd.DataFrame
    notes: tuple[str, ...] = ()

    @classmethod
    def of(cls, instance: Instance, names: Sequence[str], rows: pd.DataFrame, notes: Sequence[str]) -> Self:
        """From the positive `rows` of the scenarios `names`, some of which may have none."""
        if empty := sorted(set(names) - set(rows["scenario"].unique())):
            hub = instance.hubs.groupby("tier")["hub"].first()
            zero = {"period": instance.periods[0], "origin": hub["gateway"], "destination": hub["access"]}
            rows = pd.concat([rows, pd.DataFrame({"scenario": empty, **zero, "containers": 0})])
        place = pd.Index(names).get_indexer(pd.Index(rows["scenario"]))
        return cls(rows.iloc[place.argsort(kind="stable")].reset_index(drop=True), tuple(notes))

    @cached_property
    def _rows(self) -> dict[str, Sequence[int]]:
        rows: dict = self.table.groupby("scenario").indices
        return {name: rows[name] for name in self.table["scenario"].unique()}

    @property
    def names(self) -> tuple[str, ...]:
        """The scenarios' names, which are text."""
        return tuple(self._rows)

    def __len__(self) -> int:
        return len(self._rows)

    def __iter__(self) -> Iterator[pd.DataFrame]:
        return (self[name] for name in self.names)

    @overload
    def __getitem__(self, which: str) -> pd.DataFrame: ...
    @overload
    def __getitem__(self, which: slice | list[str]) -> Self: ...
    def __getitem__(self, which: str | slice | list[str]) -> pd.DataFrame | Self:
        if isinstance(which, slice | list):
            names = self.names[which] if isinstance(which, slice) else map(self._known, which)
            return replace(self, table=self.table[self.table["scenario"].isin(names)].reset_index(drop=True))
        rows = self.table.iloc[list(self._rows[self._known(which)]), 1:]
        return rows[rows["containers"] > 0].reset_index(drop=True)

    def _known(self, name: str) -> str:
        if name not in self._rows:
            raise InputError(f"there is no scenario {name!r}: use a name such as {self.names[0]!r}")
        return name

    def sizes(self) -> dict[str, Any]:
        """The columns `scenario` and `containers`, with one row for each."""
        totals = self.table.groupby("scenario", sort=False)["containers"].sum()
        return {"scenario": totals.index.tolist(), "containers": totals.tolist()}

    def fingerprint(self) -> str:
        """A SHA-256 of the table."""
        return hashlib.sha256(self.table.to_csv(index=False, lineterminator="\n").encode()).hexdigest()

    def __repr__(self) -> str:
        totals = pd.Series(self.sizes()["containers"])
        size = counted(len(self), "scenario")
        if len(self):
            size += f" of {totals.min():,} to {totals.max():,} containers, {totals.mean():,.1f} on average"
        return "\n".join([size, *(f"- {note}" for note in self.notes)])
