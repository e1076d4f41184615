"""A dated almanac, and a screen whose outages a test dictates. Its times are seconds from 2025-03-01T12:00Z."""

from collections.abc import Callable
from datetime import UTC, datetime
from typing import ClassVar

import pytest

from gnssavail.almanacs import Outage, load_constellation, write_yuma
from gnssavail.availability.prediction import Predictor
from gnssavail.availability.screens.base import Screen, Verdict
from gnssavail.orbits import gps_seconds

START = datetime(2025, 3, 1, 12, tzinfo=UTC)


@pytest.fixture(scope="session")
def almanac(tmp_path_factory):
    return write_yuma(load_constellation("gps-24", START), tmp_path_factory.mktemp("sky") / "made-up.alm")


class Dictated(Screen):
    name: ClassVar[str] = "dictated"
    out: Callable

    def evaluate(self, sky, phase):
        _, lon_deg, gps_s = sky.where
        return Verdict(~self.out(gps_s - gps_seconds(START), lon_deg, phase.name))

    def model_dump(self, **_):
        return {}


@pytest.fixture
def dictated(almanac):
    current = {"constellations": almanac, "outages": Outage("G24", "2025-03-04", "2025-03-05")}
    return lambda out, **settings: Predictor(screens=Dictated(out=out), **current | settings)
