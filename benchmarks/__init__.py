"""Benchmarks of fastsim: run `python -m benchmarks --help` in the clone."""
