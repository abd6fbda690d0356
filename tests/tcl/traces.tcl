# As pitfalls.tcl, in a file of their own since a trace changes what is assumed of the whole file.

# string
proc spoil {name args} {upvar 1 $name target; set target text}
# string
proc by_write_trace {a b} {trace add variable x write spoil; set x 1}
# string
proc by_read_trace {a b} {set x 1; trace add variable x read spoil; return $x}
# string
proc watch_caller {} {upvar 1 x target; trace add variable target write spoil}
# string
proc by_callee {a b} {watch_caller; set x 1; return $x}

# string
proc reach {args} {uplevel 1 {set x text}}
trace add variable ::watched write reach
# string
proc by_global {a b} {set x 1; set ::watched 2; return $x}
# string
proc by_link {a b} {global watched; set x 1; set watched 2; return $x}

# int
proc innocent {} {return 2}
trace add execution innocent enter reach
# string
proc by_execution {a b} {set x 1; innocent; return $x}

# int
proc untouched_catch {a b} {set code [catch {expr {$a + 1}}]; return $code}
# double
proc untouched {a b} {set x 1.5; expr {$x * $a}}
