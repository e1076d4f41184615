"""The integrity commands for the receiver's own monitor (Brown et al. 1993)."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...inputs import InputError, choose, warn
from ..options import Constellations, GridName, Mask, Start, given
from ..output import progress
from .common import AsJson, Format, Out, Settings, number, settings_of, show, unused, write_figures

if TYPE_CHECKING:
    from ...inputs.arrays import Floats
    from ...integrity import AlarmTest, RampTest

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
) -> None:
    """Detect a fault in one snapshot of range residuals, and rank the suspects."""
    import numpy as np

    from ...integrity import FaultMonitor, protected_radius_m, rank_suspects, read_snapshot, track_faults

    monitor = FaultMonitor(**settings_of(settings, algorithm=algorithm.lower()))
    snapshot = read_snapshot(geometry, need_residuals=True).weighted(monitor.sigma_m)
    g, residual_m, names = snapshot.geometry, np.asarray(snapshot.residual_m), snapshot.satellites
    try:
        (track,) = track_faults(g, residual_m, monitor).to_dict("records")
    except InputError as error:
        raise error.at(geometry) from None
    suspects = rank_suspects(g, residual_m, monitor)
    suspects.insert(0, "satellite", [names[index] for index in suspects.pop("measurement")])
    kept = np.delete(g, list(track["left_out"]), axis=0)
    protected = track["status"] in ("normal", "isolated")
    values = {
        **{str(name): value for name, value in track.items()},
        "left_out": [names[index] for index in track["left_out"]],
        "protected_radius_m": protected_radius_m(kept, monitor.sigma_m, monitor.p_false_alarm)
        if protected
        else math.inf,
    }
    show(as_json, values, monitor.model_dump(), suspects=suspects)

    def draw() -> dict[str, Any]:
        from ...reports.figures import plot_parity_space

        if len(g) - g.shape[1] < 2:
            warn("there is no figure: with one spare measurement, parity space is a line")
            return {}
        return {"parity-space": plot_parity_space(g, residual_m, names, monitor)}

    write_figures(out, file_format, draw)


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
) -> None:
    """Monte Carlo of ramp faults: miss, first-isolation and unresolved-alarm rates.

    By default on the marginal geometries of optimized-24 over the rtca grid, with a mask of 7.5 degrees.
    """
    from ...integrity import RampTest, ramp_monte_carlo

    hal_m = _alert_limit_m(phase)
    test = RampTest(**settings_of(settings, runs=runs, hal_m=hal_m, monitor={"algorithm": algorithm.lower()}))
    drawn = given(
        constellation=constellation, grid=grid, count=count, satellites=satellites, mask_deg=mask, start=start
    )
    geometries = _geometries(test, geometry, drawn, phase, test.hal_m, baro)
    with progress("Ramps") as report:
        rates = ramp_monte_carlo(geometries, test, seed, report)
    show(as_json, {}, {**test.model_dump(), "seed": seed}, rates=rates.reset_index())

    def draw() -> dict[str, Any]:
        from ...reports.figures import plot_event_rates, plot_ramp

        return {"ramp-rates": plot_event_rates(rates), "ramps": plot_ramp(geometries[0], test, seed)}

    write_figures(out, file_format, draw)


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
) -> None:
    """Monte Carlo without a fault: false-alarm and unresolved-alarm rates.

    By default on the marginal geometries of optimized-24 over the rtca grid, with a mask of 7.5 degrees.
    """
    from ...integrity import AlarmTest, alarm_monte_carlo, noise_scale

    test = AlarmTest(**settings_of(settings, runs=runs, monitor={"algorithm": algorithm.lower()}))
    drawn = given(
        constellation=constellation, grid=grid, count=count, satellites=satellites, mask_deg=mask, start=start
    )
    geometries = _geometries(test, geometry, drawn, phase, _alert_limit_m(phase), baro)
    if geometry and phase != "npa":
        unused("--phase", "here it only chooses geometries from a grid")
    if alarm_rate is not None:
        redundancies = {len(each) - each.shape[1] for each in geometries}
        if len(redundancies) > 1 or test.monitor.algorithm != "fdi" or "scale" in test.model_fields_set:
            raise InputError("--alarm-rate sets the scale for fdi on geometries of one size, such as --satellites 7")
        scale = noise_scale(redundancies.pop(), number(alarm_rate, "--alarm-rate"), test.monitor.p_false_alarm)
        test = test.replace(scale=scale * test.monitor.sigma_m / (test.noise.sigma_m or test.monitor.sigma_m))
    with progress("Trials") as report:
        rates = alarm_monte_carlo(geometries, test, seed, report)
    show(as_json, {"scale": test.scale}, {**test.model_dump(), "seed": seed}, rates=rates.reset_index())

    def draw() -> dict[str, Any]:
        from ...reports.figures import plot_event_rates, plot_noise_autocorrelation

        return {"alarm-rates": plot_event_rates(rates), "autocorrelation": plot_noise_autocorrelation(test.noise)}

    write_figures(out, file_format, draw)


def miss_counts(
    runs: Annotated[int, typer.Option(metavar="N")] = 6000,
    p_missed_detection: MissProbability = "0.001",
    as_json: AsJson = False,
    out: Out = None,
    file_format: Format = "png",
) -> None:
    """How many misses to expect in a test of so many runs."""
    from ...integrity.monte_carlo import likely_miss_counts

    p = number(p_missed_detection, "--p-missed-detection")
    table = likely_miss_counts(runs, p)
    show(as_json, {}, {"runs": runs, "p_missed_detection": p}, counts=table)

    def draw() -> dict[str, Any]:
        from ...reports.figures import plot_miss_counts

        return {"miss-counts": plot_miss_counts(runs, p)}

    write_figures(out, file_format, draw)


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
) -> None:
    """Detection thresholds, and ARP ceilings under the worst-case bias."""
    from ...integrity import arp_m, protected_radius_m
    from ...integrity.files import read_geometry
    from ...reports.integrity_inputs import compare_ceilings

    hal_m = _alert_limit_m(phase) if hal is None else hal
    if hal is not None and phase != "npa":
        unused("--phase", "--hal gives the alert limit")
    alarm, miss = number(p_false_alarm, "--p-false-alarm"), number(p_missed_detection, "--p-missed-detection")
    table, values = compare_ceilings(hal_m, sigma, alarm, miss), {}
    if geometry is not None:
        g = read_geometry(geometry).weighted(sigma).geometry
        (full_m, subset_m), radius_m = arp_m(g, sigma, alarm), protected_radius_m(g, sigma, alarm, miss)
        own_m = hal_m * full_m / radius_m if math.isfinite(radius_m) else 0.0
        values = {"arp_m": full_m, "subset_arp_m": subset_m, "protected_radius_m": radius_m, "own_ceiling_m": own_m}
    used = {"hal_m": hal_m, "sigma_m": sigma, "p_false_alarm": alarm, "p_missed_detection": miss}
    show(as_json, values, used, ceilings=table)

    def draw() -> dict[str, Any]:
        from ...reports.figures import plot_arp_ceilings

        return {"ceilings": plot_arp_ceilings(table)}

    write_figures(out, file_format, draw)


def baro(settings: Settings = None, as_json: AsJson = False, out: Out = None, file_format: Format = "png") -> None:
    """The error budget of an altimeter that GPS has calibrated."""
    from ...integrity import BaroScenario, baro_budget

    scenario = BaroScenario(**settings_of(settings))
    budget = baro_budget(scenario)
    show(as_json, vars(budget), scenario.model_dump())

    def draw() -> dict[str, Any]:
        from ...reports.figures import plot_baro_budget

        return {"baro-budget": plot_baro_budget(budget)}

    write_figures(out, file_format, draw)


def _alert_limit_m(phase: str) -> float:
    from ...availability.phases import HORIZONTAL_PHASES, PHASES

    return PHASES[choose("phase", phase, HORIZONTAL_PHASES)].hal_m or 0.0


def _geometries(
    test: "RampTest | AlarmTest", files: list[Path] | None, drawn: dict[str, Any], phase: str, hal_m: float, baro: bool
) -> "list[Floats]":
    """The user's files, or the marginal geometries of a grid for the test's own monitor."""
    from ...integrity.fdi import Tracker
    from ...integrity.files import read_geometry

    monitor = test.monitor
    if not math.isclose(monitor.sigma_m, test.noise.sigma_m, rel_tol=0.05):
        warn(f"the monitor assumes a sigma of {monitor.sigma_m:g} m, and the noise has {test.noise.sigma_m:.3g} m")
    if files:
        if drawn or baro:
            raise InputError("give --geometry, or the options that draw geometries from a grid, not both")
        matrices = [read_geometry(path).weighted(monitor.sigma_m).geometry for path in files]
        for path, matrix in zip(files, matrices, strict=True):
            try:
                Tracker(matrix, monitor)
            except InputError as error:
                raise error.at(path) from None
        return matrices

    from ...availability import PHASES
    from ...availability.screens.raim.volpe import ArpFdi
    from ...reports.integrity_inputs import compare_ceilings, marginal_geometries

    published = "published_m" in compare_ceilings(hal_m, monitor.sigma_m, monitor.p_false_alarm, most_measurements=5)
    screen = ArpFdi(
        sigma_m=monitor.sigma_m,
        p_false_alarm=monitor.p_false_alarm,
        baro=baro,
        ceilings_m="published" if published else "derived",
    )
    limits = PHASES[choose("phase", phase, PHASES)].replace(hal_m=hal_m)
    return marginal_geometries(phase=limits, screen=screen, **drawn)
