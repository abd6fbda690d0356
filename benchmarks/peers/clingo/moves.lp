live(P, V) :- var_used_at(V, P).
live(P, V) :- live(Q, V), cfg_edge(P, Q), not var_defined_at(V, P).
maybe_uninit(P, X) :- path_moved_at_base(X, P).
maybe_uninit(Q, X) :- maybe_uninit(P, X), cfg_edge(P, Q), not path_assigned_at_base(X, Q).
move_error(X, Q) :- path_accessed_at_base(X, Q), cfg_edge(P, Q), maybe_uninit(P, X).
size("live", N) :- N = #count { P, V : live(P, V) }.
size("maybe_uninit", N) :- N = #count { P, X : maybe_uninit(P, X) }.
size("move_error", N) :- N = #count { X, Q : move_error(X, Q) }.
