"""A prediction in words and tables of text, for the command and for the briefing alike."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any, NamedTuple

from ...almanacs.checks import FRESH_DAYS
from ...inputs import format_duration, format_time
from ...inputs.words import counted, listed
from .doubts import by_system
from .result import FLOWN, Prediction, records, true_start, whole_length

_MOST_AIRPORTS = 200


class TextTable(NamedTuple):
    headings: Sequence[str]
    rows: list[Sequence[str]]
    title: str


def input_lines(prediction: Prediction) -> Iterator[tuple[str, str]]:
    """Labels and texts: the files with their ages, the receiver and the limits."""
    settings = prediction.settings
    for source in records(prediction.sources):
        line = f"{source['source']}, {source['description']}"
        if source["kind"] == "almanac":
            first, last = source["age_days"], source["age_at_end_days"]
            ages = " to ".join(dict.fromkeys(f"{each:z,.1f}" for each in (first, last)))
            line += f"; epoch {format_time(source['epoch'])}, age {ages} days"
            line += " (FAR FROM ITS EPOCH)" if max(abs(first), abs(last)) > FRESH_DAYS else ""
        yield "Orbits", line + (" (A PATTERN, NOT THE REAL SKY)" if source["kind"] == "pattern" else "")
    for each in (files := records(prediction.notice_files)):
        age = (
            f"issued {format_time(each['issued'])}, age {each['age_days']:z,.1f} days" if each["issued"] else "undated"
        )
        yield "Notices", f"{each['file']}, {each['format']} with {counted(each['count'], 'notice')}; {age}"
    if not files and prediction.notices.empty:
        yield "Notices", "no file given"
    applied = int(prediction.notices["applied"].to_numpy().sum())
    deselected = f"; deselected {', '.join(settings['without'])}" if settings["without"] else ""
    yield "Satellites", f"{by_system(prediction.satellites)}{deselected}; notices applied: {applied or 'none'}"
    signals = [settings["signals_file"], settings["l5"] and f"L5 assumed on {listed(settings['l5'], 12)}"]
    if any(signals):
        yield "Signals", "; ".join(filter(None, signals))
    for title, screen in settings["screens"].items():
        switches = (("selective_availability", "SA"), ("baro", "altimeter"))
        states = [f"{word} {'on' if screen[key] else 'off'}" for key, word in switches if key in screen]
        line = ", ".join([*filter(None, [settings["receiver"]]), title, *states, f"mask {settings['mask_deg']:g} deg"])
        yield "Receiver", "; ".join(filter(None, (line, settings["error_models"][title])))
    if masks := [f"{name} {mask_deg:g} deg" for name, mask_deg in settings["site_masks_deg"].items()]:
        yield "Site masks", listed(masks, 8)
    for source, names in list(settings["horizons"].items())[:20]:
        yield "Horizon", f"{source}, at {listed(names, 8)}"
    for title, limits_s in settings["limits_s"].items():
        phases = {limit_s: [name for name in limits_s if limits_s[name] == limit_s] for limit_s in limits_s.values()}
        limits = "; ".join(f"{format_duration(limit_s)} in {', '.join(names)}" for limit_s, names in phases.items())
        yield "Limits", f"{title} may be lost for {limits}"
    if route := settings.get("route"):
        line = f"{route['name']}, {prediction.distance_nmi:,.0f} nmi, departing {route['departure']}"
        yield "Route", line + (f"; {route['file']}, read as {route['format']}" if route["file"] else "")
        if route["fixes"]:
            yield "Fixes", ", ".join(route["fixes"])


def airport_lines(prediction: Prediction) -> Iterator[tuple[str, str]]:
    """What each site's code resolved to. A route has a table for that."""
    points = prediction.points
    airports = records(points.loc[(points["role"] == "site") & points["icao"].notna()])
    for each in airports[:_MOST_AIRPORTS]:
        yield "Airports", f"{each['name']}: {each['resolved_as']}"
    if len(airports) > _MOST_AIRPORTS:
        yield "Airports", f"and {len(airports) - _MOST_AIRPORTS:,} more, which --json lists"


def notices_text(prediction: Prediction) -> TextTable:
    rows: list[Sequence[str]] = [
        (
            each["satellite"],
            clock(each["start"]),
            clock(each["end"]) if each["end"] else "further notice",
            each["notice"],
            "yes" if each["applied"] else "no: not a satellite in use",
        )
        for each in records(prediction.notices)
    ]
    return TextTable(("satellite", "out from (UTC)", "until", "notice", "applied"), rows, "Notices")


