import evrp

city = evrp.read("data/sample/city.xlsx").first_periods(1)
plan = evrp.solve(city.with_parameters(max_stops=6), effort=0.2)
print(plan.gap, "for", plan.summary["gap_for"])
assert evrp.check(plan.instance, plan) == []
