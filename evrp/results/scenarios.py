"""Demands that may come, and how likely each is."""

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
COLUMNS = ["scenario", "period", "origin", "destination", "containers"]


@dataclass(frozen=True, eq=False, repr=False)
class Scenarios:
    """Get them from `evrp.sample_scenarios` or `evrp.read_scenarios`, and save them with `evrp.write`.

    table: `scenario, period, origin, destination, containers`. A scenario with no demand has one row of 0.
        A last column `probability` has each scenario's on all its rows. Without it, all are equally likely.
    notes: what was assumed or looks odd, for the user to read.

    `scenarios["7"]` is one demand table, a slice or a list of names picks some, and a loop gives each table.
    The probabilities of those that are picked are scaled to add up to 1.
    """

    table: pd.DataFrame
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        instance: Instance,
        names: Sequence[str],
        rows: pd.DataFrame,
        notes: Sequence[str],
        probabilities: pd.Series | None = None,
    ) -> Self:
        """From the positive `rows` of the scenarios `names`, some of which may have none."""
        if empty := sorted(set(names) - set(rows["scenario"].unique())):
            hub = instance.hubs.groupby("tier")["hub"].first()
            zero = {"period": instance.periods[0], "origin": hub["gateway"], "destination": hub["access"]}
            rows = pd.concat([rows, pd.DataFrame({"scenario": empty, **zero, "containers": 0})])
        place = pd.Index(names).get_indexer(pd.Index(rows["scenario"]))
        if probabilities is not None:
            rows = rows.assign(probability=probabilities[list(names)].to_numpy()[place])
        return cls(rows.iloc[place.argsort(kind="stable")].reset_index(drop=True), tuple(notes))

    @cached_property
    def _rows(self) -> dict[str, Sequence[int]]:
        rows: dict = self.table.groupby("scenario").indices
        return {name: rows[name] for name in self.table["scenario"].unique()}

    @property
    def names(self) -> tuple[str, ...]:
        """The scenarios' names, which are text."""
        return tuple(self._rows)

    @property
    def probabilities(self) -> pd.Series:
        """By name. They add up to 1."""
        firsts = self.table.drop_duplicates("scenario").set_index("scenario")
        if "probability" in firsts:
            return firsts["probability"]
        return pd.Series(1 / max(len(firsts), 1), firsts.index, name="probability")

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
            table = self.table[self.table["scenario"].isin(list(names))].reset_index(drop=True)
            if "probability" in table and 0 < len(table) < len(self.table):
                if not (total := table.drop_duplicates("scenario")["probability"].sum()):
                    raise InputError(
                        "these scenarios all have a probability of 0: pick one that may come too"
                    )
                table["probability"] /= total
            return replace(self, table=table)
        rows = self.table.iloc[list(self._rows[self._known(which)])][COLUMNS[1:]]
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
            chances = self.probabilities.to_numpy()
            mean = (totals * chances).sum()
            size += f" of {totals.min():,} to {totals.max():,} containers, {mean:,.1f} on average"
            if "probability" in self.table:
                size += f", with probabilities of {100 * chances.min():.3g}% to {100 * chances.max():.3g}%"
        return "\n".join([size, *(f"- {note}" for note in self.notes)])
