"""Phases of flight and their alert limits, and the categories in which ADS-B reports a position's quality."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..inputs import choose
from ..inputs.model import Model, Positive
from ..inputs.units import NMI_M

NIC_HPL_M = (37_040, 14_816, 7_408, 3_704, 1_852, 1_111.2, 370.4, 185.2, 75, 25, 7.5)
"""The bound on the HPL in each navigation integrity category (NIC), from 1."""
NACP_HFOM_M = (18_520, 7_408, 3_704, 1_852, 926, 555.6, 185.2, 92.6, 30, 10, 3)
"""The bound on the HFOM in each navigation accuracy category for position (NACp), from 1."""


class Phase(Model):
    """A phase of flight, which sets the alert limits. `PHASES` holds the built-in ones by name.

    An alert limit is the largest position error that may go unannounced. A limit of None does not apply.

    Examples:
        >>> PHASES["npa"].hal_m
        555.6
        >>> Phase(name="rnp-2", hal_m=2 * 1852).val_m is None
        True
    """

    name: str
    """The name in results."""
    hal_m: Positive | None = None
    """The horizontal alert limit in metres, which the GBAS screens read as the lateral one."""
    val_m: Positive | None = None
    """The vertical alert limit in metres."""
    baro_sigma_m: Positive | None = None
    """The sigma of the altimeter in this phase, in metres."""
    max_emt_m: Positive | None = None
    """The largest effective monitor threshold (EMT), in metres. Only `araim` has one."""
    max_sigma_acc_m: Positive | None = None
    """The largest sigma of the vertical accuracy, in metres. It too is a test of `araim`."""
    max_hfom_m: Positive | None = None
    """The largest horizontal figure of merit (HFOM), which is the 95% error with no fault, in metres."""
    max_vfom_m: Positive | None = None
    """The largest vertical one (VFOM)."""

    @property
    def accuracy_limits(self) -> dict[str, float]:
        """The limits on the figures of merit, by the level's name."""
        limits = {"hfom_m": self.max_hfom_m, "vfom_m": self.max_vfom_m}
        return {name: limit for name, limit in limits.items() if limit is not None}


# Limits and altimeter sigmas for en route, terminal and NPA: Brown et al. 1993, Table 1 and Appendix D.
# Oceanic borrows the en route altimeter and RNP 0.1 the NPA one. CAT III's vertical limit is that of
# Pervan et al. 1998. We have not checked its lateral limit against RTCA DO-245, nor the oceanic limit against
# ICAO Annex 10. The precision approaches must also meet LPV-200's limits on the EMT and the accuracy.
PHASES = {
    phase.name: phase
    for phase in (
        Phase(name="oceanic", hal_m=4 * NMI_M, baro_sigma_m=120),
        Phase(name="en-route", hal_m=2 * NMI_M, baro_sigma_m=120),
        Phase(name="terminal", hal_m=NMI_M, baro_sigma_m=300),
        Phase(name="npa", hal_m=555.6, baro_sigma_m=50),
        Phase(name="rnp-0.1", hal_m=185.2, baro_sigma_m=50),
        Phase(name="lpv", hal_m=40, val_m=50),
        Phase(name="lpv-200", hal_m=40, val_m=35, max_emt_m=15, max_sigma_acc_m=1.87),
        Phase(name="cat1", hal_m=40, val_m=10, max_emt_m=15, max_sigma_acc_m=1.87),
        Phase(name="cat3", hal_m=17, val_m=5.3, max_emt_m=15, max_sigma_acc_m=1.87),
        # 14 CFR 91.227(c)(1). It borrows the en route altimeter.
        Phase(name="adsb", hal_m=NIC_HPL_M[7 - 1], max_hfom_m=NACP_HFOM_M[8 - 1], baro_sigma_m=120),
    )
}
"""The built-in phases of flight, by name."""
MEANINGS = {
    "oceanic": "Flight over an ocean or a remote area, to within 4 nmi.",
    "en-route": "Cruise over land, to within 2 nmi.",
    "terminal": "Arrival and departure near an airport, to within 1 nmi.",
    "npa": "A non-precision approach: lateral guidance to the runway, to within 0.3 nmi, and no vertical guidance.",
    "rnp-0.1": "Required navigation performance of 0.1 nmi, as on curved approaches through terrain.",
    "lpv": "An approach by localiser performance with vertical guidance, down to 250 ft above the runway.",
    "lpv-200": "An LPV approach down to 200 ft.",
    "cat1": "A Category I precision approach, down to 200 ft.",
    "cat3": "A Category III precision approach, down to an automatic landing.",
    "adsb": "The US rule for ADS-B Out: an integrity of NIC 7 and an accuracy of NACp 8.",
}
HORIZONTAL_PHASES = ("oceanic", "en-route", "terminal", "npa", "rnp-0.1")


def find_phase(name: str) -> Phase:
    """The built-in phase of this name, in any letter case."""
    return PHASES[choose("phase", name, PHASES)]


def nic(hpl_m: ArrayLike) -> NDArray[np.intp]:
    """The navigation integrity category of each HPL, from 0, which means unknown, to 11.

    Examples:
        >>> nic([100, 400, np.inf]).tolist()
        [8, 6, 0]
    """
    return np.digitize(np.asarray(hpl_m, float), NIC_HPL_M, right=True)


def nacp(hfom_m: ArrayLike) -> NDArray[np.intp]:
    """The navigation accuracy category of each HFOM, from 0, which means unknown, to 11."""
    return np.digitize(np.asarray(hfom_m, float), NACP_HFOM_M, right=True)
