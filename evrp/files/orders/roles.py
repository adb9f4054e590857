"""The one step that gives each column of a list its role, and keeps the evidence."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.grid import Grid, record_rows, refuse_slipped
from evrp.files.cells.headers import match_header
from evrp.files.cells.table import Report, Table, is_missing, quoted, some, tidy
from evrp.files.cells.units import DIMENSION, split_unit, unit_named
from evrp.files.cells.words import squeeze
from evrp.files.orders.lexicon import header_words
from evrp.network.origins import Column, Reading

PLACES = ("lat", "lon", "x", "y", "point")
_SITES = ("id", "name", *PLACES, "unit", "tier", "status", "closed", "vehicles", "trucks", "vans", "vehicle")
ROLES = {
    "orders": (
        *("order", *PLACES, "load", "quantity", "pickup_load", "unit", "time", "clock", "shift"),
        *("window", "window_start", "window_end", "service", "depot", "status", "cancelled", "kind"),
        *(f"origin_{role}" for role in PLACES),
    ),
    **dict.fromkeys(("depots", "hubs"), (*_SITES, "area", "cell", "stop_minutes", "cost_per_day")),
}
MEANINGS = ("plan", "skip", "delivery", "pickup", "gateway", "local", "access")
PARTIAL = "part of its header"

_SEVERAL = ("load", "pickup_load", "time", "status", "cancelled", "closed")  # roles that take A+B
_SAMPLE = 25  # cells that show what a column holds


@dataclass(frozen=True)
class Answers:
    """What the user has settled: headers by `table.role`, meanings by value, and an earlier reading."""

    columns: Mapping[str, str] = field(default_factory=dict)
    values: Mapping[str, str] = field(default_factory=dict)
    kept: Reading | None = None

    @classmethod
    def checked(cls, columns: Any, values: Any, kept: Reading | None) -> "Answers":
        """From the arguments of `from_orders`. A role with no table is the orders', or else the depots'."""
        for name, given in (("columns", columns), ("values", values)):
            if not isinstance(given, Mapping | None):
                raise InputError(f"{name} must be a dict, not {type(given).__name__}")
        named: dict[str, str] = {}
        for key, header in (columns or {}).items():
            table, _, role = str(key).strip().lower().rpartition(".")
            role = "time" if role == "date" else role
            table = table or (
                "orders" if role in ROLES["orders"] or role not in ROLES["depots"] else "depots"
            )
            if role not in ROLES.get(table, ()):
                raise InputError(
                    f"{key!r} is not a role: use {', '.join(ROLES['orders'])}; or for the depots "
                    f"{', '.join(f'depots.{role}' for role in ROLES['depots'])}"
                )
            headers = header if isinstance(header, list | tuple) else ["" if header is None else header]
            earlier = named.get(f"{table}.{role}")
            named[f"{table}.{role}"] = "+".join(map(str, [earlier, *headers] if earlier else headers))
        meanings = dict(kept.options.get("values", {})) if kept else {}
        for value, meaning in (values or {}).items():
            if meaning not in MEANINGS:
                raise InputError(f"the value {value!r} cannot mean {meaning!r}: use {', '.join(MEANINGS)}")
            meanings[squeeze(str(value)) or str(value)] = meaning
        return cls(named, meanings, kept)

    def meaning(self, text: str, *among: str) -> str | None:
        meaning = self.values.get(squeeze(text) or text)
        return meaning if meaning in among else None


class Offer(NamedTuple):
    """Columns that could have a role. The lowest rank wins. `guess` is the evidence, unless it is exact."""

    rank: Any
    columns: tuple[int, ...]
    guess: str = ""


class Roles:
    """The roles of one table's columns, which are known by their positions."""

    def __init__(self, name: str, grid: Grid, answers: Answers, report: Report) -> None:
        self.name, self.grid, self.answers, self.report = name, grid, answers, report
        self.rows = grid.body.index[record_rows(grid, [at for at, text in enumerate(grid.typed) if text])]
        self.labels: list[str] = []  # the headers, made distinct
        for at, text in enumerate(grid.typed, 1):
            self.labels.append(text if text and text not in self.labels else f"{text or 'column'} {at}")
        self.words = [header_words(text) for text in grid.typed]
        self.cells = {at: grid.body[at].loc[self.rows] for at in grid.body}  # dates in code are decoded here
        self.at: dict[str, tuple[int, ...]] = {}
        self.evidence: dict[str, str] = {}
        self.units: dict[int, str] = {}  # as the user named them
        self.passed_over: dict[int, str] = {}  # why a column that could have had a role has none
        self.named: dict[str, str] = {}
        self._samples: dict[int, list[Any]] = {}
        earlier = answers.kept.options.get("columns", {}) if answers.kept else {}
        for key, header in {**earlier, **answers.columns}.items():
            table, _, role = key.partition(".")
            if table == name and (key in answers.columns or self.find(header) is not None):
                self.settle(role, header)

    def settle(self, role: str, header: str) -> None:
        """Give a role to the columns that the user named, or to none."""
        if (columns := self.find(header)) is None:
            raise InputError(
                f"{self.grid.source}: there is no column {header!r} for the role {role}, "
                f"only {quoted(self.labels, 30)}"
            )
        if len(columns) > 1 and role not in _SEVERAL:
            raise InputError(f"the role {role} takes one column, not {header!r}")
        self.at[role], self.evidence[role], self.named[role] = columns, "named by you", header

    def find(self, text: str) -> tuple[int, ...] | None:
        """The columns of `HEADER`, `HEADER:UNIT` or `A+B`."""
        if not (text := tidy(text)):
            return ()
        for spell in (str, squeeze):
            if spell(text) and spell(text) in (labels := list(map(spell, self.labels))):
                return (labels.index(spell(text)),)
        if "+" in text:
            parts = [self.find(part) for part in text.split("+")]
            return tuple(at for part in parts for at in part or ()) if all(parts) else None
        header, _, suffix = text.rpartition(":")
        if (unit := unit_named(suffix)) and (found := self.find(header)):
            self.units[found[0]] = unit
            return found
        return None

    def free(self, blank: bool = False) -> Iterator[tuple[int, frozenset[str]]]:
        """Each column that has no role yet, with its header's words. Empty ones only with `blank`."""
        taken = {at for columns in self.at.values() for at in columns}
        for at, parts in enumerate(self.words):
            if at not in taken and (blank or self.sample(at)):
                yield at, frozenset(parts)

    def known(self, at: int) -> str:
        """The name that the vocabulary has for a whole header, or ""."""
        match = match_header("orders" if self.name == "orders" else "depots", self.labels[at])
        return match.name if match else ""

    def unit(self, at: int, dimension: str) -> str | None:
        """The unit that the user or the header gives a column."""
        unit = self.units.get(at) or split_unit(self.words[at], [dimension])[1]
        if unit and DIMENSION[unit] != dimension:
            raise InputError(f"{self.quote([at])} holds a {dimension}, and {unit} is no unit for that")
        return unit

    def sample(self, at: int) -> list[Any]:
        """Some of a column's filled cells, from top to bottom."""
        if at not in self._samples:
            cells = self.cells[at][self.grid.filled[at].loc[self.rows]]
            spread = map(tidy, cells.iloc[:: len(cells) // _SAMPLE + 1])
            self._samples[at] = [cell for cell in spread if not is_missing(cell)] or [
                cell for cell in map(tidy, cells.unique()[:_SAMPLE]) if not is_missing(cell)
            ]
        return self._samples[at]

    def mostly(self, at: int, test: Callable[[Any], Any]) -> bool:
        return 2 * sum(bool(test(cell)) for cell in self.sample(at)) > len(self.sample(at))

    def keep(self, wanted: Any) -> None:
        """Go on with the rows that a mask marks."""
        self.rows = self.rows[wanted]
        self.cells = {at: cells.loc[self.rows] for at, cells in self.cells.items()}
        self._samples.clear()

    def recode(self, at: int, cells: pd.Series) -> None:
        self.cells[at] = cells
        self._samples.pop(at, None)

    def give(
        self, role: str, offers: Iterable[Offer], matters: bool = True, advice: str = ""
    ) -> tuple[int, ...]:
        """Give a role to its best offer. If the choice `matters`, a rival or a guess is a warning."""
        if role in self.at:
            return self.at[role]
        earlier = self.answers.kept.columns if self.answers.kept else ()
        known = {column.header: column.role.split(", ") for column in earlier if column.table == self.name}

        def is_kept(offer: Offer) -> bool:
            return all(role in known.get(self.labels[at], ()) for at in offer.columns)

        if not (ranked := sorted(offers, key=lambda offer: (not is_kept(offer), offer))):
            return ()
        best = ranked[0]
        self.at[role] = best.columns
        self.evidence[role] = f"guess: {best.guess}" if best.guess else "exact header"
        others = [at for offer in ranked for at in offer.columns if at not in best.columns]
        self.passed_over |= dict.fromkeys(others, f"passed over for {role}")
        rivals = [at for at in others if self.sample(at) and not self._alike(at, best.columns[0])]
        if is_kept(best):
            self.evidence[role] = "as in the earlier list"
            rivals = [at for at in rivals if self.labels[at] not in known]
        if matters and (rivals or (best.guess and not is_kept(best))):
            self.warn(
                f"{role} is read from {self.quote(best.columns)}"
                + (f", a guess from {best.guess}" if best.guess else "")
                + (f", and not from {self.quote(dict.fromkeys(rivals))}" if rivals else "")
                + f": settle it with {self.flag(role)}{advice}"
            )
        return best.columns

    def _alike(self, one: int, other: int) -> bool:
        return self.cells[one].astype(object).equals(self.cells[other].astype(object))

    def doubt(self, role: str, looks: Callable[[int, frozenset[str]], Any], what: str) -> None:
        """Warn of the unused columns that look as if they had a role, unless the user has settled it."""
        if role not in self.named:
            found = [at for at, parts in self.free() if at not in self.passed_over and looks(at, parts)]
            self.passed_over |= dict.fromkeys(found, f"looks like {what}")
            if found:
                self.warn(
                    f"{self.quote(found)} is not used, though it looks like {what}: use it with "
                    f"{self.flag(role)}, or say that no column is one with {self.flag(role, '')}"
                )

    def flag(self, role: str, header: str = "HEADER") -> str:
        return f"--column {'' if self.name == 'orders' else f'{self.name}.'}{role}={header}"

    def quote(self, columns: Iterable[int]) -> str:
        return quoted(self.labels[at] for at in columns)

    def warn(self, message: str) -> None:
        self.report.notes.append(f"{self.grid.source}: warning: {message}")

    def note(self, message: str) -> None:
        self.report.notes.append(f"{self.grid.source}: {message}")

    def one(self, role: str) -> int | None:
        return next(iter(self.at.get(role, ())), None)

    def whole(self, report: Report, rows: pd.Index) -> Table:
        """A table of these rows with no columns yet. One that has a cell too many is refused."""
        table = Table(
            self.grid.source, pd.DataFrame(index=rows), {}, self.grid.dialect, report, self.grid.titles
        )
        refuse_slipped(self.grid, table, [at for at, _ in self.free()])
        return table

    def table(self, whole: Table, **columns: int | None) -> Table:
        """Some columns of `whole`, under the names that the readers of cells know."""
        used = {name: at for name, at in columns.items() if at is not None}
        rows = whole.cells.index
        cells = pd.DataFrame({name: self.cells[at].loc[rows] for name, at in used.items()}, rows)
        return whole.with_cells(cells, {name: self.labels[at] for name, at in used.items()})

    def text(self, at: int | None) -> pd.Series:
        """A column as the user typed it, or blanks."""
        cells = pd.DataFrame({} if at is None else {"text": self.grid.body[at].loc[self.rows]}, self.rows)
        return Table("", cells, {}, "", Report()).text("text")

    def shown(self) -> Sequence[int]:
        """Every column that has a header or a cell."""
        return [at for at, text in enumerate(self.grid.typed) if text or self.sample(at)]

    def columns(self) -> Iterator[Column]:
        for at in self.shown():
            roles = [role for role, columns in self.at.items() if at in columns]
            evidence = self.evidence[roles[0]] if roles else self.passed_over.get(at, "not used")
            yield Column(self.name, self.labels[at], some(roles), evidence)
