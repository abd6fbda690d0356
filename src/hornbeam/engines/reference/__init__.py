"""The engine that defines the language: plain Python, naive, and slow."""

from hornbeam.engines.reference.engine import Round, solve

__all__ = ["Round", "solve"]
