flows(X, Y) :- assign(X, Y).
flows(X, X; Y, Y) :- assign(X, Y).
same_cell(X, X; Y, Y) :- assign(X, Y).
flows(X, Y) :- assign(X, Z), same_cell(Z, Y).
flows(X, Y) :- flows(X, Z), flows(Z, Y).
same_cell(X, W) :- deref(Y, X), same_value(Y, Z), deref(Z, W).
same_value(X, Y) :- flows(Z, X), flows(Z, Y).
same_value(X, Y) :- flows(Z, X), same_cell(Z, W), flows(W, Y).
size("flows", N) :- N = #count { X, Y : flows(X, Y) }.
size("same_value", N) :- N = #count { X, Y : same_value(X, Y) }.
size("same_cell", N) :- N = #count { X, Y : same_cell(X, Y) }.
