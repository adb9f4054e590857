"""When the default method compiles, where it keeps the result, and when that goes stale."""

import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import evrp
from evrp.engine.kernel import announcing, kernel

EXAMPLE = Path(__file__).parent / "data" / "example" / "instance"


@pytest.fixture
def package(tmp_path):
    ignored = shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(Path(evrp.__file__).parent, tmp_path / "evrp", ignore=ignored))


def run(package, code, **settings):
    kept = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    done = subprocess.run(
        [sys.executable, "-B", "-c", code],
        cwd=package.parent,
        env=kept | settings,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_a_tiny_city_compiles_nothing(package):
    assert run(package, f"import evrp; print(evrp.solve(evrp.read({str(EXAMPLE)!r})).status)") == "optimal"
    assert not list(package.rglob("*.nbi"))


def test_with_nowhere_to_write_a_kernel_compiles_and_says_so(package):
    """A file stands where each cache folder would go, which stops root too."""
    for folder in [path.parent for path in package.rglob("__init__.py")]:
        (folder / "__pycache__").touch()
    code = """
import numpy as np
from evrp.engine.kernel import announcing
from evrp.engine.lists import grouped
told = []
with announcing(lambda: told.append(1)):
    print(grouped(np.array([1, 0, 1]), 2)[1].tolist(), bool(told))
"""
    home = str(package / "__pycache__" / "home")
    assert run(package, code, HOME=home, XDG_CACHE_HOME=home) == "[1, 0, 2] True"


def test_an_edit_to_any_file_that_kernels_draw_on_changes_their_key(package):
    code = "from evrp.engine.kernel import sources_key; print(sources_key())"
    keys = [run(package, code)]
    for name in ("network/graph.py", "engine/bound/pools.py"):
        with (package / name).open("a") as file:
            file.write("EDITED = True\n")
        keys.append(run(package, code))
    assert len(set(keys)) == 3


DAMAGE = {
    "emptied": lambda stored: b"",
    "cut short": lambda stored: stored[: len(stored) // 2],
    "zeroed": lambda stored: bytes(len(stored)),
    "zeroed within": lambda stored: stored[:300] + bytes(100) + stored[400:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_compiled_again_once(suffix, damage, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    (source := tmp_path / "sums.py").write_text("def double(x):\n    return 2 * x\n")

    def compiles():
        told = []
        double = kernel(runpy.run_path(str(source), run_name="evrp.engine")["double"])
        with announcing(lambda: told.append(1)):
            assert double(21) == 42
        return bool(told)

    assert [compiles(), compiles()] == [True, False]
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(DAMAGE[damage](file.read_bytes()))
    assert [compiles(), compiles()] == [True, False]
