"""An SBAS receiver's range errors: the bounds that are broadcast, with the troposphere and the aircraft's own."""

import numpy as np

from ...geometry import Sky
from ...inputs import InputError
from ...inputs.arrays import Floats
from ...sbas import equations
from ...sbas.corrections import Corrections, State, SteadyBounds
from ...sbas.ionosphere import BroadcastGives, ListedGives
from ...sbas.reasons import Codes, Reason
from ...sbas.replay import Replay
from .araim import IONO_FREE_GAIN, broadcast_iono_m2, residual_iono_sigma_m, tropo_and_air_m2
from .curves import ErrorCurve, by_elevation, checked
from .standalone import klobuchar_delay_m


def range_sigmas_m(corrections: Corrections, sky: Sky, precision: bool, airborne: ErrorCurve) -> Floats:
    """[row, sample]: each range's sigma, which is infinite if it may not be used."""
    if "sigma_m" in sky.roster.given:
        return _with_own_sigmas_m(corrections, sky, precision, airborne)
    parts = [
        (state.samples, state.bounds.sigmas_m(state.sky, _local_m2(corrections, state, precision, airborne)))
        for state in corrections.states(sky, precision)
    ]
    if len(parts) == 1:
        return parts[0][1]
    sigma_m = np.empty(sky.satellite.shape)
    for samples, found_m in parts:
        sigma_m[:, samples] = found_m
    return sigma_m


def dropped(corrections: Corrections, sky: Sky, precision: bool, airborne: ErrorCurve) -> Codes:
    """[row, sample]: the `Reason` that each satellite in view is not used, or 0."""
    reason = np.zeros(sky.satellite.shape, np.int8)
    for state in corrections.states(sky, precision):
        no_model = np.isinf(by_elevation(state.sky, _squared, airborne))
        found = np.where(no_model, np.int8(Reason.NO_AIRBORNE_MODEL), np.int8(0))
        if precision and isinstance(state.gives, BroadcastGives | ListedGives):
            of_grid = state.gives.reasons(state.sky)
            found = np.where(of_grid > 0, of_grid, found)
        own = state.bounds.reasons(state.sky)
        reason[:, state.samples] = np.where(own > 0, own, found)
    reason[~sky.in_view] = 0
    if "sigma_m" in sky.roster.given:
        reason[sky.by_row(np.isfinite(sky.roster.given["sigma_m"]))] = 0
    return reason


def range_terms(replay: Replay, sky: Sky, precision: bool, airborne: ErrorCurve) -> dict[str, Floats]:
    """[row, sample]: the terms of each range's variance, put together by `equations.py` and not by the kernels."""
    terms = replay.clock_and_orbit_terms(sky, precision)
    uire_m2 = np.empty(sky.satellite.shape)
    for state in replay.states(sky, precision):
        uire_m2[:, state.samples] = _ionosphere_m2(replay, state, precision)
    air_m = checked(airborne, sky.el_deg)
    return terms | {
        "sigma_uire_m": np.sqrt(uire_m2),
        "sigma_tropo_m": equations.tropo_sigma_m(sky.el_deg),
        "sigma_air_m": air_m,
        "sigma_m": np.sqrt(equations.range_variance_m2(terms["sigma_flt_m"] ** 2, uire_m2, air_m, sky.el_deg)),
    }


def _with_own_sigmas_m(corrections: Corrections, sky: Sky, precision: bool, airborne: ErrorCurve) -> Floats:
    """A geometry's own `sigma_m` replaces the whole model for its satellite."""
    own_m = np.asarray(sky.roster.given["sigma_m"])
    if (own_m <= 0).any():
        raise InputError(f"sigma_m of {sky.roster.names[np.nanargmin(own_m)]} must be above 0", kind="out-of-range")
    state = next(corrections.states(sky, precision))
    if not isinstance(state.bounds, SteadyBounds):
        cause = "a geometry's own sigma_m would replace what the system broadcasts. Give only one of the two."
        raise InputError(cause, kind="conflict", subject="sigma_m")
    sigma_m = sky.by_row(own_m, np.inf)
    if np.isnan(own_m).any():
        modelled_m = state.bounds.sigmas_m(sky, _local_m2(corrections, state, precision, airborne))
        sigma_m = np.where(np.isnan(sigma_m), modelled_m, sigma_m)
    return sigma_m


def _local_m2(corrections: Corrections, state: State, precision: bool, airborne: ErrorCurve) -> Floats:
    """[row, sample]: the ionosphere and the aircraft, and the troposphere unless the bounds' own kernel adds it.

    Whatever depends on the elevation alone comes from one table.
    """
    is_steady = isinstance(state.bounds, SteadyBounds)
    if corrections.dual:
        return by_elevation(state.sky, _dual_m2, airborne, is_steady)
    if isinstance(state.gives, float):
        return by_elevation(state.sky, _one_give_m2, airborne, state.gives)
    local_m2 = _ionosphere_m2(corrections, state, precision)
    if is_steady:
        local_m2 += by_elevation(state.sky, tropo_and_air_m2, airborne, 1.0)
    else:
        local_m2 += by_elevation(state.sky, _squared, airborne)
    return local_m2


def _ionosphere_m2(corrections: Corrections, state: State, precision: bool) -> Floats:
    """[row, sample]: sigma_UIRE squared. Without a grid value, a non-precision approach falls back on GPS's model."""
    sky = state.sky
    if not isinstance(state.gives, BroadcastGives | ListedGives):
        return broadcast_iono_m2(sky)
    slant_m2 = state.gives.slant_m2(sky)
    if precision:
        return slant_m2
    lacking = np.isinf(slant_m2)
    slant_m2 = np.where(lacking, broadcast_iono_m2(sky), slant_m2)
    if corrections.klobuchar and equations.klobuchar_can_matter(corrections.klobuchar):
        row, sample = np.nonzero(lacking & sky.in_view)
        lat_deg, lon_deg, gps_s = sky.where[:, sample]
        az_deg, el_deg = sky.az_deg[row, sample], sky.el_deg[row, sample]
        delay_m = klobuchar_delay_m(corrections.klobuchar, lat_deg, lon_deg, gps_s, az_deg, el_deg)
        slant_m2[row, sample] = np.maximum(slant_m2[row, sample], (delay_m / 5) ** 2)
    return slant_m2


def _squared(el_deg: Floats, curve: ErrorCurve) -> Floats:
    return checked(curve, el_deg) ** 2


def _one_give_m2(el_deg: Floats, airborne: ErrorCurve, give_m2: float) -> Floats:
    return tropo_and_air_m2(el_deg, airborne, 1.0) + equations.uire_variance_m2(give_m2, el_deg)


def _dual_m2(el_deg: Floats, airborne: ErrorCurve, with_troposphere: bool) -> Floats:
    variance_m2 = IONO_FREE_GAIN * _squared(el_deg, airborne) + residual_iono_sigma_m(el_deg) ** 2
    return variance_m2 + equations.tropo_sigma_m(el_deg) ** 2 if with_troposphere else variance_m2
