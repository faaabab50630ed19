import numpy as np
import pytest


def pytest_configure(config):
    config.addinivalue_line("filterwarnings", "error::massdist.MassdistWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def pair(rng):
    """Two clouds in the unit square, with masses 1 and 1.3."""
    a, b = rng.uniform(0.5, 1, 40), rng.uniform(0.5, 1, 30)
    return rng.random((40, 2)), rng.random((30, 2)), a / a.sum(), 1.3 * b / b.sum()
