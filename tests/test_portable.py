"""One input and seed give the same figures on every x86-64 processor."""

import numpy as np
import pytest

from evrp.network.portable import arcsine, cosine, settle, sine


def test_the_series_agree_with_the_library_to_full_precision():
    degrees = np.r_[np.random.default_rng(0).uniform(-360, 360, 10_000), -180, -90, 0, 90, 180]
    assert sine(degrees) == pytest.approx(np.sin(np.radians(degrees)), abs=2e-15)
    assert cosine(degrees) == pytest.approx(np.cos(np.radians(degrees)), abs=2e-15)
    ratios = np.r_[np.geomspace(1e-12, 1, 10_000), 0, 1 / 16]
    assert arcsine(ratios) == pytest.approx(np.arcsin(ratios), rel=2e-15, abs=0)
    assert arcsine(np.float64(0.5)) == pytest.approx(np.pi / 6, rel=2e-15)


def test_settling_hides_the_last_bit_and_keeps_seven_digits():
    values = np.random.default_rng(0).lognormal(0, 20, 10_000)
    assert np.array_equal(settle(values), settle(np.nextafter(values, np.inf)))
    assert settle(values) == pytest.approx(values, rel=1e-7, abs=0)
    assert [settle(0.0), settle(-3.0), settle(np.inf)] == [0, -3, np.inf]
