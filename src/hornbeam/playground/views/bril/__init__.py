"""The bench for Bril programs, and its views."""
