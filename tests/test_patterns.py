"""`match` with a constant pattern runs as a table in the kernel. It must agree with `re`."""

from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st

import hornbeam
from hornbeam.plan.automata import automaton_for
from hornbeam.syntax import patterns

TEXTS = ["".join(each) for size in range(5) for each in product("ab1\n", repeat=size)]
TEXTS += ["é", "]", "^", "$", "a$", "}", "a.b", "a b", "\\"]
CHARACTERS = [*"ab1.]}é", r"\d", r"\W", r"\n", r"\x61", r"\.", r"\$", "[ab]", "[^a]", "[]a]"]
CHARACTERS += ["[[:alpha:]]", r"[\]^]", "[^]b]", "^", "$", r"\b", ""]
REPEATS = ["*", "+", "?", "*?", "{2}", "{0,2}", "{1,}", "{0}", "*+", "{1,2}?"]
PATTERNS = st.recursive(
    st.sampled_from(CHARACTERS),
    lambda inner: st.one_of(
        st.builds("{}{}".format, inner, inner),
        st.builds("{}|{}".format, inner, inner),
        st.builds("{}{}".format, inner, st.sampled_from(REPEATS)),
        st.builds("({}){}".format, inner, st.sampled_from(REPEATS)),
        st.builds("(?:{})".format, inner),
    ),
    max_leaves=6,
).filter(lambda pattern: not isinstance(patterns.compile_pattern(pattern.encode()), str))


def sorted_by(pattern, texts):
    literal = pattern.replace("\\", "\\\\")
    db = hornbeam.compile(f"""
        .decl text, yes, no(s: symbol)
        .input text
        .output yes, no
        yes(s) :- text(s), match("{literal}", s).
        no(s) :- text(s), !match("{literal}", s).
    """).run({"text": [(text,) for text in texts]}, engine="explicit")
    return {text for (text,) in db["yes"]}, {text for (text,) in db["no"]}


@given(PATTERNS)
def test_the_kernel_agrees_with_re(pattern):
    expected = {text for text in TEXTS if patterns.matches(pattern.encode(), text.encode())}
    assert sorted_by(pattern, TEXTS) == (expected, set(TEXTS) - expected)


def test_a_table_never_backtracks():
    assert sorted_by("(a+)+b", ["a" * 200, "a" * 200 + "b"]) == ({"a" * 200 + "b"}, {"a" * 200})


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        (r"(a|b)\1", "bb"),
        ("(?=a).", "a"),
        ("(?i)A", "a"),
        (".*a.{20}", "a" * 30),
        ("(a{100}){100}", "a" * 10_000),
        ("(" * 40 + "a" + ")" * 40, "a"),
    ],
    ids=["reference", "lookahead", "flag", "many states", "many parts", "deep"],
)
def test_what_no_table_can_hold_is_left_to_re(pattern, text):
    assert automaton_for(pattern.encode(), negated=False) is None
    assert sorted_by(pattern, [text, "ab"]) == ({text}, {"ab"})
