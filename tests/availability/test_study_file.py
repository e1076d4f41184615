import pytest

from gnssavail.availability import Phase, Scenario, Study, builtin_studies, load_study
from gnssavail.availability.screens import RaimFd
from gnssavail.inputs import InputError, InputWarning

STUDY = """\
# A comment
grid = "sites.csv"
duration = "3h"
mask_deg = 5
screens = ["arp-fdi", { name = "fde", label = "quiet", sigma_m = 10 }]
phases = ["npa"]

[screen.arp-fdi]
baro = true

[[scenarios]]
name = "all"

[[scenarios]]
name = "fewer"
without = ["A1"]

[sweep]
step = ["5m", "10m"]
"""


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "sites.csv").write_text("name,lat,lon\nHome,40,-100\n")
        (tmp_path / "my.toml").write_bytes(text.encode(encoding))
        return tmp_path / "my.toml"

    return save


def test_a_file_equals_the_same_study_in_python_however_it_was_saved(saved, tmp_path):
    loaded = load_study(saved(STUDY)).run()
    python = Study(
        grid=tmp_path / "sites.csv",
        duration="3h",
        mask_deg=5,
        screens=[{"name": "arp-fdi", "baro": True}, {"name": "fde", "label": "quiet", "sigma_m": 10}],
        phases="npa",
        scenarios=[Scenario(name="all"), Scenario(name="fewer", without="G01")],
        sweep={"step": ["5m", "10m"]},
    )
    assert loaded.summary.equals(python.run().summary)
    assert (loaded.name, len(loaded.summary)) == ("my", 8)
    assert set(loaded.manifest["checksums"]) == {str(tmp_path / "my.toml"), str(tmp_path / "sites.csv")}
    windows = STUDY.replace("mask_deg", "Mask-Deg").replace('"npa"', '"NPA"').replace("\n", "\r\n") + "\x1a"
    assert load_study(saved(windows, "utf-16")).run().summary.equals(loaded.summary)
    with pytest.warns(InputWarning, match="my.toml: the study file has changed"):
        assert load_study(loaded.folder).run().summary.equals(loaded.summary)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mask_deg", "mask", "my.toml: mask: unknown setting 'mask'. Did you mean 'mask_deg'"),
        ("= 5\n", "= 95\n", "my.toml: mask_deg: must be less than or equal to 90"),
        ("= 5\n", "= 7,5\n", "line 4: not valid TOML.*with a point"),
        ('"3h"', "3h", "line 3: not valid TOML.*in quotes"),
        ('"3h"', '"0s"', "my.toml: duration: must be a whole number of seconds"),
        ('["A1"]', '["A9"]', "my.toml: in entry 2 of scenarios, scenarios.without: unknown satellite 'A9'"),
        (
            'without = ["A1"]',
            'added = ["wass"]',
            "my.toml: in entry 2 of scenarios, scenarios.added: .*Did you mean 'waas'",
        ),
        ('"fewer"', '"all"', "my.toml: .*two scenarios are named"),
        ("baro =", "barro =", "my.toml: screen.arp-fdi.barro: .*Did you mean 'baro'"),
        ("[screen.arp-fdi]", "[screen.arp-fid]", "my.toml: .*unknown screen 'arp-fid'"),
        ('["npa"]', '["cat3"]', "my.toml: phases: the screen arp-fdi means nothing for the phase cat3"),
        ("sigma_m = 10", "sigma_m = -1", "my.toml: screens.sigma_m: must be greater than 0"),
        ('"10m"', '"soon"', "my.toml: sweep.step: 'soon' is not a duration"),
        ("step =", "stpe =", "my.toml: sweep.stpe: .*Did you mean 'step'"),
        ("sites.csv", "gone.csv", "gone.csv: cannot read"),
    ],
)
def test_a_bad_setting_names_its_file_and_key(saved, old, new, message):
    with pytest.raises(InputError, match=message):
        load_study(saved(STUDY.replace(old, new))).size()


def test_an_override_holds_everywhere_and_is_not_blamed_on_the_file(saved):
    study = load_study(saved(STUDY))
    with pytest.warns(InputWarning) as given:
        result = study.override(without="B1", step="30m", baro=False, screen={"quiet": {"sigma_m": 5}}).run()
    assert [(each.message.kind, each.message.subject) for each in given] == [
        ("overridden", "step"),
        ("overridden", "A1"),
    ]
    for scenario in result.manifest["scenarios"]:
        assert (scenario["without"], scenario["step_s"]) == (["G05"], 1800)
        assert [(each["settings"]["baro"], each["settings"]["sigma_m"]) for each in scenario["checks"]] == [
            (False, 33),
            (False, 5),
        ]
    with pytest.raises(InputError, match=r"^grid: unknown"):
        study.override(grid="conos").size()


def test_an_override_for_all_screens_beats_what_one_was_given():
    entry = {"name": "fde", "sigma_m": 10}
    scenarios = [Scenario(name="entry", screens=[entry]), Scenario(name="table", screen={"fde": {"sigma_m": 20}})]
    study = Study(grid="KDEN", duration="10m", phases="npa", screens="fde", scenarios=scenarios).override(sigma_m=5)
    assert [each.checks[0].settings["sigma_m"] for each in study.run().record.scenarios] == [5, 5]


def test_own_phases_and_limits():
    def phases(**settings):
        checks = Study(grid="KDEN", duration="10m", screens=RaimFd(), **settings).run().scenario()["checks"]
        return {each["phase"]: each["limits"]["hal_m"] for each in checks}

    assert phases(hal_m=100) == {"custom": 100}
    assert phases(phase={"mine": {"hal_m": 200}}) == phases(phases=Phase(name="mine", hal_m=200)) == {"mine": 200}
    assert phases(phases="npa,terminal", phase={"npa": {"hal_m": 500}}) == {"npa": 500, "terminal": 1852}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"screens": "gbas", "baro": True}, "none of the screens that run"),
        ({"screens": [RaimFd(), RaimFd(sigma_m=8)]}, "its own label"),
        ({"screen": "dop"}, "set screens"),
        ({"outages": "notices.txt"}, "Give a start"),
        ({"substitutes": {"optimal21": "x.csv"}}, "Did you mean 'optimal-21'"),
        ({"mask_deg": True}, "must be a number"),
    ],
)
def test_settings_that_could_mislead_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        Study(**settings).size()


def test_a_substitute_replaces_a_stand_in_and_keeps_its_sampling(saved, tmp_path):
    saved("")
    result = Study(grid="rtca", substitutes={"rtca": tmp_path / "sites.csv"}).run()
    assert (result.stand_ins, result.scenario()["step_s"], result.summary["samples"][0]) == ([], 1800, 48)


def test_every_built_in_study_has_a_description_and_plans():
    for name, description in builtin_studies().items():
        assert description and load_study(name).size().geometries > 0
    with pytest.raises(InputError, match="Did you mean 'volpe-conus'"):
        load_study("volpe")
