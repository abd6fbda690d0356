% Following links costs less than a transitive rule would.
link(X, Y; Y, X) :- assign(X, Y).
link(A, B) :- address(P, A), same(P, Q), address(Q, B).
same(X, X) :- link(X, _).
same(P, P) :- address(P, _).
same(X, Z) :- same(X, Y), link(Y, Z).
may_alias(X, Y) :- query(X, Y), same(X, Y).
shared(Y) :- escapes(X), same(X, Y).
size("same", N) :- N = #count { X, Y : same(X, Y) }.
size("may_alias", N) :- N = #count { X, Y : may_alias(X, Y) }.
size("shared", N) :- N = #count { X : shared(X) }.
