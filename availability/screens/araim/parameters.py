"""The constants of the ARAIM algorithm, and the values that each version gives them."""

import math
from typing import NamedTuple

# The four results, in the order that every table of levels, limits and targets has them.
VPL, HPL, EMT, SIGMA_ACC = range(4)
EAST, NORTH, UP = range(3)
VARIANCE, RESULTS = 4, 7
"""The accuracy variances on the three axes follow the four results."""
NO_LIMITS = (math.inf, math.inf, math.inf, math.inf)

OPTIMISER_PRIOR = 1e-11
"""The optimiser pays no attention to a fault mode that is less likely than this."""
OPTIMISER_SLACK_M = 1e-5
"""The optimiser stops this far short of the largest accuracy sigma that it may reach."""
ALL_IN_VIEW_CONDITION = 1e7
"""Version 4.2 gives no levels if the condition number of G' W G is this or more."""
GROUP_ABOVE = 2000


class Parameters(NamedTuple):
    """Everything that the algorithm needs besides the satellites. `Araim` explains each under the same name."""

    version: str
    vertical: bool
    """False for the horizontal service, which has no VPL or EMT."""
    p_hmi_vertical: float
    p_hmi_horizontal: float
    p_false_alarm_vertical: float
    p_false_alarm_horizontal: float
    p_thres: float
    p_emt: float = 1e-5
    effective_samples_integrity: float = 1.0
    effective_samples_continuity: float = 1.0
    exclusion: str = "none"
    modified_q: bool = False
    optimise: bool = False
    targets_m: tuple[float, float, float] = (35.0, 40.0, 15.0)
    """The VPL, HPL and EMT above which the optimiser runs."""
    optimiser_sigma_m: tuple[float, float, float] = (3.0, 3.0, 1.86)
    limits_m: tuple[float, float, float, float] = NO_LIMITS
    """The largest VPL, HPL, EMT and accuracy sigma at which a sample is available."""
    group_above: int = GROUP_ABOVE
    # Only version 4.2 reads the rest.
    exposure_h: float = 0.0
    fc_thres: float = 0.0
    p_exc_thres: float = 9e-7
    max_pmd: bool = False
    emt_prior: str = "product"
    stopping_rules: str = "exact"

    @property
    def axes(self) -> int:
        return 3 if self.vertical else 2

    @property
    def p_hmi(self) -> float:
        return self.p_hmi_vertical + self.p_hmi_horizontal


_VERTICAL = Parameters("3.1", True, 9.8e-8, 2e-9, 3.9e-6, 9e-8, 8e-8)
_HORIZONTAL = Parameters(
    "3.1", False, 0.0, 9.9e-8, 0.0, 5e-7, 9e-8, targets_m=(math.inf, 185.0, math.inf), optimiser_sigma_m=(60, 60, 10)
)

# Version 4.2 has the values of MAAST's two examples, but for one. Its vertical example allows a horizontal false
# alarm probability of 9e-7, which looks like a slip for 3.1's 9e-8. We keep 9e-8, which gives the higher HPL.
DEFAULTS = {
    ("3.1", True): _VERTICAL,
    ("3.1", False): _HORIZONTAL,
    ("4.2", True): _VERTICAL._replace(
        version="4.2",
        p_thres=6e-8,
        effective_samples_integrity=25.0,
        effective_samples_continuity=25.0,
        modified_q=True,
        optimise=True,
        exposure_h=150 / 3600,
        fc_thres=0.01,
        max_pmd=True,
    ),
    ("4.2", False): _HORIZONTAL._replace(
        version="4.2",
        p_hmi_vertical=1e-9,
        effective_samples_integrity=450.0,
        effective_samples_continuity=450.0,
        exclusion="satellite",
        modified_q=True,
        optimise=True,
        exposure_h=1.0,
        fc_thres=0.05,
    ),
}
"""By version, and by whether the service is vertical."""
