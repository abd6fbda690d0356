"""The stages from a script to its types, and what they say of effects and arguments."""

import re

import pytest
from support import ROOT
from tcl.running import by_name, needs_tclsh, stages_of

from hornbeam import HornbeamError
from hornbeam.frontends.tcl import listing, script, tclsh
from hornbeam.frontends.tcl.stages import Stages

pytestmark = needs_tclsh


def instructions(procedure):
    return [line.partition(": ")[2] for line in listing.code_lines(procedure)][1:]


def test_the_taylor_loop():
    stages = Stages(str(ROOT / "examples/tcl/series.tcl"))
    sizes = [
        len(stage[0].code) for stage in (stages.code, stages.copies, stages.reverse, stages.dead)
    ]
    assert sizes == [33, 33, 31, 17]
    form = stages.types[0]
    assert form.variables == {
        "angle": "string",
        "terms": "string",
        "sum": "double",
        "term": "double",
        "power": "entier",
        "count": "entier",
    }
    assert (form.result, form.demands) == ("double", {"angle": "if used", "terms": "compared"})
    [phis] = stages.ssa[0].phis.values()
    assert {phi.result.variable.text for phi in phis} == {"sum", "term", "power", "count"}


def test_dead_code_goes_unless_it_may_fail_or_be_seen(tmp_path):
    stages = stages_of(
        """
        proc dead {a} {set x [string length $a]; set y 2; return $y}
        proc fails {a} {set x [expr {$a + 1}]; return}
        proc seen {} {set x 1; mystery}
        """,
        tmp_path,
    )
    assert list(map(instructions, stages.dead)) == [
        ["y = copy 2", "return y"],
        ["x = add a, 1", 'return ""'],
        ["x = copy 1", '%0 = invoke "mystery"; may change x', "return %0"],
    ]
    assert stages.types[0].variables == {"a": "string", "x": "int", "y": "int"}


EFFECTS = {
    "expr {sin($a) + [llength [lsort -integer $a]]}": [],
    "dict for {k v} $a {set t($k) [pure $v]}; regexp {(.)} $a m n; array size t": [],
    "upvar 1 $a x": [("upvar", "x")],
    "upvar $a x": [("upvar", "x")],
    "upvar $a x y": [("upvar", "")],
    "uplevel 1 $a": [("uplevel", "")],
    "global g; variable v; set ::h 1": [("global", "::h"), ("global", "g"), ("global", "v")],
    "eval $a": [("eval", "")],
    "expr $a": [("eval", "a computed expression")],
    "lsort -command $a {}": [("eval", "lsort -command")],
    "catch {pure $a}": [("catch", "")],
    "try {pure $a} on error {} {}": [("catch", "")],
    "mystery": [("unknown command", "mystery")],
    "$a": [("unknown command", "a computed name")],
    "set $a 1": [("computed variable", "")],
    "yield": [("coroutine", "yield")],
    "return -code break": [("non-local return", "")],
    "rename old new": [("redefinition", "rename")],
    "impure": [("calls", "::impure")],
}


def test_effects_are_named(tmp_path):
    text = "".join(f"proc p {{a}} {{{body}}}\n" for body in EFFECTS)
    text += "proc pure {x} {pure $x}; proc impure {} {deeper}; proc deeper {} {global g}"
    found = [[effect[1:] for effect in each.effects] for each in stages_of(text, tmp_path).code]
    assert dict(zip(EFFECTS, found, strict=False)) == EFFECTS


def test_effects_have_their_lines(tmp_path):
    text = "\nproc p {} \\\n {\n  list a \\\n    b\n"
    text += "  trace add variable x write y\n  if 1 {\n mystery}}"
    [procedure] = stages_of(text, tmp_path).code
    assert procedure.effects == ((6, "trace", ""), (8, "unknown command", "mystery"))


def test_a_trace_on_steps_hides_every_variable(tmp_path):
    text = "proc p {} {set x 1; return $x}\n"
    assert stages_of(text, tmp_path).types[0].result == "int&boolean"
    traced = stages_of(text + "trace add execution caller enterstep spy", tmp_path)
    assert traced.types[0].result == "string"


