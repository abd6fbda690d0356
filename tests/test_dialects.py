"""The dialects without types, telling dialects apart, and `hornbeam convert`."""

import warnings

import pytest
from click.testing import CliRunner
from support import hornbeam_command

import hornbeam
from hornbeam.cli.convert import convert
from hornbeam.errors import Source
from hornbeam.syntax.dialects import detect_dialect


@pytest.fixture(params=["explicit", "reference", "converted"])
def solve(request, tmp_path):
    """Run a text on an engine, or else run what `convert` makes of it."""

    def solve(text, dialect, facts=None, parameters=None, **options):
        assert detect_dialect(Source("p.dl", text)) == dialect
        if request.param != "converted":
            program = hornbeam.compile(text)
            return program.run(facts, engine=request.param, parameters=parameters, **options)
        settings = [f"--set={name}={value}" for name, value in (parameters or {}).items()]
        native = converted(tmp_path, text, *settings)
        assert detect_dialect(Source("p.dl", native)) == "souffle"
        return hornbeam.compile(native).run(facts, **options)

    return solve


def converted(folder, text, *arguments):
    (folder / "p.dl").write_text(text, encoding="utf-8")
    done = CliRunner().invoke(convert, [str(folder / "p.dl"), *arguments], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def rows(text):
    """`a 1, b 2` is {("a", 1), ("b", 2)}."""
    return {tuple(int(w) if w.isdigit() else w for w in row.split()) for row in text.split(",")}


def facts_of(**relations):
    """Spell facts with quoted symbols, which every dialect reads alike."""
    return "".join(
        f"{name}({', '.join(map(repr, row))}).\n".replace("'", '"')
        for name, text in relations.items()
        for row in sorted(rows(text))
    )


def refusal(text, **options):
    with pytest.raises(hornbeam.ProgramError) as caught:
        hornbeam.compile(text, **options)
    return [fault.message for fault in caught.value.diagnostics]


# The textbook's dialect


def test_paths(solve):
    text = """road(5, 6). road(6, 7). road(7, 6). road(8, 5).
        trip(From, To) :- road(From, To).
        trip(From, To) :- trip(From, Via) & trip(Via, To)."""
    assert set(solve(text, "textbook")["trip"]) == rows(
        "5 6, 5 7, 6 6, 6 7, 7 6, 7 7, 8 5, 8 6, 8 7"
    )


def test_paths_in_incremental_form(solve):
    """One round, given what the last one found."""
    text = """road(1, 2). trip(1, 2). trip(2, 3). trip(3, 4). trip(4, 5). fresh(3, 4).
        next(A, B) :- road(A, B).
        next(A, B) :- trip(A, C) & fresh(C, B).
        next(A, B) :- fresh(A, C) & trip(C, B)."""
    assert set(solve(text, "textbook")["next"]) == rows("1 2, 2 4, 3 5")


def test_reaching_definitions_through_a_pointer(solve):
    """`top` is `u = …; *q = …; v = …`, and `exit` is `u = …`."""
    text = """
        reach(Blk, At, Blk, At, V) :- sets(Blk, At, V).
        reach(Blk, At, Src, Pos, V) :- reach(Blk, At-1, Src, Pos, V) & sets(Blk, At, W) & V ≠ W.
        reach(Blk, 0, Src, Pos, V) :- reach(Pre, Len, Src, Pos, V) & follows(Pre, Len, Blk).
        sets(Blk, At, V) :- store(Blk, At, V) & kind(V, real).
        sets(Blk, At, V) :- store(Blk, At, *Ptr) & kind(Ptr, *K) & kind(V, K).
        store(top, 1, u). store(top, 2, *q). store(top, 3, v). store(exit, 1, u).
        kind(u, real). kind(v, real). kind(q, *real). kind(c, char). follows(top, 3, exit)."""
    db = solve(text, "textbook")
    assert set(db["sets"]) == rows("top 1 u, top 2 u, top 2 v, top 3 v, exit 1 u")
    assert set(db["reach"]) == rows(
        "top 1 top 1 u, top 2 top 1 u, top 2 top 2 u, top 2 top 2 v,"
        "top 3 top 1 u, top 3 top 2 u, top 3 top 3 v,"
        "exit 0 top 1 u, exit 0 top 2 u, exit 0 top 3 v, exit 1 top 3 v, exit 1 exit 1 u"
    )


def test_reaching_definitions_with_kills(solve):
    text = """
        hides(S, Def) :- writes(S, V) & writes(Def, V).
        out(S, S) :- writes(S, V).
        out(S, Def) :- in(S, Def) & NOT hides(S, Def).
        in(S, Def) :- out(Before, Def) & precedes(Before, S).
        writes(1, a). writes(2, b). writes(3, a). precedes(1, 2). precedes(2, 3). precedes(3, 2)."""
    db = solve(text, "textbook")
    assert set(db["in"]) == rows("2 1, 2 2, 2 3, 3 1, 3 2, 3 3")
    assert set(db["out"]) == rows("1 1, 2 1, 2 2, 2 3, 3 2, 3 3")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("op(1, a, +, b). op(2, a, *, b). op(3, a, -, b). r(S) :- op(S, X, *, Y).", "2"),
        ("n(9). n(10). n(11). r(X) :- n(X) & X <> 11 & X >= 10.", "10"),
        ('n(007). n(7). n(bond). r(1) :- n(X) & X = "007".', "1"),
        ("n(1).rule(2).r(X) :- rule(X).", "2"),
        ("on. n(1). off :- NOT on. r(X) :- n(X) & on & NOT off.", "1"),
        ("max(1, 2). r(X') :- max(X, X').", "2"),
        ("né(1). nè(2). r(É) :- né(É) & nè(È).", "1"),
        ("n(1, wall). n(2, door). m(3). r(X) :- n(X, door), !m(X).", "2"),
    ],
)
def test_textbook_forms(solve, text, expected):
    assert set(solve(text, "textbook")["r"]) == rows(expected)


