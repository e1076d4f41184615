"""Seeded damage: every parser gives a sound result or a clear error, and stays within its limits."""

import gzip
import random
import re
from contextlib import suppress

import numpy as np
import pytest

from gnssavail.almanacs import load_constellation, read_outages
from gnssavail.inputs import InputError
from gnssavail.inputs.xml import parse_xml

pytestmark = pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
ORBITS = ["yuma", "sem", "elements", "galileo", "agl", "tle", "rinex2", "rinex3", "rinex4", "glonass", "sp3"]
ORBITS += ["agp", "trimble", "omm-json", "omm-kvn", "omm-xml", "omm-csv"]
NOTICES = ["nanu", "sof", "advisory", "table"]
ODD = ["", "0", "-1", "nan", "inf", "1e308", "1e-320", "9" * 30, "9999", "366", "²", "٣", "x", "-", ".", '"', "1E+29"]


def damaged(text, chance):
    lines = text.split("\n")
    row, place = chance.randrange(len(lines)), chance.randrange(len(text))
    match chance.randrange(7):
        case 0:
            return text[:place] + chance.choice("0189 -.eE\n<>,:*#é") + text[place + 1 :]
        case 1:
            return text[:place] + text[place + chance.randint(1, 40) :]
        case 2:
            return "\n".join(lines[:row] + lines[row + 1 :])
        case 3:
            return "\n".join([*lines[:row], chance.choice(lines), *lines[row:]])
        case _:
            found = chance.choice(list(re.finditer(r"-?[\d.]+(E[+-]\d+)?", text)))
            return text[: found.start()] + chance.choice(ODD).rjust(len(found[0])) + text[found.end() :]


@pytest.mark.parametrize("kind", ORBITS + NOTICES)
def test_damage_gives_a_sound_result_or_a_clear_error(samples, kind):
    text, chance, noticed = (samples.orbit_files() | samples.notice_files())[kind], random.Random(kind), 0
    times_s = samples.midnight_gps_s + np.array([0, 1000.0, 9000])
    for _ in range(80):
        path = samples.save(damaged(text, chance), "damaged.txt")
        try:
            if kind in NOTICES:
                assert all(each.end is None or each.start < each.end for each in read_outages(path))
                continue
            sky = load_constellation(path, samples.at)
        except InputError as error:
            assert error.file == path and len(str(error)) < 700
            noticed += 1
            continue
        radii_m = np.linalg.norm(sky.positions_m(times_s)[sky.usable(times_s)], axis=1)
        assert ((radii_m > 6.3e6) & (radii_m < 3e8)).all()
        assert all(sky.remarks(times_s))
        noticed += any(each.kind == "skipped-record" for each in sky.warnings(times_s))
    assert 10 < noticed < 80


@pytest.mark.parametrize("kind", ORBITS)
def test_a_cut_file_never_gives_a_wrong_orbit(samples, kind):
    """A cut between records leaves a shorter file that is valid. Any other is refused, or loses nothing of use."""
    text = samples.orbit_files()[kind]
    times_s = samples.midnight_gps_s + np.array([0, 1800.0])
    whole = load_constellation(samples.save(text), samples.at)
    truth_m = dict(zip(whole.names, whole.positions_m(times_s).swapaxes(0, 1), strict=True))
    for length in {*range(1, len(text), len(text) // 60), *range(len(text) - 45, len(text))}:
        with suppress(InputError):
            sky = load_constellation(samples.save(text[:length], "cut.txt"), samples.at)
            for name, positions_m in zip(sky.names, sky.positions_m(times_s).swapaxes(0, 1), strict=True):
                assert not (np.abs(positions_m - truth_m[name]) > 20).any(), text[:length][-100:]
            if kind == "sp3" and "EOF" not in text[:length]:
                assert sky.warnings([])[0].kind in ("cut-file", "no-end-mark")


@pytest.mark.parametrize("kind", NOTICES[:3])
def test_a_cut_notice_never_shortens_an_outage(samples, kind):
    text = samples.notice_files()[kind]
    whole = {(each.satellite, each.start, each.end) for each in read_outages(samples.save(text))}
    second = text.find("NOTICE", 1) + 3
    for length in range(1, len(text), 3):
        with suppress(InputError):
            found = {
                (each.satellite, each.start, each.end) for each in read_outages(samples.save(text[:length], "cut"))
            }
            assert found == whole or (found and found < whole and length < second), text[:length][-100:]


def test_xml_entities_and_nesting_are_refused(samples):
    secret = samples.save("secret")
    for declaration in ('<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">', f'<!ENTITY b SYSTEM "file://{secret}">'):
        for root in ("signalData", "omm"):
            with pytest.raises(InputError) as caught:
                load_constellation(samples.save(f"<!DOCTYPE x [{declaration}]><{root}>&b;</{root}>"), samples.at)
            assert caught.value.kind == "xml-entities"
        with pytest.raises(InputError, match="entities") as caught:
            read_outages(samples.save(f"<!DOCTYPE x [{declaration}]><GPSISFILE>&b;</GPSISFILE>"))
        assert (caught.value.kind, caught.value.line) == ("damaged", 1)
    defaults = f'<!DOCTYPE x [<!ATTLIST a b CDATA "{"b" * 10_000}">]><omm>{"<a/>" * 2000}</omm>'
    assert not any(each.attrib for each in parse_xml(defaults, "a.xml").iter())
    with pytest.raises(InputError):
        load_constellation(samples.save("<omm>" * 1000 + "</omm>" * 1000), samples.at)
    with pytest.raises(InputError, match="nested") as caught:
        load_constellation(samples.save('{"MEAN_MOTION":' + "[" * 100_000), samples.at)
    assert caught.value.kind == "damaged"


def test_decompression_and_size_are_bounded(samples):
    bomb = samples.save(gzip.compress(b" " * 2**20) * 100)
    for read in (read_outages, lambda path: load_constellation(path, samples.at)):
        with pytest.raises(InputError) as caught:
            read(bomb)
        assert caught.value.kind == "too-large"
    with pytest.raises(InputError) as caught:
        load_constellation(samples.save(gzip.compress(samples.yuma().encode())[:-20]), samples.at)
    assert caught.value.kind == "damaged"
    with pytest.raises(InputError, match="1,500,000") as caught:
        load_constellation(samples.save(samples.yuma() + "\n" * 2_000_000), samples.at)
    assert caught.value.kind == "too-large"
