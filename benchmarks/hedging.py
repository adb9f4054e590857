"""Replay and hedging: their commands beside `solve`'s, and hedged services on days that they have not seen.

Scenarios have Poisson counts, and swings of 20% by gateway and by cell.
"""

import signal
import subprocess
import tempfile
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import towns
from measure import EVRP, Rows, timed, watched

import evrp
from evrp.methods.contract import Context, Options
from evrp.model.formulation import Formulation
from evrp.model.program import solve_program
from evrp.network.graph import build_network
from evrp.network.variants import round_fairly
from evrp.run.replay import network_for
from evrp.uncertain import reroute
from evrp.uncertain.extensive import extensive_form

TRAINING, FRESH = 20, 200
PADDINGS = 0.1, 0.15, 0.2, 0.25, 0.3
CTRL_C_AFTER = 8  # seconds


def hedging() -> Rows:
    small = towns.small_towns()["72 hubs"]
    evrp.hedge(small, evrp.sample_scenarios(small, 2), effort=0.1)  # compiling is set-up, not solving
    city = towns.shipped(2)
    with tempfile.TemporaryDirectory() as scratch:
        instance, plan, day, days = (Path(scratch, name) for name in ("city", "plan", "day.csv", "days.csv"))
        evrp.write(city, instance)
        evrp.write(evrp.sample_scenarios(city, TRAINING), days)
        evrp.sample_scenarios(city, 1, seed=1)["1"].to_csv(day, index=False)
        runs = {
            "solve": (timed("solve", instance, out=plan), "cost", ""),
            "replay": (timed("replay", plan, day, out=Path(scratch, "replayed")), "cost", "routing_"),
            "hedge": (
                timed("hedge", instance, days, out=Path(scratch, "hedged")),
                "expected_cost",
                "expected_",
            ),
        }
    for command, ((summary, usage), cost, kind) in runs.items():
        row = {
            "command": command,
            "cost": round(summary[cost]),
            "bound": round(summary[f"{kind}lower_bound"]),
        }
        row |= {"gap %": round(100 * summary[f"{kind}gap"], 2)} | usage
        yield row | {"time against solve": round(usage["seconds"] / runs["solve"][0][1]["seconds"], 2)}


def _padded(city: evrp.Instance, share: float) -> evrp.Plan:
    more = round_fairly(city.demand["containers"].to_numpy() * (1.0 + share), np.random.default_rng(0))
    return evrp.solve(replace(city, demand=city.demand.assign(containers=more)))


def _rounded_extensive(city: evrp.Instance, training: evrp.Scenarios, fresh: evrp.Scenarios) -> np.ndarray:
    """Fresh costs with the vehicles of the extensive form's relaxation, by HiGHS, each rounded."""
    network = build_network(city)
    program = extensive_form([Formulation(network_for(network, city, demand)) for demand in training])
    values = solve_program(replace(program, integer=0 * program.integer > 0)).values
    assert values is not None
    vehicles = np.rint(values[: network.periods * len(network.stops)]).astype(np.int64)
    days = (network_for(network, city, demand) for demand in fresh)
    return np.array(
        [
            reroute(day, vehicles.reshape(network.periods, -1), Options(), Context()).decisions.cost(day)
            for day in days
        ]
    )


def out_of_sample() -> Rows:
    """Each padding is judged on the fresh scenarios, and the best there is shown, which favours padding."""
    city = towns.small_towns()["72 hubs"].first_periods(1)
    fresh = evrp.sample_scenarios(city, FRESH, seed=100)
    padded = {share: evrp.judge(_padded(city, share), fresh).costs.to_numpy() for share in (0, *PADDINGS)}
    best = min(PADDINGS, key=lambda share: padded[share].mean())
    costs = {"the forecast": padded[0], f"the forecast and {best:.0%}": padded[best]}
    for seed in range(3):
        training = evrp.sample_scenarios(city, TRAINING, seed=seed)
        costs[f"rounded extensive form, seed {seed}"] = _rounded_extensive(city, training, fresh)
        costs[f"hedged, seed {seed}"] = evrp.judge(evrp.hedge(city, training), fresh).costs.to_numpy()
    for name, each in costs.items():
        more = 100 * (each - padded[best]) / padded[best].mean()
        row = {"services": name, "mean cost": round(each.mean()), "% against padding": round(more.mean(), 2)}
        yield row | {"95% margin": round(1.96 * more.std(ddof=1) / FRESH**0.5, 2)}


