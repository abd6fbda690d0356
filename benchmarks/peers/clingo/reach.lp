reached(X) :- root(X).
reached(Y) :- reached(X), edge(X, Y).
size("reached", N) :- N = #count { X : reached(X) }.
