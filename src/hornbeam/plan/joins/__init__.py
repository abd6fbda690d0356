"""Plans the joins of the explicit engine, the way a JIT compiler treats functions.

A *query* is a rule, or one delta form of a recursive rule: the rule with one atom reading only the
tuples that are new. A large analysis has thousands of queries. Most never run, most of the rest do
little, and a few do nearly all the work. So the effort spent on a query follows the work it does.

1. A query has no plan until it can fire: its delta has tuples, and none of its positive atoms reads
   an empty relation. The kernel sees to that, and only then asks for a plan.
2. The first plan is *greedy* (`greedy.py`). It starts from the delta, and then always takes the
   part of the body that is expected to leave the fewest rows.
3. The kernel counts the query's *work*: the rows that pass each step, weighted by the step's cost,
   and the indexes that it wants built. The first *budget* is about what a search would cost.
4. A query that overruns its budget is *reviewed* (`review.py`). The kernel's row counts show where
   the estimates were wrong, and become *corrections*. A beam search (`search.py`) then looks for a
   better order, also with some atoms *split* off into a helper relation (`splits.py`). If it finds
   a clearly cheaper plan, the query is stopped and starts its present run again. Tuples that it
   has derived stay, since every plan derives only true ones.
5. Either way the budget grows by a constant factor. A query that does work W is thus searched
   O(log W) times, and a bad plan wastes at most a constant multiple of the work done before it.

Each plan is made in three steps. Each is a pure function, and each result prints as text:

    query --logical_form--> LogicalForm --greedy_order or search--> Order --steps_of--> Join

The *logical form* (`logical.py`) splits the body into *parts*. A part is a read of a relation or a
constraint, and says which variables it needs and which it can give values to. A record pattern is
a constraint with two such *ways*: from the record to its fields, and from the fields to the record.

An *order* (`order.py`) is a list of *moves*. Each move does one part in one manner, such as a
lookup in a certain index. This is a generic join (Ngo, Ré and Rudra, 2013) that binds as late as it
can. The last column that a move reads is *held* as a set of candidates, further parts narrow that
set, and only its use as a key or an operand *expands* it into one row for each member. A variable
is *known* if it is either bound to one value or held. `moves.py` lists the moves that can follow a
*prefix* of an order, and `pricing.py` estimates the rows and the cost after each. All the
constants, and all the assumptions about data, are in `costs.py`.

An inequality is a *bound* on each variable that sums lead to (`bounds.py`). An expansion seeks to
the members within the bounds of its variable, and the inequality is then tested as usual.

The *steps* (`steps.py`, made by `translation.py`) spell the order out as operations on rows and
sets. `shortcuts.py` adds those that stop at a first witness or drop repeated rows, and
`engines/explicit/lower.py` turns them all into the kernel's instructions.

A plan is a hint and never a fact. Any order gives the same tuples, so a plan that was made for
other data, or kept in the cache, can only be slow, and then its budget catches it.
"""
