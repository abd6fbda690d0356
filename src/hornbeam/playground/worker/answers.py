"""Answers each request within the limits, and keeps the last job's results for the next."""

import re
from functools import cached_property

from hornbeam import _kernel
from hornbeam.engines.watchdog import Stopped, watching
from hornbeam.errors import HornbeamError, ProgramError
from hornbeam.facts.tables import Table
from hornbeam.frontends.bril.ir import BrilError
from hornbeam.limits import with_room_to_recurse
from hornbeam.playground import messages as m
from hornbeam.playground.worker import bril
from hornbeam.playground.worker.diagram import Drawing
from hornbeam.playground.worker.evaluation import Evaluation, StoppedAt
from hornbeam.playground.worker.huge_listing import HugeListing
from hornbeam.playground.worker.listing import Listing
from hornbeam.playground.worker.places import Places, clipped
from hornbeam.playground.worker.program import Program
from hornbeam.playground.worker.proofs import Proofs
from hornbeam.playground.worker.rounds import Rounds

_MOST_LISTED = 1 << 21  # a larger BDD is paged as it is
_ROUNDS_SHARE = 0.5  # of the limits, so that the rounds found so far can still be shown
_LIMIT_HELP = "`hornbeam serve` takes --timeout and --max-memory"


class Answers:
    def __init__(self, limits: m.Limits) -> None:
        self._limits = limits
        self._state: _State | None = None

    def to(self, request: m.Message) -> m.Message:
        share = _ROUNDS_SHARE if self._starts_rounds(request) else 1
        try:
            with watching(share * self._limits.seconds, int(share * self._limits.most_bytes)):
                return self._answer(request)
        except StoppedAt as stop:
            assert self._state
            return m.Failure(self._state.places.problems([stop.fault]), is_fatal=True)
        except Stopped as stop:
            return _fatal(str(stop), _LIMIT_HELP)
        except MemoryError:
            megabytes = self._limits.most_bytes / 2**20
            return _fatal(f"stopped at the memory limit of {megabytes:g} MB", _LIMIT_HELP)
        except RecursionError:
            return _fatal("a value is nested too deeply to show")
        except HornbeamError as error:
            return m.Failure([m.Problem(clipped(str(error).removeprefix("error: ")))])
        except Exception as error:
            return _fatal(f"Hornbeam failed: {clipped(repr(error))}")

    def _starts_rounds(self, request: m.Message) -> bool:
        state = self._state
        return isinstance(request, m.GetRound) and not (
            state and state.job == request.job and state.has_rounds
        )

    @with_room_to_recurse
    def _answer(self, request: m.Message) -> m.Message:
        if isinstance(request, m.CheckBril | m.Optimise | m.GetFlow):
            try:
                return _answer_about_bril(request)
            except BrilError as error:
                return m.Failure([_bril_problem(error, request.text)])
        job = vars(request)["job"]
        if not self._state or self._state.job != job or isinstance(request, m.Run):
            self._state = _State(job)
        try:
            return self._state.answer(request)
        except ProgramError as error:
            faults = sorted(error.diagnostics, key=lambda fault: fault.file == "facts")
            return m.Failure(self._state.places.problems(faults))


class _State:
    """Each part is worked out when a request first needs it."""

    def __init__(self, job: m.Job) -> None:
        self.job, self.places = job, Places({"rules": job.rules, "facts": job.facts})
        self._listings: dict[str, Listing | HugeListing] = {}
        self._drawings: dict[str, Drawing] = {}

    def answer(self, request: m.Message) -> m.Message:
        match request:
            case m.Check():
                warnings = self._program.checked.warnings
                return m.Checked(self.places.problems(warnings, are_warnings=True))
            case m.Run():
                return self._evaluation.results
            case m.GetPage():
                return self._listing(request.relation).page(request.filter, request.number)
            case m.Explain():
                return self._proofs.steps(request.fact, request.step)
            case m.GetRound():
                return self._rounds.round(request.index, request.page)
            case m.GetDependencies():
                return self._program.dependencies
            case m.GetPlan():
                return self._evaluation.plan()
            case m.Draw():
                return self._drawing(request.relation).draw(request.order, request.arrangement)
        raise TypeError(f"{type(request).__name__} is not a request")

    @property
    def has_rounds(self) -> bool:
        return "_rounds" in vars(self)

    @cached_property
    def _program(self) -> Program:
        return Program(self.job, self.places)

    @cached_property
    def _evaluation(self) -> Evaluation:
        return Evaluation(self._program)

    @cached_property
    def _proofs(self) -> Proofs:
        return Proofs(self._program, self._evaluation.session)

    @cached_property
    def _rounds(self) -> Rounds:
        return Rounds(self._program)

    def _listing(self, name: str) -> Listing | HugeListing:
        if name not in self._listings:
            self._listings.clear()  # one is as large as its relation
            session = self._evaluation.session
            view, table = session.view(name), session.tables[name]
            if isinstance(view, Table):
                self._listings[name] = Listing(view)
            elif view.size > _MOST_LISTED:
                self._listings[name] = HugeListing(view, table)
            else:
                view.list_into(copy := table.empty_copy(), _kernel.Workers(1))
                self._listings[name] = Listing(copy)
        return self._listings[name]

    def _drawing(self, name: str) -> Drawing:
        if name not in self._drawings:
            self._drawings = {name: Drawing(self._listing(name))}
        return self._drawings[name]


def _answer_about_bril(request: m.CheckBril | m.Optimise | m.GetFlow) -> m.Message:
    if isinstance(request, m.Optimise):
        return bril.compare(request.text, request.passes, request.arguments)
    if isinstance(request, m.GetFlow):
        return bril.flow(request.text, request.passes, request.analysis, request.function)
    bril.read(request.text)
    return m.Checked([])


def _bril_problem(error: BrilError, text: str) -> m.Problem:
    """Bril's errors have only a start, so underline from there to the end of the instruction."""
    place = None
    if error.position:
        row, column = max(1, error.position.row), max(1, error.position.column)
        line = [*text.split("\n")[row - 1 : row], ""][0]
        rest = re.split(r"[;#]", line[column - 1 :])[0].rstrip()
        place = Places({"bril": text}).find("bril", row, column, rest)
    return m.Problem(clipped(error.message), place=place)


def _fatal(message: str, help: str = "") -> m.Failure:
    return m.Failure([m.Problem(message, help)], is_fatal=True)
