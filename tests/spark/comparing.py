"""Runs a program on Spark and on the explicit engine."""

import os

import pytest
from click.testing import CliRunner

import hornbeam
from hornbeam.cli.run import run

IS_LONG = bool(os.environ.get("HORNBEAM_SPARK_LONG"))
long = pytest.mark.skipif(not IS_LONG, reason="set HORNBEAM_SPARK_LONG=1")


def with_long(short, rest):
    """Return parameters, of which only the first few belong to the short set."""
    return [*short, *(pytest.param(each, marks=long) for each in rest if each not in short)]


def listed(database):
    """As text, since NaN does not equal itself and the two zeros do."""
    return {name: list(map(repr, relation)) for name, relation in database.items()}


def assert_same_answer(text, facts, scratch, route="auto"):
    program = hornbeam.compile(text, pragmas={"spark-route": route})
    expected = listed(program.run(facts, engine="explicit"))
    assert listed(program.run(facts, engine="spark", scratch=scratch)) == expected, text
    return expected


def command(*arguments):
    """Run `hornbeam run` in this process, where it finds the session of the tests."""
    return CliRunner().invoke(run, list(map(str, arguments)), catch_exceptions=False)
