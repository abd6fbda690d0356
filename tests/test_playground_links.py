"""Links and saved work are stored data, and may come from anywhere."""

import base64
import json
import zlib

import pytest

from hornbeam.playground.gallery import EXAMPLES
from hornbeam.playground.work import MAX_TEXT, Unreadable, Work, from_json, from_link, to_link


def link_of(data):
    return "v1." + base64.urlsafe_b64encode(zlib.compress(data)).decode()


def test_a_link_of_version_1_stays_readable():
    link = (
        "v1.eNqrVioqzUktVrJSUCrQiNBUsNJVSAXSeko6CkppicklYJlUjRilwytjlCDCZZmp5SDRovzSvJRipVoAcrcTEQ"
    )
    assert from_link(link) == Work(rules="p(X) :- e(X).", facts='e("é").', view="rounds")


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.file)
def test_round_trip(example):
    assert from_link(to_link(example.work())) == example.work()


@pytest.mark.parametrize(
    ("link", "complaint"),
    [
        ("top", "is damaged"),
        ("v1.A", "is damaged"),
        ("v1.AAAAAAAA", "is damaged"),
        (to_link(EXAMPLES[0].work())[:-20], "is cut short"),
        ("v2.AAAA", "newer version"),
        (link_of(b"[1]"), "is damaged"),
        (link_of(b"\xff"), "is damaged"),
        (link_of(b"[" * 100_000), "is damaged"),
        (link_of(b'{"rules": 7}'), "is damaged"),
        (link_of(b" " * 30_000_000), "is too large"),
        (link_of(json.dumps({"facts": "x" * (MAX_TEXT + 1)}).encode()), "is too large"),
        ("v1." + "A" * 600_000, "is too large"),
    ],
    ids=lambda value: value[:14],
)
def test_bad_links(link, complaint):
    with pytest.raises(Unreadable, match=complaint):
        from_link(link)


def test_what_this_version_does_not_know_is_left_out():
    given = {
        "page": "tcl",
        "engine": "spark",
        "passes": "dce magic",
        "colour": [],
        "bril": "a\r\nb",
    }
    assert from_json(json.dumps(given)) == Work(passes="dce", bril="a\nb")


def test_a_link_replaces_only_its_own_page():
    mine, theirs = Work(rules="mine", bril="mine"), Work("bril", rules="theirs", bril="theirs")
    assert mine.with_page_of(theirs) == Work("bril", rules="mine", bril="theirs")
