"""From a plan to the numbers that score it."""
