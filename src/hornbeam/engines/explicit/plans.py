"""A query's plan in the form that is kept from run to run, and in the cache."""

import marshal
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from hornbeam import _kernel
from hornbeam.engines.hosts import host_call
from hornbeam.plan.algebra import Query
from hornbeam.plan.joins.order import Move
from hornbeam.rewrite.bind_functors import Host
from hornbeam.syntax.checked import Schema, Stratum


class Helper(NamedTuple):
    """A relation that was split off a query."""

    schema: Schema
    stratum: Stratum
    joined: tuple[tuple[str, int], ...]  # see `Split.joined`


@dataclass(eq=False)
class Plan:
    code: bytes  # the kernel's instructions, marshalled
    parts: Sequence[int]  # of the query, for each instruction
    hosts: Sequence[Host | str]
    helpers: tuple[Helper, ...]
    budget: int  # which grows with each review
    # One entry, which only a review or a report needs, and which the cache reads on demand.
    source: Sequence[tuple[Query, tuple[Move, ...]]]

    @cached_property
    def pipeline(self) -> _kernel.Pipeline:
        return _kernel.Pipeline(marshal.loads(self.code), list(map(host_call, self.hosts)))


class Planned(NamedTuple):
    """Tells that a query is about to run by a plan."""

    stratum: Stratum
    plan: Plan
    manner: str  # "once", "in rounds", or how a sweep goes
    origin: str  # "greedy", "searched", "reused", or "assumed" where there are no facts

    @property
    def query(self) -> Query:
        return self.plan.source[0][0]
