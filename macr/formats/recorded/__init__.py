"""Recorded traffic: from surveillance reports to the aircraft at one instant, or to the paths that they flew."""
