"""The result of an analysis: the conflicts, the scored candidates and the decision."""

import os
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from macr.candidate import Candidate, RiskMargin
from macr.conflicts import Conflict, Shortfall
from macr.criteria.risk import DRAWS, MOST_DRAWS, count_losses, wilson_interval
from macr.decide.margin import find_margin
from macr.decide.ranking import closest, closest_safe, with_closeness
from macr.decide.sensitivity import acceptability
from macr.errors import InputError
from macr.files import write_atomically
from macr.parsing import shown, whole_number
from macr.plan import Plan
from macr.scenario import Scenario
from macr.settings import OPTIONS, Settings, parse_settings

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Study:
    """Made by `macr.analyse` or `macr.read_result`. Every plan in it has been verified."""

    scenario: Scenario
    settings: Settings
    conflicts: tuple[Conflict, ...]
    unavoidable: tuple[Shortfall, ...]
    candidates: tuple[Candidate, ...] = ()
    """In order of separation, k = 1, 2, ... Empty when there is no avoidable conflict."""
    risk_margin: RiskMargin | None = None
    """What `margin` gave for the setting `max_risk`, if that was set and there are candidates."""
    notes: tuple[str, ...] = ()
    """What the reader and the analysis assumed or left out."""

    @property
    def best(self) -> int | None:
        """The k of the highest closeness, as in the paper. It may lie below the standard."""
        return closest(self.candidates)

    @property
    def recommended(self) -> int | None:
        """The k of the highest closeness at or above the standard."""
        return closest_safe(self.candidates, self.settings)

    def candidate(self, k: int | None = None) -> Candidate:
        """Candidate k, by default the recommended one."""
        if not self.candidates:
            raise InputError(f"{self.scenario.name} has no avoidable conflict, so there is no candidate")
        wanted = self.recommended if k is None else whole_number("candidate", k, least=1)
        if wanted is None:
            raise InputError("no candidate is at or above the standard, so none is recommended: name one by its k")
        if wanted > len(self.candidates):
            raise InputError(f"there is no candidate {shown(k)}: k runs from 1 to {len(self.candidates)}")
        return self.candidates[wanted - 1]

    @property
    def table(self) -> "pd.DataFrame":
        """One row per candidate, by k."""
        from macr.views.tables import candidate_table

        return candidate_table(self)

    def pareto(self) -> "pd.DataFrame":
        """By k, whether each ranked candidate lies on the three pairwise fronts and on the three-way one."""
        from macr.views.tables import pareto_table

        return pareto_table(self)

    def rank(self, weights: Any) -> "Study":
        """The same candidates under other weights for cost, stability and flexibility. Nothing is solved."""
        settings = replace(self.settings, weights=OPTIONS["weights"].parse("weights", weights))
        return replace(self, settings=settings, candidates=with_closeness(self.candidates, settings))

    def plan(self, k: int | None = None) -> Plan:
        """The plan of candidate k, by default the recommended one; straight flight if there is no candidate."""
        return self.candidate(k).plan if self.candidates or k is not None else Plan.straight(self.scenario)

    def instructions(self, k: int | None = None) -> "pd.DataFrame":
        """By aircraft, what each one that manoeuvres should fly under `plan(k)`."""
        from macr.views.tables import instruction_table

        return instruction_table(self.plan(k))

    def fuel(self, k: int | None = None) -> "pd.DataFrame":
        """By aircraft, the extra fuel and CO₂ of `plan(k)`. Needs the optional extra "fuel"."""
        from macr.criteria.fuel import fuel_table

        return fuel_table(self.plan(k))

    def acceptability(self) -> "pd.Series[float]":
        """By k, the share of uniformly drawn weightings under which k is recommended."""
        import pandas as pd

        return pd.Series(acceptability(self.candidates, self.settings), self.table.index, name="acceptability")

    def risk(
        self,
        speed_error_kt: float | None = None,
        cross_track_error_km: float | None = None,
        *,
        draws: int = DRAWS,
        seed: int = 0,
    ) -> "pd.DataFrame":
        """By k, the probability that an avoidable pair loses the standard, with its 95% interval.

        The errors are standard deviations, and default to the study's settings.
        """
        settings = self._with(speed_error_kt=speed_error_kt, cross_track_error_km=cross_track_error_km)
        draws, seed = (
            whole_number("draws", draws, least=1, most=MOST_DRAWS),
            whole_number("seed", seed, least=0),
        )
        plans = [c.plan for c in self.candidates]
        losses = count_losses(plans, settings, draws, seed) if plans else np.zeros(0, np.intp)
        low, high = wilson_interval(losses, draws)
        return self.table[["separation_km"]].assign(loss_probability=losses / draws, ci_low=low, ci_high=high)

    def margin(
        self, max_risk: float, speed_error_kt: float | None = None, cross_track_error_km: float | None = None
    ) -> RiskMargin | None:
        """The smallest separation whose risk stays under `max_risk`; None if there is no candidate.

        It solves for further separations where it must.
        """
        settings = self._with(speed_error_kt=speed_error_kt, cross_track_error_km=cross_track_error_km)
        settings = replace(settings, max_risk=OPTIONS["max_risk"].parse("max_risk", max_risk))
        return find_margin(self.candidates, settings) if self.candidates else None

    def _with(self, **changes: Any) -> Settings:
        return replace(self.settings, **parse_settings(changes))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result file, atomically."""
        from macr.result.writing import result_text

        write_atomically(path, result_text(self))

    def __repr__(self) -> str:
        counts = f"{len(self.conflicts)} conflicts, {len(self.candidates)} candidates"
        return f"Study({self.scenario.name!r}, {counts}, recommended={self.recommended})"

    def _repr_html_(self) -> str:
        from macr.views.html import study_html

        return study_html(self)


def remaining_conflicts(study: Study) -> int:
    """How many pairs the recommended plan leaves unavoidable or unresolved; all, if there is no such plan."""
    if study.recommended is None:
        return len(study.conflicts)
    return len(study.unavoidable) + len(study.candidate().unresolved)
