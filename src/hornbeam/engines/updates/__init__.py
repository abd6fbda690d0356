"""Brings solved relations up to date after their inputs change."""
