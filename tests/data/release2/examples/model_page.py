import evrp

city = evrp.read("data/atlanta/region1").first_periods(1)
plan = evrp.solve(city, method="exact", time_limit=2)
print(plan.status, plan.cost, plan.lower_bound)

plan = evrp.solve(
    evrp.read("data/sample/city.xlsx").with_parameters(handling_cost=0.5), relays=False, effort=0.1
)
assert plan.metrics["relay_pct"] == 0
assert plan.metrics["handling_cost"] == 0.5 * plan.metrics["handling_moves"]
