"""Importing this does the slow imports that several notebooks share, so that kernels forked afterwards need not.

Nothing here may look for a running kernel as it is imported, as ipywidgets does.
"""

import gc
from importlib import import_module

from macr.criteria import fuel

for name in ("pandas", "matplotlib.pyplot", "matplotlib.backends.backend_agg", "scipy.optimize", "scipy.spatial"):
    import_module(name)
fuel.available()  # imports OpenAP
gc.freeze()  # or the collector of each fork would walk, and so copy, all that is here
