same(X, Y) :- edge(P, X), edge(P, Y), X != Y.
same(X, Y) :- same(A, B), edge(A, X), edge(B, Y).
size("same", N) :- N = #count { X, Y : same(X, Y) }.
