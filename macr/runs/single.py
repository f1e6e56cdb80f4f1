"""`macr run`: one study becomes its result file, the executed notebooks and the report."""

import os
from concurrent.futures import as_completed
from functools import partial
from pathlib import Path

from macr.common.progress import Progress
from macr.errors import SolverError
from macr.files import write_atomically
from macr.runs import jobs
from macr.runs.folder import PAGE, RESULT, locked, refuse_foreign, remove
from macr.runs.library import study_notebooks
from macr.runs.workers import cores, local_pool
from macr.study import Study


def run_study(study: Study, out: str | os.PathLike[str]) -> Path:
    """Write the study into `out`, and return the report's path. One notebook's failure stops no other."""
    notebooks, failures = study_notebooks(), []
    with (
        locked(out) as folder,
        local_pool(cores()) as pool,
        Progress("Notebooks", len(notebooks)) as progress,
    ):
        refuse_foreign(folder / name for name in (*notebooks, PAGE, RESULT))
        remove(folder, (PAGE, *notebooks))
        study.save(folder / RESULT)
        render = partial(jobs.render_in, str(folder.absolute()))
        names = {
            pool.submit(partial(render, {name: source}, study.scenario.name, jobs.CELL_TIMEOUT_S), None): name
            for name, source in notebooks.items()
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
