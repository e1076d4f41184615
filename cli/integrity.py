"""`gnssavail integrity ...`: one command for each analysis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from ..inputs import InputError, check_output, choose, parse_number, warn
from ..inputs.dotted import flattened, merged, nested
from .options import Constellations, Format, GridName, Mask, Out, Overwrite, Start, given, parse_settings
from .output import note, print_json, print_table, progress

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..availability import Phase
    from ..inputs.arrays import Floats

# The options and the output that the integrity commands share.

Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a setting; repeatable. --json lists them all."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, with every setting, instead of tables.")]


def number(text: str, what: str) -> float:
    """A number, or a quotient such as 1/15000."""
    above, slash, below = text.partition("/")
    divisor = parse_number(below, what) if slash else 1.0
    if divisor == 0:
        raise InputError(f"{what} divides by zero", kind="not-a-number")
    return parse_number(above, what) / divisor


def settings_of(pairs: Sequence[str] | None, **options: Any) -> dict[str, Any]:
    """The options, and over them `--set`, in which `none` clears a value and a number may be a quotient."""
    settings = options
    for key, value in flattened(parse_settings(pairs)).items():
        if isinstance(value, str) and value[:1].isalpha():
            value = None if value.lower() == "none" else value.lower()
        elif isinstance(value, str):
            value = number(value, key)
        settings = merged(settings, nested(key.lower().replace("-", "_"), value))
    return settings


def unused(what: str, because: str) -> None:
    warn(f"{what} is not used, because {because}.", kind="unused", subject=what)


def show(as_json: bool, values: Mapping[str, Any], settings: Mapping[str, Any], **tables: "pd.DataFrame") -> None:
    if as_json:
        print_json(
            {**values, **{name: table.to_dict("records") for name, table in tables.items()}, "settings": settings}
        )
        return
    if values:
        print_table(("quantity", "value"), ((name, _cell(value)) for name, value in values.items()))
    for table in tables.values():
        print_table(list(table.columns), ([_cell(each) for each in row] for row in table.itertuples(index=False)))


@dataclass(frozen=True)
class Figures:
    """Where a command's figures go, if anywhere."""

    out: Path | None
    file_format: str
    overwrite: bool

    def check(self, *names: str) -> None:
        """Refuse, before long work, what `write` would refuse after it."""
        if self.out is not None:
            for name in names:
                check_output(self.out / f"{name}.{self.file_format}", overwrite=self.overwrite)

    def write(self, draw: Callable[[], Mapping[str, "Figure"]]) -> None:
        if self.out is not None:
            from ..reports.figures.files import write_figures

            for path in write_figures(draw(), self.out, self.file_format, overwrite=self.overwrite):
                note(f"Wrote {path}")
        elif self.file_format != "png":
            unused("--format", "only --out writes figures")


def _cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(value) or "none"
    return f"{value:z.5g}" if isinstance(value, float) else str(value)


# The integrity commands for the receiver's own monitor (Brown et al. 1993).


Algorithm = Annotated[str, typer.Option(metavar="fdi|fde", help="Isolation, or exclusion on sets of six.")]
GeometryFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--geometry", metavar="FILE", help="Your own satellite,az_deg,el_deg, in place of a grid; repeatable."
    ),
]
PhaseName = Annotated[str, typer.Option(metavar="NAME", help="Gives the alert limit.")]
Count = Annotated[int | None, typer.Option(metavar="N", help="How many marginal geometries. By default 10.")]
InView = Annotated[int | None, typer.Option(metavar="N", help="Only geometries with this many in view.")]
Baro = Annotated[bool, typer.Option("--baro", help="Add the altimeter to the grid's geometries.")]
Runs = Annotated[int, typer.Option(metavar="N", help="In all, shared by the geometries.")]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]
MissProbability = Annotated[str, typer.Option("--p-missed-detection", metavar="P")]


def isolate(
    geometry: Annotated[Path, typer.Argument(metavar="GEOMETRY.csv", help="satellite,az_deg,el_deg,residual_m")],
    algorithm: Algorithm = "fdi",
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: Overwrite = False,
) -> None:
    """Detect a fault in one snapshot of range residuals, and rank the suspects."""
    from ..integrity import FaultMonitor, read_snapshot
    from ..integrity.fdi import diagnose

    monitor = FaultMonitor(**settings_of(settings, algorithm=algorithm.lower()))
    snapshot = read_snapshot(geometry, need_residuals=True).weighted(monitor.sigma_m)
    g, residual_m, names = snapshot.geometry, cast("Floats", snapshot.residual_m), snapshot.satellites
    try:
        values, suspects = diagnose(g, residual_m, names, monitor)
    except InputError as error:
        raise error.at(geometry) from None

    def draw() -> dict[str, Any]:
        from ..reports.figures import plot_parity_space

        if len(g) - g.shape[1] < 2:
            warn("there is no figure: with one spare measurement, parity space is a line", kind="no-figure")
            return {}
        return {"parity-space": plot_parity_space(g, residual_m, names, monitor)}

    Figures(out, file_format, overwrite).write(draw)
    show(as_json, values, monitor.model_dump(), suspects=suspects)


