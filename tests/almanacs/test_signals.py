"""Which satellites send L5. The oracles are IS-GPS-200's configuration codes and the blocks: L5 began with IIF."""

import pytest

from gnssavail.almanacs import load_constellation, write_elements, write_yuma
from gnssavail.inputs import InputError, InputWarning


def load(samples, *texts):
    return load_constellation([samples.save(each) for each in texts], samples.at)


def has_l5(sky):
    return [None if each is None else "L5" in each for each in sky.roster().signals]


@pytest.mark.parametrize(
    ("code", "l5"), [(1, False), (9, False), (10, False), (3, True), (11, True), (12, True), (0, None), (15, None)]
)
def test_a_sem_almanac_says_in_its_configuration_code(samples, code, l5):
    assert has_l5(load(samples, samples.sem((1,)).replace("\n11\n", f"\n{code}\n"))) == [l5]


@pytest.mark.parametrize(
    ("title", "l5"),
    [
        ("GPS BIIR-2  (PRN 13)", False),
        ("GPS BIIRM-1 (PRN 17)", False),
        ("GPS BIIF-1  (PRN 25)", True),
        ("GPS BIII-1  (PRN 04)", True),
        ("NAVSTAR 43 (USA 132)", None),
        ("BEIDOU-2 M3 (C11)", False),
        ("BEIDOU-3 M1 (C19)", True),
        ("GSAT0101 (PRN E11)", True),
    ],
)
def test_an_element_set_says_in_its_title(samples, title, l5):
    assert has_l5(load(samples, samples.tle(title))) == [l5]


@pytest.mark.parametrize(("message", "l5"), [("CNV2", True), ("CNAV", None)])
def test_rinex_4_says_by_the_messages_that_were_received(samples, message, l5):
    """CNV2 is on L1C, which came after L5. CNAV is on L2C too, so it proves nothing."""
    record = samples.ephemeris(version=4)
    assert has_l5(load(samples, samples.rinex(record, record.replace("LNAV", message), version=4))) == [l5]


def test_a_file_that_says_informs_one_that_does_not(samples):
    sem = samples.sem((1, 2)).replace("\n11\n", "\n9\n", 1)
    assert has_l5(load(samples, samples.yuma())) == [None] * 3
    assert has_l5(load(samples, samples.rinex(), sem)) == [False, True, None]
    assert all(has_l5(load_constellation(["gps-24", "glonass-24"], samples.at)))


@pytest.mark.parametrize(
    "table",
    ["satellite,signals\nG01,L1 C/A+L2C\nG02,L1/L5\n", "PRN;L5\n1;no\n2;yes\n", "sv,block\nG1,IIR-M\nG2,Block IIF\n"],
)
def test_the_users_list_overrides_the_file(samples, table):
    assert has_l5(load(samples, samples.sem()).with_signals(samples.save(table))) == [False, True, True]


def test_a_list_that_cannot_be_used_is_refused_or_named(samples):
    sky = load(samples, samples.yuma())
    for table, kind, subject in (
        ("sat,signals\nG1,L9\n", "unknown-name", "L9"),
        ("sat,l5,block\nG1,yes,IIR\n", "bad-row", None),
    ):
        with pytest.raises(InputError) as caught:
            sky.with_signals(samples.save(table))
        assert (caught.value.kind, caught.value.subject, caught.value.line) == (kind, subject, 2)
    with pytest.warns(InputWarning) as given:
        sky.with_signals({"G09": "L1"})
    assert ("signals-not-applied", "G09") in [(each.message.kind, each.message.subject) for each in given]


def test_what_if_these_too_had_l5(samples):
    sky = load(samples, samples.sem().replace("\n11\n", "\n9\n"))
    assert has_l5(sky.with_l5("g2")) == [False, True, False] and all(has_l5(sky.with_l5("all")))


def test_an_export_keeps_the_signals_or_says_that_it_cannot(samples):
    sky = load(samples, samples.sem().replace("\n11\n", "\n9\n", 1))
    path = write_elements(sky, samples.folder / "sky.csv")
    assert has_l5(load_constellation(path, samples.at)) == [False, True, True]
    with pytest.warns(InputWarning) as given:
        write_yuma(sky, samples.folder / "sky.alm")
    assert ("not-written", "G01") in [(each.message.kind, each.message.subject) for each in given]


@pytest.mark.parametrize(("weeks", "l5"), [(0, True), (-4, True), (-5, None), (-290, None), (60, None)])
def test_a_sem_almanac_vouches_for_l5_only_around_its_own_date(samples, weeks, l5):
    yuma = samples.yuma((1,), week=299 + weeks)
    assert has_l5(load(samples, samples.sem((1,)), yuma)) == [l5]
    assert has_l5(load(samples, samples.sem((1,)).replace("\n11\n", "\n9\n"), yuma)) == [False]
