import evrp

city = evrp.read("data/atlanta/region1").first_periods(1)
plan = evrp.solve(city, method="enhanced")
print(plan.status, plan.cost, plan.summary["details"]["subproblem_gap"])
