"""Settings that change as work goes on."""


def between(ends: tuple[float, float], done: float) -> float:
    """The geometric way from one end to the other, as `done` goes from 0 to 1."""
    return ends[0] * (ends[1] / ends[0]) ** done
