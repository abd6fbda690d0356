# The cosine of an angle, from the first terms of its Taylor series.
proc cos {angle {terms 16}} {
    set sum 1.0
    set term 1.0
    set power 0
    set count 0
    while {[incr count] < $terms} {
        set term [expr {-$term * $angle * $angle / [incr power] / [incr power]}]
        set sum [expr {$sum + $term}]
    }
    return $sum
}

proc factorial {n} {
    if {int($n) <= 1} {return 1}
    expr {int($n) * [factorial [expr {$n - 1}]]}
}

proc bump {name} {
    upvar 1 $name counter
    incr counter
}

proc tally {items} {
    set size [llength $items]
    bump size
    return $size
}

puts "cos 1 = [cos 1], 25! = [factorial 25]"
