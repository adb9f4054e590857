"""Arithmetic that gives the same bits on every processor.

Sums, products, quotients and square roots do so already. The last bit of a library's sine, logarithm or
power depends on the processor's instruction set, and one bit can send a search to another plan.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import NDArray

Floats = NDArray[np.float64]

_KEPT_BITS = 24  # of 53, so a last bit that differs survives `settle` about twice in 10^9 values
_SINE = [(-1) ** n / math.factorial(2 * n + 1) for n in range(12)]  # Taylor series, up to pi / 2
_ARCSINE = [math.comb(2 * n, n) / (4**n * (2 * n + 1)) for n in range(7)]  # Taylor series, up to 1 / 16


def settle(values: Any) -> Any:
    """A number or an array rounded to about seven digits. For the results of exp, log and powers."""
    fraction, exponent = np.frexp(values)
    settled = np.ldexp(np.rint(fraction * 2**_KEPT_BITS), exponent - _KEPT_BITS)
    return settled if np.ndim(values) else float(settled)


def sine(degrees: Floats) -> Floats:
    """To full precision, which the distance between two close points needs."""
    within = degrees - 360 * np.rint(degrees / 360)
    radians = np.where(abs(within) > 90, np.copysign(180, within) - within, within) * (math.pi / 180)
    return radians * polyval(radians * radians, _SINE)


def cosine(degrees: Floats) -> Floats:
    return sine(90 - abs(degrees))


def arcsine(ratio: Floats) -> Floats:
    """In radians, for ratios from 0 to 1. A wide angle is halved five times, to where the series is exact."""
    small, multiple = np.array(ratio, float), np.ones(np.shape(ratio))
    if (wide := small > 1 / 16).any():
        halved = small[wide]
        for _ in range(5):
            halved = halved / np.sqrt(2 + 2 * np.sqrt((1 - halved) * (1 + halved)))
        small[wide], multiple[wide] = halved, 32
    return multiple * small * polyval(small * small, _ARCSINE)
