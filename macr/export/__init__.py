"""One plan of a study, as a file for another program."""

import numpy as np

from macr.common.parsing import choice, shown
from macr.common.text import counted
from macr.errors import InputError
from macr.export.bluesky import scenario_file
from macr.export.geojson import feature_collection
from macr.export.spreadsheet import instruction_rows, trajectory_rows
from macr.findings import IN_COMPARED
from macr.plan import Plan
from macr.study import Study
from macr.traffic.earth import to_geographic

__all__ = ["export"]


def export(study: Study, to: str, candidate: int | str | None = None) -> tuple[str, list[str]]:
    """The text of a "bluesky", "geojson", "csv" or "trajectories" file, and the notes that its user should read.

    `candidate` is a k, by default the recommended one. A study with no candidate gives straight flight.
    """
    writers = {
        "bluesky": scenario_file,
        "geojson": feature_collection,
        "csv": instruction_rows,
        "trajectories": trajectory_rows,
    }
    write = writers[choice("to", to, *writers)]
    if candidate is None and not study.candidates:
        plan, title = study.plan(), "No plan"
        cautions = ["There is no avoidable conflict, so nobody manoeuvres."]
    else:
        chosen = study.candidate(candidate)  # type: ignore[arg-type]  # it parses text too
        plan, cautions = chosen.plan, []
        title = f"Candidate {chosen.k}, {chosen.label or f'separation {chosen.separation:g} km'}"
        if not study.settings.meets_standard(chosen.separation):
            cautions.append(
                f"Candidate {chosen.k} ({chosen.separation:g} km) is below the standard of "
                f"{study.settings.standard:g} km: it is not safe to fly."
            )
        if chosen.unresolved:
            cautions.append(f"Candidate {chosen.k} leaves {counted(len(chosen.unresolved), 'pair')} unresolved.")
        cautions += [note for note in study.notes if note.startswith(f"{IN_COMPARED}{chosen.label}, ")]
    if study.unavoidable:
        cautions.append(f"The plan leaves {counted(len(study.unavoidable), 'unavoidable conflict')}.")
    cautions += study.scenario.cautions
    _require_on_earth(plan)
    text, notes = write(plan, title, cautions)
    return text, cautions + notes


def _require_on_earth(plan: Plan) -> None:
    """A damaged result file can hold a projection that does not cover its own points."""
    scenario = plan.scenario
    if scenario.projection is not None:
        lon, lat = to_geographic(scenario.projection, plan.paths.point)
        lost = ~(np.isfinite(lon) & (np.abs(lat) <= 90))
        if lost.any():
            raise InputError(
                f"{scenario.name}: the projection {shown(scenario.projection)} gives aircraft "
                f"{shown(scenario.ids[plan.paths.owner[lost.argmax()]])} no place on Earth"
            )
