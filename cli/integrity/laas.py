"""The integrity commands for ground-based augmentation (Pervan, Shively, Rife and Phelts, Braff)."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...inputs import InputError, choose, parse_number
from ..options import Overwrite
from ..output import progress
from .common import AsJson, Figures, Format, Out, Settings, number, settings_of, show, unused

Prior = Annotated[str, typer.Option("--p-fault", metavar="P", help="The prior of a fault in each measurement.")]
Requirement = Annotated[str, typer.Option("--integrity-risk", metavar="P", help="The requirement.")]
_AXES = ("east", "north", "up")


def risk(
    geometry: Annotated[
        Path | None, typer.Argument(metavar="[GEOMETRY.csv]", help="satellite,az_deg,el_deg,sigma_m,residual_m")
    ] = None,
    positions: Annotated[
        str | None, typer.Option(metavar="M,M,M", help="Instead: the height that each reference receiver gives alone.")
    ] = None,
    sigma_ground: Annotated[float | None, typer.Option(metavar="M", help="Of one receiver's part of a height.")] = None,
    sigma_air: Annotated[float | None, typer.Option(metavar="M", help="Of the part that the heights share.")] = None,
    axis: Annotated[str, typer.Option(metavar="east|north|up", help="Which unknown of a geometry.")] = "up",
    val: Annotated[float, typer.Option(metavar="M", help="The alert limit.")] = 5.3,
    p_fault: Prior = "1e-5",
    integrity_risk: Requirement = "1e-9",
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: Overwrite = False,
) -> None:
    """Integrity risk, statistical VPL and fault-tolerant estimate from measurements."""
    from ... import integrity

    prior, required = number(p_fault, "--p-fault"), number(integrity_risk, "--integrity-risk")
    unknown = _AXES.index(choose("axis", axis, _AXES))
    if geometry is not None and positions is None and sigma_ground is None and sigma_air is None:
        snapshot = integrity.read_snapshot(geometry, need_residuals=True)
        if snapshot.sigma_m is None or snapshot.residual_m is None:
            raise InputError("the table needs a column sigma_m", geometry, kind="missing-column")
        found = integrity.fault_hypotheses(snapshot.residual_m, snapshot.geometry, snapshot.sigma_m**2, prior, unknown)
        names = snapshot.satellites
    elif geometry is None and positions is not None and sigma_ground is not None and sigma_air is not None:
        if unknown != _AXES.index("up"):
            unused("--axis", "--positions already lie along one axis")
        positions_m = [parse_number(each, "each of --positions") for each in positions.split(",")]
        found = integrity.receiver_hypotheses(positions_m, sigma_ground, sigma_air, prior)
        names = [f"receiver {index + 1}" for index in range(len(positions_m))]
    else:
        raise InputError(
            "give either a GEOMETRY.csv, or all of --positions, --sigma-ground and --sigma-air", kind="conflict"
        )
    used = {"val_m": val, "p_fault": prior, "integrity_risk": required, "axis": _AXES[unknown]}

    def draw() -> dict[str, Any]:
        from ...reports.figures import plot_integrity_risk

        return {"risk": plot_integrity_risk(found, val)}

    Figures(out, file_format, overwrite).write(draw)
    show(as_json, {}, used, estimates=found.estimates(val, required), hypotheses=found.table(names))


def vpl(
    sigma_ratio: Annotated[float, typer.Option(metavar="R", help="sigma_v1 / sigma_v0, from 1 to sqrt(1.5).")] = 1.2,
    p_fault: Prior = "1e-5",
    integrity_risk: Requirement = "1e-9",
    p_false_alarm: Annotated[str, typer.Option(metavar="P", help="The fault-free alarm rate.")] = "1e-7",
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: Overwrite = False,
) -> None:
    """Predictive VPL, in fault-free sigmas, and detection boundaries for three reference receivers."""
    from ...integrity.hypotheses import METHODS, predictive_vpl_ratio, rtca_k_factors

    typed = {"p_fault": p_fault, "integrity_risk": integrity_risk, "p_false_alarm": p_false_alarm}
    odds = {name: number(text, name) for name, text in typed.items()}
    ratios = {f"vpl_ratio_{method}": predictive_vpl_ratio(sigma_ratio, method, **odds) for method in METHODS}
    factors = {f"k_{name}": value for name, value in vars(rtca_k_factors(**odds)).items()}

    def draw() -> dict[str, Any]:
        from ...reports.figures.integrity.laas import predictive_figures

        return predictive_figures(sigma_ratio, **odds)

    Figures(out, file_format, overwrite).write(draw)
    show(as_json, ratios | factors, {"sigma_ratio": sigma_ratio, **odds})


def misleading(
    phase: Annotated[str, typer.Option(metavar="cat1|cat3", help="Whose values to start from.")] = "cat1",
    check: Annotated[str, typer.Option(metavar="vpl|position|mrcc|all", help="What is checked besides VPL.")] = "vpl",
    geometry: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take sigma and VMAX from satellite,az_deg,el_deg[,sigma_m].")
    ] = None,
    error: Annotated[
        list[float] | None, typer.Option(metavar="M", help="Also the probability given this fault; twice for two.")
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: Overwrite = False,
) -> None:
    """Probability of misleading information after one or two reference receivers fail."""
    from ...integrity import ReceiverFaults, misleading_summary, p_misleading
    from ...integrity.files import read_without_residuals

    changes = settings_of(settings, check=check.lower())
    case = ReceiverFaults.of(phase).replace(**changes)
    if geometry is not None:
        if changes.keys() & {"vdop", "sigma_vertical_m", "vmax"}:
            raise InputError(
                "--geometry gives the vertical sigma and VMAX, so do not set those or vdop as well", kind="conflict"
            )
        snapshot = read_without_residuals(geometry)
        if "satellites" in changes:
            unused("satellites", "the geometry file lists them")
        if "sigma_ground_m" in changes and snapshot.sigma_m is not None:
            unused("sigma_ground_m", "the geometry file has a column sigma_m")
        case = case.with_geometry(snapshot.geometry, snapshot.sigma_m)
    values = vars(misleading_summary(case))
    if error:
        if len(error) > 2:
            raise InputError("give --error once or twice: the analysis covers one or two faults", kind="conflict")
        values = {**values, "p_given_error": p_misleading(case, *error)}

    def draw() -> dict[str, Any]:
        from ...reports.figures.integrity.laas import MISLEADING_FIGURES

        return {name: figure(case) for name, figure in MISLEADING_FIGURES.items()}

    Figures(out, file_format, overwrite).write(draw)
    show(as_json, values, case.model_dump())


def merr(
    threats: Annotated[
        Path | None, typer.Argument(metavar="[THREATS.csv]", help="threat,bias,error_m, in the steady state.")
    ] = None,
    transients: Annotated[
        Path | None, typer.Option(metavar="FILE", help="time_s,statistic,error, in place of the filters' responses.")
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: Overwrite = False,
) -> None:
    """Maximum allowable error in range of a ground monitor, and pass or fail for your threats."""
    from ... import integrity
    from ...integrity.merr import steady_state_table

    monitor = integrity.GroundMonitor(**settings_of(settings))
    shapes = integrity.read_transients(transients) if transients else (None, None)
    filters = (("monitor_time_constant_s", "second_time_constant_s"), ("smoothing_time_constant_s",))
    for shape, constants in zip(shapes, filters, strict=True):
        for name in constants:
            if shape is not None and name in monitor.model_fields_set:
                unused(name, "--transients replaces that filter's response")
    values: dict[str, Any] = {
        "static_merr_m": integrity.static_merr_m(monitor),
        "minimum_detectable": monitor.minimum_detectable,
        "relative_detection_time_s": monitor.relative_detection_time_s,
    }
    checked = None
    if threats is None:
        tables = {"steady_state": steady_state_table(monitor, *shapes)}
    else:
        listed = integrity.read_threats(threats)
        with progress("Threats") as report:
            checked = integrity.check_threats(monitor, *listed, *shapes, progress=report)
        values |= {
            "all_pass": bool(checked["passes"].to_numpy().all()),
            "least_margin_m": float(min(checked["margin_m"])),
        }
        tables = {"threats": checked}

    def draw() -> dict[str, Any]:
        from ...reports.figures.integrity.laas import merr_figures

        return merr_figures(monitor, checked, *shapes)

    Figures(out, file_format, overwrite).write(draw)
    show(as_json, values, monitor.model_dump(), **tables)


def budget(
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: Overwrite = False,
) -> None:
    """The integrity budget of LAAS in the terminal area."""
    from ...integrity import IntegrityInputs, integrity_budget

    inputs = IntegrityInputs(**settings_of(settings))
    _show_budget(
        "integrity-budget", integrity_budget(inputs), inputs.model_dump(), as_json, Figures(out, file_format, overwrite)
    )


def continuity(
    result: Annotated[
        Path | None,
        typer.Option("--from", metavar="DIR", help="A run that gives RAIM availability and critical satellites."),
    ] = None,
    scenario: Annotated[str | None, typer.Option(metavar="NAME", help="Which of that run's scenarios.")] = None,
    phase: Annotated[str, typer.Option(metavar="NAME", help="Which of that run's phases.")] = "rnp-0.1",
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: Overwrite = False,
) -> None:
    """The continuity budget of LAAS in the terminal area, with RAIM as its backup."""
    from ...integrity import ContinuityInputs, continuity_budget

    simulated = {}
    if result is not None:
        from ...availability import open_result
        from ...reports.integrity_inputs import simulated_continuity

        simulated = simulated_continuity(open_result(result), scenario, phase)
    elif scenario is not None:
        raise InputError("--scenario needs --from", kind="conflict")
    elif phase != "rnp-0.1":
        unused("--phase", "it only chooses among the phases of the run that --from gives")
    inputs = ContinuityInputs(**settings_of(settings, **simulated))
    _show_budget(
        "continuity-budget",
        continuity_budget(inputs),
        inputs.model_dump(),
        as_json,
        Figures(out, file_format, overwrite),
    )


def _show_budget(name: str, risks: Any, settings: dict[str, Any], as_json: bool, figures: Figures) -> None:

    def draw() -> dict[str, Any]:
        from ...reports.figures import plot_risk_budget

        return {name: plot_risk_budget(risks)}

    figures.write(draw)
    show(as_json, vars(risks), settings)
