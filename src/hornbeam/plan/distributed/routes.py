"""Sends each stratum through the kernel, partition by partition, or through DataFrame joins."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from hornbeam.check.strata import stratify
from hornbeam.errors import HornbeamError, ProgramError, printable
from hornbeam.plan.distributed.keys import Keys, Partitioned, Share, blocking_rule, partitionings
from hornbeam.plan.distributed.refusals import unsupported_channels, unsupported_rules
from hornbeam.syntax.checked import Channel, CheckedProgram, Schema, Stratum

_SHARED_MEGABYTES = "128"


@dataclass(frozen=True, eq=False)
class Joins:
    stratum: Stratum
    reason: str

    @property
    def strata(self) -> list[Stratum]:
        return [self.stratum]

    def __str__(self) -> str:
        manner = " in rounds" * self.stratum.is_recursive
        return f"{', '.join(self.stratum.relations)}: DataFrame joins{manner}, since {self.reason}"


@dataclass(frozen=True, eq=False)
class KernelPass:
    """A recursive stratum, and the later ones that keep its key. No partition needs another."""

    members: tuple[Partitioned, ...]
    schemas: Mapping[str, Schema]
    shared_megabytes: int  # the most that the shared relations may take together

    @property
    def strata(self) -> list[Stratum]:
        return [member.stratum for member in self.members]

    @property
    def keys(self) -> Keys:
        return {name: column for each in self.members for name, column in each.keys.items()}

    @property
    def shares(self) -> list[Share]:
        return list(dict.fromkeys(share for each in self.members for share in each.shares))

    @property
    def shared(self) -> list[str]:
        return list(dict.fromkeys(name for each in self.members for name in each.shared))

    def __str__(self) -> str:
        return "\n".join(line for member in self.members for line in self._lines(member))

    def _lines(self, member: Partitioned) -> Iterator[str]:
        names, first = ", ".join(member.stratum.relations), self.members[0]
        key = self._columns(member.keys.items())
        if member is first:
            yield f"{names}: kernel in each partition, since its recursion keeps {key}"
        else:
            leader = first.stratum.relations[0]
            yield f"{names}: kernel in the same pass as {leader}, since {key} keeps that key"
        if member.shares:
            yield f"  partitioned with it: {self._columns(member.shares)}"
        if member.shared:
            yield (
                f"  read whole by each task: {', '.join(member.shared)}; "
                f"above {self.shared_megabytes} MB in all, DataFrame joins take over"
            )
        for rule in member.seeds:
            yield f"  joined first, then partitioned: {rule}"

    def _columns(self, columns: Iterable[tuple[str, int]]) -> str:
        return ", ".join(f"{name}.{self.schemas[name].columns[c]}" for name, c in columns)


Route: TypeAlias = Joins | KernelPass


class Distribution:
    """A program that Spark can run."""

    def __init__(self, program: CheckedProgram) -> None:
        if faults := list(unsupported_rules(program)):
            raise ProgramError(faults)
        self.program = program
        self.strata = stratify(program.schemas, program.rules)
        self._only_joins = _pragma(program, "spark-route", "auto", "auto|joins") == "joins"
        self._shared_megabytes = int(
            _pragma(program, "spark-shared", _SHARED_MEGABYTES, r"\d{1,9}")
        )

    def check_channels(self, inputs: Iterable[Channel], outputs: Iterable[Channel]) -> None:
        """Which channels matter depends on the run: Python's API, for one, writes no outputs."""
        if faults := list(unsupported_channels(inputs, outputs)):
            raise ProgramError(faults)

    def routes(
        self, strata: Sequence[Stratum] | None = None, too_large: Collection[str] = ()
    ) -> list[Route]:
        """Route some strata, by default all, without sharing the relations that are `too_large`."""
        routes: list[Route] = []
        made_in: dict[str, int] = {}
        for stratum in self.strata if strata is None else strata:
            # Only the last route that it reads can take it in: all else is complete by then.
            place = max((made_in[name] for name in stratum.reads if name in made_in), default=-1)
            if place >= 0 and (longer := self._extended(routes[place], stratum, too_large)):
                routes[place] = longer
            else:
                place = len(routes)
                routes.append(self._own_route(stratum, too_large))
            made_in |= dict.fromkeys(stratum.relations, place)
        return routes

    def _extended(self, route: Route, stratum: Stratum, too_large: Collection[str]) -> Route | None:
        if isinstance(route, Joins) or self._is_limited(stratum):
            return None
        best = _best(partitionings(stratum, self.program.schemas, route.keys), too_large)
        return replace(route, members=(*route.members, best)) if best else None

    def _own_route(self, stratum: Stratum, too_large: Collection[str]) -> Route:
        if self._only_joins:
            return Joins(stratum, "the pragma `spark-route` asks for them")
        if not stratum.is_recursive:
            return Joins(stratum, "it has no recursion to keep within a partition")
        if self._is_limited(stratum):
            return Joins(stratum, "its size limit counts the tuples of all partitions")
        found = list(partitionings(stratum, self.program.schemas, {}))
        if best := _best(found, too_large):
            return KernelPass((best,), self.program.schemas, self._shared_megabytes)
        if found:
            name = next(name for name in found[0].shared if name in too_large)
            return Joins(stratum, f"`{name}` is too large for each task to read whole")
        if rule := blocking_rule(stratum):
            return Joins(stratum, f"no column passes through {rule}")
        return Joins(stratum, "no one column passes through all its rules")

    def _is_limited(self, stratum: Stratum) -> bool:
        return not self.program.size_limits.keys().isdisjoint(stratum.relations)


def _best(found: Iterable[Partitioned], too_large: Collection[str]) -> Partitioned | None:
    fitting = (each for each in found if not any(name in too_large for name in each.shared))
    return min(fitting, key=lambda each: (len(each.shared), len(each.seeds)), default=None)


def _pragma(program: CheckedProgram, key: str, default: str, pattern: str) -> str:
    if re.fullmatch(pattern, value := program.pragmas.get(key, default), re.ASCII):
        return value
    wanted = "a whole number of megabytes" if default.isdigit() else pattern.replace("|", " or ")
    raise HornbeamError(f"error: the pragma `{key}` takes {wanted}, not `{printable(value)}`")
