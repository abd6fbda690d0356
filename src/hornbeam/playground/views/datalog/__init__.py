"""The bench for rules and facts, and its views."""