def ramps(
    geometry: GeometryFiles = None,
    constellation: Constellations = None,
    grid: GridName = None,
    phase: PhaseName = "npa",
    count: Count = None,
    satellites: InView = None,
    mask: Mask = None,
    start: Start = None,
    baro: Baro = False,
    algorithm: Algorithm = "fdi",
    runs: Runs = 10_000,
    seed: Seed = 0,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: Overwrite = False,
) -> None:
    """Monte Carlo of ramp faults: miss, first-isolation and unresolved-alarm rates.

    By default on the marginal geometries of optimized-24 over the rtca grid, with a mask of 7.5 degrees.
    """
    from ..integrity import RampTest, ramp_monte_carlo
    from ..reports.integrity_inputs import geometries_for

    figures = Figures(out, file_format, overwrite)
    figures.check("ramp-rates", "ramps")
    hal_m = _phase(phase).hal_m
    test = RampTest(**settings_of(settings, runs=runs, hal_m=hal_m, monitor={"algorithm": algorithm.lower()}))
    drawn = given(
        constellation=constellation, grid=grid, count=count, satellites=satellites, mask_deg=mask, start=start
    )
    geometries = geometries_for(test, geometry or (), _phase(phase).replace(hal_m=test.hal_m), baro, **drawn)
    with progress("Ramps") as report:
        rates = ramp_monte_carlo(geometries, test, seed, report)

    def draw() -> dict[str, Any]:
        from ..reports.figures import plot_event_rates, plot_ramp

        return {"ramp-rates": plot_event_rates(rates), "ramps": plot_ramp(geometries[0], test, seed)}

    figures.write(draw)
    show(as_json, {}, {**test.model_dump(), "seed": seed}, rates=rates.reset_index())


def alarms(
    geometry: GeometryFiles = None,
    constellation: Constellations = None,
    grid: GridName = None,
    phase: PhaseName = "npa",
    count: Count = None,
    satellites: InView = None,
    mask: Mask = None,
    start: Start = None,
    baro: Baro = False,
    algorithm: Algorithm = "fdi",
    runs: Runs = 500_000,
    seed: Seed = 0,
    alarm_rate: Annotated[
        str | None, typer.Option(metavar="P", help="Scale the noise up so that this alarm rate is expected.")
    ] = None,
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: Overwrite = False,
) -> None:
    """Monte Carlo without a fault: false-alarm and unresolved-alarm rates.

    By default on the marginal geometries of optimized-24 over the rtca grid, with a mask of 7.5 degrees.
    """
    from ..integrity import AlarmTest, alarm_monte_carlo
    from ..reports.integrity_inputs import geometries_for

    figures = Figures(out, file_format, overwrite)
    figures.check("alarm-rates", "autocorrelation")
    test = AlarmTest(**settings_of(settings, runs=runs, monitor={"algorithm": algorithm.lower()}))
    drawn = given(
        constellation=constellation, grid=grid, count=count, satellites=satellites, mask_deg=mask, start=start
    )
    geometries = geometries_for(test, geometry or (), _phase(phase), baro, **drawn)
    if geometry and phase != "npa":
        unused("--phase", "here it only chooses geometries from a grid")
    if alarm_rate is not None:
        test = test.with_alarm_rate(number(alarm_rate, "--alarm-rate"), geometries)
    with progress("Trials") as report:
        rates = alarm_monte_carlo(geometries, test, seed, report)

    def draw() -> dict[str, Any]:
        from ..reports.figures import plot_event_rates, plot_noise_autocorrelation

        return {"alarm-rates": plot_event_rates(rates), "autocorrelation": plot_noise_autocorrelation(test.noise)}

    figures.write(draw)
    show(as_json, {"scale": test.scale}, {**test.model_dump(), "seed": seed}, rates=rates.reset_index())


def miss_counts(
    runs: Annotated[int, typer.Option(metavar="N")] = 6000,
    p_missed_detection: MissProbability = "0.001",
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: Overwrite = False,
) -> None:
    """How many misses to expect in a test of so many runs."""
    from ..integrity.monte_carlo import likely_miss_counts

    p = number(p_missed_detection, "--p-missed-detection")
    table = likely_miss_counts(runs, p)

    def draw() -> dict[str, Any]:
        from ..reports.figures import plot_miss_counts

        return {"miss-counts": plot_miss_counts(runs, p)}

    Figures(out, file_format, overwrite).write(draw)
    show(as_json, {}, {"runs": runs, "p_missed_detection": p}, counts=table)


