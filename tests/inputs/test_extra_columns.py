"""An extra column is used, named or refused, in every kind of table and through the reader that users call.

The oracle is the same table without the column: a reader that says nothing must give a different result.
"""

import random
import string
import warnings

import numpy as np
import pytest

from gnssavail.almanacs import load_constellation, read_outages
from gnssavail.almanacs.signals import read_signals
from gnssavail.availability import levels
from gnssavail.availability.error_models.araim import read_support
from gnssavail.grids import load_grid, read_horizon
from gnssavail.grids.routes import load_route
from gnssavail.inputs import InputError, InputWarning, parse_time
from gnssavail.integrity import files
from gnssavail.orbits import gps_seconds
from gnssavail.sbas.given import read_give_grid

DIRECTIONS = "satellite,az_deg,el_deg G01,10,20 G02,100,40 G03,200,60 G04,300,15 G05,45,80"
OMM = (
    "OBJECT_NAME,EPOCH,MEAN_MOTION,ECCENTRICITY,INCLINATION,RA_OF_ASC_NODE,ARG_OF_PERICENTER,MEAN_ANOMALY,NORAD_CAT_ID,"
    "BSTAR GPS~BIIR-2~(PRN~13),2025-01-01T00:00:00,2.0056,0.008,55.7,120.5,54.2,306.6,24876,0"
)


def orbits(path):
    constellation = load_constellation(path, "2025-01-01")
    return constellation.satellites, constellation.positions_m(np.array([gps_seconds(parse_time("2025-01-01"))]))


def grid(path):
    return vars(load_grid(path))


# The rows of each, with spaces between them and ~ for a space, and its reader.
TABLES = {
    "sites": ("name,lat,lon Hill,46.5,9.25 Lake,47.5,8.75", grid),
    "sites by position": ("name,coordinates Hill,463000N0091500E Lake,473000N0084500E", grid),
    "airport codes": ("icao KJFK KLAX", grid),
    "horizon": ("az_deg,el_deg 0,5 90,20 180,10 270,3", read_horizon),
    "PVGIS horizon": ("A,H_hor -180,5 -90,20 0,10 90,3 180,5", read_horizon),
    "outages": ("prn,start,end 7,2025-03-01T06:00Z,2025-03-02T08:00Z", read_outages),
    "elements": (
        "satellite,altitude_km,inclination_deg,node_longitude_deg,mean_anomaly_deg G01,20200,55,10,20",
        orbits,
    ),
    "mean elements": (OMM, orbits),
    "signals": ("satellite,l5 G01,yes G02,no", read_signals),
    "ARAIM support": ("satellite,ura_m G01,1.5 G02,2.5", read_support),
    "GIVE grid": ("lat,lon,givei 30,5,4 30,10,5 35,5,6 35,10,7", read_give_grid),
    "geometry": (DIRECTIONS, levels.read_geometry),
    "route": ("name,lat,lon Hill,46.5,9.25 Lake,47.5,8.75", load_route),
    "route of airports": ("name KJFK KORD KLAX", load_route),
    "fixes": (
        "ident,lat,lon ALPHA,47.5,9.25 BRAVO,47.25,10.5",
        lambda path: load_route("LSZH DCT ALPHA DCT BRAVO DCT LOWI", path),
    ),
    "snapshot": (DIRECTIONS, files.read_snapshot),
    "threats": ("bias,error_m 1,2 3,4", files.read_threats),
    "transients": ("time_s,statistic,error 0,0,0 1,0.5,0.7 2,1,1", files.read_transients),
}
WORDS = """
lat lon latitude min sec minutes hemisphere ns start end time date zone utc system prn slot unit units bias mask
horizon elev elevation az azimuth height alt ft km m deg rad offset scale sigma ura weight health healthy speed phase
name id code type notes country error give p_sat e epoch block signals variation
"""
# None of them is what a reader would assume without the column, so using one must show. {} is the row's number.
VALUES = ("1{}", "0.2{}", "-{}", "S", "W", "ft", "rad", "Galileo", "14:30", "2025-01-02", "false", "blue", "+05:00")


def outcome(read, path, rows):
    """The result as text, or None if the table is refused, and the warnings."""
    path.write_text("".join(",".join(row) + "\n" for row in rows), "utf-8")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        try:
            return repr(read(path)), [each.message for each in caught]
        except InputError:
            return None, []


def random_heading(rng):
    words = [*rng.sample(WORDS.split(), rng.choice([1, 1, 2])), "".join(rng.choices(string.ascii_lowercase, k=6))]
    heading = rng.choice("_ ").join(words[-1:] if rng.random() < 0.1 else words[:-1])
    return rng.choice([str, str, str.upper, str.title])(heading)


@pytest.mark.parametrize("kind", TABLES)
def test_a_random_extra_column_is_used_named_or_refused(kind, tmp_path):
    text, read = TABLES[kind]
    rng, path = random.Random(kind), tmp_path / "table.csv"
    rows = [line.replace("~", " ").split(",") for line in text.split()]
    clean, said = outcome(read, path, rows)
    assert clean is not None and not said and outcome(read, path, rows)[0] == clean
    dropped, named = [], 0
    for _ in range(200):
        heading, value, at = random_heading(rng), rng.choice(VALUES), rng.randrange(len(rows[0]) + 1)
        wider = [[*row[:at], value.format(number) if number else heading, *row[at:]] for number, row in enumerate(rows)]
        result, said = outcome(read, path, wider)
        if any(each.kind == "unused" and heading in each.subject.split(", ") for each in said):
            named += 1
        elif result == clean:
            dropped.append((heading, value, at))
    assert not dropped
    assert named >= 50, "most extra columns are harmless, and must not get the table refused"
