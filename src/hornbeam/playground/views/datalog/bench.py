"""Rules and facts, and the last run of them, which all the views show."""

from collections.abc import Callable, Sequence

from hornbeam.playground.messages import Check, CitedRule, Job, Problem, Relation, Results, Run
from hornbeam.playground.pool import Pool
from hornbeam.playground.views.bench import Bench
from hornbeam.playground.views.controls import Choice, Tag, captioned
from hornbeam.playground.views.datalog.bdd import BddView
from hornbeam.playground.views.datalog.costs import CostView
from hornbeam.playground.views.datalog.graph import GraphView
from hornbeam.playground.views.datalog.plan import PlanView
from hornbeam.playground.views.datalog.proof import ProofPanel
from hornbeam.playground.views.datalog.results import ResultsView
from hornbeam.playground.views.datalog.rounds import RoundsView
from hornbeam.playground.views.editor import Editor
from hornbeam.playground.views.wording import duration
from hornbeam.playground.work import ENGINES, Work

_VIEWS = {
    "results": ResultsView,
    "rounds": RoundsView,
    "graph": GraphView,
    "plan": PlanView,
    "cost": CostView,
    "bdd": BddView,
}


class DatalogBench(Bench):
    def __init__(self, pool: Pool, on_change: Callable[[], None]) -> None:
        super().__init__(pool, on_change)
        self.job = Job("")
        self.results: Results | None = None
        with self.sources:
            self._rules = Editor("rules", "Rules", self.checker.edited)
            self._facts = Editor("facts", "Facts", self.checker.edited)
        self.editors += [self._rules, self._facts]
        with self._rules.bar, captioned("Engine"):
            self._engine = Choice("Engine", self._use_engine, {name: name for name in ENGINES})
        with self._facts.bar:
            Tag("span", "caption", "rows for any relation of the rules")
        with self.answers:
            self.proof = ProofPanel(self)
        self.proof.reset()
        self.add_views(_VIEWS)

    def load(self, work: Work) -> None:
        self.work, self.has_run = work, False
        self._rules.load(work.rules)
        self._facts.load(work.facts)
        self._engine.show(work.engine)
        self.proof.forget_question()
        self.select(work.view)

    def _job_as_edited(self) -> Job:
        return Job(self._rules.text, self._facts.text, self.work.engine)

    def check_request(self) -> Check:
        return Check(self._job_as_edited())

    async def evaluate(self) -> tuple[str, Sequence[Problem]]:
        self.job, self.results = self._job_as_edited(), None
        self.proof.reset()
        self.results = await self.ask(Run(self.job))
        return f"Solved in {duration(self.results.seconds)}", self.results.warnings

    def on_view(self, key: str) -> None:
        self.work.view = key
        self.proof.set_visibility(key in ("results", "rounds"))
        self.cite([])

    async def _use_engine(self, engine: str) -> None:
        if engine in ENGINES:
            self.work.engine = engine
            await self.run()

    # For the views

    @property
    def relations(self) -> Sequence[Relation]:
        return self.results.relations if self.results else []

    @property
    def relation(self) -> Relation:
        """The one that the table and the BDD show."""
        chosen = (each for each in self.relations if each.name == self.work.relation)
        return next(chosen, self.relations[0])

    async def choose_relation(self, name: str) -> None:
        self.work.relation, self.work.order = name, ""
        await self.renew(ResultsView, BddView)

    def cite(self, rules: Sequence[CitedRule]) -> None:
        """Highlight these rules, in the place of the proof's."""
        self.proof.deselect()
        self._rules.cite([rule.place for rule in rules if rule.place], self.job.rules)
