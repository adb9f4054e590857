import evrp

city = evrp.from_orders("data/sample/orders.csv", "data/sample/depots.csv", van_load="800 kg")
print(city)  # the sample is invented; every choice is listed
