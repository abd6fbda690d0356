"""Why a fact holds, and why another does not.

A run records nothing. When asked, `evidence` replays a recursive stratum in the kernel and notes
when each tuple arrives. `search` then finds, for one fact at a time, an instance of a written rule
whose premises came earlier. No such choice can lead round in a circle, so none is ever taken back.
"""
