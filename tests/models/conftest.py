import pytest

import hydrogeo as hg
from tests import synthetic


@pytest.fixture
def forcing():
    return synthetic.forcing()


@pytest.fixture
def flow(forcing):
    """A synthetic river that is exactly GR4J."""
    rain, pet = hg.basin_mean(forcing["pr"]), hg.basin_mean(forcing["pet"])
    return rain.copy(data=hg.models.run_gr4j(rain, pet, [250, -0.8, 60, 1.7]))
