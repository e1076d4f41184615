import bz2
import gzip
import hashlib
import lzma
from datetime import UTC, datetime

import ncompress
import pytest

from gnssavail.inputs import (
    Column,
    InputError,
    InputWarning,
    check_output,
    files_in,
    files_read,
    format_duration,
    has_time_of_day,
    parse_duration_s,
    parse_span_s,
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
    [
        "2025-03-14T14:00Z",
        "2025-03-14 09:00-05:00",
        "2025-03-14 04:00 -10:00",
        "20250314T090000-0500",
        "14 Mar 2025 2:00 PM",
        "Fri, March 14th, 2025 at 2 p.m.",
        "14.03.2025 14.00",
        "3/14/2025 16:00 UTC+2",
        "14MAR2025 1400Z",
        "2025-03-14 02:00 UTC-12",
    ],
)
def test_times(text):
    assert parse_time(text) == datetime(2025, 3, 14, 14, tzinfo=UTC) and has_time_of_day(text)


def test_a_day_begins_with_its_date_and_ends_at_24():
    for text in ("20250314", "14 March 2025", "2025/3/14"):
        assert parse_time(text) == parse_time("2025-03-13 24:00") and not has_time_of_day(text)


@pytest.mark.parametrize(
    "text",
    [
        *("01/02/2025", "3/14/25", "March 2025", "2025-02-30", "1900-01-01", "x", "2025-03-14+02:00"),
        *("2025-03-14 14:00 EST", "2025-03-14T14.5", "2025-03-14 25:00", "2025-03-14 13:00 PM"),
        *("2025-03-14 1400-1600", "2025-03-14 08:00-10:00", "2025-03-14 2200-0200", "2025-03-14/2025-03-15"),
    ],
)
def test_times_that_cannot_be_trusted(text):
    with pytest.raises(InputError) as error:
        parse_time(text)
    assert error.value.kind == "bad-time"


def test_a_number_that_can_be_read_two_ways_follows_the_rest_of_the_file():
    assert parse_table("name;size\na;1,234\nb;0,5\n", "f", COLUMNS)[0].number("size_m") == 1.234
    with pytest.raises(InputError, match="thousands") as caught:
        parse_table('name,size\na,"1,234"\nb,0.5\n', "f", COLUMNS)[0].number("size_m")
    assert (caught.value.kind, caught.value.line) == ("bad-number", 2)


def test_a_misspelt_optional_column_is_not_passed_over_in_silence():
    with pytest.warns(InputWarning, match="p_sat") as given:
        parse_table("name,size,p_sta\na,1,0.1\n", "f", COLUMNS)
    assert ("unused", "p_sta", 1) in [(each.message.kind, each.message.subject, each.message.line) for each in given]


@pytest.mark.parametrize(
    ("text", "kind", "subject", "line"),
    [
        ('name,size\na,1\n"b,2\n', "bad-row", None, 3),
        ("name,size\na,1,5\n", "bad-row", None, 2),
        ("name,size,size_m\na,1,1\n", "two-columns", "size_m", 1),
        ("name,size\n", "empty", None, 1),
    ],
)
def test_bad_tables(text, kind, subject, line):
    with pytest.raises(InputError) as caught:
        parse_table(text, "f", COLUMNS)
    assert (caught.value.kind, caught.value.subject, caught.value.line) == (kind, subject, line)


def test_unpacking_is_bounded_and_checksums_are_of_the_file(tmp_path):
    path = tmp_path / "a.gz"
    path.write_bytes(gzip.compress(b"x" * 100_000))
    with files_read() as checksums:
        assert len(read_text(path)) == 100_000
    assert checksums == {str(path): hashlib.sha256(path.read_bytes()).hexdigest()}
    with pytest.raises(InputError) as caught:
        read_text(path, 10_000)
    assert caught.value.kind == "too-large"


