"""Every tuned constant of routing and hedging. None bears on whether a bound is valid.

They were chosen by trials on the Atlanta stand-in's two regions and on generated cities of 72 and 105 hubs.
The primal weight is the dual step over the primal step: a high one moves prices fast, and a low one lets
them settle, which proves a better bound. A pair of values runs geometrically from first round to last.
"""

# The first-order method. A step size is in proportion to a variable's scale: how far it may have to move.
ITERATIONS = 60  # in a round, after which the method restarts with new step sizes
FLOW_SCALE = 0.15  # lots: the scale of a flow that is now zero
VEHICLE_SCALE = 0.2  # lots: the same for the vehicles on a route
RELATIVE_SCALE = 0.1  # share of its own value that is added to a variable's scale
LOT = 8  # containers; where the mean demand entry is larger, a lot is an eighth of it, and else one container
USUAL_MARKUP = 6  # cost on demand over that of a seat; where it is higher, prices have a larger scale
MOST_MARKUP = 100  # times USUAL_MARKUP; beyond it next to nothing is hired, and the scale grows no more
PRICE_SCALE = 0.3  # share of the mean seat price that is added to every price's scale, for short arcs
CUT_SCALE = 0.5  # a cut's price scale, as a share of the mean of its hub's arcs

# Routing one demand on booked services.
ROUTING_WEIGHTS = 18, 0.7  # primal weights over one try
ROUTING_ROUNDS = 20  # in one try, which usually proves Region 2 within ROUTING_GAP
ROUTING_TRIES = 5  # at most, times the effort
ROUTING_GAP = 0.004  # share of the cost at which routing stops, divided by the effort
PRICE_SHARES = 0.7, 0.0  # of its price, that a seat costs in each pass, to leave later commodities room
LEAST_PRICE = 1e-5  # share of the mean seat's cost, so that no container makes a detour on free seats

# Hedging. Rounds are multiplied by the effort.
TINY_COLUMNS = 3000  # variables in all the scenarios, up to which a solver tries the extensive form first
LEAST_SOLVED_WEIGHT = 0.1  # of the mean probability; a rarer scenario is routed again after that solver
HEDGING_WEIGHTS = 4, 0.3  # primal weights over the rounds with no penalty
PROVING_ROUNDS = 24  # for the lower bound; twice as many raise it by about 0.1%
WARM_UP_ROUNDS = 12  # with no penalty, for a relaxation that proves no bound
BYTES_PER_COLUMN = 40  # of memory for one variable of one scenario, with its copies, step and demand

# Making vehicles whole: a penalty on the distance from the nearest whole number, which grows round by round.
PENALTIES = 0.01, 2  # for each vehicle of distance, as a share of the route's cost
PENALTY_ROUNDS = 26  # three times as many gain about 0.1%
PENALTY_WEIGHT = 1.5  # the primal weight in those rounds
FLEET_PRICE_SHARE = 0.5  # of a scarce vehicle's dual price, that counts as route cost in the penalty
LEAST_PENALISED_COST = 0.01  # seats' cost, so that a free route is penalised too
TIE_DISCOUNT = 0.95  # share of the penalty that is waived at the threshold between rounding down and up
LAST_THRESHOLD = 0.1  # fraction of a vehicle: that threshold at the highest penalty. It starts at 0.5
FINAL_THRESHOLD = 0.08  # fraction of a vehicle that is rounded up in the end, having outlasted the penalty
LEAST_PENALTY_ROUNDS = 8  # with fewer, a fraction has outlasted nothing, and is rounded to the nearest

# Antithetic scenarios, against fitting the noise of a small sample.
FEWEST_MIRRORED = 10  # scenarios, by effective sample size; fewer are cases to meet, and no sample
MOST_MIRRORED = 100  # scenarios; more have little sampling noise
DEVIATIONS = 2.5  # standard deviations by which the mean's squared error may exceed its expected value
LEAST_SHRINKAGE = 0.3  # share of the way to the forecast; less would not pay for a second relaxation
MOST_SKEWNESS = 1.2  # of the gateways' totals, for a mirror image: twice that of a log-normal swing of 20%
MIRRORED_GAP = 0.028  # on the given scenarios, at which such services stand; fitting noise is worth 1% to 2%
RETRY_GAP = 0.07  # below this, half the shrinkage may bring them within MIRRORED_GAP
LEAST_SLACK = 0.02  # failing that, they may cost more than the cheapest services by the latter's gap,
MOST_SLACK = 0.1  # taken within these two shares

# Under a time limit.
CHOOSING_SHARE = 0.9  # of the time; the rest is for routing the instance's own demand
STAGE_SHARE = 0.4  # of the time left, for one stage, so that the scenarios can still be routed
FULL_ROUTING_SHARE = 0.5  # of the time left, after which every waiting scenario gets a quick routing first
GRACE_SECONDS = 0.5  # past the limit, in which a period that has had no turn is still routed quickly
COLUMNS_PER_PATH_SEARCH = 300  # variables that take as long as one commodity's path search in the bound
LEAST_SECONDS_PER_COLUMN = 0.7e-6  # for about 15 rounds; with less time, services are chosen on a sample
SAMPLE_SECONDS_PER_COLUMN = 1.5e-6  # of the time left, for each variable of that sample

# Pieces of work. None changes a result.
UPDATES_PER_CALL = 50_000_000  # of a variable, in compiled code, between looks at the clock and at Ctrl-C
FLOWS_PER_BLOCK = 200_000  # variables of the scenarios that are routed quickly in one call
BATCHES_PER_WORKER = 8  # of scenarios to route
LARGE_COLUMNS = 2000  # in one scenario; a smaller one spends its time in Python, where threads gain nothing
GOOD_GAP = 0.015  # over the effort: a hedge with a narrower gap is not worth more work
