"""The REPL, through a pipe and on a pseudo-terminal, and the magic in a real IPython shell."""

import os
import pty
import re
import select
import subprocess
import time

import pytest
from IPython.core.interactiveshell import InteractiveShell
from support import CLOSURE, COMMAND, hornbeam_command
from traitlets.config import Config

from hornbeam.cli.repl.entries import entries_in

RULES = """\
.decl edge, path(x: number, y: number)
path(x, y) :- edge(x, y).
path(x, z) :-
    path(x, y),
    edge(y, z).
"""


def piped(script, *arguments, cwd=None):
    return hornbeam_command("repl", *arguments, input=script, cwd=cwd)


def test_a_whole_session():
    done = piped(f"""{RULES}edge(1, 2). edge(2, 3).
path(1, y)?
?- path(3, 1).
:why path(1, 3)
:retract edge(1, 2)
:whynot path(1, 2)
.decl far(x: number)
far(y) :- path(_, y).
:retract far(y) :-
    path(_, y).
:list
:rules path
:quit
path(x, y)?
""")
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout == (
        """\
edge: +2
path: +3
y
2
3
(2 rows)
false
path(1, 3)  by <entry 3>:1:1
├─ path(1, 2)  by <entry 2>:1:1
│  └─ edge(1, 2)  given
└─ edge(2, 3)  given

<entry 2>:1:1  path(x, y) :- edge(x, y).
<entry 3>:1:1  path(x, z) :- path(x, y), edge(y, z).
edge: -1
path: -2
path(1, 2)  does not hold
├─ path(x, y) :- edge(x, y).  at <entry 2>:1:1 with x = 1, y = 2
│  └─ edge(1, 2)  FAILS
└─ path(x, z) :- path(x, y), edge(y, z).  at <entry 3>:1:1 with x = 1, z = 2
   └─ path(1, y)  FAILS
far: 1 tuple
far: 0 tuples
edge(x: number, y: number): 1 tuple
path(x: number, y: number): 1 tuple
far(x: number): 0 tuples
path(x, y) :- edge(x, y).
path(x, z) :- path(x, y), edge(y, z).
"""
    )


def test_errors_change_nothing(tmp_path):
    (tmp_path / "half.dl").write_text("edge(5, 6).\nedge(x, 7).\n")
    (tmp_path / "f.py").write_text("def inverse(x): return 1 // (x - 1)\n")
    wrong = {
        'edge(8, 9). edge(1, "a").': "has type `symbol`",
        "edge(x, y) :- path(x, y), !edge(y, x).": "negation in a cycle",
        ".functor inverse(x: number): number edge(@inverse(x), x) :- edge(x, _).": "ZeroDivision",
        ".input edge": "edge.facts",
        ":load half.dl": "half.dl:2:6: error",
        ":load nowhere.dl": "cannot read the program",
        ":retract path(1, 2)": "is derived, not given",
        ":retract path(x, x) :- edge(x, _).": "no such statement",
        ":retract .decl edge(x: number, y: number)": "`edge` is not declared",
        ":wy path(1, 2)": "did you mean `:why`?",
        ":why": "expected a fact",
        ":list pth": "did you mean `path`?",
        "path($a, y)?": "has no value here",
        "edge(3, 4": "expected `,` or `)`",
    }
    script = "\n".join([RULES, "edge(1, 2).", *wrong, ":list path"])
    done = piped(script, "--functors", "f.py", cwd=tmp_path)
    assert (done.returncode, done.stdout) == (1, "edge: +1\npath: +1\nx\ty\n1\t2\n(1 row)\n")
    assert re.search(".*".join(map(re.escape, wrong.values())), done.stderr, re.DOTALL), done.stderr
    assert "Traceback" not in done.stderr


def test_edits_outlast_new_rules_and_a_second_load(tmp_path):
    (tmp_path / "p.dl").write_text(f"{CLOSURE}edge(7, 8).\n")
    (tmp_path / "edge.facts").write_text("1\t2\n2\t3\n")
    (tmp_path / "more.dl").write_text("liked(ann, bob).\nfan(X) :- liked(X, Y).\n")
    script = """:retract edge(1, 2)
:retract edge(7, 8)
edge(3, 4).
:load more.dl
edge(x, y)?
:load p.dl
edge(7, y), fan(who)?
"""
    done = piped(script, "p.dl", cwd=tmp_path)
    assert "x\ty\n2\t3\n3\t4\n(2 rows)\n" in done.stdout
    assert done.stdout.endswith('y\twho\n8\t"ann"\n(1 row)\n')


def test_a_relation_that_fails_on_demand_spoils_nothing(tmp_path):
    (tmp_path / "f.py").write_text("def inverse(x): return 1 // x\n")
    script = """.functor inverse(x: number): number
.decl a(x: number) .decl b(x: number) magic
b(@inverse(x)) :- a(x). a(0).
:list b
:retract a(0)
a(1).
b(x)?
"""
    done = piped(script, "--functors", "f.py", cwd=tmp_path)
    assert done.stderr.count("error:") == 1 and done.stdout.endswith("x\n1\n(1 row)\n")


