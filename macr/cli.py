"""The command line. Each command imports what it needs, so that `macr solve` starts at once."""

import argparse
import io
import os
import re
import sys
import traceback
from collections.abc import Mapping, Sequence
from contextlib import redirect_stdout
from importlib.machinery import EXTENSION_SUFFIXES
from itertools import takewhile
from pathlib import Path
from typing import Any, NoReturn

from macr.analysis import analyse
from macr.common.limits import LESS_TRAFFIC
from macr.common.parsing import refuse_unknown
from macr.common.streams import note_lines, say, say_notes, write_output
from macr.common.text import printable
from macr.decide.verdict import verdict_of
from macr.errors import InputError, SolverError
from macr.files import destination, files_among, write_atomically
from macr.formats import READING_OPTIONS, load
from macr.formats.generators import NAMES
from macr.loop import fly
from macr.loop.options import FLYING, SETTINGS
from macr.result.writing import result_text
from macr.scenario import Scenario
from macr.settings import OPTIONS, parse_settings
from macr.study import Study, read_result
from macr.version import __version__
from macr.views.summary import other_notes
from macr.views.text import screen_text, study_text

CLEAR, CONFLICT_REMAINS, BAD_INPUT, FAILED, INTERRUPTED = 0, 1, 2, 3, 130
STATUSES = """exit status:
  0 all clear                     1 a conflict remains, separation was lost, or a run of a sweep failed
  2 bad input or a failed write   3 a solver or a notebook failed, or memory ran out"""
