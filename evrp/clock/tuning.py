"""Every tuned constant of the timetable's search. None of them bears on whether the bound is valid.

They were chosen by trials on both regions of the Atlanta stand-in, a city of 72 hubs and some tiny ones.
"""

import math

MOST_TRIPS = 3_000_000  # in a timetable; each takes about a kilobyte

# The clockless plans. Each variant weighs the charge for a vehicle's time, then a toll on transfers that is
# about a van's cost for one stop. With few vehicles, time is free until a further one is needed, then dear.
VARIANTS = (1, 0.5), (0, 0.5), (3, 0.5), (1, 30), (10, 3)
SMALL = 1500  # columns of the clockless model, times the effort, up to which all variants are tried,
TINY = 250  # and up to which a solver is quicker than the engine
TIME_SHARES = 0.5, 0.9  # of what is left of a time limit: for the plan to be timed, then for the bound
TRIPS_IN_ALL = 5000  # a plan with fewer is timed again from other seeds

# Loading.
SPLITTING = 0.05  # of its cost, that a trip may grow by if it is cut in two
RELEASE = 0.7  # a hub's last-mile trips are spread from when this share of its containers can be there
FETCHING = 1.6  # times as late, where trucks cannot drive one way and must first go for their loads
DAWDLE = 1.2  # trips are loaded as if they took this much longer, which leaves chains of them some slack
REROUTINGS = 2  # times that late loads are given quicker paths, and everything is loaded again

# First times.
BUSY_SHARE = 0.9  # of its shift, that a van is expected to work
HEAD_START = 0.96  # a job that feeds others is timed this far from its earliest start to its latest
FIRST_WINDOW = 0.15  # of the shift, either way: wide windows would fill the first vehicles with early jobs

# The search. Shares of a vehicle's cost are for the whole horizon.
ROUNDS = 30  # times the root of the effort, as the moves are
LAST_CLOSING = 0.9  # of those; after that, vehicles come back for all jobs that pay for one
COOL_ROUNDS = 3  # that follow, from the best so far
# Moves in a round, for each kind of vehicle: so many a job, up to so many in all. The largest figure counts.
# A smaller fleet gets more for each job, since its rounds take little of the whole time.
MOVES = (0.8, math.inf), (2.2, 22_000), (30, 3000)
HEAT = 0.03, 0.003  # of a typical trip's cost, from the first round to the last
TIME_WORTH = 1.0  # of a vehicle's cost for an hour: what a detour is charged for its time
CROWDING = 0.8  # of its cost: a vehicle's reward for full shifts. It is quadratic, so idle time gathers
NEW_VEHICLE = 0.2  # of its cost, that a detour may add before a further vehicle is brought in instead
CLOSING = 0.04  # of the fleet, that is withdrawn at a time; halved whenever most must come back
MISSED = 0.3  # of their cost: withdrawn vehicles are missed while their jobs cost this much more on demand
PATIENCE = 3  # rounds for which they may be missed before some come back
NEIGHBOURS = 6  # of a hub, whose vehicles a move may draw on
