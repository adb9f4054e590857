"""The folder that a study lives in: a checkout, or a copy of the notebooks made by `evrp notebooks`."""

from pathlib import Path

from evrp.errors import InputError
from evrp.files.atomic import write_file

_PACKAGE = Path(__file__).resolve().parents[1]
_CARRIED = ("notebooks/*.ipynb", "data/**/*")


def find_root() -> Path:
    """The nearest folder, from the current one upwards, that has `data/published`."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "data" / "published").is_dir():
            return folder
    raise InputError(
        "no data/published in this folder or above it: work inside a checkout of evrp, "
        "or inside a folder made by `evrp notebooks FOLDER`"
    )


def copy_notebooks(folder: str | Path) -> list[Path]:
    """Copy the notebooks and their data into `folder`, and return the new files. Files already there stay."""
    source = _PACKAGE / "bundle" if (_PACKAGE / "bundle").is_dir() else _PACKAGE.parent
    copied = []
    for original in sorted(path for pattern in _CARRIED for path in source.glob(pattern) if path.is_file()):
        target = Path(folder) / original.relative_to(source)
        if not target.exists():
            try:
                write_file(target, original.read_bytes())
            except OSError as error:
                raise InputError(f"cannot copy the notebooks into {folder}: {error.strerror}") from error
            copied.append(target)
    return copied
