from pathlib import Path

import pytest

import evrp


@pytest.fixture
def example():
    """The worked example: two areas, scarce vehicles, and van routes that cross the border."""
    return evrp.read(Path(__file__).parent / "data" / "example" / "instance")
