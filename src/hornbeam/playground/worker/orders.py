"""What the server tells the process that forks the workers."""

from struct import Struct

ORDER = Struct("cQ")  # one of the verbs below, and the server's number for the worker
START = b"+"  # the worker's socket comes with it
KILL = b"-"
