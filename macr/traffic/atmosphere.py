"""Airspeeds in the International Standard Atmosphere, with the subsonic relations that BlueSky uses.

Speeds are in knots and altitudes in feet. Each function takes numbers or arrays.
"""

import numpy as np
from numpy.typing import ArrayLike

from macr.common.units import KM_MIN_PER_KT, KM_MIN_PER_M_S, M_PER_FT, Floats

_GAS_CONSTANT, _GRAVITY, _LAPSE_K_M = 287.05287, 9.80665, 0.0065
_SEA_LEVEL_K, _TROPOPAUSE_M = 288.15, 11_000.0


def _temperature(altitude_ft: ArrayLike) -> Floats:
    return _SEA_LEVEL_K - _LAPSE_K_M * np.minimum(np.multiply(altitude_ft, M_PER_FT), _TROPOPAUSE_M)


def _pressure_ratio(altitude_ft: ArrayLike) -> Floats:
    """Pressure as a share of that at sea level. Above the tropopause the air is isothermal."""
    temperature = _temperature(altitude_ft)
    above = np.maximum(np.multiply(altitude_ft, M_PER_FT) - _TROPOPAUSE_M, 0)
    troposphere = (temperature / _SEA_LEVEL_K) ** (_GRAVITY / (_GAS_CONSTANT * _LAPSE_K_M))
    return troposphere * np.exp(-_GRAVITY * above / (_GAS_CONSTANT * temperature))


def _same_impact_pressure(mach: Floats, pressure_factor: Floats) -> Floats:
    """The Mach number that presses as hard on a pitot tube in air `pressure_factor` times thinner."""
    impact = (1 + 0.2 * mach**2) ** 3.5 - 1
    return np.sqrt(5 * ((1 + impact * pressure_factor) ** (2 / 7) - 1))


def speed_of_sound(altitude_ft: ArrayLike) -> Floats:
    return np.sqrt(1.4 * _GAS_CONSTANT * _temperature(altitude_ft)) * KM_MIN_PER_M_S / KM_MIN_PER_KT


def mach_to_tas(mach: ArrayLike, altitude_ft: ArrayLike) -> Floats:
    return np.multiply(mach, speed_of_sound(altitude_ft))


def tas_to_mach(tas_kt: ArrayLike, altitude_ft: ArrayLike) -> Floats:
    return np.divide(tas_kt, speed_of_sound(altitude_ft))


def cas_to_tas(cas_kt: ArrayLike, altitude_ft: ArrayLike) -> Floats:
    mach = _same_impact_pressure(tas_to_mach(cas_kt, 0), 1 / _pressure_ratio(altitude_ft))
    return mach_to_tas(mach, altitude_ft)


def tas_to_cas(tas_kt: ArrayLike, altitude_ft: ArrayLike) -> Floats:
    mach = _same_impact_pressure(tas_to_mach(tas_kt, altitude_ft), _pressure_ratio(altitude_ft))
    return mach_to_tas(mach, 0)
