"""A plan or a timetable as one file for other programs: a workbook, a map, GeoJSON or a chart."""

import io
from pathlib import Path
from typing import Any

from evrp.errors import InputError
from evrp.files.atomic import PathLike, explained, write_file
from evrp.files.store.geojson import geojson
from evrp.files.store.stamps import stamp, stamp_in
from evrp.network.instance import Period
from evrp.results.plan import Plan
from evrp.results.timetable import Timetable
from evrp.show.webmap import web_page

# Each suffix, with the arguments that may choose a part of what is shown.
_PLAN: dict[str, tuple[str, ...]] = {".html": (), ".xlsx": (), ".geojson": ()}
_TIMETABLE = {".html": (), ".xlsx": ("hub",), ".geojson": (), ".png": ("hub", "vehicle", "period", "page")}


def export(
    plan: Plan | Timetable,
    path: PathLike,
    *,
    display_unit: str | None = None,
    currency: str | None = None,
    hub: str | None = None,
    vehicle: str | None = None,
    period: Period | None = None,
    page: int | None = None,
) -> None:
    """Write one file, whose kind follows from its suffix. Only what `evrp.write` saves loads back.

    Both give an `.xlsx` workbook, an `.html` map or `.geojson`. A timetable's workbook may be of one `hub`,
    and its `.png` is what `Timetable.plot` draws for the last four options.
    `display_unit` ("miles" or "km") and `currency` (a label) are the plan's own unless given.
    """
    if not isinstance(plan, Plan | Timetable):
        raise InputError(
            f"export takes a Plan or a Timetable and then a file name, not {type(plan).__name__}"
        )
    if display_unit is not None or currency is not None:
        plan = plan.with_units(display_unit, currency)
    noun, formats = ("plan", _PLAN) if isinstance(plan, Plan) else ("timetable", _TIMETABLE)
    target = Path(path).expanduser()
    suffix = target.suffix.lower()
    if suffix not in formats or target.is_dir():
        *others, last = formats
        raise InputError(
            f"cannot export a {noun} to {path}: name a file that ends in {', '.join(others)} or {last}"
        )
    asked = {"hub": hub, "vehicle": vehicle, "period": period, "page": page}
    part: dict[str, Any] = {name: value for name, value in asked.items() if value is not None}
    if refused := [name for name in part if name not in formats[suffix]]:
        raise InputError(f"a {noun}'s {suffix} cannot be limited to a {refused[0]}: leave {refused[0]} out")
    # So that a slip of the hand does not replace the workbook that the city came from.
    if suffix != ".geojson" and target.exists() and target.stat().st_size and stamp_in(target) is None:
        raise InputError(
            f"{path} exists and is not an exported {noun}, so it would be lost: choose another name"
        )
    with explained(path):
        content = _content(plan, suffix, part)
    write_file(target, content)


def _content(answer: Plan | Timetable, suffix: str, part: dict[str, Any]) -> bytes | str:
    if suffix == ".xlsx":
        from evrp.files.store.duty_book import duty_book  # their library is slow to load
        from evrp.files.store.workbook import workbook

        return workbook(answer) if isinstance(answer, Plan) else duty_book(answer, **part)
    if suffix == ".geojson":
        return geojson(answer)
    if suffix == ".html":
        return web_page(answer, stamp(answer.summary))
    assert isinstance(answer, Timetable)
    return _chart(answer, part)


def _chart(timetable: Timetable, part: dict[str, Any]) -> bytes:
    from matplotlib.pyplot import close

    figure, stream = timetable.plot(**part), io.BytesIO()
    figure.savefig(stream, format="png", dpi=130, metadata={"Comment": stamp(timetable.summary)})
    close(figure)
    return stream.getvalue()
