"""Every tuned constant of the timetable's search. None of them bears on whether the bound is valid.

They were chosen by trials on the stand-ins for Atlanta and Chicago, and on seeds 0 to 47 of
`benchmarks/hard_towns.py`.
"""

import math
from typing import NamedTuple

MOST_TRIPS = 3_000_000  # in a timetable; each takes about a kilobyte


class Variant(NamedTuple):
    """The prices at which a clockless plan is made."""

    time_weight: float  # times the charge for a vehicle's time, which with few vehicles is free and then dear
    toll_weight: float  # times a van's cost for one stop: a toll on every transfer
    repositioning: bool = True  # whether it uses routes that end away from their start


class Cooling(NamedTuple):
    """One search for duties. Its rounds and its moves each grow with the root of the effort."""

    rounds: int
    moves: tuple[tuple[float, float], ...]  # in a round: so many a job, up to so many. The largest counts
    temperatures: tuple[float, float]  # of a typical trip's cost, in the first round and the last
    withdrawn_share: float  # of the fleet, that is withdrawn at a time; halved whenever most must come back
    patience: int  # rounds for which the withdrawn may be missed before some come back


class Rerouting(NamedTuple):
    """One search of a whole small timetable."""

    temperatures: tuple[float, float]  # of a typical trip's cost, first and last
    most_legs: int  # that one move empties, not counting those that follow them in their jobs
    blind_odds: float  # of a move whose loads take paths almost at random


# The clockless plans.
FIRST_PLAN = Variant(1, 0.5)
LEAST_TOLL_HOURS = 0.05  # that a stop is taken to last for the toll
AMPLE_FLEET = 4  # times the hours that direct trips would take: a large city's hours then need no pricing
PLAN_TIME_SHARE = 0.5  # of what is left of a time limit, for a plan to be timed
PROOF_TIME_SHARE = 0.9  # of what is left of a time limit, for the bound
WORTH_CAP = 10  # times a vehicle's cost and what its best trips save on hiring: the most that it is worth

# The gaps above which each further stage runs, at an effort of 1. In a small city the effort divides them.
TINY_GAP = 0.005  # a second search of a tiny city
SECOND_TRY_GAP = 0.04  # a second plan and search of a small city
BRANCHING_GAP = 0.07  # branching on whole trips; in a tiny city, which began with that, the engine
OTHER_PLANS = (0.13, (Variant(3, 30), Variant(1, 3, False))), (0.18, (Variant(0, 0.5), Variant(10, 3)))
LONG_COOLING_GAP = 0.07  # the long search for duties, in a city that is too large to reroute
LONG_COOLING_JOBS = 30_000  # times the effort, up to which it is tried
LAST_RESORT_GAPS = 0.2, 0.25  # long, disruptive rerouting, and with the first, long branching
LAST_RESORT_WORK = 8  # times as long

# The model with whole vehicles. Its size is in columns of the clockless model.
SMALL_HUBS = 120  # above this many, neither this model nor rerouting is tried
FLEET_MODEL_COLUMNS = 8000  # up to which it is solved with fractional trips
BRANCHING_COLUMNS = 450  # times the effort, up to which it is solved with whole trips
LAST_RESORT_COLUMNS = 1500  # the same for the last resort
TINY_COLUMNS = 300  # up to which that is quicker than the engine
FLEET_NODES = 100  # of branch and bound, with fractional trips
NODES = 100  # times the effort, with whole trips
SOLVER_GAP = 0.002  # at which branching stops
PACKING_ROWS = 3  # dual feasible functions, for each pool and period
RELEASE_QUANTILES = 0, 0.5  # of a pool's release times, at which its work is cut in two
DEADLINE_QUANTILES = (0,)  # the same for its deadlines, from the latest
THRESHOLD_STEP = 0.04  # of the shift: a cut this near to the last, or to the shift's end, is left out