def test_fact_files_compared_by_size_are_numbers(solve, tmp_path):
    (tmp_path / "pair.facts").write_text("9\t10\n10\t9\n")
    db = solve("up(X) :- pair(X, Y) & X < Y.", "textbook", fact_dir=tmp_path)
    assert list(db["up"]) == [(9,)]


def test_types_follow_the_rows_given():
    program = hornbeam.compile("back(Y, X) :- link(X, Y).")
    for row in [(1, "a"), ("b", 2.5)]:
        assert list(program.run({"link": iter([row])})["back"]) == [row[::-1]]


@pytest.mark.parametrize(
    ("text", "causes"),
    [
        ("far(A, B) :- town(C) & NOT port(A) & A ≠ B.", ["`A` is unsafe", "`B` is unsafe"]),
        ("odd(A) :- item(A) & NOT odd(A).", ["negation in a cycle: odd -> !odd"]),
        ("up(n) :- ~up(n).", ["negation in a cycle: up -> !up"]),
        ("up(n) :- ~down(n). down(n) :- ~up(n).", ["up -> !down -> !up", "down -> !up -> !down"]),
        ("a(X) :- b(X) & c(X)", ["expected `.`"]),
        ("a(X) :- b(X, X) & b(X).", ["`b` has 2 columns"]),
        ("son(ann, 1).\nkid(x) :- son(x, _).", ["`ann` is a variable in tclbdd's dialect"]),
        (".decl a(x) .input;\n.rule a(x) :- 2 a(x);", ["this says 2 atoms, but 1 follow"]),
        (".decl a(x) .input;\n.rule a(x) :- 1 b(x);", ["`b` is not declared"]),
        (".decl a(x) .input;\n.decl a(x) .output;", ["`a` is declared twice"]),
    ],
)
def test_refusals_give_the_cause(text, causes):
    messages = refusal(text)
    assert len(messages) == len(causes)
    assert all(cause in message for cause, message in zip(causes, messages, strict=True))


# tclbdd's dialect

FAMILY = facts_of(begat="Ada Bo, Ada Cy, Bo Di, Di Ed, Di Flo, Gus Hal")
LINEAGE = """
    forebear(old, young) :- begat(old, young).
    forebear(old, young) :- forebear(old, mid), begat(mid, young).
    forebear($root, young)?"""


def test_descendants_of_a_parameter(solve):
    db = solve(FAMILY + LINEAGE, "tclbdd", parameters={"root": "Bo"})
    assert set(db["query1"]) == rows("Di, Ed, Flo")


def test_a_fact_of_parameters(solve):
    text = FAMILY + "begat($a, $b)." + LINEAGE
    db = solve(text, "tclbdd", parameters={"a": "Flo", "b": "Gus", "root": "Di"})
    assert set(db["query1"]) == rows("Ed, Flo, Gus, Hal")


def test_only_children(solve):
    text = """
        peer(a, b) :- begat(p, a), begat(p, b), a != b.
        hasPeer(a) :- peer(a, _).
        alone(a) :- begat(_, a), !hasPeer(a).
        alone(a)?"""
    assert set(solve(FAMILY + text, "tclbdd")["query1"]) == rows("Di, Hal")


def test_reaching_definitions_with_a_wildcard_in_a_head(solve):
    """0: a = …; 1: b = a; 2: a = b; 3: use a and b, and go back to 1."""
    text = """
        carries(_, from, to) :- step(from, to).
        carries(var, from, to) :- carries(var, from, mid), !sets(mid, var), carries(var, mid, to).
        feeds(var, from, to) :- sets(from, var), carries(var, from, to), uses(to, var)."""
    text += facts_of(step="0 1, 1 2, 2 3, 3 1", sets="0 a, 1 b, 2 a", uses="1 a, 2 b, 3 a, 3 b")
    assert set(solve(text, "tclbdd")["feeds"]) == rows("a 0 1, a 2 1, a 2 3, b 1 2, b 1 3")


