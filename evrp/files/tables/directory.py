"""The hubs that other tables may name, by id or by a name that only one of them has."""

import difflib
from itertools import islice

import pandas as pd

from evrp.files.cells.table import Table, as_text, each, some, where


class Directory:
    """`tier` maps each id to its tier, which is NaN where that was refused. An id wins over a name."""

    def __init__(self, ids: pd.Series, tiers: pd.Series, names: pd.Series) -> None:
        self.tier: dict[str, str] = dict(zip(ids.tolist(), tiers.tolist(), strict=True))
        self.by_name: dict[str, list[str]] = {}
        for hub, name in zip(self.tier, names.tolist(), strict=True):
            if name and name not in self.tier:
                self.by_name.setdefault(name, []).append(hub)

    def id_for(self, text: str) -> str:
        """The id that `text` stands for, or else `text` itself."""
        hubs = self.by_name.get(text, ())
        return hubs[0] if len(hubs) == 1 else text

    def ids_for(self, texts: pd.Series) -> pd.Series:
        return each(texts, self.id_for, "str") if self.by_name else texts

    def tier_of(self, cell: object) -> str | None:
        """The tier of the hub that a cell names, if it names one."""
        text = as_text(cell)
        return self.tier.get(self.by_name.get(text, [text])[0])

    def unknown(self, text: str) -> str:
        """What to say of a text that stands for no one hub."""
        if not text:
            return "a hub is missing here: fill it in"
        if text in self.by_name:
            return f"{text!r} is the name of the hubs {some(self.by_name[text])}: write the id of one"
        known = [*self.tier, *self.by_name]
        alike = [hub for hub in known if hub.casefold().lstrip("0") == text.casefold().lstrip("0")]
        close = alike or difflib.get_close_matches(text, list(islice(known, 5000)), 1, 0.75)
        return f"unknown hub {text!r}: " + (
            f"did you mean {close[0]!r}?" if close else "correct it, or add it to the hubs"
        )


def hub_column(table: Table, column: str, hubs: Directory | None) -> pd.Series:
    """A column of ids, each of which must be a hub."""
    if hubs is None:
        return table.text(column)
    ids = table.convert(column, lambda cell: hubs.id_for(as_text(cell)), "str")
    table.refuse(where(ids, lambda hub: hub not in hubs.tier), column, lambda row: hubs.unknown(ids[row]))
    return ids
