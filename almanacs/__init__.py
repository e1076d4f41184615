"""Built-in constellations, orbit files and outage notices: satellites with orbits and health."""

from .constellation import Constellation
from .download import Download, fetch
from .files import read_outages
from .load import builtin_constellations, is_builtin, load_constellation, natural_start
from .names import split_source
from .notices.outage import NoticeFile, Outage
from .records import Satellite, Source
from .signals import read_signals
from .writers import write_elements, write_yuma

__all__ = [
    "Constellation",
    "Download",
    "NoticeFile",
    "Outage",
    "Satellite",
    "Source",
    "builtin_constellations",
    "fetch",
    "is_builtin",
    "load_constellation",
    "natural_start",
    "read_outages",
    "read_signals",
    "split_source",
    "write_elements",
    "write_yuma",
]
