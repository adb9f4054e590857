"""Every tuned constant of the engine, with its reason. None of them bears on whether a bound is valid.

They were chosen by trials on the even Atlanta stand-in, at market shares from 0.1% to 100%, and on generated
cities of 21 to 12,320 hubs.
Money is in the engine's own unit, in which a seat on a typical arc costs about 1.
"""

import math
from typing import NamedTuple

from evrp.network.portable import settle


def between(ends: tuple[float, float], done: float) -> float:
    """The geometric way from one end to the other, as `done` goes from 0 to 1."""
    return ends[0] * settle((ends[1] / ends[0]) ** done)


# When a solver is asked. Its first node takes seconds at 1,000 columns, and seldom improves on the engine.
TINY_COLUMNS = 1500  # up to this many it goes first,
TINY_SIZE = 5000  # if the columns times the orders are also this few, times an effort above 1
NODES = 300  # times the effort
PROVING_COLUMNS = 450  # up to this many, times the effort, it goes last, to raise the bound
PROVING_NODES = 100  # times the square of the effort

# Restarts, on a small city. A search there soon reaches a local optimum, so many short ones beat a long one.
RESTART_WORK = 3600  # over the square of the hubs: the restarts in a wave. They end at about 40 hubs
MOST_RESTARTS = 36  # in a wave. Both figures are multiplied by the effort
MOST_WAVES = 3  # they stop sooner if a later one gains nothing
RESTART_MOVES = 130  # of one restart, for each hub and period
RESTART_EPOCHS = 4  # of its cooling
RESTARTS_A_STEP = 16  # between two looks at the clock
NOISE = 0.0, 0.2, 0.5, 0.8  # the most by which an arc's cost is off, as a share, for each restart in turn

# How much work is done.
MOVES_PER_HUB = 500  # and period, on a small city, whose few hubs all affect each other
MOVES_PER_PERIOD = 75_000  # on a large one,
MOVES_PER_FURTHER_HUB = 40  # and this for each hub and period
WIDE_GAP = 0.09  # a quick plan this far above the estimate earns all those moves; a closer one its share,
LEAST_WORK = 0.1  # but at least this
LEAST_MOVES = 30_000  # and this many, which take less time than Python takes to start,
LEAST_SCARCE_MOVES = 150_000  # or this many where every vehicle counts
MIDDLING_GAP = 0.025  # a quick plan this far above the estimate earns at least
MIDDLING_WORK = 0.9  # this share of the moves, and a closer one less, by the square
QUICK_SHARE = 0.012  # of the moves, for a quick plan
START_SHARE = 0.3  # of the moves, to improve the user's start if it is still the best
CYCLE = 8  # rounds of the relaxation
LOW_EFFORT = 0.1  # below this, the search begins after two cycles on any city
SCARCE = 0.1  # of the cost: above this, the fleet's worth makes vehicles scarce, and prices need longer:
MOST_SCARCE_CYCLES = 4  # up to so many more cycles,
SETTLED = 0.005  # until the bound is within this share of the estimate
CYCLES = 4, 12  # in all, those for scarcity aside: the fewest, and those at a wide gap
MOST_LATE_CYCLES = 3  # after the search, while the bound is not that near and its lag is most of the gap
# Many orders that are tiny for their vehicles breed cuts without end. No cycle begins after this much work:
MOST_NONZEROS = 12e6  # times the effort and the root of the periods,
NONZEROS_PER_ORDER = 400  # and this, times the effort
CONVERGED = 0.02  # of the gap: no more cycles once that is all that the bound can gain

# Under a time limit.
LAST_ROUNDS = 8  # with time for only so many more, the quick plan is made at once, and every round proves
COOLING_TIME = 0.8  # of what is left, so that there is time to make the fleet exact

# Two measures of a city each run from 0 to 1 between these figures, and `rounds_for` sets the rounds by them.
LOADS_PER_HUB = 0.01, 4.0  # density: the smallest vehicle's loads, for each hub and period
ORDERS_PER_PERIOD = 12_000, 110_000  # crowding
MANY_ORDERS = 5000  # in a period: large clusters then cost more than they gain, and fast prices swing


