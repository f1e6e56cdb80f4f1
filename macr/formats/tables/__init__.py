"""Tables from any source, and the two that macr defines: encounters and trajectories."""
