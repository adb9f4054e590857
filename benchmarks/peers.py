"""How long SCIP and CP-SAT need to prove the gap that the default method proves."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import towns
from measure import ROOT, Rows, measure

import evrp
from evrp.model.formulation import Formulation
from evrp.network.graph import build_network

PACKAGES = "ortools==9.15.6755", "pyscipopt==6.3.0"
SECONDS = 30


def _installed() -> Path:
    folder = ROOT / ".cache" / "-".join(PACKAGES)
    if not folder.is_dir():
        subprocess.run(
            [sys.executable, "-m", "pip", "install", "-q", "--target", folder, *PACKAGES], check=True
        )
    return folder


def _peer(name: str, city: evrp.Instance, gap: float) -> dict[str, Any]:
    program = Formulation(build_network(city)).program
    rows = program.matrix.tocsr()
    arrays: dict[str, Any] = {key: one for key, one in vars(program).items() if isinstance(one, np.ndarray)}
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch, "model.npz")
        np.savez(model, at=rows.indptr, column=rows.indices, value=rows.data, **arrays)
        command = [
            sys.executable,
            str(Path(__file__).with_name("peer.py")),
            name,
            str(model),
            str(gap),
            str(SECONDS),
        ]
        printed = subprocess.check_output(
            command, env=os.environ | {"PYTHONPATH": str(_installed())}, text=True
        )
    cost, bound, seconds = json.loads(printed.splitlines()[-1])
    reached = cost and 1 - max(bound, 0) / cost
    return {
        "solver": name,
        "cost": cost and round(cost),
        "bound": round(max(bound, 0)),
        "gap %": reached and round(100 * reached, 2),
        "seconds": round(seconds, 1),
        "reached our gap": "yes" if cost and reached <= gap + 1e-6 else "no",
    }


def peers() -> Rows:
    small = towns.small_towns()
    cities = {"11 hubs": towns.town((1, 2, 8), 300), **{name: small[name] for name in ("21 hubs", "72 hubs")}}
    for name, city in (cities | {"Region 1": towns.shipped(1)}).items():
        ours = measure(city)
        yield {"instance": name, "solver": "evrp"} | {
            key: ours[key] for key in ("cost", "bound", "gap %", "seconds")
        }
        for peer in ("SCIP", "CP-SAT"):
            yield {"instance": name} | _peer(peer, city, ours["gap %"] / 100)
