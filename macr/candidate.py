"""A candidate: the verified plan for one separation, with its scores."""

from dataclasses import dataclass

from macr.conflicts import Shortfall
from macr.plan import Plan
from macr.units import Km, SquareKm


@dataclass(frozen=True, eq=False, kw_only=True)
class Candidate:
    k: int
    separation: Km
    plan: Plan
    unresolved: tuple[Shortfall, ...]
    cost: SquareKm
    lower_bound: SquareKm | None
    """Holds for two-leg plans at these waypoint times that pass each constrained pair through a wedge."""
    stability: float
    flexibility: float
    closeness: float | None = None
    """None for a candidate that is not ranked, as it leaves more pairs unresolved than another."""


@dataclass(frozen=True, eq=False, kw_only=True)
class RiskMargin:
    """The verified plan of the smallest separation found whose risk stays under `max_risk`.

    If none was found, `met` is false and this is the plan of the least risk.
    """

    max_risk: float
    separation: Km
    plan: Plan
    unresolved: tuple[Shortfall, ...]
    cost: SquareKm
    loss_probability: float
    interval: tuple[float, float]
    """The 95% confidence interval of `loss_probability`."""
    draws: int

    @property
    def met(self) -> bool:
        return self.interval[1] <= self.max_risk