class Rounds(NamedTuple):
    """The settings of the relaxation that depend on the city."""

    # The primal weight is the step of prices against that of flows. A high one lets prices travel, and a
    # low one lets them prove a bound.
    first_primal_weight: float  # low, since the first prices are good and the first flows are not
    peak_primal_weight: float
    settling: float  # the primal weight at a cycle's end, as a share of its peak
    first_cycles: int  # until flows and prices can steer the search, which cannot mend bad ones
    toll_ends: float  # as a share of the first cycle
    memory: float  # the weight of earlier rounds in the prices that paths are sought at
    patience: int  # rounds that an unused path or cut is kept
    before_cuts: int  # rounds; until then the flows are too rough for a cut to last
    sparse: bool  # whether many orders ride alone; a new path then brings its own cuts
    least_excess: float  # containers by which a cut must be broken
    most_trips: float  # over a cut's arcs; rounding more gains little, and the cut would name most orders
    largest_cluster: int


def rounds_for(loads_per_hub: float, orders_per_period: float) -> Rounds:
    """Sparse demand needs a cut for each order on each arc that it might take, and prices that move gently.

    Crowded orders stampede from one cheap arc to the next unless prices move more gently still, and their
    cuts are large, so that only well broken ones pay.
    """
    density, crowding = (
        min(max(settle(math.log(figure / least) / math.log(most / least)), 0), 1)
        for figure, (least, most) in ((loads_per_hub, LOADS_PER_HUB), (orders_per_period, ORDERS_PER_PERIOD))
    )
    many = orders_per_period > MANY_ORDERS
    return Rounds(
        first_primal_weight=between((0.015, 0.002), crowding),
        peak_primal_weight=between((between((0.15, 0.4 if many else 1.5), density), 0.025), crowding),
        settling=between((0.2 if many else 0.12, 0.4), crowding),
        first_cycles=round(max(between((4.4, 2), density), between((2 + many, 4), crowding))),
        toll_ends=1.0 if many else 0.6,
        memory=between((0.5, 0.2), density),
        patience=round(between((7, 3 if many else 2), density)),
        before_cuts=round(between((3, 7), crowding)),
        sparse=density < 0.6,
        least_excess=between((0.03, 1), crowding),
        most_trips=between((150, 40), crowding),
        largest_cluster=round(between((2 if many else 5, 1), crowding)),
    )


# A round of the relaxation.
ITERATIONS = 45  # they take about as long as the rest of a round
RAISINGS = 3  # passes that raise the prices of arcs whose routes all lose money
RETURN_SHARE = 0.7  # of the way back that the first prices charge to the way out
LEAST_SAVING = 0.02, 0.001  # that earns a path its place, at the first cycle's start and after its end
ORDERS_PRICED = 4000  # of a period, that may get a new path in a round,
LEAST_SHARE_PRICED = 0.2  # or this share of them if that is more
SPARE_LABELS = 4000  # beyond two for each arc, before a path search settles for a lower limit

# How far each kind of value may have to move, beyond its own size. These set the solver's steps.
FLOW_SCALE = 0.15  # of the order
VEHICLE_SCALE = 0.3  # vehicles
SIBLING_SCALE = 0.1  # of the trips over a route's first arc
IDLE_SCALE = 0.3  # in place of its own size: idle vehicles are many, and move little
ARC_PRICE_SCALE = 0.3  # of a typical seat's cost
CUT_PRICE_SCALE = 0.3  # of its arcs' scale
FLEET_PRICE_SCALE = 2, 10  # of a typical trip's cost: open horizon, then cyclic, where every fleet row binds
PRICE_CLIMB = 1.2  # of a price that is already high, so that it can reach the on-demand rate in a few rounds
OVERSHOOT = 10  # times the on-demand rate, that a price may reach on its way; a tighter limit slows it down

# The cuts.
LITTLE_TRAFFIC = 0.7  # trips over an arc, below which a lone rider's cut is likely to bind
CLUSTER_NOISE = 0.5  # so that each round tries other clusters
LEAST_FILL = -0.3, 0.5  # each round draws one between these, and leaves emptier arcs out of borders

