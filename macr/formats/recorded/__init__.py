"""Recorded traffic: from tables of surveillance reports to the aircraft at one instant, or to the paths flown."""

from collections.abc import Sequence

from macr.formats.options import Options
from macr.formats.recorded.cleaning import cleaned
from macr.formats.recorded.routes import follow
from macr.formats.recorded.snapshot import snapshot
from macr.formats.recorded.tracks import reports_of
from macr.formats.tables.table import Table
from macr.scenario import Scenario


def read(tables: Sequence[Table], options: Options) -> Scenario:
    notes: list[str] = []
    cautions: list[str] = []
    reports = reports_of(tables, options, notes, cautions)
    heard, usable = cleaned(reports, notes, cautions, needs_velocity=not options.routed)
    return (follow if options.routed else snapshot)(heard, usable, options, notes, cautions)
