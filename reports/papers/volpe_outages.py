"""Brown et al. 1993, section 8.2: every longest outage and count of outages that its text states."""

from collections.abc import Callable, Iterator, Sequence

from ...availability import Result
from .published import Published

Basis = Callable[[Sequence[str], str], str]
"""What a figure rests on, given its scenarios and its screen."""

BARO_CAUSE = (
    "The report seems to have given the altimeter less weight en route than its stated sigma of 120 m implies. "
    "With 189 m, much of the difference goes."
)
_PHASES = ("en-route", "terminal", "npa")
_GPS = ("24 SVs", "24 SVs, A1 out", "24 SVs, A4 and F3 out", "21 SVs")
_GEOS = tuple(f"{count} + 3 GEOs{comma}{out}" for count, comma, out in (each.partition(",") for each in _GPS))
_GROUPS = {"any case of Table 11": _GEOS}
# The section, the case, the phase, the minutes, and the report's words where it gives no exact figure.
_LONGEST = (
    ("8.2.1", "24 SVs", "en-route", 40, ""),
    ("8.2.1", "24 SVs, A1 out", "en-route", 80, ""),
    ("8.2.1", "24 SVs", "terminal", 70, ""),
    ("8.2.1", "24 SVs, A4 and F3 out", "terminal", 180, "approximately three hours"),
    ("8.2.1", "24 SVs", "npa", 120, "over two hours"),
    ("8.2.1", "24 SVs, A4 and F3 out", "npa", 300, "up to five hours"),
    ("8.2.2", "24 SVs + 3 GEOs", "en-route", 5, ""),
    ("8.2.2", "24 SVs + 3 GEOs, A1 out", "en-route", 40, ""),
    ("8.2.2", "24 SVs + 3 GEOs", "terminal", 60, "up to an hour"),
    ("8.2.2", "any case of Table 11", "terminal", 85, ""),
    ("8.2.2", "24 SVs + 3 GEOs, A4 and F3 out", "npa", 150, "almost 2.5 hours"),
    ("8.2.3", "24 SVs + 1 GLONASS plane", "en-route", 40, ""),
    ("8.2.3", "21 SVs + 1 GLONASS plane", "en-route", 60, "up to an hour"),
    ("8.2.3", "24 SVs + 1 GLONASS plane", "terminal", 65, ""),
    ("8.2.3", "21 SVs + 1 GLONASS plane", "terminal", 70, ""),
    ("8.2.3", "21 SVs + 2 GLONASS planes", "terminal", 20, ""),
    ("8.2.3", "24 SVs + 1 GLONASS plane", "npa", 60, "over an hour"),
    ("8.2.3", "21 SVs + 1 GLONASS plane", "npa", 210, "up to 3.5 hours"),
    ("8.2.3", "21 SVs + 3 GLONASS planes", "npa", 5, ""),
)
_IN_WORDS = "The report gives this only in words, which our figure fits."
_LONGITUDES = "The report does not print its longitudes, and a longest outage belongs to one or two points."
_CAUSES = {
    ("24 SVs, A1 out", "en-route"): BARO_CAUSE,
    ("24 SVs, A4 and F3 out", "terminal"): _IN_WORDS,
    ("24 SVs", "npa"): _IN_WORDS,
}
_FIVE_MINUTE_OUTAGES = {"24 SVs": 210, "24 SVs, A1 out": 340}
_FDE_LONGER_MIN = {"en-route": 0, "terminal": 0, "npa": 60}


def outage_rows(conus: Result, basis: Basis) -> Iterator[Published]:
    """From a result of the study `volpe-conus`."""
    summary = conus.summary.set_index(["scenario", "screen", "phase"])
    longest_min, outages = (summary["longest_outage_s"] / 60).to_dict(), summary["outages"].to_dict()

    for section, case, phase, minutes, words in _LONGEST:
        # The report's histograms hold several cases, and its longest outage is that of the worst.
        worst = max(_GROUPS.get(case, (case,)), key=lambda each: longest_min[each, "arp-fdi", phase])
        item = f"Section {section}, longest outage, {case}, {phase} (min" + (f'; "{words}")' if words else ")")
        ours_min = longest_min[worst, "arp-fdi", phase]
        cause = _CAUSES.get((case, phase), "" if "GLONASS" in case else _LONGITUDES)
        yield Published(item, str(minutes), ours_min, basis([worst], "arp-fdi"), cause)

    for phase in _PHASES:
        fde_min, fdi_min = (max(longest_min[each, screen, phase] for each in _GPS) for screen in ("fde", "arp-fdi"))
        item = f"Section 8.2.1, longest outage of fde less that of arp-fdi, {phase} (min)"
        yield Published(item, str(_FDE_LONGER_MIN[phase]), fde_min - fdi_min, basis(_GPS, "fde"))

    found = conus.outages.query("screen == 'arp-fdi' and phase == 'en-route' and duration_s == 300")
    for case, count in _FIVE_MINUTE_OUTAGES.items():
        item = f"Section 8.2.1, five-minute en-route outages with {case} (approximate)"
        ours = int((found["scenario"] == case).sum())
        yield Published(item, str(count), ours, basis([case], "arp-fdi"), BARO_CAUSE)
    for section, case, phase, count in (
        ("8.2.2", "24 SVs + 3 GEOs", "en-route", 3),
        ("8.2.3", "24 SVs + 3 GLONASS planes", "npa", 0),
    ):
        item = f"Section {section}, {phase} outages with {case}"
        yield Published(item, str(count), outages[case, "arp-fdi", phase], basis([case], "arp-fdi"))
