"""A plan as one file for other programs: a workbook, a map for a browser, or GeoJSON."""

from pathlib import Path

from evrp.errors import InputError
from evrp.files.atomic import PathLike, write_file
from evrp.files.store.geojson import geojson
from evrp.files.store.stamps import stamp, stamp_in
from evrp.results.plan import Plan
from evrp.show.webmap import web_page


def export(
    plan: Plan, path: PathLike, *, display_unit: str | None = None, currency: str | None = None
) -> None:
    """Write an `.xlsx` workbook, an `.html` map or `.geojson`, by the suffix. Only `evrp.write` loads back.

    `display_unit` ("miles" or "km") and `currency` (a label) are the plan's own unless given.
    """
    if not isinstance(plan, Plan):
        raise InputError(f"export takes a Plan and then a file name, not {type(plan).__name__}")
    if display_unit is not None or currency is not None:
        plan = plan.with_units(display_unit, currency)
    target = Path(path).expanduser()
    suffix = target.suffix.lower()
    if suffix not in (".xlsx", ".html", ".geojson") or target.is_dir():
        raise InputError(f"cannot export to {path}: name a file that ends in .html, .xlsx or .geojson")
    # So that a slip of the hand does not replace the workbook that the city came from.
    if suffix != ".geojson" and target.exists() and target.stat().st_size and stamp_in(target) is None:
        raise InputError(
            f"{path} exists and is not an exported plan, so it would be lost: choose another name"
        )
    if suffix == ".xlsx":
        from evrp.files.store.workbook import workbook  # its library is slow to load

        write_file(target, workbook(plan))
    else:
        write_file(target, geojson(plan) if suffix == ".geojson" else web_page(plan, stamp(plan.summary)))
