"""The controller's criterion."""

from collections.abc import Sequence

import numpy as np

from macr.conflicts import Encounters, passes
from macr.geometry import span_inside
from macr.plan import Plan
from macr.settings import Settings
from macr.units import SLACK_KM, Floats


def alerts(encounters: Encounters, plans: Sequence[Plan], settings: Settings) -> Floats:
    """For each plan, the alerts of the avoidable pairs: pair-minutes inside the standard, or pair-samples."""
    radius, total = settings.standard - SLACK_KM, np.zeros(len(plans))
    for batch in passes(encounters.windows, plans, radius):
        begin, finish = batch.times[:-1], batch.times[1:]
        shares = span_inside(batch.path[:-1], np.diff(batch.path, axis=0), radius)
        enter, leave = (np.where(share < 1, begin + share * (finish - begin), finish) for share in shares)
        if settings.alerts == "exact":
            counted = leave - enter
        else:
            # A sample at a corner belongs to the segment after it, and the last one to the segment before.
            leave = np.where((leave == settings.horizon) & (enter < leave), np.inf, leave)
            samples = settings.sample_times
            counted = np.searchsorted(samples, leave) - np.searchsorted(samples, enter)
        total += np.bincount(batch.plan, counted.sum(axis=0), len(plans))
    return total


def stability(after: float, before: float) -> float:
    """Equation (6). If the samples missed every conflict, the count before is taken as one alert."""
    return after / (before or 1) - 1