def test_copy_propagation(solve):
    """0: a = …; 1: b = a; 2: use b; 3: a = …; 4: use b. Only at 2 can `a` stand for `b`."""
    text = """
        % A move, whichever way it goes. It's symmetric: .decl and & mean nothing here.
        links(s, x, y) :- move(s), uses(s, y), sets(s, x).
        links(s, x, y) :- move(s), uses(s, x), sets(s, y).
        keeps(s, t, _, _) :- step(s, t).
        keeps(s, t, x, y) :-
            keeps(s, m, x, y), !sets(m, x), !sets(m, y), pure(m), keeps(m, t, x, y).
        touches(s, x, _) :- sets(s, x).
        touches(s, _, x) :- sets(s, x).
        spoilt(x, y, t) :- touches(s, x, y), !links(s, x, y), keeps(s, t, x, y).
        moved(x, y, t) :- move(s), uses(s, y), sets(s, x), keeps(s, t, x, y).
        replaceable(t, x, y) :- uses(t, x), moved(x, y, t), !spoilt(x, y, t).
        replaceable(t, x, y)?"""
    code = {"move": "1", "sets": "0 a, 1 b, 3 a", "uses": "1 a, 2 b, 4 b", "pure": "0, 1, 2, 3, 4"}
    straight = "0 1, 1 2, 2 3, 3 4"
    assert set(solve(text + facts_of(step=straight, **code), "tclbdd")["query1"]) == rows("2 b a")
    assert not solve(text + facts_of(step=straight + ", 4 2", **code), "tclbdd")["query1"]


@pytest.mark.parametrize(
    ("text", "relation", "expected"),
    [
        ("n(1). n(2). r(y) :- n(x), y = x + 10.", "r", "11, 12"),
        ("n(1). n(2). m(2). same(x) :- n(x), m(x). r(x) :- !m(x).", "r", "1"),
        ("query1(1). n(2). n(x)?", "query2", "2"),
        ('link("a", "b"). link(x, y)?', "query1", "a b"),
    ],
)
def test_tclbdd_forms(solve, text, relation, expected):
    assert set(solve(text, "tclbdd")[relation]) == rows(expected)


def test_parameters_on_the_command_line(tmp_path):
    (tmp_path / "begat.facts").write_text("Ada\tBo\nBo\tCy\nCy\tDi\n")
    (tmp_path / "root.facts").write_text("Bo\n")
    (tmp_path / "native.dl").write_text(converted(tmp_path, LINEAGE))
    for arguments in (["p.dl", "--set", "root=Bo"], ["native.dl"]):
        done = hornbeam_command("run", *arguments, cwd=tmp_path)
        assert done.stdout.splitlines()[1:-1] == ["query1", "young", "=" * 15, "Cy", "Di"]
    assert "--set root=VALUE" in hornbeam_command("run", "p.dl", cwd=tmp_path).stderr
    with pytest.raises(TypeError, match=r"\$root"):
        hornbeam.compile(LINEAGE).run()


# CS265's dialect

ROUTES = """// Both kinds of comment.
# define: a hop, and a route
.decl hop(a, b) .input;
.decl route(a, b) .output;
.rule route(a, b) :- 1 hop(a, b);
.rule route(a, c) :- 2 route(a, b), hop(b, c);
"""


def test_reachability_from_a_counted_file(solve, tmp_path):
    (tmp_path / "hop.facts").write_text("3\nhop(p, q);\nhop(q, r);\nhop(s, q);\n")
    db = solve(ROUTES, "cs265", fact_dir=tmp_path)
    assert set(db["route"]) == rows("p q, p r, q r, s q, s r")


