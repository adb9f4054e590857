"""What the notebooks on the paper itself need to look inside the stand-in, Appendix B and the scoreboard."""

from evrp.cities import calibrate
from evrp.cities.generate import ATLANTA, CALIBRATED, SMALL, atlanta, rebuild_atlanta
from evrp.cities.plain import PlainPlan
from evrp.methods.paper.horizon import windows
from evrp.network.limits import MAX_PERIODS
from evrp.network.pruning import Pruning, judge_arcs
from evrp.network.routes import explain_routes, generate_routes, stop_counts
from evrp.show.plots.basemap import Basemap
from evrp.show.plots.canvas import palette
from evrp.study.compare import budget, with_budgets
from evrp.study.tables import side_by_side
from evrp.study.verdicts import scoreboard

__all__ = [
    "ATLANTA",
    "Basemap",
    "CALIBRATED",
    "MAX_PERIODS",
    "PlainPlan",
    "Pruning",
    "SMALL",
    "atlanta",
    "budget",
    "calibrate",
    "explain_routes",
    "generate_routes",
    "judge_arcs",
    "palette",
    "rebuild_atlanta",
    "scoreboard",
    "side_by_side",
    "stop_counts",
    "windows",
    "with_budgets",
]
