"""Phases of flight and their alert limits."""

from ..inputs import choose
from ..inputs.model import Model, Positive

NMI_M = 1852.0


class Phase(Model):
    """An operation's alert limits. A limit of None does not apply."""

    name: str
    hal_m: Positive | None = None
    """The horizontal alert limit, which the GBAS screens read as the lateral one."""
    val_m: Positive | None = None
    baro_sigma_m: Positive | None = None
    """The altimeter's sigma in this phase."""


# Limits and altimeter sigmas for en route, terminal and NPA: Brown et al. 1993, Table 1 and Appendix D.
# Oceanic borrows the en route altimeter and RNP 0.1 the NPA one. CAT III's vertical limit is that of
# Pervan et al. 1998; its lateral limit and the oceanic 4 nmi are recalled.
PHASES = {
    phase.name: phase
    for phase in (
        Phase(name="oceanic", hal_m=4 * NMI_M, baro_sigma_m=120),
        Phase(name="en-route", hal_m=2 * NMI_M, baro_sigma_m=120),
        Phase(name="terminal", hal_m=NMI_M, baro_sigma_m=300),
        Phase(name="npa", hal_m=555.6, baro_sigma_m=50),
        Phase(name="rnp-0.1", hal_m=185.2, baro_sigma_m=50),
        Phase(name="lpv", hal_m=40, val_m=50),
        Phase(name="lpv-200", hal_m=40, val_m=35),
        Phase(name="cat1", hal_m=40, val_m=10),
        Phase(name="cat3", hal_m=17, val_m=5.3),
    )
}
HORIZONTAL_PHASES = ("oceanic", "en-route", "terminal", "npa", "rnp-0.1")


def find_phase(name: str) -> Phase:
    """The built-in phase of this name, in any letter case."""
    return PHASES[choose("phase", name, PHASES)]
