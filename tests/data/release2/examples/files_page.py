import evrp

city = evrp.read("data/sample/city.xlsx")  # an invented network in Lyon
print(*city.notes, sep="\n")

import pandas as pd

hubs = pd.DataFrame({"hub": ["G", "A"], "tier": ["gateway", "access"], "x_km": [0, 3], "y_km": [0, 4]})
demand = pd.DataFrame({"period": 1, "origin": "G", "destination": ["A", "a"], "containers": [2.5, 4]})
try:
    evrp.from_frames(hubs, demand)
except evrp.InputError as error:
    print(error)
