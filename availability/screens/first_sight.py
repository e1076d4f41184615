"""For ARAIM's and SBAS's warnings about a roster, which a study shows them in batch after batch."""

from collections.abc import Hashable
from threading import Lock
from weakref import WeakKeyDictionary

from ...geometry import Roster

_SEEN: WeakKeyDictionary[Roster, set[Hashable]] = WeakKeyDictionary()
_LOCK = Lock()


def first_sight(roster: Roster, settings: Hashable) -> bool:
    """True once for each roster and settings. A roster of one satellite only asks what levels there are."""
    with _LOCK:
        seen = _SEEN.setdefault(roster, set())
        known = settings in seen
        seen.add(settings)
    return not known and len(roster.names) > 1