def _five_hubs(periods: int) -> evrp.Instance:
    places = {"x_km": [0, 20, 6, 11, 15], "y_km": [0, 0, 5, -4, 6]}
    hubs = pd.DataFrame({"hub": list("GHABC"), "tier": ["gateway"] * 2 + ["access"] * 3} | places)
    rows = [(period, *pair, 5) for period in range(periods) for pair in ("GA", "GB", "HB", "HC")]
    return evrp.from_frames(
        hubs, pd.DataFrame(rows, columns=["period", "origin", "destination", "containers"])
    )


def _seconds_to_stop(*words: str | Path) -> float | None:
    """From Ctrl-C to the command's end. None if it had ended by then."""
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job's children would ignore it
    with subprocess.Popen([EVRP, *words], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        with suppress(subprocess.TimeoutExpired):
            process.wait(CTRL_C_AFTER)
            return None
        began = time.perf_counter()
        process.send_signal(signal.SIGINT)
        process.wait()
    return round(time.perf_counter() - began, 1)


def hedging_deadlines() -> Rows:
    """Each command under a time limit, and then with none and interrupted, with many scenarios or rows."""
    five = _five_hubs(3)
    evrp.hedge(five, evrp.sample_scenarios(five, 50), effort=0.1)  # compiling is set-up, not solving
    cases = [
        ("5 hubs", five, 10_000, 5, ["hedge", "hedge --method exact", "judge"]),
        ("5 hubs, 1,000 periods", _five_hubs(1000), 125, 5, ["hedge", "judge", "replay"]),
        ("Region 2", towns.shipped(2), 30, 5, ["hedge", "judge", "replay"]),
        ("Region 2", towns.shipped(2), TRAINING, 20, ["hedge"]),
    ]
    for name, city, count, limit, commands in cases:
        scenarios = evrp.sample_scenarios(city, count)
        with tempfile.TemporaryDirectory() as scratch:
            instance, plan, day, days = (
                Path(scratch, part) for part in ("city", "plan", "day.csv", "days.csv")
            )
            evrp.write(city, instance)
            evrp.write(scenarios, days)
            scenarios["1"].to_csv(day, index=False)
            inputs = {"hedge": (instance, days), "judge": (plan, days), "replay": (plan, day)}
            for command in commands:  # the first makes the plan for the others
                verb, *options = command.split()
                words: list[str | Path] = [verb, *inputs[verb], *options]
                out = Path(scratch, {"hedge": "plan", "judge": "costs.csv"}.get(command, "other"))
                usage = watched(*words, "--time-limit", str(limit), out=out)
                if verb == "judge":
                    cost, gap = pd.read_csv(out)["cost"].mean(), None
                else:
                    summary, kind = evrp.read_plan(out).summary, "expected" if verb == "hedge" else "routing"
                    cost, gap = (
                        summary.get("expected_cost", summary["cost"]),
                        round(100 * summary[f"{kind}_gap"], 1),
                    )
                spare = Path(scratch, "spare" + out.suffix)
                row = {"city": name, "scenarios": 1 if verb == "replay" else count, "command": command}
                row["rows"] = len(scenarios["1"] if verb == "replay" else scenarios.table)
                row |= {
                    "limit": limit,
                    "allowed": round(1.1 * limit + 5, 1),
                    **usage,
                    "cost": round(cost),
                    "gap %": gap,
                }
                yield row | {"seconds after Ctrl-C": _seconds_to_stop(*words, "--out", spare)}


SECTIONS = [hedging_deadlines]
