"""Braff 2001: the integrity budget (Table 1, Appendix A) and the continuity budget (Table 2, Appendix B)."""

import math

from ...integrity import continuity_budget, integrity_budget
from ..figures import plot_risk_budget
from .published import OWN_INPUTS, Findings, Published

_RADIAL = "stand-in: the tail of a circular error, for a formula that the paper does not give"
_CAUSES = {
    "Appendix A: risk of one satellite, operation (per h)": "It follows from the probability of missed detection.",
    "Table 2: total due to the ground facility (per h)": "The paper adds terms that it has rounded.",
    "Appendix B: CR_B (per h)": "The paper's equation B-2 gives our value from the paper's own numbers.",
}
_FITTED = {
    "Table 1: total (per h)": "The total is the requirement, which is an input.",
    "Table 2: configuration change (per h; assumed)": "This is an input.",
}


def reproduce() -> Findings:
    one, two = integrity_budget(), continuity_budget()
    rounded = (
        ("Table 1: failures (per h; misprinted, so from the text)", "0.99e-7", one.failures),
        ("Table 1: total (per h)", "1e-7", one.total),
        ("Failures (per 150 s)", "0.41e-8", one.failures_per_150_s),
        ("Factor on the PT 1 allowance for failures", "0.4", one.failures_factor),
        ("Appendix A: test sigma ratio, acquisition", "0.527", one.test_sigma_ratio_acquisition),
        ("Appendix A: test sigma ratio, operation", "0.563", one.test_sigma_ratio_operation),
        ("Appendix A: P(missed detection), acquisition", "2.6e-15", one.p_missed_acquisition),
        ("Appendix A: P(missed detection), operation", "1.7e-12", one.p_missed_operation),
        ("Appendix A: risk of one satellite, acquisition", "2.6e-19", one.satellite_risk_acquisition),
        ("Appendix A: risk of one satellite, operation (per h)", "1.7e-16", one.satellite_risk_operation),
        ("Table 2: VDB failure (per h)", "3.5e-6", two.vdb_failure),
        ("Table 2: receiver failure and other fault-free detection (per h)", "0.08e-6", two.receivers_and_monitors),
        ("Table 2: sigma monitor (per h)", "2.2e-11", two.sigma_monitor),
        ("Table 2: total due to the ground facility (per h)", "3.58e-6", two.ground_total),
        ("Table 2: satellite loss (per h)", "1.02e-6", two.satellite_loss),
        ("Table 2: configuration change (per h; assumed)", "0", two.configuration_change),
        ("Table 2: total (per h)", "4.6e-6", two.total),
        ("Appendix B: CR_A (per h)", "3.4e-6", two.vdb_without_raim),
        ("Appendix B: CR_B (per h)", "0.97e-7", two.vdb_with_detection_only),
        ("Appendix B: two receivers fail (per h)", "3.9e-10", two.receiver_failures),
        ("Appendix B: a critical satellite is excluded (per h)", "8.2e-8", two.critical_exclusion),
        ("Appendix B: B-values exclude a receiver (per h)", "1.09e-12", two.b_value_receiver_exclusion),
        ("Appendix B: critical-satellite factor", "5.69e-3", two.critical_satellite_factor),
    )
    orders = (
        ("single receiver", "-10", one.single_receiver, _RADIAL),
        ("ranging source", "-15", one.ranging_source, OWN_INPUTS),
        ("VDB corruption", "-9", one.vdb_corruption, OWN_INPUTS),
    )
    rows = [
        Published("Table 1: fault free (per h; printed as below 1e-20)", "0", one.fault_free, _RADIAL, rounding=1e-20),
        *(
            Published(f"Table 1: {name} (log10 per h)", theirs, math.log10(ours), basis)
            for name, theirs, ours, basis in orders
        ),
        Published("Appendix A: risk of 12 satellites (per h)", "2e-15", one.ranging_source),
        *(
            Published(item, theirs, ours, cause=_CAUSES.get(item, ""), fitted=_FITTED.get(item, ""))
            for item, theirs, ours in rounded
        ),
        # Zero as printed: below half the last digit of the table's smallest entry.
        Published("Table 2: B-values (per h; printed as about 0)", "0", two.b_values, rounding=0.05e-11),
    ]
    figures = {"braff-table-1-integrity": plot_risk_budget(one), "braff-table-2-continuity": plot_risk_budget(two)}
    return Findings(sorted(rows, key=lambda row: row.item.partition(":")[0].removeprefix("Table ")), figures)
