import evrp

city = evrp.read("data/sample/city.xlsx")
rough = evrp.solve(city, gap=0.1)  # stop as soon as 10% is proven
plan = evrp.solve(city, start=rough)
assert plan.lower_bound <= plan.cost <= rough.cost
