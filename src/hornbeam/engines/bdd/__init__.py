"""The engine that holds each relation as one binary decision diagram."""

from hornbeam.engines.bdd.engine import BddRun

__all__ = ["BddRun"]
