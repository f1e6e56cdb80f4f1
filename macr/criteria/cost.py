"""The airline's criterion."""

import numpy as np

from macr.plan import Plan
from macr.units import SquareKm


def deviation_cost(plan: Plan) -> SquareKm:
    """Sum of squared distances from each waypoint to where straight flight would be, equation (5)."""
    return float(np.vdot(plan.shift, plan.shift))
