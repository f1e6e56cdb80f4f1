"""Paths, and how close they come. Arrays in, arrays out: nothing here knows of scenarios or plans."""
