"""A city laid flat."""

import math

import numpy as np

from evrp.network.distances import Distances, Floats
from evrp.network.instance import Instance


def project(instance: Instance) -> Floats:
    """Miles east and north. The globe is seen from above the city, so the antimeridian is no edge."""
    distances = Distances(instance.hubs, None, instance.parameters)
    if distances.planar:
        return distances.points
    x, y, z = distances.points.mean(axis=0)
    lon, lat = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    east = [-math.sin(lon), math.cos(lon), 0]
    north = [-math.sin(lat) * math.cos(lon), -math.sin(lat) * math.sin(lon), math.cos(lat)]
    return distances.points @ np.array([east, north]).T