def test_liveness_from_one_file_of_all_relations(solve, tmp_path):
    """i0: a = …; i1: b = a; i2: print a, b; i3: b = …."""
    text = """
        .decl then(i, j) .input;
        .decl spares(i, v) .input;
        .decl needs(i, v) .input;
        .decl alive(i, v) .output;
        .rule alive(i, v) :- 3 then(i, j), alive(j, v), spares(j, v);
        .rule alive(i, v) :- 2 then(i, j), needs(j, v);"""
    (tmp_path / "all").write_text(
        "needs(i1 , a)\nneeds(i2 , a)\nneeds(i2 , b)\nthen(i0 , i1)\nthen(i1 , i2)\nthen(i2 , i3)\n"
        "spares(i0 , b)\nspares(i1 , a)\nspares(i2 , a)\nspares(i2 , b)\nspares(i3 , a)\n"
    )
    assert set(solve(text, "cs265", fact_dir=tmp_path / "all")["alive"]) == rows("i0 a, i1 a, i1 b")


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        ("2\nhop(a, b);", "1:1: error: this says 2 facts, but 1 follow"),
        ("hop(a, b);\nhop(a);", "2:1: error: `hop` has 2 columns, not 1"),
        ("hop(a, );", "1:1: error: a value is missing"),
        ("hop(a, b);\nhop(a", "2:1: error: expected a fact"),
    ],
)
def test_faulty_fact_files(tmp_path, facts, message):
    (tmp_path / "hop.facts").write_text(facts)
    with pytest.raises(hornbeam.FactError, match=f"hop.facts:{message}"):
        hornbeam.compile(ROUTES).run(fact_dir=tmp_path)


# Telling them apart


@pytest.mark.parametrize(
    "text",
    [
        "",
        "not a program",
        ".decl a(x: number)\n.rule a(x) :- 1 a(x);",
        "// .decl b(x) .input;\n/*\n.rule a(x) :- 1 b(x);\n*/\n.decl a()",
        ".decl a(x, y)\na(X, Y) :- a(Y, X); a(X, X).",
        ".dcl a(x: number)\na(1).",
        ".dcl a(x: T)\na(1).",
        "decl a(x: T)\na(1).",
        "a(x: number, y: number)\na(1, 2).",
        "a(1). b(X) :- a(X). .output b",
        "a(1).\nb(x) :- a(x).\n.printsize b",
        "b(n) :- n = count : { a(_) }.",
        "b([x, y]) :- a(x, y).",
        '/*\nCopyright 2026\n*/\n.include "a.dl"\na(1).',
        '  # include "a.dl"\na(X) :- b(X).',
        "#ifdef A\na(1).\n#endif",
        "#define n 1\na(n).",
        "a(7 % 2). .decl a(x: number)",
        'a("#"). .decl a(x)',
    ],
)
def test_native_programs_stay_native_even_when_faulty(text):
    assert detect_dialect(Source("p.dl", text)) == "souffle"


@pytest.mark.parametrize(
    ("text", "dialect"),
    [
        ("# include the sizes\n# define them\nV 8\nr(a: V)\n", "bddbddb"),
        ("# see lib/*.dl\nV 8\nr(a: V)\n", "bddbddb"),
        ("#links\n// no .decl here\na(X) :- b(X).", "textbook"),
        ("/*\nFigure 3\n*/ a(X) :- b(X).", "textbook"),
        ("a(x). a(y).", "textbook"),
        ("a(x). a(x)?", "textbook"),
        ('a(x) :- b(x, "R & D"). % NOT [1], type: number)', "tclbdd"),
        ("a(x) :- b(x), Big(x).", "tclbdd"),
    ],
)
def test_comments_and_strings_do_not_mislead(text, dialect):
    assert detect_dialect(Source("p.dl", text)) == dialect


def test_a_named_dialect_wins():
    db = hornbeam.compile("a(x). b(x) :- a(x).", dialect="textbook").run()
    assert list(db["b"]) == [("x",)]


# Converting


def test_converted_relations_keep_their_files(tmp_path):
    (tmp_path / "min.facts").write_text("a\n")
    (tmp_path / "native.dl").write_text(converted(tmp_path, "count(X) :- min(X)."))
    assert hornbeam_command("run", "native.dl", cwd=tmp_path).stderr == ""
    assert (tmp_path / "count.csv").read_text() == "a\n"


def test_converting_keeps_the_semantics_asked_for(tmp_path):
    text = "move(1, 2). move(2, 3). win(X) :- move(X, Y) & NOT win(Y)."
    assert list(hornbeam.compile(converted(tmp_path, text, "--well-founded")).run()["win"]) == [
        (2,)
    ]


def test_converting_bddbddb(tmp_path):
    (tmp_path / "node.map").write_text("a\nb\nc\n")
    (tmp_path / "link.tuples").write_text("# N0:3 N1:3\n0 1\n1 2\n")
    text = """N 5 node.map
link (from:N0, to:N1) inputtuples
range (from:N0, to:N1) outputtuples
sink (n:N) printsize
link("c",3).
range(x,y) :- link(x,y).
range(x,z) :- range(x,y), link(y,z). split
sink(x) :- !link(x,*).
range("b",y)?
"""
    native = converted(tmp_path, text)
    with warnings.catch_warnings(action="error"):
        db = hornbeam.compile(native).run(fact_dir=tmp_path)
    assert set(db["range?"]) == rows("0 1, 0 2, 0 3, 1 2, 1 3, 2 3")
    assert set(db["sink"]) == rows("3, 4")
    assert set(db["query?9"]) == rows("2, 3")
