"""Miles and hours between hubs: estimated from coordinates, unless the user lists the pair."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from evrp.network.parameters import Parameters
from evrp.network.portable import arcsine, cosine, sine

EARTH_RADIUS_MILES = 3958.8

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


class Distances:
    """Distances between hubs, which are named by their position in `hubs`.

    `points` places the hubs so that straight-line order is crow-flight order, for spatial indexes.
    `listed` has the user's pairs as `tail, head, miles, hours`, with NaN for a figure left out.
    """

    def __init__(self, hubs: pd.DataFrame, arcs: pd.DataFrame | None, parameters: Parameters) -> None:
        self.parameters = parameters
        self.planar = "x" in hubs.columns
        if self.planar:
            self.points = hubs[["x", "y"]].to_numpy(float)
        else:
            lat, lon = hubs[["lat", "lon"]].to_numpy(float).T
            unit = [cosine(lat) * cosine(lon), cosine(lat) * sine(lon), sine(lat)]
            self.points = EARTH_RADIUS_MILES * np.column_stack(unit)
        if arcs is None:
            arcs = pd.DataFrame(columns=["origin", "destination", "miles", "hours"])
        names = pd.Index(hubs["hub"])
        self.listed = pd.DataFrame(
            {
                "tail": names.get_indexer(pd.Index(arcs["origin"])),
                "head": names.get_indexer(pd.Index(arcs["destination"])),
                "miles": arcs["miles"].to_numpy(float),
                "hours": arcs["hours"].to_numpy(float),
            }
        )
        self._keys = pd.Index(self.listed["tail"] * len(hubs) + self.listed["head"])

    def crow_miles(self, tail: Ints, head: Ints) -> Floats:
        """Great-circle or planar distance. The arguments broadcast."""
        chord = np.linalg.norm(self.points[tail] - self.points[head], axis=-1)
        if self.planar:
            return chord
        return 2 * EARTH_RADIUS_MILES * arcsine(np.minimum(chord / (2 * EARTH_RADIUS_MILES), 1))

    def miles(self, tail: Ints, head: Ints) -> Floats:
        """Road miles. The arguments broadcast."""
        return self._or_listed("miles", tail, head, self.crow_miles(tail, head) * self.parameters.circuity)

    def hours(self, tail: Ints, head: Ints) -> Floats:
        """Driving hours. The arguments broadcast."""
        return self._or_listed("hours", tail, head, self.miles(tail, head) / self.parameters.speed_mph)

    def _or_listed(self, column: str, tail: Ints, head: Ints, estimate: Floats) -> Floats:
        if self.listed.empty:
            return estimate
        keys = np.asarray(tail * len(self.points) + head)
        row = self._keys.get_indexer(pd.Index(keys.ravel())).reshape(keys.shape)
        given = np.where(row >= 0, self.listed[column].to_numpy()[row], np.nan)
        return np.where(np.isnan(given), estimate, given)