# Loading.
SPLITTING = 0.05  # of its cost, that a trip may grow by if it is cut in two
RELEASE_SHARE = 0.7  # of a hub's containers: its last-mile trips are spread from when these can be there
RELEASE_DELAY = 1.6  # times as late, where trucks cannot drive one way and must first go for their loads
TIME_PADDING = 1.2  # times their hours, that trips are taken to last, which leaves chains of them some slack
PICKUP_BUFFER = 0.06  # of the shift, that a pickup is left to spare at each transfer
REROUTINGS = 2  # times that late loads are given quicker paths, and everything is loaded again
VAN_UTILISATION = 0.9  # of its shift, that a van is expected to work
HEAD_START = 0.96  # of the way from its earliest start to its latest, at which a job that feeds others is put
FIRST_WINDOW = 0.05  # of the shift, either way: wide windows would fill the first vehicles with early jobs

# Giving jobs to vehicles. Shares of a vehicle's cost are for the whole horizon.
FIRST_COOLING = Cooling(
    rounds=24,
    moves=((0.8, math.inf), (2.2, 22_000), (12, 3000)),  # a smaller fleet's rounds take little of the time
    temperatures=(0.03, 0.003),
    withdrawn_share=0.06,
    patience=3,
)
LONG_COOLING = Cooling(  # from the first one's best
    rounds=110,
    moves=((3, math.inf),),
    temperatures=(0.06, 0.004),
    withdrawn_share=0.02,
    patience=8,
)
LAST_WITHDRAWAL = 0.9  # of the rounds; after that, vehicles come back for all jobs that pay for one
COOL_ROUNDS = 3  # that follow, from the best so far
TIME_WORTH = 1.0  # of a vehicle's cost for an hour: what a detour is charged for its time
CONCENTRATION = 0.8  # of its cost: a vehicle's reward for full shifts. It is quadratic, so idle time gathers
NEW_VEHICLE_SHARE = 0.2  # of its cost, that a detour may add before a further vehicle is brought in instead
SURCHARGE_TOLERANCE = 0.3  # of withdrawn vehicles' cost, that hiring out their jobs may add before more go
NEIGHBOURS = 6  # of a hub, whose vehicles a move may draw on
VEHICLES_TRIED = 2000  # for a job that is inserted, once one fits
MOST_TRIED = 10_000  # while none does
BATCH = 4000  # moves or insertions between two looks at the clock

# Exchanging containers' seats between rounds.
EXCHANGE_LOAD = 4  # containers in the average load, up to which it is done
EXCHANGE_CONTAINERS = 1_000_000  # in all, likewise
EXCHANGE_TRIES = 4, 10  # other seats that each is tried against: at its hub, and on its arc
LITTLE_SLACK = 0.03  # of the shift: a transfer with this much slack counts as half as tight as one with none

# Rerouting. Costs are shares of a typical trip's.
REROUTE_ROUTES = 6000  # candidate routes, up to which it is tried
REROUTE_PERIOD_LEGS = 450  # loaded legs in a period, likewise
REROUTE_LEGS = 1500  # loaded legs in all, likewise
REROUTE_MOVES = 5000  # in a cooling, times the effort and the root of the periods
EPOCH_MOVES = 400  # at one temperature
WARM = Rerouting((0.05, 0.015), 3, 0.0)  # for a new timetable
HOT = Rerouting((0.15, 0.015), 3, 0.0)  # for one that has been searched before
# Where every vehicle is busy and hiring is dear, a load may need a worse path so that others get one at all.
DISRUPTIVE = Rerouting((2.0, 0.1), 8, 0.3)
BLIND_NOISE = 2  # the most that chance adds to a step of a path in a blind move, which allows any detour
ACCESS_DETOUR = 0.1  # of the detour that another move allows, for a path by way of another access hub
REROUTE_CONCENTRATION = 0.5  # as `CONCENTRATION`. It fades as the search cools
REROUTE_NOISE = 0.02  # the most that chance adds to a step of a path
DELAY_COST = 0.1  # the most that a path is charged for holding up a leg by a whole shift
RELOCATE_ODDS = 0.15  # of a move that gives a few jobs to other vehicles
SWAP_ODDS = 0.1  # of one in which two vehicles swap the rest of their work
WITHDRAW_ODDS = 0.02  # of one that takes all its jobs from a vehicle
PARK_ODDS = 0.03  # of one that changes where a vehicle waits. All others lift loads and route them again
