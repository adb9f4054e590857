"""Notebook 13's own simulation of delays, against a hand calculation."""

from graphlib import TopologicalSorter
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import nbformat
import numpy as np
import pandas as pd
from plans import line_city

NOTEBOOK = Path(__file__).parents[1] / "notebooks" / "13_delays_and_outages.ipynb"


def test_delays_pass_along_vehicles_and_connections_as_by_hand():
    """A truck brings seven containers in an hour. A van takes four and then three, half an hour each way.

    Stops take a quarter of an hour, so as planned the loads arrive at 1.75 and 3.25. They are due at 3.5.
    """
    names = {"np": np, "pd": pd, "pairwise": pairwise, "TopologicalSorter": TopologicalSorter}
    for cell in nbformat.read(NOTEBOOK, 4).cells:
        if "delays" in cell.metadata.get("tags", ()):
            exec(cell.source, names)
    legs = pd.DataFrame(
        [
            (1, "truck", "G", "L", 0.0, 1.0),
            (2, "truck", "L", "G", 1.25, 2.25),
            (3, "van", "L", "A", 1.25, 1.75),
            (4, "van", "A", "L", 2.0, 2.5),
            (5, "van", "L", "A", 2.75, 3.25),
        ],
        columns=["leg", "vehicle", "origin", "destination", "depart", "arrive"],
    )
    timetable = SimpleNamespace(
        instance=line_city([(0, "A", 7)]).with_parameters(stop_minutes=15),
        legs=legs.assign(period=0),
        loads=pd.DataFrame({"period": 0, "legs": ["1>3", "1>5"], "containers": [4, 3]}),
    )
    days = {  # each leg's slowdown, and the containers that are then late
        (1, 1, 1, 1, 1): 0,
        (1.25, 1, 1, 1, 1): 0,  # the second load arrives at 3.5 sharp
        (1.3, 1, 1, 1, 1): 3,  # at 3.55: the van waits for the truck, and then for itself
        (2.8, 1, 1, 1, 1): 7,  # the first load arrives at 3.55
        (1, 9, 1, 1, 1): 0,  # nothing waits for the truck's way home
        (1, 1, 1, 1.6, 1): 3,  # the empty van is back 0.3 late
        (1.3, 1, 1, 0.8, 1): 0,  # it makes up 0.1, and arrives at 3.45
        (0.1, 1, 0.1, 0.1, 1.6): 3,  # no leg leaves early, so the last arrives at 3.55
    }
    late = names["late_containers"](timetable, np.array(list(days)).T, 3.5)
    assert late.tolist() == list(days.values())