def test_a_crowded_procedure_gives_up_its_variables(tmp_path):
    body = "".join(f"set $a 1; set v{n} 2\n" for n in range(200))
    [form] = stages_of(f"proc p {{a}} {{{body} llength $a}}", tmp_path).types
    assert (form.variables["v199"], form.result) == ("string", "int")
    assert not form.changed


DEMANDS = {
    "expr {$a + 1}": "always",
    "set b $a; incr b": "always",
    "expr {sqrt($a)}": "always",
    "if {$c} {expr {-$a}} else {expr {$a % 2}}": "always",
    "if {$c} {error no}; twice $a": "always",
    "puts [expr {$a * 2}]; return $a": "always",
    "if {$c} {twice $a}": "if used",
    "if {$c} {set a 1}; expr {$a * 2}": "if used",
    "expr {$a < 10}": "compared",
    "expr {$a < $c}": None,
    "expr {$a}": None,
    "expr {!$a}": None,
    "expr {bool($a)}": None,
    "catch {expr {$a + 1}}": None,
    "catch {twice $a}": None,
    "if {$c} {return $a}; expr {$a + 1}": None,
    "set a 1; expr {$a + 1}": None,
    "mystery; expr {$a + 1}": None,
    "twice {*}$a": None,
    "rest $a": None,
    "error never": None,
}


def test_arguments_that_must_be_numeric(tmp_path):
    text = "".join(f"proc p {{a c}} {{{body}}}\n" for body in DEMANDS)
    text += "proc twice {n} {expr {2 * $n}}; proc rest {args} {llength $args}"
    found = [form.demands.get("a") for form in stages_of(text, tmp_path).types]
    assert dict(zip(DEMANDS, found, strict=False)) == DEMANDS


def test_definitions_are_found_wherever_they_are(tmp_path):
    stages = stages_of(
        r"""
        # proc commented {} {} \
          proc continued {} {}
        namespace eval a {namespace eval b {proc inner {} {proc nested {} {}}}; proc ::top {} {}}
        if {[catch {proc tested {} {}}]} then {proc yes {} {}} else {::proc no {} {}}
        switch -- $x {one {proc listed {} {}}}
        switch $x one {} two {proc spread {} {}}
        set x [proc "quo\x74ed" {} "return \{"]; proc é\ è {} {}
        foreach n {1 2} {proc each$n {} {}}
        namespace eval $x {proc somewhere {} {}; proc ::absolute {} {}}
        proc built {} [list return 1]
        template {proc maybe {} {}}
        uplevel #0 [list proc listy {} {}]
        proc malformed {{a b c}} {}
        proc {*}$x
        """,
        tmp_path,
    )
    assert list(by_name(stages.types)) == [
        *("a::b::inner", "a::b::nested", "top", "tested", "yes", "no", "listed", "spread"),
        *("quoted", "é è", "absolute"),
    ]
    assert [each[:3] for each in stages.skipped] == [
        ("each*", 9, "its name or namespace is computed"),
        ("somewhere", 10, "its name or namespace is computed"),
        ("::built", 11, "its parameters or body are computed"),
        ("maybe", 12, "it is in text that may not be run as it stands"),
        ("listy", 13, "it is in text that may not be run as it stands"),
        ("::malformed", 14, "Tcl refuses it"),
        ("*", 15, "its name or namespace is computed"),
    ]


@pytest.mark.parametrize(
    "change",
    [
        "proc $name {} {return text}",
        "proc f {} $body",
        "eval [list proc f {} {return text}]",
        'eval "proc f {} {return $x}"',
        "interp alias {} f {} list",
        "proc later {} {rename other ::f}",
        "namespace import -force ::other::f",
        "namespace eval f {namespace ensemble create}",
    ],
)
def test_a_procedure_that_may_be_replaced_is_not_trusted(change, tmp_path):
    text = f"proc caller {{}} {{f}}; proc f {{}} {{return 2}}; {change}"
    assert stages_of(text, tmp_path).code[0].effects == ((1, "unknown command", "f"),)


