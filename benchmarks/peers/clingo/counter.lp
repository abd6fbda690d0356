step(N, 0, N, N) :- N = 1..59999.
step(N, K + 1, X / 2, P) :- step(N, K, X, P), X > 1, X \ 2 = 0.
step(N, K + 1, Y, P) :- step(N, K, X, P), X > 1, X \ 2 = 1, X < 700000000, Y = 3 * X + 1, Y <= P.
step(N, K + 1, Y, Y) :- step(N, K, X, P), X > 1, X \ 2 = 1, X < 700000000, Y = 3 * X + 1, Y > P.
tick(0).
tick(N + 1) :- tick(N), N < 1000000.
size("step", N) :- N = #count { S, K : step(S, K, X, P) }.
size("tick", N) :- N = #count { T : tick(T) }.
