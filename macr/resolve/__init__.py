"""From a scenario to verified plans."""
