"""The times that a log speaks for, so that missing messages are not taken for an outage of the system."""

import numpy as np
from numpy.typing import NDArray

from ..reasons import Reason
from .decode import DEAF_AFTER_TYPE_0_S, Decoded
from .logs import LOSSES_THAT_ERASE
from .state import GRID_POINT_TIMEOUT_S, PRECISION_SLOW_TIMEOUT_S
from .timeline import Moments, latest_tag_s

# After a gap a receiver needs two more rounds of fast corrections, and whatever else timed out meanwhile.
_RECOVERY_S = 20


def ready_s(decoded: Decoded) -> int:
    """The first second at which a receiver that started with the log has heard each kind of message once."""
    first_s = int(decoded.broadcast.tag_s[0])
    slow = (decoded.factors, decoded.parameters, decoded.long_term, decoded.covariance)
    slower = (decoded.in_mask, decoded.grid_masks, decoded.grid, decoded.service)
    return 1 + max(
        first_s + _RECOVERY_S,
        *(line.first_known_s(first_s, PRECISION_SLOW_TIMEOUT_S) for line in slow),
        *(line.first_known_s(first_s, GRID_POINT_TIMEOUT_S) for line in slower),
    )


def conditions(decoded: Decoded, now: Moments, ready_gps_s: float) -> NDArray[np.int8]:
    """[time]: what to blame for any outage, if the log is incomplete then or the GEO has said "do not use"."""
    tag_s = decoded.broadcast.tag_s
    before_s, after_s = np.insert(decoded.broadcast.gaps_s(LOSSES_THAT_ERASE), 0, 0, axis=0).T
    recovered_s = np.maximum.accumulate(after_s + np.minimum(after_s - before_s + _RECOVERY_S, GRID_POINT_TIMEOUT_S))
    gap = np.searchsorted(before_s + LOSSES_THAT_ERASE, now.heard_s, side="right") - 1
    causes = {
        Reason.OUTSIDE_LOG: (now.heard_s < tag_s[0]) | (now.heard_s >= tag_s[-1] + LOSSES_THAT_ERASE),
        Reason.TYPE_0: now.heard_s - latest_tag_s(decoded.erasures_s, now.heard_s) <= DEAF_AFTER_TYPE_0_S,
        Reason.GAP: now.heard_s < recovered_s[gap],
        Reason.LOG_STARTING: now.gps_s < ready_gps_s,
    }
    return np.select(list(causes.values()), [int(each) for each in causes]).astype(np.int8)
