"""`gnssavail predict`."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..inputs import InputError, choose, format_duration, format_time
from .options import Baro, Outages, Overwrite, Settings, Without, given, parse_settings
from .output import note, print_json, print_table, printable

if TYPE_CHECKING:
    from ..availability.prediction import Prediction

# What each kind of question takes, beside the options that all share.
_OPTIONS = {
    "a window": ("start", "duration"),
    "--eta": ("eta", "margin"),
    "--route": ("start", "speed", "arrival_phase", "margin"),
}


def register(app: typer.Typer) -> None:
    app.command()(predict)


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def predict(
    sites: Annotated[
        list[str] | None, typer.Argument(metavar="[AIRPORT]...", help="ICAO or IATA codes, or one CSV of sites.")
    ] = None,
    constellation: Annotated[list[str] | None, _option("FILE", "An almanac or other orbit file; repeatable.")] = None,
    outages: Outages = None,
    without: Without = None,
    systems: Annotated[list[str] | None, _option("NAMES", "Those tracked, such as GPS; by default all.")] = None,
    grid: Annotated[str | None, _option("NAME|FILE|KJFK,KLAX", "The places, as for `run`.")] = None,
    start: Annotated[str | None, _option("TIME", "In UTC; by default now.", "--start", "--departure")] = None,
    duration: Annotated[str | None, _option("DURATION", "The window's length; by default 72h.")] = None,
    eta: Annotated[str | None, _option("TIME", "Check around this time, in place of a window.")] = None,
    margin: Annotated[str | None, _option("DURATION", "On each side of an ETA; by default 15m.")] = None,
    route: Annotated[str | None, _option("POINTS|FILE", 'As "KJFK 50N050W:oceanic 53/-15 EGLL", or a CSV.')] = None,
    speed: Annotated[str | None, _option("KNOTS", "The ground speed on a route, as 450 or 420-480.")] = None,
    phase: Annotated[
        list[str] | None,
        _option("NAME", "At airports, npa by default; repeatable. On a route, for legs without their own."),
    ] = None,
    arrival_phase: Annotated[str | None, _option("NAME|none", "At a route's end; by default npa.")] = None,
    screen: Annotated[list[str] | None, _option("NAME", "raim-fd (default), raim-fde, ...; repeatable.")] = None,
    baro: Baro = None,
    sa: Annotated[bool, typer.Option("--sa", help="The receiver assumes that Selective Availability is on.")] = False,
    mask: Annotated[float | None, _option("DEGREES", "The lowest elevation used; by default 5.")] = None,
    step: Annotated[str | None, _option("DURATION", "Between samples; by default 1m.")] = None,
    max_outage: Annotated[str | None, _option("DURATION", "The longest loss that is clear; by default 5m.")] = None,
    allow_pattern: Annotated[
        bool, typer.Option("--allow-pattern", help="Go on with a built-in pattern, which is not the real sky.")
    ] = False,
    settings: Settings = None,
    figure: Annotated[Path | None, _option("FILE", "Draw the timeline as PNG, SVG or PDF.")] = None,
    overwrite: Overwrite = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")] = False,
) -> None:
    """Predict outages at airports or along a route.

    Exits 0 if clear, 1 if an outage is longer than --max-outage, and 2 for bad input.
    """
    if bool(sites) + (grid is not None) + (route is not None) != 1:
        raise InputError("give either airports, as in `gnssavail predict KDEN`, or --grid, or --route")
    asked = given(start=start, duration=duration, eta=eta, margin=margin, speed=speed, arrival_phase=arrival_phase)
    question = "--route" if route is not None else "--eta" if eta is not None else "a window"
    if strays := [f"--{name.replace('_', '-')}" for name in asked if name not in _OPTIONS[question]]:
        raise InputError(f"{strays[0]} does not go with {question}")
    if route is not None and len(phase or ()) > 1:
        raise InputError("a route takes one --phase. Give a leg its own after its first point, as in KDEN:terminal.")
    if figure is not None:
        choose("figure format", figure.suffix.lstrip("."), ("png", "svg", "pdf"))
        if figure.exists() and not overwrite:
            raise InputError("the file exists. Choose another name, or add --overwrite.", figure)
    options = given(constellations=constellation, outages=outages, without=without, systems=systems, screens=screen)
    options |= given(mask_deg=mask, step=step, max_outage=max_outage)
    options |= given(baro=baro, selective_availability=sa or None, allow_pattern=allow_pattern or None)
    others = parse_settings(settings)
    if twice := options.keys() & others.keys():
        raise InputError(f"{min(twice)} is given both by its option and by --set. Give it once.")
    if "constellations" not in options | others:
        raise InputError("give an almanac with --constellation FILE. `gnssavail fetch` downloads today's.")

    from ..availability.prediction import Predictor

    predictor = Predictor(**options, **others)
    if route is not None:
        departure, speed_kt = asked.pop("start", "now"), asked.pop("speed", None)
        prediction = predictor.route(route, departure, speed_kt, phase=phase[0] if phase else None, **asked)
    else:
        ask = predictor.airports if eta is None else predictor.arrival
        prediction = ask(",".join(sites) if sites else grid or "", **asked, **given(phases=phase))

    if figure is not None:
        from ..reports.figures import plot_prediction_timeline
        from ..reports.figures.style import save_figure

        note(f"Wrote {save_figure(plot_prediction_timeline(prediction), figure)}")
    if as_json:
        print_json(prediction.to_dict())
    else:
        _print(prediction)
    raise typer.Exit(0 if prediction.clear else 1)


def _print(prediction: "Prediction") -> None:
    from ..availability.prediction.result import DISCLAIMER, records, whole_length

    print(printable("\n".join(_basis(prediction))), end="\n\n")
    if notices := records(prediction.notices):
        rows = (
            (
                each["satellite"],
                _clock(each["start"]),
                _clock(each["end"]) if each["end"] else "further notice",
                each["notice"],
                "yes" if each["applied"] else "no: not a satellite in use",
            )
            for each in notices
        )
        print_table(("satellite", "out from (UTC)", "until", "notice", "applied"), rows, "Notices")
    if legs := records(prediction.legs):
        rows = (
            (
                each["leg"],
                each["phase"],
                f"{each['distance_nmi']:,.0f}",
                _knots(each["min_speed_kt"], each["max_speed_kt"]),
                _span(each["earliest_end"], each["latest_end"]),
            )
            for each in legs
        )
        print_table(("leg", "phase", "nmi", "kt", "ends (UTC)"), rows, "Route")
    if outages := list(_longest_of_each_encounter(records(prediction.outages))):
        rows = (
            (
                each["location"],
                each["screen"],
                each["phase"],
                *([each["speeds"]] if legs else []),
                _span(each["start"], each["end"]),
                format_duration(each["duration_s"]),
                whole_length(each) + (", past the times asked for" if each["truncated"] else ""),
                "BROKEN" if each["breaks_rule"] else "kept",
            )
            for each in outages
        )
        headings = ("where", "screen", "phase", *(["kt"] if legs else []), "when (UTC)", "sampled", "whole", "rule")
        print_table(headings, rows, "Outages")
    places: Any = prediction.summary.groupby(["location", "screen", "phase"], sort=False)
    rows = (
        (*names, _span(each["start"].min(), each["end"].max()), "clear" if all(each["clear"]) else "NOT CLEAR")
        for names, each in places
    )
    print_table(("where", "screen", "phase", "checked (UTC)", "answer"), rows)
    print(printable(prediction.verdict), DISCLAIMER, sep="\n")


def _basis(prediction: "Prediction") -> Iterator[str]:
    from ..almanacs.remarks import FRESH_DAYS
    from ..availability.prediction.result import by_system, records

    for source in records(prediction.sources):
        line = f"Orbits:     {source['source']}, {source['description']}"
        if source["kind"] == "almanac":
            first, last = source["age_days"], source["age_at_end_days"]
            ages = " to ".join(dict.fromkeys(f"{each:z,.1f}" for each in (first, last)))
            line += f"; epoch {format_time(source['epoch'])}, age {ages} days"
            line += " (FAR FROM ITS EPOCH)" if max(abs(first), abs(last)) > FRESH_DAYS else ""
        yield line + (" (A PATTERN, NOT THE REAL SKY)" if source["kind"] == "pattern" else "")
    settings, applied = prediction.settings, int(prediction.notices["applied"].to_numpy().sum())
    deselected = f"; deselected {', '.join(settings['without'])}" if settings["without"] else ""
    yield f"Satellites: {by_system(prediction.satellites)}{deselected}; notices applied: {applied or 'none'}"
    for title, screen in settings["screens"].items():
        switches = (("selective_availability", "SA"), ("baro", "altimeter"))
        states = [f"{word} {'on' if screen[key] else 'off'}" for key, word in switches if key in screen]
        yield "Receiver:   " + ", ".join([title, *states, f"mask {settings['mask_deg']:g} deg"])
    yield f"Step:       {format_duration(settings['step_s'])}"
    for stand_in in prediction.stand_ins:
        yield f"Stand-in:   {stand_in}"


def _longest_of_each_encounter(outages: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """Over a range of speeds, one hole in the sky is met many times. Outages that overlap in time make one row."""
    encounters: list[list[dict[str, Any]]] = []
    flown = [each for each in outages if each["kind"] == "route"]
    for each in sorted(flown, key=lambda one: (one["screen"], one["start"])):
        last = encounters[-1] if encounters else []
        if last and last[0]["screen"] == each["screen"] and each["start"] <= max(one["end"] for one in last):
            last.append(each)
        else:
            encounters.append([each])
    for met in encounters:
        worst, speeds_kt = max(met, key=lambda one: one["whole_s"]), [one["speed_kt"] for one in met]
        one, every = _knots(worst["speed_kt"], worst["speed_kt"]), _knots(min(speeds_kt), max(speeds_kt))
        yield worst | {"speeds": one if one == every else f"{one} (worst of {every})"}
    yield from (each | {"speeds": ""} for each in outages if each["kind"] != "route")


def _knots(low_kt: float, high_kt: float) -> str:
    return "-".join(dict.fromkeys(f"{each:.0f}" for each in (low_kt, high_kt)))


def _clock(moment: datetime) -> str:
    return moment.strftime("%Y-%m-%d %H:%M:%S").removesuffix(":00")


def _span(first: datetime, last: datetime) -> str:
    if first == last:
        return _clock(first)
    return f"{_clock(first)} to {_clock(last).removeprefix(first.strftime('%Y-%m-%d '))}"