OUT_OF_MEMORY = (
    f"memory ran out: {LESS_TRAFFIC}, shorten the --horizon, "
    "ask for fewer candidates (--pair-risks, --objectives), or use fewer cores, "
    "as with LOKY_MAX_CPU_COUNT=1 in the environment"
)
EXAMPLES = {
    "solve": (
        "solve paper-5 --weights 1,1,3 --json result.json",
        "solve aircraft.json --standard 5NM --manoeuvres clearances",
        "solve day.parquet --paths given --traffic-factor 3 --full",
        "solve crossing.csv --compare mine.csv --weights cost=1,fuel=2",
    ),
    "run": ("run sector-60 --notebooks report --out study", "run aircraft.json --out study"),
    "fly": (
        "fly sector-60 --wind 270,45 --noise 0.2,5 --out flown.csv",
        "fly circle-6 --resolver mvp --wind 270,45",
        "fly circle-6 --resolver mine.py:climb",
    ),
    "sweep": ("sweep examples/paper.yaml --out results", "sweep examples/suite.yaml --out match"),
    "export": ("export result.json --to bluesky --out plan.scn", "export result.json --to csv --candidate 16"),
    "notebooks": ("notebooks my-notebooks",),
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        given = _parse(_attach_negative_values(sys.argv[1:] if arguments is None else arguments))
        return int(given.command(given))
    except (InputError, SolverError) as error:
        for line in (f"macr: error: {error}", *getattr(error, "__notes__", ())):
            say(line)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except MemoryError:
        say(f"macr: error: {OUT_OF_MEMORY}")
        return FAILED
    except KeyboardInterrupt as error:
        for line in ("macr: interrupted", *getattr(error, "__notes__", ())):
            say(line)
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as head, has seen enough
        return 141
    except Exception as error:  # Python's own status for this would be that of a conflict
        for line in _unforeseen(error):
            say(line)
        return FAILED


def _unforeseen(error: Exception) -> list[str]:
    """A library that is installed and cannot be loaded is how a limit on memory often shows."""
    if isinstance(error, ImportError) and (error.path or "").endswith(tuple(EXTENSION_SUFFIXES)):
        return [f"macr: error: a library could not be loaded, as happens when memory runs out: {error}"]
    return "".join(traceback.format_exception(error)).splitlines()


def _parse(arguments: list[str]) -> argparse.Namespace:
    """A mistyped command or flag gets the nearest known one."""
    parser, commands = _parser()
    try:
        if arguments and not arguments[0].startswith("-"):
            refuse_unknown("command", arguments[:1], commands)
            words = [word.partition("=")[0] for word in takewhile(lambda word: word != "--", arguments[1:])]
            known = re.findall(r"^  (?:-h, )?(--[\w-]+)", commands[arguments[0]].format_help(), re.MULTILINE)
            refuse_unknown("flag", [word for word in words if word.startswith("--") and " " not in word], known)
    except InputError as error:
        parser.error(str(error))
    return parser.parse_args(arguments)


class _Parser(argparse.ArgumentParser):
    """Its help and its errors keep the rules of all other output."""

    def error(self, message: str) -> NoReturn:
        super().error(printable(message))

    def _print_message(self, message: str, file: Any = None) -> None:
        if file is sys.stdout:
            write_output(message)
        else:
            for line in message.splitlines():
                say(line)


def _attach_negative_values(arguments: Sequence[str]) -> list[str]:
    """argparse takes a value such as -34,150,-33,152 for a flag, unless it is joined to its own by "="."""
    joined: list[str] = []
    for word in arguments:
        after_flag = bool(joined) and joined[-1].startswith("--") and len(joined[-1]) > 2 and "=" not in joined[-1]
        if after_flag and word[:1] == "-" and (word[1:2].isdigit() or word[1:2] == "."):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _scenario(given: argparse.Namespace) -> Scenario:
    source = given.scenario if len(given.scenario) > 1 else given.scenario[0]
    return load(source, horizon=given.horizon, **{name: getattr(given, name) for name in READING_OPTIONS})


def _study(given: argparse.Namespace, result_file: str | None) -> Study:
    """A result file that would replace an input is refused before the work begins."""
    settings = parse_settings({name: getattr(given, name) for name in OPTIONS})
    scenario = _scenario(given)
    if result_file is not None and result_file != "-":
        destination(result_file, scenario.inputs + files_among(given.compare))
    study = analyse(scenario, **settings)
    for table in given.compare:
        study = study.compare(table, encoding=given.encoding)
    say_notes(study.notes if getattr(given, "json", None) == "-" else other_notes(study))
    return study


def _status(study: Study) -> int:
    return CLEAR if verdict_of(study).is_clear else CONFLICT_REMAINS


def _solve(given: argparse.Namespace) -> int:
    study = _study(given, given.json)
    if given.json == "-":
        _print_file(result_text(study))
    else:
        if given.json is not None:
            study.save(given.json)
        text = study_text(study) if given.full else screen_text(study, taken=len(note_lines(other_notes(study))))
        write_output(text + "\n")
    return _status(study)


def _run(given: argparse.Namespace) -> int:
    from macr.runs.folder import RESULT
    from macr.runs.single import run_study

    study = _study(given, os.path.join(given.out, RESULT))
    report = run_study(study, given.out, notebooks=given.notebooks)
    write_output(f"{screen_text(study, tables=False)}\nReport: {printable(str(report))}\n")
    return _status(study)


def _fly(given: argparse.Namespace) -> int:
    texts = {name: (option, getattr(given, name)) for name, option in (FLYING | SETTINGS).items()}
    options = {name: option.parse(name, text) for name, (option, text) in texts.items() if text is not None}
    scenario = _scenario(given)
    say_notes(scenario.notes)
    with redirect_stdout(sys.stderr):  # what a user's resolver prints must not end up in the table
        flown = fly(scenario, out=None if given.out == "-" else given.out, **options)
    if given.out == "-":
        _print_file(flown.csv())
    else:
        write_output(f"{flown}\n")
    return CONFLICT_REMAINS if flown.losses else CLEAR


def _sweep(given: argparse.Namespace) -> int:
    from macr.runs.sweep import run_sweep

    outcome = run_sweep(
        given.sweep,
        given.out,
        jobs=given.jobs,
        scheduler=given.scheduler,
        notebooks=given.notebooks,
        timeout=given.timeout,
    )
    write_output(outcome.text + "\n")
    return outcome.status


def _export(given: argparse.Namespace) -> int:
    from macr.export import export

    text, notes = export(read_result(given.result), given.to, given.candidate)
    for note in notes:
        say(f"note: {note}")
    if given.out in (None, "-"):
        _print_file(text)
    else:
        write_atomically(given.out, text, inputs=[Path(given.result)])
    return CLEAR


def _notebooks(given: argparse.Namespace) -> int:
    from macr.runs.library import copy_notebooks

    for line in copy_notebooks(given.folder):
        write_output(printable(line) + "\n")
    return CLEAR


def _print_file(text: str) -> None:
    """Print the content of a file, which is UTF-8 whatever the terminal's encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", newline="")
    write_output(text)


def _add_options(parser: argparse.ArgumentParser, title: str, options: Mapping[str, Any]) -> None:
    group = parser.add_argument_group(title)
    for name, option in options.items():
        group.add_argument("--" + name.replace("_", "-"), metavar=option.metavar, help=option.help.replace("%", "%%"))


def _examples(*lines: str) -> str:
    return "\n  macr ".join(["examples:", *lines])


def _parser() -> tuple[argparse.ArgumentParser, Mapping[str, argparse.ArgumentParser]]:
    parser = _Parser(
        prog="macr",
        description="Resolve conflicts among aircraft, and rank the plans. A study tool, not for operations.",
        epilog=f"{_examples(*(lines[0] for lines in EXAMPLES.values()))}\n\n{STATUSES}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"macr {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def command(
        name: str, run: Any, summary: str, settings: Mapping[str, Any] | None = None
    ) -> argparse.ArgumentParser:
        sub = commands.add_parser(
            name,
            help=summary,
            description=summary,
            epilog=_examples(*EXAMPLES[name]),
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        sub.set_defaults(command=run)
        if settings is not None:
            sub.usage = "%(prog)s SCENARIO [FILE ...] [options]" + " --out DIR" * (name == "run")
            sub.add_argument(
                "scenario",
                metavar="SCENARIO",
                nargs="+",
                help=f"a file, several files that make one scenario, or one of {NAMES}",
            )
            _add_options(sub, "settings (defaults in brackets; paper-N brings the paper's)", settings)
            _add_options(sub, "reading a file", READING_OPTIONS)
        return sub

    solve = command("solve", _solve, "print the decision, the instructions and the ranking", OPTIONS)
    solve.add_argument("--json", metavar="PATH", help="also write the result file; - prints only that")
    solve.add_argument("--full", action="store_true", help="print every row of every table, and not one screen")
    run = command("run", _run, "solve once, execute the notebooks and write the report", OPTIONS)
    run.add_argument("--out", metavar="DIR", required=True, help="the folder to write into")
    run.add_argument("--notebooks", choices=("all", "report"), default="all", help="which to execute (all)")

    for sub in (solve, run):
        sub.add_argument(
            "--compare",
            metavar="FILE",
            action="append",
            default=[],
            help="a trajectory table of your own plan, to verify, score and rank beside ours; may be repeated",
        )
    flight = command(
        "fly", _fly, "fly the traffic in BlueSky, under wind, and plan again as it goes", FLYING | SETTINGS
    )
    flight.add_argument("--out", metavar="PATH", help="also write the flown trajectory table; - prints only that")

    sweep = command("sweep", _sweep, "run many scenarios under a grid of settings; a second call resumes")
    sweep.add_argument("sweep", metavar="SWEEP.yaml")
    sweep.add_argument("--out", metavar="DIR", required=True, help="the folder to write into")
    sweep.add_argument("--jobs", metavar="N", help="how many runs at once (all cores)")
    sweep.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    sweep.add_argument("--notebooks", choices=("all", "report", "none"), default="report", help="for each run (report)")
    sweep.add_argument("--timeout", metavar="SECONDS", help="fail a run that takes longer")

    export = command("export", _export, "write one plan of a result file for another program")
    export.add_argument("result", metavar="RESULT.json")
    export.add_argument("--to", choices=("bluesky", "geojson", "csv", "trajectories"), required=True)
    export.add_argument("--candidate", metavar="K", help="which plan (the recommended one)")
    export.add_argument("--out", metavar="PATH", help="the file to write (standard output)")

    notebooks = command("notebooks", _notebooks, "copy the notebooks into a folder, keeping any that are there")
    notebooks.add_argument("folder", metavar="DIR")
    return parser, commands.choices
