triangle(X, Y, Z) :- edge(X, Y), edge(Y, Z), edge(X, Z).
size("triangle", N) :- N = #count { X, Y, Z : triangle(X, Y, Z) }.
