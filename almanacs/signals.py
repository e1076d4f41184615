"""Which frequency bands each satellite sends. A dual-frequency receiver can use only those with both L1 and L5."""

import os
import re
from collections.abc import Container, Iterable

from ..inputs import Column, InputError, Row, read_table
from ..inputs.errors import PathLike, quoted, unknown
from .names import MAX_SATELLITES, TRUTH

Bands = frozenset[str]

BANDS = ("L1", "L2", "L5", "E5b", "E6")
ALL_BANDS: Bands = frozenset(BANDS)
WITHOUT_L5: Bands = frozenset({"L1", "L2"})
WITH_L5: Bands = WITHOUT_L5 | {"L5"}
L1_AND_L5: Bands = frozenset({"L1", "L5"})
BEIDOU_WITHOUT_B2A: Bands = frozenset({"L1", "E5b", "E6"})
# Every satellite of these systems that is in service was built to send these.
OF_SYSTEM: dict[str, Bands] = {"E": L1_AND_L5 | {"E5b", "E6"}, "J": WITH_L5 | {"E6"}}
# No GLONASS satellite in service has a signal on L5.
OF_SYSTEM["R"] = WITHOUT_L5
# The messages of RINEX 4 that only a satellite with L5 sends. GPS's CNV2 is on L1C, which came after L5, while its CNAV
# is on L2C too. BeiDou's CNV1 and CNV2 are on B1C and B2a, which came together.
OF_MESSAGE: dict[tuple[str, ...], Bands] = {("G", "CNV2"): WITH_L5}
OF_MESSAGE |= dict.fromkeys((("C", "CNV1"), ("C", "CNV2")), BEIDOU_WITHOUT_B2A | {"L5"})

# Each system has its own names for the signals in a band. E5 is Galileo's wide signal, which spans two.
_SIGNALS = {
    "L1": ("L1", "L1CA", "L1C", "L1CB", "L1P", "E1", "E1B", "E1C", "E1BC", "B1", "B1I", "B1C", "G1", "L1OF", "L1OC"),
    "L2": ("L2", "L2C", "L2P", "G2", "L2OF", "L2OC"),
    "L5": ("L5", "L5I", "L5Q", "E5A", "E5", "B2A"),
    "E5b": ("E5B", "E5", "B2B", "B2I", "L3", "G3", "L3OC"),
    "E6": ("E6", "L6", "B3", "B3I"),
}
# GPS's blocks, with their space vehicle numbers. L5 came with Block IIF.
BLOCKS: dict[str, Container[int]] = {
    "I": range(1, 12),
    "II": range(13, 22),
    "IIA": range(22, 41),
    "IIR": (41, 42, 43, 44, 45, 46, 47, 51, 54, 56, 59, 60, 61),
    "IIR-M": (48, 49, 50, 52, 53, 55, 57, 58),
    "IIF": range(62, 74),
    "III": range(74, 84),
    "IIIF": (),
}
_BLOCK_SPELLINGS = {name.replace("-", ""): name for name in BLOCKS} | {"IIRA": "IIR", "IIRB": "IIR", "IIIA": "III"}
# SEM's code 1 is shared by Blocks II, IIA and IIR, so only the SVN tells those apart.
_BLOCK_OF_SEM_CODE = {2: "IIR-M", 3: "IIF", 4: "III", 5: "IIIF"}
COLUMNS = (
    Column("satellite", ("sat", "sv", "svid", "prn", "slot", "name")),
    Column("signals", ("signal", "bands", "band", "frequencies"), False),
    Column("l5", ("has_l5", "l5_capable", "e5a", "dual_frequency"), False),
    Column("block", ("gps_block",), False),
)


def of_sem_configuration(code: int) -> tuple[Bands | None, str | None]:
    """The bands and the block in a SEM almanac's configuration code. Its top bit is anti-spoofing."""
    kind = code & 7 if code < 16 else 0
    if kind == 1:
        return WITHOUT_L5, None
    block = _BLOCK_OF_SEM_CODE.get(kind)
    return (of_gps_block(block) if block else None), block


