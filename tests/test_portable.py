"""One input and seed give the same figures on every x86-64 processor."""

import os
import platform
import subprocess
import sys
from pathlib import Path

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


OLDER_PROCESSOR = {
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-AVX512F",
    "NPY_DISABLE_CPU_FEATURES": "X86_V3 X86_V4",
    "OPENBLAS_CORETYPE": "Nehalem",
}
FIGURES = """
import numpy as np
import evrp
from evrp.study import Distances, market_share, small_city, two_tier

whole, hubs = small_city(), np.arange(1241)
atlanta = evrp.read("data/atlanta/region2", first_periods=1)
print(hash(tuple(Distances(atlanta.hubs, None, atlanta.parameters).miles(hubs[:200, None], hubs).flat)))
city, options = whole.first_periods(2), {"effort": 0.02, "workers": 1}
thin = two_tier(market_share(whole, 0.2)).first_periods(2)
scenarios = evrp.sample_scenarios(city, 4, seed=1)
print(city.fingerprint(), thin.fingerprint(), scenarios.table.to_csv())
for result in (
    evrp.solve(city, **options),
    evrp.solve(thin, max_stops=4, **options),
    evrp.solve(city, method="enhanced", **options),
    evrp.timetable(city, **options),
    evrp.hedge(city, scenarios, **options),
):
    table = result.legs if isinstance(result, evrp.Timetable) else result.shipments
    print(repr(result.cost), repr(result.lower_bound), table.to_csv())
"""


@pytest.mark.skipif(platform.machine() != "x86_64", reason="imitates an older x86-64 processor")
def test_an_older_processor_gives_the_same_plans_timetable_and_hedge():
    def figures(**environment):
        command, folder = [sys.executable, "-c", FIGURES], Path(__file__).parents[1]
        return subprocess.check_output(command, cwd=folder, env=os.environ | environment, text=True)

    assert figures(**OLDER_PROCESSOR).splitlines() == figures().splitlines()
