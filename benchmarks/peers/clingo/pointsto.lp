assign(D, S) :- a(D, S).
assign(D, S) :- ie0(I, M), formal(M, N, D), actual(I, N, S).
assign(D, S) :- ie0(I, M), mret(M, S), iret(I, D).
assign(D, S) :- ie0(I, M), mthr(M, S), ithr(I, D).
fits(T, H) :- ht(H, U), at(T, U).
vP(V, H) :- vp0(V, H).
vP(D, H) :- vP(S, H), assign(D, S), vt(D, T), fits(T, H).
hP(B, F, H) :- s(V, F, S), vP(V, B), vP(S, H).
vP(D, H) :- l(V, F, D), vP(V, B), hP(B, F, H), vt(D, T), fits(T, H).
size("vP", N) :- N = #count { V, H : vP(V, H) }.
size("hP", N) :- N = #count { B, F, H : hP(B, F, H) }.
