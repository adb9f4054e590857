"""Pickups: Atlanta with returns, and Dethloff's instances of simultaneous pickup and delivery."""

from dataclasses import replace

import numpy as np
import pandas as pd

import evrp


def with_returns(city: evrp.Instance, share: float, seed: int = 0) -> evrp.Instance:
    """Each container delivered has this chance that another goes back the same way in the same period.

    The routes and the fleet stay as they are.
    """
    sent = city.demand
    back = sent.assign(origin=sent["destination"], destination=sent["origin"])
    back["containers"] = np.random.default_rng(seed).binomial(sent["containers"], share)
    return replace(city, demand=pd.concat([sent, back[back["containers"] > 0]], ignore_index=True))
