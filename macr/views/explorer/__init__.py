"""A radar screen with controls, for a running notebook."""

from macr.views.explorer.panel import Explorer

__all__ = ["Explorer"]
