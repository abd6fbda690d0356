"""Three-address code back to Tcl, so that a real tclsh can run it and watch every value."""

import re

from hornbeam.frontends.tcl.ir import Kind
from hornbeam.frontends.tcl.listing import name_of


def table(text):
    """Read `name=words` pairs, with commas or line breaks between them."""
    return dict(pair.strip().split("=", 1) for pair in re.split("[,\n]", text))


OPERATORS = table(
    """add=+, sub=-, mult=*, div=/, mod=%, expon=**, lshift=<<, rshift=>>, bitand=&, bitor=|
    bitxor=^, eq===, neq=!=, lt=<, gt=>, le=<=, ge=>=, streq=eq, strneq=ne, listIn=in"""
)
PREFIXES = table("uplus=+, uminus=-, bitnot=~, not=!, tryCvtToNumeric=")
# These take the operands, and then the details.
COMMANDS = table(
    """copy=string cat, checkedCopy=string cat, strcat=string cat, strlen=string length, list=list
    listIndex=lindex, listIndexImm=lindex, listRangeImm=lrange, listLength=llength
    verifyList=llength, concatStk=concat, dictGet=dict get, evalStk=eval, exprStk=expr
    loadStk=set, storeStk=set, incrStk=incr, existStk=info exists, tailcall=tailcall
    foreachMore=::harness::more, foreachItem=::harness::item, foreachStep=::harness::step"""
)
# These take the name of a variable first.
ON_VARIABLES = table(
    """load=set, store=set, exist=info exists, incr=incr, append=append, lappend=lappend
    lmapCollect=lappend, dictSet=dict set"""
)
TEMPLATES = {
    "catch": "",
    "return": "return {0}",
    "pushResult": "set %result",
    "pushReturnCode": "set %code",
    "pushReturnOpts": "set %options",
    **dict.fromkeys(("returnStk", "resume", "reraise"), "return -options {0} {1}"),
    "listConcat": "list {{*}}{0} {{*}}{1}",
    "lsetList": "set %t {2}; lset %t {0} {1}",
    "dictFirst": "dict size {0}; dict get {0}",
    "dictNext": "lrange {0} 2 end",
    "dictKey": "lindex {0} 0",
    "dictValue": "lindex {0} 1",
    "dictDone": "expr {{![llength {0}]}}",
    "dictExpand": "dict for {{%k %v}} {0} {{set ${{%k}} ${{%v}}}}; dict keys {0}",
    "dictRecombineImm": "foreach %k {2} {{if {{[info exists ${{%k}}]}} "
    "{{dict set {0} ${{%k}} [set ${{%k}}]}} else {{dict unset {0} ${{%k}}}}}}",
    "upvar": "upvar {1} {2} {0}",
    "nsupvar": "namespace upvar {1} {2} {0}",
    "variable": "variable {1}",
    "loadArray": "set {0}({1})",
    "storeArray": "set {0}({1}) {2}",
    "incrArray": "incr {0}({1}) {2}",
}


def word(text):
    return "".join(each if each.isalnum() else f"\\u{ord(each):04x}" for each in text) or "{}"


def place(operand):
    return word("%" * (operand.kind is Kind.TEMPORARY) + operand.text)


def value(operand):
    return (
        word(operand.text)
        if operand.kind in (Kind.LITERAL, Kind.CELL)
        else f"[set {place(operand)}]"
    )


def computation(instruction):
    operation, operands, details = instruction.operation, instruction.operands, instruction.details
    values = [value(each) for each in operands]
    if operation in OPERATORS:
        formula = f"${{%a}} {OPERATORS[operation]} ${{%b}}"
        return f"set %a {values[0]}; set %b {values[1]}; expr {{{formula}}}"
    if operation in PREFIXES:
        return f"set %a {values[0]}; expr {{{PREFIXES[operation]}${{%a}}}}"
    if operation in COMMANDS:
        return " ".join([COMMANDS[operation], *values, *details])
    if operation in ON_VARIABLES:
        command, first, rest = ON_VARIABLES[operation], operands[0], " ".join(values[1:])
        if first.kind is Kind.CELL:
            return f"{command} {values[0]} {rest}"
        is_set = "1" if first.kind is Kind.LITERAL else f"[info exists {place(first)}]"
        return f"unset -nocomplain %t; if {{{is_set}}} {{set %t {values[0]}}}; {command} %t {rest}"
    if operation == "invoke":
        return " ".join("{*}" * (str(k) in details) + each for k, each in enumerate(values))
    if operation == "foreachStart":
        return f"::harness::start {{{' '.join(details)}}} {' '.join(values)}"
    if operation == "raise":
        return f"return -options {values[1]} -code {details[0]} -level {details[1]} {values[0]}"
    return TEMPLATES[operation].format(*values)


def statement(instruction, index):
    operation, targets, result = instruction.operation, instruction.targets, instruction.result
    if operation == "jump":
        return f"set %next {targets[0]}"
    if operation in ("jumpTrue", "jumpFalse"):
        yes, no = (targets[0], index + 1)[:: 1 if operation == "jumpTrue" else -1]
        return (
            f"set %a {value(instruction.operands[0])}; set %next [expr {{${{%a}} ? {yes} : {no}}}]"
        )
    if operation == "switch":
        cases = zip(instruction.details, targets, strict=True)
        arms = " ".join(f"{word(case)} {{set %next {target}}}" for case, target in cases)
        return f"switch -- {value(instruction.operands[0])} {{{arms} default {{}}}}"
    if operation == "unset":
        variable = result or instruction.operands[0]
        is_set = instruction.operands[0] != variable  # a copy of it, whose assignment may have gone
        return (
            f"unset {'-nocomplain' * (is_set or instruction.details == ('0',))} {place(variable)}"
        )
    text = computation(instruction)
    return f"set {place(result)} [{text}]" if result else text


def as_tcl(procedure, form=None):
    """Give a definition of the procedure. With its SSA form, that checks each value's type."""
    name, arms = procedure.definition.name, []

    def watch(values):
        return "".join(
            f"::harness::watch {word(f'{name} {name_of(each)}')} {form.type_of(each)} "
            f"{place(each.variable)}; "
            for each in values
        )

    for index, each in enumerate(procedure.code):
        before = after = ""
        if form:
            before = watch(phi.result for phi in form.phis.get(index, ()))
            after = watch([form.results[index]] if each.result else [])
        if each.operation != "copy" and not each.operation.startswith("push"):
            after += "set %options {-code 0 -level 0}"
        ways = dict(zip((3, 4), each.on_break, strict=False))
        handlers = " ".join(f"{code} {{set %next {target}}}" for code, target in ways.items())
        otherwise = f"set %next {each.on_error[0]}" if each.on_error else "break"
        arms.append(
            f"""{index} {{
                {before}set %next {index + 1}
                if {{[set %c [catch {{{statement(each, index)}}} %r %o]]}} {{
                    lassign [list ${{%c}} ${{%r}} ${{%o}}] %code %result %options
                    switch ${{%c}} {{{handlers} default {{{otherwise}}}}}
                }} else {{{after}}}
            }}"""
        )
    body = f"set %next 0; while 1 {{switch ${{%next}} {{{' '.join(arms)}}}}}"
    parameters = word(procedure.definition.parameters)
    return f"proc {word(name)} {parameters} {{{body}; return -options ${{%o}} ${{%r}}}}"
