tainted(V, nil, whole, 0) :- source(V).
tainted(T, C, P, N) :- tainted(V, C, P, N), move(T, V).
tainted(B, C, field(F, P), N + 1) :- tainted(V, C, P, N), N < 3, store(B, F, V).
tainted(T, C, P, N - 1) :- tainted(B, C, field(F, P), N), load(T, B, F).
tainted(T, (S, C), P, N) :- tainted(V, C, P, N), argument(S, T, V).
tainted(T, C, P, N) :- tainted(V, (S, C), P, N), result(S, T, V).
leak(V, C) :- sink(V), tainted(V, C, whole, 0).
size("tainted", N) :- N = #count { V, C, P, K : tainted(V, C, P, K) }.
size("leak", N) :- N = #count { V, C : leak(V, C) }.
