"""The controller's criterion."""

import numpy as np

from macr.common.units import SLACK_KM, Floats
from macr.safety.encounters import Encounters
from macr.traffic.geometry import span_inside


def alerts(encounters: Encounters) -> Floats:
    """With no plan and under each, the alerts of the avoidable pairs: pair-minutes inside the standard, or samples."""
    settings, passes = encounters.settings, encounters.passes
    passes = passes[encounters.inside(passes.distance) & ~encounters.unavoidable[encounters.pair_of]]
    shares = span_inside(passes.origin, passes.step, settings.standard - SLACK_KM)
    enter, leave = (np.where(s < 1, passes.first + s * (passes.last - passes.first), passes.last) for s in shares)
    if settings.alerts == "exact":
        counted = leave - enter
    else:
        # A sample at a corner belongs to the leg after it, and one at a path's end to the leg before.
        ends = encounters.flights.paths.exit[encounters.flights.flown[passes.version, [passes.i, passes.j]]].min(axis=0)
        samples = settings.sample_times
        counted = samples.searchsorted(np.where(leave == ends, np.nextafter(leave, np.inf), leave))
        counted -= samples.searchsorted(enter)
    return np.bincount(passes.version, counted, len(encounters.distance)).astype(float)


def stability(encounters: Encounters) -> Floats:
    """Equation (6) for each plan. With no alert before, as when the samples miss every conflict, one is assumed."""
    if not (encounters.inside(encounters.distance[1:]) & ~encounters.unavoidable).any():
        return np.full(len(encounters.distance) - 1, -1.0)
    counts = alerts(encounters)
    return counts[1:] / (counts[0] or 1) - 1
