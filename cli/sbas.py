"""`gnssavail sbas`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..inputs import InputError, check_output, format_duration, write_atomically
from ..inputs.dotted import setting_name
from ..inputs.words import counted
from ..reports.figures.sizes import figure_size
from . import options as opt
from .options import Format
from .output import note, print_json, print_labelled, print_table, progress

if TYPE_CHECKING:
    import pandas as pd

    from ..availability.whatif.sbas import Agreement

_RANGE_COLUMNS = {"az_deg": 0, "el_deg": 1, "udrei": 0, "delta_udre": 2}
_RANGE_COLUMNS |= dict.fromkeys(("sigma_flt_m", "sigma_uire_m", "sigma_m"), 2)


def _option(metavar: str, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text)


def register(app: typer.Typer) -> None:
    app.command()(sbas)


def sbas(
    context: typer.Context,
    logs: Annotated[list[str], typer.Argument(metavar="LOG...", help="Logs in the EMS, RINEX-B or RTKLIB format.")],
    geo: Annotated[str | None, _option("PRN", "The GEO to use, where the logs hold several.")] = None,
    test_mode: Annotated[bool, typer.Option("--test-mode", help="Read message type 0 as type 2.")] = False,
    give_file: Annotated[Path | None, _option("FILE.csv", "Write the GIVEs, for screen.sbas.give_file.")] = None,
    at: Annotated[str | None, _option("TIME", "The time of the GIVEs or of --site, in UTC.")] = None,
    percentile: Annotated[float | None, _option("P", "Of the GIVEs and the VPL over time; 95 by default.")] = None,
    out: Annotated[Path | None, _option("DIR", "Write the figures here.")] = None,
    constellation: Annotated[
        opt.Texts, _option("FILE", "That day's GPS orbits. With --out, the availability and VPL are mapped too.")
    ] = None,
    grid: Annotated[str | None, _option("NAME|FILE|CODES", "The places to map; by default the service area.")] = None,
    step: opt.Step = None,
    phase: Annotated[str | None, _option("NAME", "The phase of flight; lpv by default.")] = None,
    site: Annotated[
        str | None, _option("CODE|LAT,LON", "Say which satellites are used here at --at, and why not.")
    ] = None,
    stations: Annotated[
        str | None, _option("FILE|waas", "The system's ground stations. Compare their model with the log.")
    ] = None,
    calibrate: Annotated[
        Path | None, _option("FILE.toml", "Fit that model to the log first, for screen.sbas.calibration.")
    ] = None,
    settings: Annotated[
        opt.Texts, _option("KEY=VALUE", "A setting of the screen, as in airborne=aad-a.", "--set")
    ] = None,
    size: Annotated[str | None, _option("NAME|INCHES", "Of the figures: column, page, slide or a width.")] = None,
    no_title: Annotated[bool, typer.Option("--no-title", help="Leave the figures' headings off.")] = False,
    file_format: Format = "png",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of tables.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the files named, or what we wrote in --out.")
    ] = False,
) -> None:
    """Summarise logs of SBAS messages, draw what the system delivered, and calibrate a model of it.

    It prints each GEO's span, messages, gaps and bad CRCs. For any other study of a log, use
    `run --screen sbas --set screen.sbas.messages=LOG`.
    """
    maps, draws = bool(constellation and out), bool(out or calibrate)
    _refuse_idle(
        ("--site", site, "--at and --constellation", bool(at and constellation)),
        ("--calibrate", calibrate, "--stations and --constellation", bool(stations and constellation)),
        ("--stations", stations, "--constellation", bool(constellation)),
        ("--constellation", constellation, "--out, --site or --stations", bool(out or site or stations)),
        ("--at", at, "--give-file, --out or --site", bool(give_file or out or site)),
        ("--percentile", percentile, "--give-file or --out", bool(give_file or out)),
        ("--percentile", percentile, "no --at, or else a VPL map", not at or maps),
        ("--grid", grid, "--constellation with --out or --stations", bool(maps or stations)),
        ("--step", step, "--constellation with --out or --stations", bool(maps or stations)),
        ("--phase", phase, "--constellation", bool(constellation)),
        ("--set", settings, "--constellation", bool(constellation)),
        ("--size", size, "--out or --calibrate", draws),
        ("--no-title", no_title or None, "--out or --calibrate", draws),
    )
    # Without --out, the picture of a calibration goes beside its file.
    picture = calibrate.with_name(f"{calibrate.stem}-agreement.{file_format}") if calibrate and not out else None
    inputs = [*logs, *(constellation or ()), grid, site, stations]
    files = [check_output(each, overwrite=overwrite, inputs=inputs) for each in (give_file, calibrate, picture) if each]
    if len({each.resolve() for each in files}) < len(files):
        raise InputError("--give-file and --calibrate need different names", give_file, kind="conflict")
    look = opt.given(size=size and figure_size(size), title=False if no_title else None)
    gives: dict[str, Any] = {"at": at} if at else {"percentile": percentile}

    from ..almanacs import load_constellation
    from ..availability.screens.sbas import Sbas
    from ..availability.whatif import sbas as questions
    from ..reports import sbas as reports
    from ..sbas.messages.logs import read_log
    from ..sbas.summary import log_summary

    summary = log_summary(read_log(logs), geo)
    if not as_json:
        _print_summary(summary)
    if not (give_file or out or site or stations):
        if as_json:
            print_json(summary)
        return

    own = opt.parse_settings(each.strip().removeprefix("screen.sbas.") for each in settings or ())
    own, of_model = {setting_name(key): value for key, value in own.items()}, {}
    if stations:
        own, of_model = questions.split_settings(own, stations)
    screen = Sbas(**{"messages": logs, **opt.given(geo=geo, test_mode=test_mode or None), **own})

    if site and at and constellation:
        orbits = load_constellation(constellation, at)
        answer, ranges = questions.explain_sample(screen, orbits, site, at, phase or "lpv")
        rows = ranges.astype(object).where(ranges.notna(), None).to_dict("records")
        summary["sample"] = answer | {"satellites": rows}
        if not as_json:
            _print_sample(answer, ranges, f"{phase or 'lpv'} at {site}")

    result = None
    if constellation and out:
        chosen = opt.given(grid=grid, step=step, phases=phase)
        study = questions.service_study(screen, constellation, percentile, **chosen)
        command = f"gnssavail {shlex.join(context.obj)}"
        with progress("Scoring") as advance:
            result = study.run(out, overwrite=overwrite, progress=advance, command=command)
        if not as_json:
            from .run import print_run

            print_run(result)

    agreement = None
    if stations and constellation:
        orbits = questions.orbits_for(screen, constellation)
        if calibrate:
            fitted = questions.fit_network(screen, orbits, of_model)
            note(f"Wrote {write_atomically(calibrate, fitted.to_toml(), overwrite=overwrite)}")
            of_model["calibration"] = calibrate
        chosen = opt.given(grid=grid, step=step, phase=phase)
        agreement = questions.compare_with_log(screen, Sbas(**of_model), orbits, **chosen)
        summary["agreement"] = agreement.to_dict()
        if not as_json:
            _print_agreement(agreement, fitted_here=bool(calibrate))

    # This is written once every input has been read, so that each of them is known and safe.
    if give_file:
        note(f"Wrote {reports.write_give_file(screen, give_file, overwrite=overwrite, **gives)}")
    if picture and agreement:
        note(f"Wrote {reports.write_agreement(agreement, picture, overwrite=overwrite, **look)}")
    if out:
        from ..reports.figures.files import write_figures

        figures = reports.log_figures(screen, result, agreement, gives, **look)
        for path in write_figures(figures, out, file_format, overwrite=overwrite or result is not None):
            note(f"Wrote {path}")
    if as_json:
        print_json(summary)


def _refuse_idle(*rules: tuple[str, Any, str, bool]) -> None:
    for name, value, needs, met in rules:
        if value not in (None, []) and not met:
            raise InputError(f"{name} would have no effect. It needs {needs}.", kind="unused", subject=name)


def _print_summary(summary: dict[str, Any]) -> None:
    counts = {"messages": "messages", "bad CRCs": "bad_crcs", "damaged lines": "damaged_lines"}
    counts |= {"other signals": "other_signals", "first bad line": "first_bad_line"}
    print_table(
        ["file", "format", *counts],
        (
            [
                each["path"],
                ", ".join(each["formats"]),
                *("" if each[k] is None else f"{each[k]:,}" for k in counts.values()),
            ]
            for each in summary["files"]
        ),
    )
    if summary["repeated_messages"] or summary["misplaced_messages"]:
        print("Skipped {repeated_messages:,} repeated messages, and {misplaced_messages:,} ".format(**summary), end="")
        print("with a doubtful time or PRN.\n")
    for each in summary["geos"]:
        lon_deg = each["lon_deg"]
        where = "the log gives no position" if lon_deg is None else f"at {abs(lon_deg):.1f}°{'EW'[lon_deg < 0]}"
        gaps = "none"
        if each["gaps"]:
            gaps = "{gaps:,}, with {missing:,} messages missing; {gaps_of_four_or_more:,} of four or more; ".format(
                **each
            )
            gaps += f"the longest is {format_duration(each['longest_gap_s'])}, after {each['longest_gap_after']}"
        lines = [
            ("GEO", f"PRN {each['prn']}, {where}"),
            ("Span", f"{each['first']} to {each['last']}, {format_duration(each['span_s'])}"),
            ("Messages", f"{each['messages']:,}"),
            ("Gaps", gaps),
        ]
        if each["mistimed"]:
            lines.append(("Times", f"the preamble disagrees with the time in {each['mistimed']:,} of the messages"))
        print_labelled(lines)
        print_table(
            ["type", "meaning", "messages"], ([t["type"], t["meaning"], f"{t['messages']:,}"] for t in each["types"])
        )


def _print_sample(answer: dict[str, Any], ranges: "pd.DataFrame", what: str) -> None:
    rows = (
        [
            row["satellite"],
            *("" if row[name] != row[name] else f"{row[name]:.{digits}f}" for name, digits in _RANGE_COLUMNS.items()),
            ": ".join(filter(None, (row["reason"], row["detail"]))),
        ]
        for row in ranges.to_dict("records")
    )
    print_table(["satellite", *_RANGE_COLUMNS, "dropped because"], rows)
    verdict = "available" if answer["available"] else f"not available ({answer['reason']})"
    levels = f"VPL {answer['vpl_m']:.2f} m, HPL {answer['hpl_m']:.2f} m" if answer["vpl_m"] < 1e300 else "no levels"
    print_labelled([("Sample", f"{what} is {verdict}; {levels}")])


def _print_agreement(agreement: "Agreement", *, fitted_here: bool) -> None:
    false, kept = agreement.sentences()
    lines = [
        ("Model", agreement.model),
        ("Compared", f"{counted(len(agreement.places), 'location')} at {counted(agreement.times, 'time')}"),
        ("False", false),
        ("Kept", kept),
    ]
    if fitted_here:
        advice = "To judge it on another day, give that log with --stations and --set calibration=FILE."
        lines.append(("Note", f"the model was fitted on this same log. {advice}"))
    print_labelled(lines)
