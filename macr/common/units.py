"""Units. Inside macr, lengths are km, times are minutes and altitudes are feet."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Km: TypeAlias = float
SquareKm: TypeAlias = float
Minutes: TypeAlias = float
Degrees: TypeAlias = float
Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

KM_PER_NM = 1.852
M_PER_FT = 0.3048
KM_MIN_PER_KT = KM_PER_NM / 60
KM_MIN_PER_M_S = 0.06

SLACK_KM = 1e-6
"""A distance counts as short only when it misses its target by more than this millimetre."""
