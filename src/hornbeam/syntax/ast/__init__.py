"""The syntax tree that every dialect is read into.

Spans never take part in equality. The `type` of a term is None until the checker fills it in.
"""

# ruff: noqa: F403
from hornbeam.syntax.ast.expressions import *
from hornbeam.syntax.ast.statements import *
from hornbeam.syntax.ast.traversal import *
