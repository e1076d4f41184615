"""`gnssavail predict`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..inputs import InputError, check_output, choose
from . import options as opt
from .options import Texts, given, parse_settings
from .output import note, print_json, print_labelled, print_tables, printable

if TYPE_CHECKING:
    from ..availability.prediction import Prediction, Predictor

# What each kind of question takes, beside the options that all share.
_OPTIONS = {
    "a window": ("start", "duration"),
    "--eta": ("eta", "margin", "alternate", "speed"),
    "--route": ("start", "speed", "arrival_phase", "margin", "fixes", "alternate", "alternate_speed", "oceanic"),
}
_EXIT_CODES = {"CLEAR": 0, "NOT CLEAR": 1, "UNCONFIRMED": 3}
_ARGUMENTS = {"speed": "speed_kt", "alternate": "alternates", "alternate_speed": "alternate_speed_kt"}


def register(app: typer.Typer) -> None:
    app.command()(predict)


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, show_default=False)


def predict(
    sites: Annotated[
        Texts, typer.Argument(metavar="[AIRPORT]...", help="Airports by their codes, or one table of sites.")
    ] = None,
    constellation: Annotated[Texts, _option("FILE", "An almanac or other orbit file; repeatable.")] = None,
    outages: opt.Outages = None,
    without: opt.Without = None,
    receiver: opt.Receiver = None,
    systems: opt.Systems = None,
    l5: opt.L5 = None,
    grid: opt.GridName = None,
    start: Annotated[
        str | None,
        _option("TIME", "When the window or the flight begins, in UTC. By default, now.", "--start", "--departure"),
    ] = None,
    duration: Annotated[str | None, _option("DURATION", "The length of the window. By default, 72h.")] = None,
    eta: Annotated[str | None, _option("TIME", "Check around this time of arrival, in place of a window.")] = None,
    margin: Annotated[
        str | None, _option("DURATION", "How far to check on each side of an ETA. By default, 15m.")
    ] = None,
    route: Annotated[
        str | None,
        _option(
            "POINTS|FILE",
            'A route as it is filed, such as "KJFK N0480F350 DCT 47N050W DCT EGLL". Or a file with such text, '
            "a table, a Garmin .fpl, a GPX route or an X-Plane .fms.",
        ),
    ] = None,
    fixes: Annotated[
        Texts, _option("FILE", "A table of named fixes, or X-Plane's fixes, navaids or airways; repeatable.")
    ] = None,
    speed: Annotated[str | None, _option("KNOTS", "The ground speed on a route, as in 450 or 420-480.")] = None,
    alternate: Annotated[
        Texts, _option("CODE[:PHASE]", "Also check the diversion to this airport, and its approach; repeatable.")
    ] = None,
    alternate_speed: Annotated[
        str | None, _option("KNOTS", "The ground speed of a diversion. By default, that of the last leg.")
    ] = None,
    phase: Annotated[
        Texts,
        _option(
            "NAME",
            "At airports it is npa by default; repeatable. On a route it is for legs without their own. "
            "adsb checks a whole flight against the ADS-B rule.",
        ),
    ] = None,
    arrival_phase: Annotated[
        str | None, _option("NAME|none", "The phase of a route's approaches. By default, npa.")
    ] = None,
    oceanic: Annotated[
        str | None,
        _option(
            "NAME|none",
            "How legs that are far from every airport are checked for exclusion: "
            "as oceanic (the default), rnp-10 or rnp-4.",
        ),
    ] = None,
    screen: Annotated[
        Texts,
        _option(
            "NAME",
            "The test that a geometry must pass; repeatable. By default raim-fd. Oceanic legs get raim-fde too.",
        ),
    ] = None,
    baro: opt.Baro = None,
    sa: opt.Sa = None,
    mask: Annotated[float | None, _option("DEGREES", "The lowest elevation that is used. By default, 5.")] = None,
    horizon: Annotated[
        Texts,
        _option(
            "[PLACE=]FILE",
            "The terrain's elevation by azimuth; repeatable. On a route it applies at the airports.",
        ),
    ] = None,
    step: Annotated[
        str | None, _option("DURATION", "The time between samples, 1m by default. Outages are timed to the second.")
    ] = None,
    max_outage: Annotated[
        Texts,
        _option(
            "[PHASE=]DURATION", "The longest loss that is clear, in every phase or in one; repeatable. By default, 5m."
        ),
    ] = None,
    max_exclusion_outage: Annotated[
        Texts,
        _option(
            "[PHASE=]DURATION",
            "The same for exclusion on oceanic legs. By default 34m for oceanic and rnp-10, and 25m for rnp-4.",
        ),
    ] = None,
    continuity: Annotated[
        str | None,
        _option("SPAN", "Also give the risk that an operation of this length, such as 150s, is interrupted."),
    ] = None,
    accept: Annotated[
        Texts,
        _option("KIND", "Set aside this kind of doubt, so that it does not stand in the way of CLEAR; repeatable."),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="A doubt makes the answer NOT CLEAR, rather than UNCONFIRMED.")
    ] = False,
    allow_pattern: Annotated[
        bool, typer.Option("--allow-pattern", help="Go on with a built-in pattern, which is not the real sky.")
    ] = False,
    settings: opt.Settings = None,
    report: Annotated[Path | None, _option("FILE", "Write a briefing as HTML, ready to print.")] = None,
    figure: Annotated[Path | None, _option("FILE", "Draw the timeline as PNG, SVG or PDF.")] = None,
    overwrite: opt.Overwrite = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")] = False,
) -> None:
    """Predict outages at airports or along a route.

    The exit code is 0 if the answer is CLEAR, 1 if it is NOT CLEAR, 2 if there is no answer, and 3 if it is
    UNCONFIRMED: no limit is broken, but a doubt stands. This is not an approved flight-planning service.
    """
    if [bool(sites), grid is not None, route is not None].count(True) != 1:
        raise InputError("give either airports, as in `gnssavail predict KDEN`, or --grid, or --route", kind="usage")
    asked = _question(
        "--route" if route is not None else "--eta" if eta is not None else "a window",
        start=start,
        duration=duration,
        eta=eta,
        margin=margin,
        speed=speed,
        arrival_phase=arrival_phase,
        fixes=fixes,
        alternate=alternate,
        alternate_speed=alternate_speed,
        oceanic=oceanic,
    )
    if route is not None and len(phase or ()) > 1:
        cause = "a route takes one --phase. Give a leg its own after its first point, as in KDEN:terminal."
        raise InputError(cause, kind="usage")
    inputs = [*(constellation or ()), *(outages or ()), *(fixes or ()), *(horizon or ()), *(sites or ()), grid, route]
    _check_outputs(figure, report, overwrite, inputs)
    predictor = _predictor(
        settings,
        constellations=constellation,
        outages=outages,
        without=without,
        receiver=receiver,
        systems=systems,
        l5=l5,
        screens=screen,
        baro=baro,
        selective_availability=sa,
        mask_deg=mask,
        horizon=horizon,
        step=step,
        max_outage=max_outage,
        max_exclusion_outage=max_exclusion_outage,
        continuity=continuity,
        accept=accept,
        strict=strict or None,
        allow_pattern=allow_pattern or None,
    )

    if route is not None:
        prediction = predictor.route(route, asked.pop("start", None), phase=phase[0] if phase else None, **asked)
    else:
        ask = predictor.airports if eta is None else predictor.arrival
        prediction = ask(",".join(sites) if sites else grid or "", **asked, **given(phases=phase))

    _write(prediction, figure, report, overwrite)
    if as_json:
        print_json(prediction.to_dict())
    else:
        _print(prediction)
    raise typer.Exit(_EXIT_CODES[prediction.status])


def _question(kind: str, **options: Any) -> dict[str, Any]:
    """The options that were given, as the arguments of the predictor's method for this kind of question."""
    asked = given(**options)
    for name in asked:
        if name not in _OPTIONS[kind]:
            raise InputError(f"--{name.replace('_', '-')} does not go with {kind}", kind="usage")
    return {_ARGUMENTS.get(name, name): value for name, value in asked.items()}


