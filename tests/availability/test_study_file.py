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
    with pytest.warns(InputWarning, match=r"my\.toml") as given:
        assert load_study(loaded.folder).run().summary.equals(loaded.summary)
    assert "changed-input" in [each.message.kind for each in given]


@pytest.mark.parametrize(
    ("old", "new", "subject", "named"),
    [
        ("mask_deg", "mask", "mask", "'mask_deg'"),
        ("= 5\n", "= 95\n", "mask_deg", "90"),
        ('"3h"', '"0s"', "duration", "seconds"),
        ('["A1"]', '["A9"]', "scenarios.without", "entry 2.*'A9'"),
        ('without = ["A1"]', 'added = ["wass"]', "scenarios.added", "entry 2.*'waas'"),
        ('"fewer"', '"all"', "scenarios.name", "two scenarios"),
        ("baro =", "barro =", "screen.arp-fdi.barro", "'baro'"),
        ("[screen.arp-fdi]", "[screen.arp-fid]", "screen.arp-fid", "'arp-fid'"),
        ('["npa"]', '["cat3"]', "phases", "arp-fdi.*cat3"),
        ("sigma_m = 10", "sigma_m = -1", "screens.sigma_m", "greater than 0"),
        ('"10m"', '"soon"', "sweep.step", "'soon'"),
        ("step =", "stpe =", "sweep.stpe", "'step'"),
    ],
)
def test_a_bad_setting_names_its_file_and_key(saved, old, new, subject, named):
    with pytest.raises(InputError, match=named) as caught:
        load_study(saved(STUDY.replace(old, new))).size()
    assert (caught.value.kind, caught.value.subject) == ("setting", subject)
    assert caught.value.file.endswith("my.toml") and subject in caught.value.cause


@pytest.mark.parametrize(
    ("old", "new", "line", "remedy"), [("= 5\n", "= 7,5\n", 4, "point"), ('"3h"', "3h", 3, "quotes")]
)
def test_a_line_that_is_not_toml_is_named_with_its_remedy(saved, old, new, line, remedy):
    with pytest.raises(InputError, match=remedy) as caught:
        load_study(saved(STUDY.replace(old, new)))
    assert (caught.value.kind, caught.value.line) == ("syntax", line)


def test_a_missing_input_is_blamed_on_its_own_file(saved):
    with pytest.raises(InputError) as caught:
        load_study(saved(STUDY.replace("sites.csv", "gone.csv"))).size()
    assert caught.value.kind == "unreadable" and caught.value.file.endswith("gone.csv")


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
    with pytest.raises(InputError) as caught:
        study.override(grid="conos").size()
    assert (caught.value.kind, caught.value.subject) == ("setting", "grid")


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
    ("settings", "subject", "message"),
    [
        ({"screens": "gbas", "baro": True}, "baro", "none of the screens that run"),
        ({"screens": [RaimFd(), RaimFd(sigma_m=8)]}, "screens", "its own label"),
        ({"screen": "dop"}, "screen", "set screens"),
        ({"outages": "notices.txt"}, "outages", "Give a start"),
        ({"substitutes": {"optimal21": "x.csv"}}, "substitutes", "Did you mean 'optimal-21'"),
        ({"mask_deg": True}, "mask_deg", "must be a number"),
    ],
)
def test_settings_that_could_mislead_are_refused(settings, subject, message):
    with pytest.raises(InputError, match=message) as caught:
        Study(**settings).size()
    assert (caught.value.kind, caught.value.subject) == ("setting", subject)


def test_a_substitute_replaces_a_stand_in_and_keeps_its_sampling(saved, tmp_path):
    saved("")
    result = Study(grid="rtca", substitutes={"rtca": tmp_path / "sites.csv"}).run()
    assert (result.stand_ins, result.scenario()["step_s"], result.summary["samples"][0]) == ([], 1800, 48)


def test_every_built_in_study_has_a_description_and_plans():
    for name, description in builtin_studies().items():
        assert description and load_study(name).size().geometries > 0
    with pytest.raises(InputError, match="volpe-conus") as caught:
        load_study("volpe")
    assert caught.value.kind == "unknown-name"
