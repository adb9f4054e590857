"""Model (1)-(11) as printed, with one commodity for each origin and destination.

It shares no code with the package: it reads the instance's tables and works out its own distances.
"""

import math
from collections import defaultdict
from itertools import pairwise

import highspy


def hours_between(instance, i, j):
    rates, hubs = instance.parameters, instance.hubs.set_index("hub")
    if "x" in hubs:
        crow = math.dist(hubs.loc[i, ["x", "y"]], hubs.loc[j, ["x", "y"]])
    else:
        (lat1, lon1), (lat2, lon2) = (map(math.radians, hubs.loc[hub, ["lat", "lon"]]) for hub in (i, j))
        across = math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
        crow = 2 * 3958.8 * math.asin(math.sqrt(math.sin((lat2 - lat1) / 2) ** 2 + across))
    miles, hours = crow * rates.circuity, math.nan
    for road in [] if instance.arcs is None else instance.arcs.itertuples():
        if (road.origin, road.destination) == (i, j):
            miles, hours = miles if math.isnan(road.miles) else road.miles, road.hours
    return miles / rates.speed_mph if math.isnan(hours) else hours


def goes_up(tier, i, j):
    return (tier[i], tier[j]) in {("access", "local"), ("access", "gateway"), ("local", "gateway")}


def optimum(instance, repositioning=True, cyclic=False, relays=True, most_trips=None, most_hours=None):
    """The least total cost. A leg that trucks and vans both drive is in both echelons' arc sets.

    Beyond the paper, a container is handled as it reaches any hub but its destination.
    The last two arguments cap the vehicles' trips and all driving. If no plan keeps them, the result is None.
    """
    rates = instance.parameters
    tier = dict(zip(instance.hubs["hub"], instance.hubs["tier"], strict=True))
    first_fleet = dict(zip(instance.hubs["hub"], instance.hubs["vehicles"].tolist(), strict=True))
    depots = [hub for hub in tier if tier[hub] != "access"]
    routes = [stops.split(">") for stops in instance.routes["stops"]]
    arcs = sorted({(tier[route[0]], *leg) for route in routes for leg in pairwise(route)})
    hours = {leg: hours_between(instance, *leg) for leg in {arc[1:] for arc in arcs}}

    model = highspy.Highs()
    model.silent()
    model.setOptionValue("mip_rel_gap", 0.0)

    def whole(cost=0.0):  # (11), with its term of (1)
        return model.addIntegral(lb=0, obj=cost)

    trips, driving = [], []
    fleet = {hub: whole() for hub in depots}
    for hub in depots:
        model.addConstr(fleet[hub] == first_fleet[hub])  # (7), (9)
    for period in instance.periods:
        room, load, leaving, arriving = (defaultdict(list) for _ in range(4))
        for route in routes:
            moves = route[0] != route[-1]
            if moves and not repositioning:
                continue
            truck = tier[route[0]] == "gateway" and "local" in tier.values()
            rate = rates.truck_cost_per_hour if truck else rates.van_cost_per_hour
            vehicles = whole(
                rate * sum(hours[leg] for leg in pairwise(route)) + rates.reposition_cost * moves
            )
            trips.append(vehicles)
            driving.append(sum(hours[leg] for leg in pairwise(route)) * vehicles)
            leaving[route[0]].append(vehicles)
            arriving[route[-1]].append(vehicles)
            for leg in dict.fromkeys(pairwise(route)):
                room[tier[route[0]], *leg].append(
                    (rates.truck_capacity if truck else rates.van_capacity) * vehicles
                )
        for row in instance.demand[instance.demand["period"] == period].itertuples():
            net_out = defaultdict(list)
            for arc in arcs:
                ends = arc[:0:-1] if tier[row.origin] == "access" else arc[1:]  # a pickup may not go down
                if not relays and goes_up(tier, *ends):
                    continue
                flow = whole(rates.handling_cost * (arc[2] != row.destination))
                load[arc].append(flow)
                net_out[arc[1]].append(1 * flow)
                net_out[arc[2]].append(-1 * flow)
            for hub, terms in net_out.items():
                supply = row.containers * ((hub == row.origin) - (hub == row.destination))
                model.addConstr(model.qsum(terms) == supply)  # (2)
        for arc in arcs:
            on_demand = whole(rates.on_demand_cost_per_hour * hours[arc[1:]])
            driving.append(hours[arc[1:]] * on_demand)
            model.addConstr(model.qsum(load[arc]) <= model.qsum(room[arc]) + on_demand)  # (3), (4)
        for hub in depots:
            model.addConstr(model.qsum(leaving[hub]) <= fleet[hub])  # (5), (6)
            following = whole()
            change = model.qsum(arriving[hub]) - model.qsum(leaving[hub])
            model.addConstr(following == fleet[hub] + change)  # (8), (10)
            fleet[hub] = following
    if cyclic:
        for hub in depots:
            model.addConstr(fleet[hub] == first_fleet[hub])
    for terms, most in ((trips, most_trips), (driving, most_hours)):
        if most is not None:
            model.addConstr(model.qsum(terms) <= most)
    model.run()
    if model.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None
    assert model.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return model.getInfo().objective_function_value
