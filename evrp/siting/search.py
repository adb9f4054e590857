"""A search over sets of open hubs. Facility location models propose the sets, and real plans judge them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, islice

import numpy as np

from evrp.siting.location import Location, Mask, moved

EVERY_SET = 64  # up to this many sets, each is tried
RENT_SCALINGS = 1, 2, 0.5, 1.4, 0.7, 3  # the models misjudge what a hub saves, so starts are made with these

_BATCH = 4  # sets tried side by side. It is fixed, so that the number of workers changes nothing
_PATIENCE = 0.35  # share of the trials that may pass with no gain before the search stops
_CLEAR_LEAD = 0.1  # share of the total by which two tiers must win for no move to be tried
_KICKS = 300  # in solving the first model at the true rents, times the effort
_OTHER_KICKS = 20  # in solving each of the others
_LEAST_GAIN = 1e-9  # share of the total, below which a gain is rounding

# Gives rent plus operating cost for each set, and infinity for one that cannot serve the demand.
Judge = Callable[[Sequence[Mask]], list[float]]
Move = tuple[int, int]


def set_count(model: Location) -> int:
    """How many sets there are to choose from."""
    free = int(model.free.sum())
    return 2**free if model.count is None else math.comb(free, _to_choose(model))


def _to_choose(model: Location) -> int:
    assert model.count is not None
    return model.count - int((~model.free[:-1]).sum())


def every_set(model: Location) -> list[Mask]:
    """The most promising first, in case time runs out."""
    free = np.flatnonzero(model.free)
    sizes = range(len(free) + 1) if model.count is None else [_to_choose(model)]
    sites = np.arange(len(model.free))
    sets = [~model.free | np.isin(sites, chosen) for size in sizes for chosen in combinations(free, size)]
    return sorted(sets, key=model.total)


def starts(
    models: Sequence[Location], seed: int, effort: float, seconds_left: Callable[[], float]
) -> Iterator[tuple[Mask, Location]]:
    """Sets to begin from, each with the model that is to rank the moves from it. The likeliest come first."""
    first = models[0]
    yield first.solve(math.ceil(effort * _KICKS), seed, seconds_left), first
    if first.count is None:
        yield ~first.free, first
    for scaling in RENT_SCALINGS:
        for model in models[scaling == 1 :]:
            if seconds_left() > 0:
                scaled = replace(model, rent=scaling * model.rent)
                yield scaled.solve(math.ceil(effort * _OTHER_KICKS), seed, seconds_left), scaled
    if first.count is None:
        yield np.ones_like(first.free), first


def search(beginnings: Iterator[tuple[Mask, Location]], judge: Judge, trials: int) -> None:
    """Judge at most `trials` sets: the beginnings, and then adds, drops and swaps from the best so far.

    A move is ranked by the change that it made when last tried, or else by the one that the model expects.
    """
    guides: dict[bytes, Location] = {}
    for is_open, model in beginnings:
        guides.setdefault(is_open.tobytes(), model)
        if len(guides) == trials:
            break
    sets = [np.frombuffer(key, bool) for key in guides]
    judged = sorted(zip(judge(sets), sets, strict=True), key=lambda pair: pair[0])
    # Two tiers are another kind of network, whose neighbours are poor. So moves begin from three tiers.
    least, best = next((pair for pair in judged if pair[1][:-1].any()), judged[0])
    if judged[0][0] < (1 - _CLEAR_LEAD) * least:
        return
    guide, seen, last_gain = guides[best.tobytes()], set(guides), len(guides)
    known: dict[Move, float] = {}
    while len(seen) < trials and len(seen) - last_gain < _PATIENCE * trials:
        fresh = (pair for pair in _neighbours(best, guide, known) if pair[1].tobytes() not in seen)
        if not (batch := list(islice(fresh, min(_BATCH, trials - len(seen))))):
            return
        before = least
        for (move, is_open), total in zip(batch, judge([is_open for _, is_open in batch]), strict=True):
            seen.add(is_open.tobytes())
            if move and before < math.inf:
                known[move], known[move[::-1]] = total - before, before - total
            if total < least * (1 - _LEAST_GAIN):
                least, best, last_gain = total, is_open, len(seen)


def _neighbours(best: Mask, guide: Location, known: dict[Move, float]) -> Iterator[tuple[Move | None, Mask]]:
    """All the moves that have gained, made at once, and then each move alone, the most promising first."""
    changes = guide.changes(best)
    together, gains = best, 0
    for move, change in sorted(known.items(), key=lambda pair: pair[1]):
        if changes[move] < math.inf:
            changes[move] = change
            if change < 0 and (together == best)[list(move)].all():
                together, gains = moved(together, *move), gains + 1
    if gains > 1:
        yield None, together
    for at in np.argsort(changes, axis=None, kind="stable")[: np.isfinite(changes).sum()]:
        closes, opens = divmod(int(at), len(best))
        yield (closes, opens), moved(best, closes, opens)
