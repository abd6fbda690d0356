"""After any sequence of updates a database equals a fresh run, and a failed one changes nothing."""

import math
import random
import signal
import threading
from collections import defaultdict

import pytest
import random_features
import random_programs
from hypothesis import Phase, note, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule
from support import CLOSURE

import hornbeam
from hornbeam.engines.updates import maintain


def contents(db):
    return {name: set(db[name]) for name in db}


class Updates(RuleBasedStateMachine):
    @initialize(
        draw=st.randoms(use_true_random=True),
        module=st.sampled_from([random_programs, random_features]),
        engine=st.sampled_from(["auto", "explicit", "explicit", "bdd", "reference"]),
        lazy=st.booleans(),
    )
    def start(self, draw, module, engine, lazy):
        generator = module.Generator(draw)
        case, self.draw = generator.case(), draw
        if module is random_programs:
            self.rows = {r.name: lambda r=r: generator.row(r) for r in generator.relations}
        else:
            self.rows = dict.fromkeys(case.facts, generator.row)
        note(case)
        self.program = hornbeam.compile(case.text)
        self.facts = defaultdict(set, {name: set(rows) for name, rows in case.facts.items()})
        self.db = self.program.run(self.facts, engine=engine, lazy=lazy, threads=2)
        self.names = [name for name in self.db if name[-1].isdigit()]
        # A lazy database is updated with some relations still unsolved.
        self.seen = {name: set(self.db[name]) for name in self.names if not lazy}

    @rule(seconds=st.sampled_from([60, 60, 60, 0, 0, 1e-5]), count=st.sampled_from([1, 1, 2, 6]))
    def update(self, seconds, count):
        add, remove = defaultdict(list), defaultdict(list)
        for name in self.draw.choices(list(self.rows), k=count):
            known = sorted(self.facts[name])
            row = (
                self.draw.choice(known) if known and self.draw.random() < 0.5 else self.rows[name]()
            )
            (remove if self.draw.random() < (0.9 if row in known else 0.1) else add)[name].append(
                row
            )
        note(f"add {dict(add)}, remove {dict(remove)}")
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(maintain, "LEAST_SECONDS", seconds)
            patch.setattr(maintain, "SHARE_OF_A_SOLVE", 0)
            changes = self.db.update(add=add, remove=remove)
        for name in self.rows:
            self.facts[name] = (self.facts[name] - set(remove[name])) | set(add[name])
        for name, before in self.seen.items():
            self.seen[name] = after = set(self.db[name])
            assert set(changes.added[name]) == after - before, name
            assert set(changes.removed[name]) == before - after, name

    @rule()
    def look(self):
        name = self.draw.choice(self.names)
        self.seen[name] = set(self.db[name])

    @invariant()
    def equals_a_fresh_run(self):
        fresh = self.program.run(self.facts, engine="reference")
        assert self.seen == {name: set(fresh[name]) for name in self.seen}
        assert all(self.db[name].size == len(rows) for name, rows in self.seen.items())


TestUpdates = Updates.TestCase
TestUpdates.settings = settings(
    stateful_step_count=8, max_examples=settings().max_examples // 2, phases=[Phase.generate]
)


