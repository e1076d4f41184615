"""Built-in constellations, orbit files and outage notices: satellites with orbits and health."""

from .builtin import builtin_constellations, is_builtin
from .constellation import Constellation
from .download import Download, fetch
from .load import load_constellation, natural_start
from .notices import read_outages
from .notices.outage import Outage
from .records import Source
from .satellite import Satellite
from .writers import write_elements, write_yuma

__all__ = [
    "Constellation",
    "Download",
    "Outage",
    "Satellite",
    "Source",
    "builtin_constellations",
    "fetch",
    "is_builtin",
    "load_constellation",
    "natural_start",
    "read_outages",
    "write_elements",
    "write_yuma",
]
