"""The engine that defines the language: plain Python, naive, and slow."""

from hornbeam.engines.reference.engine import ReferenceEngine

__all__ = ["ReferenceEngine"]
