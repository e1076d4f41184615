"""The oracles are the papers. Where a printed figure is not met, the test names it and holds ours in place."""

import numpy as np
import pytest
from scipy.stats import norm

from gnssavail.reports.papers import braff_integrity, pervan_integrity, rife, shively, volpe_integrity


def differences(findings):
    assert len({row.item for row in findings.rows}) == len(findings.rows)
    return {row.item: row.computed for row in findings.rows if not row.within}


def test_volpe():
    findings = volpe_integrity.reproduce()
    bounds = [row for row in findings.rows if "bound for any geometry" in row.item]
    assert len(bounds) == 9
    assert all(0.65 * row.published < row.computed < row.published for row in bounds)
    different = {item: ours for item, ours in differences(findings).items() if "bound for any geometry" not in item}
    assert different == {
        # Chi-square theory gives 0.03 for both: correlation widens the scatter and leaves the mean.
        "Table 7: scaled alarm rate": pytest.approx(0.03, abs=0.002),
        "Section 6.1: the same with a bias": pytest.approx(0.03, abs=0.008),
        "Section 7.2: FDE correct first isolations (%)": pytest.approx(80.6, abs=2),
    }


def test_pervan():
    findings = pervan_integrity.reproduce()
    assert (len(findings.rows), len(findings.figures), differences(findings)) == (8, 5, {})


def test_braff():
    findings = braff_integrity.reproduce()
    assert differences(findings) == {}
    assert [sum(row.item.startswith(table) for row in findings.rows) for table in ("Table 1", "Table 2")] == [6, 8]


def test_shively():
    findings = shively.reproduce()
    assert len(findings.figures) == 12
    assert differences(findings) == pytest.approx(
        {
            # The paper rounds Q(4.28) to 1e-5, and divides figures that it has rounded.
            "CAT III: peak P(MI | E)": norm.sf(4.28),
            "CAT III: tolerable prior over P_MIreq, at E_max": 1 / norm.sf(4.28),
            "CAT III: gain in the prior from a uniform fault": norm.sf(4.28) * 15 / 4.23e-6,
            "CAT I: gain in the prior from a uniform fault": norm.sf(2.9) * 25 / 2.79e-3,
            "CAT I: two faults: U at the peak (m)": 21.3,
        },
        rel=2e-3,
    )


def test_rife():
    ground_m2 = (0.15 + 0.84 * np.exp(-90 / 15.5)) ** 2 / 3 + 0.04**2
    sigma_min_m = np.sqrt(ground_m2 + 0.15**2 + 0.13**2 + (4e-6 * (6000 + 200 * 72)) ** 2)
    assert differences(rife.reproduce()) == {"sigma_min (m)": pytest.approx(sigma_min_m, rel=1e-3)}