@pytest.mark.parametrize("spread", [1, 10**9])
def test_many_keys_come_and_go(spread, monkeypatch):
    """Enough of them for hashed keys to collide, and for several indexes to be kept up."""
    monkeypatch.setattr(maintain, "LEAST_SECONDS", 60)
    program = hornbeam.compile("""
        .decl e, both(a: number, b: number, c: number)
        .decl reach, lone(a: number, b: number)
        both(a, b, d) :- e(a, b, c), e(c, d, _).
        reach(a, c) :- e(a, 0, c); reach(a, b), e(b, 1, c).
        lone(a, b) :- e(a, b, _), !e(_, b, a).
    """)
    draw, rows = random.Random(spread), set()
    db = program.run()
    for _ in range(40):
        gone = set(draw.sample(sorted(rows), len(rows) // draw.choice([1, 3, 3, 50])))
        new = {tuple(draw.randrange(n) * spread for n in (90, 4, 90)) for _ in range(150)}
        db.update(add={"e": new}, remove={"e": gone})
        rows = (rows - gone) | new
        assert contents(db) == contents(program.run({"e": rows}))


def test_a_small_change_does_little_work(monkeypatch):
    monkeypatch.setattr(maintain, "LEAST_SECONDS", 60)
    asked = []
    program = hornbeam.compile(
        """
        .functor seen(x: number): number
        .decl edge(x: number, y: number)
        .decl reach, shut(x: number)
        reach(0).
        reach(y) :- reach(x), edge(x, y), !shut(y), @seen(y) > 0.
        """,
        functors={"seen": lambda x: asked.append(x) or x},
    )
    db = program.run({"edge": [(n, n + 1) for n in range(1000)]})
    asked.clear()
    assert set(db.update(add={"shut": [(998,)]}).removed["reach"]) == {(998,), (999,), (1000,)}
    assert set(db.update(remove={"shut": [(998,)]}).added["reach"]) == {(998,), (999,), (1000,)}
    assert set(asked) == {998, 999, 1000}


def test_what_an_update_reports():
    db = hornbeam.compile(CLOSURE + "edge(7, 8).").run({"edge": [(1, 2), (2, 3)]})
    path, old_query = db["path"], db.query("path(1, y)")
    changes = db.update(add={"edge": [(3, 4)]}, remove={"edge": [(1, 2), (7, 8), (5, 5)]})
    assert list(changes.added) == ["edge", "path"] and changes.added["path"].name == "path"
    assert set(changes.added["path"]) == {(2, 4), (3, 4)}
    assert set(changes.removed["path"]) == {(1, 2), (1, 3), (7, 8)}
    assert set(path) == {(2, 3), (2, 4), (3, 4)} and set(old_query) == {(2,), (3,)}
    assert not db.update(remove={"path": [(2, 4)]})  # it was derived, not given
    assert not db.update(add={"edge": [(2, 3)]}, remove={"edge": [(2, 3)]})
    assert set(changes.added["path"]) == {(2, 4), (3, 4)}


@pytest.mark.parametrize("engine", ["explicit", "bdd", "reference"])
@pytest.mark.parametrize("failure", [ValueError, KeyboardInterrupt])
@pytest.mark.parametrize("seconds", [0, 60])
def test_a_failure_changes_nothing(engine, failure, seconds, monkeypatch):
    monkeypatch.setattr(maintain, "LEAST_SECONDS", seconds)

    def check(x):
        if x == 13:
            raise failure
        return x

    text = CLOSURE + ".functor check(x: number): number .decl end(x: number)\n"
    program = hornbeam.compile(text + "end(@check(y)) :- path(0, y).", functors={"check": check})
    edges = [(n, n + 1) for n in range(10)]
    db = program.run({"edge": edges}, engine=engine)
    before = contents(db)
    with pytest.raises(hornbeam.FactError if failure is ValueError else failure):
        db.update(add={"edge": [(3, 13)]}, remove={"edge": [(5, 6)]})
    with pytest.raises(hornbeam.FactError, match="row 2 of `edge`"):
        db.update(add={"edge": [(3, 12), (3, "x")]})
    assert contents(db) == before
    db.update(remove={"edge": edges[:1]})
    assert contents(db) == contents(program.run({"edge": edges[1:]}))


def test_ctrl_c_in_the_kernel_changes_nothing():
    db = hornbeam.compile(".decl n, go(x: number) n(0). n(x + 1) :- n(x), go(_).").run()
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    with pytest.raises(KeyboardInterrupt):
        db.update(add={"go": [(1,)], "n": [(-5,)]})
    signal.signal(signal.SIGALRM, previous)
    assert contents(db) == {"n": {(0,)}, "go": set()}


def test_huge_relations_are_updated_as_diagrams():
    db = hornbeam.compile("""
        .domain D 1000000000
        .decl on(x: D)
        .decl pair(x: D, y: D, z: D)
        pair(x, _, _) :- on(x).
    """).run({"on": [(1,), (2,)]})
    changes = db.update(add={"on": [(3,), (4,)]}, remove={"on": [(1,)]})
    assert (changes.added["pair"].size, changes.removed["pair"].size) == (2 * 10**18, 10**18)
    assert (4, 5, 6) in db["pair"] and (1, 5, 6) in changes.removed["pair"]
    assert db.update(remove={"on": [(2,), (3,), (4,)]}).removed["pair"].size == 3 * 10**18


def test_an_update_stops_an_iteration():
    db = hornbeam.compile(CLOSURE).run({"edge": [(n, -n) for n in range(10_000)]})
    db.update(remove={"edge": [next(rows := iter(db["edge"]))]})
    with pytest.raises(RuntimeError, match="updated while `edge` was iterated"):
        list(rows)


def test_a_functor_cannot_update_its_own_database():
    text = ".functor f(x: number): number .decl a, b(x: number) b(@f(x)) :- a(x)."
    db = hornbeam.compile(text, functors={"f": lambda x: db.update(add={"a": [(x + 1,)]})}).run()
    with pytest.raises(hornbeam.FactError, match="its own database"):
        db.update(add={"a": [(1,)]})
    assert not db["a"]


def in_threads(*jobs):
    results = [None] * len(jobs)
    threads = [
        threading.Thread(target=lambda at=at, job=job: results.__setitem__(at, job()))
        for at, job in enumerate(jobs)
    ]
    for step in (threading.Thread.start, threading.Thread.join):
        for thread in threads:
            step(thread)
    return results


@pytest.mark.parametrize("shared", [False, True])
def test_threads(shared):
    program = hornbeam.compile(CLOSURE)
    first = program.run()
    second = first if shared else program.run()

    def grow(db, start):
        for n in range(1, 60):
            db.update(add={"edge": [(start + n - 1, start + n)]})
            assert db.query("path($x, _), path($x, y)", x=start).size == n
        return db.query("path(x, y), x >= $low, x < $low + 100", low=start).size

    assert in_threads(lambda: grow(first, 0), lambda: grow(second, 100)) == [math.comb(60, 2)] * 2


def test_a_large_equivalence_is_updated_by_classes():
    db = hornbeam.compile("""
        .decl link(x: number, y: number)
        .decl same(x: number, y: number) eqrel
        .decl with_0(x: number)
        same(x, y) :- link(x, y).
        with_0(y) :- same(0, y).
    """).run({"link": [(n, n + 1) for n in range(59_999)]})
    changes = db.update(remove={"link": [(19_999, 20_000)]})
    assert changes.removed["same"].size == 2 * 20_000 * 40_000
    assert changes.removed["with_0"].size == 40_000 and not changes.added
    assert db.update(add={"link": [(0, 59_999)]}).added["same"].size == 2 * 20_000 * 40_000
