"""Why a satellite is dropped or a sample is out."""

from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.int8]


class Reason(IntEnum):
    """A code that arrays can hold. Its `words` are the reason as tables show it, and its `detail` says more."""

    words: str
    detail: str

    def __new__(cls, words: str, detail: str = "") -> "Reason":
        code = len(cls.__members__)
        member = int.__new__(cls, code)
        member._value_, member.words, member.detail = code, words, detail
        return member

    NONE = ""
    # Missing from the files, which says nothing about the system.
    OUTSIDE_LOG = "outside the log"
    LOG_STARTING = "start of the log", "a receiver is still collecting its first set of messages"
    GAP = "gap in the log", "four or more messages in a row are missing"
    OUTSIDE_ORBITS = "outside the orbit file"
    NO_EPHEMERIS = "no matching ephemeris", "the orbit file has none with the IODE of the long-term correction"
    # The whole service.
    NO_GEO = "no GEO", "the GEO is too low, hidden or out of service"
    OUTSIDE_REGION = "outside the region", "the system gives no service here"
    TYPE_0 = "type 0", "the GEO said not to use it for safety, as a system under test does"
    # One satellite.
    NOT_GPS = "not corrected", "only GPS satellites are used for ranging"
    NOT_AUGMENTED = "not corrected", "the system does not augment it"
    TOO_LOW = "too low", "it is under 5 degrees"
    NO_AIRBORNE_MODEL = "too low", "the airborne model does not reach its elevation"
    UNHEALTHY = "unhealthy", "GPS or a notice says not to use it"
    NOT_IN_MASK = "not monitored", "it is not in the PRN mask"
    NOT_COVERED = "not monitored", "no UDREI or DFREI is given for it"
    FEW_STATIONS = "not monitored", "too few stations see it well"
    ONE_FREQUENCY = "one frequency", "it does not send both L1 and L5"
    NOT_MONITORED = "not monitored", "its UDREI is 14"
    DO_NOT_USE = "do not use", "its UDREI is 15"
    LARGE_UDRE = "UDRE too large", "a precision approach needs a UDREI under 12"
    AWAITING_MASK = "not yet received", "PRN mask (type 1)"
    AWAITING_UDREI = "not yet received", "UDREI"
    AWAITING_FAST = "not yet received", "two fast corrections"
    AWAITING_LONG_TERM = "not yet received", "long-term correction"
    AWAITING_COVARIANCE = "not yet received", "covariance (type 28)"
    AWAITING_FACTORS = "not yet received", "degradation factors (type 7)"
    AWAITING_PARAMETERS = "not yet received", "degradation parameters (type 10)"
    OLD_MASK = "timed out", "PRN mask (type 1)"
    OLD_UDREI = "timed out", "UDREI"
    OLD_FAST = "timed out", "fast correction"
    OLD_RANGE_RATE = "timed out", "range rate, from the last two fast corrections"
    OLD_LONG_TERM = "timed out", "long-term correction"
    OLD_COVARIANCE = "timed out", "covariance (type 28)"
    OLD_FACTORS = "timed out", "degradation factors (type 7)"
    OLD_PARAMETERS = "timed out", "degradation parameters (type 10)"
    OLD_GRID = "timed out", "ionospheric grid mask (type 18)"
    # One line of sight.
    NO_CELL = "no ionospheric grid", "no cell of the grid holds the pierce point"
    GRID_NOT_MONITORED = "no ionospheric grid", "too few corners of the cell are monitored"
    GRID_DO_NOT_USE = "no ionospheric grid", "a corner of the cell is marked do not use"
    OLD_GRID_POINT = "timed out", "ionospheric delays (type 26)"
    # One sample.
    TOO_FEW = "too few satellites"


WORDS = np.array([each.words for each in Reason], object)
DETAILS = np.array([each.detail for each in Reason], object)
_NEVER_USED = (
    Reason.NONE,
    Reason.NOT_GPS,
    Reason.NOT_AUGMENTED,
    Reason.TOO_LOW,
    Reason.NO_AIRBORNE_MODEL,
    Reason.NOT_COVERED,
)
_FIRST_WITH_WORDS = np.array([0 if each in _NEVER_USED else WORDS.tolist().index(each.words) for each in Reason])
_UNKNOWNS = 4


def too_few_because(dropped: Codes, in_view: NDArray[np.bool_]) -> Codes:
    """[sample]: why there is no position, from the [row, sample] reasons that satellites in view were dropped.

    It is the commonest reason, unless there would have been too few satellites even with those.
    """
    kinds, samples = _FIRST_WITH_WORDS[dropped], dropped.shape[1]
    counts = np.bincount((kinds * samples + np.arange(samples)).ravel(), minlength=len(Reason) * samples)
    counts = counts.reshape(len(Reason), samples)[1:]
    lost, kept = counts.sum(axis=0), (in_view & (dropped == 0)).sum(axis=0)
    to_blame = (lost > 0) & (lost + kept >= _UNKNOWNS)
    return np.where(to_blame, counts.argmax(axis=0) + 1, int(Reason.TOO_FEW)).astype(np.int8)
