"""The gallery, as a sheet that a button opens."""

from collections.abc import Callable
from functools import partial
from itertools import groupby

from hornbeam.playground.gallery import EXAMPLES, Example
from hornbeam.playground.views.controls import Button, Tag


def examples_button(open_example: Callable[[Example], object]) -> None:
    button = Button("Examples", None, "button", data_icon="auto_stories")
    with Tag("div", "gallery", popover="auto", role="dialog", aria_label="Gallery") as sheet:
        for topic, examples in groupby(EXAMPLES, lambda each: each.topic):
            with Tag("section"):
                Tag("h2", text=topic)
                for example in examples:
                    action = partial(open_example, example)
                    with Button("", action, "example", popovertarget=sheet.html_id):
                        Tag("strong", text=example.title)
                        Tag("span", "caption", example.summary)
    button.set(popovertarget=sheet.html_id)
