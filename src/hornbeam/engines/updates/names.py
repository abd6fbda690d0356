"""The endings that name the tables which an update keeps beside a relation."""

SUPPLIED = "@supplied"  # the given rows, where rules add to them
ADDED, REMOVED = "@added", "@removed"
DOUBTED, SEED = "@doubted", "@seed"
WAVE, NEXT = "@wave", "@next"  # the tuples that were doubted last, and what they derive
PLAIN = SUPPLIED, ADDED, REMOVED, DOUBTED, SEED, WAVE, NEXT

# These have one more column, for the time at which a tuple was derived.
HISTORY, SUSPECT, CLEARED = "@history", "@suspect", "@cleared"
TIMED = HISTORY, SUSPECT, CLEARED
