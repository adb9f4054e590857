import evrp

city = evrp.read("data/sample/city.xlsx").first_periods(1)
training = evrp.sample_scenarios(city, 10, seed=1)
fresh = evrp.sample_scenarios(city, 10, seed=2)

plain = evrp.solve(city, effort=0.1)
hedged = evrp.hedge(city, training, effort=0.1)
hedged  # its costs, its bad tail, and where it runs short

before, after = evrp.judge(plain, fresh), evrp.judge(hedged, fresh)
saved, give_or_take = before.expected_cost - after.expected_cost, after.margin(before)
after.plot()

tuesday = evrp.replay(plain, "data/sample/city.xlsx", starting="2026-03-03")
tuesday.cost, tuesday.on_demand

evrp.write(training, "scenarios.csv")  # scenario,period,origin,destination,containers
scenarios = evrp.read_scenarios("scenarios.csv", city)
scenarios.names, scenarios["3"], scenarios[:5], scenarios[["2", "7"]]  # a name gives a demand table
past = evrp.read_scenarios("data/sample/city.xlsx", city, history=True)
