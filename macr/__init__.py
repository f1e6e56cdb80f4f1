"""Multi-aircraft conflict resolution, after Yang, Prandini, Cao and Du (2017)."""

from macr.errors import InputError
from macr.scenario import Scenario
from macr.version import __version__

__all__ = ["InputError", "Scenario", "__version__"]
