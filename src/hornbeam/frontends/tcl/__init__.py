"""Types for Tcl procedures, from their bytecode. `stages.py` lists the steps."""