def test_where_entries_end():
    entries = [
        ".decl a(x: number,\n  y: number)\n",
        ".type T = A {} |\n  B {}\n",
        ".comp C {\n  .decl b()\n\n  b().\n}\n",
        "a(1, 2). a(x, y)\n:- a(y, x). // done\n",
        '/* a.\n*/ s("(").\n',
        "a(x, y),\n  x < y?\n",
        "a(1, 2)\n",
        ":why a(1, 2\n",
    ]
    assert list(entries_in("".join(entries).splitlines(keepends=True))) == entries


class Terminal:
    def __init__(self, folder):
        self._master, slave = pty.openpty()
        settings = {"TERM": "xterm", "XDG_STATE_HOME": str(folder), "PROMPT_TOOLKIT_NO_CPR": "1"}
        # The child takes the terminal as its own, so that Ctrl-C reaches it as a signal.
        start = (
            "import os, signal, sys; os.login_tty(os.dup(0)); "
            "signal.signal(signal.SIGINT, signal.SIG_DFL); os.execv(sys.argv[1], sys.argv[1:])"
        )
        (folder / "f.py").write_text("def announce(x): print('STARTED', flush=True); return x\n")
        self.process = subprocess.Popen(
            [COMMAND[0], "-c", start, *COMMAND, "repl", "--functors", folder / "f.py"],
            stdin=slave,
            env=os.environ | settings,
        )
        os.close(slave)
        self._unread = b""

    def expect(self, pattern):
        deadline = time.monotonic() + 30
        while not (found := re.search(pattern.encode(), self._unread, re.DOTALL)):
            assert select.select([self._master], [], [], deadline - time.monotonic())[0], (
                self._unread
            )
            self._unread += os.read(self._master, 65536)
        self._unread = self._unread[found.end() :]

    def type(self, keys):
        os.write(self._master, keys.encode())

    def enter(self, keys, answer=""):
        self.expect(r"\x1b\[\?2004h")  # each prompt turns bracketed paste on
        self.type(keys)
        self.expect(answer)

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.process.kill()
        self.process.wait()
        os.close(self._master)


def test_on_a_terminal(tmp_path):
    with Terminal(tmp_path) as terminal:
        terminal.enter(".decl edge, path(x: number, y: number)\r", r"\x1b\[0;35m\.decl")
        terminal.enter("path(x, y) :-\r  edge(x, y).\r")
        terminal.enter("ed\t", "ge")
        terminal.type("(1, 2).\r")
        terminal.expect(r"path: \+1")
        terminal.enter("edge(5, 6).\x03")
        terminal.enter(".functor announce(x: number): number\r")
        runaway = "path(@announce(0), 0). path(0, y + 1) :- path(0, y), y < 4000000000.\r"
        terminal.enter(runaway, "STARTED")
        terminal.type("\x03")
        terminal.expect("interrupted")
        terminal.enter("path(x, y)?\r", r"\n1\t2\r\n\(1 row\)")
        terminal.enter("\x04")
        assert terminal.process.wait(30) == 0
    with Terminal(tmp_path) as terminal:
        terminal.enter("", ">")
        time.sleep(0.3)  # the history loads in the background
        terminal.type("\x1b[A\r")
        terminal.expect("the relation `path` is not declared")


@pytest.fixture
def shell(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    shell = InteractiveShell.instance(config=Config({"HistoryManager": {"enabled": False}}))
    shell.display_formatter.active_types = ["text/plain", "text/html"]
    shell.run_cell("%load_ext hornbeam").raise_error()
    yield shell
    shell.restore_sys_module_state()
    InteractiveShell.clear_instance()


def test_the_magic_trades_with_the_notebook(shell):
    shell.run_cell("edge = [(1, 2), (2, 3)]\ndef double(x): return 2 * x")
    more = ".functor double(x: number): number\npath(@double(9), 0).\n"
    assert shell.run_cell(f"%%datalog db --engine bdd\n{CLOSURE}{more}").success
    assert set(shell.user_ns["path"]) == {(1, 2), (1, 3), (2, 3), (18, 0)}
    proof = shell.run_cell("db.why('path', (1, 3))").result
    shown, _ = shell.display_formatter.format(proof)
    assert shown["text/plain"].startswith("path(1, 3)  by <cell>:7:1\n├─ path(1, 2)")
    assert "<details open><summary><span>path(1, 3)" in shown["text/html"]


def test_the_value_of_a_cell_is_its_database(shell):
    db = shell.run_cell("%%datalog\n.decl best(n: number<min>)\nbest(3).").result
    html = shell.display_formatter.format(db)[0]["text/html"]
    assert re.sub("<[^>]*>", " ", html).split()[3:] == ["best", "n:", "number&lt;min&gt;", "1"]


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (f"%%datalog\n{CLOSURE}", "needs `edge`, but there is no variable"),
        ("%%datalog\n.decl path()\n.output path\npath() :- q().", "<cell>:4:11: error"),
        (f"%%datalog --engine fast\n{CLOSURE}", "invalid choice"),
    ],
)
def test_a_wrong_cell_gets_a_message_and_sets_nothing(shell, capsys, cell, message):
    assert not shell.run_cell(cell).success
    printed = "".join(capsys.readouterr())
    assert message in printed and "Traceback" not in printed
    assert "path" not in shell.user_ns
