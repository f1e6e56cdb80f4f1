"""One plan of a study, as a file for another program."""

import numpy as np

from macr.errors import InputError
from macr.export.bluesky import scenario_file
from macr.export.geojson import feature_collection
from macr.export.spreadsheet import instruction_rows
from macr.instructions import to_geographic
from macr.parsing import choice, shown
from macr.plan import Plan
from macr.study import Study
from macr.views.summary import counted

__all__ = ["export"]


def export(study: Study, to: str, candidate: int | str | None = None) -> tuple[str, list[str]]:
    """The text of a "bluesky", "geojson" or "csv" file, and the notes that its user should read.

    `candidate` is a k, by default the recommended one. A study with no candidate gives straight flight.
    """
    writers = {"bluesky": scenario_file, "geojson": feature_collection, "csv": instruction_rows}
    write = writers[choice("to", to, *writers)]
    if candidate is None and not study.candidates:
        plan, title = study.plan(), "Straight flight"
        cautions = ["There is no avoidable conflict, so nobody manoeuvres."]
    else:
        chosen = study.candidate(candidate)  # type: ignore[arg-type]  # it parses text too
        plan, title, cautions = chosen.plan, f"Candidate {chosen.k}, separation {chosen.separation:g} km", []
        if not study.settings.meets_standard(chosen.separation):
            cautions.append(
                f"Candidate {chosen.k} ({chosen.separation:g} km) is below the standard of "
                f"{study.settings.standard:g} km: it is not safe to fly."
            )
        if chosen.unresolved:
            cautions.append(f"Candidate {chosen.k} leaves {counted(len(chosen.unresolved), 'pair')} unresolved.")
    if study.unavoidable:
        cautions.append(f"The plan leaves {counted(len(study.unavoidable), 'unavoidable conflict')}.")
    _require_on_earth(plan)
    text, notes = write(plan, title, cautions)
    return text, cautions + notes


def _require_on_earth(plan: Plan) -> None:
    """A damaged result file can hold a projection that does not cover its own points."""
    scenario = plan.scenario
    if scenario.projection is not None:
        lon, lat = to_geographic(scenario.projection, np.array([scenario.start, plan.waypoints, scenario.end]))
        lost = ~(np.isfinite(lon) & (np.abs(lat) <= 90)).all(axis=0)
        if lost.any():
            raise InputError(
                f"{scenario.name}: the projection {shown(scenario.projection)} gives aircraft "
                f"{shown(scenario.ids[int(lost.argmax())])} no place on Earth"
            )
