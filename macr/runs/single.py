"""`macr run`: one study becomes its result file, the executed notebooks and the report."""

import os
from concurrent.futures import as_completed
from functools import partial
from pathlib import Path

from macr.common.parsing import choice
from macr.common.progress import Progress
from macr.common.threads import cores
from macr.errors import SolverError
from macr.files import write_atomically
from macr.runs import jobs
from macr.runs.folder import PAGE, RESULT, locked, refuse_foreign, remove, written_by_macr
from macr.runs.library import REPORT, study_notebooks
from macr.runs.workers import local_pool
from macr.study import Study


def run_study(study: Study, out: str | os.PathLike[str], notebooks: str = "all") -> Path:
    """Write the study into `out`, and return the report's path. One notebook's failure stops no other.

    `notebooks` is "all" or "report". Either way no executed notebook of an earlier study stays in the folder.
    """
    which, every, failures = choice("notebooks", notebooks, "all", "report"), study_notebooks(), []
    chosen = every if which == "all" else {REPORT: every[REPORT]}
    with (
        locked(out) as folder,
        local_pool(cores()) as pool,
        Progress("Notebooks", len(chosen)) as progress,
    ):
        refuse_foreign(folder / name for name in (*chosen, PAGE, RESULT))
        remove(folder, (PAGE, *(name for name in every if written_by_macr(folder / name))))
        study.save(folder / RESULT)
        render = partial(jobs.render_in, str(folder.absolute()))
        names = {
            pool.submit(partial(render, {name: source}, study.scenario.name, jobs.CELL_TIMEOUT_S), None): name
            for name, source in chosen.items()
        }
        for future in as_completed(names):
            reply = future.result()
            files, error = reply.value or ({}, f"the notebook {names[future]} failed: {reply.error}")
            for name, text in files.items():
                write_atomically(folder / name, text)
            failures += [error] * bool(error)
            progress.advance()
    if failures:
        first, *others = sorted(failures)
        failure = SolverError(first)
        for line in (*others, f"The result and all that did run are in {folder}"):
            failure.add_note(line)
        raise failure
    return folder / PAGE
