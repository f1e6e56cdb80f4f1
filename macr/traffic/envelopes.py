"""What BlueSky lets each type fly. Past these limits it clips speed, altitude and climb, and says nothing."""

from typing import NamedTuple


class Envelope(NamedTuple):
    slowest_kt: float
    fastest_kt: float
    """Both calibrated; but true for a rotorcraft, which has no Mach limit."""
    mach: float | None
    ceiling_ft: float
    rate_ft_min: float


_GROUPS = {
    "A320 A19N A20N A21N": Envelope(130.3, 316.8, 0.80, 36_286, 3157),
    "A319 A318 A310": Envelope(122.5, 318.7, 0.79, 38_188, 2960),
    "A321": Envelope(136.1, 322.6, 0.79, 34_645, 3368),
    "A332 A306": Envelope(130.3, 314.9, 0.84, 39_206, 3261),
    "A333": Envelope(134.2, 320.7, 0.83, 41_108, 3171),
    "A343": Envelope(134.2, 328.5, 0.83, 38_385, 2167),
    "A359 B789": Envelope(140.0, 338.2, 0.87, 39_337, 2901),
    "A388": Envelope(132.2, 330.4, 0.87, 39_566, 1933),
    "B737 B733 B734 B735 B37M B38M B39M B3XM": Envelope(126.4, 318.7, 0.80, 39_041, 3116),
    "B738": Envelope(140.0, 312.9, 0.80, 37_335, 3200),
    "B739": Envelope(140.0, 322.6, 0.81, 35_236, 3326),
    "B744 B748 A124": Envelope(140.0, 349.8, 0.87, 37_040, 2704),
    "B752 B762": Envelope(120.6, 322.6, 0.81, 38_188, 3425),
    "B763": Envelope(132.2, 332.3, 0.82, 36_646, 3763),
    "B772 B773 B77W B77L MD11": Envelope(142.0, 330.4, 0.86, 36_089, 3220),
    "B788": Envelope(136.1, 330.4, 0.87, 40_288, 2844),
    "E190 E145 E170 E195 E290 E75L CRJ2 CRJ9 SU95 AT72 AT75 AT76 "
    "C25A C525 C550 C56X GL5T GLF5 GLF6 LJ45 PC24": Envelope(124.5, 309.0, 0.79, 36_614, 3271),
    "EC35": Envelope(0, 139.8, None, 20_000, 1499),
    "AMZN": Envelope(0, 85.5, None, 8202, 1574),
    "HORSEFLY": Envelope(0, 43.3, None, 8202, 1574),
    "M100": Envelope(0, 42.7, None, 9842, 984),
    "M200": Envelope(0, 44.7, None, 9842, 984),
    "M600": Envelope(0, 34.9, None, 8202, 984),
    "MAVIC": Envelope(0, 34.9, None, 16_404, 984),
    "MNET": Envelope(0, 21.3, None, 8202, 984),
    "PHAN4": Envelope(0, 38.8, None, 19_685, 1181),
}
ENVELOPES = {name: envelope for names, envelope in _GROUPS.items() for name in names.split()}
"""Those of BlueSky 1.1.1 above 1000 ft, rounded inwards. Its ceilings are lower than the certified ones."""
DEFAULT_TYPE = "B744"
"""BlueSky flies any type that it does not know as this one."""


def envelope(kind: str) -> Envelope:
    return ENVELOPES.get(kind.upper(), ENVELOPES[DEFAULT_TYPE])
