"""The Python examples of the README and the docs run as printed, each page in a namespace of its own."""

import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
import pytest

ROOT = Path(__file__).parents[1]


def examples(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


PAGES = [page for page in sorted([*ROOT.glob("README.md"), *ROOT.glob("docs/*.md")]) if examples(page)]


def test_there_are_examples():
    assert ROOT / "docs" / "studies.md" in PAGES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    (tmp_path / "page.py").write_text("\n".join(examples(page)), encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    with plt.rc_context():
        runpy.run_path("page.py")
    plt.close("all")


def test_a_method_can_be_added_as_the_architecture_page_says(tmp_path):
    page = ROOT / "docs" / "architecture.md"
    package = shutil.copytree(ROOT / "evrp", tmp_path / "evrp", ignore=shutil.ignore_patterns("*.nb[ic]"))
    (package / "methods" / "greedy.py").write_text(examples(page)[0])
    (listing,) = re.findall(r'`("greedy": .*?)`', page.read_text(encoding="utf-8"))
    with (package / "run" / "options.py").open("a") as options:
        options.write(f"METHODS |= {{{listing}}}\n")
    solve = ["solve", str(ROOT / "tests/data/example/instance"), "--method", "greedy", "--out", "plan"]
    program = f"from evrp.cli import main; raise SystemExit(main({solve!r}))"
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True)
    assert '"method": "greedy"' in (tmp_path / "plan" / "summary.json").read_text()


@pytest.mark.parametrize("results", sorted(ROOT.glob("outputs/benchmarks/*.csv")), ids=lambda path: path.stem)
def test_the_benchmark_page_shows_each_section_once(results):
    page = (ROOT / "docs" / "benchmarks.md").read_text(encoding="utf-8")
    (table,) = re.findall(rf"<!-- {results.stem} -->(.*?)<!-- end -->", page, re.S)
    header, _, *rows = (
        [cell.strip() for cell in line[1:-1].split("|")] for line in table.strip().splitlines()
    )
    measured = pd.read_csv(results).filter(regex="^(?!data$|hardware$|.*last release)")
    assert header == list(measured)
    for column, shown in zip(header, zip(*rows, strict=True), strict=True):
        if pd.api.types.is_numeric_dtype(measured[column]):
            figures = [float(cell.replace(",", "") or "nan") for cell in shown]
            assert figures == pytest.approx(measured[column].tolist(), nan_ok=True)
        else:
            assert list(shown) == measured[column].fillna("").tolist()
