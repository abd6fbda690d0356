"""Seeded random procedures. Their loops are short, so that numbers stay of a printable size."""

import random

CONSTANTS = [
    *("0", "1", "2", "-1", "7", "0x10", "010", "-0", "+1", " 1", "1 ", "0b1", "08"),
    *("9223372036854775807", "-9223372036854775808", "9223372036854775808", "4611686018427387904"),
    *("1.0", "2.5", "1e3", "-.5", "Inf", "NaN", "yes", "off", "T", "", "abc", "k 1 x 2.5"),
]
HELPERS = """
proc assign {name value} {upvar 1 $name target; set target $value}
proc forget {name} {upvar 1 $name target; unset target}
proc reach {} {uplevel 1 {set y reached}}
proc spoil {name args} {uplevel 1 [list set $name spoilt]}
proc leave {code} {return -code $code left}
proc stop {} {return -code break}
proc twice {n} {expr {$n * 2}}
proc halve {n} {expr {[twice $n] / 4.0}}
proc size {text} {string length $text}
"""
_VARIABLES = "abxyz"
_BINARY = "+ - * / % & | ^ + - * < == >= eq && ||"
_FUNCTIONS = "abs int wide entier round double bool floor isqrt sqrt"
_PLAIN = [
    *['set {v} [expr {{${w} == 1 ? "on" : 0}}]'] * 2,
    *["set {v} [expr {{{e}}}]"] * 8,
    *("set {v} {c}", "set {v} {c}", "set {v} ${w}", "set {v} ${w}", "incr {v}", "incr {v} ${w}"),
    *("set {v} [set {w} {c}]", "append {v} 1", "lappend {v} {c}", "set {v} [twice ${w}]"),
    *("set {v} [halve ${w}]", "set {v} [size {{*}}[list ${w}]]", "set {v} [info exists {w}]"),
    *("lassign [list ${w} ${v}] {v} {w}", "set {v} [list ${v} [incr {w}] ${w}]", "unset {v}"),
    *(
        "if {{{e}}} {{return ${v}}}",
        "if {{{e}}} {{error failed}}",
        "set {v} [subst {{[incr {w}]}}]",
    ),
]
_REACHING = [
    *("assign {v} {c}", "forget {v}", "reach", "eval {{set {v} {c}}}", "set [string cat {v}] {c}"),
    *("regexp {{\\w}} ${w} {v}", "scan ${w} %s {v}", "set ::shared ${v}", "set {v} $::shared"),
    *("if {{{e}}} {{leave return}}", "if {{{e}}} stop", "set list({c}) ${v}", "set {v} [expr {c}]"),
]
_COMPOUND = [
    "if {{{e}}} {{{s}}} else {{{t}}}",
    "for {{set i{d} 0}} {{$i{d} < 2}} {{incr i{d}}} {{{loop}}}",
    "foreach {v} [list {c} ${w}] {{{loop}}}",
    "set {v} [lmap {w} {{1 2.0}} {{{loop}; set {w}}}]",
    "dict for {{{v} {w}}} {{1 2 3 4}} {{{loop}}}",
    "set d{d} {{{v} 1.5}}; dict with d{d} {{{s}}}",
    "switch -- ${v} {{1 {{{s}}} abc - 2 {{{t}}}}}",
    *["catch {{{s}}}", "set {v} [catch {{{s}}} {w}]"] * 2,
    "try {{{s}}} on error {{}} {{{t}}}",
    "try {{{s}}} finally {{{t}}}",
]


class _Writer:
    def __init__(self, seed, with_traces):
        self.random = random.Random(seed)
        self.reaching = _REACHING + ["trace add variable {v} write spoil"] * with_traces
        self.statements = _PLAIN

    def constant(self):
        # Mostly integers, or few procedures would get far.
        some = self.random.choice(
            [*[CONSTANTS[:12] + CONSTANTS[13:17]] * 3, CONSTANTS[:21], CONSTANTS]
        )
        return f'"{self.random.choice(some)}"'

    def expression(self, depth):
        pick = self.random.choice
        if depth == 0:
            return pick([self.constant(), f"${pick(_VARIABLES)}", f"${pick(_VARIABLES)}"])
        left, right = (self.expression(self.random.randrange(depth)) for _ in range(2))
        return pick(
            [
                *[f"({left} {pick(_BINARY.split())} {right})"] * 5,
                f"({left} {pick(['** 2', '** -1', '** 1', '** 0.5', '<< 63', '>> 1'])})",
                f"({pick('-+~!')}{left})",
                f"{pick(_FUNCTIONS.split())}({left})",
                f"{pick(['min', 'max'])}({left}, {right})",
                f"({self.expression(0)} ? {left} : {right})",
                left,
            ]
        )

    def block(self, depth, size=3):
        return "\n".join(self.statement(depth) for _ in range(self.random.randint(1, size)))

    def statement(self, depth):
        pick = self.random.choice
        parts = {"v": pick(_VARIABLES), "w": pick(_VARIABLES), "c": self.constant(), "d": depth}
        parts["e"] = self.expression(2)
        if depth == 0 or self.random.random() < 0.6:
            return pick(self.statements).format(**parts)
        first, second = self.block(depth - 1), self.block(depth - 1, 2)
        jump = pick(["", "break", "continue", "catch break"])
        loop = f"{first}\nif {{{self.expression(1)}}} {{{jump}}}\n{second}"
        return pick(_COMPOUND).format(**parts, s=first, t=second, loop=loop)

    def procedure(self, name):
        self.statements = _PLAIN + self.reaching * (self.random.random() < 0.4)
        start = "".join(
            f"set {v} {self.constant()}\n" for v in "xyz" if self.random.random() < 0.95
        )
        result = self.random.choice(["$x", "$y", "[list $a $b $x $y $z]"])
        return f"proc {name} {{a b}} {{\n{start}{self.block(2, 4)}\nreturn {result}\n}}\n"


def random_script(seed, count):
    writer = _Writer(seed, with_traces=seed % 2)
    return HELPERS + "".join(writer.procedure(f"p{number}") for number in range(count))


def random_inputs(seed, count):
    chosen = random.Random(seed)
    return [
        ("1", "2"),
        ("0", "1.5"),
        *(chosen.sample(CONSTANTS[: 17 + 2 * n], 2) for n in range(count - 2)),
    ]
