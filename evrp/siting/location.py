"""The uncapacitated facility location problem, solved by iterated local search over adds, drops and swaps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from evrp.network.distances import Floats

Mask = NDArray[np.bool_]

_KICK_MOVES = 3  # random moves that take the search out of a local optimum
_LEAST_GAIN = 1e-10  # share of the total, below which a move's gain is rounding


@dataclass(frozen=True, eq=False, kw_only=True)
class Location:
    """Each customer goes to the open site of the least `rank`, and pays its `cost` there.

    cost, rank: by (customer, site). The last site stands for none: it is always open, and dearer than any.
    rent: by site.
    free: by site, whether it may close.
    count: how many sites must be open, the last aside. None for any number.
    """

    cost: Floats
    rank: Floats
    rent: Floats
    free: Mask
    count: int | None

    def total(self, is_open: Mask) -> float:
        return float(self._choices(is_open)[0][2].sum() + self.rent[is_open].sum())

    def _choices(self, is_open: Mask) -> list[tuple[np.ndarray, Floats, Floats]]:
        """The site, rank and cost of each customer's first choice, and of its second."""
        sites, customers = np.flatnonzero(is_open), np.arange(len(self.cost))
        rank, choices = self.rank[:, sites], []
        for _ in range(2):
            at = rank.argmin(axis=1)
            choices.append((sites[at], rank[customers, at], self.cost[customers, sites[at]]))
            rank[customers, at] = np.inf
        return choices

    def changes(self, is_open: Mask) -> Floats:
        """By (site to close, site to open): the change in the total, or infinity if that is no move.

        The last row only opens a site and the last column only closes one. This is Whitaker's fast
        interchange: a swap is an add, corrected for the customers of the site that closes.
        """
        (site, *first), (_, *second) = self._choices(is_open)
        rank = np.where(is_open, np.inf, self.rank)
        stays, leaves = (
            np.where(rank < held[:, None], self.cost, paid[:, None]) for held, paid in (first, second)
        )
        served = sparse.csr_array((np.ones(len(site)), (site, np.arange(len(site)))), self.cost.shape[::-1])
        correction = served @ (leaves - stays)
        correction[-1] = 0
        changes = (stays - first[1][:, None]).sum(axis=0) + correction + self.rent - self.rent[:, None]
        return np.where(self._moves(is_open), changes, np.inf)

    def _moves(self, is_open: Mask) -> Mask:
        closes, opens = is_open & self.free, ~is_open
        surplus = None if self.count is None else is_open.sum() - 1 - self.count
        allowed = closes[:, None] & opens & (not surplus)
        allowed[:, -1] = closes & (surplus is None or surplus > 0)
        allowed[-1] = opens & (surplus is None)
        return allowed

    def descend(self, is_open: Mask) -> Mask:
        """Close sites down to `count`, and take the best move until none gains."""
        while True:
            changes = self.changes(is_open)
            move = np.unravel_index(changes.argmin(), changes.shape)
            too_many = self.count is not None and is_open.sum() - 1 > self.count
            if not too_many and changes[move] >= -_LEAST_GAIN * self.total(is_open):
                return is_open
            is_open = moved(is_open, *move)

    def solve(self, kicks: int, seed: int, seconds_left: Callable[[], float]) -> Mask:
        """Descend from all sites open, and then again after each of some random kicks."""
        random, best = np.random.default_rng(seed), self.descend(np.ones(len(self.rent), bool))
        for _ in range(kicks if self._moves(best).any() else 0):
            if seconds_left() <= 0:
                break
            trial = best
            for _ in range(_KICK_MOVES):
                trial = moved(trial, *random.choice(np.argwhere(self._moves(trial))))
            best = min(best, self.descend(trial), key=self.total)
        return best


def moved(is_open: Mask, closes: int | np.integer, opens: int | np.integer) -> Mask:
    after = is_open.copy()
    after[closes], after[opens], after[-1] = False, True, True
    return after
