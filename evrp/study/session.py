"""What a notebook works through: its cities, its solves, and the tables and figures that it leaves."""

import io
import json
import os
from collections.abc import Collection, Hashable, Mapping
from functools import cached_property
from math import isclose
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure

from evrp.cities.generate import small_city
from evrp.errors import InputError
from evrp.files.atomic import write_file
from evrp.files.store.instances import read
from evrp.methods.contract import Options
from evrp.network.instance import Instance
from evrp.results.metrics import LABELS
from evrp.results.plan import Plan
from evrp.run.cache import Cache
from evrp.run.code import code_digest
from evrp.study import cores, provenance, tables
from evrp.study.batch import Batch
from evrp.study.progress import say
from evrp.study.rerun import follow
from evrp.study.scenario import Call, Scenario
from evrp.study.settings import read_settings
from evrp.study.workspace import find_root

__all__ = ["Call", "Scenario", "Study"]

Name = TypeVar("Name", bound=Hashable)

_WATCHED = ("scale", "data", "method", "solver", "seed", "periods")
_CODE = code_digest(without=("cli", "release1", "show", "study/runner"))


class Study:
    """Make one with `Study(globals())` after a notebook's `parameters` cell, or from a dict of parameters.

    Relative `data` and `output` paths start at `root`.
    """

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self.settings = settings = read_settings(parameters)
        self.root = find_root()
        # In a notebook, cells are rerun when a parameter changes. Elsewhere `solve` can only say so.
        self._watched = {} if follow(parameters) else parameters
        self._made_with = {name: self._watched[name] for name in _WATCHED if name in self._watched}
        cores.wait_for_turn(settings.workers)
        # Under make, a notebook writes to a draft of its output folder: see evrp.study.runner.
        self.output = self.root / (os.environ.get("EVRP_DRAFT") or settings.output or ".cache/scratch")
        self.paper_scale = settings.scale == "paper"
        self.own_data = bool(settings.data)
        if self.own_data:
            self.label = f"own data ({Path(settings.data).name})"
        else:
            self.label = "Atlanta stand-in" if self.paper_scale else "small stand-in city"
        if settings.cache:
            self._cache = Cache(self.root / (os.environ.get("EVRP_CACHE") or ".cache/plans"))
        else:
            self._private = TemporaryDirectory(prefix="evrp-")
            self._cache = Cache(Path(self._private.name))
        self._cities: dict[int, Instance] = {}
        self._said_starts_dropped = False
        sns.set_theme(style="whitegrid", palette="colorblind")
        pd.set_option("display.float_format", tables.readable, "display.max_colwidth", 200)
        pd.set_option("display.max_columns", 60, "display.max_rows", 100, "display.width", 200)

    @property
    def code_digest(self) -> str:
        """Names the code that can shape a table's figures, to tell whether a kept table is stale."""
        return _CODE

    @cached_property
    def _own_city(self) -> Instance:
        return read(self.root / Path(self.settings.data).expanduser())

    def city(self, region: int = 2, periods: int = 3) -> Instance:
        """A region at this study's scale, or the user's city for either region, cut to at most `periods`."""
        if region not in (1, 2):
            raise InputError(f"region is {region!r}: use 1 or 2")
        if self.own_data:
            return self._own_city.first_periods(min(periods, len(self._own_city.periods)))
        if region not in self._cities:
            folder = self.root / "data" / "atlanta" / f"region{region}"
            self._cities[region] = read(folder) if self.paper_scale else small_city(region)
        return self._cities[region].first_periods(periods)

    def solve(self, scenarios: Mapping[Name, Scenario | Call]) -> dict[Name, Any]:
        """Each Scenario's checked plan and each Call's result. Those not in the cache run side by side."""
        settings = self.settings
        if changed := [name for name, old in self._made_with.items() if self._watched.get(name) != old]:
            say(f"**This study still has the old {', '.join(changed)}.** Run `study = Study(...)` again.")
        defaults = Options(method=settings.method, solver=settings.solver, seed=settings.seed)
        batch = Batch(scenarios, defaults, self._cache)
        if batch.starts_dropped and not self._said_starts_dropped:
            self._said_starts_dropped = True
            say(
                f"`{batch.starts_dropped}` cannot start from another plan, so each scenario is solved on its "
                "own, and a small difference between two of them may be the method's luck."
            )
        return batch.run(settings.workers or None, settings.scheduler or None)

    def columns(self, plans: Mapping[Any, Plan]) -> pd.DataFrame:
        """The paper's metric rows, then lower bound, certified gap and status: one column a plan."""
        return tables.plan_columns(plans)

    def published(self, name: str) -> pd.DataFrame | None:
        """The paper's table, indexed by its first column with the labels of `columns`. None for own data."""
        if self.own_data:
            return None
        paper = pd.read_csv(self.root / "data" / "published" / f"{name}.csv", index_col=0)
        return paper.rename(index=LABELS)

    def beside(self, ours: pd.DataFrame, name: str) -> pd.DataFrame:
        """`ours` with each published column, marked "(paper)", after our column of the same label."""
        paper = self.published(name)
        return ours if paper is None else tables.side_by_side(ours, paper)

    def table(
        self,
        name: str,
        frame: pd.DataFrame,
        plans: Mapping[Any, Any] | None = None,
        clock: Collection[Hashable] = (),
        data: str = "",
    ) -> pd.DataFrame:
        """Write tables/NAME.csv, tables/NAME.tex and provenance/NAME.json, and return `frame`.

        plans: the results of `solve` behind the table, by name.
        clock: labels of the rows or columns that hang on the clock, such as `clock=["Runtime (s)"]`, which
            `make verify` leaves out. One level of a many-level label will do. A row or column that is named
            after a plan which hit its time limit is added without asking.
        data: what the table is about, if not this study's city.
        """
        plans, data = plans or {}, data or self.label
        axes = (frame.index, frame.columns)
        if absent := [x for x in clock if not any(tables.positions(axis, [x]) for axis in axes)]:
            raise InputError(f"table {name} has no row or column {absent[0]!r}: mend `clock`")
        ends = {label: provenance.summary_of(plan).get("status") for label, plan in plans.items()}
        clock = [*clock, *(label for label, status in ends.items() if status == "time limit")]
        flat = tables.flatten(frame)
        settings = {key: getattr(self.settings, key) for key in ("scale", "method", "solver", "seed")}
        settings["method"] = getattr(settings["method"], "__name__", str(settings["method"]))
        record = {
            "table": name,
            "data": data,
            "settings": settings,
            "clock_rows": tables.positions(frame.index, clock),
            "clock_columns": [tables.title(frame.columns[i]) for i in tables.positions(frame.columns, clock)],
            **provenance.record(plans),
        }
        files = {
            f"tables/{name}.csv": tables.to_csv(flat, data),
            f"tables/{name}.tex": tables.to_latex(flat, data),
            f"provenance/{name}.json": json.dumps(record, indent=1) + "\n",
        }
        for path, text in files.items():
            write_file(self.output / path, text)
        return frame

    def audit_stands(self, name: str, inputs: str, sample: Mapping[str, Scenario | Call], live: bool) -> bool:
        """Whether the audit's tables are for these `inputs`. If not, or if they are stale, it says so.

        When the audit is `live`, the table `name` records the code and the costs of a `sample` of its solves.
        Other code must give the same costs, so a change that moves no result needs no new audit.
        """
        path, record = self.output / "tables" / f"{name}.csv", {"inputs": inputs, "code": self.code_digest}
        kept = pd.read_csv(path, dtype=str).iloc[0] if path.is_file() and not live else None
        if not live and (kept is None or kept["inputs"] != inputs):
            say("**There is no audit of this data**, so its sweeps are left out. Run `make audit`.")
            return False
        costs = {label: result.cost for label, result in self.solve(sample).items()}
        if kept is None:
            self.table(name, pd.DataFrame([record | costs]))
        elif moved := [key for key, cost in costs.items() if not isclose(cost, float(kept.get(key, "nan")))]:
            say(f"**Today's code no longer gives the audit's cost for {moved[0]}.** Run `make audit` again.")
        return True

    def figure(self, name: str, figure: Any, data: str = "") -> None:
        """Write figures/NAME.png from a figure, or from axes or a seaborn grid. `data` is as in `table`."""
        image, data = io.BytesIO(), data or self.label
        whole = figure if isinstance(figure, Figure) else figure.figure
        whole.savefig(image, format="png", dpi=130, bbox_inches="tight", metadata={"Description": data})
        write_file(self.output / "figures" / f"{name}.png", image.getvalue())

    def say(self, markdown: str) -> None:
        """Show prose that holds computed figures."""
        say(markdown)
