"""Harnesses for coverage-guided fuzzing. Each has `seeds()` and `read(data, folder)`; see run.py.

`read` may raise a HornbeamError. Any other exception is a fault of ours.
"""
