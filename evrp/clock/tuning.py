"""Every tuned constant of the timetable's search. None of them bears on whether the bound is valid."""

MOST_TRIPS = 3_000_000  # in a timetable; each takes about a kilobyte

TIME_WORTH = 0.5  # of a vehicle's cost for an hour: what the search charges for a detour's time
TRANSFER_TOLL = (
    1.0  # times a stop's share of a van's cost: keeps needless transfers out of the clockless plan
)
RELEASE = 0.7  # a local hub's vans are first spread from when this share of its containers can be there
HEAD_START = 0.9  # a trip that feeds others is first timed this far from its earliest start to its latest
FIRST_WINDOW = 0.06  # of the shift, either way: first trips are dealt out as if their times were nearly fixed

ROUNDS = 24
MOVES_PER_TRIP, LEAST_MOVES = 0.6, 3000  # in a round, for each kind of vehicle
HEAT = 0.03, 0.003  # of a typical trip's cost, from the first round to the last
CROWDING = 0.3  # of a vehicle's cost: the reward for a full shift, which grows with the square of its work
CLOSING = 0.04  # of the fleet, that is first withdrawn at a time
PATIENCE = 3  # rounds for which trips may wait for a vehicle before one is brought back
NEIGHBOURS = 6  # of a hub, whose vehicles a move may draw on
NEW_VEHICLE = 0.2
MISSED = 0.3
TRIPS_IN_ALL, MOST_TRIES = 10_000, 6
