"""Facts in and out: the tables of a run, Python rows, and fact files."""
