import evrp

city = evrp.read("data/sample/city.xlsx")
print(city)  # its size, and what was derived
plan = evrp.solve(city, effort=0.2)
print(plan)  # cost, bound, gap, vehicles and on-demand transport
plan.trips.head()
evrp.write(plan, "plan")
evrp.export(plan, "plan.html")  # a map for any browser

cheaper = evrp.solve(city.with_parameters(van_cost_per_hour=18), start=plan, effort=0.2)
assert cheaper.cost <= plan.cost

trips = plan.trips
assert abs(trips["total_cost"].sum() - plan.cost) < 1e-6
assert abs(trips["vehicles"] @ trips["miles"] - plan.metrics["travel_miles"]) < 1e-6
plan.trip_legs.query("trip == 1")

evrp.plot_network(city).savefig("network.png")
plan.plot().savefig("first_period.png")

print(plan.with_units(display_unit="km", currency="€"))

from evrp.results.fuels import fuel_table

fuel_table(plan.metrics["truck_miles"], plan.metrics["van_miles"])
