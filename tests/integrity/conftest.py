import numpy as np
import pytest


@pytest.fixture(scope="session")
def geometry():
    """G for the first `count` of nine well-spread satellites."""
    az = np.radians([35, 110, 172, 228, 281, 322, 68, 140, 255])
    el = np.radians([62, 24, 41, 15, 53, 19, 11, 75, 30])
    g = np.stack([-np.cos(el) * np.sin(az), -np.cos(el) * np.cos(az), -np.sin(el), np.ones(9)], axis=1)
    return lambda count=7: g[:count].copy()


@pytest.fixture(scope="session")
def assert_rate():
    """The share of true `events` is within four standard errors of `expected`, and there are enough to tell."""

    def check(events, expected):
        assert expected * events.size > 100
        assert events.mean() == pytest.approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / events.size))

    return check
