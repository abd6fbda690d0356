"""Bril, the teaching IR: reading, writing, running, analysing and optimising it."""
