"""Headings, levels and speeds from a menu, after Allignol, Barnier, Durand, Gondran and Wang (2017)."""