def test_a_file_is_not_replaced_unless_asked(tmp_path):
    path = write_atomically(tmp_path / "a", "old")
    with pytest.raises(InputError) as caught:
        write_atomically(path, "new", overwrite=False)
    assert caught.value.kind == "exists"
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


def test_an_input_is_never_replaced_under_any_name(tmp_path):
    path = write_atomically(tmp_path / "a", "old")
    (tmp_path / "link").hardlink_to(path)
    with pytest.raises(InputError) as named:
        check_output(tmp_path / "link", overwrite=True, inputs=[None, "gps-24", path])
    with files_read(), pytest.raises(InputError) as read:
        write_atomically(tmp_path / "link", read_text(path) + "new")
    assert (named.value.kind, read.value.kind, path.read_text()) == ("is-input", "is-input", "old")


@pytest.mark.parametrize("value", ["24", " 86400 ", "1.5", 24, 120.0])
def test_a_span_without_a_unit_is_refused(value):
    with pytest.raises(InputError) as error:
        parse_span_s(value)
    assert error.value.kind == "no-unit"
    assert [parse_span_s(each) for each in ("24s", "0", 3600)] == [24, 0, 3600]


@pytest.mark.filterwarnings("ignore::gnssavail.inputs.InputWarning")
@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress, ncompress.compress])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_text_however_it_was_saved(tmp_path, encoding, pack):
    for text in ("name;lat\n€;-17.4\n", "name\nKraków\n", "lat\n40°38'N\n"):
        (tmp_path / "a.gz").write_bytes(pack(text.replace("\n", "\r\n").encode(encoding)))
        assert read_text(tmp_path / "a.gz") == text


@pytest.mark.parametrize(
    ("content", "kind"),
    [
        (gzip.compress(bytes(range(256)) * 9)[:-20], "damaged"),
        (bytes(range(256)), "not-text"),
        (b"PK\x03\x04cut", "unknown-format"),
        (b" \r\n\x1a", "empty"),
        (b"", "empty"),
    ],
)
def test_a_file_that_holds_no_text(tmp_path, content, kind):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError) as error:
        read_text(tmp_path / "a")
    assert error.value.kind == kind


@pytest.mark.parametrize("text", ["name;size, m\na;1,5\nb;2,5", "size (m; rough),name\n1.5,a\n2.5,b"])
def test_a_heading_may_hold_another_delimiter(text):
    columns = (Column("name"), Column("size_m", ("size", "size_m_rough")))
    assert [row.number("size_m") for row in parse_table(text, "f", columns)] == [1.5, 2.5]


def test_a_folder_or_a_pattern_stands_for_its_visible_files(tmp_path):
    folder = tmp_path / "[2025]"
    (folder / "old").mkdir(parents=True)
    for name in ("b.alm", "a.ALM", "._a.alm", "notes.txt", "old/c.alm"):
        (folder / name).touch()
    assert files_in(folder, (".alm",)) == [str(folder / "a.ALM"), str(folder / "b.alm")]
    assert files_in(tmp_path / "**" / "[bc].alm") == [str(folder / "b.alm"), str(folder / "old" / "c.alm")]
    assert files_in("gps-24") == ["gps-24"]
    with pytest.raises(InputError) as error:
        files_in(tmp_path / "*.tif")
    assert error.value.kind == "no-files"


@pytest.mark.parametrize(("encoding", "name"), [("cp850", "Zürich"), ("cp1250", "Šťáhlavy"), ("shift_jis", "東京、")])
def test_a_code_page_with_bytes_that_windows_1252_lacks_garbles_only_the_names(tmp_path, encoding, name):
    (tmp_path / "a.csv").write_bytes(f"name,size_m\n{name},47.5\n".encode(encoding))
    with pytest.warns(InputWarning) as caught:
        assert read_text(tmp_path / "a.csv").endswith(",47.5\n")
    assert [each.message.kind for each in caught] == ["encoding"]
