"""Every tuned constant of routing and hedging, with its reason. None bears on whether a bound is valid.

They were chosen by trials on the Atlanta stand-in's two regions and on generated cities of 72 and 105 hubs.
"""

# A round of the relaxation. A pace is the step of prices against that of flows: fast prices travel, and
# slow ones prove, so a pair runs from the first round to the last.
ITERATIONS = 60  # working out the steps anew then takes a small part of a round
FLOW_SCALE, VEHICLE_SCALE = 0.15, 0.2  # how far a value of zero may have to move,
LARGE_SCALE = 0.1  # and a large one, as a share of itself
USUAL_ORDER = 8  # containers; larger orders are measured in lots, so that the volume does not matter
USUAL_MARKUP = 6  # of on-demand transport over a seat; where it is higher, prices have further to go
MOST_MARKUP = 100  # times that; beyond it next to nothing is hired, and prices go no further
PRICE_SCALE = 0.3  # of a typical seat's price, so that the price of a short arc can move too
CUT_SCALE = 0.5  # of the scale of its hub's arcs

# Routing.
ROUTING_PACE, ROUTING_ROUNDS = (18, 0.7), 20  # one try, which usually proves Region 2 within ROUTING_GAP
ROUTING_TRIES = 5  # times the effort
ROUTING_GAP = 0.004  # over the effort; most of it is the bound's, so the cost is nearer than that
TRUST = 0.7, 0.0  # of its price, that a seat costs in each pass: early origins leave room for later
LEAST_PRICE = 1e-5  # of a typical seat's cost, so that free seats do not tempt a container to wander

# Hedging. Rounds are times the effort.
TINY_COLUMNS = 3000  # in all the scenarios: up to this many, a solver goes first
PACE = 4, 0.3
PROVING_ROUNDS = 24  # twice as many raise the bound by about 0.1%
SETTLING_ROUNDS = 12  # before the pull, which goes on settling the prices
PULL, PULLING_ROUNDS, PULLING_PACE = (0.01, 2), 26, 1.5  # a pull three times as slow gains about 0.1%
RENT = 0.5  # of a vehicle's price, added to its route's cost, or scarce vehicles would ignore the pull
DOUBT = 0.95  # of the pull, that is lost where up and down are equally near
TURN = 0.1  # the least part of a vehicle that is drawn up, at the firmest pull
LEAST_PULL = 0.01  # seats' worth, so that a free route is drawn too
LAST_TURN, FIRM_ROUNDS = 0.08, 8  # a part that outlasts so many rounds of pull is needed, and is rounded up
BYTES_PER_COLUMN = 40  # of one scenario's model, in a relaxation: its copies, steps and demand

# Guarding against the luck of a few scenarios.
STEADIED = 10, 100  # scenarios; fewer are cases to meet and no sample, and more leave little to luck
DEVIATIONS = 2.5  # by which the scenarios' mean may miss the forecast and still be put down to chance
LEAST_TRUST = 0.3  # below this, the forecast would change too little to pay for a second relaxation
MOST_SKEW = 1.2  # twice that of a log-normal swing of 20%
GAP = 0.028  # on the given scenarios, up to which steadied services stand; their luck is worth 1% to 2%
NEAR_GAP = 0.07  # below this, half the trust may bring them within GAP
SLACK = 0.02, 0.1  # failing that, they may cost more than the cheapest by its own gap, within these limits

# Under a time limit.
TIME_SHARE = 0.4  # of what is left, for one stage, so that the scenarios can still be routed
GRACE = 1.5  # seconds past the limit, for quick routings in place of the plainest
