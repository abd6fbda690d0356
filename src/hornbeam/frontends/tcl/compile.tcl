# Compiles procedures and prints their bytecode, without running any of the text that it is given.
#
# Each line of input is a request: a keyword, then texts in base64 with an `=` before each.
#   shadow NAMESPACE NAME               calls of NAME must not be compiled as a built-in's
#   compile NAMESPACE PARAMETERS BODY   prints one line of JSON
# Before these it prints Tcl's version and its built-in commands, a line for each.

proc decode {text} {encoding convertfrom utf-8 [binary decode base64 [string range $text 1 end]]}
proc encode {text} {return \"[binary encode base64 [encoding convertto utf-8 $text]]\"}
proc json_array {items} {return \[[join $items ,]\]}

proc commands_in {namespace} {
    set names [info commands ${namespace}::*]
    foreach child [namespace children ${namespace}::] {lappend names {*}[commands_in $child]}
    return $names
}

proc auxiliary {data} {
    switch [dict get $data name] {
        JumptableInfo {
            json_array [lmap {key offset} [dict get $data mapping] {
                json_array [list [encode $key] $offset]
            }]
        }
        NewForeachInfo {
            set groups [lmap slots [dict get $data assign] {json_array $slots}]
            json_array [list [json_array $groups] [dict get $data jumpOffset]]
        }
        DictUpdateInfo {json_array [dict get $data variables]}
        default {json_array {}}
    }
}

proc as_json {code} {
    dict with code {}
    json_array [list \
        \"[join [lmap {pc instruction} $instructions {concat $pc {*}$instruction}] ,]\" \
        [json_array [lmap text $literals {encode $text}]] \
        [json_array [lmap slot $variables {
            json_array [list \"[lindex $slot 0]\" [encode [lindex $slot 1]]]
        }]] \
        [json_array [lmap range $exception {string cat \" $range \"}]] \
        [json_array [lmap data $auxiliary {auxiliary $data}]] \
        [json_array [lmap command $commands {
            regexp {^[\w:]*} [dict get $command script] head
            json_array [list [dict get $command codefrom] [dict get $command codeto] \
                [dict get $command scriptfrom] [encode $head]]
        }]]]
}

fconfigure stdout -buffering line -translation lf
puts [info patchlevel]
if {[info tclversion] ne "8.6"} exit
interp create pristine
pristine eval [list proc commands_in namespace [info body commands_in]]
puts [join [lsearch -all -inline -not -exact [pristine eval {commands_in {}}] ::commands_in]]

# No script is evaluated in the child after this, and no name can reach its hidden commands.
interp create -safe child
child eval {rename ::tcl::unsupported::getbytecode getbytecode}
child hide getbytecode
child hide proc
# Or `dict`, `string` and the like would not be compiled. The unsafe commands stay hidden.
interp marktrusted child

while {[gets stdin line] >= 0} {
    set texts [lassign [split $line] request]
    lassign [lmap text $texts {decode $text}] namespace first second
    set in_namespace [list child invokehidden -namespace ${namespace}:: --]
    if {$request eq "shadow"} {
        catch {{*}$in_namespace proc $first {} {}}
    } elseif {[catch {
        as_json [{*}$in_namespace getbytecode lambda [list $first $second ${namespace}::]]
    } answer]} {
        puts [encode $answer]
    } else {
        puts $answer
    }
}