def gps_block(text: str) -> str | None:
    """`IIR-M` for `Block IIRM` or `BIIR-M`; None if there is no such block."""
    return _BLOCK_SPELLINGS.get(re.sub(r"^(GPS)?(BLOCK|B)?", "", re.sub(r"[\W_]", "", text.upper())))


def block_of_svn(svn: int) -> str | None:
    return next((block for block, svns in BLOCKS.items() if svn in svns), None)


def of_gps_block(block: str) -> Bands:
    return WITH_L5 if block in ("IIF", "III", "IIIF") else WITHOUT_L5


def block_in(row: Row) -> str | None:
    """What a row's column `block` says."""
    if not row.has("block"):
        return None
    if (block := gps_block(row.text("block"))) is None:
        raise InputError(unknown("GPS block", row.text("block"), BLOCKS), row.path, row.line, kind="unknown-name")
    return block


def parse_bands(signals: str | Iterable[str]) -> Bands:
    """The bands in text such as `L1 L5`, `L1C/A+L2C` or `E1, E5a`, or in a list of such names."""
    text = signals if isinstance(signals, str) else " ".join(signals)
    words = re.findall(r"[^\s,;+/|&]+", re.sub(r" ?C/([AB])\b", r"C\1", text.upper()).replace("-", ""))
    bands: set[str] = set()
    for word in (each for each in words if each != "AND"):
        found = [band for band, names in _SIGNALS.items() if word in (*names, "ALL")]
        if not found:
            raise InputError(unknown("signal", word, [*BANDS, "E1", "E5a", "all"]), kind="unknown-name", subject=word)
        bands.update(found)
    if not bands:
        raise InputError("no signal is named. Write them like L1 L5.", kind="bad-signals")
    return frozenset(bands)


def read_signals(path: PathLike) -> dict[str, Bands]:
    """Read your own list of the signals that satellites send, for `Constellation.with_signals`.

    Args:
        path: A table with the column `satellite`, and one of `signals` (such as `L1 L5` or `E1+E5a`), `l5` (yes or
            no) and `block` (a GPS block such as `IIF`). If it has several of these, they must agree about L5.

    Returns:
        The bands of each satellite, under the name that the file gives it. Galileo's E5a and BeiDou's B2a share
        GPS's L5 frequency, so they count as `L5`.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("signals.csv").write_text("satellite,signals\\nG02,L1 L2\\nE11,E1+E5a\\n")
        >>> {name: sorted(bands) for name, bands in read_signals("signals.csv").items()}
        {'G02': ['L1', 'L2'], 'E11': ['L1', 'L5']}
    """
    return read_signals_and_blocks(path)[0]


def read_signals_and_blocks(path: PathLike) -> tuple[dict[str, Bands], dict[str, str]]:
    table: dict[str, Bands] = {}
    blocks: dict[str, str] = {}
    for row in read_table(os.fspath(path), COLUMNS, MAX_SATELLITES):
        name, bands = row.text("satellite"), bands_in(row)
        if bands is None:
            raise row.error(f"the row of {quoted(name)} needs a value in one of the columns signals, l5 and block")
        if table.setdefault(name, bands) != bands:
            raise row.error(f"{quoted(name)} is given twice, with different signals")
        if block := block_in(row):
            blocks[name] = block
    return table, blocks


def bands_in(row: Row) -> Bands | None:
    """What a row's columns `signals`, `block` and `l5` say, or None if they are all empty."""
    found: list[Bands] = []
    try:
        if row.has("signals"):
            found.append(parse_bands(row.text("signals")))
        if block := block_in(row):
            found.append(of_gps_block(block))
        if row.has("l5"):
            if (has_l5 := TRUTH.get(row.text("l5").casefold())) is None:
                raise InputError(f"l5 must be yes or no, not {quoted(row.text('l5'))}", kind="bad-signals")
            found.append(L1_AND_L5 if has_l5 else frozenset({"L1"}))
    except InputError as error:
        raise error.at(row.path, row.line) from None
    if len({"L5" in each for each in found}) > 1:
        raise row.error("the columns of this row disagree about whether the satellite sends L5")
    return found[0] if found else None