# Threads.
FEW_HUBS = 24  # up to which only restarts run side by side
WORTH_SHARING = 2000  # arcs times periods; below this, handing work over takes longer than doing it
PRICING_BATCHES = 6  # into which the path searches of a round are cut
PIECES_PER_THREAD = 4  # of a first-order step
LEAST_PIECE = 4000  # blocks of the matrix
WAITS_PER_COLUMN = 40  # looks at another thread's piece: about ten steps' time, which outlasts a hiccup
MOST_LANES = 12  # of periods that are searched side by side; each keeps its own copy of the fleet

# The search. Triples are for arcs between gateways, the trucks' other arcs, and the vans'.
# Pairs run from the first epoch to the last, as shares of a typical trip's cost, its vehicle's rent included.
MOVES_PER_ARC = 12, 4, 0.7  # that is loaded, in proportion
TEMPERATURE = (0.03, 0.005), (0.035, 0.005), (0.03, 0.005)  # a hotter search forgets the relaxation's layout
PENALTY = 0.005, 0.3  # on a missing vehicle
SCARCE_PENALTY = 0.15, 1.0  # the same where vehicles are scarce
PROHIBITIVE_PENALTY = 1e4  # the same in the last pass
COOLING_MOVES = 40  # that one cooling needs for each loaded arc
FEWEST_EPOCHS = 5  # of one cooling
STEERING_DECAY = 1.5  # the power of the share of a cooling that is left, by which surcharge and salvage fade
IDLE_ROUTE_SURCHARGE = 0.15  # of its cost, on a route to which the relaxation gives no vehicle
SURCHARGE_ENDS = 0.2  # vehicles in the relaxation, at which that surcharge has fallen to zero
# Of its price, that a spare seat is worth at first: emptying a truck then pays at each step. The first is for
# sparse demand with vehicles to spare, where cuts hold most of the prices and a seat's own understates it.
SALVAGE = 1.1, 0.92
PRICE_TRUST = 0.6  # the weight of the relaxation's price, against driving cost, in the choice of a way
QUOTE_LIFE = 300  # moves, for which a way may be ruled out by what one more vehicle last cost
LAST_PASS = 0.04  # of the moves, made under hard fleet rules
ROUTE_SHARE = 0.12  # of the moves, that begin by adding a vehicle
LEAST_ROUTE_ODDS = 0.04  # of a route that the relaxation does not use, against 1 for one that it wants
PART_LOAD_ODDS = 3  # added to the 1 of a loaded arc, unless its vehicles are exactly full


class Moves(NamedTuple):
    """How a move goes about its work."""

    to_the_end: float  # the chance of lifting containers from end to end; it undoes the vans' work,
    from_the_origin: float  # so more often just from their gateway, which lets them change way there
    most_arcs: float  # stripped after the first; many small moves beat a few large ones
    margin: float  # added to a search's budget, since a later piece may ride free
    overshoot: float  # seats' cost over the limit, at which a move is given up
    most_hubs: float  # that one search reaches
    refit_first: float = 0.9  # the chance of withdrawing emptied vehicles before the containers go back
    unused_arcs: float = 0.15  # the chance of trying idle vans' arcs: home, or on the way to a depot
    both_ways: float = 0.7  # the chance of also lifting what a stripped vehicle carries the other way
    greed: float = 1.35  # overstating the way still to go keeps a search short
    detour: float = 1.2  # times the direct way's price, which a search may spend beyond its budget


_TRUCK_MOVES = Moves(
    to_the_end=0.08, from_the_origin=0.8, most_arcs=3.3, margin=12.0, overshoot=6.0, most_hubs=300.0
)
_VAN_MOVES = Moves(
    to_the_end=0.15, from_the_origin=0.15, most_arcs=4.0, margin=1.0, overshoot=2.0, most_hubs=60.0
)
MOVES = _TRUCK_MOVES, _TRUCK_MOVES, _VAN_MOVES
