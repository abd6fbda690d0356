length(F, N) :- function(F, _), N = #count { L, C : instruction(F, L, C) }.
cost(F, N) :- function(F, _), N = #sum { C, L : instruction(F, L, C) }.
first(F, N) :- function(F, _), N = #min { L : instruction(F, L, C) }.
last(F, N) :- function(F, _), N = #max { L : instruction(F, L, C) }.
span(F, Z - A) :- first(F, A), last(F, Z).
small(F, C) :- length(F, N), N < 40, cost(F, C).
inlined(F, Own + More) :- cost(F, Own), More = #sum { C, G : call(F, G), small(G, C) }.
sized(File, Size, F) :- function(F, File), length(F, Size).
rank(F, N) :- sized(File, Size, F), N = #count { G : sized(File, Other, G), Other > Size }.

file(File) :- function(_, File).
functions(File, N) :- file(File), N = #count { F : function(F, File) }.
total(File, N) :- file(File), N = #sum { C, F : function(F, File), inlined(F, C) }.
widest(File, N) :- file(File), N = #max { S : function(F, File), span(F, S) }.

hot(F) :- functions(File, N), total(File, T), function(F, File), inlined(F, C), C * N > 2 * T.
among_largest(F) :- rank(F, N), N < 10.
longest(F) :- widest(File, S), function(F, File), span(F, S).
size("hot", N) :- N = #count { F : hot(F) }.
size("among_largest", N) :- N = #count { F : among_largest(F) }.
size("longest", N) :- N = #count { F : longest(F) }.
