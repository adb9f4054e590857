"""How long `evrp.Model` takes to build, in a process of its own."""

import json
import subprocess
import sys

from measure import ROOT, Rows

_BUILD = """
import json, resource, sys, time
import evrp

city, Model = evrp.read(sys.argv[1]).first_periods(3), evrp.Model
began = time.perf_counter()
model = Model(city)
built = time.perf_counter()
model.add(model.emissions_tons <= 1e6)
capped = time.perf_counter()
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
size = model.solver_model.getNumCol(), model.solver_model.getNumRow()
print(json.dumps([*size, round(built - began, 2), round(capped - built, 2), round(peak / 1e9, 2)]))
"""
_COLUMNS = ("variables", "constraints", "seconds to build", "seconds to add a cap", "peak GB")


def open_model() -> Rows:
    for number in (1, 2):
        command = [sys.executable, "-c", _BUILD, str(ROOT / f"data/atlanta/region{number}")]
        figures = json.loads(subprocess.check_output(command))
        yield {"instance": f"Region {number}"} | dict(zip(_COLUMNS, figures, strict=True))


SECTIONS = [open_model]
