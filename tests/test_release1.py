"""What was written against release 1 still runs. `make release1` runs its nine notebooks too."""

import ast
import json
import shutil
import subprocess
import sys
from pathlib import Path

DATA = Path(__file__).parent / "data"
PROGRAM = DATA / "release1" / "program.py"


def imports(source):
    nodes = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
    return {(node.module, one.name) for node in nodes for one in node.names if node.module.startswith("evrp")}


def test_the_program_imports_all_that_the_nine_notebooks_do():
    notebooks = [json.loads(path.read_bytes()) for path in DATA.glob("release1/notebooks/*.ipynb")]
    cells = [
        "".join(cell["source"]) for one in notebooks for cell in one["cells"] if cell["cell_type"] == "code"
    ]
    assert len(notebooks) == 9 and imports("\n".join(cells)) == imports(PROGRAM.read_text())


def test_the_program_runs_and_opens_a_stored_plan(tmp_path, monkeypatch):
    shutil.copytree(DATA.parents[1] / "data", tmp_path / "data")
    monkeypatch.setenv("MPLBACKEND", "agg")
    command = [sys.executable, PROGRAM, DATA / "format1" / "plan"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.stdout.endswith("done\n"), run.stderr
