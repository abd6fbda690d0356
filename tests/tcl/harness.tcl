# What the tests need inside a running tclsh. It judges types by Tcl's own reading of a string.
namespace eval harness {
    proc has_type {value type} {
        set text [string range "x$value" 1 end]
        set whole [string is entier -strict $text]
        switch -- $type {
            int&boolean {expr {$text eq "0" || $text eq "1"}}
            boolean {string is boolean -strict $text}
            int {expr {$whole && $text >= -2**63 && $text < 2**63}}
            entier {set whole}
            double {expr {!$whole && [string is double -strict $text]}}
            numeric {expr {$whole || [string is double -strict $text]}}
            string {expr 1}
            none {expr 0}
        }
    }

    proc say {args} {
        puts [join [lmap text $args {binary encode hex [encoding convertto utf-8 $text]}] ,]
    }

    # Each place is reported once for each verdict and each size of value.
    proc check {place type value} {
        variable seen
        set verdict [expr {[has_type $value $type] ? "fits" : "misfits"}]
        set key [list $place $verdict [has_type $value int]]
        if {![info exists seen($key)]} {
            set seen($key) {}
            say $verdict $place $type $value
        }
    }

    proc watch {place type name args} {
        upvar 1 $name value
        if {[info exists value] && ![array exists value]} {check $place $type $value}
    }

    proc call {name type numeric arguments} {
        set ::shared 5
        set code [catch {$name {*}$arguments} result]
        say outcome "$name $arguments" $code $result
        if {$code == 0} {
            check "result of $name" $type $result
            foreach position $numeric {
                check "argument $position of $name" numeric [lindex $arguments $position]
            }
        }
    }

    # The state of a `foreach` is its round, its lists and how many variables each list fills.
    proc more {state} {
        lassign $state round lists sizes
        foreach list $lists size $sizes {
            if {$round * $size < [llength $list]} {return 1}
        }
        return 0
    }

    proc item {state number offset} {
        lassign $state round lists sizes
        lindex $lists $number [expr {$round * [lindex $sizes $number] + $offset}]
    }

    proc start {sizes args} {
        foreach list $args {llength $list}
        list -1 $args $sizes
    }

    proc step {state} {lreplace $state 0 0 [expr {[lindex $state 0] + 1}]}
}
