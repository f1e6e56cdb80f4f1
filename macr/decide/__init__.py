"""From the criteria to a choice."""
