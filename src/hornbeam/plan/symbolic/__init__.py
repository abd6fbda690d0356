"""From rules to operations on BDDs: sorts, variable order, join trees, physical domains."""
