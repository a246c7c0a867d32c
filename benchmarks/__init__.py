"""Measurements of the solver and the queue beside their baselines. See `python -m benchmarks --help`."""
