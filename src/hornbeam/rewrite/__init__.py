"""Passes from rules to rules, one in each file. None changes what a program means."""