def ceilings(
    phase: PhaseName = "npa",
    hal: Annotated[float | None, typer.Option(metavar="M", help="An alert limit in place of the phase's.")] = None,
    sigma: Annotated[float, typer.Option(metavar="M", help="Of a range.")] = 33.0,
    p_false_alarm: Annotated[str, typer.Option(metavar="P", help="Per sample.")] = "1/15000",
    p_missed_detection: MissProbability = "0.001",
    geometry: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also give this geometry's ARP and its own ceiling.")
    ] = None,
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: Overwrite = False,
) -> None:
    """Detection thresholds, and ARP ceilings under the worst-case bias."""
    from ..integrity.files import read_without_residuals
    from ..integrity.parity import ceiling_of_geometry
    from ..reports.integrity_inputs import compare_ceilings

    hal_m = (_phase(phase).hal_m or 0.0) if hal is None else hal
    if hal is not None and phase != "npa":
        unused("--phase", "--hal gives the alert limit")
    alarm, miss = number(p_false_alarm, "--p-false-alarm"), number(p_missed_detection, "--p-missed-detection")
    table, values = compare_ceilings(hal_m, sigma, alarm, miss), {}
    if geometry is not None:
        g = read_without_residuals(geometry).weighted(sigma).geometry
        values = ceiling_of_geometry(g, hal_m, sigma, alarm, miss)
    used = {"hal_m": hal_m, "sigma_m": sigma, "p_false_alarm": alarm, "p_missed_detection": miss}

    def draw() -> dict[str, Any]:
        from ..reports.figures import plot_arp_ceilings

        return {"ceilings": plot_arp_ceilings(table)}

    Figures(out, file_format, overwrite).write(draw)
    show(as_json, values, used, ceilings=table)


def baro(
    settings: Settings = None,
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
    overwrite: Overwrite = False,
) -> None:
    """The error budget of an altimeter that GPS has calibrated."""
    from ..integrity import BaroScenario, baro_budget

    scenario = BaroScenario(**settings_of(settings))
    budget = baro_budget(scenario)

    def draw() -> dict[str, Any]:
        from ..reports.figures import plot_baro_budget

        return {"baro-budget": plot_baro_budget(budget)}

    Figures(out, file_format, overwrite).write(draw)
    show(as_json, vars(budget), scenario.model_dump())


def _phase(name: str) -> "Phase":
    from ..availability.phases import HORIZONTAL_PHASES, PHASES

    return PHASES[choose("phase", name, HORIZONTAL_PHASES)]


# The integrity commands for ground-based augmentation (Pervan, Shively, Rife and Phelts, Braff).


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
    from .. import integrity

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
        from ..reports.figures import plot_integrity_risk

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
    from ..integrity.hypotheses import METHODS, predictive_vpl_ratio, rtca_k_factors

    typed = {"p_fault": p_fault, "integrity_risk": integrity_risk, "p_false_alarm": p_false_alarm}
    odds = {name: number(text, name) for name, text in typed.items()}
    ratios = {f"vpl_ratio_{method}": predictive_vpl_ratio(sigma_ratio, method, **odds) for method in METHODS}
    factors = {f"k_{name}": value for name, value in vars(rtca_k_factors(**odds)).items()}

    def draw() -> dict[str, Any]:
        from ..reports.figures.integrity import predictive_figures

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
    from ..integrity import ReceiverFaults, misleading_summary, p_misleading
    from ..integrity.files import read_without_residuals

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
        from ..reports.figures.integrity import MISLEADING_FIGURES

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
    from .. import integrity
    from ..integrity.merr import steady_state_table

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
        from ..reports.figures.integrity import merr_figures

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
    from ..integrity import IntegrityInputs, integrity_budget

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
    from ..integrity import ContinuityInputs, continuity_budget

    simulated = {}
    if result is not None:
        from ..availability import open_result
        from ..reports.integrity_inputs import simulated_continuity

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
        from ..reports.figures import plot_risk_budget

        return {name: plot_risk_budget(risks)}

    figures.write(draw)
    show(as_json, vars(risks), settings)


def register(app: typer.Typer) -> None:
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None)
    for command in (
        isolate,
        ramps,
        alarms,
        miss_counts,
        ceilings,
        baro,
        risk,
        vpl,
        misleading,
        merr,
        budget,
        continuity,
    ):
        group.command(short_help=(command.__doc__ or "").partition("\n")[0])(command)
    app.add_typer(group, name="integrity", help="Derive the limits of the screens again, for your own numbers.")
