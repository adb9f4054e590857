"""A program written against release 1. It uses all that release 1's docs and notebooks import.

Never adapt it to the package. Run it in a folder that has `data/`, with the folder of a stored plan.
"""

import sys
from dataclasses import replace

import matplotlib.pyplot as plt
import pandas as pd

import evrp
from evrp.methods.paper.horizon import windows
from evrp.network.distances import Distances
from evrp.network.fleets import peak_need, size_fleet, spread_evenly
from evrp.network.limits import MAX_PERIODS
from evrp.network.pruning import judge_arcs
from evrp.network.pruning import Pruning as PruningToo
from evrp.network.routes import Pruning, explain_routes, generate_routes
from evrp.network.variants import market_share, two_tier
from evrp.results.fuels import COST as FUEL_COST
from evrp.results.fuels import EMISSIONS, FACTORS, fuel_table
from evrp.results.metrics import LABELS
from evrp.run.options import METHODS
from evrp.study import experiments, sources
from evrp.study.cache import code_digest
from evrp.study.city import ATLANTA, SMALL, CitySpec, atlanta, generate_city, rebuild_atlanta, small_city
from evrp.study.compare import (
    COST,
    Estimate,
    budget,
    how_sure,
    in_words,
    percent_below,
    plot_savings,
    saving,
    with_budgets,
)
from evrp.study.experiments import (
    CASES,
    MULTIPLIERS,
    REGION_SECONDS,
    Experiments,
    method_run,
    price_label,
    solve_or_explain,
    usual_effort,
)
from evrp.study.session import Scenario, Study
from evrp.study.tables import BOUND, GAP, STATUS, side_by_side

# Cities
study = Study({"scale": "small", "method": "exact", "workers": 1, "output": "my-results"})
small = small_city(seed=1, periods=3, crossing=0.5, slack=1.25)
assert len(study.city(region=1, periods=2).periods) == 2 < MAX_PERIODS
assert (atlanta(1, periods=1).hubs["tier"] == "access").sum() == ATLANTA.district.access_hubs
assert rebuild_atlanta(study.root / "data" / "atlanta", ["parameters.toml"]) == []
spec = CitySpec(centre="80202", gateways=2, local_hubs=3, access_hubs=9, daily_containers=200)
assert len(generate_city(spec).hubs) == 14
assert evrp.read("data/sample/city.xlsx").notes
try:
    evrp.from_frames(small.hubs, small.demand.assign(containers=2.5))
except evrp.InputError as error:
    assert error.problems
else:
    raise AssertionError("half a container was accepted")

# Routes and fleets
assert Pruning is PruningToo
routes = generate_routes(small.hubs, small.arcs, small.parameters, SMALL.pruning)
assert routes["stops"].tolist() == small.routes["stops"].tolist()
assert len(explain_routes(small.hubs, small.arcs, small.parameters, Pruning().scaled(1.5))) >= len(routes)
distances = Distances(small.hubs, small.arcs, small.parameters)
assert len(judge_arcs(small.hubs, distances, Pruning(), "local_access"))
sized = size_fleet(small, 2.0)
assert sized.hubs["vehicles"].sum() >= peak_need(small).sum()
assert spread_evenly(sized, ["trucks", "vans"]).hubs["vehicles"].sum() == sized.hubs["vehicles"].sum()
assert two_tier(replace(small, notes=()), pruning=SMALL.pruning).two_tier
assert market_share(small, 0.5, 0).demand["containers"].sum() < small.demand["containers"].sum()
assert list(windows(3, 2)) == [(range(2), range(1)), (range(1, 3), range(1, 3))]

# A stored plan, and solves
stored = evrp.read_plan(sys.argv[1])
city = stored.instance
assert evrp.check(city, stored) == []
plan = evrp.solve(city, start=stored, effort=0.2, gap=0.1, seed=1, workers=1)
assert plan.lower_bound - 1e-6 <= plan.cost <= stored.cost + 1e-6
assert "cyclic" in METHODS["enhanced"].refuses
plans, reasons = solve_or_explain(
    study,
    {
        "home": Scenario(city, repositioning=False),
        "free": Scenario(city, start="home"),
        "paper": method_run(city, "enhanced", usual_effort(False), REGION_SECONDS[0]),
    },
)
assert not reasons and budget(plans["free"]) == "effort 1"
shared = Experiments(small, experiments.usual_effort(study.paper_scale))
assert list(shared.prices) == [price_label(prices) for prices in MULTIPLIERS]
assert len(shared.fleets(CASES)) == 8 and shared.networks([1])["100% 3-tier"] is shared.base

# Tables and figures
columns = study.table("mine", with_budgets(study.columns(plans), plans), plans=plans)
assert {COST, BOUND, GAP, STATUS, *LABELS.values()} <= set(columns.index)
assert "Case 1 N (paper)" in study.beside(columns, "repositioning")
saved = saving(columns["free"], columns["home"])
assert saved.value == percent_below(plans["free"].cost, plans["home"].cost) >= 0
study.say(f"Repositioning costs {in_words(saved.value)}: {how_sure(saved)}.")
fuels = fuel_table(plan.metrics["truck_miles"], plan.metrics["van_miles"])
assert "Diesel (paper)" in side_by_side(fuels, fuels)
assert (FACTORS.loc[[FUEL_COST, EMISSIONS], "Diesel"] > 0).all()
plot_savings(plt.subplots()[1], {"free": saved}, {"free": Estimate(20)})
study.figure("saving", plt.gcf())
evrp.plot_network(city).savefig("network.png")
plan.plot(period=city.periods[0])
plan.plot_fleet()
evrp.write(plan, "plan")
evrp.export(evrp.read_plan("plan"), "plan.xlsx")
assert pd.read_excel("plan.xlsx", sheet_name=None)

# The record of an audit
code = sources.read_sources()
makers = sources.reach(code, ["evrp.study.city", "evrp.network.variants"], lambda module: False)
makers |= {"evrp.study.experiments", "evrp.study.compare"}
assert "evrp.network.routes" in makers and code_digest(code, "certified") != sources.digest(code, makers)
print("done")
