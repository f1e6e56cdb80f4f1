"""The instances of published benchmarks."""
