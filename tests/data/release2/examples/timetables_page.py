import evrp

city = evrp.read("data/sample/city.xlsx").first_periods(1)
timetable = evrp.timetable(city, cyclic=True, relays=False, effort=0.1)
print(timetable)  # cost, bound, gap, fleet and warnings
evrp.write(timetable, "timetable")
assert evrp.read_timetable("timetable").cost == timetable.cost

van = timetable.vehicles.iloc[-1]
timetable.plot(vehicle=van["vehicle"])
timetable.plot(hub=van["hub"])
evrp.export(timetable, "hub.png", hub=van["hub"])