def _predictor(pairs: Texts, **options: Any) -> "Predictor":
    """From the options that were given, and the pairs of `--set`."""
    own, others = given(**options), parse_settings(pairs)
    if twice := own.keys() & others.keys():
        raise InputError(f"{min(twice)} is given both by its option and by --set. Give it once.", kind="repeated")
    if "constellations" not in own | others:
        cause = "give an almanac with --constellation FILE. `gnssavail fetch` downloads today's."
        raise InputError(cause, kind="usage")

    from ..availability.prediction import Predictor

    return Predictor(**own, **others)


def _check_outputs(figure: Path | None, report: Path | None, overwrite: bool, inputs: list[str | None]) -> None:
    """Before the work, so that none is wasted."""
    if figure is not None:
        choose("figure format", figure.suffix.lstrip("."), ("png", "svg", "pdf"))
        check_output(figure, overwrite=overwrite, inputs=inputs)
    if report is not None:
        if report.suffix.lower() == ".pdf":
            cause = "a briefing is written as HTML. Name it .html, and print it to PDF from a browser."
            raise InputError(cause, report, kind="usage")
        choose("format of a briefing", report.suffix.lstrip("."), ("html", "htm"))
        check_output(report, overwrite=overwrite, inputs=inputs)


def _write(prediction: "Prediction", figure: Path | None, report: Path | None, overwrite: bool) -> None:
    if figure is not None:
        from ..reports.figures import plot_prediction_timeline
        from ..reports.figures.style import save_figure

        note(f"Wrote {save_figure(plot_prediction_timeline(prediction), figure, overwrite=overwrite)}")
    if report is not None:
        from ..reports import write_briefing

        note(f"Wrote {write_briefing(prediction, report, overwrite=overwrite)}")


def _print(prediction: "Prediction") -> None:
    from ..availability.prediction.result import DISCLAIMER
    from ..availability.result.assumptions import merged_stand_ins
    from ..reports import prediction as text

    stand_ins = [("Stand-in", each) for each in merged_stand_ins(prediction.stand_ins)]
    print_labelled([*prediction.assumptions, *stand_ins])
    tables = [
        text.notices_table(prediction),
        text.points_table(prediction),
        text.legs_table(prediction),
        text.outages_table(prediction),
        *text.accuracy_tables(prediction),
        text.continuity_table(prediction),
        text.checks_table(prediction),
    ]
    print_tables(each for each in tables if each.rows)
    lines = [f"Note: {each}" for each in prediction.notes]
    lines += [f"Accepted ({each.kind}): {each}" for each in prediction.accepted]
    lines += [f"Doubt ({each.kind}): {each}" for each in prediction.doubts]
    if prediction.doubts and prediction.within_limits:
        kinds = ",".join(dict.fromkeys(each.kind for each in prediction.doubts))
        lines.append(f"Settle each doubt as it says, or take the risk yourself with --accept {kinds}.")
    for line in filter(None, (*lines, prediction.advice, prediction.verdict, DISCLAIMER)):
        print(printable(line.replace("\n", " ")))
