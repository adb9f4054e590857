import evrp

city = evrp.read("data/atlanta/region1").first_periods(3)
plan = evrp.solve(city)
plan  # cost, bound, gap and fleet, as a small table
plan.services  # a DataFrame
plan.plot(period=0)