def points_text(prediction: Prediction) -> TextTable:
    rows: list[Sequence[str]] = [
        (each["name"], each["role"], f"{each['lat_deg']:.4f}", f"{each['lon_deg']:.4f}", each["resolved_as"])
        for each in records(prediction.points.loc[prediction.points["role"] != "site"])
    ]
    return TextTable(("point", "role", "lat_deg", "lon_deg", "resolved as"), rows, "Points")


def legs_text(prediction: Prediction) -> TextTable:
    rows: list[Sequence[str]] = [
        (
            each["leg"] + " (diversion)" * (each["kind"] == "diversion"),
            each["phase"] + (f", exclusion as {each['exclusion']}" if each["exclusion"] else ""),
            f"{each['distance_nmi']:,.0f}",
            _knots(each["min_speed_kt"], each["max_speed_kt"]),
            _span(each["earliest_end"], each["latest_end"]),
        )
        for each in records(prediction.legs)
    ]
    return TextTable(("leg", "phase", "nmi", "kt", "ends (UTC)"), rows, "Route")


def outages_text(prediction: Prediction, *, longest_first: bool = False) -> TextTable:
    """Each outage whole, from its true start, also where that is before the times asked for."""
    flown = bool(prediction.outages["kind"].isin(FLOWN).any())
    outages = list(_worst_of_each_encounter(records(prediction.outages)))
    if longest_first:
        outages.sort(key=lambda each: (not each["breaks_rule"], -each["whole_s"]))
    reasoned = any(prediction.outages["reason"])
    rows: list[Sequence[str]] = [
        (
            each["location"],
            each["screen"],
            each["phase"],
            *([each["speeds"]] if flown else []),
            "before " * (not each["lost"])
            + _span(true_start(each), each["regained"] or each["end"], "after " * (not each["regained"])),
            whole_length(each),
            str(each["in_view"]),
            *([each["reason"]] if reasoned else []),
            format_duration(each["limit_s"]),
            "BROKEN" if each["breaks_rule"] else "kept",
        )
        for each in outages
    ]
    headings = ["where", "screen", "phase", *["kt"] * flown, "when (UTC)", "lasts", "in view", *["reason"] * reasoned]
    return TextTable([*headings, "limit", "rule"], rows, "Outages")


def checks_text(prediction: Prediction) -> TextTable:
    """A row for each place or flight, screen and phase, over all its speeds."""
    table: Any = prediction.summary.groupby(["check", "location", "kind", "screen", "phase"], sort=False)
    rows: list[Sequence[str]] = [
        (location, kind, screen, phase, _span(start, end), "clear" if clear else "NOT CLEAR")
        for (_, location, kind, screen, phase), start, end, clear in table.agg(
            {"start": "min", "end": "max", "clear": "all"}
        ).itertuples()
    ]
    return TextTable(("where", "check", "screen", "phase", "checked (UTC)", "answer"), rows, "")


def clock(moment: datetime) -> str:
    return moment.strftime("%Y-%m-%d %H:%M:%S").removesuffix(":00")


def _worst_of_each_encounter(outages: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Over a range of speeds, one hole in the sky is met many times. Outages that overlap in time make one row."""
    encounters: list[list[dict[str, Any]]] = []
    flown = [each for each in outages if each["kind"] in FLOWN]
    for each in sorted(flown, key=lambda one: (one["check"], one["start"])):
        last = encounters[-1] if encounters else []
        if last and last[0]["check"] == each["check"] and each["start"] <= max(one["end"] for one in last):
            last.append(each)
        else:
            encounters.append([each])
    for met in encounters:
        worst = max(met, key=lambda one: (one["breaks_rule"], one["whole_s"]))
        speeds_kt = [one["speed_kt"] for one in met]
        one, every = _knots(worst["speed_kt"], worst["speed_kt"]), _knots(min(speeds_kt), max(speeds_kt))
        yield worst | {"speeds": one if one == every else f"{one} (worst of {every})"}
    yield from (each | {"speeds": ""} for each in outages if each["kind"] not in FLOWN)


def _knots(low_kt: float, high_kt: float) -> str:
    return "-".join(dict.fromkeys(f"{each:.0f}" for each in (low_kt, high_kt)))


def _span(first: datetime, last: datetime, before_last: str = "") -> str:
    if first == last and not before_last:
        return clock(first)
    return f"{clock(first)} to {before_last}{clock(last).removeprefix(first.strftime('%Y-%m-%d '))}"
