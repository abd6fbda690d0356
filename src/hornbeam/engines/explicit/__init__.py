"""The engine that holds every tuple, as keys and sets, and joins them in the kernel."""

from hornbeam.engines.explicit.engine import ExplicitEngine

__all__ = ["ExplicitEngine"]
