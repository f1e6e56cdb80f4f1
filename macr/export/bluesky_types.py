"""What BlueSky lets each type fly. Past these limits it clips speed, altitude and climb, and says nothing."""

from typing import NamedTuple

import numpy as np

from macr.common.units import Floats
from macr.export.bluesky_names import is_word
from macr.traffic.atmosphere import tas_to_cas, tas_to_mach


class Envelope(NamedTuple):
    slowest_kt: float
    fastest_kt: float
    """Both calibrated; but true for a rotorcraft, which has no Mach limit."""
    mach: float | None
    ceiling_ft: float
    rate_ft_min: float


_GROUPS = {
    "A320 A19N A20N A21N": Envelope(131, 316, 0.80, 36_280, 3150),
    "A319 A318 A310": Envelope(123, 318, 0.79, 38_180, 2960),
    "A321": Envelope(137, 322, 0.79, 34_640, 3360),
    "A332 A306": Envelope(131, 314, 0.84, 39_200, 3260),
    "A333": Envelope(135, 320, 0.83, 41_100, 3170),
    "A343": Envelope(135, 328, 0.83, 38_380, 2160),
    "A359 B789": Envelope(140, 338, 0.87, 39_330, 2900),
    "A388": Envelope(133, 330, 0.87, 39_560, 1930),
    "B737 B733 B734 B735 B37M B38M B39M B3XM": Envelope(127, 318, 0.80, 39_040, 3110),
    "B738": Envelope(140, 312, 0.80, 37_330, 3200),
    "B739": Envelope(140, 322, 0.81, 35_230, 3320),
    "B744 B748 A124": Envelope(140, 349, 0.87, 37_040, 2700),
    "B752 B762": Envelope(121, 322, 0.81, 38_180, 3420),
    "B763": Envelope(133, 332, 0.82, 36_640, 3760),
    "B772 B773 B77W B77L MD11": Envelope(142, 330, 0.86, 36_080, 3210),
    "B788": Envelope(137, 330, 0.87, 40_280, 2840),
    "E190 E145 E170 E195 E290 E75L CRJ2 CRJ9 SU95 AT72 AT75 AT76 "
    "C25A C525 C550 C56X GL5T GLF5 GLF6 LJ45 PC24": Envelope(125, 309, 0.79, 36_610, 3270),
    "EC35": Envelope(0, 139, None, 20_000, 1490),
    "AMZN HORSEFLY M100 M200 M600 MAVIC MNET PHAN4": Envelope(0, 20, None, 8200, 900),
}
ENVELOPES = {name: envelope for names, envelope in _GROUPS.items() for name in names.split()}
"""Those of BlueSky 1.1.1 above 1000 ft, rounded inwards. The drones share one that all of them can fly."""
DEFAULT_TYPE = "B744"
"""BlueSky flies any type that it does not know as this one."""
_STAND_INS = (DEFAULT_TYPE, "A359", "B788", "A333", "B763", "B752", "EC35")


def envelope(kind: str) -> Envelope:
    return ENVELOPES.get(kind.upper(), ENVELOPES[DEFAULT_TYPE])


def flying_type(given: str | None, kt: Floats, feet: Floats, rate: Floats) -> tuple[str, bool]:
    """The given type if BlueSky lets it fly these true speeds, altitudes and ft/min, else the first that can.

    If none can, the type that comes nearest, and false.
    """
    own = (given or "").strip()
    cas, mach = tas_to_cas(kt, feet), tas_to_mach(kt, feet)
    misses = {}
    for kind in (*[own] * is_word(own), *_STAND_INS):
        limits = envelope(kind)
        speed = kt if limits.mach is None else cas
        excess = (  # as shares of the limit
            1 - speed.min() / limits.slowest_kt if limits.slowest_kt else 0,
            speed.max() / limits.fastest_kt - 1,
            mach.max() / (limits.mach or np.inf) - 1,
            1 - limits.ceiling_ft / max(feet.max(), 1),
            1 - limits.rate_ft_min / max(np.abs(rate).max(), 1),
        )
        misses[kind] = sum(max(share, 0) for share in excess)
        if not misses[kind]:
            return kind, True
    return min(misses, key=misses.__getitem__), False
