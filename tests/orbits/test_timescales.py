from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from gnssavail.orbits import gps_seconds, gps_seconds_from_unix, utc_from_gps

EPOCH = datetime(1980, 1, 6, tzinfo=UTC)


@pytest.mark.parametrize(
    ("moment", "ahead_s"),
    [
        ("1980-01-06T00:00:00", 0),
        ("1981-07-01T00:00:00", 1),
        ("1991-12-01T00:00:00", 7),
        ("2010-07-01T00:00:00", 15),
        ("2016-12-31T23:59:59", 17),
        ("2017-01-01T00:00:00", 18),
        ("2025-01-01T00:00:00", 18),
    ],
)
def test_gps_leads_utc_by_the_published_leap_seconds(moment, ahead_s):
    moment = datetime.fromisoformat(moment).replace(tzinfo=UTC)
    gps_s = gps_seconds(moment)
    assert gps_s == (moment - EPOCH).total_seconds() + ahead_s
    assert gps_seconds_from_unix(np.array([moment.timestamp()])) == [gps_s]
    assert utc_from_gps(gps_s) == moment


def test_an_offset_is_heeded_and_a_bare_time_is_utc():
    noon_s = gps_seconds(datetime(2025, 3, 1, 12, tzinfo=UTC))
    assert gps_seconds(datetime(2025, 3, 1, 12)) == noon_s
    assert gps_seconds(datetime(2025, 3, 1, 7, tzinfo=timezone(timedelta(hours=-5)))) == noon_s
