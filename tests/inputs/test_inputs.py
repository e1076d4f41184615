import gzip
import hashlib
from datetime import UTC, datetime

import pytest

from gnssavail.inputs import (
    Column,
    InputError,
    InputWarning,
    files_read,
    format_duration,
    parse_duration_s,
    parse_table,
    parse_time,
    read_text,
    write_atomically,
)

COLUMNS = (Column("name"), Column("size_m", ("size",)), Column("p_sat", required=False))


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("24h", 86400), ("1h30m", 5400), ("90 s", 90), ("2 days", 172800), ("01:30:00", 5400), (60, 60)],
)
def test_durations(text, seconds):
    assert parse_duration_s(text) == seconds == parse_duration_s(format_duration(seconds))


@pytest.mark.parametrize("text", ["", "5 fortnights", "nan", "1e999", "5ms"])
def test_bad_durations(text):
    with pytest.raises(InputError):
        parse_duration_s(text)


@pytest.mark.parametrize(
    "text",
    ["2025-03-14T14:00Z", "2025-03-14 09:00-05:00", "14 Mar 2025 2:00 PM", "14.03.2025 14:00", "3/14/2025 16:00 UTC+2"],
)
def test_times(text):
    assert parse_time(text) == datetime(2025, 3, 14, 14, tzinfo=UTC)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("01/02/2025", "more than one way"),
        ("2025-03-14 14:00 EST", "time zone"),
        ("1900-01-01", "outside"),
        ("x", "not a"),
    ],
)
def test_times_that_cannot_be_trusted(text, message):
    with pytest.raises(InputError, match=message):
        parse_time(text)


def test_a_number_that_can_be_read_two_ways_follows_the_rest_of_the_file():
    assert parse_table("name;size\na;1,234\nb;0,5\n", "f", COLUMNS)[0].number("size_m") == 1.234
    with pytest.raises(InputError, match="decimal mark or a thousands separator"):
        parse_table('name,size\na,"1,234"\nb,0.5\n', "f", COLUMNS)[0].number("size_m")


def test_a_misspelt_optional_column_is_not_passed_over_in_silence():
    with pytest.warns(InputWarning, match="'p_sta' is not used. Did you mean p_sat"):
        parse_table("name,size,p_sta\na,1,0.1\n", "f", COLUMNS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name,size\na,1\n"b,2\n', "line 3: a quote"),
        ("name,size\na,1,5\n", "line 2: 3 values"),
        ("name,size,size_m\na,1,1\n", "two columns"),
        ("name,size\n", "no rows"),
    ],
)
def test_bad_tables(text, message):
    with pytest.raises(InputError, match=message):
        parse_table(text, "f", COLUMNS)


def test_unpacking_is_bounded_and_checksums_are_of_the_file(tmp_path):
    path = tmp_path / "a.gz"
    path.write_bytes(gzip.compress(b"x" * 100_000))
    with files_read() as checksums:
        assert len(read_text(path)) == 100_000
    assert checksums == {str(path): hashlib.sha256(path.read_bytes()).hexdigest()}
    with pytest.raises(InputError, match="limit"):
        read_text(path, 10_000)


def test_a_file_is_not_replaced_unless_asked(tmp_path):
    path = write_atomically(tmp_path / "a", "old")
    with pytest.raises(InputError, match="exists"):
        write_atomically(path, "new", overwrite=False)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
