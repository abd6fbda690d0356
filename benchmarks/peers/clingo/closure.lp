path(X, Y) :- edge(X, Y).
path(X, Z) :- path(X, Y), edge(Y, Z).
size("path", N) :- N = #count { X, Y : path(X, Y) }.
