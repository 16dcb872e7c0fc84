"""Bounds, sweeps and benchmarks."""
