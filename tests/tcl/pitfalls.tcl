# Procedures that tempt an analysis to claim too much. A comment gives the type of each result.
# The tests call those with the parameters `a` and `b`, on all sorts of values.

# entier
proc overflow {a b} {set n 9223372036854775807; incr n}
# entier
proc negate_least {a b} {set n -9223372036854775808; expr {-$n}}
# entier
proc absolute_least {a b} {expr {abs(wide($a))}}
# entier
proc divide_least {a b} {expr {wide($a) / wide($b)}}
# entier
proc shift {a b} {expr {[llength $a] << 70}}
# entier
proc power {a b} {expr {[string length $a] ** 40}}
# numeric
proc any_power {a b} {expr {$a ** 1}}
# int
proc remainder {a b} {expr {$a % 10}}
# entier
proc mask {a b} {expr {$a & $b}}
# double
proc scale {a b} {expr {$a * 1.0}}
# numeric
proc product {a b} {expr {$a * $b}}
# numeric
proc larger {a b} {expr {max(int($a), 1.5)}}
# string
proc normalised {a b} {expr {$a}}
# int&boolean
proc both {a b} {expr {$a && $b}}
# boolean
proc truth {a b} {if {$a} {return yes} else {return 0}}
# int
proc spelling {a b} {if {$a} {return 0x10} else {return " 1"}}
# string
proc not_octal {a b} {return 08}
# entier
proc count_from_nothing {a b} {incr unset_so_far}
# string
proc element {a b} {set table($a) 1; set table($b) text; return $table($a)}
# none
proc failing {a b} {error $a}

# entier
proc factorial {n} {if {$n <= 1} {return 1}; expr {int($n) * [factorial [expr {$n - 1}]]}}
# entier
proc large_factorial {a b} {factorial 25}
# int&boolean
proc is_even {n} {expr {$n == 0 ? 1 : [is_odd [expr {$n - 1}]]}}
# int&boolean
proc is_odd {n} {expr {$n == 0 ? 0 : [is_even [expr {$n - 1}]]}}

# numeric
proc half_done {a b} {set x 1; catch {set x 2.5; expr {$a + 1}; set x 3}; return $x}
# string
proc failed_write {a b} {set x text; catch {set x [expr {int($a)}]}; return $x}
# string
proc message {a b} {set x 1; catch {expr {int($a)}} x; return $x}
# numeric
proc finally {a b} {set x 1; try {expr {$a + 1}; set x 2} on error {} {set x 0.5} finally {}; set x}
# double
proc from_dict_loop {a b} {dict for {k v} [list $a $b] {return 1.5}; return 2.5}
# int
proc unused_failure {a b} {set unused [expr {$a + 1}]; return 2}
# int
proc unused_read {a b} {if {$a} {set x 1}; set unused $x; return 2}

# string
proc assign {name} {upvar 1 $name target; set target text}
# string
proc by_upvar {a b} {set x 1; assign x; return $x}
# int
proc after_upvar {a b} {assign x; set x 2; return $x}
# string
proc assign_without_level {name} {upvar $name target; set target text}
# string
proc by_upvar_without_level {a b} {set 0 1; assign_without_level 0; return $0}
# int
proc after_upvar_without_level {a b} {assign_without_level 0; set x 2; return $x}
# string
proc assign_far {} {upvar 2 x target; set target text}
# string
proc between {} {assign_far}
# string
proc by_far_upvar {a b} {set x 1; between; return $x}
# string
proc peek {} {upvar 1 x seen; return $seen}
# string
proc only_callee_reads {a b} {set x $a; peek}
# string
proc by_alias {a b} {upvar 0 x y; set x 1; set y text; return $x}
# string
proc make_array {} {upvar 1 x table; set table(1) 1}
# int
proc store_fails {a b} {make_array; catch {set x 1}}
# none
proc assign_then_fail {} {upvar 1 x target; set target text; error failed}
# string
proc by_failing_callee {a b} {set x 1; catch {assign_then_fail}; return $x}
# string
proc link {} {uplevel 1 {upvar 0 y x}}
# string
proc by_later_link {a b} {link; set x 1; set y text; return $x}
# string
proc by_global {a b} {global shared; set shared 1; set ::shared text; return $shared}
# string
proc by_eval {a b} {set x 1; eval {set x text}; return $x}
# string
proc by_unbraced_expr {a b} {set x 1; set e {[set x text]}; expr $e; return $x}
# string
proc by_name {a b} {set x 1; set name x; set $name text; return $x}
# string
proc by_regexp {a b} {set x 1; regexp -- {\w+} text x; return $x}
# string
proc by_switches {a b} {set x 1; regsub -all -start 0 e text a x; return $x}
# string
proc by_expansion {a b} {set x 1; scan {*}{text %s x}; return $x}
# string
proc by_sorting {a b} {set x 1; lsort -comm compare {1 2}; return $x}
# string
proc compare {left right} {uplevel 1 {set x text}; return 0}
# string
proc by_computed_command {a b} {set x 1; [expr {$a ? "list" : "set"}] x text; return $x}

# string
proc return_for_caller {} {return -code return text}
# string
proc cut_short {a b} {return_for_caller; return 1}
# string
proc stop {} {return -code break}
# string
proc broken_loop {a b} {foreach n {1 2} {set x text; stop; set x 1}; return $x}
# string
proc broken_dict_with {a b} {
    set d {}
    foreach n {1 2} {dict with d {if {$a} break}; return 1}
    return text
}
# string
proc by_dict_with {a b} {set x 1; set d {x text}; dict with d {}; return $x}
# string
proc by_tailcall {a b} {tailcall string cat text}

proc redefined {} {return 2}
proc redefined {} {return 2.5}
# numeric
proc calls_redefined {a b} {redefined}
# int
proc renamed {} {return 2}
# string
proc usurper {} {return text}
rename renamed {}
rename usurper renamed
# string
proc calls_renamed {a b} {renamed}

namespace eval odd {
    namespace export llength
    namespace eval tcl::mathfunc {proc double {n} {return text}}
    proc llength {list} {return many}
    # string
    proc own_command {a b} {llength {}}
    # string
    proc own_function {a b} {expr {double(1)}}
}
namespace eval importer {
    namespace import ::odd::*
    # string
    proc imported_command {a b} {llength {}}
}
# int
proc usual_command {a b} {llength {}}

# These are not in the back end's repertoire, and are only watched through traces.
# string
proc direct_dict_update {a b} {set x 1; set d {k text}; dict update d k x {}; return $x}
# string
proc direct_failindex {a b} {set x 1.5; string is digit -failindex x 1a; return $x}
# string
proc direct_binary_scan {a b} {set x 1; binary scan text a* x; return $x}
# int&boolean
proc direct_tests {a b} {
    if {$a} {return [string is integer $b]}
    expr {[array exists t] | [string is alpha $b] | [regexp {a+} $b] | [file exists $b]}
}
