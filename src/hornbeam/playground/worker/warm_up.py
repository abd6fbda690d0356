"""Pays, before the first fork, for the imports and for planning the rules of Bril's optimiser."""

from hornbeam.playground import messages as m
from hornbeam.playground.worker.answers import Answers

_RULES = """
#define LAST 9
.domain N 16
.decl step, reach(from: N, to: N)
step(x, x + 1) :- x < LAST.
reach(x, z) :- step(x, z); reach(x, y), step(y, z), !step(z, x).
"""
_BRIL = """
@main {
  n: int = const 2;
.again:
  one: int = const 1;
  n: int = call @less n one;
  cell: ptr<int> = alloc one;
  store cell n;
  kept: int = load cell;
  free cell;
  more: bool = gt kept one;
  br more .again .end;
.end:
  print n;
}
@less(a: int, b: int): int {
  c: int = sub a b;
  ret c;
}
"""


def warm_up() -> None:
    answers, job = Answers(m.Limits(seconds=600, most_bytes=1 << 40)), m.Job(_RULES)
    for request in (
        m.Run(m.Job(_RULES, engine="bdd")),
        m.Run(m.Job("reach(X, Y) :- step(X, Y).", "step(1, 2).")),
        m.Explain(job, "reach(0, 2)"),
        m.GetRound(job),
        m.Optimise(_BRIL, ["default"]),
    ):
        reply = answers.to(request)
        assert not isinstance(reply, m.Failure), reply
