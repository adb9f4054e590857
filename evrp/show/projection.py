"""A city laid flat."""

import math

import numpy as np
import pandas as pd

from evrp.network.distances import Distances, Floats
from evrp.network.instance import Instance


def project(instance: Instance, places: pd.DataFrame | None = None) -> Floats:
    """Miles east and north, of the hubs or of other `places` that have coordinates as they do.

    The globe is seen from above the city, so the antimeridian is no edge.
    """
    distances = Distances(instance.hubs, None, instance.parameters)
    shown = (
        distances if places is None else Distances(places.assign(hub=places.index), None, instance.parameters)
    )
    if distances.planar:
        return shown.points
    x, y, z = distances.points.mean(axis=0)
    lon, lat = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    east = [-math.sin(lon), math.cos(lon), 0]
    north = [-math.sin(lat) * math.cos(lon), -math.sin(lat) * math.sin(lon), math.cos(lat)]
    return shown.points @ np.array([east, north]).T