def test_nothing_of_the_script_is_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    touch = "close [open touched w]"
    names = (
        "proc set puts unknown getbytecode dict ::tcl::unsupported::getbytecode tcl::mathfunc::f"
    )
    text = f"{touch}; namespace eval n {{{touch}}}; proc [{touch}] {{}} {{}}\n"
    text += "".join(f"proc {name} args {{{touch}}}\n" for name in names.split())
    text += f"proc {{[{touch}]}} {{{{a {{[{touch}]}}}}}} {{expr {{f(1)}}}}\n"
    text += "proc last {} {expr {1.5 * 2}}\nexit 3\n"
    forms = stages_of(text, tmp_path).types
    assert (len(forms), forms[-1].result) == (10, "double")
    assert [path.name for path in tmp_path.iterdir()] == ["script.tcl"]


def test_a_procedure_that_stalls_the_compiler_is_skipped(tmp_path, monkeypatch):
    monkeypatch.setattr(tclsh, "SECONDS", 2)
    stages = stages_of("proc a {} {}\nproc b {} {expr {9**9**8 > 0}}\nproc c {} {b}", tmp_path)
    assert [each[:2] for each in stages.skipped] == [("::b", 2)]
    assert [each.effects for each in stages.code] == [(), ((3, "unknown command", "b"),)]


def test_rare_opcodes_are_translated(tmp_path):
    bodies = """yieldto $a; ::oo::Helpers::next $a; ::oo::Helpers::nextto $a; ::oo::Helpers::self
        info object class $a; info object namespace $a; info object isa object $a; info coroutine
        namespace origin $a; namespace which $a; namespace current; info level; info level 0
        string replace $a $a $a $a; string totitle $a; string last $a $a; string map {a b} $a
        lappend $a 1 2; lappend t($a) 1 2; lappend ::t($a) 1 2; append ::t($a) 1; incr ::t($a) $a
        dict with $a {}; dict with t(1) {p}; dict unset a 1 2; dict append a 1 2; dict incr a 1
        dict map {k v} $a {p}; dict merge $a $a; dict create $a 1; array set ::t $a; unset ::t($a)
        lset a 1 2 3; lindex $a 1 $a; linsert $a 1 2; concat $a $a; clock clicks; throw $a 1
        namespace upvar :: b c; namespace eval n $a; subst {[break]$a}; catch $a; tailcall $a"""
    text = "".join(f"proc p {{a}} {{{body}}}\n" for body in re.split("[;\n]", bodies))
    stages = stages_of(text, tmp_path)
    assert (stages.skipped, len(stages.types)) == ([], text.count("\n"))
    opcodes = {row[0] for each in stages.bytecode for row in each.instructions.values()}
    assert {"tclooNextClass", "dictRecombineStk", "lappendListArrayStk", "lsetFlat"} <= opcodes


def test_a_huge_body_is_skipped(tmp_path):
    [skipped] = stages_of(f"proc p {{}} {{{' ' * (script.MAX_BODY + 1)}}}", tmp_path).skipped
    assert "longer than 250,000 characters" in skipped.reason


def test_a_huge_command_is_skipped(tmp_path):
    [skipped] = stages_of(f"proc p {{a}} {{list {'$a ' * 4001}}}", tmp_path).skipped
    assert "more than 4,000 values" in skipped.reason


def test_a_syntax_error_in_a_body_is_an_error_at_run_time(tmp_path):
    [form] = stages_of('proc p {a} {if {$a} {return 2}; set x "}', tmp_path).types
    assert form.result == "int"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\nproc p {} {", "2:11: error: this `{` is never closed"),
        ('puts "a', '1:6: error: the `"` that closes this is missing'),
        ("puts [a", "1:6: error: the `]` that closes this is missing"),
        ("proc p {}{}", "1:10: error: a word goes on after"),
        ("[" * 5000, "nest more than 200 deep"),
        ("puts " + "$a(" * 5000, "nest more than 200 deep"),
        ("if 1 {" * 300 + "proc p {} {}" + "}" * 300, "nest more than 200 deep"),
    ],
    ids=range(7),
)
def test_malformed_scripts(text, message, tmp_path):
    with pytest.raises(HornbeamError, match=re.escape(message)):
        stages_of(text, tmp_path)
