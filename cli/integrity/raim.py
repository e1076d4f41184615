"""The integrity commands for the receiver's own monitor (Brown et al. 1993)."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from ...inputs import InputError, choose, warn
from ..options import Constellations, GridName, Mask, Overwrite, Start, given
from ..output import progress
from .common import AsJson, Figures, Format, Out, Settings, number, settings_of, show, unused

if TYPE_CHECKING:
    from ...availability import Phase
    from ...inputs.arrays import Floats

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
    from ...integrity import FaultMonitor, read_snapshot
    from ...integrity.fdi import diagnose

    monitor = FaultMonitor(**settings_of(settings, algorithm=algorithm.lower()))
    snapshot = read_snapshot(geometry, need_residuals=True).weighted(monitor.sigma_m)
    g, residual_m, names = snapshot.geometry, cast("Floats", snapshot.residual_m), snapshot.satellites
    try:
        values, suspects = diagnose(g, residual_m, names, monitor)
    except InputError as error:
        raise error.at(geometry) from None

    def draw() -> dict[str, Any]:
        from ...reports.figures import plot_parity_space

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
    from ...integrity import RampTest, ramp_monte_carlo
    from ...reports.integrity_inputs import geometries_for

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
        from ...reports.figures import plot_event_rates, plot_ramp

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
    from ...integrity import AlarmTest, alarm_monte_carlo
    from ...reports.integrity_inputs import geometries_for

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
        from ...reports.figures import plot_event_rates, plot_noise_autocorrelation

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
    from ...integrity.monte_carlo import likely_miss_counts

    p = number(p_missed_detection, "--p-missed-detection")
    table = likely_miss_counts(runs, p)

    def draw() -> dict[str, Any]:
        from ...reports.figures import plot_miss_counts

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
    from ...integrity.files import read_without_residuals
    from ...integrity.parity import ceiling_of_geometry
    from ...reports.integrity_inputs import compare_ceilings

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
        from ...reports.figures import plot_arp_ceilings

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
    from ...integrity import BaroScenario, baro_budget

    scenario = BaroScenario(**settings_of(settings))
    budget = baro_budget(scenario)

    def draw() -> dict[str, Any]:
        from ...reports.figures import plot_baro_budget

        return {"baro-budget": plot_baro_budget(budget)}

    Figures(out, file_format, overwrite).write(draw)
    show(as_json, vars(budget), scenario.model_dump())


def _phase(name: str) -> "Phase":
    from ...availability.phases import HORIZONTAL_PHASES, PHASES

    return PHASES[choose("phase", name, HORIZONTAL_PHASES)]
