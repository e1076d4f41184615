"""Options that all commands share."""

import pytest

from gnssavail.cli.options import parse_settings
from gnssavail.inputs import InputError


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ("run --grid KJFK --grid KLAX", "write --grid KJFK,KLAX"),
        ("run --mask=5 --mask 10", "'5' and '10'"),
        ("run --baro --no-baro", "--baro and --no-baro"),
        ("predict KJFK --duration 1h --duration 2h", "'1h' and '2h'"),
    ],
)
def test_a_second_value_for_an_option_is_refused(cli, options, said):
    answer = cli(*options.split())
    assert answer.code == 2 and said in answer.err


@pytest.mark.parametrize("pairs", [("mask_deg=5", "Mask-Deg=9"), ("screen=1", "screen.fde.x=2")])
def test_a_second_value_for_a_setting_is_refused(pairs):
    with pytest.raises(InputError) as error:
        parse_settings(pairs)
    assert error.value.kind == "repeated"


def test_a_sweep_is_a_list_and_keeps_its_numbers():
    pairs = ("sweep.mask_deg=2,7.5", "sweep.baro=false, True", "sweep.without=A1,B2", "grid=40,5", "grid=40,5")
    sweep = {"mask_deg": [2, 7.5], "baro": [False, True], "without": ["A1", "B2"]}
    assert parse_settings(pairs) == {"sweep": sweep, "grid": "40,5"}
